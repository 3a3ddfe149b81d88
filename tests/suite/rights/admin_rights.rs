//! Nobody raises their own rights, or reaches past their tenant.

use crate::support::*;

const FORBIDDEN: &str = "auth.forbidden";

async fn holder(node: &Node, email: &str, role: &str, tenant: Option<&str>) -> (String, Browser) {
    node.user(email).await;
    node.grant(email, role, tenant).await;
    let pair = node.login(email, PASSWORD).await.pair();
    (format!("/admin/users/{}", pair.id()), node.stranger().signed_in(&pair))
}

#[tokio::test]
async fn every_way_to_give_a_role_stops_at_the_givers_own() {
    let node = start(&format!("{ACME}{GLOBEX}")).await;
    let (own, admin) = holder(&node, "it@acme.example", "admin", Some("acme")).await;
    let root = node.administrator("superadmin", None).await;
    let (colleague, _) = holder(&node, "ann@acme.example", "user", Some("acme")).await;
    root.post("/admin/permissions", json!({"identifier": "pay:out"})).await.expect(201);
    root.post("/admin/roles", json!({"identifier": "treasurer", "priority": 20, "permissions": ["pay:out"]}))
        .await
        .expect(201);
    for (role, allowed) in [("superadmin", false), ("treasurer", false), ("admin", true)] {
        let connection = json!({
            "id": "corp", "kind": "oidc", "issuer": "https://idp.example", "clientId": "a", "clientSecret": "b",
            "roles": {"it": [role]},
        });
        for (path, body) in [
            (&*format!("{colleague}/roles"), json!({"role": role})),
            ("/admin/tenants/acme/groups", json!({"name": "IT", "roles": [role]})),
            ("/admin/tenants/acme/invitations", json!({"email": "friend@example.com", "roles": [role]})),
            ("/admin/connections", connection),
        ] {
            let reply = admin.post(path, body).await;
            assert_eq!(
                (reply.status < 300, reply.status == 403),
                (allowed, !allowed),
                "{role} at {path}: {}",
                reply.text
            );
        }
    }
    admin.post(&format!("{own}/roles"), json!({"role": "admin", "tenantId": "globex"})).await.refused(403, FORBIDDEN);
    admin.patch("/admin/connections/corp", json!({"roles": {"it": ["superadmin"]}})).await.refused(403, FORBIDDEN);
    admin
        .post(&format!("{colleague}/overrides"), json!({"permission": "pay:out", "granted": true, "reason": "mine"}))
        .await
        .refused(403, FORBIDDEN);
    let group = root
        .post("/admin/tenants/acme/groups", json!({"name": "Money", "roles": ["treasurer"]}))
        .await
        .expect(201)
        .json;
    let member = |group: &Value, user: &str| {
        format!("/admin/tenants/acme/groups/{}/members/{}", group["id"].text(), user.rsplit('/').next().unwrap())
    };
    admin.put(&member(&group, &colleague), json!({})).await.refused(403, FORBIDDEN);
    root.put(&member(&group, &colleague), json!({})).await.expect(204);
    assert!(node.login("ann@acme.example", PASSWORD).await.pair().roles().contains(&"treasurer"));

    let admins =
        admin.post("/admin/tenants/acme/groups", json!({"name": "Admins", "roles": ["admin"]})).await.expect(201).json;
    admin.put(&member(&admins, &own), json!({})).await.says("Your own roles");
    admin.post(&format!("{own}/roles"), json!({"role": "admin"})).await.says("Your own roles");
    admin.delete(&format!("{own}/overrides/audit:read")).await.says("Your own overrides");
    root.post("/admin/tenants/acme/invitations", json!({"email": "boss@acme.example", "roles": ["superadmin"]}))
        .await
        .expect(201);
    admin.patch(&own, json!({"email": "boss@acme.example"})).await.says("is invited");
}

#[tokio::test]
async fn a_role_cannot_be_defined_above_its_author() {
    let node = start("").await;
    let admin = node.administrator("admin", None).await;
    admin.post("/admin/roles", json!({"identifier": "high", "priority": 90})).await.refused(403, FORBIDDEN);
    admin.post("/admin/roles", json!({"identifier": "low", "permissions": ["user:read"]})).await.expect(201);
    admin.patch("/admin/roles/low", json!({"permissions": ["metrics:read"]})).await.refused(403, FORBIDDEN);
    admin.patch("/admin/roles/admin", json!({"priority": 5})).await.expect(409);
}

#[tokio::test]
async fn a_denial_beats_a_role_until_it_ends_and_its_subject_cannot_lift_it() {
    let node = start("").await;
    let ((own, admin), root) =
        (holder(&node, "it@example.com", "admin", None).await, node.administrator("superadmin", None).await);
    let end = node.site.clock.now() + TimeDelta::minutes(2);
    root.post(
        &format!("{own}/overrides"),
        json!({"permission": "audit:read", "granted": false, "reason": "under review", "expiresAt": end}),
    )
    .await
    .expect(204);
    admin.get("/admin/audit").await.refused(403, FORBIDDEN);
    admin.delete(&format!("{own}/overrides/audit:read")).await.refused(403, FORBIDDEN);
    node.advance(TimeDelta::minutes(3));
    admin.get("/admin/audit").await.expect(200);
}

