//! Six-digit codes sent to a mailbox or a phone.

use super::{
    MfaChallenges,
    attempts::{Verdict, wrong_code},
};
use crate::{
    actors::supervision::Handle,
    domain::{
        authentication::lockout::LockoutPolicy,
        error::Result,
        identifier::Identifier,
        secret::{Digest, Secret},
    },
    providers::{codes::SentCode, proof::Proof},
    store::ephemeral::Key,
};

/// Gives the code to send. It replaces an earlier one in the same slot.
pub struct IssueCode {
    pub slot: Digest,
    pub to: Identifier,
}

pub struct CheckCode {
    pub slot: Digest,
    /// Outlives the code, so that asking for new ones does not buy more guesses.
    pub lock: Digest,
    pub typed: Secret,
}

impl Handle<IssueCode> for MfaChallenges {
    type Reply = Secret;

    async fn handle(&self, IssueCode { slot, to }: IssueCode) -> Result<Secret> {
        let (sent, code) = SentCode::new(to);
        self.stores.ephemeral.put(Key::new("code", slot), &sent, self.policy.code_lifetime).await.map(|()| code)
    }
}

impl Handle<CheckCode> for MfaChallenges {
    type Reply = Proof;

    async fn handle(&self, check: CheckCode) -> Result<Proof> {
        // Room for a second code after the first was mistyped to its end.
        let lockout = LockoutPolicy { failures: self.policy.code_tries * 2, ..self.policy.lockout };
        self.check_code(check, &lockout).await
    }
}

impl MfaChallenges {
    pub(super) async fn check_code(
        &self,
        CheckCode { slot, lock, typed }: CheckCode,
        lockout: &LockoutPolicy,
    ) -> Result<Proof> {
        let (store, key) = (&self.stores.ephemeral, Key::new("code", slot));
        let sent: SentCode = store.get(key).await?.ok_or_else(wrong_code)?;
        let proof = sent.prove(&typed, self.stores.clock.now());
        let tries = store.count(Key::new("code-tries", sent.id), self.policy.code_lifetime).await?.hits;
        let verdict = match proof {
            _ if tries > u64::from(self.policy.code_tries) => Verdict::Spent,
            Some(proof) => Verdict::Right(proof),
            None => Verdict::Wrong,
        };
        let proof = self.judge(lock, lockout, async |_| Ok(verdict)).await?;
        store.take::<SentCode>(key).await?.filter(|taken| taken.id == sent.id).map(|_| proof).ok_or_else(wrong_code)
    }
}
