//! Suspending, restoring and deleting a tenant.

use crate::support::*;

const IT: &str = "it@acme.example";
const BOB: &str = "bob@acme.example";
const SHARED: &str = "gina@example.com";

/// One of each way into Acme.
struct Doors {
    ada: Pair,
    shared: Pair,
    key: Browser,
    directory: Browser,
    machine: Application,
    link: String,
    invitation: String,
}

impl Doors {
    async fn of(platform: &Platform) -> Self {
        platform.add_customer("globex").await;
        let it = platform.member(IT, "admin", "acme").await;
        let admin = platform.signed_in(&it);
        admin.post("/admin/users", json!({"email": BOB, "password": PASSWORD})).await.expect(201);
        admin.post("/admin/webhooks", json!({"url": platform.provider.server.url})).await.expect(201);
        admin.post("/admin/tenants/acme/groups", json!({"name": "Staff"})).await.expect(201);
        let client = json!({"id": "cron", "grantTypes": ["client_credentials"]});
        let secret = admin.post("/admin/clients", client).await.expect(201).json["secret"].clone();
        let shared = platform.member(SHARED, "user", "acme").await;
        platform.add_member("globex", shared.id()).await;
        let credentials = json!({"client_id": "cron", "client_secret": secret, "grant_type": "client_credentials"});
        Self {
            ada: platform.by_oidc("acme", "ada", "ada@acme.example").await.pair(),
            shared,
            key: platform.with("x-api-key", &platform.key_of(&it, "user:read").await),
            directory: platform.bearing(&platform.key_of(&it, "scim").await),
            machine: Application { credentials, ..platform.public_application("cron") },
            link: platform.setup_link(&admin, "acme").await,
            invitation: platform.invite(&admin, "acme", "new@example.com", &[]).await,
        }
    }

    async fn statuses(&self, platform: &Platform) -> [u16; 8] {
        [
            platform.login(BOB, PASSWORD).await.status,
            platform.login_to("acme", SHARED).await.status,
            platform.post("/auth/sso/acme/start", json!({})).await.status,
            self.key.get("/admin/users").await.status,
            self.directory.get("/scim/v2/acme/Users").await.status,
            self.machine.call("token", json!({})).await.status,
            platform.get(&self.link).await.status,
            platform.get(&format!("/invitation?token={}", self.invitation)).await.status,
        ]
    }

    async fn assert_sessions_ended(&self, platform: &Platform) {
        for pair in [&self.ada, &self.shared] {
            platform.me(pair).await.refused(401, "auth.invalid_token");
            platform.refresh(&pair.refresh).await.refused(401, "auth.invalid_token");
        }
    }
}

async fn cleared(node: &Node) {
    eventually("the sweeper", async || (node.site.count("closures").await == 0).then_some(())).await;
}

#[tokio::test]
async fn suspending_shuts_every_way_in_and_restoring_opens_all_but_the_sessions() {
    let platform = Platform::start("").await;
    let doors = Doors::of(&platform).await;
    let under_way = platform.start_sso("acme", json!({})).await;
    assert_eq!(doors.statuses(&platform).await, [200; 8]);

    platform.change_tenant("acme", json!({"status": "suspended"})).await;
    assert_eq!(platform.root.get("/admin/tenants/acme").await.json["status"], "suspended");
    assert_eq!(doors.statuses(&platform).await, [403, 403, 403, 403, 403, 401, 401, 403]);
    doors.assert_sessions_ended(&platform).await;
    platform.accept(&doors.invitation).await.expect(403).says("acme is suspended");
    let users = platform.site.count("users").await;
    platform.get(&platform.provider.answer(&platform, &under_way, &json!({"sub": "new"}))).await.expect(403);
    assert_eq!(platform.site.count("users").await, users);
    let elsewhere = platform.login(SHARED, PASSWORD).await.pair();
    assert_eq!(json!([elsewhere.claims["tid"], elsewhere.user["availableTenants"]]), json!(["globex", ["globex"]]));

    platform.change_tenant("acme", json!({"status": "active"})).await;
    assert_eq!(doors.statuses(&platform).await, [200; 8]);
    doors.assert_sessions_ended(&platform).await;
    assert_eq!(platform.by_oidc("acme", "ada", "ada@acme.example").await.pair().id(), doors.ada.id());
    assert_eq!(platform.login(IT, PASSWORD).await.pair().roles(), ["admin", "user"]);
}

#[tokio::test]
async fn deleting_removes_what_is_the_tenants_and_leaves_nothing_platform_wide() {
    let platform = Platform::start("").await;
    let doors = Doors::of(&platform).await;
    platform.root.delete("/admin/tenants/acme").await.expect(204);
    assert_eq!(doors.statuses(&platform).await, [401, 403, 404, 401, 401, 401, 401, 401]);
    doors.assert_sessions_ended(&platform).await;
    cleared(&platform).await;

    let root = &platform.root;
    root.get("/admin/tenants/acme").await.expect(404);
    root.patch("/admin/tenants/acme", json!({"status": "active"})).await.expect(404);
    root.post("/admin/tenants", json!({"id": "acme"})).await.refused(409, "resource.conflict");
    for (list, left) in [("tenants", 1), ("connections", 2), ("clients", 0), ("webhooks", 0)] {
        assert_eq!(root.get(&format!("/admin/{list}")).await.json["items"].as_array().unwrap().len(), left, "{list}");
    }
    assert_eq!(root.get(&format!("/admin/users/{}", doors.ada.id())).await.json["status"], "disabled");
    assert_eq!(platform.login(SHARED, PASSWORD).await.pair().id(), doors.shared.id());
    let former_administrator = platform.login(IT, PASSWORD).await.pair();
    assert_eq!(json!([former_administrator.roles(), former_administrator.claims["tid"]]), json!([["user"], null]));
    let log = root.get("/admin/audit?tenantId=acme&action=client.create").await.expect(200).json;
    assert_eq!(log["items"][0]["target"]["id"], "cron");
    let stored = platform.site.dump().await;
    assert!(!stored.contains("ada@acme.example") && !stored.contains(BOB) && !stored.contains("new@example.com"));
    assert_eq!(platform.site.count("tenant_groups").await, 0);

    platform.prove("globex", "acme.example").await;
    let successor = platform.by_oidc("globex", "ada", "ada@acme.example").await.pair();
    assert_ne!(successor.id(), doors.ada.id());
    assert_eq!(successor.claims["email_verified"], true);
}

