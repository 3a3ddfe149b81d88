//! Who is this: users, identifiers and credentials, and attaching or ending any of them.

pub mod addresses;
pub mod administrators;
pub mod credentials;
pub mod credentials_admin;
pub mod deactivation;
pub mod factors;
pub mod identifiers;
pub mod invitations;
pub mod passwords;
pub mod pending;
pub mod profile;
pub mod protection;
pub mod revocation;
pub mod users;

use std::sync::Arc;

use super::{Parts, events::EventService, requests::RequestService, rights::RightsService, tenants::TenantService};
use crate::{
    actors::{password_hasher::PasswordHasher, supervision::Address},
    app::policy::{AccountPolicy, MfaSettings, TenantPolicy},
    domain::accounts::password::PasswordPolicy,
    providers::{breaches::Breaches, http::Http},
    store::Stores,
};

pub struct AccountService {
    stores: Stores,
    http: Http,
    password_hasher: Address<PasswordHasher>,
    account_policy: AccountPolicy,
    breaches: Breaches,
    mfa_policy: MfaSettings,
    password_policy: PasswordPolicy,
    tenant_policy: TenantPolicy,
    requests: Arc<RequestService>,
    events: Arc<EventService>,
    rights: Arc<RightsService>,
    tenants: Arc<TenantService>,
}

impl AccountService {
    pub(super) fn new(
        parts: &Parts,
        requests: &Arc<RequestService>,
        events: &Arc<EventService>,
        rights: &Arc<RightsService>,
        tenants: &Arc<TenantService>,
    ) -> Arc<Self> {
        Arc::new(Self {
            stores: parts.stores.clone(),
            http: parts.http.clone(),
            password_hasher: parts.actors.hasher.clone(),
            account_policy: parts.policy.accounts,
            breaches: parts.policy.breaches.clone(),
            mfa_policy: parts.policy.mfa.clone(),
            password_policy: parts.policy.passwords.clone(),
            tenant_policy: parts.policy.tenants,
            requests: requests.clone(),
            events: events.clone(),
            rights: rights.clone(),
            tenants: tenants.clone(),
        })
    }
}
