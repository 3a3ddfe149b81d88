//! A domain stays a tenant's only while its TXT record does: domains expire, and are sold.

use chrono::TimeDelta;

use crate::domain::{clock::Time, ids::TenantId, keys::keyring::Keyring};

const REMINDER: TimeDelta = TimeDelta::days(7);

pub struct ProofRecord {
    pub name: String,
    pub value: String,
}

impl ProofRecord {
    pub fn new(keyring: &Keyring, tenant: &TenantId, domain: &str) -> Self {
        let proof = keyring.mac("domain proof", &[tenant.as_str(), domain].map(str::as_bytes));
        Self {
            name: format!("_vestibule.{domain}"),
            value: format!("vestibule-verification={}", hex::encode(&proof.0[..16])),
        }
    }

    /// Some DNS consoles keep the quotes that people paste.
    pub fn is_among(&self, found: &[String]) -> bool {
        found.iter().any(|record| record.trim().trim_matches('"') == self.value)
    }
}

#[derive(Clone, Copy)]
pub struct RecheckPolicy {
    pub every: TimeDelta,
    pub lapse_after: TimeDelta,
}

/// What the checks of a proved domain have found so far.
#[derive(Clone, Copy, Default)]
pub struct CheckHistory {
    /// `None` for a domain from 0.1.0, whose owner was never asked to keep the record.
    pub seen_at: Option<Time>,
    pub missing_since: Option<Time>,
    pub warned_at: Option<Time>,
}

/// What follows when DNS answers, and the record is not there.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Absence {
    AlreadyTold,
    Warn,
    Lapse,
}

impl CheckHistory {
    pub fn lapses_at(&self, policy: RecheckPolicy) -> Option<Time> {
        self.seen_at.and(self.missing_since).map(|since| since + policy.lapse_after)
    }

    /// It warns at the first miss, then weekly, and at the last check before the end.
    pub fn absence(&self, policy: RecheckPolicy, now: Time) -> Absence {
        let Some(warned_at) = self.warned_at else { return Absence::Warn };
        match self.lapses_at(policy) {
            Some(end) if now >= end => Absence::Lapse,
            Some(end) if now >= end - policy.every && warned_at < end - policy.every => Absence::Warn,
            _ if now >= warned_at + REMINDER => Absence::Warn,
            _ => Absence::AlreadyTold,
        }
    }
}
