//! Whose are they: tenants, their domains, members and groups.

pub mod branding;
pub mod domain_checks;
pub mod domains;
pub mod groups;
pub mod members;
pub mod settings;

use std::sync::Arc;

use super::{Parts, events::EventService, rights::RightsService};
use crate::{app::policy::TenantPolicy, store::Stores};

pub struct TenantService {
    stores: Stores,
    tenant_policy: TenantPolicy,
    events: Arc<EventService>,
    rights: Arc<RightsService>,
}

impl TenantService {
    pub(super) fn new(parts: &Parts, events: &Arc<EventService>, rights: &Arc<RightsService>) -> Arc<Self> {
        Arc::new(Self {
            stores: parts.stores.clone(),
            tenant_policy: parts.policy.tenants,
            events: events.clone(),
            rights: rights.clone(),
        })
    }
}
