//! When a tenant, a role or a client asks for a second factor.

use serde::{Deserialize, Serialize};
use strum::{EnumString, IntoStaticStr, VariantNames};
use utoipa::ToSchema;

#[derive(
    Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema, EnumString, IntoStaticStr, VariantNames,
)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case", ascii_case_insensitive)]
pub enum MfaPolicy {
    Off,
    Enrolled,
    Adaptive,
    Required,
}

/// What a sign-in with one factor still owes. In rising order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum MfaRequirement {
    /// A second factor, unless its risk turns out low.
    RiskUnweighed,
    SecondFactor,
}

impl MfaPolicy {
    pub fn shortfall(self, has_factor: bool, low_risk: bool) -> Option<MfaRequirement> {
        match self {
            Self::Off => None,
            Self::Enrolled => has_factor.then_some(MfaRequirement::SecondFactor),
            Self::Adaptive => (!low_risk).then_some(MfaRequirement::RiskUnweighed),
            Self::Required => Some(MfaRequirement::SecondFactor),
        }
    }
}
