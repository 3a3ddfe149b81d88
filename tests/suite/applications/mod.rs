//! The OpenID provider.

mod authorization;
mod client_proofs;
mod derived_tokens;
mod grants;
mod single_sign_on;
mod third_parties;
