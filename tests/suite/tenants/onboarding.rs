//! Domains, invitations and the set-up link.

use crate::support::*;

#[tokio::test]
async fn a_domain_needs_its_own_record_and_has_one_owner() {
    let dns = Dns::start().await;
    let node = start(&format!("{ACME}{GLOBEX}{}", dns.settings)).await;
    let root = node.administrator("superadmin", None).await;
    let claim = async |tenant: &str, domain: &str| {
        root.post(&format!("/admin/tenants/{tenant}/domains"), json!({"domain": domain})).await
    };
    let verify =
        async |tenant: &str| root.post(&format!("/admin/tenants/{tenant}/domains/new.example/verify"), json!({})).await;
    claim("acme", "Gmail.com").await.invalid(&["domain"]);
    claim("acme", "globex.example").await.expect(409);
    let (ours, theirs) =
        (claim("acme", " New.Example ").await.expect(201).json, claim("globex", "new.example").await.expect(201).json);
    verify("acme").await.says("v=spf1");
    assert_eq!(node.site.count("tenant_domains WHERE domain = 'new.example' AND verified_at IS NOT NULL").await, 0);
    dns.publish(ours["recordValue"].text());
    verify("globex").await.says("We looked for");
    assert_eq!(verify("acme").await.expect(200).json["verified"], true);
    dns.publish(theirs["recordValue"].text());
    verify("globex").await.expect(409);
}

#[tokio::test]
async fn an_invitation_works_once_and_changes_no_existing_password() {
    let node = start(ACME).await;
    let admin = node.administrator("admin", Some("acme")).await;
    node.user("known@example.com").await;
    let invite = async |email: &str| {
        admin.post("/admin/tenants/acme/invitations", json!({"email": email, "roles": ["admin"]})).await.expect(201);
        node.site.last_mail(email).await
    };
    let page = node.stranger().open(invite("new@example.com").await.link()).await.shows("Join acme");
    page.press("Accept", &[("password", "short")])
        .await
        .shows("role=\"alert\"")
        .press("Accept", &[("password", PASSWORD)])
        .await
        .shows("You have joined");
    let acceptance =
        json!({"token": invite("known@example.com").await.token(), "password": "chosen by the link's holder"});
    let replies = join_all((0..10).map(|_| node.post("/auth/invitations/accept", acceptance.clone()))).await;
    assert_eq!(count_status(&replies, 401), 9);
    for email in ["new@example.com", "known@example.com"] {
        assert_eq!(node.login(email, PASSWORD).await.pair().roles(), ["admin", "user"]);
    }
}

async fn link(maker: &Browser) -> String {
    maker.post("/admin/tenants/acme/setup-link", json!({})).await.expect(201).json["url"].text().to_owned()
}

#[tokio::test]
async fn a_set_up_link_ends_when_replaced_expired_or_its_maker_loses_the_right() {
    let node = start(ACME).await;
    let (admin, root) = (node.administrator("admin", Some("acme")).await, node.administrator("superadmin", None).await);
    let status = async |url: &str| node.stranger().open(url).await.status;
    let (first, second) = (link(&admin).await, link(&admin).await);
    assert_eq!((status(&first).await, status(&second).await), (401, 200));
    let maker = admin.get("/users/me").await.json;
    root.delete(&format!("/admin/users/{}/roles/admin?tenantId=acme", maker["id"].text())).await.expect(204);
    assert_eq!(status(&second).await, 401);
    let third = link(&root).await;
    node.advance(TimeDelta::days(8));
    assert_eq!(status(&third).await, 401);
}

#[tokio::test]
async fn a_set_up_link_switches_on_only_what_was_tested_and_takes_only_the_providers_values() {
    let node = start(ACME).await;
    let root = node.administrator("superadmin", None).await;
    let (url, metadata) = (link(&root).await, saml_metadata(&[0]));
    let tab = node.stranger().open(&url).await.press("Okta (SAML)", &[]).await.shows("Audience URI (SP Entity ID)");
    tab.press("Save values", &[("metadataXml", "<html/>")]).await.shows("cannot be used");
    let smuggled =
        [("metadataXml", &*metadata), ("roles", r#"{"it": ["admin"]}"#), ("enabled", "true"), ("allowGuests", "true")];
    let tab = tab.press("Save values", &smuggled).await;
    let draft = root.get("/admin/connections/acme-sso").await.expect(200).json;
    assert_eq!(
        [&draft["enabled"], &draft["roles"], &draft["allowGuests"]],
        [&json!(false), &Value::Null, &Value::Null]
    );
    tab.browser.submit(&url, &[("do", "switch-on")]).await.expect(409);
    tab.browser.submit(&url, &[("do", "remove-domain"), ("item", "acme.example")]).await.expect(422);
    node.post("/auth/sso/acme-sso/start", json!({})).await.expect(404);

    let counts = async || (node.site.count("users").await, node.site.count("sessions").await);
    let before = counts().await;
    let at_provider = tab.press("Run a test sign-in", &[]).await;
    let response = SamlResponse::to(&at_provider.url, node.site.clock.now());
    let answer = [("SAMLResponse", &*base64(response.xml())), ("RelayState", &response.relay_state)];
    assert_eq!(tab.browser.submit("/auth/sso/acme-sso/callback", &answer).await.location(), format!("{url}#step-5"));
    let tested = tab.go(&url).await.shows("The test passed.").shows("@acme.example");
    assert_eq!(counts().await, before);
    let mut directories = Vec::new();
    for button in ["Make a SCIM token", "Replace the token"] {
        let shown = tab.go(&url).await.press(button, &[]).await.shows("/scim/v2/acme");
        directories
            .push(node.stranger().bearing(shown.html.rsplit("<code>").next().unwrap().split('<').next().unwrap()));
    }
    directories[0].get("/scim/v2/acme/Users").await.expect(401);
    directories[1].get("/scim/v2/acme/Users").await.expect(200);
    let url = link(&root).await;
    directories[1].get("/scim/v2/acme/Users").await.expect(401);
    tested.go(&url).await.press("Switch on", &[]).await.shows("Single sign-on is on");
    node.post("/auth/sso/acme-sso/start", json!({})).await.expect(200);
    assert_eq!(tab.go(&url).await.status, 401);
}
