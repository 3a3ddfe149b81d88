use base64::{Engine, engine::general_purpose::URL_SAFE_NO_PAD};
use serde_json::{Value, json};
use vestibule_verify::Verifier;

use crate::{
    static_keys::{SECRET, own_issuer},
    support::{assert_refused, changed, fixture, signer::base64url},
};

fn token(name: &str) -> String {
    serde_json::from_str::<Value>(&fixture("encrypted-tokens.json")).unwrap()[name].as_str().unwrap().to_owned()
}

fn holding(keys: &[&str]) -> Verifier {
    let builder = own_issuer().hs256_secret(SECRET);
    keys.iter().fold(builder, |builder, key| builder.decryption_key_pem(fixture(key))).build().unwrap()
}

fn holding_both() -> Verifier {
    holding(&["rsa.pkcs8.pem", "p256.pkcs8.pem"])
}

fn with_part(token: &str, index: usize, change: impl FnOnce(&mut Vec<u8>)) -> String {
    let mut parts: Vec<Vec<u8>> = token.split('.').map(|part| URL_SAFE_NO_PAD.decode(part).unwrap()).collect();
    change(&mut parts[index]);
    parts.iter().map(base64url).collect::<Vec<_>>().join(".")
}

#[actix_web::test]
async fn opens_both_kinds_with_keys_in_each_format() {
    for keys in [["rsa.pkcs8.pem", "p256.pkcs8.pem"], ["p256.sec1.pem", "rsa.pkcs1.pem"]] {
        let verifier = holding(&keys);
        for name in ["rsa", "ecdh", "ecdh_with_parties"] {
            assert_eq!(verifier.verify_bearer(&token(name)).await.unwrap().sub, "alice");
        }
    }
}

#[actix_web::test]
async fn encryption_is_no_substitute_for_a_signature() {
    for (name, cause) in [("forged", "not signed by"), ("unsigned", "type at+jwt"), ("bare_claims", "not a signed")] {
        assert_refused(holding_both().verify_bearer(&token(name)).await, 401, cause);
    }
}

#[actix_web::test]
async fn refuses_other_algorithms_headers_and_keys() {
    for name in ["rsa_with_sha1", "short_cipher", "other_content_type", "critical_extension"] {
        assert_refused(holding_both().verify_bearer(&token(name)).await, 401, "cannot be decrypted");
    }
    for verifier in [holding(&[]), holding(&["rsa.pkcs8.pem"])] {
        assert_refused(verifier.verify_bearer(&token("ecdh")).await, 401, "cannot be decrypted");
    }
}

#[actix_web::test]
async fn any_alteration_gets_the_same_refusal() {
    let verifier = holding_both();
    let with_header = |token: &str, changes: Value| {
        with_part(token, 0, |header| {
            *header = changed(serde_json::from_slice(header).unwrap(), changes).to_string().into_bytes();
        })
    };
    let off_the_curve = json!({"kty": "EC", "crv": "P-256", "x": base64url([1; 32]), "y": base64url([1; 32])});
    let mut altered = vec![with_header(&token("ecdh"), json!({"epk": off_the_curve}))];
    for token in [token("rsa"), token("ecdh")] {
        altered.push(with_header(&token, json!({"vck": "altered"})));
        altered.extend((1..5).map(|index| with_part(&token, index, |part| part.push(0))));
        // The same bytes, but the last of the ciphertext moved into the tag.
        let mut moved = 0;
        let shortened = with_part(&token, 3, |ciphertext| moved = ciphertext.pop().unwrap());
        altered.push(with_part(&shortened, 4, |tag| tag.insert(0, moved)));
        altered.extend((2..5).map(|index| with_part(&token, index, |part| part[0] ^= 1)));
    }
    for token in altered {
        assert_refused(verifier.verify_bearer(&token).await, 401, "cannot be decrypted");
    }
}
