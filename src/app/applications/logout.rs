//! Sign-out that an application begins (OpenID Connect RP-Initiated Logout).

use serde::{Deserialize, Serialize};
use url::Url;

use super::{
    ApplicationService,
    parameters::{Parameters, invalid_request},
};
use crate::{
    actors::token_minter::{ID_TOKEN_TYPE, Verify},
    domain::{
        error::{Code, Error, Result},
        ids::{SessionId, UserId},
        text,
    },
};

#[derive(Deserialize)]
pub(super) struct IdTokenHint {
    pub sub: UserId,
    aud: String,
    sid: SessionId,
}

#[derive(Default, Serialize, Deserialize)]
pub struct SignOut {
    /// The session that the application has shown it belongs to. Any other is ended only if the user agrees.
    pub session: Option<SessionId>,
    pub then: Option<Url>,
}

impl ApplicationService {
    pub(super) async fn read_id_token_hint(&self, hint: &str) -> Result<IdTokenHint> {
        let invalid = || invalid_request("The id_token_hint is not an ID token of ours.");
        let claims = self.minter.ask(Verify { token: hint.into(), token_type: ID_TOKEN_TYPE }).await;
        serde_json::from_value(claims.map_err(|error| error.replace(Code::InvalidToken, invalid))?)
            .map_err(|_| invalid())
    }

    pub async fn read_sign_out(&self, parameters: &Parameters) -> Result<SignOut> {
        // A hint can outlive the key that signed it. The user is then asked, as if there were none.
        let hint = match parameters.optional("id_token_hint")? {
            Some(hint) => self.read_id_token_hint(hint).await.ok(),
            None => None,
        };
        let (named, session) = (parameters.optional("client_id")?, hint.as_ref().map(|hint| hint.sid));
        let client_id = hint.as_ref().map(|hint| &*hint.aud).or(named);
        if named.is_some() && named != client_id {
            return Err(invalid_request("The id_token_hint is another client's."));
        }
        let Some((target, client_id)) = parameters.optional("post_logout_redirect_uri")?.zip(client_id) else {
            return Ok(SignOut { session, then: None });
        };
        if !self
            .client(client_id)
            .await?
            .settings
            .post_logout_redirect_uris
            .iter()
            .any(|registered| registered == target)
        {
            return Err(invalid_request(format!(
                "The post_logout_redirect_uri {} is not registered for this application.",
                text::quote(target)
            )));
        }
        let mut then = Url::parse(target).map_err(Error::internal)?;
        if let Some(state) = parameters.bounded("state", 2048)? {
            then.query_pairs_mut().append_pair("state", state);
        }
        Ok(SignOut { session, then: Some(then) })
    }
}
