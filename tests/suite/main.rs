//! The integration tests, in one binary, with a folder for each subject.
//!
//! With `TEST_DATABASE_URL` and `TEST_REDIS_URL` they run on PostgreSQL and Redis.

#![allow(clippy::unwrap_used, clippy::expect_used, clippy::panic)]

mod fuzz_inputs;
mod histories;
mod imports;
mod released;
mod routes;
mod settings;
mod support;
mod requests;
mod events;
mod keys;
mod rights;
mod tenants;
mod accounts;
mod access;
mod sessions;
mod authentication;
mod federation;
mod applications;
mod endings;
mod directory;
mod transfer;
mod pages;
mod process;
