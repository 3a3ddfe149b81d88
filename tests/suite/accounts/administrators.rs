use crate::support::*;

const ROOT: &str = "root@example.com";
const DECLARED: &str = "[[admins]]\nemail = 'root@example.com'\npassword = 'temporary password'\n";

#[tokio::test]
async fn a_declared_administrator_must_choose_a_password_and_keeps_it() {
    let node = start(DECLARED).await;
    assert_eq!(node.controls.setup_link, None);
    let demand = async || {
        node.login(ROOT, "temporary password").await.refused(403, "auth.password_change_required").json["token"].clone()
    };
    let (token, older) = (demand().await, demand().await);
    node.complete_reset(&token, "short").await.invalid(&["newPassword"]);
    node.complete_reset(&token, "temporary password").await.invalid(&["newPassword"]);
    node.complete_reset(&token, PASSWORD).await.expect(200);
    for spent in [token, older] {
        node.complete_reset(&spent, "another password").await.refused(401, "auth.invalid_token");
    }

    let restarted = node.sibling(DECLARED).await;
    restarted.login(ROOT, "temporary password").await.expect(401);
    let root = restarted.login(ROOT, PASSWORD).await.pair();
    assert_eq!(root.roles(), ["superadmin", "user"]);
    assert!(root.claims["permissions"].as_array().unwrap().contains(&json!("rbac:permission:manage")));
}

#[tokio::test]
async fn a_declared_administrator_never_takes_over_an_account() {
    let node = start("").await;
    node.user(ROOT).await;
    let later = node.sibling(DECLARED).await;
    later.login(ROOT, "temporary password").await.expect(401);
    assert_eq!(later.login(ROOT, PASSWORD).await.pair().roles(), ["user"]);
}

#[tokio::test]
async fn the_first_administrators_link_works_once() {
    let earlier = start("").await;
    let node = earlier.sibling("").await;
    node.get(earlier.controls.setup_link.as_ref().unwrap()).await.expect(401);
    let link = node.controls.setup_link.clone().unwrap();
    node.get(&link).await.expect(200);
    let token = parameter(&link, "token");
    let create = async |browser: &Browser, token: &str, email: &str| {
        browser.submit("/setup", &[("token", token), ("email", email), ("password", PASSWORD)]).await
    };

    create(&node, "a guess", ROOT).await.refused(401, "auth.invalid_token");
    create(&node.with("origin", "https://evil.example"), &token, ROOT).await.refused(403, "auth.forbidden");
    let page = create(&node, &token, "\"><script>").await.expect(422).text;
    assert!(page.contains("e-mail address such as") && !page.contains("<script>"));
    create(&node, &token, ROOT).await.expect(200);
    create(&node, &token, "second@example.com").await.refused(401, "auth.invalid_token");
    assert_eq!(node.login(ROOT, PASSWORD).await.pair().roles(), ["superadmin", "user"]);
    assert_eq!(node.sibling("").await.controls.setup_link, None);
}

#[tokio::test]
async fn the_command_line_creates_an_administrator_and_recovers_access() {
    let site = Installation::new().await;
    let create = ["admin", "create", "--email", ROOT, "--role", "admin"];
    site.run(&create, "short\n").await.failed("8 to 128 characters");
    site.run(&create, &format!("{PASSWORD}\r\n")).await.succeeded();
    site.run(&create, PASSWORD).await.failed("already exists");
    site.run(&["admin", "grant", "--email", ROOT, "--role", "king"], "").await.failed("no role \"king\"");
    site.run(&["admin", "recover", "--email", "nobody@example.com"], "").await.failed("No account");

    let node = Node::start(site.clone(), "", None).await;
    let before = node.login(ROOT, PASSWORD).await.pair();
    assert_eq!(before.roles(), ["admin", "user"]);
    join_all((0..5).map(|_| node.login(ROOT, "a wrong guess"))).await;
    node.login(ROOT, PASSWORD).await.expect(423);
    let printed = site.run(&["admin", "recover", "--email", ROOT], "").await.succeeded().stdout;
    node.me(&before).await.refused(401, "auth.invalid_token");
    node.login(ROOT, printed.split_whitespace().last().unwrap()).await.refused(403, "auth.password_change_required");
}

#[tokio::test]
async fn roles_from_the_example_settings_count_where_they_are_held() {
    let node = start(&format!("{}{ACME}{GLOBEX}", include_str!("../../../config/roles.toml"))).await;
    node.user(ROOT).await;
    node.grant(ROOT, "moderator", Some("acme")).await;
    node.grant(ROOT, "viewer", Some("globex")).await;
    let in_acme = node.login(ROOT, PASSWORD).await.pair();
    assert_eq!(in_acme.roles(), ["moderator", "user"]);
    assert_eq!(in_acme.claims["roles"][0]["priority"], 50);
    let in_globex =
        node.post("/auth/refresh", json!({"refreshToken": in_acme.refresh, "tenantId": "globex"})).await.pair();
    assert_eq!(in_globex.roles(), ["user", "viewer"]);
    assert_eq!(in_globex.claims["permissions"], json!(["auth:self:manage", "content:read"]));
}

#[tokio::test]
async fn a_strangers_pending_registration_does_not_block_an_administrator() {
    let node = start("").await;
    node.register(ROOT).await.expect(201);
    let later = node.sibling(DECLARED).await;
    later.login(ROOT, PASSWORD).await.refused(401, "auth.invalid_credentials");
    later.login(ROOT, "temporary password").await.refused(403, "auth.password_change_required");
}

#[tokio::test]
async fn a_tenants_demand_for_sso_does_not_shut_out_a_platform_administrator() {
    let node = start(&format!("{ACME}require_sso = true")).await;
    node.user(ROOT).await;
    node.grant(ROOT, "admin", Some("acme")).await;
    node.grant(ROOT, "superadmin", None).await;
    assert_eq!(node.login(ROOT, PASSWORD).await.pair().claims.get("tid"), None);
}
