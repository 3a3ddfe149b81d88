//! The gate, MFA policy and risk.

mod adaptive;
mod mfa_policy;
