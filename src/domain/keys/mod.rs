//! What we sign and encrypt with.

pub mod key_schedule;
pub mod keyring;
