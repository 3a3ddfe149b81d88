//! "Who is this?"

use crate::support::*;

async fn pair_up() -> (OidcProvider, Node) {
    let provider = OidcProvider::start();
    let connections = [
        provider.connection("public", ""),
        provider.connection("acme", "tenant = 'acme'"),
        provider.connection("globex", "tenant = 'globex'"),
        provider.connection("globex-guests", "tenant = 'globex'\nallow_guests = true"),
        provider.connection("closed", "tenant = 'acme'\njit = false"),
    ];
    let node = start(&format!("{ACME}{GLOBEX}{}", connections.concat())).await;
    (provider, node)
}

#[tokio::test]
async fn a_provider_with_authority_joins_the_account_and_its_owner_is_told() {
    let (provider, node) = pair_up().await;
    let ada = node.user(ADA).await;
    for (connection, patch) in [("public", json!({})), ("acme", json!({"email_verified": null}))] {
        assert_eq!(provider.sign_in(&node, connection, patch).await.pair().id(), ada.id());
        assert!(node.site.next_mail(ADA).await.text.contains(&format!("\"{connection}\"")));
    }
}

#[tokio::test]
async fn without_authority_the_address_is_only_a_contact_detail() {
    let (provider, node) = pair_up().await;
    let bob = node.user("bob@example.com").await;
    for (connection, verified) in [("public", false), ("acme", true)] {
        let apart = provider
            .sign_in(&node, connection, json!({"email": "bob@example.com", "email_verified": verified}))
            .await
            .pair();
        assert_ne!(apart.id(), bob.id());
        assert_eq!(json!([apart.claims["email"], apart.claims["email_verified"]]), json!(["bob@example.com", false]));
    }
    let squatter = provider
        .sign_in(&node, "public", json!({"sub": "x", "email": "carol@example.com", "email_verified": false}))
        .await
        .pair();
    assert_ne!(node.user("carol@example.com").await.id(), squatter.id());
}

#[tokio::test]
async fn one_tenants_provider_cannot_claim_anothers_user() {
    let (provider, node) = pair_up().await;
    let ada = provider.sign_in(&node, "acme", json!({})).await.pair();
    provider.sign_in(&node, "globex", json!({})).await.refused(403, "sso.foreign_user");
    let guest = provider.sign_in(&node, "globex-guests", json!({})).await.pair();
    assert_ne!(guest.id(), ada.id());
    assert_eq!(json!([guest.user["availableTenants"], guest.claims["email_verified"]]), json!([["globex"], false]));
}

#[tokio::test]
async fn an_account_with_a_platform_role_is_never_joined_by_address() {
    let (provider, node) = pair_up().await;
    let root = node.user(ADA).await;
    node.grant(ADA, "admin", None).await;
    for connection in ["public", "acme"] {
        let apart = provider.sign_in(&node, connection, json!({})).await.pair();
        assert_ne!(apart.id(), root.id());
        assert_eq!(json!([apart.roles(), apart.claims["email_verified"]]), json!([["user"], false]));
    }
}

#[tokio::test]
async fn proving_an_address_wipes_a_strangers_pending_registration() {
    let (provider, node) = pair_up().await;
    let pending = node.register(ADA).await.expect(201).json;
    let link = node.site.next_mail(ADA).await.token();
    let owner = provider.sign_in(&node, "public", json!({})).await.pair();
    assert_ne!(pending["userId"], owner.id());
    assert_eq!(owner.claims["email_verified"], true);
    node.login(ADA, PASSWORD).await.refused(401, "auth.invalid_credentials");
    node.post("/auth/verify-email", json!({"token": link})).await.expect(401);
}

#[tokio::test]
async fn a_tenants_session_stays_in_the_tenant_whatever_the_account_gains() {
    let (provider, node) = pair_up().await;
    let by_password = node.user(ADA).await;
    let earlier = provider.sign_in(&node, "acme", json!({})).await.pair();
    node.grant(ADA, "superadmin", None).await;
    node.grant(ADA, "admin", Some("globex")).await;

    for pair in [node.refresh(&earlier.refresh).await.pair(), provider.sign_in(&node, "acme", json!({})).await.pair()] {
        assert_eq!(
            json!([pair.id(), pair.roles(), pair.user["availableTenants"]]),
            json!([by_password.id(), ["user"], ["acme"]])
        );
        node.post("/auth/refresh", json!({"refreshToken": pair.refresh, "tenantId": "globex"}))
            .await
            .refused(403, "auth.forbidden");
        let confined = node.signed_in(&pair);
        confined.get("/metrics").await.refused(403, "auth.forbidden");
        confined.patch("/users/me", json!({"name": "Mallory"})).await.refused(403, "auth.forbidden");
        confined.delete("/users/me/sessions").await.refused(403, "auth.forbidden");
        confined.delete(&format!("/users/me/sessions/{}", by_password.claims["sid"].text())).await.expect(404);
        assert_eq!(confined.get("/users/me/sessions").await.json["items"].as_array().unwrap().len(), 2);
    }
    node.signed_in(&by_password).get("/metrics").await.expect(200);
}

#[tokio::test]
async fn provisioning_can_be_turned_off() {
    let (provider, node) = pair_up().await;
    provider.sign_in(&node, "closed", json!({})).await.refused(403, "sso.user_not_provisioned");
    let ada = node.user(ADA).await;
    assert_eq!(provider.sign_in(&node, "closed", json!({})).await.pair().id(), ada.id());
}

#[tokio::test]
async fn a_connections_name_under_another_tenant_is_another_connection() {
    let (provider, node) = pair_up().await;
    let outsider = json!({"email": "ada@example.com"});
    let before = provider.sign_in(&node, "acme", outsider.clone()).await.pair();
    let later = node.sibling(&format!("{ACME}{GLOBEX}{}", provider.connection("acme", "tenant = 'globex'"))).await;
    assert_ne!(provider.sign_in(&later, "acme", outsider).await.pair().id(), before.id());
    later.sibling(&node.settings).await.refresh(&before.refresh).await.refused(401, "auth.invalid_token");
}
