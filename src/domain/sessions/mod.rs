//! For how long: sessions, tokens, API keys and devices.

pub mod access_token;
pub mod caller;
pub mod client_key;
pub mod device;
pub mod refresh;
pub mod scope;
pub mod session;
