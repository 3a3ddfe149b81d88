//! A new subject that arrives with a member's address.

use crate::support::*;

async fn with_a_changed_identity() -> (Platform, Pair) {
    let platform = Platform::start("").await;
    let ada = platform.by_saml("first", ADA).await.pair();
    platform.by_saml("second", ADA).await.refused(403, "sso.identity_changed");
    (platform, ada)
}

#[tokio::test]
async fn it_waits_for_an_administrator_once_however_often_it_tries() {
    let (platform, ada) = with_a_changed_identity().await;
    platform.by_saml("second", ADA).await.refused(403, "sso.identity_changed");
    let waiting = platform.administrator("admin", Some("acme")).await.get("/admin/identity-changes").await.json;
    let [change] = &waiting["items"].as_array().unwrap()[..] else { panic!("{waiting}") };
    assert_eq!(
        json!([change["userId"], change["subject"], change["email"], change["connection"], change["userHasLeft"]]),
        json!([ada.id(), "second", ADA, "acme-saml", false])
    );
    assert_eq!(platform.by_saml("first", ADA).await.pair().id(), ada.id());
}

#[tokio::test]
async fn the_same_person_gets_the_account_and_the_old_subject_loses_it() {
    let (platform, ada) = with_a_changed_identity().await;
    platform.decide(&platform.administrator("admin", Some("acme")).await, "same_person").await.expect(200);
    assert_eq!(platform.by_saml("second", ADA).await.pair().id(), ada.id());
    platform.refresh(&ada.refresh).await.expect(403);
    platform.by_saml("first", ADA).await.refused(403, "sso.identity_changed");
}

#[tokio::test]
async fn a_new_person_gets_the_address_and_an_account_of_their_own() {
    let (platform, ada) = with_a_changed_identity().await;
    let made = platform.decide(&platform.root, "new_person").await.expect(200).json;
    let successor = platform.by_saml("second", ADA).await.pair();
    assert!(successor.id() != ada.id() && successor.id() == made["userId"]);
    assert_eq!(platform.login_by_code(ADA).await.pair().id(), successor.id());
    assert_eq!(platform.by_saml("first", ADA).await.pair().id(), ada.id());
    assert_eq!(platform.login_by_code(ADA).await.pair().id(), successor.id());
}

#[tokio::test]
async fn only_somebody_who_could_open_the_account_decides() {
    let (platform, ada) = with_a_changed_identity().await;
    platform.add_customer("globex").await;
    let outsider = platform.administrator("admin", Some("globex")).await;
    assert_eq!(outsider.get("/admin/identity-changes").await.json["items"], json!([]));
    platform.decide(&outsider, "same_person").await.expect(404);
    platform.add_member("globex", ada.id()).await;
    let own = platform.administrator("admin", Some("acme")).await;
    for decision in ["same_person", "new_person"] {
        platform.decide(&own, decision).await.expect(403);
    }
    platform.decide(&platform.root, "same_person").await.expect(200);
}

#[tokio::test]
async fn the_console_decides_too() {
    let (platform, ada) = with_a_changed_identity().await;
    platform.user("it@example.com").await;
    platform.grant("it@example.com", "admin", Some("acme")).await;
    let console = platform.open("/admin").await.sign_in("it@example.com").await;
    let list = console.follow("Identity changes").await.shows(ADA).shows("second");
    list.press("Same person", &[]).await.shows("There are none.");
    assert_eq!(platform.by_saml("second", ADA).await.pair().id(), ada.id());
}

#[tokio::test]
async fn an_unlinked_identity_still_keeps_another_subject_out() {
    let platform = Platform::start("").await;
    let ada = platform.user(ADA).await;
    platform.by_saml("first", ADA).await.pair();
    platform.signed_in(&ada).unlink_all().await;
    platform.by_saml("second", ADA).await.refused(403, "sso.identity_changed");
    assert_eq!(platform.by_saml("first", ADA).await.pair().id(), ada.id());
}

#[tokio::test]
async fn a_change_of_provider_joins_again_for_up_to_thirty_days() {
    let platform = Platform::start("").await;
    let ada = platform.by_saml("old-ada", ADA).await.pair();
    platform.by_saml("old-bob", "bob@acme.example").await.pair();
    let gone = platform.by_saml("old-eve", "eve@acme.example").await.pair();
    platform.remove_member("acme", gone.id()).await;
    let after = |days: i64| json!({"rematchUntil": platform.site.clock.now() + TimeDelta::days(days)});
    platform.root.patch("/admin/connections/acme-saml", after(31)).await.invalid(&["rematchUntil"]);
    platform.change_connection("acme-saml", after(1)).await;

    assert_eq!(platform.by_saml("new-ada", ADA).await.pair().id(), ada.id());
    platform.by_saml("new-eve", "eve@acme.example").await.refused(403, "auth.forbidden");
    platform.advance(TimeDelta::days(1));
    platform.by_saml("new-bob", "bob@acme.example").await.refused(403, "sso.identity_changed");
    assert_eq!(platform.by_saml("new-ada", ADA).await.pair().id(), ada.id());
}
