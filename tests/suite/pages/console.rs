//! The console's forms, its reach, and users' text in it.

use crate::support::*;

async fn console(node: &Node, role: &str, tenant: Option<&str>) -> Tab {
    let email = format!("{}@example.com", unique());
    node.user(&email).await;
    node.grant(&email, role, tenant).await;
    node.stranger().open("/admin").await.sign_in(&email).await
}

#[tokio::test]
async fn it_opens_to_administrators_and_only_as_far_as_their_tenant() {
    let node = start(&format!("{ACME}{GLOBEX}")).await;
    assert_eq!(console(&node, "user", None).await.shows("for administrators").status, 403);
    let own = console(&node, "admin", Some("acme")).await.shows("Overview");
    assert!(!own.follow("Tenants").await.shows("acme").html.contains("globex"));
    assert_eq!(own.go("/admin/tenants/globex").await.status, 403);
    own.browser.submit("/admin/tenants/globex", &[("do", "link")]).await.expect(403);
    own.browser.with("sec-fetch-site", "cross-site").submit("/admin/tenants/acme", &[("do", "link")]).await.expect(403);
    assert_eq!(node.site.count("setup_links").await, 0);
}

#[tokio::test]
async fn an_administrator_of_two_tenants_switches_between_them() {
    let node = start(&format!("{ACME}{GLOBEX}")).await;
    node.user("both@example.com").await;
    for tenant in ["acme", "globex"] {
        node.grant("both@example.com", "admin", Some(tenant)).await;
    }
    let tab = node.stranger().open("/admin?as=acme").await.sign_in("both@example.com").await;
    tab.follow("Tenants").await.shows("/admin/tenants/acme");
    tab.follow("Switch to globex").await.follow("Tenants").await.shows("/admin/tenants/globex");
}

#[tokio::test]
async fn a_refused_form_names_the_field_and_keeps_what_was_typed() {
    let node = start("").await;
    let tab = console(&node, "superadmin", None).await.follow("Tenants").await;
    let refused = tab
        .press("Add tenant", &[("id", "no spaces"), ("name", "Initech")])
        .await
        .shows("Tenant ID, such as acme must");
    refused.press("Add tenant", &[("id", " Initech ")]).await.shows("<h1>Initech</h1>");
}

#[tokio::test]
async fn its_forms_change_users_groups_roles_and_clients() {
    let node = start(ACME).await;
    let tab = console(&node, "superadmin", None).await;
    let roles = tab.follow("Roles").await.press("Add permission", &[("identifier", "post:edit")]).await;
    let role = roles
        .press("Add role", &[("identifier", "editor"), ("priority", "20"), ("permissions", "post:edit\r\n")])
        .await
        .follow("editor")
        .await;
    role.press("Save role", &[("permissions", "post:edit\r\nuser:read")]).await.shows("post:edit\nuser:read");
    let user = tab
        .follow("Users")
        .await
        .press("Add user", &[("email", "ann@acme.example"), ("password", PASSWORD), ("tenantId", "acme")])
        .await;
    let group = tab
        .go("/admin/groups?tenantId=acme")
        .await
        .press("Add group", &[("name", "Desk"), ("roles", "editor")])
        .await
        .follow("Desk")
        .await;
    group.press("Add member", &[("email", "Ann@acme.example")]).await.shows("Done.");
    let user = user.press("Give role", &[("role", "admin"), ("tenantId", "acme")]).await;
    assert_eq!(node.login("ann@acme.example", PASSWORD).await.pair().roles(), ["admin", "editor", "user"]);
    user.press("Take away", &[]).await.shows("Done.");
    group.press("Delete group", &[]).await.shows("There are none.");
    let pair = node.login("ann@acme.example", PASSWORD).await.pair();
    assert_eq!(pair.roles(), ["user"]);
    let user = user
        .press("Set override", &[("permission", "post:edit"), ("reason", "Holiday cover"), ("expiresAt", "2099-01-01")])
        .await
        .shows("Holiday cover");
    assert!(!user.press("Remove override", &[]).await.html.contains("Holiday cover"));
    user.press("Save profile", &[("name", "Ann Lee")])
        .await
        .shows("Ann Lee")
        .press("Set password", &[("secret", "another long password")])
        .await
        .shows("Done.");
    user.press("Suspend", &[]).await.shows("Restore");
    node.refresh(&pair.refresh).await.expect(401);
    let client = tab
        .follow("Clients")
        .await
        .press("Add client", &[("id", "shop"), ("redirectUris", "https://shop.example/back"), ("public", "")])
        .await
        .shows("Secret, shown only now");
    client.follow("shop").await.press("Delete client", &[]).await.shows("There are none.");
    let new = tab.follow("Connections").await.follow("google").await;
    let connection = new
        .press("Add connection", &[("id", "google"), ("clientId", "a"), ("clientSecret", "hush")])
        .await
        .shows("Callback URL");
    let saved = connection
        .press("Save settings", &[("mapping.email", "mail"), ("trustMfa", "")])
        .await
        .shows("Done.")
        .shows("value=\"mail\"");
    assert!(!saved.html.contains("hush"));
    saved.press("Switch off", &[]).await.shows("Switch on");
}

