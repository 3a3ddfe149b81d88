//! Client credentials, the device flow, token exchange, introspection and revocation.

use crate::support::*;

const ADA: &str = "ada@example.com";

async fn set_up() -> Node {
    let node = start(&[
        client("shop", "audience = 'orders'\nscopes = ['orders:read', 'account']\nclaims = { handle = 'name' }"),
        client("orders", "grant_types = ['client_credentials', 'token_exchange']\nscopes = ['orders:read', 'account']\nexchange_audiences = ['billing']"),
        client("other", "grant_types = ['token_exchange', 'device_code']"),
        public_client("tv", "grant_types = ['device_code', 'refresh_token']"),
    ].concat()).await;
    node.user(ADA).await;
    node
}

fn exchanging(token: &str, patch: Value) -> Value {
    let usual = json!({
        "grant_type": "urn:ietf:params:oauth:grant-type:token-exchange",
        "subject_token": token, "subject_token_type": "urn:ietf:params:oauth:token-type:access_token",
    });
    patched(usual, &patch)
}

fn polling(device: &Value) -> Value {
    json!({"grant_type": "urn:ietf:params:oauth:grant-type:device_code", "device_code": device["device_code"]})
}

#[tokio::test]
async fn a_clients_own_token_is_no_users() {
    let node = set_up().await;
    let orders = node.application("orders");
    let issued = orders.call("token", json!({"grant_type": "client_credentials"})).await.issued();
    assert_eq!([&issued.claims["sub"], &issued.claims["scope"]], ["orders", "orders:read"]);
    assert_eq!((issued.json.get("refresh_token"), issued.json.get("id_token")), (None, None));
    orders
        .call("token", json!({"grant_type": "client_credentials", "scope": "account"}))
        .await
        .oauth_error(400, "invalid_scope");
    node.bearing(&issued.access).get("/users/me").await.refused(401, "auth.invalid_token");
    orders.userinfo(&issued).await.oauth_error(401, "invalid_token");
    orders.call("token", exchanging(&issued.access, json!({}))).await.oauth_error(400, "invalid_request");

    assert!(orders.finds_active(&issued.access).await);
    node.public_application("tv")
        .call("introspect", json!({"token": issued.access}))
        .await
        .oauth_error(401, "invalid_client");
    orders.call("revoke", json!({"token": issued.access})).await.expect(200);
    assert!(!orders.finds_active(&issued.access).await);
    orders.call("revoke", json!({"token": "unknown"})).await.expect(200);
}

#[tokio::test]
async fn only_the_scope_account_opens_our_own_routes() {
    let node = set_up().await;
    let shop = node.application("shop");
    let plain = shop.sign_in(&node, ADA).await;
    node.bearing(&plain.access).get("/users/me").await.refused(403, "auth.forbidden");
    let trusted = node.bearing(&shop.enter(&node, json!({"scope": "openid account"})).await.access);
    trusted.patch("/users/me", json!({"name": "Ada"})).await.expect(200);
    trusted.post("/users/me/mfa/enroll", json!({"kind": "totp"})).await.refused(403, "auth.forbidden");

    let mapped = shop.refresh(&plain).await.issued();
    assert_eq!(
        [&mapped.claims["aud"], &mapped.claims["handle"], &mapped.id_token()["handle"]],
        ["orders", "Ada", "Ada"]
    );
}

