//! A P-256 key in a key service that is reached by PKCS#11. These calls block.

use std::{
    path::PathBuf,
    sync::{Mutex, PoisonError},
};

use anyhow::{Context, Result, anyhow, bail};
use cryptoki::{
    context::{CInitializeArgs, CInitializeFlags, Pkcs11},
    error::{Error, RvError},
    mechanism::Mechanism,
    object::{Attribute, AttributeType, KeyType, ObjectClass, ObjectHandle},
    session::{Session, UserType},
};
use openssl::{bn::BigNum, ecdsa::EcdsaSig};

use crate::domain::secret::{Digest, Secret};

/// The curve's object identifier, as DER.
const P256: [u8; 10] = [0x06, 0x08, 0x2a, 0x86, 0x48, 0xce, 0x3d, 0x03, 0x01, 0x07];
const POINT_BYTES: usize = 65;

#[derive(Clone)]
pub struct Pkcs11Settings {
    pub module: PathBuf,
    /// The token's label.
    pub token: String,
    pub pin: Secret,
    pub key_label: String,
}

pub struct Hsm {
    settings: Pkcs11Settings,
    module: Pkcs11,
    /// Held for each use. A refused PIN is not tried again, since a few tries lock the token.
    pin_refused: Mutex<bool>,
}

impl Hsm {
    pub fn load(settings: Pkcs11Settings) -> Result<Self> {
        let module =
            Pkcs11::new(&settings.module).with_context(|| format!("cannot load {}", settings.module.display()))?;
        match module.initialize(CInitializeArgs::new(CInitializeFlags::OS_LOCKING_OK)) {
            Ok(()) | Err(Error::Pkcs11(RvError::CryptokiAlreadyInitialized, _)) => {}
            Err(error) => return Err(error).context("the module does not start"),
        }
        Ok(Self { settings, module, pin_refused: Mutex::new(false) })
    }

    /// A session for each use, so that none goes stale when the service restarts.
    fn in_session<T>(&self, work: impl FnOnce(&Session) -> Result<T>) -> Result<T> {
        let mut pin_refused = self.pin_refused.lock().unwrap_or_else(PoisonError::into_inner);
        if *pin_refused {
            bail!("the token refused the pin");
        }
        let is_ours =
            |slot: &_| self.module.get_token_info(*slot).is_ok_and(|info| info.label() == self.settings.token);
        let slot = self.module.get_slots_with_token()?.into_iter().find(is_ours);
        let session =
            self.module.open_rw_session(slot.ok_or_else(|| anyhow!("there is no token {:?}", self.settings.token))?)?;
        match session.login(UserType::User, Some(&self.settings.pin.expose().into())) {
            Ok(()) | Err(Error::Pkcs11(RvError::UserAlreadyLoggedIn, _)) => work(&session),
            Err(Error::Pkcs11(RvError::PinIncorrect | RvError::PinLocked | RvError::PinLenRange, _)) => {
                *pin_refused = true;
                bail!("the token refused the pin")
            }
            Err(error) => Err(error.into()),
        }
    }

    fn label(&self) -> Attribute {
        Attribute::Label(self.settings.key_label.clone().into_bytes())
    }

    fn find(&self, session: &Session, class: ObjectClass) -> Result<Option<ObjectHandle>> {
        match session.find_objects(&[Attribute::Class(class), self.label()])?[..] {
            [] => Ok(None),
            [only] => Ok(Some(only)),
            _ => bail!("several keys have the label {:?}", self.settings.key_label),
        }
    }

    /// Makes the key, which can never leave the token, if none has the label.
    pub(super) fn public_point(&self) -> Result<Vec<u8>> {
        self.in_session(|session| {
            let public =
                match (self.find(session, ObjectClass::PUBLIC_KEY)?, self.find(session, ObjectClass::PRIVATE_KEY)?) {
                    (Some(public), Some(_)) => public,
                    (None, None) => self.generate(session)?,
                    _ => bail!("only one half of a key pair has the label {:?}", self.settings.key_label),
                };
            match &session.get_attributes(public, &[AttributeType::EcParams, AttributeType::EcPoint])?[..] {
                // Most tokens wrap the point in an octet string.
                [Attribute::EcParams(curve), Attribute::EcPoint(point)]
                    if *curve == P256 && point.len() >= POINT_BYTES =>
                {
                    Ok(point[point.len() - POINT_BYTES..].to_vec())
                }
                _ => bail!("the key {:?} is not a P-256 key", self.settings.key_label),
            }
        })
    }

    fn generate(&self, session: &Session) -> Result<ObjectHandle> {
        let both = [Attribute::Token(true), Attribute::KeyType(KeyType::EC), self.label()];
        let public = [Attribute::EcParams(P256.to_vec()), Attribute::Verify(true)];
        let private = [
            Attribute::Private(true),
            Attribute::Sensitive(true),
            Attribute::Extractable(false),
            Attribute::Sign(true),
        ];
        let (public, private) = ([&both[..], &public].concat(), [&both[..], &private].concat());
        Ok(session.generate_key_pair(&Mechanism::EccKeyPairGen, &public, &private)?.0)
    }

    /// ECDSA with SHA-256, as DER.
    pub(super) fn sign(&self, message: &[u8]) -> Result<Vec<u8>> {
        let raw = self.in_session(|session| {
            let key = self.find(session, ObjectClass::PRIVATE_KEY)?.context("the key is gone")?;
            Ok(session.sign(&Mechanism::Ecdsa, key, &Digest::of(message).0)?)
        })?;
        let (r, s) = raw.split_at(raw.len() / 2);
        Ok(EcdsaSig::from_private_components(BigNum::from_slice(r)?, BigNum::from_slice(s)?)?.to_der()?)
    }
}
