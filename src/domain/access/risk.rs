//! What the adaptive policy weighs.

use std::collections::HashMap;

use strum::{EnumIter, IntoStaticStr};

/// A role of this priority or more is privilege.
pub const PRIVILEGED: i64 = 50;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, EnumIter, IntoStaticStr)]
#[strum(serialize_all = "snake_case")]
pub enum Signal {
    UnknownDevice,
    NewNetwork,
    RecentFailures,
    Privilege,
}

impl Signal {
    pub fn default_weight(self) -> u32 {
        match self {
            Self::UnknownDevice => 50,
            Self::RecentFailures => 30,
            Self::NewNetwork | Self::Privilege => 25,
        }
    }
}

#[derive(Clone, Debug)]
pub struct RiskPolicy {
    /// A score of this or more needs a second factor.
    pub threshold: u32,
    pub weights: HashMap<Signal, u32>,
}

impl RiskPolicy {
    pub fn score(&self, signals: &[Signal]) -> u32 {
        signals.iter().filter_map(|signal| self.weights.get(signal)).sum()
    }
}
