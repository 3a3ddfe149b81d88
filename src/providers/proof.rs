//! Evidence that somebody has just proved who they are. Only providers can make it.

use serde::{Deserialize, Serialize};

use crate::domain::{
    accounts::{identity::ExternalIdentity, password::PasswordTerms},
    assurance::Acr,
    clock::Time,
    error::Result,
    federation::connection::ProviderSession,
    identifier::{Channel, Identifier},
    ids::{ConnectionId, CredentialId, TenantId, UserId},
    keys::keyring::Keyring,
};

#[derive(Debug)]
pub struct Proof(ProofDetails);

#[derive(Debug, Serialize, Deserialize)]
pub struct ProofDetails {
    pub by: ProofMethod,
    pub at: Time,
}

#[derive(Debug, Serialize, Deserialize)]
pub enum ProofMethod {
    Password(PasswordRecord),
    Provider(Box<VerifiedAssertion>),
    /// A code sent to this identifier came back.
    Code(Identifier),
    Custom {
        identifier: Identifier,
        channel: Option<Channel>,
    },
    Passkey {
        user: UserId,
        credential: CredentialId,
        confined_to: Option<TenantId>,
    },
}

/// Whose password a hash is.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct PasswordRecord {
    pub user: UserId,
    pub credential: CredentialId,
    pub terms: PasswordTerms,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct VerifiedAssertion {
    pub connection: ConnectionId,
    pub identity: ExternalIdentity,
    pub session_not_after: Option<Time>,
    pub acr: Acr,
    /// Set where the provider's own sign-in, and not its answer to us, is what `auth_time` must describe.
    pub authenticated_at: Option<Time>,
    pub session: Option<ProviderSession>,
}

/// A proof put aside between two requests. Encryption keeps it as hard to forge as the proof itself.
#[derive(Serialize, Deserialize)]
pub struct SealedProof(String);

impl Proof {
    pub(super) fn new(by: ProofMethod, at: Time) -> Self {
        Self(ProofDetails { by, at })
    }

    pub fn assertion(&self) -> Option<&VerifiedAssertion> {
        match &self.0.by {
            ProofMethod::Provider(assertion) => Some(assertion),
            _ => None,
        }
    }

    pub fn into_details(self) -> ProofDetails {
        self.0
    }

    pub fn seal(self, keyring: &Keyring) -> Result<SealedProof> {
        Ok(SealedProof(hex::encode(keyring.seal("proof", &self.0)?)))
    }
}

impl SealedProof {
    pub fn open(self, keyring: &Keyring) -> Result<Proof> {
        keyring.open("proof", &hex::decode(self.0).unwrap_or_default()).map(Proof)
    }
}