#[tokio::test]
async fn markup_and_formulas_stay_text() {
    let node = start(ACME).await;
    let tab = console(&node, "superadmin", None).await;
    let name = "=1+1\"><script>alert(1)</script>";
    for (list, button, fields) in [
        ("/admin/users", "Add user", [("email", "ann@example.com"), ("name", name)]),
        ("/admin/tenants", "Add tenant", [("id", "initech"), ("name", name)]),
        ("/admin/groups?tenantId=acme", "Add group", [("roles", ""), ("name", name)]),
    ] {
        let made = tab.go(list).await.press(button, &fields).await;
        for page in [made, tab.go(list).await] {
            assert!(!page.shows("alert(1)").html.contains("<script"));
        }
    }
    node.stranger().with("user-agent", "=HYPERLINK(\"x\"),y").login("ann@example.com", "wrong").await.expect(401);
    let export = tab
        .go("/admin/audit?result=failure")
        .await
        .follow("Export as CSV")
        .await
        .shows(",\"'=HYPERLINK(\"\"x\"\"),y\",");
    assert_eq!(export.html.lines().count(), 2);
}

#[tokio::test]
async fn every_choice_that_a_form_offers_is_accepted() {
    let node = start("").await;
    let tab = console(&node, "superadmin", None).await;
    let choices = |tab: &Tab| -> Vec<String> {
        let values = tab.html.split("<option value=\"").skip(1).map(|rest| rest.split('"').next().unwrap().to_owned());
        values.filter(|value| !value.is_empty()).collect()
    };
    let tenant = tab.follow("Tenants").await.press("Add tenant", &[("id", "initech")]).await;
    assert_eq!(choices(&tenant).len(), 4);
    for policy in choices(&tenant) {
        tenant.press("Save settings", &[("mfa", &policy), ("requireSso", "")]).await.shows("Done.");
    }
    for (screen, filter) in [("users", "status"), ("traces", "result"), ("audit", "result")] {
        for value in choices(&tab.go(&format!("/admin/{screen}")).await) {
            assert_eq!(tab.go(&format!("/admin/{screen}?{filter}={value}")).await.status, 200, "{value}");
        }
    }
}

#[tokio::test]
async fn an_api_key_is_shown_once_and_can_be_revoked() {
    let node = start(ACME).await;
    let keys = console(&node, "admin", Some("acme")).await.follow("API keys").await;
    keys.press("Make key", &[("name", "Sync"), ("scopes", "metrics:read")]).await.shows("You do not hold metrics:read");
    let made = keys.press("Make key", &[("name", "<b>Sync"), ("scopes", "user:read, scim\r\n")]).await;
    let raw = made.html.split("<code>").nth(1).unwrap().split('<').next().unwrap();
    node.with("x-api-key", raw).get("/admin/users").await.expect(200);

    let list = keys.reload().await.shows("scim, user:read").shows(&raw[..8]);
    assert!(!list.html.contains(raw) && !list.html.contains("<b>"));
    list.press("Revoke", &[]).await.shows("There are none.");
    node.with("x-api-key", raw).get("/admin/users").await.expect(401);
}
