//! Somebody who has left a tenant stays out, and a newcomer with their address inherits nothing.

use crate::support::*;

const SAM: &str = "sam@mail.example";

async fn with_a_leaver(subject: &str) -> (Platform, Pair) {
    let platform = Platform::start("").await;
    let ada = platform.by_oidc("acme", subject, ADA).await.pair();
    platform.remove_member("acme", ada.id()).await;
    (platform, ada)
}

#[tokio::test]
async fn a_new_subject_gets_a_leavers_address_and_an_account_of_its_own() {
    let (platform, ada) = with_a_leaver("ada").await;
    let newcomer = platform.by_oidc("acme", "newcomer", ADA).await.pair();
    assert!(newcomer.id() != ada.id() && newcomer.claims["email_verified"] == true);
    assert_eq!(platform.login_by_code(ADA).await.pair().id(), newcomer.id());
    platform.by_oidc("acme", "ada", ADA).await.refused(403, "auth.forbidden");
}

#[tokio::test]
async fn no_other_connection_joins_a_leavers_account() {
    let (platform, ada) = with_a_leaver("ada").await;
    platform.by_saml("ada", ADA).await.refused(403, "auth.forbidden");
    assert_ne!(platform.by_oidc("public", "anybody", ADA).await.pair().id(), ada.id());
}

#[tokio::test]
async fn a_directorys_new_hire_gets_an_account_of_their_own() {
    for (first, second) in [("ada", "newcomer"), (ADA, ADA)] {
        let platform = Platform::start("").await;
        let directory = platform.directory("acme").await;
        directory.provision("acme", ADA, "1").await.expect(201);
        let ada = platform.by_saml(first, ADA).await.pair();
        directory.delete(&format!("/scim/v2/acme/Users/{}", ada.id())).await.expect(204);
        let hired = directory.provision("acme", ADA, "2").await.expect(201).json;
        let newcomer = platform.by_saml(second, ADA).await.pair();
        assert!(newcomer.id() != ada.id() && newcomer.id() == hired["id"], "{second}");
    }
}

#[tokio::test]
async fn a_directory_brings_the_same_person_back_to_their_account() {
    let platform = Platform::start("").await;
    let directory = platform.directory("acme").await;
    directory.provision("acme", ADA, "1").await.expect(201);
    let ada = platform.by_saml("ada", ADA).await.pair();
    directory.delete(&format!("/scim/v2/acme/Users/{}", ada.id())).await.expect(204);
    assert_eq!(directory.provision("acme", "ada.byron@acme.example", "1").await.expect(201).json["id"], ada.id());
    assert_eq!(platform.by_saml("ada", "ada.byron@acme.example").await.pair().id(), ada.id());
}

#[tokio::test]
async fn a_deactivated_user_is_not_made_active_as_somebody_else() {
    let platform = Platform::start("").await;
    let directory = platform.directory("acme").await;
    let ada = directory.provision("acme", ADA, "1").await.expect(201).json;
    directory.set_active("acme", ada["id"].text(), false).await.expect(200);
    let successor = json!({"userName": ADA, "externalId": "2", "active": true});
    directory.put(&format!("/scim/v2/acme/Users/{}", ada["id"].text()), successor).await.expect(409);
    directory.set_active("acme", ada["id"].text(), true).await.expect(200);
}

#[tokio::test]
async fn where_the_subject_is_the_address_an_administrator_chooses() {
    for (decision, is_same) in [("same_person", true), ("new_person", false)] {
        let (platform, ada) = with_a_leaver(ADA).await;
        platform.by_oidc("acme", ADA, ADA).await.refused(403, "auth.forbidden");
        platform.decide(&platform.administrator("admin", Some("acme")).await, decision).await.expect(200);
        assert_eq!(platform.by_oidc("acme", ADA, ADA).await.pair().id() == ada.id(), is_same);
    }
}

#[tokio::test]
async fn a_removed_member_stays_out_after_unlinking() {
    let platform = Platform::start("").await;
    let sam = platform.user(SAM).await;
    platform.link(&sam, "acme", "sam", SAM).await.expect(200);
    platform.remove_member("acme", sam.id()).await;
    platform.signed_in(&platform.login(SAM, PASSWORD).await.pair()).unlink_all().await;

    platform.by_oidc("acme", "sam", SAM).await.refused(403, "auth.forbidden");
    platform.by_oidc("acme", "sam", "renamed@mail.example").await.refused(403, "auth.forbidden");
    let fresh = platform.user("fresh@mail.example").await;
    platform.link(&fresh, "acme", "sam", SAM).await.refused(403, "auth.forbidden");
}

