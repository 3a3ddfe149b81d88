//! The settings that use cases follow.

use chrono::TimeDelta;

use crate::{
    actors::{janitor::Retention, mfa_challenges::ChallengePolicy},
    domain::{
        access::risk::RiskPolicy,
        accounts::password::{Argon2Cost, PasswordPolicy},
        authentication::lockout::LockoutPolicy,
        events::audit::RoutineGrants,
        keys::key_schedule::TokenPolicy,
        mfa_policy::MfaPolicy,
        requests::rate::RatePolicy,
        sessions::{device::DevicePolicy, session::SessionPolicy},
        tenants::domain_proof::RecheckPolicy,
    },
    providers::{breaches::Breaches, classifier::Classifier},
};

#[derive(Clone)]
pub struct Policy {
    pub routine_grants: RoutineGrants,
    /// What people know this service as.
    pub display_name: String,
    pub return_urls: Vec<String>,
    pub breaches: Breaches,
    pub mfa: MfaSettings,
    pub devices: DevicePolicy,
    pub accounts: AccountPolicy,
    pub passwords: PasswordPolicy,
    pub argon2: Argon2Cost,
    pub lockout: LockoutPolicy,
    pub sessions: SessionPolicy,
    pub tokens: TokenPolicy,
    pub sso: SsoPolicy,
    pub oauth: OauthPolicy,
    pub tenants: TenantPolicy,
    pub rates: RatePolicy,
    pub retention: Retention,
    pub events_given_up_after: TimeDelta,
}

#[derive(Clone, Copy)]
pub struct AccountPolicy {
    pub open_registration: bool,
    pub conceal_existence: bool,
    pub code_sign_in: bool,
    pub verification_token_lifetime: TimeDelta,
    pub registration_lifetime: TimeDelta,
    pub link_lifetime: TimeDelta,
    pub reset_lifetime: TimeDelta,
}

#[derive(Clone, Copy)]
pub struct SsoPolicy {
    pub flow_lifetime: TimeDelta,
    pub code_lifetime: TimeDelta,
    pub tenant_session_lifetime: TimeDelta,
}

#[derive(Clone)]
pub struct MfaSettings {
    pub default_policy: MfaPolicy,
    /// How old a sign-in may be that changes the ways into an account.
    pub recent_sign_in: TimeDelta,
    pub challenges: ChallengePolicy,
    pub remember_for: TimeDelta,
    pub risk: RiskPolicy,
    pub classifier: Option<Classifier>,
}

#[derive(Clone, Copy)]
pub struct OauthPolicy {
    pub code_lifetime: TimeDelta,
    pub device_lifetime: TimeDelta,
    pub device_interval: TimeDelta,
}

#[derive(Clone, Copy)]
pub struct TenantPolicy {
    /// `None`: the system's.
    pub dns_resolver: Option<std::net::SocketAddr>,
    pub domain_checks: RecheckPolicy,
    pub invitation_lifetime: TimeDelta,
    pub setup_link_lifetime: TimeDelta,
    pub most_api_keys: i64,
}
