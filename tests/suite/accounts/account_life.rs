//! Identifiers, credentials and deactivation.

use crate::support::*;

const ADA: &str = "ada@example.com";
const PHONE: &str = "+442079460000";

async fn item(browser: &Browser, list: &str, field: &str, value: &str) -> String {
    let items = browser.get(&format!("/users/me/{list}")).await.expect(200).json["items"].clone();
    format!(
        "/users/me/{list}/{}",
        items.as_array().unwrap().iter().find(|item| item[field] == value).unwrap()["id"].text()
    )
}

#[tokio::test]
async fn only_verified_identifiers_sign_in_however_they_are_typed() {
    let node = start("").await;
    node.post(
        "/auth/register",
        json!({"email": ADA, "phone": "+44 (0)20 7946-0000", "username": "Countess", "password": PASSWORD}),
    )
    .await
    .expect(201);
    node.post("/auth/verify-email", json!({"token": node.site.next_mail(ADA).await.token()})).await.expect(200);
    let login =
        async |field: &str, typed: &str| node.post("/auth/login", json!({field: typed, "password": PASSWORD})).await;
    let ada = login("username", " COUNTESS ").await.pair();
    login("phone", PHONE).await.refused(401, "auth.invalid_credentials");

    node.signed_in(&ada).post("/users/me/identifiers", json!({"phone": PHONE})).await.expect(201);
    node.post("/auth/verify-email", json!({"token": node.site.last_mail(PHONE).await.token()})).await.expect(200);
    assert_eq!(login("phone", "0044 20 7946 0000").await.pair().id(), ada.id());
    for (field, value) in [("phone", PHONE), ("username", "ｃｏｕｎｔｅｓｓ")] {
        node.post("/auth/register", json!({field: value, "password": PASSWORD}))
            .await
            .refused(409, "resource.conflict");
    }
    for name in ["abc", "a@b.example", "two words", "zero\u{200b}width", &"x".repeat(81)] {
        node.post("/auth/register", json!({"username": name, "password": PASSWORD})).await.invalid(&["username"]);
    }
    node.post("/auth/login", json!({"email": ADA, "username": "countess", "password": PASSWORD}))
        .await
        .invalid(&["username"]);
}

#[tokio::test]
async fn an_unverified_address_keeps_nobody_out_and_joins_nobody() {
    let provider = OidcProvider::start();
    let node = start(&provider.connection("corp", "")).await;
    let (mallory, victim) = (node.user("mallory@example.com").await, "ada@acme.example");
    let added = node.signed_in(&mallory).post("/users/me/identifiers", json!({"email": victim})).await.expect(201);
    assert_eq!(added.json["verified"], false);
    let link = node.site.last_mail(victim).await.token();
    node.stranger().submit("/verify-email", &[("token", &link)]).await.expect(422);
    assert_ne!(provider.sign_in(&node, "corp", json!({})).await.pair().id(), mallory.id());
    node.post("/auth/verify-email", json!({"token": link})).await.refused(409, "resource.conflict");
}

#[tokio::test]
async fn the_last_way_to_sign_in_cannot_be_removed() {
    let provider = OidcProvider::start();
    let node = start(&provider.connection("corp", "")).await;
    let ada = node.signed_in(&node.user(ADA).await);
    ada.delete(&item(&ada, "identifiers", "value", ADA).await).await.refused(409, "resource.conflict");
    ada.delete(&item(&ada, "credentials", "kind", "password").await).await.refused(409, "resource.conflict");

    provider.sign_in(&node, "corp", json!({"email": ADA})).await.pair();
    let paths =
        [item(&ada, "credentials", "kind", "password").await, item(&ada, "credentials", "connection", "corp").await];
    let bob = node.signed_in(&node.user("bob@example.com").await);
    bob.delete(&paths[0]).await.refused(404, "resource.not_found");
    bob.delete(&item(&ada, "identifiers", "value", ADA).await).await.refused(404, "resource.not_found");
    let both = join_all(paths.iter().map(|path| ada.delete(path))).await;
    assert_eq!((count_status(&both, 204), count_status(&both, 409)), (1, 1));
    assert_eq!(node.site.last_mail(ADA).await.subject, "A way to sign in was removed");
}

