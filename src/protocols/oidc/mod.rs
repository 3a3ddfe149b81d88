//! OpenID Connect, and the vendors that are close to it. `OidcFlows` runs its flows.

mod settings;

use async_trait::async_trait;
use url::Url;

use super::{Answer, Placement, UpstreamProtocol};
use crate::{
    actors::{
        Actors,
        oidc_flows::{Finish, LogoutUrl},
        open_flows::Begin,
    },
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

pub struct Oidc;

#[async_trait]
impl UpstreamProtocol for Oidc {
    fn read(&self, section: &mut Section<'_>, kind: ConnectionKind, placement: &Placement<'_>) -> Option<Protocol> {
        settings::read(section, kind, placement.tenant_domains, placement.maps_roles).map(Box::new).map(Protocol::Oidc)
    }

    fn issuer(&self, connection: &Connection) -> Option<String> {
        let Protocol::Oidc(settings) = &connection.settings.protocol else { return None };
        Some(settings.issuer.clone())
    }

    async fn begin(&self, actors: &Actors, begin: Begin) -> Result<(Url, Secret)> {
        actors.oidc.ask(begin).await
    }

    async fn finish(
        &self,
        actors: &Actors,
        connection: Connection,
        answer: Answer,
        checks: Checks,
    ) -> Result<(Proof, Intent)> {
        let state = answer.state().unwrap_or_else(|| "".into());
        let error = answer.error.map(|error| match answer.error_description {
            Some(description) => format!("{error}: {description}"),
            None => error,
        });
        actors.oidc.ask(Finish { connection, state, code: answer.code, iss: answer.iss, error, checks }).await
    }

    async fn log_out(
        &self,
        actors: &Actors,
        connection: Connection,
        session: ProviderSession,
    ) -> Result<Option<Outgoing>> {
        Ok(actors.oidc.ask(LogoutUrl { connection, session }).await?.map(Outgoing::Redirect))
    }
}
