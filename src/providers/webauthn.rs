//! Passkeys: the relying party's side of WebAuthn. The authenticator must always verify its user.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use url::Url;
use webauthn_rs::prelude::{
    AuthenticationResult, DiscoverableAuthentication, DiscoverableKey, Passkey, PasskeyAuthentication,
    PasskeyRegistration, PublicKeyCredential, RegisterPublicKeyCredential, Webauthn, WebauthnBuilder, WebauthnError,
};

use super::proof::{Proof, ProofMethod};
use crate::domain::{
    clock::Time,
    error::{Code, Error, Result},
    ids::{CredentialId, TenantId, UserId},
    public_url::PublicUrl,
    secret::{Secret, base64url},
};

#[derive(Clone, Default)]
pub struct WebauthnSettings {
    /// By default the issuer's host.
    pub rp_id: Option<String>,
    /// Besides the issuer's.
    pub origins: Vec<Url>,
}

/// `None` where the issuer has no domain name, which browsers require.
#[derive(Clone)]
pub struct Passkeys(Option<Arc<Webauthn>>);

/// What is kept between a ceremony's options and its answer.
#[derive(Serialize, Deserialize)]
pub enum Ceremony {
    Registration(PasskeyRegistration),
    PasskeyAssertion(PasskeyAuthentication),
    SignIn(DiscoverableAuthentication),
}

/// A passkey as it is stored.
pub struct KeyRecord {
    /// The authenticator's ID for it.
    pub subject: String,
    pub data: String,
}

/// A browser's answer to a sign-in with no username. Nothing in it is verified yet.
pub struct PasskeyAssertion {
    credential: PublicKeyCredential,
    pub challenge: Secret,
    pub subject: String,
}

fn refused(cause: WebauthnError) -> Error {
    Error::new(Code::InvalidCredentials, format!("The passkey was refused: {cause}."))
}

pub fn no_ceremony() -> Error {
    Error::new(Code::InvalidCredentials, "The passkey answers a challenge that is unknown, expired or already used.")
}

fn parse<T: serde::de::DeserializeOwned>(credential: &Value) -> Result<T> {
    T::deserialize(credential)
        .map_err(|_| Error::field("credential", "must be the JSON of the browser's PublicKeyCredential"))
}

fn record_of(passkey: &Passkey) -> KeyRecord {
    KeyRecord { subject: base64url(passkey.cred_id()), data: json!(passkey).to_string() }
}

fn stored(data: &str) -> Result<Passkey> {
    serde_json::from_str(data).map_err(Error::internal)
}

fn counted(mut passkey: Passkey, result: &AuthenticationResult) -> KeyRecord {
    passkey.update_credential(result);
    record_of(&passkey)
}

impl PasskeyAssertion {
    pub fn parse(credential: &Value) -> Result<Self> {
        let credential: PublicKeyCredential = parse(credential)?;
        let client_data: Value =
            serde_json::from_slice(credential.response.client_data_json.as_ref()).unwrap_or_default();
        let challenge = client_data["challenge"].as_str().ok_or_else(no_ceremony)?.into();
        Ok(Self { subject: base64url(credential.get_credential_id()), challenge, credential })
    }
}

impl Passkeys {
    pub fn new(settings: &WebauthnSettings, issuer: &PublicUrl, name: &str) -> Result<Self, &'static str> {
        const MISMATCH: &str = "must be the issuer's host, or a domain above it";
        let origin = Url::parse(issuer.origin()).map_err(|_| MISMATCH)?;
        let Some(rp_id) = settings.rp_id.as_deref().or(origin.domain()) else { return Ok(Self(None)) };

        let builder = WebauthnBuilder::new(rp_id, &origin).map_err(|_| MISMATCH)?.rp_name(name);
        let builder = settings.origins.iter().fold(builder, WebauthnBuilder::append_allowed_origin);
        Ok(Self(Some(Arc::new(builder.build().map_err(|_| MISMATCH)?))))
    }

    fn party(&self) -> Result<&Webauthn> {
        self.0.as_deref().ok_or_else(|| {
            Error::new(Code::Forbidden, "Passkeys need an issuer with a domain name, not an IP address.")
        })
    }

    pub fn begin_registration(&self, user: UserId, account: &str, existing: &[String]) -> Result<(Value, Ceremony)> {
        let excluded = existing.iter().map(|data| Ok(stored(data)?.cred_id().clone())).collect::<Result<_>>()?;
        let (options, state) = self
            .party()?
            .start_passkey_registration(user.0, account, account, Some(excluded))
            .map_err(Error::internal)?;
        let mut options = json!(options.public_key);
        // Only a key that the authenticator keeps can sign in with no username.
        options["authenticatorSelection"]["residentKey"] = json!("preferred");
        Ok((options, Ceremony::Registration(state)))
    }

    pub fn begin_assertion(&self, data: &str) -> Result<(Value, Ceremony)> {
        let (options, state) = self.party()?.start_passkey_authentication(&[stored(data)?]).map_err(Error::internal)?;
        Ok((json!(options.public_key), Ceremony::PasskeyAssertion(state)))
    }

    pub fn begin_sign_in(&self) -> Result<(Value, Ceremony)> {
        let (options, state) = self.party()?.start_discoverable_authentication().map_err(Error::internal)?;
        Ok((json!(options.public_key), Ceremony::SignIn(state)))
    }

    /// `data` is the stored key, which a registration does not have yet.
    pub fn finish(&self, ceremony: &Ceremony, credential: &Value, data: Option<&str>) -> Result<KeyRecord> {
        match (ceremony, data) {
            (Ceremony::Registration(state), None) => {
                let credential: RegisterPublicKeyCredential = parse(credential)?;
                Ok(record_of(&self.party()?.finish_passkey_registration(&credential, state).map_err(refused)?))
            }
            (Ceremony::PasskeyAssertion(state), Some(data)) => {
                let result =
                    self.party()?.finish_passkey_authentication(&parse(credential)?, state).map_err(refused)?;
                Ok(counted(stored(data)?, &result))
            }
            _ => Err(no_ceremony()),
        }
    }

    pub fn finish_sign_in(
        &self,
        ceremony: Ceremony,
        assertion: &PasskeyAssertion,
        data: &str,
        (user, credential, confined_to): (UserId, CredentialId, Option<TenantId>),
        now: Time,
    ) -> Result<(Proof, KeyRecord)> {
        let (Ceremony::SignIn(state), passkey) = (ceremony, stored(data)?) else { return Err(no_ceremony()) };
        if assertion.credential.get_user_unique_id().is_some_and(|handle| handle != user.0.as_bytes()) {
            return Err(Error::new(Code::InvalidCredentials, "The passkey names another user than its owner."));
        }
        let key = DiscoverableKey::from(&passkey);
        let result =
            self.party()?.finish_discoverable_authentication_v2(&assertion.credential, state, &key).map_err(refused)?;
        Ok((Proof::new(ProofMethod::Passkey { user, credential, confined_to }, now), counted(passkey, &result)))
    }
}
