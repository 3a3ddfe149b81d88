//! How they prove it to us: registration, passwords, codes, passkeys and second factors.

pub mod code;
pub mod lockout;
pub mod login_flow;
