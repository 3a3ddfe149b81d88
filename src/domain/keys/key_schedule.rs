//! When each signing key is published, signs and retires.

use chrono::TimeDelta;
use serde::{Deserialize, Serialize};
use strum::{EnumString, IntoStaticStr, VariantNames};

use crate::domain::clock::Time;

/// Covers nodes that learn of a new key late, and verifiers' clocks.
const RETIREMENT_MARGIN: TimeDelta = TimeDelta::minutes(10);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, EnumString, IntoStaticStr, VariantNames)]
#[strum(ascii_case_insensitive)]
pub enum SigningAlgorithm {
    ES256,
    RS256,
}

#[derive(Clone, Copy, Debug)]
pub struct TokenPolicy {
    pub algorithm: SigningAlgorithm,
    pub lifetime: TimeDelta,
    /// How long a generated key signs.
    pub key_rotation: TimeDelta,
    /// How long a new key is published before it signs.
    pub key_lead: TimeDelta,
}

/// Of keys in the order they were made, given by when each starts to sign: the one that signs now.
pub fn signing_index(starts: &[Time], now: Time) -> usize {
    starts.iter().rposition(|start| *start <= now).unwrap_or(0)
}

/// The oldest key whose tokens can still be in use. It and all later ones are published.
pub fn first_published_index(starts: &[Time], token_lifetime: TimeDelta, now: Time) -> usize {
    signing_index(starts, now - token_lifetime - RETIREMENT_MARGIN)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::domain::clock::noon;

    proptest! {
        #![proptest_config(crate::seeded_cases())]

        #[test]
        fn a_key_stays_published_while_its_tokens_live(
            starts in prop::collection::vec(0..10_000i64, 1..6),
            minted in 0..10_000i64,
            age in 0..=900i64,
        ) {
            let at = |seconds| noon() + TimeDelta::seconds(seconds);
            let starts: Vec<Time> = starts.into_iter().map(at).collect();
            let oldest = first_published_index(&starts, TimeDelta::seconds(900), at(minted + age));
            prop_assert!(oldest <= signing_index(&starts, at(minted)));
        }
    }
}
