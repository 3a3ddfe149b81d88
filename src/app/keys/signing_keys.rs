//! Our signing keys: publishing them, and the operator's commands.

use chrono::TimeDelta;
use serde_json::Value;

use super::KeyService;
use crate::{
    actors::token_minter::{ImportKey, KeyView, ListKeys, PublishedKeys, RemoveKey, RotateKeys},
    domain::{
        error::{Error, Result},
        secret::Secret,
    },
    providers::signing::SigningKey,
};

impl KeyService {
    pub async fn published_keys(&self) -> Result<Vec<Value>> {
        self.minter.ask(PublishedKeys).await
    }

    pub async fn signing_keys(&self) -> Result<Vec<KeyView>> {
        self.minter.ask(ListKeys).await
    }

    /// The new keys sign after `lead`, by default `tokens.key_lead`. Gives `false` if the access tokens' key comes from
    /// the settings, and so stays.
    pub async fn rotate_signing_keys(&self, lead: Option<TimeDelta>) -> Result<bool> {
        self.minter.ask(RotateKeys(lead)).await
    }

    /// A private key for access tokens, as PEM or JWK.
    pub async fn import_signing_key(&self, text: &Secret, lead: Option<TimeDelta>) -> Result<()> {
        let key = SigningKey::import(text).map_err(|cause| Error::field("key", cause))?;
        self.minter.ask(ImportKey(key, lead)).await
    }

    pub async fn remove_signing_key(&self, kid: &str) -> Result<()> {
        self.minter.ask(RemoveKey(kid.trim().to_owned())).await
    }
}
