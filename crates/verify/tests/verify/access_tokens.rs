use jsonwebtoken::Algorithm;
use serde_json::json;
use vestibule_verify::{Acr, Role, Verifier};

use crate::support::{
    AUDIENCE, START, assert_refused,
    broker::Broker,
    fixture,
    signer::{Signer, base64url},
};

#[actix_web::test]
async fn gives_the_claims_their_types() {
    let broker = Broker::start();
    let claims = broker.verifier().verify_bearer(&broker.token(json!({"department": "sales"}))).await.unwrap();
    assert_eq!((&*claims.sub, claims.sid.as_deref(), claims.tid.as_deref()), ("alice", Some("s1"), Some("acme")));
    assert_eq!((claims.client_id.as_deref(), claims.idp.as_deref()), (Some("shop"), Some("password")));
    assert_eq!((claims.acr, claims.auth_time, claims.email_verified), (Some(Acr::Aal1), Some(START), true));
    assert_eq!(claims.roles, [Role { id: "r1".into(), identifier: "user".into(), priority: 10 }]);
    assert_eq!([&claims.amr, &claims.permissions, &claims.groups], [&["pwd"], &["auth:self:manage"], &["finance"]]);
    assert!(claims.has_scope("pay") && !claims.has_scope("open"));
    assert_eq!(json!(claims.extra), json!({"department": "sales"}));
}

#[actix_web::test]
async fn refuses_each_bad_claim() {
    let broker = Broker::start();
    let verifier = broker.verifier();
    for (changes, cause) in [
        (json!({"iss": format!("{}/", broker.issuer)}), "another issuer"),
        (json!({"aud": broker.issuer}), "another audience"),
        (json!({"aud": []}), "another audience"),
        (json!({"exp": START - 30}), "expired"),
        (json!({"exp": i64::MIN}), "expired"),
        (json!({"nbf": START + 31}), "not valid yet"),
        (json!({"sub": ""}), "no subject"),
        (json!({"iss": null}), "malformed"),
        (json!({"aud": null}), "malformed"),
        (json!({"exp": null}), "malformed"),
        (json!({"cnf": {"x5t#S256": "a certificate"}}), "malformed"),
    ] {
        assert_refused(verifier.verify_bearer(&broker.token(changes)).await, 401, cause);
    }
    for changes in [json!({"exp": START - 29}), json!({"nbf": START + 30}), json!({"aud": ["other", AUDIENCE]})] {
        assert!(verifier.verify_bearer(&broker.token(changes)).await.is_ok());
    }
}

#[actix_web::test]
async fn refuses_each_bad_header() {
    let broker = Broker::start();
    let (verifier, claims) = (broker.verifier(), broker.claims(json!({})));
    for (header, cause) in [
        (json!({"typ": "JWT"}), "type at+jwt"),
        (json!({"typ": "logout+jwt"}), "type at+jwt"),
        (json!({"typ": null}), "type at+jwt"),
        (json!({"kid": null}), "names no key"),
        (json!({"alg": "RS256"}), "not signed by"),
        (json!({"crit": ["b64"]}), "not a signed JWT"),
    ] {
        assert_refused(verifier.verify_bearer(&broker.signer.sign_with(header, &claims)).await, 401, cause);
    }
    let spelled_out = broker.signer.sign_with(json!({"typ": "application/AT+JWT"}), &claims);
    assert!(verifier.verify_bearer(&spelled_out).await.is_ok());
}

#[actix_web::test]
async fn the_published_key_fixes_the_signer_and_the_algorithm() {
    let (broker, rsa, stranger) = (Broker::start(), Signer::rsa("rsa", Algorithm::RS256), Signer::es256("first"));
    broker.publish(&[&broker.signer, &rsa]);
    let (verifier, claims) = (broker.verifier(), broker.claims(json!({})));
    assert!(verifier.verify_bearer(&rsa.sign(&claims)).await.is_ok());

    let none = json!({"alg": "none", "typ": "at+jwt", "kid": "first"});
    for token in [
        stranger.sign_with(json!({"jwk": stranger.jwk()}), &claims),
        Signer::rsa("rsa", Algorithm::PS256).sign(&claims),
        Signer::hs256("rsa", fixture("rsa.public.pem")).sign(&claims),
        format!("{}.{}.", base64url(none.to_string()), base64url(claims.to_string())),
    ] {
        assert_refused(verifier.verify_bearer(&token).await, 401, "not signed by");
    }
}

#[actix_web::test]
async fn refuses_rubbish_without_asking_the_broker() {
    let broker = Broker::start();
    let (verifier, oversized) = (broker.verifier(), broker.token(json!({"padding": "x".repeat(16 * 1024)})));
    for token in ["", "..", "a.b.c", "é.é.é", &format!("{}.more", broker.token(json!({}))), &oversized] {
        assert_refused(verifier.verify_bearer(token).await, 401, "not a signed JWT");
    }
    assert_eq!(broker.fetches(), 0);
}

#[test]
fn unusable_settings_fail_at_build() {
    let usual = || Verifier::builder("https://sso.example", AUDIENCE);
    for (builder, cause) in [
        (Verifier::builder("https://sso.example", ""), "must not be empty"),
        (Verifier::builder("", AUDIENCE).hs256_secret([7; 32]), "must not be empty"),
        (Verifier::builder("localhost:8400", AUDIENCE), "The issuer must be"),
        (Verifier::builder("https://sso.example?tenant=a", AUDIENCE), "The issuer must be"),
        (Verifier::builder("https://me:secret@sso.example", AUDIENCE), "The issuer must be"),
        (usual().token_type("JWT"), "needs static keys"),
        (usual().public_url("pay.example"), "The public URL"),
        (usual().hs256_secret([7; 31]), "32 bytes"),
        (usual().public_key_pem(fixture("p256.pkcs8.pem")), "A public key"),
        (usual().decryption_key_pem(fixture("p256.public.pem")), "A decryption key"),
        (usual().jwks(r#"{"keys": []}"#), "no public key"),
    ] {
        let error = builder.build().unwrap_err().to_string();
        assert!(error.contains(cause), "{error} is not {cause}");
    }
}
