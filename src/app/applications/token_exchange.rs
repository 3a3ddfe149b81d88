//! Token exchange (RFC 8693): a service turns a user's token into one for the next service.

use super::{
    ApplicationService,
    grants::TokenResponse,
    parameters::{Parameters, invalid_request},
};
use crate::{
    actors::token_minter::Mint,
    domain::{
        applications::token::{Exchange, TokenTerms},
        error::{Code, Error, Result},
        events::audit::{Action, AuditEntry, Party},
        requests::context::RequestContext,
        sessions::{
            access_token::OWN_CLIENT,
            scope::{ACCOUNT_SCOPE, Scope},
        },
    },
    store::journal,
};

const ACCESS_TOKEN: &str = "urn:ietf:params:oauth:token-type:access_token";
const JWT: &str = "urn:ietf:params:oauth:token-type:jwt";

impl ApplicationService {
    pub(super) async fn exchange_grant(
        &self,
        terms: TokenTerms,
        parameters: &Parameters,
        origin: &RequestContext,
    ) -> Result<TokenResponse> {
        let types = [Some(parameters.required("subject_token_type")?), parameters.optional("requested_token_type")?];
        if !types.iter().flatten().all(|kind| [ACCESS_TOKEN, JWT].contains(kind))
            || parameters.optional("actor_token")?.is_some()
        {
            return Err(invalid_request(
                "Only an access token can be exchanged, for an access token, and without an actor_token.",
            ));
        }
        let unusable =
            |error: Error| if error.code.status() < 500 { invalid_request(error.detail.clone()) } else { error };
        let subject =
            self.sessions.read_access_token(parameters.required("subject_token")?.into()).await.map_err(unusable)?;
        let (client, is_own) = (&terms.client, subject.client_id == terms.client.id);
        let from_json_api = subject.client_id == OWN_CLIENT && client.is_operators_own();
        if !(is_own || from_json_api || subject.aud == client.audience()) {
            return Err(invalid_request("The subject_token was not issued to this client or for its audience."));
        }
        if is_own && subject.cnf.as_ref().is_some_and(|bound| Some(&bound.jkt) != terms.dpop_key.as_ref()) {
            return Err(invalid_request("The subject_token is bound to another DPoP key."));
        }
        let audience =
            parameters.optional("audience")?.or(parameters.optional("resource")?).unwrap_or(client.audience());
        if audience != client.audience()
            && !client.settings.exchange_audiences.iter().any(|allowed| allowed == audience)
        {
            return Err(Error::new(Code::InvalidTarget, "This audience is not among the client's exchange_audiences."));
        }
        let asked = parameters.optional("scope")?;
        let held = client.allowed_of(&if from_json_api {
            asked.unwrap_or_default().to_owned()
        } else {
            subject.scope.to_string()
        });
        let scope = held.names().filter(|name| *name != ACCOUNT_SCOPE).collect::<Scope>().narrowed(asked)?;

        let session = self.sessions.live_session(subject.session_id()).await.map_err(unusable)?;
        let authentication = subject.authentication(&session);
        let grant = self.grant_for(client, subject.sub, authentication, subject.tid.clone()).await?;
        let entry =
            AuditEntry::new(Action::ExchangeToken, origin, Party::Client(client.id.clone()), Party::User(subject.sub));
        let mut is_of_third_party = false;
        for holder in
            [Some(&subject.client_id), session.client_id.as_ref()].into_iter().flatten().filter(|id| *id != OWN_CLIENT)
        {
            is_of_third_party |= self.client(holder).await.map_err(unusable)?.settings.third_party;
        }
        let exchange =
            Exchange { audience: audience.to_owned(), subject: Box::new(subject.clone()), is_of_third_party };
        let terms = TokenTerms { scope, exchange: Some(exchange), ..terms };
        self.ensure_consent_stands(&terms, subject.sub).await?;
        let minted = self.minter.ask(Mint { grant, parent: (&session).into(), terms: Some(terms.clone()) }).await?;
        let mut tx = self.stores.db.begin().await?;
        journal::audit(&mut tx, &entry.in_tenant(subject.tid), self.stores.now()).await?;
        tx.commit().await?;
        let mut response = TokenResponse::new(minted, terms);
        response.issued_token_type = Some(ACCESS_TOKEN);
        Ok(response)
    }
}
