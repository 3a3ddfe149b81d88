//! Use cases, a file per subject. They order the steps; the rules are in `domain`.

mod addresses;
pub mod admin;
mod administrators;
mod api_keys;
mod bearers;
mod browser;
mod caller;
mod challenges;
mod client_keys;
mod codes;
mod commands;
mod consents;
mod credentials;
mod deactivation;
mod declarations;
mod devices;
mod domain_checks;
mod endings;
mod erasure;
mod import;
mod inbox;
mod mfa_caller;
mod signing_keys;

mod factors;
mod idempotency;
mod identifiers;
mod login_flows;
pub mod oauth;
mod password_reset;
mod passwords;
mod policy;
mod profile;
mod rate_limits;
mod registration;
mod risk;
mod sessions;
mod sign_in;
pub mod sso;
mod verification;

use std::sync::Arc;

use futures_util::future::try_join_all;

pub use self::{
    administrators::Administrator,
    api_keys::KeyToken,
    bearers::{Bearer, Holder, Presented, Principal},
    caller::PresentedToken,
    challenges::{Challenge, Prompt},
    client_keys::OfferedKey,
    codes::CodeTarget,
    declarations::Declarations,
    devices::{NewDevice, OfflineCertificate},
    factors::{Enrolled, Enrolment},
    idempotency::{Recorded, Repeatable},
    identifiers::{NewIdentifier, OwnIdentifier},
    import::Import,
    inbox::{Accepted, Alerts, InboxParts},
    login_flows::{Decision, FactorChoice, Step},
    mfa_caller::MfaCaller,
    policy::{AccountPolicy, MfaSettings, OauthPolicy, Policy, SsoPolicy, TenantPolicy},
    profile::AccountChange,
    registration::{Registered, Registration},
    sign_in::{Login, SignInOptions, SignedInUser, TokenPair},
    verification::Registrant,
};
use self::{domain_checks::DomainChecker, endings::Sweeper, inbox::Inbox};
pub use crate::domain::sessions::caller::Caller;
use crate::{
    actors::{
        Actors, Stores,
        outbox::{Lag, MeasureLag},
        supervision::{Address, Probe, Tick},
    },
    domain::{clock::Time, error::Result, public_url::PublicUrl},
    providers::http::Http,
    store::Conn,
};

/// The use cases. Each passes the same gate, whichever face calls it.
pub struct Broker {
    stores: Stores,
    actors: Actors,
    /// These actors run use cases, and so live in this layer.
    inbox: Address<Inbox>,
    sweeper: Address<Sweeper>,
    domain_checker: Address<DomainChecker>,
    alerts: Alerts,
    http: Http,
    pub issuer: PublicUrl,
    pub(crate) policy: Policy,
}

impl Broker {
    pub(crate) fn new(
        stores: Stores,
        actors: Actors,
        inbox: InboxParts,
        http: Http,
        issuer: PublicUrl,
        policy: Policy,
    ) -> Arc<Self> {
        Arc::new_cyclic(|broker| {
            let sweeper = Address::start(broker.clone(), &inbox.metrics);
            let domain_checker = Address::start(broker.clone(), &inbox.metrics);
            let (alerts, inbox) = (inbox.alerts, Address::start((broker.clone(), inbox.nats), &inbox.metrics));
            Self { stores, actors, inbox, sweeper, domain_checker, alerts, http, issuer, policy }
        })
    }

    fn now(&self) -> Time {
        self.stores.clock.now()
    }

    fn reader(&self) -> Conn {
        self.stores.db.reader()
    }

    pub async fn ensure_ready(&self) -> Result<()> {
        let actors = try_join_all(self.probes().map(Probe::ping));
        tokio::try_join!(self.stores.db.ping(), self.stores.ephemeral.ping(), actors).map(drop)
    }

    pub(crate) async fn outbox_lag(&self) -> Result<Lag> {
        self.actors.outbox.ask(MeasureLag).await
    }

    /// Before the process ends.
    pub(crate) async fn flush_records(&self) -> Result<()> {
        self.actors.recorder.ask(Tick).await
    }

    pub(crate) fn probes(&self) -> impl Iterator<Item = &dyn Probe> {
        self.actors.all().into_iter().chain([&self.inbox as &dyn Probe, &self.sweeper, &self.domain_checker])
    }
}
