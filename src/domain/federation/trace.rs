//! The record of one exchange with a provider, for its tenant's administrator. It holds no token.

use std::{
    fmt::Display,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
};

use serde::{Deserialize, Serialize};
use strum::{EnumString, IntoStaticStr};
use utoipa::ToSchema;

use crate::domain::{
    clock::Time,
    error::Result,
    ids::{TenantId, UserId},
    text,
};

const LONGEST_VALUE: usize = 1000;

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct Trace {
    /// The `traceId` of the refusal.
    pub id: String,
    pub connection: String,
    pub tenant_id: Option<TenantId>,
    pub activity: Activity,
    pub result: Outcome,
    pub user_id: Option<UserId>,
    /// What the provider's answer was mapped to.
    pub identity: Option<MappedUser>,
    pub problem: Option<Finding>,
    pub checks: Vec<Check>,
    #[schema(value_type = String, format = DateTime)]
    pub occurred_at: Time,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema, IntoStaticStr)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
pub enum Activity {
    SignIn,
    TokenExchange,
    Link,
    Logout,
    Test,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema, EnumString, IntoStaticStr)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
pub enum Outcome {
    Success,
    Failure,
    /// The browser has not come back, or the application has not exchanged its code.
    Unfinished,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct MappedUser {
    pub subject: String,
    pub email: Option<String>,
    pub name: Option<String>,
    /// The first 100.
    pub groups: Vec<String>,
    pub roles: Vec<String>,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Finding {
    pub code: Option<String>,
    pub detail: String,
    pub expected: Option<String>,
    pub arrived: Option<String>,
    /// What to change.
    pub advice: String,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Check {
    pub name: String,
    pub result: Verdict,
    pub expected: Option<String>,
    pub arrived: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema, IntoStaticStr)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
pub enum Verdict {
    Ok,
    Warning,
    Failed,
}

/// Collects checks across actors and threads.
#[derive(Clone, Default)]
pub struct Checks(Arc<Mutex<Vec<Check>>>);

impl Checks {
    fn locked(&self) -> MutexGuard<'_, Vec<Check>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn add(&self, name: &str, result: Verdict, expected: impl Display, arrived: impl Display) {
        let shown = |value: String| Some(text::single_line(&value, LONGEST_VALUE)).filter(|value| !value.is_empty());
        self.extend([Check {
            name: name.to_owned(),
            result,
            expected: shown(expected.to_string()),
            arrived: shown(arrived.to_string()),
        }]);
    }

    /// Records a comparison, and passes its outcome on.
    pub fn compare<T>(
        &self,
        name: &str,
        expected: impl Display,
        arrived: Option<impl Display>,
        outcome: Result<T>,
    ) -> Result<T> {
        let arrived = arrived.map(|value| value.to_string()).filter(|value| !value.is_empty());
        self.add(
            name,
            if outcome.is_ok() { Verdict::Ok } else { Verdict::Failed },
            expected,
            arrived.as_deref().unwrap_or("nothing"),
        );
        outcome
    }

    /// The same for a step whose error says what arrived.
    pub fn step<T>(&self, name: &str, expected: impl Display, outcome: Result<T>) -> Result<T> {
        match &outcome {
            Ok(_) => self.add(name, Verdict::Ok, expected, ""),
            Err(error) => self.add(name, Verdict::Failed, expected, &error.detail),
        }
        outcome
    }

    pub fn extend(&self, checks: impl IntoIterator<Item = Check>) {
        self.locked().extend(checks);
    }

    pub fn list(&self) -> Vec<Check> {
        self.locked().clone()
    }
}

impl Trace {
    pub(crate) fn ends_a_sign_in(&self) -> bool {
        self.result != Outcome::Unfinished && matches!(self.activity, Activity::SignIn | Activity::TokenExchange)
    }
}
