//! What a tenant's session adds to an account opens that tenant alone.

use crate::support::*;

async fn through_acme(node: &Node) -> Reply {
    SamlResponse::begin(node).await.post(node).await
}

async fn make_shared(node: &Node) {
    node.grant(ADA, "superadmin", None).await;
    node.grant(ADA, "admin", Some("globex")).await;
}

async fn assert_confined(node: &Node, pair: &Pair) {
    assert_eq!(json!([pair.roles(), pair.user["availableTenants"]]), json!([["user"], ["acme"]]));
    node.post("/auth/refresh", json!({"refreshToken": pair.refresh, "tenantId": "globex"}))
        .await
        .refused(403, "auth.forbidden");
}

#[tokio::test]
async fn a_password_or_address_it_added_gains_nothing_when_the_account_does() {
    let node = start_with_saml(GLOBEX).await;
    let planter = node.signed_in(&through_acme(&node).await.pair());
    planter.post("/users/me/credentials", json!({"password": PASSWORD})).await.expect(201);
    let token = node.verification_token("mallory@example.com", "registration").await;
    planter
        .post("/users/me/identifiers", json!({"email": "mallory@example.com", "verificationToken": token}))
        .await
        .expect(201);
    make_shared(&node).await;

    assert_confined(&node, &node.login(ADA, PASSWORD).await.pair()).await;
    assert_confined(&node, &node.login_by_code("mallory@example.com").await.pair()).await;
    node.complete_reset(&node.reset_token("mallory@example.com").await, "mallory's own")
        .await
        .refused(403, "auth.forbidden");

    node.complete_reset(&node.reset_token(ADA).await, "the owner's own").await.expect(200);
    assert!(node.login(ADA, "the owner's own").await.pair().roles().contains(&"superadmin"));
}

#[tokio::test]
async fn a_passkey_it_added_opens_more_only_for_whoever_also_proves_the_mailbox() {
    let node = start_with_saml(GLOBEX).await;
    let mut key = Authenticator::new(&node);
    let (factor, _) = key.enrol(&node.holding(&through_acme(&node).await.pair())).await;
    make_shared(&node).await;
    key.sign_in(&node, json!({"tenantId": "globex"})).await.refused(403, "auth.forbidden");

    let with_mailbox = node.challenged(node.login_by_code(ADA).await);
    assert_confined(&node, &key.sign_in(&node, json!({})).await.pair()).await;
    with_mailbox.answer(key.answer_for(&with_mailbox, &factor).await).await.pair();
    assert_eq!(key.sign_in(&node, json!({"tenantId": "globex"})).await.pair().roles(), ["superadmin", "admin", "user"]);
}

#[tokio::test]
async fn a_factor_it_added_is_no_second_factor_elsewhere() {
    let node = start_with_saml(&format!("{GLOBEX}mfa = 'required'")).await;
    node.user(ADA).await;
    let (totp, _) = node.holding(&through_acme(&node).await.pair()).add_totp(&node).await;
    make_shared(&node).await;
    let for_globex = node
        .challenged(node.post("/auth/login", json!({"email": ADA, "password": PASSWORD, "tenantId": "globex"})).await);
    for_globex.answer(totp.next(&node)).await.refused(404, "resource.not_found");
    assert_confined(&node, &node.challenged(node.login(ADA, PASSWORD).await).answer(totp.next(&node)).await.pair())
        .await;
}

#[tokio::test]
async fn it_cannot_change_a_shared_account() {
    let node = start_with_saml(GLOBEX).await;
    node.user(ADA).await;
    let pair = through_acme(&node).await.pair();
    node.grant(ADA, "user", Some("globex")).await;
    let confined = node.signed_in(&pair);
    let first_of = async |list: &str| {
        format!("/users/me/{list}/{}", confined.get(&format!("/users/me/{list}")).await.json["items"][0]["id"].text())
    };
    for reply in [
        node.holding(&pair).enroll("totp").await,
        confined.post("/users/me/identifiers", json!({"username": "mallory"})).await,
        confined.delete(&first_of("identifiers").await).await,
        confined.delete(&first_of("credentials").await).await,
        confined.put("/users/me/password", json!({"currentPassword": PASSWORD, "newPassword": PASSWORD})).await,
        confined.post("/users/me/deactivate", json!({})).await,
    ] {
        reply.refused(403, "auth.forbidden");
    }
}

#[tokio::test]
async fn an_address_it_added_joins_no_public_identity_and_clears_no_lock() {
    let (provider, planted) = (OidcProvider::start(), "mallory@example.com");
    let node = start_with_saml(&provider.connection("public", "")).await;
    let ada = through_acme(&node).await.pair();
    let token = node.verification_token(planted, "registration").await;
    node.signed_in(&ada)
        .post("/users/me/identifiers", json!({"email": planted, "verificationToken": token}))
        .await
        .expect(201);
    assert_ne!(provider.sign_in(&node, "public", json!({"email": planted})).await.pair().id(), ada.id());

    for status in [401, 401, 423] {
        node.send_code(ADA, "login").await.expect(200);
        assert_eq!(count_status(&join_all((0..5).map(|_| node.verify_code(ADA, "login", "wrong"))).await, status), 5);
        node.verification_token(planted, "login").await;
    }
}

#[tokio::test]
async fn its_factor_is_neither_asked_for_elsewhere_nor_replaced_by_a_password_alone() {
    let node = start_with_saml(GLOBEX).await;
    node.user(ADA).await;
    let (totp, _) = node.holding(&through_acme(&node).await.pair()).add_totp(&node).await;
    node.grant(ADA, "user", Some("globex")).await;
    let in_globex = async || {
        node.post("/auth/login", json!({"email": ADA, "password": PASSWORD, "tenantId": "globex"})).await.pair()
    };
    let (thief, factor) = (in_globex().await, format!("/users/me/mfa/{}", totp.id.text()));
    node.signed_in(&thief).delete(&factor).await.refused(403, "auth.forbidden");
    node.holding(&thief).enroll("totp").await.refused(403, "auth.forbidden");

    node.complete_reset(&node.reset_token(ADA).await, PASSWORD).await.expect(200);
    let with_mailbox = in_globex().await;
    node.signed_in(&with_mailbox).delete(&factor).await.refused(403, "auth.forbidden");
    let owner = node.holding(&with_mailbox).answer(totp.next(&node)).await.pair();
    node.signed_in(&owner).delete(&factor).await.expect(204);
}

#[tokio::test]
async fn a_browser_it_made_familiar_lowers_the_risk_in_that_tenant_alone() {
    let earlier = start_with_saml(GLOBEX).await;
    earlier.user(ADA).await;
    let node = earlier.sibling(&format!("{}[mfa]\npolicy = 'adaptive'", earlier.settings)).await;
    node.challenged(through_acme(&node).await).add_totp(&node).await;
    node.grant(ADA, "user", Some("globex")).await;
    let in_acme = node.login(ADA, PASSWORD).await.pair();
    node.challenged(node.post("/auth/login", json!({"email": ADA, "password": PASSWORD, "tenantId": "globex"})).await);
    node.challenged(node.post("/auth/refresh", json!({"refreshToken": in_acme.refresh, "tenantId": "globex"})).await);
}
