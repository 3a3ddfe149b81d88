//! A known subject that arrives with a new address.

use crate::support::*;

const NEW: &str = "ada.new@acme.example";

/// Signs Ada in under the new address, which must stay where it is. Gives the reason in the trace.
async fn why_it_stays(platform: &Platform, ada: &Pair, email: &str) -> String {
    let again = platform.by_oidc("acme", "ada", email).await.pair();
    assert_eq!((again.id(), &again.claims["email"]), (ada.id(), &json!(ADA)));
    let newest = platform.root.get("/admin/traces?connection=acme").await.json["items"][0]["id"].take();
    platform.root.get(&format!("/admin/traces/{}", newest.text())).await.text
}

#[tokio::test]
async fn the_address_follows_and_the_old_one_is_free() {
    let platform = Platform::start("").await;
    let ada = platform.by_oidc("acme", "ada", ADA).await.pair();
    let renamed = platform.by_oidc("acme", "ada", NEW).await.pair();
    assert_eq!(
        json!([renamed.id(), renamed.claims["email"], renamed.claims["email_verified"]]),
        json!([ada.id(), NEW, true])
    );
    let newcomer = platform.by_oidc("acme", "newcomer", ADA).await.pair();
    assert!(newcomer.id() != ada.id() && newcomer.claims["email_verified"] == true);
}

#[tokio::test]
async fn it_takes_an_address_whose_holder_has_left() {
    let platform = Platform::start("").await;
    let ada = platform.by_oidc("acme", "ada", ADA).await.pair();
    let holder = platform.by_oidc("acme", "holder", NEW).await.pair();
    assert!(why_it_stays(&platform, &ada, NEW).await.contains("another account holds it"));
    platform.remove_member("acme", holder.id()).await;
    assert_eq!(platform.by_oidc("acme", "ada", NEW).await.pair().claims["email"], NEW);
}

#[tokio::test]
async fn nothing_moves_on_a_shared_account_or_without_authority() {
    let platform = Platform::start("").await;
    let ada = platform.by_oidc("acme", "ada", ADA).await.pair();
    assert!(why_it_stays(&platform, &ada, "ada@mail.example").await.contains("no authority"));
    platform.add_customer("globex").await;
    platform.add_member("globex", ada.id()).await;
    assert!(why_it_stays(&platform, &ada, NEW).await.contains("another tenant"));
}

#[tokio::test]
async fn where_the_subject_is_the_address_the_directory_tells_of_the_rename() {
    for signs_in_first in [false, true] {
        let platform = Platform::start("").await;
        let directory = platform.directory("acme").await;
        directory.provision("acme", ADA, "1").await.expect(201);
        let ada = platform.by_saml(ADA, ADA).await.pair();
        if signs_in_first {
            platform.by_saml(NEW, NEW).await.pair();
        }
        let renamed = json!({"userName": NEW, "externalId": "1", "emails": [{"value": NEW}]});
        directory.put(&format!("/scim/v2/acme/Users/{}", ada.id()), renamed).await.expect(200);
        assert_eq!(platform.by_saml(NEW, NEW).await.pair().id(), ada.id());
        assert_ne!(platform.by_saml(ADA, ADA).await.pair().id(), ada.id());
    }
}

#[tokio::test]
async fn a_directorys_rename_reaches_a_returner_and_a_shared_account() {
    for history in ["deleted", "deactivated", "shared"] {
        let platform = Platform::start("").await;
        let directory = platform.directory("acme").await;
        directory.provision("acme", ADA, "1").await.expect(201);
        let ada = platform.by_saml(ADA, ADA).await.pair();
        let (path, renamed) =
            (format!("/scim/v2/acme/Users/{}", ada.id()), json!({"userName": NEW, "externalId": "1"}));
        if history == "deleted" {
            directory.delete(&path).await.expect(204);
            directory.provision("acme", NEW, "1").await.expect(201);
        } else if history == "deactivated" {
            directory.set_active("acme", ada.id(), false).await.expect(200);
            directory.put(&path, renamed).await.expect(200);
            directory.set_active("acme", ada.id(), true).await.expect(200);
        } else {
            platform.add_customer("globex").await;
            platform.add_member("globex", ada.id()).await;
            directory.put(&path, renamed).await.expect(200);
        }
        assert_eq!(platform.by_saml(NEW, NEW).await.pair().id(), ada.id(), "{history}");
        let newcomer = platform.by_saml(ADA, ADA).await;
        match history {
            "shared" => drop(newcomer.refused(403, "sso.identity_changed")),
            _ => assert_ne!(newcomer.pair().id(), ada.id(), "{history}"),
        }
    }
}

#[tokio::test]
async fn the_new_address_opens_what_the_old_one_did() {
    let platform = Platform::start("").await;
    let ada = platform.by_oidc("acme", "ada", ADA).await.pair();
    platform.by_oidc("acme", "ada", NEW).await.pair();
    assert_eq!(platform.site.last_mail(ADA).await.subject, "Your address was changed");
    platform.add_customer("globex").await;
    platform.accept(&platform.invite(&platform.root, "globex", NEW, &[]).await).await.expect(200);
    assert_eq!(platform.by_oidc("public", "ada", NEW).await.pair().id(), ada.id());
}

#[tokio::test]
async fn an_identity_that_an_administrator_attached_is_followed_too() {
    let platform = Platform::start("").await;
    let ada = platform.member(ADA, "user", "acme").await;
    let identity = json!({"kind": "external", "connection": "acme", "subject": "ada"});
    platform.root.post(&format!("/admin/users/{}/credentials", ada.id()), identity).await.expect(201);
    assert_eq!(platform.by_oidc("acme", "ada", NEW).await.pair().claims["email"], NEW);
}

#[tokio::test]
async fn a_public_provider_moves_no_address_that_a_factor_or_a_tenant_rests_on() {
    let platform = Platform::start("").await;
    let (sam, bob) = ("sam@mail.example", "bob@acme.example");
    let pair = platform.user(sam).await;
    platform.link(&pair, "public", "sam", sam).await.expect(200);
    platform.holding(&pair).add_sent_codes(&platform, "email", sam).await;
    platform.challenged(platform.by_oidc("public", "sam", "thief@mail.example").await);
    platform.challenged(platform.login(sam, PASSWORD).await);

    let leaver = platform.member(bob, "user", "acme").await;
    platform.by_oidc("public", "bob", bob).await.pair();
    platform.remove_member("acme", leaver.id()).await;
    assert_eq!(platform.by_oidc("public", "bob", "bob@mail.example").await.pair().claims["email"], bob);
    platform
        .root
        .patch(&format!("/admin/users/{}", leaver.id()), json!({"email": "bob@mail.example"}))
        .await
        .expect(200);
    platform.by_oidc("acme", "bob", bob).await.refused(403, "auth.forbidden");
}
