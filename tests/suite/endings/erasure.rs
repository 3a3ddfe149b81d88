use crate::support::*;

const EMAIL: &str = "zuleika@acme.example";
const PHONE: &str = "+442079460123";
const ADDRESSES: [&str; 2] = ["192.0.2.77", "2001:db8::77"];

#[tokio::test]
async fn nothing_of_the_person_is_left_in_any_store_and_asking_again_is_harmless() {
    let provider = OidcProvider::start();
    let settings = format!(
        "trusted_proxies = ['127.0.0.1']\n[rate_limits]\nwrites.limit = 999\n{ACME}{}{}",
        provider.connection("corp", "tenant = 'acme'"),
        client("shop", "")
    );
    let node = start(&settings).await;
    let (root, directory) = (node.administrator("superadmin", None).await, node.directory("acme").await);
    let [home, away] =
        ADDRESSES.map(|address| node.stranger().with("x-forwarded-for", address).with("user-agent", "Dobsonbrowser"));

    home.login(EMAIL, "before there is an account").await.expect(401);
    let registration = json!({"email": EMAIL, "username": "zdobson", "password": PASSWORD, "name": "Zuleika Dobson", "birthday": "1911-10-26"});
    home.with("idempotency-key", "k").post("/auth/register", registration).await.expect(201);
    home.post("/auth/verify-email", json!({"token": node.site.next_mail(EMAIL).await.token()})).await.expect(200);
    let pair = home.with("idempotency-key", "k").login(EMAIL, PASSWORD).await.pair();
    let phone = json!({"phone": PHONE, "verificationToken": node.verification_token(PHONE, "registration").await});
    home.signed_in(&pair).post("/users/me/identifiers", phone).await.expect(201);
    home.signed_in(&pair)
        .post("/users/me/devices", json!({"fingerprint": "dobson-pc", "publicKey": KeyPair::p256().pem()}))
        .await
        .expect(201);
    node.application("shop").sign_in(&away, "zdobson").await;
    away.login(EMAIL, "a wrong guess").await.expect(401);
    let federated = away.start_sso("corp", json!({})).await;
    away.get(&provider.answer(
        &node,
        &federated,
        &json!({"email": EMAIL, "name": "Zuleika Dobson", "sub": "dobson-1"}),
    ))
    .await
    .pair();
    let described = json!({"userName": EMAIL, "displayName": "Zuleika Dobson", "phoneNumbers": [{"value": PHONE}]});
    directory.post("/scim/v2/acme/Users", described).await.expect(201);
    node.grant(EMAIL, "admin", Some("acme")).await;
    let (_, admin) = home.holding(&home.login(EMAIL, PASSWORD).await.pair()).add_totp(&node).await;
    let key = home
        .signed_in(&admin)
        .post("/api-keys", json!({"name": "Dobson's", "scopes": ["user:read", "user:write"]}))
        .await
        .expect(201)
        .json;
    home.with("x-api-key", key["rawKey"].text())
        .post("/admin/users", json!({"email": "new@acme.example"}))
        .await
        .expect(201);
    root.post("/admin/tenants/acme/invitations", json!({"email": EMAIL})).await.expect(201);
    node.submit_event(&root, INVITED, json!({"email": EMAIL, "tenantId": "missing"})).await;
    node.site.all_mail(EMAIL).await;

    let personal = ["zuleika", "dobson", "1911-10-26", &PHONE[1..], ADDRESSES[0], ADDRESSES[1]];
    let found = async || {
        let dump = node.site.dump().await;
        personal.into_iter().filter(|value| dump.contains(value)).collect::<Vec<_>>()
    };
    assert_eq!(found().await, personal);
    let audited = node.site.count("audit_log").await;
    assert_eq!(node.submit_event(&root, ERASE, json!({"email": EMAIL, "requestId": "r1"})).await["state"], "done");
    assert_eq!(found().await, [""; 0]);
    assert!(node.site.count("audit_log").await > audited);
    assert_eq!(node.site.count("inbox_events WHERE sealed_data IS NOT NULL").await, 0);

    let path = format!("/admin/users/{}", pair.id());
    let erased = root.get(&path).await.json;
    assert_eq!(
        json!([erased["status"], erased["email"]]),
        json!(["disabled", format!("deleted_{}@anonymized.invalid", pair.id())])
    );
    for reply in [
        node.refresh(&admin.refresh).await,
        node.login(EMAIL, PASSWORD).await,
        node.with("x-api-key", key["rawKey"].text()).get("/admin/users").await,
    ] {
        reply.expect(401);
    }
    root.patch(&path, json!({"name": "Back"})).await.expect(409);

    root.delete(&path).await.expect(204);
    for data in [json!({"userId": pair.id()}), json!({"email": EMAIL})] {
        node.submit_event(&root, ERASE, data).await;
    }
    let acknowledged = node
        .site
        .sql("SELECT data FROM outbox_events WHERE type = 'gdpr.subject_request.acknowledged.v1' ORDER BY id")
        .await;
    let outcomes: Vec<Value> =
        acknowledged.iter().map(|data| serde_json::from_str::<Value>(data).unwrap()["outcome"].clone()).collect();
    assert_eq!(outcomes, ["erased", "already_erased", "not_found"]);
    assert_eq!(
        (root.get(&path).await.json, node.site.count("outbox_events WHERE type = 'identity.user.erased.v1'").await),
        (erased, 1)
    );
}

