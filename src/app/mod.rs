//! The use cases, a folder and a service for each subject. They order the steps; the rules are in `domain`.
//!
//! A subject uses only those that `Broker::new` builds before it.

pub mod access;
pub mod accounts;
pub mod applications;
pub mod authentication;
mod broker;
pub mod directory;
pub mod endings;
pub mod events;
pub mod federation;
pub mod forwarding;
pub mod keys;
pub mod policy;
pub mod requests;
pub mod rights;
pub mod sessions;
pub mod tenants;
pub mod transfer;

pub use self::broker::{Broker, Parts};
