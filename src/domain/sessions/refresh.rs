//! What presenting a refresh token means: its first use, a harmless repeat, or reuse that revokes the session.

use chrono::TimeDelta;
use uuid::Uuid;

use super::session::{Session, SessionPolicy};
use crate::domain::{
    clock::Time,
    ids::SessionId,
    keys::keyring::Keyring,
    secret::{Digest, Secret, base64url, from_base64url, random_bytes, same_bytes},
};

/// How long an `Idempotency-Key` is honoured.
pub const RETRY_WINDOW: TimeDelta = TimeDelta::hours(24);

const TAG: usize = 16;

/// The session's ID, a secret, and our tag on both. The tag shows that we issued it, once its row has been pruned.
fn compose(keyring: &Keyring, session: SessionId, secret: &[u8]) -> Secret {
    let named = [session.0.as_bytes(), secret].concat();
    base64url([&named, &keyring.mac("refresh token", &[&named]).0[..TAG]].concat()).into()
}

pub fn new_token(keyring: &Keyring, session: SessionId) -> Secret {
    compose(keyring, session, &random_bytes::<32>())
}

/// A refresh token as a client presented it.
#[derive(Clone)]
pub struct Presented {
    pub token: Digest,
    /// A keyed hash of the token, so that a retry can be given the same one without its being stored.
    pub successor: Secret,
    pub retry_key: Option<Digest>,
    /// The session that we issued it for. Version 0.1.0 named none.
    pub session: Option<SessionId>,
}

impl Presented {
    pub fn new(keyring: &Keyring, token: &Secret, idempotency_key: Option<&str>) -> Self {
        let text = token.expose().trim();
        let session = from_base64url(text).and_then(|bytes| {
            let (id, rest) = bytes.split_first_chunk()?;
            let (session, secret) = (SessionId(Uuid::from_bytes(*id)), rest.get(..32)?);
            same_bytes(compose(keyring, session, secret).expose().as_bytes(), text.as_bytes()).then_some(session)
        });
        // Not of the token's digest: that is in the database, and would give its reader the whole chain.
        let next = keyring.mac("refresh successor", &[text.as_bytes()]);
        Self {
            token: token.digest(),
            successor: session.map_or_else(|| next.encode().into(), |session| compose(keyring, session, &next.0)),
            retry_key: idempotency_key.map(|key| keyring.mac("refresh retry", &[text.as_bytes(), key.as_bytes()])),
            session,
        }
    }
}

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
    /// Only a token that was spent long ago is pruned.
    pub const PRUNED: Self = Self {
        spent_at: Some(Time::UNIX_EPOCH),
        retry_key: None,
        successor_spent: true,
        retired: false,
        successor_retired: false,
    };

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

    #[test]
    fn only_a_token_that_we_issued_names_its_session() {
        let (keyring, session) = (Keyring::new(&[1; 32]).unwrap(), SessionId::generate());
        let named_by = |token: &Secret| Presented::new(&keyring, token, None).session;
        let token = new_token(&keyring, session);
        assert_eq!(named_by(&token), Some(session));
        assert_eq!(named_by(&Presented::new(&keyring, &token, None).successor), Some(session));
        assert_eq!(named_by(&new_token(&Keyring::new(&[2; 32]).unwrap(), session)), None);
        for position in 0..64 {
            let mut bytes = from_base64url(token.expose()).unwrap();
            bytes[position] ^= 1;
            assert_eq!(named_by(&base64url(bytes).into()), None);
        }
    }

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
