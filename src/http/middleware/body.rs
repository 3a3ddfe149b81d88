//! Reads the whole body, within limits of size and time.

use std::time::Duration;

use actix_web::{
    HttpMessage,
    body::BoxBody,
    dev::{Payload, ServiceRequest},
    http::header::{ContentLength, TRANSFER_ENCODING},
    middleware::Next,
    web::{Bytes, BytesMut},
};
use futures_util::StreamExt;
use tokio::sync::Semaphore;

use super::{Outcome, bearer::presented, refuse};
use crate::{
    app::directory::scim::resources::Directory,
    domain::{
        error::{Code, Error, Result},
        requests::context::RequestContext,
    },
    http::State,
};

const LARGEST: usize = 1 << 20;
/// A group of 50,000, each member with its `display` and `$ref`.
const LARGEST_GROUP: usize = 12 << 20;
/// So that large bodies take bounded memory between them.
static LARGE_BODIES: Semaphore = Semaphore::const_new(2);
const SLOWEST: Duration = Duration::from_secs(10);
/// A client that is still sending would see a reset in place of our answer, so a little more is read and dropped.
const MOST_DISCARDED: usize = 16 << 20;
const LONGEST_DISCARD: Duration = Duration::from_millis(500);

/// Only a directory may send more than others, and only a whole group. Its key is checked again once the body has come.
async fn is_whole_group(state: &State, origin: RequestContext, request: &ServiceRequest) -> bool {
    let path: Vec<&str> = request.path().split('/').collect();
    let (("POST", ["", "scim", "v2", tenant, resource]) | ("PUT", ["", "scim", "v2", tenant, resource, _])) =
        (request.method().as_str(), &path[..])
    else {
        return false;
    };
    let Some(key) = presented(request.request()).filter(|_| resource.eq_ignore_ascii_case("groups")) else {
        return false;
    };
    let principal = state.broker.sessions.authenticate(key, origin).await.principal;
    principal.is_ok_and(|principal| Directory::of(&principal, tenant).is_ok())
}

pub async fn read_body(
    state: State,
    origin: RequestContext,
    mut request: ServiceRequest,
    next: Next<BoxBody>,
) -> Outcome {
    let declared = request.get_header::<ContentLength>().map_or(0, |length| length.0);
    let may_be_large = (declared > LARGEST || request.head().headers.contains_key(TRANSFER_ENCODING))
        && is_whole_group(&state, origin, &request).await;
    let _turn = if may_be_large { LARGE_BODIES.acquire().await.ok() } else { None };
    let largest = if may_be_large { LARGEST_GROUP } else { LARGEST };
    let mut payload = request.take_payload();
    let timed_out = |_| Err(Error::new(Code::RequestTimeout, "The body did not arrive within 10 seconds."));
    match tokio::time::timeout(SLOWEST, collect(&mut payload, declared, largest)).await.unwrap_or_else(timed_out) {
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

async fn collect(payload: &mut Payload, declared: usize, largest: usize) -> Result<Bytes> {
    let mut body = BytesMut::with_capacity(if (LARGEST..=largest).contains(&declared) { declared } else { 0 });
    while declared.max(body.len()) <= largest {
        let Some(chunk) = payload.next().await else { return Ok(body.freeze()) };
        let chunk =
            chunk.map_err(|cause| Error::new(Code::MalformedRequest, format!("The body cannot be read: {cause}.")))?;
        body.extend_from_slice(&chunk);
    }
    Err(Error::new(Code::TooLarge, format!("The body is larger than {} MiB.", largest >> 20)))
}

async fn discard(mut payload: Payload) {
    let mut discarded = 0;
    while discarded < MOST_DISCARDED
        && let Some(Ok(chunk)) = payload.next().await
    {
        discarded += chunk.len();
    }
}
