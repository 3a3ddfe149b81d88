use std::{pin::pin, time::Duration};

use futures_util::{
    FutureExt,
    future::{join, join_all},
};
use serde_json::json;
use vestibule_verify::Verifier;

use crate::support::{
    HOUR, assert_refused,
    broker::{Broker, KEYS, soon},
    signer::Signer,
};

async fn with_cached_keys() -> (Broker, Verifier) {
    let broker = Broker::start();
    let verifier = broker.verifier();
    verifier.verify_bearer(&broker.token(json!({}))).await.unwrap();
    (broker, verifier)
}

#[actix_web::test]
async fn a_withdrawn_key_lasts_twelve_hours() {
    let (broker, verifier) = with_cached_keys().await;
    broker.publish(&[&Signer::es256("second")]);
    broker.clock.advance(12 * HOUR - 1);
    assert!(verifier.verify_bearer(&broker.token(json!({}))).await.is_ok());
    assert_eq!(broker.fetches(), 1);
    broker.clock.advance(1);
    assert_refused(verifier.verify_bearer(&broker.token(json!({}))).await, 401, "does not publish");
}

#[actix_web::test]
async fn the_first_tokens_after_a_rotation_share_one_fetch() {
    let ((broker, verifier), second) = (with_cached_keys().await, Signer::es256("second"));
    broker.publish(&[&second]);
    let token = broker.token_by(&second);
    let outcomes = join_all((0..20).map(|_| verifier.verify_bearer(&token))).await;
    assert!(outcomes.iter().all(Result::is_ok));
    assert_eq!(broker.fetches(), 2);
}

#[actix_web::test]
async fn made_up_key_ids_cause_one_fetch_in_thirty_seconds() {
    let (broker, verifier) = with_cached_keys().await;
    for (wait, fetches) in [(0, 2), (0, 2), (29, 2), (1, 3)] {
        broker.clock.advance(wait);
        let token = broker.token_by(&Signer::es256(&format!("made up after {wait}")));
        assert_refused(verifier.verify_bearer(&token).await, 401, "does not publish");
        assert_eq!(broker.fetches(), fetches);
    }
}

#[actix_web::test]
async fn a_key_published_during_a_fetch_gets_a_fetch_of_its_own() {
    let (broker, second) = (Broker::start(), Signer::es256("second"));
    let (verifier, old, new) = (broker.verifier(), broker.token(json!({})), broker.token_by(&second));
    broker.hang(true);
    let rotate = async {
        broker.has_received(1).await;
        broker.publish(&[&broker.signer, &second]);
        join(verifier.verify_bearer(&new), async { broker.hang(false) }).await.0
    };
    let (old, new) = join(verifier.verify_bearer(&old), rotate).await;
    assert_eq!((old.err(), new.err(), broker.fetches()), (None, None, 2));
}

#[actix_web::test]
async fn a_fetch_outlives_the_request_that_began_it_and_holds_up_no_known_key() {
    let ((broker, verifier), second) = (with_cached_keys().await, Signer::es256("second"));
    broker.publish(&[&second]);
    broker.hang(true);
    let token = broker.token_by(&second);
    assert!(verifier.verify_bearer(&token).now_or_never().is_none());
    assert!(verifier.verify_bearer(&broker.token(json!({}))).now_or_never().unwrap().is_ok());

    let mut waiting = pin!(verifier.verify_bearer(&token));
    assert!(waiting.as_mut().now_or_never().is_none());
    broker.hang(false);
    assert_eq!((waiting.await.err(), broker.fetches()), (None, 2));
}

#[actix_web::test]
async fn stale_keys_serve_at_once_while_the_broker_is_down() {
    let ((broker, verifier), second) = (with_cached_keys().await, Signer::es256("second"));
    broker.answer(KEYS, 503, json!({}));
    broker.clock.advance(100 * HOUR);
    let (old, new) = (broker.token(json!({})), broker.token_by(&second));
    assert!(verifier.verify_bearer(&old).await.is_ok());
    assert!(verifier.verify_bearer(&old).now_or_never().unwrap().is_ok());
    // Had a retry been running, the first of these would have joined it and left the cooldown to the second.
    assert_refused(verifier.verify_bearer(&new).await, 503, "cannot be fetched");
    assert!(verifier.verify_bearer(&new).now_or_never().is_some());
    assert_eq!(broker.fetches(), 3);

    broker.publish(&[&second]);
    broker.hang(true);
    broker.clock.advance(30);
    assert!(verifier.verify_bearer(&old).now_or_never().unwrap().is_ok());
    broker.has_received(4).await;
    broker.hang(false);
    assert!(verifier.verify_bearer(&new).await.is_ok());
    assert_refused(verifier.verify_bearer(&old).await, 401, "does not publish");
}

// Tokio's clock cannot be moved here, so two tests wait out a short real timeout.
#[actix_web::test]
async fn a_hanging_refresh_holds_stale_keys_up_only_briefly() {
    let broker = Broker::start();
    let verifier = broker.builder().timeout(Duration::from_secs(5)).build().unwrap();
    verifier.verify_bearer(&broker.token(json!({}))).await.unwrap();
    broker.hang(true);
    broker.clock.advance(12 * HOUR);
    let (token, patience) = (broker.token(json!({})), Duration::from_secs(4));
    assert!(tokio::time::timeout(patience, verifier.verify_bearer(&token)).await.unwrap().is_ok());
    assert!(verifier.verify_bearer(&token).now_or_never().unwrap().is_ok());
}

#[actix_web::test]
async fn a_hanging_broker_times_out() {
    let broker = Broker::start();
    let verifier = broker.builder().timeout(Duration::from_millis(20)).build().unwrap();
    broker.hang(true);
    assert_refused(soon(verifier.verify_bearer(&broker.token(json!({})))).await, 503, "cannot be fetched");
    assert_refused(soon(verifier.verify_api_key("key")).await, 503, "cannot check");
}

#[actix_web::test]
async fn a_service_may_start_before_the_broker() {
    let broker = Broker::start();
    let (verifier, token) = (broker.verifier(), broker.token(json!({})));
    broker.answer(KEYS, 502, json!({}));
    for _ in 0..3 {
        assert_refused(verifier.verify_bearer(&token).await, 503, "cannot be fetched");
    }
    assert_eq!(broker.fetches(), 1);
    broker.publish(&[&broker.signer]);
    broker.clock.advance(2);
    assert!(verifier.verify_bearer(&token).await.is_ok());
}

#[actix_web::test]
async fn takes_no_keys_from_a_redirect_an_error_or_a_huge_answer() {
    let broker = Broker::start();
    let keys = json!([broker.signer.jwk()]);
    broker.answer("/moved", 200, json!({"keys": keys}));
    for (status, padding) in [(307, 0), (500, 0), (200, 256 * 1024)] {
        broker.answer(KEYS, status, json!({"keys": keys, "padding": "x".repeat(padding)}));
        assert_refused(broker.verifier().verify_bearer(&broker.token(json!({}))).await, 503, "cannot be fetched");
    }
}

#[actix_web::test]
async fn an_empty_key_set_does_not_replace_a_good_one() {
    let (broker, verifier) = with_cached_keys().await;
    broker.publish(&[]);
    broker.clock.advance(12 * HOUR);
    assert!(verifier.verify_bearer(&broker.token(json!({}))).await.is_ok());
    assert_eq!(broker.fetches(), 2);
}
