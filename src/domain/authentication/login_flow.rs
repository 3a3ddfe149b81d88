//! Where a visitor to the hosted pages is going, and what they must show to get there.
//!
//! It travels sealed in the pages' URLs and grants nothing, so it needs no store and no expiry:
//! any number of tabs work at once, and an old page still leads on.

use chrono::TimeDelta;
use serde::{Deserialize, Serialize};

use crate::domain::{
    assurance::{Acr, Authentication},
    clock::Time,
    ids::{TenantId, UserId},
    secret::Digest,
    sessions::{scope::Scope, session::Session},
};

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct LoginFlow {
    pub destination: Destination,
    pub started_at: Time,
    /// `prompt=none`.
    pub silent: bool,
    /// `prompt=login` or `select_account`.
    pub fresh_sign_in: bool,
    /// `prompt=consent`.
    pub ask_consent: bool,
    pub max_age: Option<u32>,
    pub acr: Option<Acr>,
    /// From `id_token_hint`.
    pub subject: Option<UserId>,
    pub tenant: Option<TenantId>,
    pub connection: Option<String>,
    /// The hints have sent the browser to a provider once. A second time could loop.
    pub provider_tried: bool,
    pub login_hint: Option<String>,
    pub locales: Option<String>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub enum Destination {
    #[default]
    Account,
    Application(Box<AuthRequest>),
    /// The console, or an application's `initiate_login_uri`.
    Url(String),
    /// The page that shows a test sign-in's trace, whatever its outcome.
    Report(String),
    Device {
        client_id: String,
        scope: Scope,
        user_code: String,
        device: Digest,
    },
}

/// An authorization request whose client and redirect URI are known to belong together.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct AuthRequest {
    pub client_id: String,
    pub redirect_uri: String,
    pub form_post: bool,
    pub state: Option<String>,
    pub scope: Scope,
    pub nonce: Option<String>,
    pub code_challenge: Option<Digest>,
    pub dpop_key: Option<String>,
}

impl LoginFlow {
    pub fn to(destination: Destination, now: Time) -> Self {
        Self { destination, started_at: now, ..Self::default() }
    }

    pub fn application(&self) -> Option<(&str, &Scope)> {
        match &self.destination {
            Destination::Account | Destination::Url(_) | Destination::Report(_) => None,
            Destination::Application(request) => Some((&request.client_id, &request.scope)),
            Destination::Device { client_id, scope, .. } => Some((client_id, scope)),
        }
    }

    pub fn report(&self) -> Option<&str> {
        if let Destination::Report(url) = &self.destination { Some(url) } else { None }
    }

    /// Whether the sign-in happened on this login flow. A step-up is none.
    pub fn saw(&self, session: &Session) -> bool {
        session.created_at >= self.started_at
    }

    pub fn finds_stale(&self, authentication: &Authentication) -> bool {
        self.max_age
            .is_some_and(|seconds| authentication.auth_time < self.started_at - TimeDelta::seconds(seconds.into()))
    }

    /// Whether a provider must ask again, whatever session it has.
    pub fn needs_fresh_proof(&self) -> bool {
        self.fresh_sign_in || self.max_age.is_some()
    }
}
