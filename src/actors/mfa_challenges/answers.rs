//! Checking the answer to a factor's challenge.

use serde_json::Value;

use super::{
    CheckCode, MfaChallenges,
    attempts::{Verdict, lock_of},
};
use crate::{
    actors::supervision::Handle,
    domain::{
        accounts::factor::{Factor, FactorKind},
        authentication::code,
        error::{Error, Result},
        ids::FactorId,
        keys::keyring::Keyring,
        secret::{Digest, Secret},
    },
    providers::{totp, webauthn::KeyRecord},
    store::{Tx, factors},
};

pub struct Response {
    pub code: Option<Secret>,
    pub credential: Option<Value>,
}

pub struct Answer {
    /// Where the sent code or the ceremony of this sign-in or session is kept.
    pub slot: Digest,
    pub factor: Factor,
    pub response: Response,
}

/// A factor that has just been answered. Only this actor makes one.
pub struct Passed {
    factor: Factor,
    pub passkey: Option<KeyRecord>,
}

impl Passed {
    pub fn factor(&self) -> &Factor {
        &self.factor
    }
}

fn totp_purpose(id: FactorId) -> String {
    format!("totp {id}")
}

pub fn seal_totp_secret(keyring: &Keyring, id: FactorId, secret: &[u8]) -> Result<Vec<u8>> {
    keyring.seal_bytes(&totp_purpose(id), secret)
}

/// Keyed, since 40 bits would not withstand a search of a stolen database.
pub fn recovery_hash(keyring: &Keyring, id: FactorId, code: &Secret) -> Digest {
    keyring.mac("recovery code", &[id.0.as_bytes(), code::as_issued(code).expose().as_bytes()])
}

impl Handle<Answer> for MfaChallenges {
    type Reply = Passed;

    async fn handle(&self, Answer { slot, factor, response }: Answer) -> Result<Passed> {
        if factor.kind == FactorKind::Webauthn {
            let credential =
                response.credential.ok_or_else(|| Error::field("credential", "is required for this factor"))?;
            return Ok(Passed { passkey: Some(self.check_passkey(slot, &factor, &credential).await?), factor });
        }
        let typed = response.code.ok_or_else(|| Error::field("code", "is required for this factor"))?;
        let (lock, lockout) = (lock_of(&self.stores.keyring, &factor), &self.policy.lockout);
        match factor.kind.channel() {
            Some(_) => drop(self.check_code(CheckCode { slot, lock, typed }, lockout).await?),
            None => self.judge(lock, lockout, async |tx| self.spend(tx, &factor, &typed).await).await?,
        }
        Ok(Passed { factor, passkey: None })
    }
}

impl MfaChallenges {
    async fn spend(&self, tx: &mut Tx, factor: &Factor, typed: &Secret) -> Result<Verdict<()>> {
        let keyring = &self.stores.keyring;
        let unused = if factor.kind == FactorKind::RecoveryCodes {
            factors::spend_recovery_code(tx, factor.id, recovery_hash(keyring, factor.id, typed)).await?
        } else {
            let Some(sealed) = factors::sealed_secret(tx, factor.id).await? else { return Ok(Verdict::Spent) };
            let secret = keyring.open_bytes(&totp_purpose(factor.id), &sealed)?;
            match totp::matching_step(&secret, &code::as_issued(typed), self.stores.clock.now())? {
                Some(step) => Some(factors::spend_step(tx, factor.id, step).await?),
                None => None,
            }
        };
        Ok(unused.map_or(Verdict::Wrong, |unused| if unused { Verdict::Right(()) } else { Verdict::Spent }))
    }
}
