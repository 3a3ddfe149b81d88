//! Owns SAML flows: request IDs, replay records, and each connection's metadata and our keys for it.

mod expiry;
mod keys;
mod logout;
mod sign_in;

use std::{
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
    },
    time::Duration,
};

use chrono::TimeDelta;
use futures_util::{StreamExt, stream};
use tokio::sync::Semaphore;

pub use self::{
    expiry::ExpiryGauges,
    keys::{OurMetadata, RotateKey},
    logout::{AskToSignOut, ConfirmLogout, ReadLogout},
    sign_in::{Finish, ShowForm},
};
use super::{
    bulkheads::Bulkheads,
    fetch_cache::Fetched,
    open_flows::OpenFlows,
    supervision::{Actor, off_thread},
};
use crate::{
    domain::{
        error::{Code, Error, Result},
        federation::{
            connection::{Connection, Protocol, SamlProvider, SamlSettings, SamlTrust},
            trace::Checks,
        },
        secret::Secret,
    },
    providers::{
        saml,
        saml::{Expected, OwnKey, ServiceProvider},
    },
    store::connections,
};

const METADATA_AGE: TimeDelta = TimeDelta::hours(24);
const VALIDATING_THREADS: usize = 4;

#[derive(Clone)]
pub struct SamlFlows {
    flows: OpenFlows,
    bulkheads: Arc<Bulkheads<ProviderCache>>,
    threads: Arc<Semaphore>,
    expiring: ExpiryGauges,
    has_ticked: Arc<AtomicBool>,
}

#[derive(Default)]
struct ProviderCache {
    metadata: Fetched<SamlProvider>,
    keys: Fetched<keys::OwnKeys>,
}

/// What a message is held against, besides the provider's certificates.
#[derive(Clone, Default)]
struct Expectations {
    url: String,
    request_id: Option<String>,
    keys: Vec<OwnKey>,
}

impl Actor for SamlFlows {
    const NAME: &'static str = "SamlFlows";
    const CAPACITY: usize = 2048;
    const PERIOD: Option<Duration> = Some(Duration::from_secs(600));
    const TICKS_AT_START: bool = true;
    type Seed = Self;

    fn new(seed: Self) -> Self {
        seed
    }

    /// Refreshes old metadata, so that a sign-in seldom waits for it. A start fetches nothing.
    async fn tick(&self) -> Result<()> {
        let (stores, refreshes) = (&self.flows.stores, self.has_ticked.swap(true, Ordering::Relaxed));
        let refresh = async |connection: &Connection| {
            if let (true, Ok(cache)) = (refreshes, self.enter(connection)) {
                // A failure is logged where it happens, and the old copy stays.
                self.provider(&cache, connection).await.ok();
            }
        };
        let (mut after, mut ending) = (None, Vec::new());
        loop {
            let page = connections::enabled_saml(&mut stores.db.reader(), &stores.keyring, after).await?;
            let Some(last) = page.last() else { break };
            after = Some(last.id);
            stream::iter(&page).for_each_concurrent(8, &refresh).await;
            for connection in page {
                ending.extend(self.warn_of(&connection).await?.map(|end| (connection.slug, end)));
            }
        }
        self.show_ending(ending);
        Ok(())
    }
}

fn settings(connection: &Connection) -> Result<&SamlSettings> {
    let Protocol::Saml(settings) = &connection.settings.protocol else {
        return Err(Error::new(Code::NotFound, "This connection does not use SAML."));
    };
    Ok(settings)
}

/// Names where a connection's metadata comes from: a copy from elsewhere does not count.
fn source(settings: &SamlSettings) -> String {
    match &settings.trust {
        SamlTrust::Fixed(_) => String::new(),
        SamlTrust::MetadataUrl { url, entity_id } => {
            Secret::from(format!("{url} {}", entity_id.as_deref().unwrap_or_default())).digest().encode()
        }
    }
}

impl SamlFlows {
    pub fn over(flows: OpenFlows, expiring: ExpiryGauges) -> Self {
        let (bulkheads, threads) = (Arc::new(Bulkheads::new()), Arc::new(Semaphore::new(VALIDATING_THREADS)));
        Self { flows, bulkheads, threads, expiring, has_ticked: Arc::default() }
    }