#[tokio::test]
async fn a_removed_address_is_told_and_its_reset_link_dies() {
    let node = start("").await;
    let (_, pair) = node.holding(&node.user(ADA).await).add_sent_codes(&node, "email", ADA).await;
    let (ada, old) = (node.signed_in(&pair), "old@example.com");
    ada.post(
        "/users/me/identifiers",
        json!({"email": old, "verificationToken": node.verification_token(old, "registration").await}),
    )
    .await
    .expect(201);
    ada.delete(&item(&ada, "identifiers", "value", ADA).await).await.refused(409, "resource.conflict").says("factor");
    let token = node.reset_token(old).await;
    ada.delete(&item(&ada, "identifiers", "value", old).await).await.expect(204);
    assert_eq!(node.site.last_mail(old).await.subject, "An identifier was removed");
    node.complete_reset(&token, "a new password").await.refused(401, "auth.invalid_token");
}

#[tokio::test]
async fn existence_can_be_asked_or_concealed() {
    let node = start("").await;
    node.user(ADA).await;
    for (email, exists) in [(" ADA@example.com", true), ("bob@example.com", false)] {
        assert_eq!(
            node.post("/auth/exists", json!({"email": email})).await.expect(200).json,
            json!({"exists": exists})
        );
    }
    let discreet = node.sibling(&format!("{METRICS}[accounts]\nconceal_existence = true")).await;
    discreet.post("/auth/exists", json!({"email": ADA})).await.refused(404, "resource.not_found");
    for (round, email) in [(1, ADA), (2, "bob@example.com")] {
        let reply =
            discreet.post("/auth/register", json!({"email": email, "password": "mallory's own"})).await.expect(201);
        assert!(reply.json["userId"].is_string() && reply.header("set-cookie").contains("registration"));
        discreet.login(email, "mallory's own").await.refused(401, "auth.invalid_credentials");
        assert_eq!(discreet.metric("vestibule_password_hashes_total").await, 2 * round);
    }
    assert_eq!(node.site.last_mail(ADA).await.subject, "You already have an account");
}

#[tokio::test]
async fn a_deactivated_account_comes_back_by_its_link_but_a_suspended_one_does_not() {
    let node = start("").await;
    let pair = node.user(ADA).await;
    node.signed_in(&pair).post("/users/me/deactivate", json!({})).await.expect(204);
    node.refresh(&pair.refresh).await.expect(401);
    node.login(ADA, PASSWORD).await.refused(403, "auth.account_inactive");
    node.login_by_code(ADA).await.refused(403, "auth.account_inactive");
    node.post("/auth/reactivate/request", json!({"email": ADA})).await.expect(200);
    let mail = node.site.last_mail(ADA).await;
    node.get(mail.link()).await.expect(200);
    node.post("/auth/verify-email", json!({"token": mail.token()})).await.expect(401);
    node.submit("/reactivate", &[("token", &mail.token())]).await.expect(200);

    node.signed_in(&node.login(ADA, PASSWORD).await.pair()).post("/users/me/deactivate", json!({})).await.expect(204);
    node.site.sql("UPDATE users SET status = 'suspended'").await;
    node.post("/auth/reactivate", json!({"token": node.site.last_mail(ADA).await.token()})).await.expect(401);
}

#[tokio::test]
async fn a_name_stays_text_in_mail_and_is_never_sent_to_an_unverified_address() {
    let node = start("").await;
    let name = "<a href=\"x\">Ada</a>\r\nBcc: mallory@example.com";
    node.post("/auth/register", json!({"email": ADA, "password": PASSWORD, "name": name})).await.expect(201);
    let first = node.site.last_mail(ADA).await;
    assert!(!first.text.contains("mallory"));
    node.post("/auth/verify-email", json!({"token": first.token()})).await.expect(200);
    node.complete_reset(&node.reset_token(ADA).await, PASSWORD).await.expect(200);
    let notice = node.site.last_mail(ADA).await;
    assert!(notice.text.starts_with("Hello <a href=\"x\">Ada</a>  Bcc: mallory@example.com,"), "{notice:?}");
    assert!(notice.html.contains("Ada") && !notice.html.contains("<a "));
}

#[tokio::test]
async fn under_concealment_a_username_is_taken_only_at_verification() {
    let node = start("[accounts]\nconceal_existence = true").await;
    for email in [ADA, "bob@example.com"] {
        node.post("/auth/register", json!({"email": email, "username": "countess", "password": PASSWORD}))
            .await
            .expect(201);
    }
    let id = node
        .post("/auth/verify-email", json!({"token": node.site.last_mail(ADA).await.token()}))
        .await
        .expect(200)
        .json;
    assert_eq!(
        node.post("/auth/login", json!({"username": "countess", "password": PASSWORD})).await.pair().id(),
        id["userId"]
    );
    node.post("/auth/register", json!({"email": ADA, "username": "countess", "password": PASSWORD})).await.expect(409);
}
