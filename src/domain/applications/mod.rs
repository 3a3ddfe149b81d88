//! Who relies on us: clients, OAuth and OpenID Connect.

pub mod client;
pub mod identity_claims;
pub mod token;
