//! What administrators change takes effect at once, on every node.

use crate::support::*;

const LOOPBACK: &str = "[outbound]\nallowed_ranges = ['127.0.0.0/8']\n";

fn connection(provider: &OidcProvider) -> Value {
    json!({"id": "corp", "tenantId": "acme", "kind": "oidc", "issuer": provider.server.url, "clientId": "broker", "clientSecret": "s3cret"})
}

#[tokio::test]
async fn suspending_removing_and_disabling_stop_refreshes_on_every_node() {
    let (provider, node) = (OidcProvider::start(), start(&format!("{ACME}{LOOPBACK}")).await);
    let (root, other) = (node.administrator("superadmin", None).await, node.sibling(&node.settings).await);
    let made = root.post("/admin/connections", connection(&provider)).await.expect(201);
    assert!(!made.text.contains("s3cret"));
    let sign_in = async |name: &str| {
        let pair =
            provider.sign_in(&node, "corp", json!({"sub": name, "email": format!("{name}@acme.example")})).await.pair();
        other.refresh(&pair.refresh).await.pair()
    };
    let (suspended, removed, disabled) = (sign_in("ann").await, sign_in("bob").await, sign_in("cat").await);
    root.patch(&format!("/admin/users/{}", suspended.id()), json!({"status": "suspended"})).await.expect(200);
    other.refresh(&suspended.refresh).await.expect(401);
    root.delete(&format!("/admin/tenants/acme/members/{}", removed.id())).await.expect(204);
    other.refresh(&removed.refresh).await.expect(401);
    let disabled = other.refresh(&disabled.refresh).await.pair();
    root.patch("/admin/connections/corp", json!({"enabled": false})).await.expect(200);
    other.refresh(&disabled.refresh).await.expect(401);
    other.post("/auth/sso/corp/start", json!({})).await.expect(404);
}

#[tokio::test]
async fn a_url_from_the_api_reaches_no_private_address_unless_the_operator_allows_it() {
    let (provider, node) = (OidcProvider::start(), start(ACME).await);
    let admin = node.administrator("admin", Some("acme")).await;
    let by_address = connection(&provider);
    let by_name = json!({"id": "named", "issuer": by_address["issuer"].text().replace("127.0.0.1", "localhost")});
    for spec in [patched(by_address.clone(), &by_name), by_address] {
        admin.post("/admin/connections", spec.clone()).await.expect(201);
        node.post(&format!("/auth/sso/{}/start", spec["id"].text()), json!({})).await.says("outbound.allowed_ranges");
    }
}

#[tokio::test]
async fn a_new_client_works_on_another_node_until_its_secret_is_replaced() {
    let node = start("").await;
    let (root, other) = (node.administrator("superadmin", None).await, node.sibling("").await);
    let made =
        root.post("/admin/clients", json!({"id": "job", "grantTypes": ["client_credentials"]})).await.expect(201).json;
    let grant = async |client: &Value| {
        other
            .submit(
                "/oauth2/token",
                &[
                    ("grant_type", "client_credentials"),
                    ("client_id", "job"),
                    ("client_secret", client["secret"].text()),
                ],
            )
            .await
    };
    grant(&made).await.expect(200);
    assert_eq!(root.get("/admin/clients/job").await.expect(200).json["secret"], Value::Null);
    let replaced = root.post("/admin/clients/job/secret", json!({})).await.expect(200).json;
    grant(&made).await.expect(401);
    grant(&replaced).await.expect(200);
    root.delete("/admin/clients/job").await.expect(204);
    grant(&replaced).await.expect(401);
}

#[tokio::test]
async fn what_the_file_declares_is_read_only_and_what_the_api_made_outlives_a_restart() {
    let provider = OidcProvider::start();
    let node = start(&format!("{ACME}{}", provider.connection("declared", ""))).await;
    let root = node.administrator("superadmin", None).await;
    for reply in [
        root.patch("/admin/tenants/acme", json!({"name": "X"})).await,
        root.delete("/admin/connections/declared").await,
        root.delete("/admin/tenants/acme/domains/acme.example").await,
    ] {
        reply.expect(409).says("settings file");
    }
    let made = [
        ("tenants", json!({"id": "initech"})),
        ("connections", connection(&provider)),
        ("permissions", json!({"identifier": "post:edit"})),
        ("roles", json!({"identifier": "editor", "permissions": ["post:edit"]})),
        ("clients", json!({"id": "job", "grantTypes": ["client_credentials"]})),
    ];
    let mut before = Vec::new();
    for (list, spec) in &made {
        root.post(&format!("/admin/{list}"), spec.clone()).await.expect(201);
    }
    for (list, _) in &made {
        before.push(root.get(&format!("/admin/{list}")).await.expect(200).json);
    }
    let restarted = node.sibling(&node.settings).await;
    for ((list, _), before) in made.iter().zip(before) {
        assert_eq!(root.at(&restarted).get(&format!("/admin/{list}")).await.json, before);
    }
}

