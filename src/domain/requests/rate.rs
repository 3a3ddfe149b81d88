//! Rate limit rules.

use chrono::TimeDelta;
use ipnet::IpNet;
use strum::{EnumIter, IntoStaticStr};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, EnumIter, IntoStaticStr)]
#[strum(serialize_all = "snake_case")]
pub enum Rule {
    SignIn,
    /// The ceiling of one address for sign-ins by password or code. A whole office may share that address.
    SignInAddress,
    /// The same for each other step of a sign-in.
    SignInStep,
    Register,
    SendCode,
    Refresh,
    SsoStart,
    SsoStartBrowser,
    ClientSecret,
    Administration,
    Exists,
    MfaChallenge,
    BindOffline,
    Scim,
    Writes,
    /// Refused grants of one user that get an audit entry each. Further ones are counted.
    AuditedRefusals,
}

#[derive(Clone, Copy, Debug)]
pub struct Allowance {
    pub limit: u32,
    pub window: TimeDelta,
}

impl Rule {
    /// The rule that covered this one's requests in 0.1.0. A limit configured there still holds for them.
    pub fn split_from(self) -> Option<Self> {
        match self {
            Self::SignInStep | Self::Administration => Some(Self::Writes),
            Self::SsoStartBrowser => Some(Self::SsoStart),
            _ => None,
        }
    }

    pub fn default_allowance(self) -> Allowance {
        let (limit, minutes) = match self {
            Self::SignIn | Self::SsoStartBrowser | Self::ClientSecret | Self::Exists => (10, 1),
            Self::SsoStart => (600, 1),
            Self::SignInAddress | Self::SignInStep => (1200, 1),
            Self::Register | Self::MfaChallenge => (5, 5),
            Self::SendCode => (3, 15),
            // Each certificate may come to lengthen the revocation list.
            Self::BindOffline => (10, 24 * 60),
            Self::Scim | Self::Administration => (6000, 1),
            Self::Refresh => (30, 1),
            Self::Writes => (60, 1),
            Self::AuditedRefusals => (5, 60),
        };
        Allowance { limit, window: TimeDelta::minutes(minutes) }
    }
}

#[derive(Clone, Debug)]
pub struct RatePolicy {
    pub enabled: bool,
    /// Addresses to which no limit keyed by address applies.
    pub exempt: Vec<IpNet>,
    pub allowances: std::collections::HashMap<Rule, Allowance>,
}

impl RatePolicy {
    pub fn allowance(&self, rule: Rule) -> Allowance {
        self.allowances.get(&rule).copied().unwrap_or_else(|| rule.default_allowance())
    }
}
