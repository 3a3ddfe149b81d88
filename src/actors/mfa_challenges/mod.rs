//! Owns open challenges and the attempts at them: unfinished sign-ins, sent codes and WebAuthn ceremonies.

mod answers;
mod attempts;
mod codes;
mod passkeys;

use chrono::TimeDelta;
use serde::{Deserialize, Serialize};

pub use self::{
    answers::{Answer, Passed, Response, recovery_hash, seal_totp_secret},
    attempts::factor_lock,
    codes::{CheckCode, IssueCode},
    passkeys::{BeginCeremony, BeginPasskeySignIn, FinishPasskeySignIn},
};
use super::supervision::{Actor, Handle};
use crate::{
    domain::{
        assurance::Authentication,
        authentication::lockout::LockoutPolicy,
        clock::Time,
        error::{Code, Error, Result},
        federation::connection::ProviderSession,
        ids::{SessionId, TenantId, UserId},
        secret::Secret,
        sessions::client_key::NewClientKey,
    },
    providers::webauthn::Passkeys,
    store::{Stores, ephemeral::Key},
};

#[derive(Clone, Copy)]
pub struct ChallengePolicy {
    /// Of a `sessionContext` and of a WebAuthn ceremony.
    pub lifetime: TimeDelta,
    pub code_lifetime: TimeDelta,
    pub code_tries: u32,
    pub lockout: LockoutPolicy,
}

#[derive(Clone)]
pub struct MfaChallenges {
    pub stores: Stores,
    pub policy: ChallengePolicy,
    pub passkeys: Passkeys,
}

/// Somebody who has passed one factor and owes another.
#[derive(Clone, Serialize, Deserialize)]
pub struct Unfinished {
    pub user: UserId,
    pub authentication: Authentication,
    pub tenant_id: Option<TenantId>,
    #[serde(rename = "goal")]
    pub after_mfa: AfterMfa,
}

#[derive(Clone, Serialize, Deserialize)]
pub enum AfterMfa {
    NewSession(Box<SessionTerms>),
    Raise(SessionId),
}

/// What a first factor settles about the session that it leads to.
#[derive(Clone, Serialize, Deserialize)]
pub struct SessionTerms {
    pub ends_at: Time,
    pub device_id: Option<String>,
    pub at_provider: Option<ProviderSession>,
    #[serde(default)]
    pub key: Option<NewClientKey>,
}

/// Gives the `sessionContext`.
pub struct Open(pub Unfinished);
pub struct Resume(pub Secret);
/// Of any number of concurrent calls for one context, one succeeds.
pub struct Close(pub Secret);

impl Actor for MfaChallenges {
    const NAME: &'static str = "MfaChallenges";
    const CAPACITY: usize = 1024;
    type Seed = Self;

    fn new(seed: Self) -> Self {
        seed
    }
}

fn context_key(context: &Secret) -> Key {
    Key::new("mfa-context", context.digest())
}

fn unknown_context() -> Error {
    Error::new(Code::InvalidToken, "The sessionContext is unknown, expired or already used. Sign in again.")
}

impl Handle<Open> for MfaChallenges {
    type Reply = Secret;

    async fn handle(&self, Open(unfinished): Open) -> Result<Secret> {
        let context = Secret::random();
        self.stores.ephemeral.put(context_key(&context), &unfinished, self.policy.lifetime).await.map(|()| context)
    }
}

impl Handle<Resume> for MfaChallenges {
    type Reply = Unfinished;

    async fn handle(&self, Resume(context): Resume) -> Result<Unfinished> {
        self.stores.ephemeral.get(context_key(&context)).await?.ok_or_else(unknown_context)
    }
}

impl Handle<Close> for MfaChallenges {
    type Reply = ();

    async fn handle(&self, Close(context): Close) -> Result<()> {
        self.stores.ephemeral.take::<Unfinished>(context_key(&context)).await?.map(drop).ok_or_else(unknown_context)
    }
}
