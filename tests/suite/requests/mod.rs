//! Rate limits, idempotency and bad input.

mod bad_input;
mod conventions;
mod idempotency;
mod office;
mod rate_limits;