#[tokio::test]
async fn an_exchange_gives_no_more_than_its_subject_had() {
    let node = set_up().await;
    let (shop, orders) = (node.application("shop"), node.application("orders"));
    let tab = shop.visit(&node, json!({"scope": "orders:read account"})).await.sign_in(ADA).await;
    let subject = shop.redeem(&tab).await;
    node.application("other")
        .call("token", exchanging(&subject.access, json!({})))
        .await
        .oauth_error(400, "invalid_request");
    for (patch, error) in [
        (json!({"audience": "payroll"}), "invalid_target"),
        (json!({"scope": "email"}), "invalid_scope"),
        (json!({"scope": "account"}), "invalid_scope"),
        (json!({"actor_token": subject.access}), "invalid_request"),
    ] {
        orders.call("token", exchanging(&subject.access, patch)).await.oauth_error(400, error);
    }
    node.advance(TimeDelta::minutes(5));
    let next = orders.call("token", exchanging(&subject.access, json!({"audience": "billing"}))).await.issued();
    assert_eq!(
        [&next.claims["aud"], &next.claims["scope"], &next.claims["act"]["sub"]],
        ["billing", "orders:read", "orders"]
    );
    assert_eq!((&next.claims["sub"], &next.claims["exp"]), (&subject.claims["sub"], &subject.claims["exp"]));

    let revoked = orders.call("token", exchanging(&subject.access, json!({}))).await.issued();
    orders.call("revoke", json!({"token": revoked.access})).await.expect(200);
    assert!(!orders.finds_active(&revoked.access).await && orders.finds_active(&next.access).await);
    shop.call("revoke", json!({"token": subject.json["refresh_token"]})).await.expect(200);
    assert!(!orders.finds_active(&next.access).await);
    orders.call("token", exchanging(&subject.access, json!({}))).await.oauth_error(400, "invalid_request");
}

#[tokio::test]
async fn a_device_gets_tokens_once_after_its_user_confirms() {
    let node = set_up().await;
    let tv = node.public_application("tv");
    let device = tv.call("device_authorization", json!({"scope": "openid"})).await.expect(200).json;
    tv.call("token", polling(&device)).await.oauth_error(400, "authorization_pending");
    tv.call("token", polling(&device)).await.oauth_error(400, "slow_down");

    let form = node.open("/device").await.press("Continue", &[("user_code", "WRONG")]).await.shows("not right");
    let typed = device["user_code"].text().to_lowercase().replace('-', " ");
    let question =
        form.press("Continue", &[("user_code", &typed)]).await.sign_in(ADA).await.shows(device["user_code"].text());
    node.advance(TimeDelta::seconds(5));
    tv.call("token", polling(&device)).await.oauth_error(400, "authorization_pending");
    question.press("Allow", &[]).await.shows("Device connected");
    question.press("Allow", &[]).await.shows("Connect a device");

    node.application("other").call("token", polling(&device)).await.oauth_error(400, "invalid_grant");
    let issued = tv.call("token", polling(&device)).await.issued();
    tv.call("token", polling(&device)).await.oauth_error(400, "invalid_grant");
    assert_eq!(tv.refresh(&issued).await.issued().claims["email"], ADA);
}

#[tokio::test]
async fn a_device_is_told_of_a_refusal_and_of_its_codes_end() {
    let node = set_up().await;
    let tv = node.public_application("tv");
    let [refused, late] =
        [tv.call("device_authorization", json!({})).await.json, tv.call("device_authorization", json!({})).await.json];
    let tab = node.open(refused["verification_uri_complete"].text()).await.press("Continue", &[]).await;
    tab.sign_in(ADA).await.press("Deny", &[]).await.shows("Device not connected");
    tv.call("token", polling(&refused)).await.oauth_error(400, "access_denied");
    node.advance(TimeDelta::minutes(11));
    tv.call("token", polling(&late)).await.oauth_error(400, "expired_token");
    node.open(late["verification_uri_complete"].text()).await.press("Continue", &[]).await.shows("not right");
}

#[tokio::test]
async fn tokens_end_with_their_client_and_do_not_come_back_with_it() {
    let node = set_up().await;
    let shop = node.application("shop");
    let issued = shop.sign_in(&node, ADA).await;
    node.sibling("").await;
    shop.userinfo(&issued).await.oauth_error(401, "invalid_token");
    node.sibling(&node.settings).await;
    shop.refresh(&issued).await.oauth_error(400, "invalid_grant");
}
