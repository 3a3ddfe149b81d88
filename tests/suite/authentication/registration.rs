use crate::support::*;

const ADA: &str = "ada@example.com";

#[tokio::test]
async fn a_registration_signs_in_only_after_its_link_is_used() {
    let node = start("").await;
    let body = json!({"email": " Ada@Example.COM ", "password": PASSWORD, "firstName": "Ada", "locale": "en_GB"});
    let id = node.post("/auth/register", body).await.expect(201).json["userId"].clone();
    node.login(ADA, PASSWORD).await.refused(403, "auth.not_verified");
    node.login(ADA, "not the password").await.refused(401, "auth.invalid_credentials");

    let token = json!({"token": node.site.next_mail(ADA).await.token()});
    let tries = join_all((0..20).map(|_| node.post("/auth/verify-email", token.clone()))).await;
    assert_eq!((count_status(&tries, 200), count_status(&tries, 401)), (1, 19));

    let me = node.me(&node.login("ADA@example.com ", PASSWORD).await.pair()).await.expect(200).json;
    let shown = ["id", "email", "status", "source", "firstName", "locale"].map(|field| me[field].clone());
    assert_eq!(json!(shown), json!([id, ADA, "active", "self", "Ada", "en-GB"]));
    assert!(me["lastLoginAt"].is_string());
}

#[tokio::test]
async fn every_invalid_field_is_named_and_a_taken_address_conflicts() {
    let node = start("").await;
    let body = json!({"email": "ada", "password": "short", "birthday": "31/12/1990"});
    node.post("/auth/register", body).await.invalid(&["email", "password", "birthday"]);
    node.post("/auth/register", json!({"password": PASSWORD})).await.invalid(&["email"]);
    node.post("/auth/register", json!({"email": ADA, "password": "x".repeat(129)})).await.invalid(&["password"]);
    let tries = join_all((0..10).map(|_| node.register(ADA))).await;
    assert_eq!((count_status(&tries, 201), count_status(&tries, 409)), (1, 9));
    node.register("ADA@example.com").await.refused(409, "resource.conflict");
}

#[tokio::test]
async fn registration_can_be_closed() {
    start("[accounts]\nopen_registration = false").await.register(ADA).await.refused(403, "auth.forbidden");
}

#[tokio::test]
async fn the_links_page_asks_another_browser_for_the_password() {
    let node = start("").await;
    node.register(ADA).await.expect(201);
    let (mail, stranger) = (node.site.next_mail(ADA).await, node.stranger());
    let token = &*mail.token();
    assert!(stranger.get(mail.link()).await.expect(200).text.contains("type=\"password\""));
    stranger.submit("/verify-email", &[("token", token)]).await.expect(422);
    stranger.submit("/verify-email", &[("token", token), ("password", "a wrong guess")]).await.expect(401);
    stranger.register("mallory@example.com").await.expect(201);
    stranger.submit("/verify-email", &[("token", token)]).await.expect(422);
    node.login(ADA, PASSWORD).await.refused(403, "auth.not_verified");

    stranger.submit("/verify-email", &[("token", token), ("password", PASSWORD)]).await.expect(200);
    node.login(ADA, PASSWORD).await.pair();
}

#[tokio::test]
async fn the_browser_that_registered_only_confirms() {
    let node = start("").await;
    node.register(ADA).await.expect(201);
    let mail = node.site.next_mail(ADA).await;
    assert!(!node.get(mail.link()).await.expect(200).text.contains("type=\"password\""));
    for foreign in [node.with("origin", "https://evil.example"), node.with("sec-fetch-site", "cross-site")] {
        foreign.submit("/verify-email", &[("token", &mail.token())]).await.refused(403, "auth.forbidden");
    }
    node.with("origin", &node.issuer).submit("/verify-email", &[("token", &mail.token())]).await.expect(200);
    node.login(ADA, PASSWORD).await.pair();
}

#[tokio::test]
async fn an_expired_link_can_be_sent_again() {
    let node = start("").await;
    node.register(ADA).await.expect(201);
    let old = node.site.next_mail(ADA).await.token();
    node.advance(TimeDelta::hours(25));
    node.post("/auth/verify-email", json!({"token": old})).await.refused(401, "auth.invalid_token");
    for email in [ADA, "nobody@example.com"] {
        assert_eq!(node.post("/auth/verify-email/resend", json!({"email": email})).await.expect(200).text, "{}");
    }
    node.post("/auth/verify-email", json!({"token": node.site.next_mail(ADA).await.token()})).await.expect(200);
    assert!(node.site.all_mail("nobody@example.com").await.is_empty());
}

#[tokio::test]
async fn an_unverified_registration_lapses_after_seven_days() {
    let node = start("").await;
    let first = node.register(ADA).await.expect(201).json;
    node.register("bob@example.com").await.expect(201);
    node.user("carol@example.com").await;
    node.advance(TimeDelta::days(7));
    node.login(ADA, PASSWORD).await.refused(401, "auth.invalid_credentials");
    assert_ne!(node.register(ADA).await.expect(201).json, first);
    node.controls.tick().await.unwrap();
    assert_eq!(node.site.sql("SELECT value FROM identifiers ORDER BY value").await, [ADA, "carol@example.com"]);
}

#[tokio::test]
async fn a_profile_change_keeps_absent_fields_and_clears_null_ones() {
    let node = start(ACME).await;
    let ada = node.signed_in(&node.user(ADA).await);
    ada.patch("/users/me", json!({"name": "Ada <b>", "lastName": "Byron", "birthday": "1815-12-10"})).await.expect(200);
    ada.patch("/users/me", json!({"name": "lost", "avatar": "javascript:alert(1)", "homeTenantId": "acme"}))
        .await
        .invalid(&["avatar", "homeTenantId"]);
    ada.patch("/users/me", json!({"lastName": null, "status": "suspended", "email": "root@example.com"}))
        .await
        .expect(200);
    let me = ada.get("/users/me").await.json;
    assert_eq!(
        json!([me["name"], me["lastName"], me["birthday"], me["status"], me["email"]]),
        json!(["Ada <b>", null, "1815-12-10", "active", ADA])
    );
}
