//! Types and pure rules. Nothing here does I/O.

pub mod access;
pub mod accounts;
pub mod applications;
pub mod assurance;
pub mod authentication;
pub mod clock;
pub mod csv;
pub mod directory;
pub mod endings;
pub mod error;
pub mod events;
pub mod federation;
pub mod identifier;
pub mod ids;
pub mod keys;
pub mod mfa_policy;
pub mod network;
pub mod public_url;
pub mod requests;
pub mod rights;
pub mod secret;
pub mod sessions;
pub mod tenants;
pub mod text;
pub mod transfer;
