//! A customer whom 0.1.0 served, under the rules of who may enter that came after it.

use crate::support::*;

const IT: &str = "it@acme.example";
const ROOT: &str = "root@example.com";

fn fixture() -> Fixture {
    Fixture::at("customer-of-0.1.0")
}

/// It wrote the fixture on the source of 0.1.0, and refuses to write it again.
#[tokio::test]
#[ignore = "writes the fixture"]
async fn write_a_customer_of_the_first_release() {
    let dns = Dns::start().await;
    let node = Node::start(Installation::new().await, &dns.settings, FIXTURE_ISSUER).await;
    node.user(ROOT).await;
    node.grant(ROOT, "superadmin", None).await;
    let root = node.stranger().signed_in(&node.login(ROOT, PASSWORD).await.pair());
    for tenant in ["acme", "globex"] {
        root.post("/admin/tenants", json!({"id": tenant})).await.expect(201);
    }
    let connection = json!({"id": "acme-saml", "tenantId": "acme", "kind": "saml", "metadata": saml_metadata(&[0])});
    root.post("/admin/connections", connection).await.expect(201);
    let mut people = json!({"rich": node.by_saml("rich", "rich@acme.example").await.pair().id()});
    root.prove_domain(&dns, "acme", "old.example").await;
    people["fred"] = json!(node.by_saml("fred", "fred@old.example").await.pair().id());
    root.delete("/admin/tenants/acme/domains/old.example").await.expect(204);
    let record = root.prove_domain(&dns, "acme", "acme.example").await;

    people["it"] = json!(node.user(IT).await.id());
    node.grant(IT, "admin", Some("acme")).await;
    let it = node.stranger().signed_in(&node.login(IT, PASSWORD).await.pair());
    let key = async |scope: &str| {
        it.post("/api-keys", json!({"name": scope, "scopes": [scope]})).await.expect(201).json["rawKey"].clone()
    };
    let (directory_key, personal_key) = (key("scim").await, key("user:read").await);
    let link = it.post("/admin/tenants/acme/setup-link", json!({})).await.expect(201).json["url"].clone();
    let directory = node.stranger().bearing(directory_key.text());
    node.user("bob@acme.example").await;
    for name in ["carol", "dave"] {
        directory.provision("acme", &format!("{name}@acme.example"), name).await.expect(201);
    }
    for name in ["ada", "bob", "carol", "dave", "erin", "gina"] {
        people[name] = json!(node.by_saml(name, &format!("{name}@acme.example")).await.pair().id());
    }
    people["guest"] = json!(node.by_saml("guest", "guest@mail.example").await.pair().id());
    directory.set_active("acme", people["dave"].text(), false).await.expect(200);
    it.delete(&format!("/admin/tenants/acme/members/{}", people["erin"].text())).await.expect(204);
    node.grant("gina@acme.example", "user", Some("globex")).await;
    node.site.all_mail(IT).await;
    let facts = json!({
        "people": people, "directoryKey": directory_key, "personalKey": personal_key, "link": link, "record": record,
    });
    fixture().write(&node, facts).await;
}

/// Also gives the platform's administrator.
async fn upgraded(settings: &str) -> (Node, Browser, Value) {
    let (node, facts) = fixture().open(settings).await;
    let root = node.stranger().signed_in(&node.login(ROOT, PASSWORD).await.pair());
    // The stand-in provider has a new key in each run.
    root.patch("/admin/connections/acme-saml", json!({"metadata": saml_metadata(&[0])})).await.expect(200);
    (node, root, facts)
}

#[tokio::test]
async fn its_people_get_their_own_accounts() {
    let (node, _, facts) = upgraded("").await;
    let addresses = ["ada", "bob", "carol", "gina", "rich"].map(|name| (name, format!("{name}@acme.example")));
    let others = [("fred", "fred@old.example".to_owned()), ("guest", "guest@mail.example".to_owned())];
    for (name, email) in addresses.into_iter().chain(others) {
        let pair = node.by_saml(name, &email).await.pair();
        assert_eq!(json!([pair.id(), pair.claims["email"]]), json!([facts["people"][name], email]));
    }
    assert_eq!(node.login("bob@acme.example", PASSWORD).await.pair().id(), facts["people"]["bob"]);
    for name in ["dave", "erin"] {
        node.by_saml(name, &format!("{name}@acme.example")).await.refused(403, "auth.forbidden");
    }
    node.with("x-api-key", facts["personalKey"].text()).get("/admin/users").await.expect(200);
    node.get(facts["link"].text()).await.expect(200);
}

