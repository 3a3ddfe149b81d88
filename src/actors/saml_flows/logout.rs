//! Single logout. Whatever we send is signed.

use std::sync::Arc;

use super::{Expectations, SamlFlows, settings};
use crate::{
    actors::supervision::Handle,
    domain::{
        error::{Code, Error, Result},
        federation::{
            connection::{Connection, ProviderSession, SamlService},
            trace::Checks,
        },
        secret::Digest,
    },
    providers::{
        saml,
        saml::{Expected, Incoming, LogoutRequest, Outgoing, Sender, ServiceProvider},
    },
};

pub struct ReadLogout {
    pub connection: Connection,
    pub incoming: Incoming,
    pub checks: Checks,
}

/// This and `AskToSignOut` give `None` if the provider has no logout endpoint.
pub struct ConfirmLogout {
    pub connection: Connection,
    pub request_id: String,
    pub relay_state: Option<String>,
}

pub struct AskToSignOut {
    pub connection: Connection,
    pub session: ProviderSession,
}

impl SamlFlows {
    async fn to_logout_endpoint(
        &self,
        connection: &Connection,
        relay_state: Option<String>,
        compose: impl FnOnce(ServiceProvider, SamlService, Sender) -> Result<Outgoing> + Send + 'static,
    ) -> Result<Option<Outgoing>> {
        let cache = self.enter(connection)?;
        let Some(service) =
            self.provider(&cache, connection).await?.sign_out_service(settings(connection)?.binding).cloned()
        else {
            return Ok(None);
        };
        let sender = Sender {
            key: Some(self.signing_key(&cache, connection).await?),
            relay_state,
            now: self.flows.stores.clock.now(),
        };
        let us = self.us(connection);
        self.compute(move || compose(us, service, sender)).await.map(Some)
    }
}

impl Handle<ReadLogout> for SamlFlows {
    type Reply = LogoutRequest;

    async fn handle(&self, ReadLogout { connection, incoming, checks }: ReadLogout) -> Result<LogoutRequest> {
        let (cache, incoming) = (self.enter(&connection)?, Arc::new(incoming));
        let expectations = Expectations { url: self.us(&connection).logout_url, ..Expectations::default() };
        let check = move |expected: &Expected<'_>, checks: &Checks| saml::validate_logout(&incoming, expected, checks);
        let request = self.validate(&cache, &connection, &expectations, &checks, check).await?;
        // One that names a session can do no harm twice, and so may be retried.
        if request.logout.ids.is_empty()
            && !self.flows.spend(&connection, Digest::of(request.id.as_bytes()), request.usable_until).await?
        {
            return Err(Error::new(Code::AssertionReplayed, "A logout request with this ID was already used."));
        }
        Ok(request)
    }
}

impl Handle<ConfirmLogout> for SamlFlows {
    type Reply = Option<Outgoing>;

    async fn handle(
        &self,
        ConfirmLogout { connection, request_id, relay_state }: ConfirmLogout,
    ) -> Result<Option<Outgoing>> {
        self.to_logout_endpoint(&connection, relay_state, move |us, service, sender| {
            us.confirm_sign_out(&service, &request_id, &sender)
        })
        .await
    }
}

impl Handle<AskToSignOut> for SamlFlows {
    type Reply = Option<Outgoing>;

    async fn handle(&self, AskToSignOut { connection, session }: AskToSignOut) -> Result<Option<Outgoing>> {
        self.to_logout_endpoint(&connection, None, move |us, service, sender| {
            us.ask_to_sign_out(&service, &session, &sender)
        })
        .await
    }
}
