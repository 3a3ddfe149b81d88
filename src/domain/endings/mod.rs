//! What stops when a member, a connection, a client or a tenant goes.

pub mod account;
pub mod cleanup;
