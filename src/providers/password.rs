//! Argon2id. These calls block: only the `PasswordHasher` actor makes them.

use argon2::{Algorithm, Params, Version};

use super::{
    argon2_memory::Argon2Memory,
    proof::{PasswordRecord, Proof, ProofMethod},
    stored_hash::{StoredHash, argon2_text},
};
use crate::domain::{
    accounts::password::{Argon2Cost, Password},
    clock::Time,
    error::{Error, Result},
    secret::{Secret, random_bytes},
};

pub struct Verified {
    pub proof: Proof,
    /// A hash at today's cost, if the stored one has another.
    pub upgraded_hash: Option<Secret>,
}

pub fn parameters(cost: Argon2Cost) -> Result<Params, argon2::Error> {
    Params::new(cost.memory_kib, cost.iterations, cost.parallelism, None)
}

pub fn hash(password: &Password, cost: Argon2Cost, memory: &mut Argon2Memory) -> Result<Secret> {
    let (params, salt, mut key) = (parameters(cost).map_err(Error::internal)?, random_bytes::<16>(), [0; 32]);
    memory.derive((Algorithm::Argon2id, Version::V0x13, params), password.expose().as_bytes(), &salt, &mut key)?;
    Ok(argon2_text("id", 19, [cost.memory_kib, cost.iterations, cost.parallelism].map(u64::from), &salt, &key).into())
}

/// With nothing stored it does the same work, so that time does not tell who has an account.
pub fn verify(
    password: &Password,
    stored: Option<(PasswordRecord, Secret)>,
    cost: Argon2Cost,
    now: Time,
    memory: &mut Argon2Memory,
) -> Result<Option<Verified>> {
    let Some((record, stored_hash)) = stored else {
        return password.spellings().try_for_each(|_| hash(password, cost, memory).map(drop)).map(|()| None);
    };
    let parsed = StoredHash::parse(stored_hash.expose())
        .map_err(|cause| Error::internal(format!("a stored password hash {cause}")))?;
    let mut outcomes = password
        .spellings()
        .map(|spelling| parsed.matches(spelling, memory).map(|is_match| is_match.then_some(spelling)));
    let Some(spelling) = outcomes.find_map(Result::transpose).transpose()? else { return Ok(None) };
    let current = format!("$argon2id$v=19$m={},t={},p={}$", cost.memory_kib, cost.iterations, cost.parallelism);
    drop(outcomes);
    let is_current = stored_hash.expose().starts_with(&current) && spelling == password.expose();
    let upgraded_hash = (!is_current).then(|| hash(password, cost, memory)).transpose()?;
    Ok(Some(Verified { proof: Proof::new(ProofMethod::Password(record), now), upgraded_hash }))
}
