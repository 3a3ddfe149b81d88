//! What the operator does to signing keys by hand.

use chrono::TimeDelta;

use super::{
    Chain, KeyStore, RELOAD, TokenMinter,
    keys::{Keys, Source},
};
use crate::{
    actors::supervision::Handle,
    domain::{
        clock::Time,
        error::{Code, Error, Result},
        events::audit::{Action, AuditEntry, Party},
        keys::key_schedule::SigningAlgorithm,
        requests::context::RequestContext,
        text,
    },
    providers::signing::SigningKey,
    store::{journal, signing_keys},
};

pub struct KeyView {
    pub kid: String,
    pub algorithm: SigningAlgorithm,
    /// `access` or `id`: the tokens that it signs.
    pub signs: &'static str,
    /// `next`, `signing` or `retiring`.
    pub state: &'static str,
    pub signs_from: Time,
    /// `generated`, `imported` or `settings`.
    pub source: &'static str,
}

/// The published keys.
pub struct ListKeys;

/// Gives each chain a new key, which signs after the lead. Replies `false` if the settings own the access tokens' key.
pub struct RotateKeys(pub Option<TimeDelta>);

pub struct ImportKey(pub SigningKey, pub Option<TimeDelta>);

/// For a key that has leaked: its tokens stop working.
pub struct RemoveKey(pub String);

fn is_from_settings(keys: &Keys) -> bool {
    keys.keys.last().is_some_and(|(stored, _)| stored.imported && !stored.by_command)
}

fn ensure_added(is_added: bool) -> Result<()> {
    is_added.then_some(()).ok_or_else(|| Error::new(Code::Conflict, "Another key was added just now. Try again."))
}

impl KeyStore {
    /// Never so short that one node could sign with a key that another does not publish yet.
    fn lead(&self, asked: Option<TimeDelta>) -> TimeDelta {
        asked.unwrap_or(self.policy.key_lead).max(RELOAD + TimeDelta::seconds(1))
    }
}

impl Handle<ListKeys> for TokenMinter {
    type Reply = Vec<KeyView>;

    async fn handle(&self, _: ListKeys) -> Result<Vec<KeyView>> {
        let (mut views, now) = (Vec::new(), self.store().stores.clock.now());
        for (store, _) in &*self.chains {
            let keys = store.load().await?;
            for (index, (stored, key)) in keys.keys.iter().enumerate().skip(keys.first_published(now)) {
                views.push(KeyView {
                    kid: stored.kid.clone(),
                    algorithm: key.algorithm(),
                    signs: if store.chain == Chain::Access { "access" } else { "id" },
                    state: match index.cmp(&keys.signing_index(now)) {
                        std::cmp::Ordering::Less => "retiring",
                        std::cmp::Ordering::Equal => "signing",
                        std::cmp::Ordering::Greater => "next",
                    },
                    signs_from: stored.signs_from,
                    source: match (stored.imported, stored.by_command) {
                        (false, _) => "generated",
                        (true, true) => "imported",
                        (true, false) => "settings",
                    },
                });
            }
        }
        Ok(views)
    }
}

impl Handle<RotateKeys> for TokenMinter {
    type Reply = bool;

    async fn handle(&self, RotateKeys(lead): RotateKeys) -> Result<bool> {
        let mut all_rotated = true;
        for (store, _) in &*self.chains {
            let keys = store.load().await?;
            let algorithm = match keys.keys.last() {
                _ if is_from_settings(&keys) => {
                    all_rotated = false;
                    continue;
                }
                Some((stored, newest)) if !stored.imported => newest.algorithm(),
                _ if store.chain == Chain::Access => store.policy.algorithm,
                _ => continue,
            };
            ensure_added(store.generate(&keys, algorithm, store.lead(lead)).await?)?;
        }
        Ok(all_rotated)
    }
}

impl Handle<ImportKey> for TokenMinter {
    type Reply = ();

    async fn handle(&self, ImportKey(key, lead): ImportKey) -> Result<()> {
        let (store, conflict) = (self.store(), |detail: &str| Err(Error::new(Code::Conflict, detail)));
        let keys = store.load().await?;
        if is_from_settings(&keys) {
            return conflict("The key comes from tokens.signing_key in the settings. Change it there.");
        }
        if keys.keys.last().is_some_and(|(_, newest)| newest.public_jwk == key.public_jwk) {
            return Ok(());
        }
        for (other, _) in &*self.chains {
            if other
                .load()
                .await?
                .keys
                .iter()
                .any(|(_, known)| known.kid == key.kid && known.public_jwk != key.public_jwk)
            {
                return conflict("Another key has this kid, and services would take one for the other.");
            }
        }
        ensure_added(store.add(&keys, &key, Source::Command, store.lead(lead)).await?)
    }
}

impl Handle<RemoveKey> for TokenMinter {
    type Reply = ();

    async fn handle(&self, RemoveKey(kid): RemoveKey) -> Result<()> {
        let now = self.store().stores.clock.now();
        for (store, _) in &*self.chains {
            let keys = store.load().await?;
            if !keys.keys.iter().any(|(stored, _)| stored.kid == kid) {
                continue;
            }
            if keys.signing(now)?.kid == kid {
                let remedy = match is_from_settings(&keys) {
                    true => "Start with another tokens.signing_key and a short tokens.key_lead first.",
                    false => "Run `keys rotate --after 0s` first, and wait 6 seconds.",
                };
                return Err(Error::new(Code::Conflict, format!("This key signs now. {remedy}")));
            }
            // Otherwise the gap could bring a retired key back.
            store.forget_retired(&keys, now).await?;
            let mut tx = store.stores.db.begin().await?;
            signing_keys::remove(&mut tx, store.chain.name(), &kid).await?;
            let entry =
                AuditEntry::new(Action::RemoveSigningKey, &RequestContext::operator(), Party::System, Party::System);
            journal::audit(&mut tx, &entry.because(&kid), now).await?;
            return tx.commit().await;
        }
        Err(Error::new(Code::NotFound, format!("There is no key {}.", text::quote(&kid))))
    }
}