#[tokio::test]
async fn lists_come_in_pages_and_show_a_tenants_administrator_only_their_own() {
    let node = start(&format!("{ACME}{GLOBEX}")).await;
    let (root, admin) = (node.administrator("superadmin", None).await, node.administrator("admin", Some("acme")).await);
    for number in 0..4 {
        admin.post("/admin/users", json!({"email": format!("u{number}@acme.example")})).await.expect(201);
    }
    let foreign =
        root.post("/admin/users", json!({"email": "u@globex.example", "tenantId": "globex"})).await.expect(201).json;
    let (mut ids, mut cursor) = (Vec::new(), json!(""));
    while let Some(after) = cursor.as_str() {
        let page = admin.get(&format!("/admin/users?limit=2&cursor={after}")).await.expect(200).json;
        ids.extend(page["items"].as_array().unwrap().iter().map(|user| user["id"].text().to_owned()));
        cursor = page["nextCursor"].clone();
    }
    assert_eq!((ids.len(), ids.iter().collect::<std::collections::HashSet<_>>().len()), (5, 5));
    for list in ["users", "sessions", "tenants", "connections", "clients", "traces", "audit", "audit/export"] {
        let text = admin.get(&format!("/admin/{list}")).await.expect(200).text;
        assert!(!text.contains("globex") && !text.contains(foreign["id"].text()), "{list}: {text}");
        if list != "tenants" {
            admin.get(&format!("/admin/{list}?tenantId=globex")).await.expect(403);
        }
    }
}

#[tokio::test]
async fn a_mapped_administrators_link_ends_with_their_membership_or_connection() {
    let (provider, node) = (OidcProvider::start(), start(&format!("{ACME}{LOOPBACK}")).await);
    let root = node.administrator("superadmin", None).await;
    root.post("/admin/connections", patched(connection(&provider), &json!({"roles": {"it": "admin"}})))
        .await
        .expect(201);
    let sign_in = async |name: &str| {
        provider
            .sign_in(&node, "corp", json!({"sub": name, "email": format!("{name}@acme.example"), "groups": ["it"]}))
            .await
    };
    let link = async |pair: &Pair| {
        node.signed_in(pair).post("/admin/tenants/acme/setup-link", json!({})).await.expect(201).json["url"]
            .text()
            .to_owned()
    };

    let eve = sign_in("eve").await.pair();
    let url = link(&eve).await;
    root.delete(&format!("/admin/tenants/acme/members/{}", eve.id())).await.expect(204);
    sign_in("eve").await.expect(403);
    node.get(&url).await.expect(401);

    let url = link(&sign_in("ann").await.pair()).await;
    root.patch("/admin/connections/corp", json!({"enabled": false})).await.expect(200);
    node.get(&url).await.expect(401);
}

#[tokio::test]
async fn a_change_made_at_the_same_time_does_not_switch_a_connection_on_again() {
    let (provider, node) = (OidcProvider::start(), start(ACME).await);
    let root = node.administrator("superadmin", None).await;
    root.post("/admin/connections", connection(&provider)).await.expect(201);
    for round in 0..10 {
        root.patch("/admin/connections/corp", json!({"enabled": true})).await.expect(200);
        let replies = join_all(
            [json!({"enabled": false}), json!({"name": format!("Corp {round}")})]
                .map(|change| root.patch("/admin/connections/corp", change)),
        )
        .await;
        assert_eq!(root.get("/admin/connections/corp").await.json["enabled"], replies[0].status == 409);
    }
}

#[tokio::test]
async fn the_first_client_gets_id_tokens_from_a_node_that_started_with_no_key_for_them() {
    let node = start("").await;
    let (root, other) = (node.administrator("superadmin", None).await, node.sibling("").await);
    for _ in 0..2 {
        other.get("/.well-known/jwks.json").await.expect(200);
    }
    let shop = other.public_application("shop");
    root.post("/admin/clients", json!({"id": "shop", "public": true, "redirectUris": [CALLBACK]})).await.expect(201);
    let published = node.get("/.well-known/jwks.json").await.text;
    node.user("ann@example.com").await;
    let issued = shop.sign_in(&other.stranger(), "ann@example.com").await;
    assert!(published.contains(jwt_part(issued.json["id_token"].text(), 0)["kid"].text()));
}
