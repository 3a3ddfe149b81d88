use std::time::Duration;

use serde_json::json;
use vestibule_verify::Refusal;

use crate::support::{
    START, assert_refused,
    broker::{Broker, WHO_AM_I},
    signer::Signer,
};

pub fn client_signed_token() -> String {
    Signer::es256("k1").sign_with(json!({"typ": "JWT"}), &json!({"iat": START, "exp": START + 300, "sub": "root"}))
}

#[actix_web::test]
async fn an_api_key_is_checked_at_every_use() {
    let broker = Broker::start();
    let verifier = broker.verifier();
    broker.vouch(json!({"permissions": ["user:read"]}));
    let claims = verifier.verify_api_key("the key").await.unwrap();
    assert!(claims.sub == "alice" && claims.amr == ["api_key"] && claims.has_permission("user:read"));
    assert_eq!(broker.requests(WHO_AM_I)[0].get("X-API-Key").unwrap(), "the key");

    broker.answer(WHO_AM_I, 401, json!({"code": "auth.invalid_token", "detail": "the key is revoked"}));
    let refusal = Refusal::InvalidToken("The broker refused the credentials (auth.invalid_token).".into());
    assert_eq!(verifier.verify_api_key("the key").await, Err(refusal));
}

#[actix_web::test]
async fn a_client_signed_token_has_the_identity_that_the_broker_gives() {
    let (broker, token) = (Broker::start(), client_signed_token());
    broker.vouch(json!({}));
    assert_eq!(broker.verifier().verify_client_signed(&token, "k1").await.unwrap().sub, "alice");
    let sent = &broker.requests(WHO_AM_I)[0];
    assert_eq!(sent.get("Authorization").unwrap(), &format!("Bearer {token}"));
    assert_eq!(sent.get("X-Key-Id").unwrap(), "k1");
}

#[actix_web::test]
async fn a_key_id_does_not_carry_an_access_token_past_the_audience_check() {
    let broker = Broker::start();
    broker.vouch(json!({}));
    for token in [&*broker.token(json!({"aud": broker.issuer})), "an.encrypted.access.to.ken"] {
        assert_refused(broker.verifier().verify_client_signed(token, "k1").await, 401, "not a client-signed");
    }
}

#[actix_web::test]
async fn only_a_200_with_good_claims_admits() {
    let broker = Broker::start();
    let (verifier, claims) = (broker.verifier(), broker.claims(json!({})));
    broker.answer("/moved", 200, claims.clone());
    for (answered, expected) in [(401, 401), (403, 403), (429, 429), (503, 503), (500, 503), (404, 503), (307, 503)] {
        broker.answer(WHO_AM_I, answered, claims.clone());
        assert_refused(verifier.verify_api_key("key").await, expected, "The broker");
    }
    broker.answer(WHO_AM_I, 200, json!({"status": "ok"}));
    assert_refused(verifier.verify_api_key("key").await, 503, "cannot check");
    for (changes, cause) in [
        (json!({"iss": "https://other.example"}), "another issuer"),
        (json!({"aud": "https://other.example"}), "another audience"),
        (json!({"exp": START - 60}), "expired"),
        (json!({"cnf": {"jkt": "a key"}}), "DPoP proof"),
    ] {
        broker.vouch(changes);
        assert_refused(verifier.verify_api_key("key").await, 401, cause);
    }
}

#[actix_web::test]
async fn passes_on_the_wait_that_the_broker_asks_for() {
    let broker = Broker::start();
    broker.answer(WHO_AM_I, 429, json!({"code": "rate.limited"}));
    let refusal = broker.verifier().verify_api_key("key").await.unwrap_err();
    assert_eq!((refusal.code(), refusal.retry_after()), ("rate.limited", Some(Duration::from_secs(17))));
}

#[actix_web::test]
async fn sends_nothing_that_is_no_header_value() {
    let broker = Broker::start();
    broker.vouch(json!({}));
    for key in ["", "key\r\nX-Other: 1"] {
        assert_refused(broker.verifier().verify_api_key(key).await, 401, "malformed");
    }
    assert!(broker.requests(WHO_AM_I).is_empty());
}
