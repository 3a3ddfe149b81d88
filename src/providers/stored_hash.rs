//! Password hashes in every form that we can check: our own, and those that are imported. These calls block.

use argon2::{Algorithm, Params, PasswordHash, Version};
use base64::{Engine, engine::general_purpose::STANDARD_NO_PAD};
use openssl::{
    hash::MessageDigest,
    pkcs5,
    symm::{Cipher, encrypt},
};

use super::argon2_memory::Argon2Memory;
use crate::domain::{
    error::{Error, Result},
    secret::{Digest, from_base64url, same_bytes},
};

const UNKNOWN: &str = "is not an Argon2, bcrypt, PBKDF2 or scrypt hash in a known form";
const LONGEST: usize = 1000;
const KEY_BYTES: std::ops::RangeInclusive<usize> = 16..=128;
// Each of these takes a second or two of one core.
const MOST_MEMORY_KIB: u64 = 256 << 10;
const MOST_WORK_KIB: u64 = 1 << 20;
const MOST_BCRYPT_COST: u32 = 14;
const MOST_PBKDF2_ROUNDS: u64 = 6_000_000;

pub enum StoredHash {
    Argon2(Box<PasswordHash>, Params),
    /// Django can hash the password with SHA-256 first.
    Bcrypt {
        text: String,
        cost: u32,
        prehashed: bool,
    },
    Pbkdf2 {
        digest: MessageDigest,
        iterations: u32,
        salt: Vec<u8>,
        key: Vec<u8>,
    },
    /// With Firebase's signer key, `key` is that key encrypted under scrypt's output.
    Scrypt {
        n: u64,
        r: u32,
        p: u32,
        salt: Vec<u8>,
        key: Vec<u8>,
        signer_key: Option<Vec<u8>>,
    },
}

/// Standard or URL-safe, padded or not; passlib writes `.` for `+`.
pub fn any_base64(text: &str) -> Option<Vec<u8>> {
    from_base64url(&text.trim().trim_end_matches('=').replace(['+', '.'], "-").replace('/', "_"))
}

pub fn pbkdf2_text(digest: &str, iterations: u64, salt: &[u8], key: &[u8]) -> String {
    format!("$pbkdf2-{digest}$i={iterations}${}${}", STANDARD_NO_PAD.encode(salt), STANDARD_NO_PAD.encode(key))
}

pub fn argon2_text(kind: &str, version: u32, [memory, iterations, lanes]: [u64; 3], salt: &[u8], key: &[u8]) -> String {
    let (salt, key) = (STANDARD_NO_PAD.encode(salt), STANDARD_NO_PAD.encode(key));
    format!("$argon2{kind}$v={version}$m={memory},t={iterations},p={lanes}${salt}${key}")
}

/// `salt` ends with the project's separator.
pub fn firebase_text(mem_cost: u32, rounds: u32, [salt, signer_key, key]: [&[u8]; 3]) -> String {
    let [salt, signer_key, key] = [salt, signer_key, key].map(|bytes| STANDARD_NO_PAD.encode(bytes));
    format!("$firebase-scrypt${mem_cost}${rounds}${salt}${signer_key}${key}")
}

fn pbkdf2(digest: &str, iterations: &str, salt: Vec<u8>, key: Vec<u8>) -> Option<StoredHash> {
    let digest = match digest.trim_start_matches(['-', '_']) {
        "" | "sha1" => MessageDigest::sha1(),
        "sha256" => MessageDigest::sha256(),
        "sha512" => MessageDigest::sha512(),
        _ => return None,
    };
    let iterations = iterations.split(',').next()?.trim_start_matches("i=").parse().ok().filter(|count| *count > 0)?;
    Some(StoredHash::Pbkdf2 { digest, iterations, salt, key })
}

fn scrypt(n: u64, r: &str, p: &str, salt: Vec<u8>, key: Vec<u8>, signer_key: Option<Vec<u8>>) -> Option<StoredHash> {
    let (r, p): (u32, u32) = (r.parse().ok()?, p.parse().ok()?);
    let is_valid = n > 1 && n.is_power_of_two() && r > 0 && p > 0 && u64::from(n.ilog2()) < 16 * u64::from(r);
    is_valid.then_some(StoredHash::Scrypt { n, r, p, salt, key, signer_key })
}

