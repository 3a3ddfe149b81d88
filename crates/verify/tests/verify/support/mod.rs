pub mod authority;
pub mod broker;
pub mod service;
pub mod signer;

use std::{
    sync::{
        Arc,
        atomic::{AtomicI64, Ordering},
    },
    time::{Duration, SystemTime, UNIX_EPOCH},
};

use serde_json::Value;
use vestibule_verify::{Claims, Refusal};

pub const AUDIENCE: &str = "https://pay.example";
pub const START: i64 = 1_800_000_000;
pub const HOUR: i64 = 3600;

#[derive(Clone, Default)]
pub struct TestClock(Arc<AtomicI64>);

impl TestClock {
    pub fn now(&self) -> i64 {
        START + self.0.load(Ordering::SeqCst)
    }

    pub fn advance(&self, seconds: i64) {
        self.0.fetch_add(seconds, Ordering::SeqCst);
    }
}

pub fn time_at(seconds: i64) -> SystemTime {
    UNIX_EPOCH + Duration::from_secs(seconds.try_into().unwrap())
}

pub fn fixture(name: &str) -> String {
    std::fs::read_to_string(format!("{}/tests/fixtures/{name}", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

/// A null removes the member.
pub fn changed(mut object: Value, changes: Value) -> Value {
    let members = object.as_object_mut().unwrap();
    members.extend(changes.as_object().unwrap().clone());
    members.retain(|_, value| !value.is_null());
    object
}

/// Naming the cause keeps a test from passing on some other check's refusal.
#[track_caller]
pub fn assert_refused(outcome: Result<Claims, Refusal>, status: u16, cause: &str) {
    let refusal = outcome.unwrap_err();
    assert!(refusal.status() == status && refusal.to_string().contains(cause), "{refusal:?} is not {status} {cause}");
}
