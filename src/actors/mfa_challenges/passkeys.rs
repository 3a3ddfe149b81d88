//! WebAuthn ceremonies. Each one's state is taken at its first answer.

use serde_json::Value;

use super::MfaChallenges;
use crate::{
    actors::supervision::Handle,
    domain::{
        accounts::factor::Factor,
        error::{Code, Error, Result},
        secret::{Digest, Secret},
    },
    providers::{
        proof::Proof,
        webauthn::{Ceremony, KeyRecord, PasskeyAssertion, no_ceremony},
    },
    store::{credentials, ephemeral::Key},
};

const CEREMONIES: &str = "webauthn";

/// Gives the options for a factor: to create it if it is new, else to use it.
pub struct BeginCeremony {
    pub slot: Digest,
    pub factor: Factor,
    pub account: String,
}

pub struct BeginPasskeySignIn;
pub struct FinishPasskeySignIn(pub Value);

impl Handle<BeginCeremony> for MfaChallenges {
    type Reply = Value;

    async fn handle(&self, BeginCeremony { slot, factor, account }: BeginCeremony) -> Result<Value> {
        let keys = credentials::passkeys(&mut self.stores.db.reader(), factor.user_id).await?;
        let (options, ceremony) = match keys.iter().find(|key| key.id.0 == factor.id.0) {
            Some(key) => self.passkeys.begin_assertion(&key.data)?,
            None => {
                let existing: Vec<String> = keys.into_iter().map(|key| key.data).collect();
                self.passkeys.begin_registration(factor.user_id, &account, &existing)?
            }
        };
        self.stores.ephemeral.put(Key::new(CEREMONIES, slot), &ceremony, self.policy.lifetime).await.map(|()| options)
    }
}

impl Handle<BeginPasskeySignIn> for MfaChallenges {
    type Reply = Value;

    async fn handle(&self, _: BeginPasskeySignIn) -> Result<Value> {
        let (options, ceremony) = self.passkeys.begin_sign_in()?;
        let challenge =
            Secret::from(options["challenge"].as_str().ok_or_else(|| Error::internal("options without a challenge"))?);
        self.stores
            .ephemeral
            .put(Key::new(CEREMONIES, challenge.digest()), &ceremony, self.policy.lifetime)
            .await
            .map(|()| options)
    }
}

impl Handle<FinishPasskeySignIn> for MfaChallenges {
    type Reply = Proof;

    async fn handle(&self, FinishPasskeySignIn(credential): FinishPasskeySignIn) -> Result<Proof> {
        let assertion = PasskeyAssertion::parse(&credential)?;
        let ceremony = self.take_ceremony(assertion.challenge.digest()).await?;
        let key = credentials::passkey_named(&mut self.stores.db.reader(), &assertion.subject).await?;
        let key = key.ok_or_else(|| Error::new(Code::InvalidCredentials, "This passkey is not registered here."))?;
        let finished = self.passkeys.finish_sign_in(
            ceremony,
            &assertion,
            &key.data,
            (key.user_id, key.id, key.confined_to),
            self.stores.clock.now(),
        );
        let (proof, record) = finished.map_err(|error| error.about(key.user_id))?;
        let mut tx = self.stores.db.begin().await?;
        credentials::update_passkey(&mut tx, key.id, &record.data).await?;
        tx.commit().await.map(|()| proof)
    }
}

impl MfaChallenges {
    async fn take_ceremony(&self, slot: Digest) -> Result<Ceremony> {
        self.stores.ephemeral.take(Key::new(CEREMONIES, slot)).await?.ok_or_else(no_ceremony)
    }

    /// A signature cannot be guessed, so no lock applies: guessing at codes must not shut out the passkey.
    pub(super) async fn check_passkey(&self, slot: Digest, factor: &Factor, credential: &Value) -> Result<KeyRecord> {
        let ceremony = self.take_ceremony(slot).await?;
        let keys = credentials::passkeys(&mut self.stores.db.reader(), factor.user_id).await?;
        self.passkeys.finish(
            &ceremony,
            credential,
            keys.iter().find(|key| key.id.0 == factor.id.0).map(|key| &*key.data),
        )
    }
}
