//! Remembers DPoP proofs for as long as they could be replayed.

use std::{
    cmp::Reverse,
    collections::{BinaryHeap, HashSet},
};

use aws_lc_rs::digest::{SHA256, digest};

use crate::Refusal;

/// Half a SHA-256, so that an entry's size does not depend on the caller's `jti`.
type Fingerprint = [u8; 16];

pub struct SeenProofs {
    capacity: usize,
    seen: HashSet<Fingerprint>,
    by_expiry: BinaryHeap<Reverse<(i64, Fingerprint)>>,
    /// A proof that expires by then may have been forgotten, whatever the clock says now.
    forgotten_until: i64,
}

impl SeenProofs {
    pub fn new(capacity: usize) -> Self {
        Self { capacity, seen: HashSet::new(), by_expiry: BinaryHeap::new(), forgotten_until: i64::MIN }
    }

    pub fn spend(&mut self, id: &str, expires: i64, now: i64) -> Result<(), Refusal> {
        self.forget_expired(now);
        let mut fingerprint = Fingerprint::default();
        fingerprint.copy_from_slice(&digest(&SHA256, id.as_bytes()).as_ref()[..size_of::<Fingerprint>()]);
        if expires <= self.forgotten_until || self.seen.contains(&fingerprint) {
            return Err(Refusal::InvalidProof("has been used before"));
        }
        // Making room would let the evicted proof be replayed.
        if self.seen.len() >= self.capacity {
            return Err(Refusal::Unavailable("This service has had too many DPoP proofs.".to_owned()));
        }
        self.seen.insert(fingerprint);
        self.by_expiry.push(Reverse((expires, fingerprint)));
        Ok(())
    }

    fn forget_expired(&mut self, now: i64) {
        while let Some(&Reverse((expires, fingerprint))) = self.by_expiry.peek()
            && expires <= now
        {
            self.by_expiry.pop();
            self.seen.remove(&fingerprint);
            self.forgotten_until = expires;
        }
    }
}
