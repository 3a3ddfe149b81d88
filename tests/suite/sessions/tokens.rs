use jsonwebtoken::{Algorithm, DecodingKey, Validation, jwk::JwkSet};
use openssl::pkey::PKey;

use crate::support::*;

const ADA: &str = "ada@example.com";

async fn kids(node: &Node) -> Vec<Value> {
    node.get("/.well-known/jwks.json").await.json["keys"]
        .as_array()
        .unwrap()
        .iter()
        .map(|key| key["kid"].clone())
        .collect()
}

async fn verify_from_jwks(node: &Node, token: &str, algorithm: Algorithm) -> Value {
    let keys: JwkSet = serde_json::from_value(node.get("/.well-known/jwks.json").await.json).unwrap();
    let key = DecodingKey::from_jwk(keys.find(jwt_part(token, 0)["kid"].text()).unwrap()).unwrap();
    let mut validation = Validation::new(algorithm);
    validation.set_issuer(&[&node.issuer]);
    validation.set_audience(&[&node.issuer]);
    jsonwebtoken::decode::<Value>(token, &key, &validation).unwrap().claims
}

#[tokio::test]
async fn every_way_in_gives_the_same_claims() {
    let provider = OidcProvider::start();
    let node = start_with_saml(&provider.connection("acme-oidc", "tenant = 'acme'")).await;
    node.user("ada@acme.example").await;
    let by_saml = SamlResponse::begin(&node).await.post(&node).await.pair();
    let by_oidc = provider.sign_in(&node, "acme-oidc", json!({})).await.pair();
    let by_password = node.login("ada@acme.example", PASSWORD).await.pair();
    let refreshed = node.refresh(&by_saml.refresh).await.pair();

    for (pair, idp, amr) in [
        (&by_password, "local", "pwd"),
        (&by_oidc, "acme-oidc", "fed"),
        (&by_saml, "acme-saml", "fed"),
        (&refreshed, "acme-saml", "fed"),
    ] {
        let claims = verify_from_jwks(&node, &pair.access, Algorithm::ES256).await;
        let names: Vec<&str> = claims.as_object().unwrap().keys().map(String::as_str).collect();
        let mut expected: Vec<&str> = "iss sub aud exp iat jti sid tid client_id scope auth_time acr amr idp email email_verified roles permissions groups".split(' ').collect();
        expected.sort_unstable();
        assert_eq!(names, expected);
        assert_eq!(json!([claims["idp"], claims["amr"]]), json!([idp, [amr]]));
        for name in ["sub", "tid", "acr", "email", "email_verified", "roles", "permissions", "client_id", "scope"] {
            assert_eq!(claims[name], by_password.claims[name], "{name}");
        }
        assert_eq!(claims["exp"].as_i64().unwrap() - claims["iat"].as_i64().unwrap(), 900);
        assert_eq!(node.signed_in(pair).get("/auth/who-am-i").await.json, claims);
    }
}

#[tokio::test]
async fn the_key_set_is_public_cacheable_and_holds_nothing_private() {
    let node = start("[tokens]\nalgorithm = 'RS256'").await;
    let reply = node.with("origin", "https://anyone.example").get("/.well-known/jwks.json").await;
    assert_eq!(reply.header("cache-control"), "public, max-age=3600, stale-while-revalidate=86400");
    assert_eq!(reply.header("access-control-allow-origin"), "*");
    assert_eq!(
        reply.json["keys"][0].as_object().unwrap().keys().collect::<Vec<_>>(),
        ["alg", "e", "kid", "kty", "n", "use"]
    );
    let pair = node.user(ADA).await;
    assert_eq!(verify_from_jwks(&node, &pair.access, Algorithm::RS256).await["sub"], pair.id());
}

#[tokio::test]
async fn only_our_own_live_access_token_opens_our_routes() {
    let site = Installation::new().await;
    site.write("key.pem", RSA_KEYS[0].private_key_to_pem_pkcs8().unwrap());
    let node = Node::start(site, "[tokens]\nsigning_key_file = 'key.pem'", None).await;
    let pair = node.user(ADA).await;
    let forge = |header: Value, claims: Value, key| {
        sign_jwt(&patched(jwt_part(&pair.access, 0), &header), &patched(pair.claims.clone(), &claims), key)
    };
    node.bearing(&forge(json!({}), json!({}), &RSA_KEYS[0])).get("/users/me").await.expect(200);

    let public_key_as_secret = PKey::hmac(&RSA_KEYS[0].public_key_to_pem().unwrap()).unwrap();
    for token in [
        forge(json!({}), json!({}), &RSA_KEYS[1]),
        forge(json!({"alg": "HS256"}), json!({}), &public_key_as_secret),
        format!("{}.", forge(json!({"alg": "none"}), json!({}), &RSA_KEYS[0]).rsplit_once('.').unwrap().0),
        forge(json!({"typ": "JWT"}), json!({}), &RSA_KEYS[0]),
        forge(json!({}), json!({"iss": "https://other.example"}), &RSA_KEYS[0]),
        forge(json!({}), json!({"aud": "https://api.example"}), &RSA_KEYS[0]),
        pair.refresh.clone(),
    ] {
        node.bearing(&token).get("/users/me").await.refused(401, "auth.invalid_token");
    }
    node.refresh(&pair.access).await.refused(401, "auth.invalid_token");
    node.advance(TimeDelta::minutes(15));
    node.me(&pair).await.refused(401, "auth.invalid_token").says("expired");
}

#[tokio::test]
async fn a_key_is_published_before_it_signs_and_kept_until_its_tokens_expire() {
    let node = start("").await;
    let signer = async || jwt_part(&node.login(ADA, PASSWORD).await.pair().access, 0)["kid"].clone();
    node.user(ADA).await;
    let old = signer().await;
    node.advance(TimeDelta::days(89));
    node.controls.tick().await.unwrap();
    node.advance(TimeDelta::hours(25) - TimeDelta::minutes(1));
    let (published, last_of_old) = (kids(&node).await, node.login(ADA, PASSWORD).await.pair());
    assert_eq!((published.len(), signer().await), (2, old));

    node.advance(TimeDelta::minutes(2));
    assert_eq!(signer().await, published[1]);
    node.me(&last_of_old).await.expect(200);
    node.advance(TimeDelta::minutes(30));
    assert_eq!(kids(&node).await, published[1..]);
}

#[tokio::test]
async fn a_token_stays_under_four_kilobytes_with_any_number_of_groups() {
    let provider = OidcProvider::start();
    let node = start(&provider.connection("corp", "")).await;
    let groups: Vec<String> = (0..2000).map(|number| format!("departments/\"ünit\"-{number}")).collect();
    let pair = provider.sign_in(&node, "corp", json!({"groups": groups})).await.pair();
    assert!((3800..=4000).contains(&pair.access.len()), "{}", pair.access.len());
    assert_eq!(json!([pair.claims["truncated"], pair.claims["groups"][0]]), json!([["groups"], groups[0]]));
}
