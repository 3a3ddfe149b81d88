//! How wrong guesses turn into a lock.

use chrono::TimeDelta;

use crate::domain::{
    clock::Time,
    error::{Code, Error, Result},
};

/// Failures are forgotten after this long without another.
pub const MEMORY: TimeDelta = TimeDelta::hours(24);
/// An open lock is dated this far back, so that a node whose clock lags sees it open too.
const CLOCK_ALLOWANCE: TimeDelta = TimeDelta::minutes(5);

#[derive(Clone, Copy, Debug)]
pub struct LockoutPolicy {
    pub failures: u32,
    pub first_lock: TimeDelta,
    pub longest_lock: TimeDelta,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Lockout {
    pub failures: i64,
    pub locked_until: Time,
}

impl Lockout {
    pub fn ensure_open(&self, now: Time) -> Result<()> {
        if self.locked_until <= now {
            return Ok(());
        }
        Err(Error::new(Code::Locked, "Too many failed attempts. Try again later.").retry_after(self.locked_until - now))
    }

    /// The lock doubles with each failure past the allowance.
    pub fn after_failure(&self, policy: &LockoutPolicy, now: Time) -> Self {
        let remembered = if now - self.locked_until > MEMORY { 0 } else { self.failures };
        let failures = remembered + 1;
        let lock = match failures - i64::from(policy.failures) {
            ..0 => return Self { failures, locked_until: now - CLOCK_ALLOWANCE },
            excess => policy.first_lock.checked_mul(1 << excess.min(20)).unwrap_or(policy.longest_lock),
        };
        Self { failures, locked_until: now + lock.min(policy.longest_lock) }
    }

    pub fn none(now: Time) -> Self {
        Self { failures: 0, locked_until: now - CLOCK_ALLOWANCE }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::domain::clock::noon;

    const POLICY: LockoutPolicy =
        LockoutPolicy { failures: 5, first_lock: TimeDelta::minutes(1), longest_lock: TimeDelta::hours(1) };

    #[test]
    fn the_lock_starts_at_five_and_doubles_up_to_an_hour() {
        let (mut lockout, mut now) = (Lockout::none(noon()), noon());
        let mut minutes = Vec::new();
        for _ in 0..13 {
            lockout = lockout.after_failure(&POLICY, now);
            minutes.push((lockout.locked_until - now).num_minutes().max(0));
            now = now.max(lockout.locked_until);
        }
        assert_eq!(minutes, [0, 0, 0, 0, 1, 2, 4, 8, 16, 32, 60, 60, 60]);
        assert_eq!(lockout.after_failure(&POLICY, now + TimeDelta::hours(25)).failures, 1);
    }

    proptest! {
        #![proptest_config(crate::seeded_cases())]

        #[test]
        fn no_timing_gets_more_than_ten_guesses_and_one_an_hour(pauses in prop::collection::vec(0..900i64, 1..400)) {
            let (mut lockout, mut now, mut guesses) = (Lockout::none(noon()), noon(), 0);
            for pause in pauses {
                now += TimeDelta::seconds(pause);
                if lockout.ensure_open(now).is_ok() {
                    guesses += 1;
                    lockout = lockout.after_failure(&POLICY, now);
                }
                prop_assert!(guesses <= 10 + (now - noon()).num_hours());
            }
        }
    }
}
