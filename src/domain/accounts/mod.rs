//! Who is this: users, identifiers and credentials, and attaching or ending any of them.

pub mod administration;
pub mod attachment;
pub mod credential;
pub mod factor;
pub mod identity;
pub mod password;
pub mod state;
pub mod user;
