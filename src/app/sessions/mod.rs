//! For how long: sessions, tokens, API keys and devices.

pub mod access_tokens;
pub mod api_keys;
pub mod api_keys_admin;
pub mod bearers;
pub mod browser;
pub mod client_keys;
pub mod devices;
pub mod issuing;
pub mod next_step;
pub mod refresh;
pub mod revocation;

use std::sync::Arc;

use super::{
    Parts, access::AccessService, accounts::AccountService, events::EventService, keys::KeyService,
    requests::RequestService, rights::RightsService,
};
use crate::{
    actors::{
        device_authority::DeviceAuthority, mfa_challenges::MfaChallenges, outbox::Outbox, sessions::Sessions,
        supervision::Address, token_minter::TokenMinter,
    },
    app::policy::TenantPolicy,
    domain::{
        keys::key_schedule::TokenPolicy,
        public_url::PublicUrl,
        sessions::{device::DevicePolicy, session::SessionPolicy},
    },
    store::Stores,
};

pub struct SessionService {
    stores: Stores,
    issuer: PublicUrl,
    session_actor: Address<Sessions>,
    minter: Address<TokenMinter>,
    mfa_challenges: Address<MfaChallenges>,
    device_authority: Address<DeviceAuthority>,
    outbox: Address<Outbox>,
    device_policy: DevicePolicy,
    session_policy: SessionPolicy,
    tenant_policy: TenantPolicy,
    token_policy: TokenPolicy,
    requests: Arc<RequestService>,
    events: Arc<EventService>,
    keys: Arc<KeyService>,
    rights: Arc<RightsService>,
    accounts: Arc<AccountService>,
    access: Arc<AccessService>,
}

impl SessionService {
    pub(super) fn new(
        parts: &Parts,
        requests: &Arc<RequestService>,
        events: &Arc<EventService>,
        keys: &Arc<KeyService>,
        rights: &Arc<RightsService>,
        accounts: &Arc<AccountService>,
        access: &Arc<AccessService>,
    ) -> Arc<Self> {
        Arc::new(Self {
            stores: parts.stores.clone(),
            issuer: parts.issuer.clone(),
            session_actor: parts.actors.sessions.clone(),
            minter: parts.actors.minter.clone(),
            mfa_challenges: parts.actors.challenges.clone(),
            device_authority: parts.actors.device_authority.clone(),
            outbox: parts.actors.outbox.clone(),
            device_policy: parts.policy.devices,
            session_policy: parts.policy.sessions,
            tenant_policy: parts.policy.tenants,
            token_policy: parts.policy.tokens,
            requests: requests.clone(),
            events: events.clone(),
            keys: keys.clone(),
            rights: rights.clone(),
            accounts: accounts.clone(),
            access: access.clone(),
        })
    }
}
