use aws_lc_rs::signature::{ECDSA_P384_SHA384_FIXED_SIGNING, EcdsaKeyPair, Ed25519KeyPair};
use jsonwebtoken::{Algorithm, EncodingKey};
use serde_json::{Value, json};
use vestibule_verify::{Claims, DpopRequest, Refusal, Verifier};

use crate::support::{AUDIENCE, START, assert_refused, broker::Broker, changed, signer::Signer};

struct Client {
    broker: Broker,
    verifier: Verifier,
    key: Signer,
    token: String,
}

impl Client {
    fn with(key: Signer) -> Self {
        let broker = Broker::start();
        let verifier = broker.builder().public_url(AUDIENCE).proof_capacity(3).build().unwrap();
        Self { token: broker.token(json!({"cnf": {"jkt": key.thumbprint()}})), broker, verifier, key }
    }

    fn new() -> Self {
        Self::with(Signer::es256("client"))
    }

    fn proof(&self, claims: Value) -> String {
        self.key.prove(&self.token, self.broker.clock.now(), json!({}), claims)
    }

    async fn send_to(&self, path: &str, proof: &str) -> Result<Claims, Refusal> {
        self.verifier.verify_dpop(DpopRequest { token: &self.token, proof, method: "POST", path }).await
    }

    async fn send(&self, proof: &str) -> Result<Claims, Refusal> {
        self.send_to("/transfer", proof).await
    }
}

#[actix_web::test]
async fn a_bound_token_works_only_with_a_proof() {
    for key in [Signer::es256("client"), Signer::rsa("client", Algorithm::RS256)] {
        let client = Client::with(key);
        assert_eq!(client.send(&client.proof(json!({}))).await.unwrap().cnf.unwrap().jkt, client.key.thumbprint());
        assert_refused(client.verifier.verify_bearer(&client.token).await, 401, "needs a DPoP proof");
    }
}

#[actix_web::test]
async fn proofs_may_use_any_algorithm_that_the_broker_binds_to() {
    use Algorithm::{ES384, EdDSA, PS256, PS384, PS512, RS384, RS512};
    let p384 = EcdsaKeyPair::generate(&ECDSA_P384_SHA384_FIXED_SIGNING).unwrap().to_pkcs8v1().unwrap();
    let ed25519 = Ed25519KeyPair::generate().unwrap().to_pkcs8v1().unwrap();
    let on_curves = [
        Signer::new("client", ES384, EncodingKey::from_ec_der(p384.as_ref())),
        Signer::new("client", EdDSA, EncodingKey::from_ed_der(ed25519.as_ref())),
    ];
    let rsa = [RS384, RS512, PS256, PS384, PS512].map(|algorithm| Signer::rsa("client", algorithm));
    for key in on_curves.into_iter().chain(rsa) {
        let client = Client::with(key);
        assert_eq!(client.send(&client.proof(json!({}))).await.err(), None);
    }
}

#[actix_web::test]
async fn refuses_each_bad_claim_of_a_proof() {
    let client = Client::new();
    for (changes, cause) in [
        (json!({"htm": "GET"}), "another method or URL"),
        (json!({"htu": "https://other.example/transfer"}), "another method or URL"),
        (json!({"htu": "http://pay.example/transfer"}), "another method or URL"),
        (json!({"htu": "https://pay.example/transfers"}), "another method or URL"),
        (json!({"ath": "of another token"}), "hash as ath"),
        (json!({"iat": START - 120}), "within 2 minutes"),
        (json!({"iat": START + 120}), "within 2 minutes"),
        (json!({"iat": -1e300}), "within 2 minutes"),
        (json!({"ath": null}), "needs jti"),
        (json!({"jti": null}), "needs jti"),
    ] {
        assert_refused(client.send(&client.proof(changes)).await, 401, cause);
    }
    assert_refused(client.send_to("/a/../transfer", &client.proof(json!({}))).await, 401, "another method or URL");
    let longer_host = client.proof(json!({"htu": "https://pay.example.org/transfer"}));
    assert_refused(client.send_to(".org/transfer", &longer_host).await, 401, "another method or URL");
    let same_url = json!({"htu": "HTTPS://PAY.example:443/transfer?dry=1", "iat": START - 119});
    assert!(client.send(&client.proof(same_url)).await.is_ok());
}

#[actix_web::test]
async fn only_the_bound_key_can_prove() {
    let (client, thief) = (Client::new(), Signer::es256("thief"));
    let (jwk, secret) = (client.key.jwk(), Signer::hs256("", client.key.jwk().to_string()));
    let by = |signer: &Signer, header| signer.prove(&client.token, START, header, json!({}));
    for (proof, cause) in [
        (by(&thief, json!({})), "the key that the token is bound to"),
        (by(&thief, json!({"jwk": jwk})), "not signed by its key"),
        (secret.sign_with(json!({"typ": "dpop+jwt", "jwk": jwk}), &json!({})), "suits its alg"),
        (by(&client.key, json!({"jwk": changed(jwk, json!({"d": "private"}))})), "a public key"),
        (by(&client.key, json!({"typ": "JWT"})), "type dpop+jwt"),
    ] {
        assert_refused(client.send(&proof).await, 401, cause);
    }
}

#[actix_web::test]
async fn a_proof_needs_a_good_bound_token_and_a_public_url() {
    let mut client = Client::new();
    client.broker.clock.advance(1000);
    assert_refused(client.send(&client.proof(json!({}))).await, 401, "expired");
    client.token = client.broker.token(json!({}));
    assert_refused(client.send(&client.proof(json!({}))).await, 401, "bound to no key");
    client.verifier = client.broker.verifier();
    assert_refused(client.send(&client.proof(json!({}))).await, 401, "not accepted");
}

#[actix_web::test]
async fn the_public_url_may_have_a_prefix() {
    let mut client = Client::new();
    client.verifier = client.broker.builder().public_url("https://pay.example/v2/").build().unwrap();
    assert_refused(client.send(&client.proof(json!({}))).await, 401, "another method or URL");
    assert!(client.send(&client.proof(json!({"htu": "https://pay.example/v2/transfer"}))).await.is_ok());
}

#[actix_web::test]
async fn a_proof_is_spent_for_as_long_as_it_would_pass() {
    let client = Client::new();
    let ahead = client.proof(json!({"iat": START + 119}));
    assert!(client.send(&ahead).await.is_ok());
    client.broker.clock.advance(238);
    assert_refused(client.send(&ahead).await, 401, "used before");

    client.broker.clock.advance(1);
    assert!(client.send(&client.proof(json!({"jti": "makes the first be forgotten"}))).await.is_ok());
    client.broker.clock.advance(-10);
    assert_refused(client.send(&ahead).await, 401, "used before");
}

#[actix_web::test]
async fn a_full_record_denies_until_proofs_expire() {
    let client = Client::new();
    for jti in ["1", "2", "3"] {
        assert!(client.send(&client.proof(json!({"jti": jti}))).await.is_ok());
    }
    assert_refused(client.send(&client.proof(json!({"jti": "4"}))).await, 503, "too many");
    assert_refused(client.send(&client.proof(json!({"jti": "1"}))).await, 401, "used before");
    client.broker.clock.advance(120);
    assert!(client.send(&client.proof(json!({"jti": "4"}))).await.is_ok());
}
