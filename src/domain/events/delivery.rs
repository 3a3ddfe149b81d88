//! Events on their way out: to whom, in what form, and how often they are tried.

use chrono::TimeDelta;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use strum::{EnumString, IntoStaticStr};
use utoipa::ToSchema;
use uuid::Uuid;

use crate::domain::{
    clock::Time,
    ids::{ReceiverId, TenantId, UserId},
};

pub const CLOUD_EVENT: &str = "application/cloudevents+json";
const LONGEST_PAUSE: TimeDelta = TimeDelta::minutes(10);

/// A webhook, or NATS.
#[derive(Clone, Debug, Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct Receiver {
    pub id: ReceiverId,
    /// `null`: it gets every event.
    pub tenant_id: Option<TenantId>,
    /// `null` for NATS, which comes from the settings.
    pub url: Option<String>,
    /// Event types, each perhaps ending in `*`. Empty: all.
    pub types: Vec<String>,
    pub enabled: bool,
    #[serde(skip)]
    pub sealed_secret: Option<Vec<u8>>,
}

impl Receiver {
    pub const NATS: ReceiverId = ReceiverId(Uuid::nil());

    /// What an event's type, followed by a space, must begin with.
    pub fn prefixes(&self) -> Vec<String> {
        let prefix = |pattern: &String| pattern.strip_suffix('*').map_or_else(|| format!("{pattern} "), str::to_owned);
        if self.types.is_empty() { vec![String::new()] } else { self.types.iter().map(prefix).collect() }
    }

    pub fn sealing_purpose(&self) -> String {
        format!("webhook {}", self.id)
    }
}

pub fn parse_type_pattern(typed: &str) -> Result<String, &'static str> {
    let stem = typed.strip_suffix('*').unwrap_or(typed);
    let is_usable =
        (1..=100).contains(&typed.len()) && stem.chars().all(|c| c.is_ascii_alphanumeric() || "._".contains(c));
    is_usable
        .then(|| typed.to_ascii_lowercase())
        .ok_or("must be an event type such as identity.user.registered.v1 or identity.user.*")
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema, EnumString, IntoStaticStr)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
pub enum DeliveryState {
    Pending,
    Delivered,
    /// Given up, until it is replayed.
    Failed,
}

#[derive(Debug, Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct Delivery {
    pub event_id: Uuid,
    #[serde(rename = "type")]
    pub kind: String,
    pub state: DeliveryState,
    pub attempts: i64,
    pub last_error: Option<String>,
    #[schema(value_type = String, format = DateTime)]
    pub queued_at: Time,
    /// While pending, when it is tried next; afterwards, when it ended.
    #[schema(value_type = String, format = DateTime)]
    pub due_at: Time,
}

pub struct StoredEvent {
    pub id: Uuid,
    pub kind: String,
    pub user_id: Option<UserId>,
    pub tenant_id: Option<TenantId>,
    pub data: Value,
    pub trace_id: String,
    pub occurred_at: Time,
}

impl StoredEvent {
    /// CloudEvents 1.0, structured.
    pub fn to_cloud_event(&self, source: &str) -> String {
        let mut event = json!({
            "specversion": "1.0", "id": self.id, "source": source, "type": self.kind, "time": self.occurred_at,
            "datacontenttype": "application/json", "data": self.data, "traceid": self.trace_id,
        });
        for (name, value) in [("subject", json!(self.user_id)), ("tenantid", json!(self.tenant_id))] {
            if !value.is_null() {
                event[name] = value;
            }
        }
        event.to_string()
    }
}

/// The wait after a failed attempt, which doubles from 2 s.
pub fn back_off(attempts: i64) -> TimeDelta {
    TimeDelta::seconds(1 << attempts.clamp(1, 20)).min(LONGEST_PAUSE)
}
