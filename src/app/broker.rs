//! Builds the subjects' services.

use std::sync::Arc;

use futures_util::future::try_join_all;

use super::{
    access::AccessService,
    accounts::AccountService,
    applications::ApplicationService,
    authentication::AuthenticationService,
    directory::{
        DirectoryService,
        inbox::{actor::Inbox, entries::Alerts},
    },
    endings::{EndingService, sweeper::Sweeper},
    events::EventService,
    federation::FederationService,
    keys::KeyService,
    policy::Policy,
    requests::RequestService,
    rights::RightsService,
    sessions::SessionService,
    tenants::{TenantService, domain_checks::DomainChecker},
    transfer::TransferService,
};
use crate::{
    actors::{
        Actors,
        outbox::{Lag, MeasureLag},
        recorder::FlushTraces,
        supervision::{ActorMetrics, Address, Probe, Tick},
    },
    domain::{error::Result, public_url::PublicUrl},
    providers::{http::Http, nats::Nats},
    store::Stores,
};

/// What the services are built from. Each takes only what it uses.
pub struct Parts {
    pub stores: Stores,
    pub actors: Actors,
    pub policy: Policy,
    pub issuer: PublicUrl,
    pub http: Http,
    pub alerts: Alerts,
}

/// The use cases. Each passes the same gate, whichever face calls it.
pub struct Broker {
    /// Our public URL.
    pub issuer: PublicUrl,
    pub(crate) policy: Policy,
    pub(crate) requests: Arc<RequestService>,
    pub(crate) events: Arc<EventService>,
    pub(crate) keys: Arc<KeyService>,
    pub(crate) rights: Arc<RightsService>,
    pub(crate) tenants: Arc<TenantService>,
    pub(crate) accounts: Arc<AccountService>,
    pub(crate) sessions: Arc<SessionService>,
    pub(crate) authentication: Arc<AuthenticationService>,
    pub(crate) federation: Arc<FederationService>,
    pub(crate) applications: Arc<ApplicationService>,
    pub(crate) endings: Arc<EndingService>,
    pub(crate) directory: Arc<DirectoryService>,
    pub(crate) transfer: Arc<TransferService>,
    stores: Stores,
    actors: Actors,
    /// These actors run use cases, and so live in this layer.
    workers: (Address<Inbox>, Address<Sweeper>, Address<DomainChecker>),
}

impl Broker {
    pub(crate) fn new(parts: Parts, nats: Option<Arc<Nats>>, metrics: &ActorMetrics) -> Arc<Self> {
        let requests = RequestService::new(&parts);
        let events = EventService::new(&parts, &requests);
        let keys = KeyService::new(&parts);
        let rights = RightsService::new(&parts, &events);
        let tenants = TenantService::new(&parts, &events, &rights);
        let accounts = AccountService::new(&parts, &requests, &events, &rights, &tenants);
        let access = AccessService::new(&parts);
        let sessions = SessionService::new(&parts, &requests, &events, &keys, &rights, &accounts, &access);
        let authentication = AuthenticationService::new(&parts, &requests, &events, &accounts, &access, &sessions);
        let federation = FederationService::new(
            &parts,
            &requests,
            &events,
            &rights,
            &tenants,
            &accounts,
            &access,
            &sessions,
            &authentication,
        );
        let applications =
            ApplicationService::new(&parts, &requests, &events, &access, &sessions, &authentication, &federation);
        let endings = EndingService::new(&parts, &events, &rights, &tenants, &accounts, &federation, &applications);
        let directory = DirectoryService::new(&parts, &events, &accounts, &endings);
        let transfer = TransferService::new(&parts, &accounts, &sessions, &endings);
        let workers = (
            Address::start((Arc::downgrade(&directory), nats), metrics),
            Address::start(Arc::downgrade(&endings), metrics),
            Address::start(Arc::downgrade(&tenants), metrics),
        );
        let Parts { stores, actors, policy, issuer, .. } = parts;
        Arc::new(Self {
            issuer,
            policy,
            requests,
            events,
            keys,
            rights,
            tenants,
            accounts,
            sessions,
            authentication,
            federation,
            applications,
            endings,
            directory,
            transfer,
            stores,
            actors,
            workers,
        })
    }

    /// Fails unless both stores and every actor answer.
    pub async fn ensure_ready(&self) -> Result<()> {
        let actors = try_join_all(self.probes().map(Probe::ping));
        tokio::try_join!(self.stores.db.ping(), self.stores.ephemeral.ping(), actors).map(drop)
    }

    pub(crate) async fn outbox_lag(&self) -> Result<Lag> {
        self.actors.outbox.ask(MeasureLag).await
    }

    /// Before the process ends.
    pub(crate) async fn flush_records(&self) -> Result<()> {
        self.actors.recorder.ask(Tick).await?;
        self.actors.recorder.ask(FlushTraces).await
    }

    pub(crate) fn probes(&self) -> impl Iterator<Item = &dyn Probe> {
        let (inbox, sweeper, domain_checker) = &self.workers;
        self.actors.all().into_iter().chain([inbox as &dyn Probe, sweeper, domain_checker])
    }
}
