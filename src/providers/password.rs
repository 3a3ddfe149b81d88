//! Argon2id. These calls block: only the `PasswordHasher` actor makes them.

use argon2::{
    Algorithm, Argon2, Params, Version,
    password_hash::{PasswordHasher, phc::PasswordHash},
};

use super::{
    proof::{Means, PasswordRecord, Proof},
    stored_hash::StoredHash,
};
use crate::domain::{
    clock::Time,
    error::{Error, Result},
    password::{Argon2Cost, Password},
    secret::Secret,
};

pub struct Verified {
    pub proof: Proof,
    /// A hash at today's cost, if the stored one has another.
    pub upgraded_hash: Option<Secret>,
}

pub fn parameters(cost: Argon2Cost) -> Result<Params, argon2::Error> {
    Params::new(cost.memory_kib, cost.iterations, cost.parallelism, None)
}

pub fn hash(password: &Password, cost: Argon2Cost) -> Result<Secret> {
    let argon2 = Argon2::new(Algorithm::Argon2id, Version::V0x13, parameters(cost).map_err(Error::internal)?);
    let hash: PasswordHash = argon2.hash_password(password.expose().as_bytes()).map_err(Error::internal)?;
    Ok(hash.to_string().into())
}

/// With nothing stored it does the same work, so that time does not tell who has an account.
pub fn verify(
    password: &Password,
    stored: Option<(PasswordRecord, Secret)>,
    cost: Argon2Cost,
    now: Time,
) -> Result<Option<Verified>> {
    let Some((record, stored_hash)) = stored else {
        return password.spellings().try_for_each(|_| hash(password, cost).map(drop)).map(|()| None);
    };
    let parsed = StoredHash::parse(stored_hash.expose())
        .map_err(|cause| Error::internal(format!("a stored password hash {cause}")))?;
    let mut outcomes =
        password.spellings().map(|spelling| parsed.matches(spelling).map(|is_match| is_match.then_some(spelling)));
    let Some(spelling) = outcomes.find_map(Result::transpose).transpose()? else { return Ok(None) };
    let current = format!("$argon2id$v=19$m={},t={},p={}$", cost.memory_kib, cost.iterations, cost.parallelism);
    let is_current = stored_hash.expose().starts_with(&current) && spelling == password.expose();
    let upgraded_hash = (!is_current).then(|| hash(password, cost)).transpose()?;
    Ok(Some(Verified { proof: Proof::new(Means::Password(record), now), upgraded_hash }))
}