impl StoredHash {
    pub fn parse(text: &str) -> Result<Self, &'static str> {
        let hash = Some(text)
            .filter(|text| text.len() <= LONGEST && !text.contains(char::is_control))
            .and_then(Self::read)
            .ok_or(UNKNOWN)?;
        match &hash {
            // A short one would let wrong passwords in.
            Self::Pbkdf2 { key, .. } | Self::Scrypt { key, .. } if !KEY_BYTES.contains(&key.len()) => {
                Err("must hold 16 to 128 bytes")
            }
            _ => Ok(hash),
        }
    }

    fn read(text: &str) -> Option<Self> {
        match text.split('$').collect::<Vec<_>>()[..] {
            ["" | "argon2", "argon2id" | "argon2i" | "argon2d", ..] => {
                let parsed = PasswordHash::new(text.strip_prefix("argon2").unwrap_or(text)).ok()?;
                let params =
                    Params::try_from(&parsed).ok().filter(|_| parsed.hash.is_some() && parsed.salt.is_some())?;
                matches!(parsed.version, None | Some(16 | 19)).then(|| Self::Argon2(Box::new(parsed), params))
            }
            ["", "2a" | "2b" | "2y", ..] | ["bcrypt" | "bcrypt_sha256", "", ..] => {
                let (scheme, _) = text.split_once("$2")?;
                let text = &text[scheme.len()..];
                let cost = text.parse::<bcrypt::HashParts>().ok()?.get_cost();
                (cost >= 4).then(|| Self::Bcrypt { text: text.to_owned(), cost, prehashed: scheme.contains("sha256") })
            }
            ["", "firebase-scrypt", mem_cost, rounds, salt, signer_key, key] => {
                let n = 1_u64.checked_shl(mem_cost.parse().ok()?)?;
                scrypt(n, rounds, "1", any_base64(salt)?, any_base64(key)?, Some(any_base64(signer_key)?))
            }
            // PHC and passlib.
            ["", name, iterations, salt, key] => {
                pbkdf2(name.strip_prefix("pbkdf2")?, iterations, any_base64(salt)?, any_base64(key)?)
            }
            // Django, whose salts are text.
            ["scrypt", n, salt, r, p, key] => scrypt(n.parse().ok()?, r, p, salt.into(), any_base64(key)?, None),
            [name, iterations, salt, key] => {
                pbkdf2(name.strip_prefix("pbkdf2")?, iterations, salt.into(), any_base64(key)?)
            }
            _ => None,
        }
    }

    /// For a hash from outside: anybody can make us check it, by naming its user.
    pub fn ensure_affordable(&self) -> Result<(), String> {
        let (memory, passes) = match self {
            Self::Argon2(_, params) => (u64::from(params.m_cost()), u64::from(params.t_cost())),
            Self::Scrypt { n, r, p, .. } => (n.saturating_mul(u64::from(*r)) / 8, 4 * u64::from(*p)),
            Self::Bcrypt { cost, .. } if *cost > MOST_BCRYPT_COST => {
                return Err(format!(
                    "would stall the server: its bcrypt cost is {cost}, and the most is {MOST_BCRYPT_COST}"
                ));
            }
            Self::Pbkdf2 { digest, iterations, key, .. } => {
                let rounds = u64::from(*iterations) * key.len().div_ceil(digest.size()) as u64;
                let refusal = || {
                    format!(
                        "would stall the server: it takes {rounds} PBKDF2 rounds, and the most is {MOST_PBKDF2_ROUNDS}"
                    )
                };
                return (rounds <= MOST_PBKDF2_ROUNDS).then_some(()).ok_or_else(refusal);
            }
            Self::Bcrypt { .. } => return Ok(()),
        };
        if memory <= MOST_MEMORY_KIB && memory.max(1).saturating_mul(passes) <= MOST_WORK_KIB {
            return Ok(());
        }
        Err(format!(
            "would stall the server: it takes {memory} KiB, {passes} times over, and the most is 256 MiB, and 1 GiB in all"
        ))
    }

    pub fn matches(&self, password: &str, memory: &mut Argon2Memory) -> Result<bool> {
        let password = password.as_bytes();
        match self {
            Self::Argon2(parsed, params) => {
                let (key, salt) = parsed
                    .hash
                    .as_ref()
                    .zip(parsed.salt.as_ref())
                    .ok_or_else(|| Error::internal("an Argon2 hash is incomplete"))?;
                let algorithm = Algorithm::new(parsed.algorithm.as_str()).map_err(Error::internal)?;
                let version = if parsed.version == Some(16) { Version::V0x10 } else { Version::V0x13 };
                let mut derived = vec![0; key.as_bytes().len()];
                memory.derive((algorithm, version, params.clone()), password, salt.as_ref(), &mut derived)?;
                Ok(same_bytes(&derived, key.as_bytes()))
            }
            Self::Bcrypt { text, prehashed: true, .. } => {
                bcrypt::verify(hex::encode(Digest::of(password).0), text).map_err(Error::internal)
            }
            Self::Bcrypt { text, .. } => bcrypt::verify(password, text).map_err(Error::internal),
            Self::Pbkdf2 { digest, iterations, salt, key } => {
                let mut derived = vec![0; key.len()];
                pkcs5::pbkdf2_hmac(password, salt, *iterations as usize, *digest, &mut derived)
                    .map_err(Error::internal)?;
                Ok(same_bytes(&derived, key))
            }
            Self::Scrypt { n, r, p, salt, key, signer_key } => {
                let mut derived = vec![0; if signer_key.is_some() { 32 } else { key.len() }];
                pkcs5::scrypt(password, salt, *n, (*r).into(), (*p).into(), MOST_MEMORY_KIB << 11, &mut derived)
                    .map_err(Error::internal)?;
                if let Some(signer_key) = signer_key {
                    derived = encrypt(Cipher::aes_256_ctr(), &derived, Some(&[0; 16]), signer_key)
                        .map_err(Error::internal)?;
                }
                Ok(same_bytes(&derived, key))
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    /// Of "pässword", made by Python's hashlib, bcrypt and argon2-cffi.
    const HASHES: [&str; 9] = [
        "$2b$04$1/qggX887v8aXuiy2N0mQOA4m9fjOCuWe.8Nqvnwy4TK23Rc/BigW",
        "bcrypt$$2a$04$lC9HZkDSoTvVa64WbuqjBexEtUYE7zkKsq.vkMC05UtnFQaiO8p1W",
        "bcrypt_sha256$$2b$04$GWv3OIVP6muSiZZQIdNXse1EWHnEIxOC94zcfckeLb.TaUKJc/oHC",
        "$argon2i$v=19$m=64,t=1,p=2$I0xWnYwZUfpV4vmL7jfpTA$WuJdi+4oTwLxZdDGwXjyd1mZHtndmRz2vi9/rALg1C0",
        "argon2$argon2id$v=19$m=64,t=1,p=1$Pyi6T3NwoooRtvPDUNZBdg$XBoIjMWtJT9dw1pibTB3BDrjKOVeQHEKEuqyK9936SU",
        "pbkdf2_sha256$50$seasalt$F2eoa5IJZIobk5KG3atRQPfxcYJD+qHunS2GcC42qFk=",
        "pbkdf2_sha1$50$seasalt$UwPLJ3MVrUlbRTyXydPZQY2LYtg=",
        "$pbkdf2-sha512$50$c2Vhc2FsdA$tUP4uH6xAZTdCIHX8.ksoHY9Zfu0E0pIyE7NpZ.dfAY",
        "scrypt$16$seasalt$8$2$hxvqC7R59DMMOBZKSdPpxu7FjshRlTA8EEpNU+hgNQ0=",
    ];

    #[test]
    fn each_form_takes_its_password_and_no_other() {
        let memory = &mut Argon2Memory::default();
        for text in HASHES {
            let hash = StoredHash::parse(text).unwrap();
            assert_eq!(
                (hash.matches("pässword", memory).unwrap(), hash.matches("password", memory).unwrap()),
                (true, false),
                "{text}"
            );
            assert_eq!(hash.ensure_affordable(), Ok(()));
        }
    }

    #[test]
    fn usual_costs_pass_and_stalling_ones_do_not() {
        let is_affordable = |text: String| StoredHash::parse(&text).unwrap().ensure_affordable().is_ok();
        let argon2 = |costs| is_affordable(argon2_text("id", 19, costs, &[1; 16], &[1; 32]));
        assert_eq!([[102_400, 2, 8], [262_145, 1, 1], [65_536, 17, 1]].map(argon2), [true, false, false]);
        let sha1 = |bytes| is_affordable(pbkdf2_text("sha1", 1_300_000, &[1; 16], &vec![1; bytes]));
        assert_eq!([64, 128].map(sha1), [true, false]);
        let firebase = |cost| is_affordable(firebase_text(cost, 8, [&[1; 16]; 3]));
        assert_eq!([14, 19, 63].map(firebase), [true, false, false]);
        let bcrypt = |cost| is_affordable(HASHES[0].replace("$04$", cost));
        assert_eq!(["$14$", "$15$", "$31$"].map(bcrypt), [true, false, false]);
        assert!(StoredHash::parse("pbkdf2_sha256$1$salt$").is_err());
    }

    proptest! {
        #![proptest_config(crate::seeded_cases())]

        #[test]
        fn a_damaged_hash_is_refused_or_can_be_checked(which in 0..HASHES.len(), at in 0..100_usize, patch in "[$=,é]?") {
            let mut text = HASHES[which].to_owned();
            let at = at % text.len();
            text.replace_range(at..=at, &patch);
            if let Ok(hash) = StoredHash::parse(&text) && hash.ensure_affordable().is_ok() {
                prop_assert!(!hash.matches("wrong", &mut Argon2Memory::default()).unwrap());
            }
        }
    }
}
