//! "May this factor go, or be passed by?" Protection only goes down by someone who passed it.

use chrono::TimeDelta;

use super::gate::Admission;
use crate::domain::{
    accounts::factor::{Factor, FactorKind},
    assurance::{Acr, Authentication},
    clock::Time,
    error::{Code, Error, Result},
    identifier::Channel,
};

/// A user's change to the ways into their own account. Whatever is added could stand in for a factor later.
pub struct AccessChange<'a> {
    pub by: &'a Admission,
    /// It comes from a sign-in that still owes a factor.
    pub is_unfinished: bool,
    pub removes: &'a [Factor],
}

impl AccessChange<'_> {
    pub fn ensure_allowed(&self, recent: TimeDelta, now: Time) -> Result<()> {
        let (by, refused) = (self.by, |detail: &str| Err(Error::new(Code::Forbidden, detail)));
        by.ensure_may_change_account()?;
        if self.is_unfinished && !(by.factors.is_empty() && by.shortfall().is_some()) {
            return refused("Finish signing in with a factor that you have before adding another.");
        }
        let has_only_foreign = by.factors.is_empty() && !by.foreign_factors.is_empty();
        if has_only_foreign && !by.authentication.has_proved_mailbox() {
            return refused(
                "Your factors were added through another tenant. Sign in with a mailed code, and answer one.",
            );
        }
        let unanswered = || {
            refused(
                "This factor guards a tenant, so answer it before you remove it. If it is lost, ask an administrator.",
            )
        };
        if has_only_foreign && !self.removes.is_empty() {
            return unanswered();
        }
        let has_none = by.factors.is_empty() && by.foreign_factors.is_empty();
        ensure_recent(&by.authentication, if has_none { Acr::Aal1 } else { Acr::Aal2 }, recent, now)?;
        if self.removes.iter().all(|factor| may_remove(by, factor)) { Ok(()) } else { unanswered() }
    }
}

/// For a session that may change access at all. A tenant's recovery codes and its other factors stand in for each other.
pub fn may_remove(by: &Admission, factor: &Factor) -> bool {
    let stands_in = |other: &Factor| {
        other.id == factor.id
            || (other.confined_to == factor.confined_to
                && [other.kind, factor.kind].contains(&FactorKind::RecoveryCodes))
    };
    let mut answered = by.factors.iter().filter(|own| by.authentication.has_answered(own));
    let guards_nothing = !factor.verified || factor.remaining == Some(0);
    factor.confined_to.is_none() || guards_nothing || answered.any(stands_in)
}

pub fn ensure_recent(shown: &Authentication, needed: Acr, recent: TimeDelta, now: Time) -> Result<()> {
    let max_age = recent.num_seconds();
    if shown.acr >= needed && now.timestamp() - shown.auth_time.timestamp() <= max_age {
        return Ok(());
    }
    let detail = match needed {
        Acr::Aal1 => "This needs a recent sign-in. Sign in again.",
        _ => "This needs a recent second factor. Step the session up.",
    };
    Err(Error::new(Code::StepUpRequired, detail).with("acrValues", <&str>::from(needed)).with("maxAge", max_age))
}

/// `after` is the sign-in with the new password. `other_ways` has the channel, if any, that each other way in rests on.
pub fn ensure_reset_leaves_a_way_in(after: &Admission, other_ways: &[Option<Channel>]) -> Result<()> {
    let is_stuck = after.shortfall().is_some() && !after.factors.is_empty() && after.usable_factors().next().is_none();
    if !is_stuck || other_ways.iter().any(|channel| *channel != after.authentication.channel) {
        return Ok(());
    }
    let detail = "Your only second factor is the mailbox or phone that this reset came to, so a new password could not \
                  sign you in. Nothing was changed. Ask an administrator to reset your second factors first.";
    Err(Error::new(Code::Conflict, detail))
}

/// Whether what the factor guarded is now open to one factor.
pub fn was_last(ended: &Factor, remaining: &[Factor]) -> bool {
    !remaining.iter().any(|other| other.id != ended.id && other.counts_in(ended.confined_to.as_ref()))
}
