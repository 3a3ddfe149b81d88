//! Logout in both directions.

use url::Url;

use super::{RelyingParty, Verified, claims::string};
use crate::domain::{
    error::{Code, Error, Result},
    federation::connection::{ConnectionKind, ProviderLogout, ProviderSession},
};

/// Marks a return from the provider's logout. It comes to the callback, which every provider already knows.
pub const SIGNED_OUT_STATE: &str = "signed-out";

impl RelyingParty<'_> {
    /// `return_url` is for the vendors that send no `state` back.
    pub fn logout_url(&self, session: &ProviderSession, return_url: &str) -> Option<Url> {
        let beside_authorization = |path: &str| self.discovery.authorization_endpoint.as_ref()?.join(path).ok();
        let (mut url, mut parameters) = match (self.connection.kind, self.discovery.end_session_endpoint.clone()) {
            (ConnectionKind::Cognito, own) => {
                (own.or_else(|| beside_authorization("/logout"))?, vec![("logout_uri", return_url)])
            }
            (ConnectionKind::Auth0, None) => (beside_authorization("/v2/logout")?, vec![("returnTo", return_url)]),
            (_, standard) => {
                let hint = session.id_token.as_ref().map(|token| ("id_token_hint", token.expose()));
                (
                    standard?,
                    hint.into_iter()
                        .chain([("post_logout_redirect_uri", &*self.redirect_uri), ("state", SIGNED_OUT_STATE)])
                        .collect(),
                )
            }
        };
        parameters.push(("client_id", &self.settings.client_id));
        url.query_pairs_mut().extend_pairs(parameters);
        Some(url)
    }
}

impl Verified {
    pub fn logout(&self) -> Result<ProviderLogout> {
        let [subject, id] = ["sub", "sid"].map(|name| string(&self.claims, name).map(str::to_owned));
        if subject.is_none() && id.is_none() {
            return Err(Error::new(Code::SubjectInvalid, "The logout token has neither sub nor sid."));
        }
        Ok(ProviderLogout { subject, ids: id.into_iter().collect() })
    }
}
