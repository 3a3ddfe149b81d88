use openssl::pkey::PKey;

use crate::support::*;

async fn pair_up() -> (OidcProvider, Node) {
    let provider = OidcProvider::start();
    let node = start(&provider.connection("corp", "")).await;
    (provider, node)
}

async fn signed(provider: &OidcProvider, node: &Node, header: Value, key: &PKey<openssl::pkey::Private>) -> Reply {
    let request = node.start_sso("corp", json!({})).await;
    node.get(&provider.answer_with(node, &request, |claims| sign_jwt(&header, &claims, key))).await
}

#[tokio::test]
async fn the_request_uses_pkce_and_a_newcomer_is_provisioned_once() {
    let (provider, node) = pair_up().await;
    let request = node.start_sso("corp", json!({"loginHint": "ada@acme.example"})).await;
    let sent = ["response_type", "code_challenge_method", "scope", "login_hint", "redirect_uri"]
        .map(|name| parameter(&request, name));
    assert_eq!(
        sent,
        [
            "code",
            "S256",
            "openid email profile",
            "ada@acme.example",
            &format!("{}/api/v1/auth/sso/corp/callback", node.issuer)
        ]
    );

    let firsts = join_all((0..8).map(|_| provider.sign_in(&node, "corp", json!({})))).await;
    let again = provider.sign_in(&node, "corp", json!({"email": "renamed@acme.example"})).await.pair();
    assert!(firsts.into_iter().all(|first| first.pair().id() == again.id()));
    let me = node.me(&again).await.json;
    assert_eq!(json!([me["source"], me["name"], me["email"]]), json!(["sso_jit", "Ada Byron", "renamed@acme.example"]));
    assert_eq!(provider.server.received("/keys").len(), 1);
    assert_eq!(provider.server.received("/.well-known/openid-configuration").len(), 1);
}

#[tokio::test]
async fn each_claim_of_the_id_token_is_checked() {
    let (provider, node) = pair_up().await;
    let now = node.site.clock.now().timestamp();
    for (patch, code) in [
        (json!({"iss": "https://other.example"}), "sso.issuer_mismatch"),
        (json!({"iss": null}), "sso.issuer_mismatch"),
        (json!({"aud": "other"}), "sso.audience_mismatch"),
        (json!({"aud": null}), "sso.audience_mismatch"),
        (json!({"aud": ["broker", "other"]}), "sso.audience_mismatch"),
        (json!({"aud": ["broker", "other"], "azp": "other"}), "sso.audience_mismatch"),
        (json!({"nonce": "other"}), "sso.nonce_mismatch"),
        (json!({"nonce": null}), "sso.nonce_mismatch"),
        (json!({"exp": now - 121}), "sso.expired"),
        (json!({"exp": null}), "sso.response_malformed"),
        (json!({"iat": now + 600}), "sso.not_yet_valid"),
        (json!({"nbf": now + 600}), "sso.not_yet_valid"),
        (json!({"sub": null}), "sso.subject_invalid"),
        (json!({"sub": "a\u{0}b"}), "sso.subject_invalid"),
    ] {
        provider.sign_in(&node, "corp", patch).await.refused(400, code);
    }
    assert_eq!(node.site.count("users").await, 0);
    provider
        .sign_in(&node, "corp", json!({"aud": ["broker", "other"], "azp": "broker", "iat": now + 100}))
        .await
        .pair();
}

#[tokio::test]
async fn the_providers_key_fixes_the_algorithm() {
    let (provider, node) = pair_up().await;
    let public_key_as_secret = PKey::hmac(&RSA_KEYS[0].public_key_to_pem().unwrap()).unwrap();
    for (header, key, code) in [
        (json!({"alg": "RS256", "kid": "key-0"}), &RSA_KEYS[1], "sso.signature_invalid"),
        (json!({"alg": "RS256", "kid": "key-1"}), &RSA_KEYS[1], "sso.key_unknown"),
        (json!({"alg": "HS256", "kid": "key-0"}), &public_key_as_secret, "sso.algorithm_refused"),
        (json!({"alg": "RS256", "kid": "key-0", "crit": ["x"]}), &RSA_KEYS[0], "sso.response_malformed"),
        (json!({"alg": "none"}), &RSA_KEYS[0], "sso.algorithm_refused"),
        (json!({"alg": "ES256", "kid": "key-0"}), &RSA_KEYS[0], "sso.algorithm_refused"),
        (json!({"alg": "RS256", "kid": "key-0", "typ": "logout+jwt"}), &RSA_KEYS[0], "sso.token_type_refused"),
    ] {
        signed(&provider, &node, header, key).await.refused(400, code);
    }
}

