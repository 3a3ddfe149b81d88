//! SAML 2.0, with us as the service provider. `SamlFlows` runs its flows.

mod settings;

use async_trait::async_trait;
use url::Url;

use super::{Answer, Placement, UpstreamProtocol};
use crate::{
    actors::{
        Actors,
        open_flows::Begin,
        saml_flows::{AskToSignOut, Finish},
    },
    domain::{
        error::{Code, Error, Result},
        federation::{
            connection::{Connection, ConnectionKind, Protocol, ProviderSession, SamlTrust},
            flow::Intent,
            trace::Checks,
        },
        secret::Secret,
    },
    providers::{proof::Proof, saml::Outgoing},
    specs::section::Section,
};

pub struct Saml;

#[async_trait]
impl UpstreamProtocol for Saml {
    fn read(&self, section: &mut Section<'_>, _: ConnectionKind, _: &Placement<'_>) -> Option<Protocol> {
        settings::read(section).map(Box::new).map(Protocol::Saml)
    }

    fn issuer(&self, connection: &Connection) -> Option<String> {
        let Protocol::Saml(settings) = &connection.settings.protocol else { return None };
        match &settings.trust {
            SamlTrust::Fixed(provider) => Some(provider.entity_id.clone()),
            SamlTrust::MetadataUrl { entity_id, .. } => entity_id.clone(),
        }
    }

    async fn begin(&self, actors: &Actors, begin: Begin) -> Result<(Url, Secret)> {
        actors.saml.ask(begin).await
    }

    async fn finish(
        &self,
        actors: &Actors,
        connection: Connection,
        answer: Answer,
        checks: Checks,
    ) -> Result<(Proof, Intent)> {
        let relay_state = answer.state().unwrap_or_else(|| "".into());
        let saml_response = answer
            .saml_response
            .ok_or_else(|| Error::new(Code::ResponseMalformed, "The request has no SAMLResponse."))?;
        actors.saml.ask(Finish { connection, relay_state, saml_response, checks }).await
    }

    async fn log_out(
        &self,
        actors: &Actors,
        connection: Connection,
        session: ProviderSession,
    ) -> Result<Option<Outgoing>> {
        actors.saml.ask(AskToSignOut { connection, session }).await
    }
}
