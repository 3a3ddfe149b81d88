//! `bare-hash PASSWORD COUNT` hashes with Keycloak's parameters, and prints the last hash.

use std::error::Error;

use argon2::{
    Algorithm, Argon2, Params, Version,
    password_hash::{PasswordHasher, phc::PasswordHash},
};

fn main() -> Result<(), Box<dyn Error>> {
    let [_, password, count] = &std::env::args().collect::<Vec<_>>()[..] else {
        return Err("usage: bare-hash PASSWORD COUNT".into());
    };
    let argon2 = Argon2::new(Algorithm::Argon2id, Version::V0x13, Params::new(7168, 5, 1, None)?);
    for remaining in (0..count.parse::<u32>()?).rev() {
        let hash: PasswordHash = std::hint::black_box(argon2.hash_password(password.as_bytes())?);
        if remaining == 0 {
            println!("{hash}");
        }
    }
    Ok(())
}
