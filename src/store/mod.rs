//! All SQL, a file per aggregate, and the ephemeral store.

pub mod account_state;
pub mod address_history;
pub mod api_keys;
pub mod audit;
pub mod backup;
pub mod batch_delay;
pub mod cleanups;
pub mod client_keys;
pub mod clients;
mod columns;
pub mod connections;
pub mod credentials;
mod db;
pub mod deliveries;
pub mod device_certificates;
pub mod devices;
pub mod domains;
pub mod ephemeral;
pub mod erasure;
pub mod expectations;
pub mod factors;
pub mod familiar;
pub mod groups;
pub mod identifiers;
pub mod identity_changes;
pub mod import;
pub mod inbox;
pub mod installation;
pub mod invitations;
pub mod journal;
pub mod leftovers;
pub mod links;
pub mod lockouts;
pub mod memberships;
pub mod messages;
pub mod overrides;
pub mod provider_sessions;
pub mod read_ahead;
pub mod receivers;
pub mod roles;
pub mod scim;
pub mod sessions;
pub mod setup_links;
pub mod sign_in_counts;
pub mod signing_keys;
pub mod spent;
mod stores;
pub mod tenant_deletion;
pub mod tenants;
pub mod traces;
pub mod users;

pub use db::{Combination, Conn, Db, Tx, memo};

use self::db::sql;
pub use self::stores::Stores;

/// How many rows one purging statement removes, so that none holds locks for long.
pub const PURGE_BATCH: i64 = 500;

/// One page of a list: what follows the key `after`, in the list's own order.
#[derive(Clone, Copy)]
pub struct Window<K> {
    pub after: Option<K>,
    pub limit: i64,
}

/// What applying the settings did to declared connections or clients.
pub struct Switched<K> {
    pub off: Vec<K>,
    pub on_again: Vec<K>,
}
