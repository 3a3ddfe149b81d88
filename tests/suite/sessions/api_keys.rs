use crate::support::*;

async fn issue(owner: &Browser, scopes: &[&str], more: Value) -> Reply {
    owner.post("/api-keys", patched(json!({"tenantId": "acme", "name": "Sync", "scopes": scopes}), &more)).await
}

async fn key_of(owner: &Browser, scopes: &[&str]) -> Browser {
    owner.stranger().with("x-api-key", issue(owner, scopes, json!({})).await.expect(201).json["rawKey"].text())
}

async fn claims(caller: &Browser) -> Value {
    caller.get("/auth/who-am-i").await.expect(200).json
}

#[tokio::test]
async fn a_key_works_directly_and_as_a_token_until_it_is_revoked() {
    let node = start(&format!("{ACME}{}", client("api", ""))).await;
    let owner = node.administrator("admin", Some("acme")).await;
    let issued = issue(&owner, &[" User:Read", "user:read"], json!({})).await.expect(201).json;
    let raw = issued["rawKey"].text();
    assert_eq!(
        json!([raw.len(), issued["prefix"], issued["scopes"], issued["expiresAt"]]),
        json!([43, raw[..8], ["user:read"], null])
    );
    assert_eq!(owner.get("/api-keys").await.json["items"][0]["lastUsedAt"], Value::Null);

    let direct = node.stranger().with("x-api-key", raw);
    let token = direct.post("/api-keys/token", json!({})).await.expect(200).json["accessToken"].text().to_owned();
    let exchanged = node.stranger().bearing(&token);
    for caller in [&direct, &exchanged] {
        let own = claims(caller).await;
        assert_eq!(
            json!([own["sub"], own["tid"], own["sid"], own["amr"], own["roles"], own["permissions"]]),
            json!([claims(&owner).await["sub"], "acme", issued["id"], ["api_key"], [], ["user:read"]])
        );
        caller.get("/admin/users").await.expect(200);
    }
    exchanged.post("/api-keys/token", json!({})).await.refused(401, "auth.invalid_token");
    let listed = owner.get("/api-keys").await;
    assert!(listed.json["items"][0]["lastUsedAt"].is_string() && !listed.text.contains(raw));
    assert!(node.application("api").finds_active(&token).await);

    owner.delete(&format!("/api-keys/{}", issued["id"].text())).await.expect(204);
    for caller in [&direct, &exchanged] {
        caller.get("/admin/users").await.refused(401, "auth.invalid_token");
    }
    assert!(!node.application("api").finds_active(&token).await);
    let events = node.site.sql("SELECT type || data FROM outbox_events WHERE type LIKE '%api_key%' ORDER BY id").await;
    assert!(
        events[0].starts_with("identity.api_key.issued.v1") && events[1].starts_with("identity.api_key.revoked.v1")
    );
    assert!(!events.concat().contains(raw));
}

#[tokio::test]
async fn the_twenty_first_key_and_a_scope_beyond_the_callers_are_refused_in_any_order() {
    let node = start(&format!("{ACME}{GLOBEX}")).await;
    let (other_node, mut owners) = (node.sibling(&node.settings).await, Vec::new());
    for at in [&node, &other_node, &node, &other_node] {
        owners.push(node.administrator("admin", Some("acme")).await.at(at));
    }
    let scopes =
        |number: usize| if number.is_multiple_of(5) { ["user:read", "metrics:read"] } else { ["user:read"; 2] };
    let replies =
        join_all((0..40).map(async |number| issue(&owners[number % 4], &scopes(number), json!({})).await)).await;
    assert_eq!([201, 403, 409].map(|status| count_status(&replies, status)), [20, 8, 12]);
    assert_eq!(node.site.count("api_keys").await, 20);

    issue(&owners[0], &["user:read"], json!({"tenantId": "globex"})).await.refused(403, "auth.forbidden");
    let stranger = node.administrator("admin", Some("globex")).await;
    issue(&stranger, &["user:read"], json!({"tenantId": null})).await.expect(201);
    assert_eq!(stranger.get("/api-keys").await.json["items"].as_array().unwrap().len(), 1);
    let id = &replies.iter().find(|reply| reply.status == 201).unwrap().json["id"];
    stranger.delete(&format!("/api-keys/{}", id.text())).await.expect(404);
    issue(&stranger, &[], json!({"tenantId": null, "name": " ", "expiresAt": "2001-01-01T00:00:00Z"}))
        .await
        .invalid(&["name", "scopes", "expiresAt"]);
}

#[tokio::test]
async fn a_key_never_has_more_than_its_owner_has_now() {
    let node = start(ACME).await;
    let (root, owner) = (node.administrator("superadmin", None).await, node.administrator("admin", Some("acme")).await);
    let (key, user) = (
        key_of(&owner, &["user:read", "audit:read"]).await,
        format!("/admin/users/{}", claims(&owner).await["sub"].text()),
    );
    let denial = json!({"permission": "audit:read", "granted": false, "reason": "Moved"});
    assert!(root.post(&format!("{user}/overrides"), denial).await.status < 300);
    assert_eq!(claims(&key).await["permissions"], json!(["user:read"]));
    root.delete(&format!("{user}/roles/admin?tenantId=acme")).await.expect(204);
    key.get("/admin/users").await.refused(403, "auth.forbidden");

    root.patch(&user, json!({"status": "suspended"})).await.expect(200);
    key.get("/auth/who-am-i").await.refused(403, "auth.account_inactive");
    root.patch(&user, json!({"status": "active"})).await.expect(200);
    root.delete(&user.replace("users", "tenants/acme/members")).await.expect(204);
    key.get("/auth/who-am-i").await.refused(401, "auth.invalid_token");
}