    /// Small work takes less time than the way to another thread and back.
    async fn compute_unless<T: Send + 'static>(
        &self,
        is_small: bool,
        work: impl FnOnce() -> Result<T> + Send + 'static,
    ) -> Result<T> {
        if is_small { work() } else { self.compute(work).await }
    }

    async fn provider(&self, cache: &ProviderCache, connection: &Connection) -> Result<Arc<SamlProvider>> {
        let (stores, settings) = (&self.flows.stores, settings(connection)?);
        if let SamlTrust::Fixed(provider) = &settings.trust {
            return Ok(Arc::new(provider.clone()));
        }

        if cache.metadata.is_empty()
            && let Some((saved, at)) =
                connections::saved_metadata(&mut stores.db.reader(), connection.id, &source(settings)).await?
        {
            cache.metadata.restore(saved, at);
        }
        cache.metadata.get(&stores.clock, METADATA_AGE, self.fetch(connection)).await
    }

    async fn fetch(&self, connection: &Connection) -> Result<SamlProvider> {
        let (stores, settings) = (&self.flows.stores, settings(connection)?);
        let (url, entity_id) = match &settings.trust {
            SamlTrust::Fixed(provider) => return Ok(provider.clone()),
            SamlTrust::MetadataUrl { url, entity_id } => (url, entity_id.clone()),
        };
        let document = self.flows.http.trusting(connection.declared).document(url, Code::MetadataInvalid).await?;
        let read = off_thread(move || saml::read_metadata(&document, entity_id.as_deref())).await;
        let mut tx = stores.db.begin().await?;
        match &read {
            Ok(provider) => {
                provider.sign_on_service(None)?;
                connections::save_metadata(&mut tx, connection.id, &source(settings), provider, stores.clock.now())
                    .await?
            }
            Err(error) if error.code == Code::CertificateMissing => {
                connections::forget_metadata(&mut tx, connection.id).await?
            }
            Err(_) => return read,
        };
        tx.commit().await.and(read)
    }

    async fn compute<T: Send + 'static>(&self, work: impl FnOnce() -> Result<T> + Send + 'static) -> Result<T> {
        let _thread = self.threads.acquire().await.map_err(Error::internal)?;
        off_thread(work).await
    }

    fn enter(&self, connection: &Connection) -> Result<Arc<ProviderCache>> {
        self.bulkheads.enter(connection.id, &source(settings(connection)?))
    }

    fn us(&self, connection: &Connection) -> ServiceProvider {
        ServiceProvider::new(&self.flows.issuer, &connection.slug)
    }

    /// What is known of the provider without asking it.
    async fn known_provider(&self, connection: &Connection) -> Result<Option<SamlProvider>> {
        let settings = settings(connection)?;
        if let SamlTrust::Fixed(provider) = &settings.trust {
            return Ok(Some(provider.clone()));
        }
        let saved =
            connections::saved_metadata(&mut self.flows.stores.db.reader(), connection.id, &source(settings)).await?;
        Ok(saved.map(|(provider, _)| provider))
    }

    /// Runs `check` off the thread, and again on newer metadata if no certificate matched.
    async fn validate<T: Send + 'static>(
        &self,
        cache: &ProviderCache,
        connection: &Connection,
        expectations: &Expectations,
        checks: &Checks,
        check: impl Fn(&Expected<'_>, &Checks) -> Result<T> + Clone + Send + 'static,
    ) -> Result<T> {
        let (settings, clock) = (settings(connection)?, &self.flows.stores.clock);
        let attempt = async |provider: Arc<SamlProvider>, checks: Checks| {
            let (check, Expectations { url, request_id, keys }) = (check.clone(), expectations.clone());
            let (entity_id, allow_sha1, now) = (self.us(connection).entity_id, settings.allow_sha1, clock.now());
            self.compute(move || {
                check(
                    &Expected {
                        provider: &provider,
                        sp_entity_id: &entity_id,
                        acs_url: &url,
                        request_id: request_id.as_deref(),
                        allow_sha1,
                        keys: &keys,
                        now,
                    },
                    &checks,
                )
            })
            .await
        };
        let (provider, trial) = (self.provider(cache, connection).await?, Checks::default());
        let outcome = attempt(provider.clone(), trial.clone()).await;
        // Under CBC a wrong certificate shows as a failure to decrypt.
        if outcome.as_ref().is_err_and(|error| matches!(error.code, Code::SignatureInvalid | Code::DecryptionFailed))
            && matches!(settings.trust, SamlTrust::MetadataUrl { .. })
            && let Some(newer) = cache.metadata.refetch(clock, &provider, self.fetch(connection)).await
        {
            return attempt(newer, checks.clone()).await;
        }
        if !outcome.as_ref().is_err_and(|error| error.code == Code::AssertionEncrypted) {
            checks.extend(trial.list());
        }
        outcome
    }
}
