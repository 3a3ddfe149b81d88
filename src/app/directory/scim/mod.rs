//! A tenant's directory keeps its users and groups up to date by SCIM.

pub mod addresses;
pub mod groups;
pub mod resources;
pub mod search;
pub mod users;
