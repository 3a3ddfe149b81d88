//! The protocols by which a provider vouches for a user. Each is a folder behind [`UpstreamProtocol`].

mod answer;
pub mod connection;
mod oidc;
mod saml;

use async_trait::async_trait;
use url::Url;

pub use self::answer::Answer;
use crate::{
    actors::{Actors, open_flows::Begin},
    domain::{
        error::Result,
        federation::{
            connection::{Connection, ConnectionKind, Protocol, ProviderSession},
            flow::Intent,
            trace::Checks,
        },
        secret::Secret,
    },
    providers::{proof::Proof, saml::Outgoing},
    specs::section::Section,
};

/// The one place where a protocol is chosen.
pub fn protocol_of(kind: ConnectionKind) -> &'static dyn UpstreamProtocol {
    use ConnectionKind::{Auth0, Cognito, Firebase, Github, Google, Keycloak, Microsoft, Oidc, Okta, Saml};
    match kind {
        Saml => &saml::Saml,
        Oidc | Keycloak | Google | Microsoft | Okta | Cognito | Auth0 | Firebase | Github => &oidc::Oidc,
    }
}

/// What the rest of a connection's settings say, as far as a protocol's defaults depend on it.
pub struct Placement<'a> {
    /// `None` for a connection that is offered to everybody.
    pub tenant_domains: Option<&'a [String]>,
    pub maps_roles: bool,
}

#[async_trait]
pub trait UpstreamProtocol: Sync {
    /// Reads the keys that are this protocol's own.
    fn read(&self, section: &mut Section<'_>, kind: ConnectionKind, placement: &Placement<'_>) -> Option<Protocol>;

    /// Under which a connection's identities are stored, as far as its settings name one.
    fn issuer(&self, connection: &Connection) -> Option<String>;

    /// Gives the URL to send the browser to, and the flow's state.
    async fn begin(&self, actors: &Actors, begin: Begin) -> Result<(Url, Secret)>;

    /// Spends the flow, and writes each check into `checks`.
    async fn finish(
        &self,
        actors: &Actors,
        connection: Connection,
        answer: Answer,
        checks: Checks,
    ) -> Result<(Proof, Intent)>;

    /// What the browser must take to the provider to end its session there. `None` if the provider has no way.
    async fn log_out(
        &self,
        actors: &Actors,
        connection: Connection,
        session: ProviderSession,
    ) -> Result<Option<Outgoing>>;
}
