//! How they prove it to us: registration, passwords, codes, passkeys and second factors.

pub mod challenges;
pub mod codes;
pub mod enrolment;
pub mod mfa_caller;
pub mod new_identifiers;
pub mod password_reset;
pub mod passwords;
pub mod registration;
pub mod sign_in;
pub mod verification;

use std::sync::Arc;

use super::{
    Parts, access::AccessService, accounts::AccountService, events::EventService, requests::RequestService,
    sessions::SessionService,
};
use crate::{
    actors::{mfa_challenges::MfaChallenges, password_hasher::PasswordHasher, supervision::Address},
    app::policy::{AccountPolicy, MfaSettings},
    domain::{authentication::lockout::LockoutPolicy, sessions::session::SessionPolicy},
    store::Stores,
};

pub struct AuthenticationService {
    stores: Stores,
    mfa_challenges: Address<MfaChallenges>,
    password_hasher: Address<PasswordHasher>,
    account_policy: AccountPolicy,
    display_name: String,
    lockout_policy: LockoutPolicy,
    mfa_policy: MfaSettings,
    session_policy: SessionPolicy,
    requests: Arc<RequestService>,
    events: Arc<EventService>,
    accounts: Arc<AccountService>,
    access: Arc<AccessService>,
    sessions: Arc<SessionService>,
}

impl AuthenticationService {
    pub(super) fn new(
        parts: &Parts,
        requests: &Arc<RequestService>,
        events: &Arc<EventService>,
        accounts: &Arc<AccountService>,
        access: &Arc<AccessService>,
        sessions: &Arc<SessionService>,
    ) -> Arc<Self> {
        Arc::new(Self {
            stores: parts.stores.clone(),
            mfa_challenges: parts.actors.challenges.clone(),
            password_hasher: parts.actors.hasher.clone(),
            account_policy: parts.policy.accounts,
            display_name: parts.policy.display_name.clone(),
            lockout_policy: parts.policy.lockout,
            mfa_policy: parts.policy.mfa.clone(),
            session_policy: parts.policy.sessions,
            requests: requests.clone(),
            events: events.clone(),
            accounts: accounts.clone(),
            access: access.clone(),
            sessions: sessions.clone(),
        })
    }
}
