//! What a browser brings back from a provider.

use serde::Deserialize;
use utoipa::ToSchema;

use crate::{domain::secret::Secret, providers::oidc::SIGNED_OUT_STATE};

/// What a provider sends to the callback, in the query or as a form.
#[derive(Deserialize, ToSchema)]
pub struct Answer {
    state: Option<Secret>,
    pub(super) code: Option<Secret>,
    pub(super) iss: Option<String>,
    pub(super) error: Option<String>,
    pub(super) error_description: Option<String>,
    #[serde(rename = "SAMLResponse")]
    pub(super) saml_response: Option<Secret>,
    #[serde(rename = "RelayState")]
    relay_state: Option<Secret>,
    /// From our own redirect.
    pub(crate) resume: Option<Secret>,
}

impl Answer {
    pub fn state(&self) -> Option<Secret> {
        self.state.clone().or_else(|| self.relay_state.clone())
    }

    pub fn ends_a_logout(&self) -> bool {
        self.state.as_ref().is_some_and(|state| state.expose() == SIGNED_OUT_STATE)
    }
}