#[tokio::test]
async fn a_deactivated_member_stays_out_after_dropping_identity_and_address() {
    let platform = Platform::start("").await;
    let (ada, directory) = (platform.user(ADA).await, platform.directory("acme").await);
    directory.provision("acme", ADA, "1").await.expect(201);
    platform.by_oidc("acme", "ada", ADA).await.pair();
    directory.set_active("acme", ada.id(), false).await.expect(200);

    let own = platform.signed_in(&platform.login(ADA, PASSWORD).await.pair());
    let address = own.get("/users/me/identifiers").await.json["items"][0]["id"].take();
    own.post("/users/me/identifiers", json!({"username": "countess"})).await.expect(201);
    own.unlink_all().await;
    own.delete(&format!("/users/me/identifiers/{}", address.text())).await.expect(204);
    platform.by_oidc("acme", "ada", ADA).await.refused(403, "auth.forbidden");
    platform.by_saml("ada", ADA).await.refused(403, "auth.forbidden");

    let file = platform.site.write("users.csv", format!("email\n{ADA}\n"));
    let imported = platform.site.run(&["users", "import", file.to_str().unwrap(), "--tenant", "acme"], "").await;
    assert!(format!("{}{}", imported.stdout, imported.stderr).contains("has left the tenant"));
}

#[tokio::test]
async fn another_tenant_invites_nobody_to_a_leavers_account() {
    let (platform, _) = with_a_leaver("ada").await;
    platform.add_customer("globex").await;
    let invitation = platform.invite(&platform.root, "globex", ADA, &[]).await;
    platform.accept(&invitation).await.expect(409).says("has left");
    let entry = platform.submit_event(&platform.root, INVITED, json!({"email": ADA, "tenantId": "globex"})).await;
    assert_ne!(entry["state"], "done");
}

#[tokio::test]
async fn an_administrator_releases_a_leavers_address_to_invite_a_successor() {
    let (platform, ada) = with_a_leaver("ada").await;
    let administrator = platform.administrator("admin", Some("acme")).await;
    let release =
        async |email: &str| administrator.post("/admin/tenants/acme/released-addresses", json!({"email": email})).await;
    platform.by_oidc("acme", "bob", "bob@acme.example").await.pair();
    release("bob@acme.example").await.expect(404);
    release(ADA).await.expect(204);
    platform.accept(&platform.invite(&administrator, "acme", ADA, &[]).await).await.expect(200);
    assert_ne!(platform.login_to("acme", ADA).await.pair().id(), ada.id());
}

#[tokio::test]
async fn a_leaver_whom_the_directory_creates_anew_can_be_let_in() {
    let (platform, _) = with_a_leaver("ada").await;
    platform.by_oidc("acme", "ada", ADA).await.refused(403, "auth.forbidden");
    assert_eq!(platform.root.get("/admin/identity-changes").await.json["items"], json!([]));
    let rehired = platform.directory("acme").await.provision("acme", ADA, "1").await.expect(201).json;
    platform.by_oidc("acme", "ada", ADA).await.refused(403, "auth.forbidden");
    platform.decide(&platform.administrator("admin", Some("acme")).await, "same_person").await.expect(200);
    assert_eq!(platform.by_oidc("acme", "ada", ADA).await.pair().id(), rehired["id"]);
}

#[tokio::test]
async fn a_removed_guest_returns_by_no_earlier_invitation_no_import_and_no_event() {
    let platform = Platform::start("").await;
    let guest = platform.by_oidc("acme", "sam", SAM).await.pair();
    let invitation = platform.invite(&platform.root, "acme", SAM, &["admin"]).await;
    platform.remove_member("acme", guest.id()).await;
    platform.accept(&invitation).await.expect(401);
    let file = platform.site.write("users.csv", format!("email\n{SAM}\n"));
    let imported = platform.site.run(&["users", "import", file.to_str().unwrap(), "--tenant", "acme"], "").await;
    assert!(format!("{}{}", imported.stdout, imported.stderr).contains("has left the tenant"));
    platform.submit_event(&platform.root, INVITED, json!({"email": SAM, "tenantId": "acme"})).await;
    assert_eq!(platform.site.count("memberships WHERE active").await, 0);
}
