//! A provider's token for a token pair.

use crate::support::*;

async fn exchange(node: &Node, connection: &str, token: &str) -> Reply {
    node.post(&format!("/auth/sso/{connection}/token"), json!({"token": token})).await
}

#[tokio::test]
async fn a_token_works_once_also_after_a_restart_and_keeps_its_time() {
    let provider = OidcProvider::start();
    let node = start(&provider.connection("corp", "")).await;
    let signed_in_at = node.site.clock.now().timestamp() - 3600;
    let token = provider.token(&node, json!({"auth_time": signed_in_at}));
    let mut replies = join_all((0..6).map(|_| exchange(&node, "corp", &token))).await;
    assert_eq!(count_status(&replies, 200), 1);
    replies.sort_by_key(|reply| reply.status);
    let pair = replies.remove(0).pair();
    assert_eq!(pair.claims["auth_time"], signed_in_at);
    assert_eq!(provider.sign_in(&node, "corp", json!({})).await.pair().id(), pair.id());
    exchange(&node.sibling(&node.settings).await, "corp", &token).await.refused(400, "sso.token_replayed");
}

#[tokio::test]
async fn only_a_users_token_for_our_client_is_taken() {
    let provider = OidcProvider::start();
    let keycloak = provider.connection("keycloak", "").replace("'oidc'", "'keycloak'");
    let node = start(
        &[provider.connection("corp", ""), provider.connection("closed", "token_exchange = false"), keycloak].concat(),
    )
    .await;
    let our_nonce = parameter(&node.start_sso("corp", json!({})).await, "nonce");
    for (patch, code) in [
        (json!({"aud": "other"}), "sso.audience_mismatch"),
        (json!({"aud": ["broker", "account"], "azp": "other"}), "sso.audience_mismatch"),
        (json!({"iss": "https://other.example"}), "sso.issuer_mismatch"),
        (json!({"cid": "other"}), "sso.audience_mismatch"),
        (json!({"oid": "ada"}), "sso.token_type_refused"),
        (json!({"exp": 1}), "sso.expired"),
        (json!({"typ": "Refresh"}), "sso.token_type_refused"),
        (json!({"events": {"http://schemas.openid.net/event/backchannel-logout": {}}}), "sso.token_type_refused"),
        (json!({"sub": "broker", "client_id": "broker"}), "sso.token_type_refused"),
        (json!({"preferred_username": "service-account-broker"}), "sso.token_type_refused"),
        (json!({"cnf": {"jkt": "key"}}), "sso.token_type_refused"),
        (json!({"nonce": our_nonce}), "sso.token_type_refused"),
    ] {
        for connection in ["corp", "keycloak"] {
            exchange(&node, connection, &provider.token(&node, patch.clone())).await.refused(400, code);
        }
    }
    let forged = sign_jwt(&json!({"alg": "RS256"}), &jwt_part(&provider.token(&node, json!({})), 1), &RSA_KEYS[1]);
    exchange(&node, "corp", &forged).await.refused(400, "sso.signature_invalid");
    exchange(&node, "closed", &provider.token(&node, json!({}))).await.refused(400, "sso.flow_unsupported");
    let access_token = provider.token(&node, json!({"aud": "account", "azp": "broker", "typ": "Bearer"}));
    exchange(&node, "corp", &access_token).await.refused(400, "sso.audience_mismatch");
    exchange(&node, "keycloak", &access_token).await.pair();
}

#[tokio::test]
async fn an_exchange_passes_the_same_gate() {
    let provider = OidcProvider::start();
    let node =
        start(&format!("{ACME}mfa = 'required'\n{GLOBEX}{}", provider.connection("corp", "tenant = 'acme'"))).await;
    node.challenged(exchange(&node, "corp", &provider.token(&node, json!({}))).await);
    let elsewhere = json!({"token": provider.token(&node, json!({})), "tenantId": "globex"});
    node.post("/auth/sso/corp/token", elsewhere).await.refused(403, "auth.forbidden");
    node.site.sql("UPDATE users SET status = 'suspended'").await;
    exchange(&node, "corp", &provider.token(&node, json!({}))).await.refused(403, "auth.account_inactive");
}
