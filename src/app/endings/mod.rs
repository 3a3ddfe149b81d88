//! What stops when a member, a connection, a client or a tenant goes.

pub mod cleanups;
pub mod erasure;
pub mod members;
pub mod sweeper;
pub mod switches;
pub mod tenants;

use std::sync::Arc;

use super::{
    Parts, accounts::AccountService, applications::ApplicationService, events::EventService,
    federation::FederationService, rights::RightsService, tenants::TenantService,
};
use crate::store::Stores;

pub struct EndingService {
    stores: Stores,
    events: Arc<EventService>,
    rights: Arc<RightsService>,
    tenants: Arc<TenantService>,
    accounts: Arc<AccountService>,
    federation: Arc<FederationService>,
    applications: Arc<ApplicationService>,
}

impl EndingService {
    pub(super) fn new(
        parts: &Parts,
        events: &Arc<EventService>,
        rights: &Arc<RightsService>,
        tenants: &Arc<TenantService>,
        accounts: &Arc<AccountService>,
        federation: &Arc<FederationService>,
        applications: &Arc<ApplicationService>,
    ) -> Arc<Self> {
        Arc::new(Self {
            stores: parts.stores.clone(),
            events: events.clone(),
            rights: rights.clone(),
            tenants: tenants.clone(),
            accounts: accounts.clone(),
            federation: federation.clone(),
            applications: applications.clone(),
        })
    }
}