#[tokio::test]
async fn its_directory_keeps_syncing_when_the_keys_maker_leaves() {
    let (node, root, facts) = upgraded("").await;
    root.delete(&format!("/admin/tenants/acme/members/{}", facts["people"]["it"].text())).await.expect(204);
    node.with("x-api-key", facts["personalKey"].text()).get("/admin/users").await.expect(401);
    let directory = node.bearing(facts["directoryKey"].text());
    directory.set_active("acme", facts["people"]["carol"].text(), false).await.expect(200);
    node.by_saml("carol", "carol@acme.example").await.refused(403, "auth.forbidden");
}

#[tokio::test]
async fn its_deletion_erases_the_accounts_that_it_made_and_no_others() {
    let (node, root, facts) = upgraded("").await;
    root.delete("/admin/tenants/acme").await.expect(204);
    eventually("the sweeper", async || (node.site.count("closures").await == 0).then_some(())).await;
    for (name, id) in facts["people"].as_object().unwrap() {
        let expected = if ["bob", "gina", "it"].contains(&name.as_str()) { "active" } else { "disabled" };
        assert_eq!(root.get(&format!("/admin/users/{}", id.text())).await.json["status"], expected, "{name}");
    }
}

#[tokio::test]
async fn its_accounts_follow_the_rules_for_addresses() {
    let (node, root, facts) = upgraded("").await;
    let (directory, people) = (node.bearing(facts["directoryKey"].text()), &facts["people"]);
    assert_eq!(directory.provision("acme", "rich@acme.example", "rich").await.expect(201).json["id"], people["rich"]);
    node.by_saml("another", "ada@acme.example").await.refused(403, "sso.identity_changed");
    assert_ne!(node.by_saml("newcomer", "erin@acme.example").await.pair().id(), people["erin"]);
    let renamed = node.by_saml("ada", "ada.new@acme.example").await.pair();
    assert_eq!(json!([renamed.id(), renamed.claims["email"]]), json!([people["ada"], "ada.new@acme.example"]));
    let dave = people["dave"].text();
    directory.set_active("acme", dave, true).await.expect(200);
    assert_eq!(node.by_saml("dave", "dave@acme.example").await.pair().id(), dave);
    assert_eq!(root.get("/admin/identity-changes").await.json["items"][0]["userId"], people["ada"]);
}

#[tokio::test]
async fn the_next_owner_of_a_domain_that_it_gave_up_inherits_nobody() {
    let (dns, provider) = (Dns::start().await, OidcProvider::start());
    let (node, root, facts) = upgraded(&format!("[outbound]\nallowed_ranges = ['127.0.0.1']\n{}", dns.settings)).await;
    let issuer = &provider.server.url;
    let connection = json!({"id": "globex", "tenantId": "globex", "kind": "oidc", "issuer": issuer, "clientId": "broker", "clientSecret": "s3cret"});
    root.post("/admin/connections", connection).await.expect(201);
    root.prove_domain(&dns, "globex", "old.example").await;
    let arrived = provider.sign_in(&node, "globex", json!({"email": "fred@old.example"})).await.pair();
    assert_ne!(arrived.id(), facts["people"]["fred"]);
}

#[tokio::test]
async fn its_domain_only_warns_until_the_record_has_been_seen_again() {
    let dns = Dns::start().await;
    let (node, _, facts) = upgraded(&dns.settings).await;
    let is_proved = async || node.site.count("tenant_domains WHERE verified_at IS NOT NULL").await == 1;
    node.pass_days(20).await;
    assert!(is_proved().await);
    assert_eq!(node.site.last_mail(IT).await.subject, "The DNS record of acme.example is missing");
    dns.publish(facts["record"].text());
    node.pass_days(1).await;
    dns.publish("v=spf1");
    node.pass_days(15).await;
    assert!(!is_proved().await);
}
