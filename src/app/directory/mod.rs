//! What other systems tell us about people: SCIM and the inbox.

pub mod inbox;
pub mod scim;

use std::sync::Arc;

use self::inbox::entries::Alerts;
use super::{Parts, accounts::AccountService, endings::EndingService, events::EventService};
use crate::{domain::public_url::PublicUrl, store::Stores};

pub struct DirectoryService {
    stores: Stores,
    issuer: PublicUrl,
    alerts: Alerts,
    events: Arc<EventService>,
    accounts: Arc<AccountService>,
    endings: Arc<EndingService>,
}

impl DirectoryService {
    pub(super) fn new(
        parts: &Parts,
        events: &Arc<EventService>,
        accounts: &Arc<AccountService>,
        endings: &Arc<EndingService>,
    ) -> Arc<Self> {
        Arc::new(Self {
            stores: parts.stores.clone(),
            issuer: parts.issuer.clone(),
            alerts: parts.alerts.clone(),
            events: events.clone(),
            accounts: accounts.clone(),
            endings: endings.clone(),
        })
    }
}
