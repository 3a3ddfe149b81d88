//! Roles, and what an administrator may do.

mod admin_api;
mod admin_rights;
mod confinement;
mod delegations;
