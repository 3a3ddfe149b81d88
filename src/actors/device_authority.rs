//! Owns the CA that certifies devices, and its revocation list.

use std::{cell::RefCell, collections::HashMap, sync::Arc};

use chrono::TimeDelta;
use tokio::sync::{Mutex, OnceCell};

use super::supervision::{Actor, Handle, off_thread};
pub use crate::store::device_certificates::{Selection, revoke, revoke_in_tenant};
use crate::{
    domain::{
        clock::Time,
        error::{Error, Result},
        sessions::device::DevicePolicy,
    },
    providers::{
        device_ca::{CaKey, Subject},
        pkcs11::Hsm,
    },
    store::{
        Stores, Tx, device_certificates,
        device_certificates::{Issued, StoredAuthority},
    },
};

const SEALING_PURPOSE: &str = "device CA key";
/// An expired certificate stays on the list this long, for a verifier whose clock lags.
const LISTED_AFTER_END: TimeDelta = TimeDelta::days(7);

pub struct DeviceAuthority {
    stores: Stores,
    policy: DevicePolicy,
    service: Option<Arc<Hsm>>,
    /// The one that issues, and then the one under the master key if a key service has taken over from it.
    authorities: OnceCell<Vec<Authority>>,
    /// Anybody may ask for the list, so it is signed again only when it has changed or aged.
    lists: RefCell<HashMap<[u8; 32], SignedList>>,
    listing: Mutex<()>,
}

struct Authority {
    key: Arc<CaKey>,
    certificate: String,
}

struct SignedList {
    version: Option<i64>,
    signed_at: Time,
    pem: String,
}

/// Signs a certificate, which must not leave before it is recorded.
pub struct Certify(pub Subject);

pub struct Unrecorded {
    pem: String,
    issued: Issued,
}

/// Each is PEM, with one block for each CA.
pub struct Certificates;
pub struct RevocationLists;

impl Unrecorded {
    /// In the caller's transaction. Gives the certificate.
    pub async fn record(self, tx: &mut Tx) -> Result<String> {
        device_certificates::add(tx, &self.issued).await.map(|_| self.pem)
    }
}

pub async fn purge(tx: &mut Tx, now: Time) -> Result<u64> {
    device_certificates::purge(tx, now - LISTED_AFTER_END).await
}

impl Actor for DeviceAuthority {
    const NAME: &'static str = "DeviceAuthority";
    const CAPACITY: usize = 256;
    type Seed = (Stores, DevicePolicy, Option<Arc<Hsm>>);

    fn new((stores, policy, service): Self::Seed) -> Self {
        Self {
            stores,
            policy,
            service,
            authorities: OnceCell::new(),
            lists: RefCell::default(),
            listing: Mutex::new(()),
        }
    }
}

impl DeviceAuthority {
    /// Alone, so that nodes which start together make one key.
    async fn load(&self) -> Result<Vec<Authority>> {
        let (keyring, now) = (&self.stores.keyring, self.stores.clock.now());
        let mut tx = self.stores.db.begin_alone().await?;
        let stored = device_certificates::authorities(&mut tx).await?;
        let mut keys = Vec::new();
        if let Some(service) = self.service.clone() {
            keys.push((off_thread(move || CaKey::in_service(service)).await?, None));
        }
        match stored.iter().find_map(|authority| authority.sealed_key.as_ref()) {
            Some(sealed) => keys.push((CaKey::kept(&keyring.open_bytes(SEALING_PURPOSE, sealed)?)?, None)),
            None if keys.is_empty() => {
                let pkcs8 = CaKey::generate()?;
                keys.push((CaKey::kept(&pkcs8)?, Some(keyring.seal_bytes(SEALING_PURPOSE, &pkcs8)?)));
            }
            None => {}
        }
        let mut authorities = Vec::new();
        for (key, sealed_key) in keys {
            let (id, key) = (key.id(), Arc::new(key));
            let certificate = match stored.iter().find(|authority| authority.id == id) {
                Some(known) => known.certificate.clone(),
                None => {
                    let signer = key.clone();
                    let new = StoredAuthority {
                        id,
                        sealed_key,
                        certificate: off_thread(move || signer.own_certificate(now)).await?,
                    };
                    device_certificates::add_authority(&mut tx, &new).await.map(|_| new.certificate)?
                }
            };
            authorities.push(Authority { key, certificate });
        }
        tx.commit().await.map(|()| authorities)
    }

    async fn authorities(&self) -> Result<(&Authority, &[Authority])> {
        let all = self.authorities.get_or_try_init(|| self.load()).await?;
        all.split_first().ok_or_else(|| Error::internal("there is no CA"))
    }

    /// An earlier CA stays for as long as any of its certificates does.
    async fn published(&self) -> Result<Vec<&Authority>> {
        let (issuing, earlier) = self.authorities().await?;
        let (mut published, now) = (vec![issuing], self.stores.clock.now());
        for authority in earlier {
            if device_certificates::has_unexpired(&mut self.stores.db.reader(), authority.key.id(), now).await? {
                published.push(authority);
            }
        }
        Ok(published)
    }

    async fn list_of(&self, authority: &Authority) -> Result<String> {
        let (key, now, lifetime) =
            (authority.key.clone(), self.stores.clock.now(), self.policy.revocation_list_lifetime);
        let (id, version) =
            (key.id().0, device_certificates::list_version(&mut self.stores.db.reader(), key.id()).await?);
        let is_current = |list: &&SignedList| list.version == version && now - list.signed_at < lifetime / 100;
        let current = || self.lists.borrow().get(&id).filter(is_current).map(|list| list.pem.clone());
        if let Some(pem) = current() {
            return Ok(pem);
        }
        let _turn = self.listing.lock().await;
        if let Some(pem) = current() {
            return Ok(pem);
        }
        let revoked = device_certificates::revoked(&mut self.stores.db.reader(), key.id()).await?;
        let sign =
            move || Ok(SignedList { pem: key.revocation_list(&revoked, lifetime, now)?, version, signed_at: now });
        let list = off_thread(sign).await?;
        let pem = list.pem.clone();
        self.lists.borrow_mut().insert(id, list);
        Ok(pem)
    }
}

impl Handle<Certify> for DeviceAuthority {
    type Reply = Unrecorded;

    async fn handle(&self, Certify(subject): Certify) -> Result<Unrecorded> {
        let (key, now) = (self.authorities().await?.0.key.clone(), self.stores.clock.now());
        off_thread(move || {
            let pem = key.certify(&subject, now)?;
            let Subject { serial, device, tenant, expires_at, .. } = subject;
            Ok(Unrecorded { pem, issued: Issued { serial, authority: key.id(), device, tenant, expires_at } })
        })
        .await
    }
}

impl Handle<Certificates> for DeviceAuthority {
    type Reply = String;

    async fn handle(&self, _: Certificates) -> Result<String> {
        Ok(self.published().await?.iter().map(|authority| authority.certificate.as_str()).collect())
    }
}

impl Handle<RevocationLists> for DeviceAuthority {
    type Reply = String;

    async fn handle(&self, _: RevocationLists) -> Result<String> {
        let mut lists = String::new();
        for authority in self.published().await? {
            lists += &self.list_of(authority).await?;
        }
        Ok(lists)
    }
}
