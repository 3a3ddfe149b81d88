//! May they enter now: the gate, MFA policy and risk.

pub mod gate;
pub mod risk;

use std::sync::Arc;

use super::Parts;
use crate::{app::policy::MfaSettings, domain::public_url::PublicUrl, providers::http::Http, store::Stores};

pub struct AccessService {
    stores: Stores,
    issuer: PublicUrl,
    http: Http,
    mfa_policy: MfaSettings,
}

impl AccessService {
    pub(super) fn new(parts: &Parts) -> Arc<Self> {
        Arc::new(Self {
            stores: parts.stores.clone(),
            issuer: parts.issuer.clone(),
            http: parts.http.clone(),
            mfa_policy: parts.policy.mfa.clone(),
        })
    }
}
