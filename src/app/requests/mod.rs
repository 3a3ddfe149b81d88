//! How often, and from where: rate limits, idempotency, and what is known of a request.

pub mod idempotency;
pub mod rate_limits;

use std::sync::Arc;

use super::Parts;
use crate::{
    actors::{rate_limiter::RateLimiter, supervision::Address},
    domain::requests::rate::RatePolicy,
    store::Stores,
};

pub struct RequestService {
    stores: Stores,
    rate_limiter: Address<RateLimiter>,
    rate_policy: RatePolicy,
}

impl RequestService {
    pub(super) fn new(parts: &Parts) -> Arc<Self> {
        Arc::new(Self {
            stores: parts.stores.clone(),
            rate_limiter: parts.actors.limiter.clone(),
            rate_policy: parts.policy.rates.clone(),
        })
    }
}
