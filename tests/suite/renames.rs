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