#[tokio::test]
async fn credentials_of_a_higher_or_a_shared_account_are_out_of_reach() {
    let node = start(&format!("{ACME}{GLOBEX}")).await;
    let (_, admin) = holder(&node, "it@acme.example", "admin", Some("acme")).await;
    let (plain, _) = holder(&node, "plain@acme.example", "user", Some("acme")).await;
    let (higher, _) = holder(&node, "boss@acme.example", "superadmin", Some("acme")).await;
    let (shared, _) = holder(&node, "both@acme.example", "user", Some("acme")).await;
    let (outsider, _) = holder(&node, "other@globex.example", "user", Some("globex")).await;
    node.grant("both@acme.example", "user", Some("globex")).await;
    for (user, status) in [(higher, 403), (shared, 403), (outsider, 404), (plain, 200)] {
        for reply in [
            admin
                .post(&format!("{user}/credentials"), json!({"kind": "password", "secret": "chosen by the admin"}))
                .await,
            admin.patch(&user, json!({"email": "taken-over@acme.example"})).await,
            admin.delete(&format!("{user}/mfa")).await,
            admin.post(&format!("{user}/lock"), json!({})).await,
            admin.patch(&user, json!({"status": "suspended"})).await,
        ] {
            assert_eq!(if reply.status < 300 { 200 } else { reply.status }, status, "{}", reply.text);
        }
    }
    let connection =
        json!({"id": "mine", "kind": "oidc", "issuer": "https://idp.example", "clientId": "a", "clientSecret": "b"});
    admin.post("/admin/connections", connection).await.refused(403, FORBIDDEN).says("holds more than you");
    admin.post("/admin/users", json!({"email": "ceo@globex.example"})).await.refused(403, FORBIDDEN);
}

#[tokio::test]
async fn a_client_opens_no_more_than_its_maker_may_give() {
    let node = start(ACME).await;
    let (own, platform) = (node.administrator("admin", Some("acme")).await, node.administrator("admin", None).await);
    let client = |more: Value| patched(json!({"id": "app", "redirectUris": ["https://app.example/back"]}), &more);
    platform.post("/admin/clients", client(json!({}))).await.refused(403, FORBIDDEN);
    for more in
        [json!({"scopes": ["account"]}), json!({"audience": "billing"}), json!({"exchangeAudiences": ["billing"]})]
    {
        own.post("/admin/clients", client(more)).await.refused(403, FORBIDDEN);
    }
    assert_eq!(
        own.post("/admin/clients", client(json!({}))).await.expect(201).json["audience"],
        "urn:vestibule:acme:app"
    );
    node.administrator("superadmin", None)
        .await
        .post("/admin/clients", client(json!({"id": "shop"})))
        .await
        .expect(201);
    own.post("/admin/clients/shop/secret", json!({})).await.expect(404);
}

#[tokio::test]
async fn the_last_superadmin_stays_even_when_two_remove_each_other() {
    let node = start("").await;
    let (first, root) = holder(&node, "first@example.com", "superadmin", None).await;
    let password = root.get(&format!("{first}/credentials")).await.expect(200).json;
    for reply in [
        root.delete(&format!("{first}/roles/superadmin")).await,
        root.patch(&first, json!({"status": "suspended"})).await,
        root.post(&format!("{first}/lock"), json!({})).await,
        root.delete(&format!("{first}/credentials/{}", password["items"][0]["id"].text())).await,
        root.post("/users/me/deactivate", json!({})).await,
    ] {
        reply.expect(409).says("last superadmin");
    }
    let (second, other) = holder(&node, "second@example.com", "superadmin", None).await;
    let denial = json!({"permission": "user:write", "granted": false, "reason": "test"});
    root.post(&format!("{second}/overrides"), denial).await.expect(204);
    other
        .post(&format!("{first}/overrides"), json!({"permission": "audit:read", "granted": false, "reason": "test"}))
        .await
        .says("last superadmin");
    root.delete(&format!("{second}/overrides/user:write")).await.expect(204);
    let [first, second] = [first, second].map(|user| format!("{user}/roles/superadmin"));
    assert_eq!(count_status(&join_all([root.delete(&second), other.delete(&first)]).await, 204), 1);
}

#[tokio::test]
async fn an_invitation_is_worth_no_more_than_its_sender_is_now() {
    let node = start(ACME).await;
    let ((own, admin), root) =
        (holder(&node, "it@acme.example", "admin", Some("acme")).await, node.administrator("superadmin", None).await);
    admin
        .post("/admin/tenants/acme/invitations", json!({"email": "friend@example.com", "roles": ["admin"]}))
        .await
        .expect(201);
    root.delete(&format!("{own}/roles/admin?tenantId=acme")).await.expect(204);
    let token = node.site.next_mail("friend@example.com").await.token();
    node.post("/auth/invitations/accept", json!({"token": token})).await.refused(401, "auth.invalid_token");
}

#[tokio::test]
async fn a_tenants_client_sees_only_that_tenant() {
    let node = start(&format!("{ACME}{GLOBEX}")).await;
    let admin = node.administrator("admin", Some("acme")).await;
    admin.post("/admin/clients", json!({"id": "shop", "public": true, "redirectUris": [CALLBACK]})).await.expect(201);
    for email in ["both@example.com", "outsider@example.com"] {
        holder(&node, email, "admin", Some("globex")).await;
    }
    node.grant("both@example.com", "user", Some("acme")).await;
    node.grant("both@example.com", "superadmin", None).await;
    let shop = node.public_application("shop");
    let visit =
        async |email: &str| shop.visit(&node.stranger(), json!({"tenant": "globex"})).await.sign_in(email).await;
    assert!(!visit("outsider@example.com").await.url.contains("code="));
    let claims = shop.redeem(&visit("both@example.com").await).await.claims.to_string();
    assert!(claims.contains("\"acme\"") && !claims.contains("globex") && !claims.contains("admin"), "{claims}");
}
