//! Passing a sign-out on to the provider, and hearing of one from it.

use url::Url;

use super::{FederationService, traces::Tracer};
use crate::{
    actors::{
        oidc_flows, saml_flows,
        saml_flows::ConfirmLogout,
        sessions::{Revocation, Write},
    },
    domain::{
        error::{Code, Error, Result},
        events::audit::Party,
        federation::{
            connection::{ConnectionKind, ProviderLogout, ProviderSession},
            trace::{Activity, Verdict},
        },
        ids::SessionId,
        requests::context::RequestContext,
        secret::Secret,
        sessions::session::RevocationReason,
    },
    protocols::protocol_of,
    providers::saml::{Incoming, Outgoing},
    store::{connections, ephemeral::Key, provider_sessions},
};

const PENDING_LOGOUTS: &str = "sso-farewell";

impl FederationService {
    /// A URL of ours that takes the browser through the provider's logout to `then`, if the session came from one.
    pub async fn provider_logout_url(&self, session: SessionId, then: Option<&Url>) -> Result<Option<Url>> {
        let theirs = provider_sessions::latest(&mut self.stores.reader(), &self.stores.keyring, session).await?;
        let Some(theirs) = theirs else { return Ok(None) };
        let connection =
            connections::enabled_by_id(&mut self.stores.reader(), &self.stores.keyring, theirs.connection).await?;
        let Some(connection) = connection.filter(|connection| connection.settings.single_logout) else {
            return Ok(None);
        };
        let handle = Secret::random();
        self.stores
            .ephemeral
            .put(Key::new(PENDING_LOGOUTS, handle.digest()), &(theirs, then), self.sso_policy.flow_lifetime)
            .await?;
        Url::parse_with_params(&self.issuer.sso(&connection.slug, "logout"), [("begin", handle.expose())])
            .map(Some)
            .map_err(Error::internal)
    }

    /// Revokes the session. Gives where to send the browser, if anywhere.
    pub async fn logout_everywhere(
        &self,
        session: SessionId,
        return_url: Option<String>,
        origin: &RequestContext,
    ) -> Result<Option<Url>> {
        return_url.iter().try_for_each(|url| self.ensure_return_url(url))?;
        let then = return_url.and_then(|url| url.parse().ok());
        self.sessions.logout(session, origin).await?;
        Ok(self.provider_logout_url(session, then.as_ref()).await?.or(then))
    }

    /// What to take to the provider, and where to go after it. A provider that is away does not keep the user here.
    pub async fn provider_logout_request(
        &self,
        provider: &str,
        handle: &Secret,
    ) -> Result<(Option<Outgoing>, Option<Url>)> {
        let connection = self.connection(provider).await?;
        let pending: Option<(ProviderSession, Option<Url>)> =
            self.stores.ephemeral.take(Key::new(PENDING_LOGOUTS, handle.digest())).await?;
        let Some((session, then)) = pending.filter(|(session, _)| session.connection == connection.id) else {
            return Ok((None, None));
        };
        let message = protocol_of(connection.kind).log_out(&self.actors, connection, session).await;
        Ok((
            message
                .inspect_err(|error| tracing::warn!(%error, provider, "a sign-out was not passed on"))
                .unwrap_or_default(),
            then,
        ))
    }

    pub async fn handle_logout_token(&self, provider: &str, token: Secret, origin: &RequestContext) -> Result<()> {
        let connection = self.connection(provider).await?;
        self.traced(Tracer::new(connection.clone(), Activity::Logout, origin), async |tracer| {
            match self
                .actors
                .oidc
                .ask(oidc_flows::ReadLogout { connection, token, checks: tracer.checks.clone() })
                .await?
            {
                Some(logout) => self.revoke_for_provider(tracer, logout).await,
                None => Ok(()),
            }
        })
        .await
    }

    /// Entra's only way. It is unsigned, and rests on the session's ID being hard to guess.
    pub async fn handle_front_channel_logout(
        &self,
        provider: &str,
        sid: String,
        origin: &RequestContext,
    ) -> Result<()> {
        let connection = self.connection(provider).await?;
        if connection.kind != ConnectionKind::Microsoft {
            return Err(Error::new(
                Code::FlowUnsupported,
                "Only Entra has front-channel logout here. Use the back channel.",
            ));
        }
        let tracer = Tracer::new(connection, Activity::Logout, origin);
        self.traced(tracer, async |tracer| {
            self.revoke_for_provider(tracer, ProviderLogout { subject: None, ids: vec![sid] }).await
        })
        .await
    }

    /// Gives our answer, if the provider has an endpoint for one.
    pub async fn handle_logout_request(
        &self,
        provider: &str,
        incoming: Incoming,
        origin: &RequestContext,
    ) -> Result<Option<Outgoing>> {
        let (connection, relay_state) = (self.connection(provider).await?, incoming.field("RelayState"));
        self.traced(Tracer::new(connection.clone(), Activity::Logout, origin), async |tracer| {
            let request = self
                .actors
                .saml
                .ask(saml_flows::ReadLogout { connection: connection.clone(), incoming, checks: tracer.checks.clone() })
                .await?;
            self.revoke_for_provider(tracer, request.logout).await?;
            self.actors.saml.ask(ConfirmLogout { connection, request_id: request.id, relay_state }).await
        })
        .await
    }

    async fn revoke_for_provider(&self, tracer: &mut Tracer, logout: ProviderLogout) -> Result<()> {
        let sessions =
            provider_sessions::ended_by(&mut self.stores.reader(), &self.stores.keyring, tracer.connection.id, &logout)
                .await?;
        for session in &sessions {
            let provider = Party::Connection(tracer.connection.slug.clone());
            self.actors
                .sessions
                .ask(Write::Revoke(Revocation::of(session, RevocationReason::ProviderLogout, provider, &tracer.origin)))
                .await?;
            tracer.user = Some(session.user_id);
        }
        tracer.checks.add("sessions ended", Verdict::Ok, "", sessions.len());
        self.actors.outbox.wake();
        Ok(())
    }
}
