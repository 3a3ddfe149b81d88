//! Running a write once per `Idempotency-Key`.

use std::time::Duration;

use chrono::TimeDelta;
use serde::{Deserialize, Serialize};

use super::RequestService;
use crate::{
    domain::{
        error::{Code, Error, Result},
        secret::Digest,
        sessions::{caller::Holder, refresh::RETRY_WINDOW},
    },
    store::ephemeral::Key,
};

/// A claim whose owner died lapses after this. A living owner renews it.
const CLAIM: TimeDelta = TimeDelta::seconds(5);
const RENEWAL: Duration = Duration::from_secs(1);
const POLL: Duration = Duration::from_millis(25);
const MOST_POLLS: usize = 800;
/// A record tells a right body from a wrong one, so it must not serve for guessing a password.
const MOST_MISMATCHES: u64 = 5;

pub struct Repeatable<'a> {
    pub key: &'a str,
    pub route: String,
    pub body: &'a [u8],
    pub caller: Option<&'a Holder>,
}

/// A response, as it is sent again.
#[derive(Clone, Serialize, Deserialize)]
pub struct Recorded {
    pub status: u16,
    pub headers: Vec<(String, String)>,
    pub body: String,
}

#[derive(Serialize, Deserialize)]
struct Record {
    request: Digest,
    /// `None` while the first request runs.
    response: Option<Recorded>,
}

impl RequestService {
    fn record_of(&self, request: &Repeatable<'_>) -> (Digest, Digest) {
        let (tenant, user, session) = request.caller.map_or_else(Default::default, |holder| {
            (
                holder.tenant.as_ref().map(ToString::to_string).unwrap_or_default(),
                holder.user.to_string(),
                holder.sid.to_string(),
            )
        });
        let id = self
            .stores
            .keyring
            .mac("idempotency record", &[&tenant, &user, &request.route, request.key].map(str::as_bytes));
        (id, self.stores.keyring.mac("idempotent request", &[session.as_bytes(), request.body]))
    }

    /// The response on record for exactly this request, if any.
    pub(crate) async fn recorded_response(&self, request: &Repeatable<'_>) -> Result<Option<Recorded>> {
        let (id, fingerprint) = self.record_of(request);
        let record: Option<Record> = self.stores.ephemeral.get(Key::new("idempotency", id)).await?;
        Ok(record.filter(|record| record.request == fingerprint).and_then(|record| record.response))
    }

    /// `write` gives its response, and whether that is final. One that is not leaves the key free for a retry.
    pub(crate) async fn once(
        &self,
        request: &Repeatable<'_>,
        write: impl Future<Output = (Recorded, bool)>,
    ) -> Result<Recorded> {
        let (store, (id, fingerprint)) = (&self.stores.ephemeral, self.record_of(request));
        let (key, claim) = (Key::new("idempotency", id), Record { request: fingerprint, response: None });
        for _ in 0..MOST_POLLS {
            if store.put_if_absent(key, &claim, CLAIM).await? {
                return Ok(self.run_claimed(key, claim, write).await);
            }
            match store.get::<Record>(key).await? {
                Some(record) if record.request != fingerprint => {
                    if store.count(Key::new("idempotency-mismatch", id), RETRY_WINDOW).await?.hits >= MOST_MISMATCHES {
                        store.put(key, &Record { request: id, response: None }, RETRY_WINDOW).await?;
                    }
                    return Err(Error::new(
                        Code::IdempotencyKeyReused,
                        "This Idempotency-Key was used for another request.",
                    ));
                }
                Some(Record { response: Some(response), .. }) => return Ok(response),
                _ => tokio::time::sleep(POLL).await,
            }
        }
        Err(Error::unavailable("The first request with this Idempotency-Key is still running."))
    }

    async fn run_claimed(&self, key: Key, claim: Record, write: impl Future<Output = (Recorded, bool)>) -> Recorded {
        let store = &self.stores.ephemeral;
        let keep_claim = async {
            loop {
                tokio::time::sleep(RENEWAL).await;
                store.put(key, &claim, CLAIM).await.ok();
            }
        };
        let (response, is_final) = tokio::select! {
            outcome = write => outcome,
            never = keep_claim => never,
        };
        let settled = match is_final {
            true => store.put(key, &Record { response: Some(response.clone()), ..claim }, RETRY_WINDOW).await,
            false => store.take::<Record>(key).await.map(drop),
        };
        // The write has happened, so its caller must hear of it whatever becomes of the record.
        if let Err(error) = settled {
            tracing::warn!(%error, "an idempotency record was not saved");
        }
        response
    }
}
