//! Owns OIDC flows: PKCE state, and each connection's discovery document and keys.

use std::sync::Arc;

use chrono::TimeDelta;
use url::Url;

use super::{
    bulkheads::Bulkheads,
    fetch_cache::Fetched,
    open_flows::{Begin, Flow, OpenFlows},
    supervision::{Actor, Handle},
};
use crate::{
    domain::{
        error::{Code, Error, Result},
        federation::{
            connection::{Connection, ConnectionKind, OidcSettings, Protocol, ProviderLogout, ProviderSession},
            flow::Intent,
            trace::Checks,
        },
        secret::Secret,
        text,
    },
    providers::{
        jwk::KeySet,
        oidc::{Attempt, Discovery, RelyingParty, Role, Verified, discovery_url},
        proof::Proof,
    },
};

const FLOWS: &str = "oidc-flow";
/// Also how long a key that its provider has withdrawn can still be accepted.
const CACHE_AGE: TimeDelta = TimeDelta::hours(1);

#[derive(Clone)]
pub struct OidcFlows {
    flows: OpenFlows,
    bulkheads: Arc<Bulkheads<ProviderCache>>,
}

#[derive(Default)]
struct ProviderCache {
    discovery: Fetched<Discovery>,
    keys: Fetched<KeySet>,
}

/// The provider's answer to an authorization request.
pub struct Finish {
    pub connection: Connection,
    pub state: Secret,
    pub code: Option<Secret>,
    pub iss: Option<String>,
    pub error: Option<String>,
    pub checks: Checks,
}

pub struct ExchangeToken {
    pub connection: Connection,
    pub token: Secret,
    pub checks: Checks,
}

/// Gives `None` for a logout token that has been read before.
pub struct ReadLogout {
    pub connection: Connection,
    pub token: Secret,
    pub checks: Checks,
}

pub struct LogoutUrl {
    pub connection: Connection,
    pub session: ProviderSession,
}

impl Actor for OidcFlows {
    const NAME: &'static str = "OidcFlows";
    const CAPACITY: usize = 2048;
    type Seed = Self;

    fn new(seed: Self) -> Self {
        seed
    }
}

fn settings(connection: &Connection) -> Result<&OidcSettings> {
    let Protocol::Oidc(settings) = &connection.settings.protocol else {
        return Err(Error::new(Code::FlowUnsupported, "This connection uses SAML, which has no tokens."));
    };
    Ok(settings)
}

impl OidcFlows {
    pub fn over(flows: OpenFlows) -> Self {
        Self { flows, bulkheads: Arc::new(Bulkheads::new()) }
    }

    async fn enter(&self, connection: &Connection) -> Result<(Arc<ProviderCache>, Arc<Discovery>)> {
        let settings = settings(connection)?;
        let cache = self.bulkheads.enter(connection.id, &format!("{} {:?}", settings.issuer, settings.endpoints))?;
        let fetch = async {
            match Discovery::without_document(connection.kind, settings) {
                Some(known) => Ok(known),
                None => Discovery::parse(
                    &self
                        .flows
                        .http
                        .trusting(connection.declared)
                        .document(&discovery_url(settings)?, Code::DiscoveryInvalid)
                        .await?,
                    connection.kind,
                    settings,
                ),
            }
        };
        let discovery = cache.discovery.get(&self.flows.stores.clock, CACHE_AGE, fetch).await?;
        Ok((cache, discovery))
    }

    fn party<'a>(
        &'a self,
        connection: &'a Connection,
        discovery: &'a Discovery,
        checks: &'a Checks,
    ) -> Result<RelyingParty<'a>> {
        let (redirect_uri, now) = (self.flows.issuer.sso(&connection.slug, "callback"), self.flows.stores.clock.now());
        Ok(RelyingParty {
            connection,
            settings: settings(connection)?,
            discovery,
            redirect_uri,
            http: self.flows.http.trusting(connection.declared),
            checks,
            now,
        })
    }

    async fn verify(
        &self,
        cache: &ProviderCache,
        party: &RelyingParty<'_>,
        token: &Secret,
        role: Role<'_>,
    ) -> Result<(Verified, Arc<KeySet>)> {
        let url = party
            .discovery
            .jwks_uri
            .as_ref()
            .ok_or_else(|| Error::new(Code::FlowUnsupported, "This provider signs no tokens."))?;
        let fetch = async || KeySet::parse(&party.http.document(url, Code::DiscoveryInvalid).await?);
        let (clock, trial) = (&self.flows.stores.clock, Checks::default());
        let keys = cache.keys.get(clock, CACHE_AGE, fetch()).await?;
        let verified = RelyingParty { checks: &trial, ..party.clone() }.verify(token, role, &keys);
        // Some providers roll a key over without naming it, or under its old name.
        if verified.as_ref().is_err_and(|error| matches!(error.code, Code::KeyUnknown | Code::SignatureInvalid))
            && let Some(newer) = cache.keys.refetch(clock, &keys, fetch()).await
        {
            return Ok((party.verify(token, role, &newer)?, newer));
        }
        party.checks.extend(trial.list());
        Ok((verified?, keys))
    }
}

