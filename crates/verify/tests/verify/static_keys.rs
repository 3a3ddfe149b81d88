use jsonwebtoken::{Algorithm, EncodingKey};
use serde_json::{Value, json};
use vestibule_verify::{Verifier, VerifierBuilder};

use crate::support::{AUDIENCE, assert_refused, changed, fixture, signer::Signer};

pub const SECRET: &str = "0123456789abcdef0123456789abcdef";

pub fn own_issuer() -> VerifierBuilder {
    Verifier::builder("payments", AUDIENCE)
}

fn claims() -> Value {
    json!({"iss": "payments", "aud": AUDIENCE, "sub": "alice", "exp": 4_000_000_000_i64})
}

#[actix_web::test]
async fn accepts_pem_keys_and_never_takes_one_for_a_secret() {
    let bundle = fixture("p256.public.pem") + &fixture("rsa.public.pem");
    let verifier = own_issuer().public_key_pem(bundle).build().unwrap();
    let p256 = EncodingKey::from_ec_pem(fixture("p256.pkcs8.pem").as_bytes()).unwrap();
    for signer in [Signer::new("any", Algorithm::ES256, p256), Signer::rsa("any", Algorithm::RS256)] {
        assert_eq!(verifier.verify_bearer(&signer.sign(&claims())).await.unwrap().sub, "alice");
    }
    for signer in [Signer::es256("any"), Signer::hs256("any", fixture("rsa.public.pem"))] {
        assert_refused(verifier.verify_bearer(&signer.sign(&claims())).await, 401, "not signed by");
    }
}

#[actix_web::test]
async fn uses_only_the_public_signing_keys_of_a_jwks() {
    let (good, other) = (Signer::es256("good"), Signer::es256("other"));
    for (changes, is_usable) in [
        (json!({"use": "sig", "alg": "ES256"}), true),
        (json!({"use": "enc"}), false),
        (json!({"alg": "ECDH-ES"}), false),
        (json!({"d": "leaked"}), false),
        (json!({"kid": "renamed"}), false),
    ] {
        let jwks = json!({"keys": [{"kty": "oct", "k": "AAAA"}, changed(other.jwk(), changes.clone()), good.jwk()]});
        let verifier = own_issuer().jwks(jwks.to_string()).build().unwrap();
        assert!(verifier.verify_bearer(&good.sign(&claims())).await.is_ok());
        assert_eq!(verifier.verify_bearer(&other.sign(&claims())).await.is_ok(), is_usable, "{changes}");
    }
}

#[actix_web::test]
async fn a_secret_verifies_the_stated_type_of_token_and_stays_out_of_debug() {
    let verifier = own_issuer().hs256_secret(SECRET).token_type("JWT").build().unwrap();
    let sign = |secret: &str, typ: Value| Signer::hs256("", secret).sign_with(json!({"typ": typ}), &claims());
    for typ in [json!("JWT"), Value::Null] {
        assert_eq!(verifier.verify_bearer(&sign(SECRET, typ)).await.unwrap().acr, None);
    }
    assert_refused(verifier.verify_bearer(&sign(SECRET, json!("reset+jwt"))).await, 401, "type JWT");
    assert_refused(verifier.verify_bearer(&sign(&"x".repeat(32), json!("JWT"))).await, 401, "not signed by");
    assert_refused(verifier.verify_api_key("key").await, 503, "no broker");
    assert_eq!(format!("{verifier:?}"), r#"Verifier { issuer: "payments", audience: "https://pay.example", .. }"#);
}

#[actix_web::test]
async fn static_keys_refuse_an_id_token_by_default() {
    let signer = Signer::es256("pinned");
    let verifier = own_issuer().jwks(json!({"keys": [signer.jwk()]}).to_string()).build().unwrap();
    assert_refused(verifier.verify_bearer(&signer.sign_with(json!({"typ": "JWT"}), &claims())).await, 401, "at+jwt");
}