#[tokio::test]
async fn a_tenant_erases_only_its_own_and_a_failure_erases_nothing() {
    let node = start(&format!("{ACME}{GLOBEX}")).await;
    let (acme, globex) =
        (node.administrator("admin", Some("acme")).await, node.administrator("admin", Some("globex")).await);
    let (own, shared) = (node.user(EMAIL).await, node.user("both@acme.example").await);
    for (email, tenant) in [(EMAIL, "acme"), ("both@acme.example", "acme"), ("both@acme.example", "globex")] {
        node.grant(email, "user", Some(tenant)).await;
    }
    let erase = async |by: &Browser, pair: &Pair| by.delete(&format!("/admin/users/{}", pair.id())).await;
    erase(&acme, &shared).await.expect(403);
    erase(&globex, &own).await.expect(404);

    node.site.sql("ALTER TABLE setup_links RENAME TO elsewhere").await;
    erase(&acme, &own).await.expect(503);
    node.me(&own).await.expect(200);
    node.site.sql("ALTER TABLE elsewhere RENAME TO setup_links").await;
    erase(&acme, &own).await.expect(204);
    node.me(&own).await.expect(401);
}

#[tokio::test]
async fn an_erasure_takes_nothing_from_another_tenant_or_another_person() {
    let node = start(&format!("{ACME}{GLOBEX}")).await;
    let (acme, globex) =
        (node.administrator("admin", Some("acme")).await, node.administrator("admin", Some("globex")).await);
    let directory = node.directory("acme").await;
    globex.post("/admin/tenants/globex/invitations", json!({"email": "guest@example.com"})).await.expect(201);
    let planted = directory.post("/scim/v2/acme/Users", json!({"userName": "guest@example.com"})).await.json;
    acme.delete(&format!("/admin/users/{}", planted["id"].text())).await.expect(204);
    assert_eq!(node.site.count("invitations").await, 1);

    let (own, blocked) = (node.user(EMAIL).await, node.user("both@acme.example").await);
    for (email, tenant) in [(EMAIL, "acme"), ("both@acme.example", "acme"), ("both@acme.example", "globex")] {
        node.grant(email, "user", Some(tenant)).await;
    }
    globex.delete(&format!("/admin/tenants/globex/members/{}", blocked.id())).await.expect(204);
    acme.delete(&format!("/admin/users/{}", blocked.id())).await.expect(403);
    node.login("both@acme.example", "a guess from the same network").await.expect(401);
    acme.delete(&format!("/admin/users/{}", own.id())).await.expect(204);
    assert_eq!(node.site.count("audit_log WHERE reason = 'auth.invalid_credentials' AND ip IS NOT NULL").await, 1);
}
