//! Reads the whole body, within limits of size and time.

use std::time::Duration;

use actix_web::{
    HttpMessage,
    body::BoxBody,
    dev::{Payload, ServiceRequest},
    http::header::ContentLength,
    middleware::Next,
    web::{Bytes, BytesMut},
};
use futures_util::StreamExt;

use super::{Outcome, refuse};
use crate::domain::error::{Code, Error, Result};

const LARGEST: usize = 1 << 20;
const SLOWEST: Duration = Duration::from_secs(10);
/// A client that is still sending would see a reset in place of our answer, so a little more is read and dropped.
const MOST_DISCARDED: usize = 16 << 20;
const LONGEST_DISCARD: Duration = Duration::from_millis(500);

pub async fn read_body(mut request: ServiceRequest, next: Next<BoxBody>) -> Outcome {
    let declared = request.get_header::<ContentLength>().map_or(0, |length| length.0);
    let mut payload = request.take_payload();
    let timed_out = |_| Err(Error::new(Code::RequestTimeout, "The body did not arrive within 10 seconds."));
    match tokio::time::timeout(SLOWEST, collect(&mut payload, declared)).await.unwrap_or_else(timed_out) {
        Ok(body) => {
            // For the extractors of a program that embeds the broker.
            request.set_payload(body.clone().into());
            request.extensions_mut().insert(body);
            next.call(request).await
        }
        Err(error) => {
            if error.code == Code::TooLarge && declared <= MOST_DISCARDED {
                tokio::time::timeout(LONGEST_DISCARD, discard(payload)).await.ok();
            }
            refuse(request, error)
        }
    }
}

async fn collect(payload: &mut Payload, declared: usize) -> Result<Bytes> {
    let mut body = BytesMut::new();
    while declared.max(body.len()) <= LARGEST {
        let Some(chunk) = payload.next().await else { return Ok(body.freeze()) };
        let chunk =
            chunk.map_err(|cause| Error::new(Code::MalformedRequest, format!("The body cannot be read: {cause}.")))?;
        body.extend_from_slice(&chunk);
    }
    Err(Error::new(Code::TooLarge, "The body is larger than 1 MiB."))
}

async fn discard(mut payload: Payload) {
    let mut discarded = 0;
    while discarded < MOST_DISCARDED
        && let Some(Ok(chunk)) = payload.next().await
    {
        discarded += chunk.len();
    }
}
