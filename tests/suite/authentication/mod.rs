//! Passwords, codes, passkeys and factors.

mod codes;
mod factors;
mod passkeys;
mod password_reset;
mod passwords;
mod registration;
