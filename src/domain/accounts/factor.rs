//! Second factors.

use chrono::TimeDelta;
use serde::{Deserialize, Serialize};
use strum::{EnumString, IntoStaticStr};
use utoipa::ToSchema;

use crate::domain::{
    assurance::{Acr, Amr, Authentication},
    clock::Time,
    error::{Code, Error, Result},
    identifier::Channel,
    ids::{FactorId, IdentifierId, TenantId, UserId},
};

/// How long a new factor waits for its first answer.
pub const ENROLMENT_LIFETIME: TimeDelta = TimeDelta::hours(1);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema, EnumString, IntoStaticStr)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
pub enum FactorKind {
    Totp,
    RecoveryCodes,
    Webauthn,
    Email,
    Sms,
}

impl FactorKind {
    pub fn name(self) -> &'static str {
        self.into()
    }

    pub fn channel(self) -> Option<Channel> {
        match self {
            Self::Email => Some(Channel::Email),
            Self::Sms => Some(Channel::Sms),
            Self::Totp | Self::RecoveryCodes | Self::Webauthn => None,
        }
    }

    /// One mailbox or phone is one factor.
    pub fn is_second_to(self, first: &Authentication) -> bool {
        self.channel().is_none_or(|channel| first.channel != Some(channel))
    }

    pub fn ensure_second_to(self, first: &Authentication) -> Result<()> {
        if self.is_second_to(first) {
            return Ok(());
        }
        Err(Error::new(
            Code::Forbidden,
            "The mailbox or phone that signed you in, or reset your password, is not a second factor.",
        ))
    }

    pub fn description(self) -> &'static str {
        match self {
            Self::Totp => "an authenticator app",
            Self::RecoveryCodes => "a set of recovery codes",
            Self::Webauthn => "a passkey",
            Self::Email => "codes by e-mail",
            Self::Sms => "codes by text message",
        }
    }
}

#[derive(Clone, Debug, Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct Factor {
    pub id: FactorId,
    pub kind: FactorKind,
    pub name: Option<String>,
    pub verified: bool,
    /// Of recovery codes: how many are unused.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub remaining: Option<i64>,
    #[schema(value_type = String, format = DateTime)]
    pub created_at: Time,
    #[schema(value_type = Option<String>, format = DateTime)]
    pub last_used_at: Option<Time>,
    #[serde(skip)]
    pub user_id: UserId,
    /// Where its codes go.
    #[serde(skip)]
    pub identifier_id: Option<IdentifierId>,
    /// Set when a session that one tenant vouched for added it.
    #[serde(skip)]
    pub confined_to: Option<TenantId>,
}

impl Factor {
    /// Outside its tenant a confined factor is not asked for.
    pub fn counts_in(&self, tenant: Option<&TenantId>) -> bool {
        self.confined_to.is_none() || self.confined_to.as_ref() == tenant
    }
}

impl Authentication {
    /// A sign-in by passkey answers that passkey.
    pub fn has_answered(&self, factor: &Factor) -> bool {
        self.answered.contains(&factor.id) || self.credential_id.is_some_and(|used| used.0 == factor.id.0)
    }

    /// `acr` and `auth_time` always describe one event, so a weaker factor cannot make an old `phr` look new.
    pub fn raised_by(mut self, factor: &Factor, recent: TimeDelta, now: Time) -> Self {
        let (acr, method) = match factor.kind {
            FactorKind::Webauthn => (Acr::Phr, Amr::Hwk),
            FactorKind::Totp | FactorKind::RecoveryCodes => (Acr::Aal2, Amr::Otp),
            FactorKind::Email => (Acr::Aal2, Amr::Email),
            FactorKind::Sms => (Acr::Aal2, Amr::Sms),
        };
        if acr >= self.acr || now - self.auth_time > recent {
            (self.acr, self.auth_time) = (acr, now);
        }
        self.amr.retain(|earlier| ![method, Amr::Mfa].contains(earlier));
        self.amr.extend([method, Amr::Mfa]);
        if !self.has_answered(factor) {
            self.answered.push(factor.id);
        }
        if !self.has_proved_mailbox() {
            self.confined_to = self.confined_to.or_else(|| factor.confined_to.clone());
        }
        self
    }
}

/// Whoever holds a mailbox can open an account for it at a public provider, and add factors of their own there. So that
/// provider's MFA does not stand in for ours until its identity has been used with one of ours.
pub fn discount_borrowed_mfa(shown: Authentication, factors: &[Factor]) -> Authentication {
    match shown.channel.is_some() && shown.amr == [Amr::Fed, Amr::Mfa] && !factors.is_empty() {
        true => Authentication { acr: Acr::Aal1, amr: vec![Amr::Fed], ..shown },
        false => shown,
    }
}