#[tokio::test]
async fn what_a_deleted_tenant_put_on_an_account_that_stays_goes_with_it() {
    let platform = Platform::start("").await;
    platform.add_customer("globex").await;
    let ada = platform.by_oidc("acme", "ada", "ada@acme.example").await.pair();
    platform.signed_in(&ada).post("/users/me/credentials", json!({"password": PASSWORD})).await.expect(201);
    platform.holding(&ada).add_totp(&platform).await;
    platform.add_member("globex", ada.id()).await;
    platform.root.delete("/admin/tenants/acme").await.expect(204);

    platform.login("ada@acme.example", PASSWORD).await.refused(401, "auth.invalid_credentials");
    let by_mailbox = platform.login_by_code("ada@acme.example").await.pair();
    assert_eq!(json!([by_mailbox.id(), by_mailbox.claims["tid"]]), json!([ada.id(), "globex"]));
    assert_eq!(
        [platform.site.count("factors").await, platform.site.count("credentials WHERE kind = 'external'").await],
        [0, 0]
    );
}

#[tokio::test]
async fn it_takes_platform_rights_and_a_tenant_that_is_not_declared() {
    let platform = Platform::start(&format!("{GLOBEX}[[roles]]\nid = 'sales'\npermissions = ['tenant:manage']")).await;
    let own = platform.administrator("superadmin", Some("acme")).await;
    own.patch("/admin/tenants/acme", json!({"status": "suspended", "name": "Gone"}))
        .await
        .refused(403, "auth.forbidden");
    own.delete("/admin/tenants/acme").await.refused(403, "auth.forbidden");
    let unchanged = own.get("/admin/tenants/acme").await.json;
    assert_eq!(own.patch("/admin/tenants/acme", unchanged).await.expect(200).json["name"], "acme");
    platform.administrator("sales", None).await.delete("/admin/tenants/acme").await.expect(403).says("user:delete");

    let root = &platform.root;
    root.patch("/admin/tenants/globex", json!({"status": "suspended"})).await.refused(409, "resource.conflict");
    root.delete("/admin/tenants/globex").await.refused(409, "resource.conflict");
    for status in ["deleted", "closed"] {
        root.patch("/admin/tenants/acme", json!({"status": status})).await.invalid(&["status"]);
    }
    root.delete("/admin/tenants/acme").await.expect(204);
    let file = platform.site.write("declaring.toml", "listen = '127.0.0.1:0'\n[[tenants]]\nid = 'acme'");
    platform.site.run(&["serve", "--config", file.to_str().unwrap()], "").await.failed("never given again");
}

/// More than one batch holds.
async fn many_members(platform: &Platform) -> Vec<Pair> {
    let mut pairs = Vec::new();
    for number in 0..80 {
        pairs.push(platform.by_oidc("acme", &number.to_string(), &format!("{number}@acme.example")).await.pair());
    }
    pairs
}

async fn count_admitted(node: &Node, pairs: &[Pair]) -> usize {
    count_status(&join_all(pairs.iter().map(|pair| node.me(pair))).await, 200)
}

#[tokio::test]
async fn a_large_closure_holds_at_once_and_no_session_returns_with_a_quick_reopening() {
    let platform = Platform::start("").await;
    for (path, closed, open) in [
        ("/admin/tenants/acme", json!({"status": "suspended"}), json!({"status": "active"})),
        ("/admin/connections/acme", json!({"enabled": false}), json!({"enabled": true})),
    ] {
        let pairs = many_members(&platform).await;
        platform.root.patch(path, closed).await.expect(200);
        assert_eq!(count_admitted(&platform, &pairs[70..]).await, 0);
        platform.root.patch(path, open).await.expect(200);
        let fresh = platform.by_oidc("acme", "0", "0@acme.example").await.pair();
        platform.controls.tick().await.unwrap();
        assert_eq!([count_admitted(&platform, &pairs).await, count_admitted(&platform, &[fresh]).await], [0, 1]);
    }
}

#[tokio::test]
async fn a_large_deletion_holds_at_once_and_is_finished_after_a_restart() {
    let platform = Platform::start("").await;
    let pairs = many_members(&platform).await;
    platform
        .root
        .post("/admin/users", json!({"email": BOB, "password": PASSWORD, "tenantId": "acme"}))
        .await
        .expect(201);
    platform.root.delete("/admin/tenants/acme").await.expect(204);
    platform.login(BOB, PASSWORD).await.refused(403, "auth.forbidden").says("acme was deleted");
    let Platform { node, .. } = platform;
    let (site, settings, issuer) = (node.site.clone(), node.settings.clone(), node.issuer.clone());
    drop(node);
    assert_eq!(site.count("closures").await, 1);

    let restarted = Node::start(site, &settings, Some(&issuer)).await;
    assert_eq!(count_admitted(&restarted, &pairs).await, 0);
    cleared(&restarted).await;
    assert_eq!(restarted.site.count("users WHERE status = 'disabled'").await, 81);
}
