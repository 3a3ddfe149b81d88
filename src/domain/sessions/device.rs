//! A user's devices, each known by its key.

use chrono::TimeDelta;
use serde::Serialize;
use utoipa::ToSchema;

use crate::domain::{
    clock::Time,
    ids::{DeviceId, TenantId},
};

#[derive(Clone, Copy, Debug)]
pub struct DevicePolicy {
    pub most_per_user: usize,
    pub certificate_lifetime: TimeDelta,
    /// How long a verifier may go on with one revocation list.
    pub revocation_list_lifetime: TimeDelta,
}

#[derive(Clone, Debug, Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct Device {
    pub id: DeviceId,
    pub fingerprint: String,
    pub user_agent: Option<String>,
    pub trusted: bool,
    #[schema(value_type = String, format = DateTime)]
    pub created_at: Time,
    /// When it last proved itself at a sign-in.
    #[schema(value_type = Option<String>, format = DateTime)]
    pub last_used_at: Option<Time>,
    /// SPKI, as DER.
    #[serde(skip)]
    pub public_key: Vec<u8>,
    /// Set when a session that one tenant vouched for added or trusted it.
    #[serde(skip)]
    pub confined_to: Option<TenantId>,
}

impl Device {
    pub fn is_trusted_in(&self, tenant: Option<&TenantId>) -> bool {
        self.trusted && (self.confined_to.is_none() || self.confined_to.as_ref() == tenant)
    }

    pub fn name(&self) -> String {
        self.user_agent.as_deref().map_or_else(|| self.fingerprint.clone(), name_of_agent)
    }
}

/// As a person would know it, such as "Firefox, Linux".
pub fn name_of_agent(agent: &str) -> String {
    // Each browser also names those after it.
    const BROWSERS: [(&str, &str); 5] =
        [("Edg", "Edge"), ("OPR/", "Opera"), ("Firefox/", "Firefox"), ("Chrome/", "Chrome"), ("Safari/", "Safari")];
    const SYSTEMS: [&str; 6] = ["Android", "iPhone", "iPad", "Windows", "Mac", "Linux"];
    let browser = BROWSERS.iter().find(|(mark, _)| agent.contains(mark)).map(|(_, name)| *name);
    let known: Vec<&str> =
        browser.into_iter().chain(SYSTEMS.into_iter().find(|system| agent.contains(system))).collect();
    if known.is_empty() { agent.to_owned() } else { known.join(", ") }
}
