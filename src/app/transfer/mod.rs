//! What arrives in bulk: imported users, and what the settings declare.

pub mod declarations;
pub mod import;

use std::sync::Arc;

use super::{Parts, accounts::AccountService, endings::EndingService, sessions::SessionService};
use crate::store::Stores;

pub struct TransferService {
    stores: Stores,
    accounts: Arc<AccountService>,
    sessions: Arc<SessionService>,
    endings: Arc<EndingService>,
}

impl TransferService {
    pub(super) fn new(
        parts: &Parts,
        accounts: &Arc<AccountService>,
        sessions: &Arc<SessionService>,
        endings: &Arc<EndingService>,
    ) -> Arc<Self> {
        Arc::new(Self {
            stores: parts.stores.clone(),
            accounts: accounts.clone(),
            sessions: sessions.clone(),
            endings: endings.clone(),
        })
    }
}
