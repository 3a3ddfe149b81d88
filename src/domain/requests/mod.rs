//! How often, and from where: rate limits, idempotency, and what is known of a request.

pub mod context;
pub mod rate;
