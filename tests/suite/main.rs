//! The integration tests, in one binary, with a folder for each subject.
//!
//! With `TEST_DATABASE_URL` and `TEST_REDIS_URL` they run on PostgreSQL and Redis.

#![allow(clippy::unwrap_used, clippy::expect_used, clippy::panic)]

mod access;
mod accounts;
mod applications;
mod authentication;
mod directory;
mod endings;
mod events;
mod federation;
mod fuzz_inputs;
mod histories;
mod imports;
mod keys;
mod pages;
mod process;
mod released;
mod requests;
mod rights;
mod routes;
mod sessions;
mod settings;
mod support;
mod tenants;
mod transfer;
