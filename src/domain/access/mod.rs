//! May they enter now: the gate, MFA policy and risk.

pub mod api_key;
pub mod authority;
pub mod delegation;
pub mod gate;
pub mod protection;
pub mod risk;
