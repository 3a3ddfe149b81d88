//! Events that others send us, and what each asks for.

use chrono::TimeDelta;
use serde::{Deserialize, Serialize};
use serde_json::Value;
use strum::{EnumString, IntoStaticStr};
use utoipa::ToSchema;
use uuid::Uuid;

use crate::domain::{
    clock::Time,
    error::{Error, Result, Validation},
    identifier::Email,
    ids::{TenantId, UserId},
};

pub const USER_INVITED: &str = "tenant.org.user_invited.v1";
pub const ERASURE_REQUESTED: &str = "gdpr.subject_request.received.v1";
pub const RETRIES: i64 = 10;
/// Leaves half a day of the 72 hours to act on the alert.
pub const ERASURE_OVERDUE: TimeDelta = TimeDelta::hours(60);

/// A CloudEvent, of which only these members count.
#[derive(Deserialize, ToSchema)]
pub struct InboundEvent {
    /// With `source`, what duplicates are known by.
    pub id: String,
    #[serde(default)]
    pub source: String,
    #[serde(rename = "type")]
    pub kind: String,
    #[schema(value_type = Option<String>, format = DateTime)]
    pub time: Option<Time>,
    #[serde(default)]
    #[schema(value_type = Object)]
    pub data: Value,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema, EnumString, IntoStaticStr)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
pub enum InboxState {
    Pending,
    Done,
    /// Parked, until it is replayed.
    Dead,
}

#[derive(Debug, Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct InboxEntry {
    pub id: Uuid,
    pub source: String,
    /// The sender's own ID.
    pub event_id: String,
    #[serde(rename = "type")]
    pub kind: String,
    pub state: InboxState,
    pub attempts: i64,
    pub last_error: Option<String>,
    #[schema(value_type = String, format = DateTime)]
    pub requested_at: Time,
    #[serde(skip)]
    pub sealed_data: Option<Vec<u8>>,
    #[serde(skip)]
    pub priority: i64,
}

pub enum Request {
    Invite { email: Email, tenant: Option<TenantId>, name: Option<String> },
    Erase { subject: Subject, request_id: Option<String> },
}

pub enum Subject {
    User(UserId),
    Address(Email),
}

pub fn is_usable_name(text: &str) -> bool {
    text.len() <= 200 && !text.contains(char::is_control)
}

fn member<T: std::str::FromStr>(data: &Value, name: &str, expected: &str, validation: &mut Validation) -> Option<T> {
    let given = data.get(name).filter(|value| !value.is_null())?;
    let parsed = given.as_str().and_then(|text| text.trim().parse().ok());
    validation.check(&format!("data.{name}"), parsed.ok_or_else(|| format!("must be {expected}")))
}

impl Request {
    pub fn parse(kind: &str, data: &Value) -> Result<Self> {
        let mut validation = Validation::default();
        let email = member(data, "email", "an e-mail address", &mut validation);
        match kind {
            USER_INVITED => {
                let tenant = member(data, "tenantId", "a tenant's ID", &mut validation);
                let name = member(data, "name", "text", &mut validation);
                validation.finish()?;
                Ok(Self::Invite {
                    email: email.ok_or_else(|| Error::field("data.email", "is required"))?,
                    tenant,
                    name,
                })
            }
            ERASURE_REQUESTED => {
                let user = member(data, "userId", "a user's ID", &mut validation).map(Subject::User);
                let request_id =
                    member::<String>(data, "requestId", "text", &mut validation).filter(|id| is_usable_name(id));
                // A request to see one's data must never erase it.
                for name in ["requestType", "type", "kind"] {
                    let asked =
                        member::<String>(data, name, "text", &mut validation).map(|asked| asked.to_ascii_lowercase());
                    if asked.is_some_and(|asked| !["erasure", "erase", "deletion", "delete"].contains(&asked.as_str()))
                    {
                        validation
                            .refuse(&format!("data.{name}"), "must be erasure, the only request that is handled here");
                    }
                }
                validation.finish()?;
                let subject = user.or(email.map(Subject::Address));
                Ok(Self::Erase {
                    subject: subject
                        .ok_or_else(|| Error::field("data.userId", "is required, unless there is an email"))?,
                    request_id,
                })
            }
            _ => Err(Error::field("type", format!("must be {USER_INVITED} or {ERASURE_REQUESTED}"))),
        }
    }

    pub fn email(&self) -> Option<&Email> {
        match self {
            Self::Invite { email, .. } | Self::Erase { subject: Subject::Address(email), .. } => Some(email),
            Self::Erase { .. } => None,
        }
    }
}
