//! Events that other systems send us.

pub mod actor;
pub mod admin;
pub mod entries;
pub mod policies;
