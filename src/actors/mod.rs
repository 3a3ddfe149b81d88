//! The supervision tree. Each actor owns its subject; the truth lives in the stores, so a restart loses nothing.

mod bulkheads;
pub mod device_authority;
mod fetch_cache;
mod group_commit;
pub mod janitor;
pub mod mfa_challenges;
pub mod oidc_flows;
pub mod open_flows;
pub mod outbox;
pub mod password_hasher;
mod pending_traces;
pub mod rate_limiter;
pub mod recorder;
pub mod saml_flows;
pub mod sessions;
pub mod supervision;
pub mod token_minter;

use self::{
    device_authority::DeviceAuthority,
    janitor::Janitor,
    mfa_challenges::MfaChallenges,
    oidc_flows::OidcFlows,
    outbox::Outbox,
    password_hasher::PasswordHasher,
    rate_limiter::RateLimiter,
    recorder::{Backlog, Recorder},
    saml_flows::SamlFlows,
    sessions::Sessions,
    supervision::{Address, Probe},
    token_minter::TokenMinter,
};

#[derive(Clone)]
pub struct Actors {
    pub sessions: Address<Sessions>,
    pub minter: Address<TokenMinter>,
    pub oidc: Address<OidcFlows>,
    pub saml: Address<SamlFlows>,
    pub challenges: Address<MfaChallenges>,
    pub device_authority: Address<DeviceAuthority>,
    pub limiter: Address<RateLimiter>,
    pub hasher: Address<PasswordHasher>,
    pub outbox: Address<Outbox>,
    pub janitor: Address<Janitor>,
    pub recorder: Address<Recorder>,
    pub backlog: Backlog,
}

impl Actors {
    pub fn all(&self) -> [&dyn Probe; 11] {
        let Self {
            sessions,
            minter,
            oidc,
            saml,
            challenges,
            device_authority,
            limiter,
            hasher,
            outbox,
            janitor,
            recorder,
            backlog: _,
        } = self;
        [sessions, minter, oidc, saml, challenges, device_authority, limiter, hasher, outbox, janitor, recorder]
    }
}
