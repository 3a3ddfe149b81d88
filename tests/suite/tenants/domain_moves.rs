//! A domain that passes from one tenant to another brings no account with it.

use crate::support::*;

async fn move_to_newco(platform: &Platform) {
    platform.root.delete("/admin/tenants/acme/domains/acme.example").await.expect(204);
    platform.add_customer("newco").await;
    platform.prove("newco", "acme.example").await;
}

#[tokio::test]
async fn the_new_owners_provider_and_directory_join_no_account() {
    let platform = Platform::start("").await;
    let ada = platform.by_saml("ada", ADA).await.pair();
    let bob = platform.by_saml("bob", "bob@acme.example").await.pair();
    move_to_newco(&platform).await;
    assert_ne!(platform.by_oidc("newco", "ada", ADA).await.pair().id(), ada.id());
    assert_ne!(platform.by_oidc("public", "ada", ADA).await.pair().id(), ada.id());
    let hired = platform.directory("newco").await.provision("newco", "bob@acme.example", "1").await.expect(201).json;
    assert_ne!(hired["id"], bob.id());
    assert_eq!(platform.by_oidc("newco", "bob", "bob@acme.example").await.pair().id(), hired["id"]);
    platform.accept(&platform.invite(&platform.root, "newco", ADA, &[]).await).await.expect(409);
    assert_eq!(platform.by_saml("ada", ADA).await.pair().id(), ada.id());
}

#[tokio::test]
async fn an_old_password_does_not_open_the_new_owner() {
    let platform = Platform::start("").await;
    platform.member("erin@acme.example", "user", "acme").await;
    move_to_newco(&platform).await;
    platform.by_oidc("newco", "another", "erin@acme.example").await.pair();
    platform.login_to("newco", "erin@acme.example").await.refused(403, "auth.forbidden");
}

#[tokio::test]
async fn an_account_from_after_the_move_is_joined_as_usual() {
    let platform = Platform::start("").await;
    move_to_newco(&platform).await;
    let ada = platform.user(ADA).await;
    assert_eq!(platform.by_oidc("newco", "ada", ADA).await.pair().id(), ada.id());
}

#[tokio::test]
async fn a_tenant_that_proves_its_own_domain_again_keeps_its_accounts() {
    let platform = Platform::start("").await;
    let ada = platform.by_saml("ada", ADA).await.pair();
    platform.root.delete("/admin/tenants/acme/domains/acme.example").await.expect(204);
    platform.prove("acme", "acme.example").await;
    assert_eq!(platform.by_oidc("acme", "ada", ADA).await.pair().id(), ada.id());
}

#[tokio::test]
async fn a_deleted_tenants_shared_account_is_not_joined_by_its_other_tenant() {
    let platform = Platform::start("").await;
    let ada = platform.by_saml("ada", ADA).await.pair();
    platform.add_customer("globex").await;
    platform.add_member("globex", ada.id()).await;
    platform.root.delete("/admin/tenants/acme").await.expect(204);
    eventually("the sweeper", async || (platform.site.count("closures").await == 0).then_some(())).await;
    platform.prove("globex", "acme.example").await;
    assert_ne!(platform.by_oidc("globex", "another", ADA).await.pair().id(), ada.id());
}

#[tokio::test]
async fn between_two_owners_no_leaver_is_joined_and_the_next_one_invites_no_old_account() {
    let platform = Platform::start("").await;
    let ada = platform.by_saml("ada", ADA).await.pair();
    platform.by_saml("bob", "bob@acme.example").await.pair();
    platform.remove_member("acme", ada.id()).await;
    platform.root.delete("/admin/tenants/acme/domains/acme.example").await.expect(204);
    assert_ne!(platform.by_oidc("public", "anybody", ADA).await.pair().id(), ada.id());
    platform.add_customer("newco").await;
    platform.root.post("/admin/tenants/newco/domains", json!({"domain": "acme.example"})).await.expect(201);
    platform.accept(&platform.invite(&platform.root, "newco", "bob@acme.example", &[]).await).await.expect(409);
}

#[tokio::test]
async fn the_new_owner_releases_an_old_address_to_invite_a_new_person() {
    let platform = Platform::start("").await;
    let ada = platform.by_saml("ada", ADA).await.pair();
    move_to_newco(&platform).await;
    let administrator = platform.administrator("admin", Some("newco")).await;
    administrator.post("/admin/tenants/newco/released-addresses", json!({"email": ADA})).await.expect(204);
    platform.accept(&platform.invite(&administrator, "newco", ADA, &[]).await).await.expect(200);
    assert_ne!(platform.login_to("newco", ADA).await.pair().id(), ada.id());
    assert_eq!(platform.by_saml("ada", ADA).await.pair().id(), ada.id());
}