#[tokio::test]
async fn the_first_sign_in_after_a_rollover_succeeds_and_refetches_cool_down() {
    let (provider, node) = pair_up().await;
    provider.sign_in(&node, "corp", json!({})).await.pair();
    provider.publish(1);
    signed(&provider, &node, json!({"alg": "RS256", "kid": "key-1"}), &RSA_KEYS[1]).await.pair();
    let invented =
        join_all((0..5).map(|_| signed(&provider, &node, json!({"alg": "RS256", "kid": unique()}), &RSA_KEYS[0])))
            .await;
    assert_eq!((count_status(&invented, 400), provider.server.received("/keys").len()), (5, 2));
}

#[tokio::test]
async fn userinfo_fills_missing_claims_of_the_same_subject() {
    let (provider, node) = pair_up().await;
    let thin = json!({"email": null, "email_verified": null});
    provider.server.serve("/userinfo", 200, json!({"sub": "bob", "email": "bob@acme.example", "email_verified": true}));
    provider.sign_in(&node, "corp", thin.clone()).await.refused(400, "sso.subject_invalid");
    provider.server.serve("/userinfo", 200, json!({"sub": "ada", "email": "Ada@acme.example", "email_verified": true}));
    let claims = provider.sign_in(&node, "corp", thin).await.pair().claims;
    assert_eq!(json!([claims["email"], claims["email_verified"]]), json!(["ada@acme.example", true]));
}

#[tokio::test]
async fn a_providers_refusals_and_faults_name_their_cause() {
    let (provider, node) = pair_up().await;
    let callback = async || provider.answer(&node, &node.start_sso("corp", json!({})).await, &json!({}));
    node.get(&format!("{}&error=access_denied", callback().await))
        .await
        .refused(400, "sso.provider_refused")
        .says("access_denied");
    node.get(&format!("{}&iss=https://other.example", callback().await)).await.refused(400, "sso.issuer_mismatch");
    node.get(&callback().await.replace("code=", "code=x"))
        .await
        .refused(400, "sso.code_exchange_failed")
        .says("invalid_grant");
    provider.server.serve("/token", 500, "");
    node.get(&callback().await).await.refused(503, "sso.provider_unreachable");

    provider.describe(json!({"issuer": "https://other.example"}));
    let fresh = node.sibling(&node.settings).await;
    fresh.post("/auth/sso/corp/start", json!({})).await.refused(400, "sso.issuer_mismatch");
}

#[tokio::test]
async fn a_stolen_code_is_useless_in_another_flow() {
    let (provider, node) = pair_up().await;
    let victims = provider.answer(&node, &node.stranger().start_sso("corp", json!({})).await, &json!({}));
    let own_state = parameter(&node.start_sso("corp", json!({})).await, "state");
    let injected = format!("/auth/sso/corp/callback?code={}&state={own_state}", parameter(&victims, "code"));
    node.get(&injected).await.refused(400, "sso.code_exchange_failed");
}

#[tokio::test]
async fn userinfo_neither_vouches_for_another_address_nor_is_skipped_when_busy() {
    let (provider, node) = pair_up().await;
    let unsure = json!({"email_verified": null});
    provider.server.serve("/userinfo", 429, "");
    provider.sign_in(&node, "corp", unsure.clone()).await.refused(503, "sso.provider_unreachable");
    provider.server.serve(
        "/userinfo",
        200,
        json!({"sub": "ada", "email": "other@acme.example", "email_verified": true}),
    );
    assert_eq!(provider.sign_in(&node, "corp", unsure).await.pair().claims["email_verified"], false);
}

#[tokio::test]
async fn a_provider_that_promises_to_name_itself_must_do_so() {
    let (provider, node) = pair_up().await;
    provider.describe(json!({"authorization_response_iss_parameter_supported": true}));
    provider.sign_in(&node, "corp", json!({})).await.refused(400, "sso.issuer_mismatch");
}