#[tokio::test]
async fn a_key_stays_in_its_tenant_and_off_its_owner() {
    let node = start(&format!("{ACME}{GLOBEX}")).await;
    let (root, owner) = (node.administrator("superadmin", None).await, node.administrator("admin", Some("acme")).await);
    let all = claims(&owner).await["permissions"].clone();
    let all: Vec<&str> = all.as_array().unwrap().iter().map(Value::text).collect();
    let of_root = key_of(&root, &all).await;
    of_root.get("/admin/tenants/acme").await.expect(200);
    of_root.get("/admin/tenants/globex").await.expect(403);
    of_root.post("/admin/tenants", json!({"id": "initech"})).await.expect(403);

    let (key, own) = (key_of(&owner, &all).await, format!("/admin/users/{}", claims(&owner).await["sub"].text()));
    key.post(&format!("{own}/credentials"), json!({"kind": "password", "secret": PASSWORD}))
        .await
        .expect(403)
        .says("its owner");
    key.delete(&format!("{own}/mfa")).await.expect(403);
    issue(&key, &["user:read"], json!({})).await.expect(403);
    key.post("/admin/tenants/acme/setup-link", json!({})).await.expect(403).says("API key");
    let provider = json!({"id": "own", "kind": "oidc", "issuer": "https://idp.example", "clientId": "a"});
    key.post("/admin/connections", provider).await.expect(403).says("API key");

    let made = key.post("/admin/users", json!({"email": "ann@acme.example"})).await.expect(201).json;
    assert_eq!(node.site.sql("SELECT actor_type FROM audit_log WHERE action = 'user.create'").await, ["api_key"]);
    let narrow = key_of(&owner, &["rbac:role:manage"]).await;
    narrow.post(&format!("/admin/users/{}/roles", made["id"].text()), json!({"role": "admin"})).await.expect(403);
}

#[tokio::test]
async fn a_key_from_a_tenants_provider_draws_on_its_mapped_roles_and_no_platform_role() {
    let provider = OidcProvider::start();
    let node =
        start(&format!("{ACME}{}", provider.connection("corp", "tenant = 'acme'\nroles = { IT = ['admin'] }"))).await;
    let pair = provider.sign_in(&node, "corp", json!({"groups": ["IT"]})).await.pair();
    let key = key_of(&node.signed_in(&pair), &["user:read"]).await;
    key.get("/admin/users").await.expect(200);

    node.grant(pair.user["email"].text(), "superadmin", None).await;
    provider.sign_in(&node, "corp", json!({"groups": []})).await.pair();
    key.get("/admin/users").await.expect(403);
}

#[tokio::test]
async fn a_key_and_its_token_end_when_it_expires() {
    let node = start(ACME).await;
    let (owner, end) = (node.administrator("admin", Some("acme")).await, node.site.clock.now() + TimeDelta::minutes(5));
    let key =
        node.with("x-api-key", issue(&owner, &["user:read"], json!({"expiresAt": end})).await.json["rawKey"].text());
    let token = key.post("/api-keys/token", json!({})).await.json;
    assert_eq!(jwt_part(token["accessToken"].text(), 1)["exp"], end.timestamp());
    node.advance(TimeDelta::minutes(5));
    key.get("/admin/users").await.refused(401, "auth.invalid_token").says("expired");
}

#[tokio::test]
async fn a_key_stops_with_the_connection_or_the_platform_role_that_it_came_by() {
    let provider = OidcProvider::start();
    let node = start(&format!("{ACME}{}", provider.connection("corp", "tenant = 'acme'"))).await;
    let pair = provider.sign_in(&node, "corp", json!({})).await.pair();
    node.grant(pair.user["email"].text(), "admin", Some("acme")).await;
    let outsider = node.administrator("admin", None).await;
    let keys = [key_of(&node.signed_in(&pair), &["user:read"]).await, key_of(&outsider, &["user:read"]).await];
    node.site.sql("UPDATE connections SET enabled = FALSE").await;
    node.site.sql("DELETE FROM role_assignments WHERE tenant_id IS NULL").await;
    for key in keys {
        key.get("/auth/who-am-i").await.refused(403, "auth.forbidden");
    }
}

#[tokio::test]
async fn a_busy_key_cannot_keep_its_owner_from_revoking_it_and_recovery_revokes_all() {
    let node = start(&format!("[rate_limits.writes]\nlimit = 5\n{ACME}")).await;
    let owner = node.administrator("admin", Some("acme")).await;
    let (busy, other) = (key_of(&owner, &["user:write"]).await, key_of(&owner, &["user:read"]).await);
    assert_eq!(count_status(&join_all((0..8).map(|_| busy.post("/admin/users", json!({})))).await, 429), 3);
    owner.delete(&format!("/api-keys/{}", claims(&busy).await["sid"].text())).await.expect(204);

    node.site.run(&["admin", "recover", "--email", claims(&other).await["email"].text()], PASSWORD).await.succeeded();
    other.get("/admin/users").await.expect(401);
}

#[tokio::test]
async fn an_applications_token_makes_no_key() {
    let node = start(&format!("{ACME}{}", client("portal", "scopes = ['account']"))).await;
    node.user("ada@example.com").await;
    node.grant("ada@example.com", "admin", Some("acme")).await;
    let portal = node.application("portal");
    let tab = portal.visit(&node, json!({"scope": "openid account"})).await.sign_in("ada@example.com").await;
    issue(&node.stranger().bearing(&portal.redeem(&tab).await.access), &["user:read"], json!({}))
        .await
        .expect(403)
        .says("application");
}
