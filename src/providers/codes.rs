//! A code that was sent to a mailbox or a phone.

use serde::{Deserialize, Serialize};

use super::proof::{Proof, ProofMethod};
use crate::domain::{
    authentication::code,
    clock::Time,
    identifier::Identifier,
    secret::{Digest, Secret, random_bytes},
};

#[derive(Serialize, Deserialize)]
pub struct SentCode {
    /// Tells this code from a later one for the same target.
    pub id: Digest,
    to: Identifier,
    code: Secret,
}

impl SentCode {
    pub fn new(to: Identifier) -> (Self, Secret) {
        let code = code::six_digits();
        (Self { id: Digest(random_bytes()), to, code: code.clone() }, code)
    }

    pub fn prove(&self, typed: &Secret, now: Time) -> Option<Proof> {
        (code::as_issued(typed).digest() == self.code.digest())
            .then(|| Proof::new(ProofMethod::Code(self.to.clone()), now))
    }
}