impl Handle<Begin> for OidcFlows {
    type Reply = (Url, Secret);

    async fn handle(&self, Begin { connection, intent, login_hint }: Begin) -> Result<(Url, Secret)> {
        let ((_cache, discovery), state) = (self.enter(&connection).await?, self.flows.new_state(&connection));
        let (url, attempt) = self.party(&connection, &discovery, &Checks::default())?.begin(
            &state,
            login_hint,
            intent.fresh_since.is_some(),
        )?;
        self.flows.keep(FLOWS, &state, &Flow { intent, attempt }).await.map(|()| (url, state))
    }
}

impl Handle<Finish> for OidcFlows {
    type Reply = (Proof, Intent);

    async fn handle(&self, Finish { connection, state, code, iss, error, checks }: Finish) -> Result<(Proof, Intent)> {
        let flow = self.flows.take::<Attempt>(FLOWS, &connection, &state).await;
        let Flow { intent, attempt } = checks.step("state", "that of an open sign-in", flow)?;
        let code = match error {
            Some(error) => Err(Error::new(
                Code::ProviderRefused,
                format!("The provider refused the sign-in: {}.", text::quote(&error)),
            )),
            None => code.ok_or_else(|| Error::new(Code::ResponseMalformed, "The provider's answer has no code.")),
        };
        let code = checks.step("answer", "an authorization code", code)?;
        let (cache, discovery) = self.enter(&connection).await?;
        // GitHub's issuer is ours to name, and no other provider shares this callback.
        if connection.kind != ConnectionKind::Github {
            discovery.check_responder(iss.as_deref())?;
        }
        let tokens = self.party(&connection, &discovery, &checks)?.exchange(&code, &attempt).await?;
        let party = self.party(&connection, &discovery, &checks)?;
        if connection.kind == ConnectionKind::Github {
            return Ok((party.prove_by_github(&tokens, intent.fresh_since).await?, intent));
        }
        let (verified, keys) =
            self.verify(&cache, &party, tokens.id_token()?, Role::IdToken { nonce: &attempt.nonce }).await?;
        Ok((party.prove(verified, &tokens, &keys, intent.fresh_since).await?, intent))
    }
}

impl Handle<ExchangeToken> for OidcFlows {
    type Reply = Proof;

    async fn handle(&self, ExchangeToken { connection, token, checks }: ExchangeToken) -> Result<Proof> {
        if !settings(&connection)?.token_exchange {
            return Err(Error::new(Code::FlowUnsupported, "Token exchange is switched off for this connection."));
        }
        let (cache, discovery) = self.enter(&connection).await?;
        let party = self.party(&connection, &discovery, &checks)?;
        let (verified, _) = self.verify(&cache, &party, &token, Role::Exchanged).await?;
        let is_new = self.flows.spend(&connection, verified.content, verified.usable_until).await?;
        checks.step(
            "replay",
            "an unused token",
            is_new.then_some(()).ok_or_else(|| Error::new(Code::TokenReplayed, "This token was already exchanged.")),
        )?;
        party.prove_exchanged(verified)
    }
}

impl Handle<ReadLogout> for OidcFlows {
    type Reply = Option<ProviderLogout>;

    async fn handle(&self, ReadLogout { connection, token, checks }: ReadLogout) -> Result<Option<ProviderLogout>> {
        let (cache, discovery) = self.enter(&connection).await?;
        let (verified, _) =
            self.verify(&cache, &self.party(&connection, &discovery, &checks)?, &token, Role::Logout).await?;
        let logout = verified.logout()?;
        // One that names a session can do no harm twice, and so may be retried.
        Ok((!logout.ids.is_empty() || self.flows.spend(&connection, verified.content, verified.usable_until).await?)
            .then_some(logout))
    }
}

impl Handle<LogoutUrl> for OidcFlows {
    type Reply = Option<Url>;

    async fn handle(&self, LogoutUrl { connection, session }: LogoutUrl) -> Result<Option<Url>> {
        let (_cache, discovery) = self.enter(&connection).await?;
        Ok(self
            .party(&connection, &discovery, &Checks::default())?
            .logout_url(&session, &self.flows.issuer.sso(&connection.slug, "logout")))
    }
}
