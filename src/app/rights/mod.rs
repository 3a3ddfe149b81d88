//! What may they do: roles, permissions, overrides, and the `Authority` that administration needs.

pub mod assignments;
pub mod delegation;
pub mod roles;
pub mod scope;

use std::sync::Arc;

use super::{Parts, events::EventService};
use crate::store::Stores;

pub struct RightsService {
    stores: Stores,
    events: Arc<EventService>,
}

impl RightsService {
    pub(super) fn new(parts: &Parts, events: &Arc<EventService>) -> Arc<Self> {
        Arc::new(Self { stores: parts.stores.clone(), events: events.clone() })
    }
}
