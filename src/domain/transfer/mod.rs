//! What arrives in bulk: imported users, and what the settings declare.

pub mod import;
