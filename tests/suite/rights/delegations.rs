//! API keys, set-up links and invitations neither outgrow nor outlive whoever made them.

use crate::support::*;

const IT: &str = "it@acme.example";

/// What an administrator of Acme has made.
struct Made {
    maker: Pair,
    key: Browser,
    directory: Browser,
    link: String,
    invitation: String,
}

impl Made {
    async fn on(platform: &Platform) -> Self {
        let maker = platform.member(IT, "admin", "acme").await;
        let browser = platform.signed_in(&maker);
        Self {
            key: platform.with("x-api-key", &platform.key_of(&maker, "user:read").await),
            directory: platform.bearing(&platform.key_of(&maker, "scim").await),
            link: platform.setup_link(&browser, "acme").await,
            invitation: platform.invite(&browser, "acme", "new@example.com", &["admin"]).await,
            maker,
        }
    }

    async fn assert_all_ended_but_the_directorys_key(&self, platform: &Platform) {
        self.key.get("/admin/users").await.refused(401, "auth.invalid_token");
        platform.get(&self.link).await.expect(401);
        platform.accept(&self.invitation).await.refused(401, "auth.invalid_token");
        assert_syncs(&self.directory).await;
    }
}

async fn assert_syncs(directory: &Browser) {
    let name = unique();
    let user = directory.provision("acme", &format!("{name}@acme.example"), &name).await.expect(201).json;
    directory.set_active("acme", user["id"].text(), false).await.expect(200);
}

#[tokio::test]
async fn a_password_reset_ends_keys_links_and_invitations() {
    let platform = Platform::start("").await;
    let made = Made::on(&platform).await;
    platform.complete_reset(&platform.reset_token(IT).await, "a new password").await.expect(200);
    made.assert_all_ended_but_the_directorys_key(&platform).await;
}

#[tokio::test]
async fn a_password_that_an_administrator_sets_ends_them_too() {
    let platform = Platform::start("").await;
    let made = Made::on(&platform).await;
    let password = json!({"kind": "password", "secret": "a new password"});
    platform.root.post(&format!("/admin/users/{}/credentials", made.maker.id()), password).await.expect(201);
    made.assert_all_ended_but_the_directorys_key(&platform).await;
}

#[tokio::test]
async fn recovery_ends_them_and_lists_the_directory_keys_that_stay() {
    let platform = Platform::start("").await;
    let made = Made::on(&platform).await;
    let said = platform.site.run(&["admin", "recover", "--email", IT], "a new password").await.succeeded().stdout;
    assert!(said.contains("the tenant acme: the directory key \"scim\"") && !said.contains("user:read"), "{said}");
    made.assert_all_ended_but_the_directorys_key(&platform).await;
}

#[tokio::test]
async fn leaving_ends_them_for_good_even_if_the_maker_returns() {
    let platform = Platform::start("").await;
    let made = Made::on(&platform).await;
    platform.remove_member("acme", made.maker.id()).await;
    platform.add_member("acme", made.maker.id()).await;
    platform.give_role(made.maker.id(), "admin", Some("acme")).await;
    made.assert_all_ended_but_the_directorys_key(&platform).await;
}

#[tokio::test]
async fn a_directorys_key_outlasts_its_makers_erasure_and_names_no_person() {
    let platform = Platform::start("").await;
    let made = Made::on(&platform).await;
    let raw = platform.key_of(&made.maker, "scim").await;
    platform.root.delete(&format!("/admin/users/{}", made.maker.id())).await.expect(204);
    made.assert_all_ended_but_the_directorys_key(&platform).await;
    let claims = platform.with("x-api-key", &raw).get("/auth/who-am-i").await.expect(200).json;
    assert_eq!(json!([claims["sub"], claims["email"], claims["permissions"]]), json!([claims["sid"], null, ["scim"]]));
}

#[tokio::test]
async fn a_directorys_key_does_not_grow_with_its_maker() {
    let platform =
        Platform::start("[[roles]]\nid = 'hr'\npriority = 30\npermissions = ['scim', 'api_key:manage']").await;
    let (clerk, boss) =
        (platform.member(IT, "hr", "acme").await, platform.member("boss@acme.example", "admin", "acme").await);
    let directory = platform.bearing(&platform.key_of(&clerk, "scim").await);
    directory.provision("acme", "boss@acme.example", "boss").await.expect(201);
    platform.give_role(clerk.id(), "superadmin", Some("acme")).await;
    directory.set_active("acme", boss.id(), false).await.expect(403);
    assert_syncs(&directory).await;
}

#[tokio::test]
async fn a_key_or_link_meets_require_sso_as_the_session_that_made_it_would() {
    let platform = Platform::start("").await;
    let made = Made::on(&platform).await;
    let by_provider = platform.key_of(&platform.by_oidc("acme", "it", IT).await.pair(), "user:read").await;
    let of_platform = json!({"tenantId": "acme", "name": "Support", "scopes": ["user:read"]});
    let of_platform = platform.root.post("/api-keys", of_platform).await.expect(201).json["rawKey"].text().to_owned();
    platform.change_tenant("acme", json!({"requireSso": true})).await;

    made.key.get("/admin/users").await.refused(403, "auth.sso_required");
    platform.get(&made.link).await.expect(401);
    for key in [by_provider, of_platform] {
        platform.with("x-api-key", &key).get("/admin/users").await.expect(200);
    }
    assert_syncs(&made.directory).await;
    platform.change_tenant("acme", json!({"breakGlass": [IT]})).await;
    made.key.get("/admin/users").await.expect(200);
}

#[tokio::test]
async fn a_link_gives_no_directory_key_that_its_maker_could_not_have_made() {
    let platform = Platform::start(&client("shop", "scopes = ['account']")).await;
    let (it, shop) = (platform.member("it@example.com", "admin", "acme").await, platform.application("shop"));
    let token = shop
        .redeem(&shop.visit(&platform.stranger(), json!({"scope": "account"})).await.sign_in("it@example.com").await)
        .await;
    for (maker, status) in [(platform.bearing(&token.access), 403), (platform.signed_in(&it), 200)] {
        let link = platform.setup_link(&maker, "acme").await;
        platform.submit(&link, &[("do", "directory-key")]).await.expect(status);
    }
}

#[tokio::test]
async fn a_withdrawn_mapping_takes_its_role_from_the_next_token_and_from_what_it_made() {
    let platform = Platform::start("").await;
    platform.change_connection("acme", json!({"roles": {"it": "admin"}})).await;
    let it = platform.provider.sign_in(&platform, "acme", json!({"groups": ["it"]})).await.pair();
    let (key, browser) = (platform.key_of(&it, "user:read").await, platform.signed_in(&it));
    let link = platform.setup_link(&browser, "acme").await;
    let invitation = platform.invite(&browser, "acme", "new@example.com", &["admin"]).await;
    assert_eq!(it.roles(), ["admin", "user"]);
    platform.get(&link).await.expect(200);

    platform.change_connection("acme", json!({"roles": null})).await;
    assert_eq!(platform.refresh(&it.refresh).await.pair().roles(), ["user"]);
    platform.with("x-api-key", &key).get("/admin/users").await.refused(403, "auth.forbidden");
    platform.get(&link).await.expect(401);
    platform.accept(&invitation).await.refused(401, "auth.invalid_token");
}
