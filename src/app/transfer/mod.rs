//! What arrives in bulk: imported users, and what the settings declare.

pub mod declarations;
pub mod import;

use std::sync::Arc;

use super::{Parts, accounts::AccountService, sessions::SessionService};
use crate::store::Stores;

pub struct TransferService {
    stores: Stores,
    accounts: Arc<AccountService>,
    sessions: Arc<SessionService>,
}

impl TransferService {
    pub(super) fn new(parts: &Parts, accounts: &Arc<AccountService>, sessions: &Arc<SessionService>) -> Arc<Self> {
        Arc::new(Self { stores: parts.stores.clone(), accounts: accounts.clone(), sessions: sessions.clone() })
    }
}
