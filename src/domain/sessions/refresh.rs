//! What presenting a refresh token means: its first use, a harmless repeat, or reuse that revokes the session.

use chrono::TimeDelta;

use super::session::{Session, SessionPolicy};
use crate::domain::{clock::Time, secret::Digest};

/// How long an `Idempotency-Key` is honoured.
pub const RETRY_WINDOW: TimeDelta = TimeDelta::hours(24);

/// What is on record about one refresh token.
#[derive(Clone, Debug)]
pub struct RefreshRecord {
    pub spent_at: Option<Time>,
    /// The keyed hash of the `Idempotency-Key` it was spent with.
    pub retry_key: Option<Digest>,
    pub successor_spent: bool,
    /// A step-up replaced it, or its successor.
    pub retired: bool,
    pub successor_retired: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Presentation {
    First,
    /// Gets the same successor again.
    Repeat,
    /// A step-up replaced it, or it is a late retry whose successor is spent. It is refused, but revokes nothing.
    Outdated,
    /// Somebody else may hold it, so its session is revoked.
    Reuse,
}

impl RefreshRecord {
    pub fn presentation(
        &self,
        of: &Session,
        retry_key: Option<Digest>,
        policy: &SessionPolicy,
        now: Time,
    ) -> Presentation {
        let grace = match of.client_id.is_some() && !self.successor_spent {
            true => policy.reuse_grace.max(policy.oauth_reuse_grace),
            false => policy.reuse_grace,
        };
        self.classify(retry_key, grace, now)
    }

    fn classify(&self, retry_key: Option<Digest>, grace: TimeDelta, now: Time) -> Presentation {
        let Some(spent_at) = self.spent_at else { return Presentation::First };
        // A racing request can have read the clock before the winner did.
        let age = (now - spent_at).max(TimeDelta::zero());
        let is_retry = retry_key.is_some() && retry_key == self.retry_key && age < RETRY_WINDOW;
        if self.retired || (age < grace && self.successor_retired) {
            Presentation::Outdated
        } else if age < grace || (is_retry && !self.successor_spent) {
            Presentation::Repeat
        } else if is_retry {
            Presentation::Outdated
        } else {
            Presentation::Reuse
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::domain::clock::noon;

    proptest! {
        #![proptest_config(crate::seeded_cases())]

        #[test]
        fn without_grace_a_spent_token_needs_its_own_key(
            age in -60..200_000i64,
            stored in prop::option::of(0..3u8),
            sent in prop::option::of(0..3u8),
            successor_spent in any::<bool>(),
        ) {
            let key = |byte: Option<u8>| byte.map(|byte| Digest([byte; 32]));
            let record = RefreshRecord {
                retired: false,
                successor_retired: false,
                spent_at: Some(noon()),
                retry_key: key(stored),
                successor_spent,
            };
            let verdict = record.classify(key(sent), TimeDelta::zero(), noon() + TimeDelta::seconds(age));
            let is_retry = sent.is_some() && sent == stored && age < 86_400;
            prop_assert_eq!(verdict == Presentation::Reuse, !is_retry);
            prop_assert_eq!(verdict == Presentation::Repeat, is_retry && !successor_spent);
        }
    }
}
