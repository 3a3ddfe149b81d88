//! Consent, and what a third party's tokens cannot do.

use crate::support::*;

const ADA: &str = "ada@example.com";

async fn set_up() -> (Node, Application) {
    let node = start(&[client("partner", "third_party = true\nname = 'Part<ner>'\nclaims = { handle = 'name' }\ngrant_types = ['authorization_code', 'refresh_token', 'token_exchange']"), client("shop", "audience = 'partner'")].concat()).await;
    node.user(ADA).await;
    let partner = node.application("partner");
    (node, partner)
}

#[tokio::test]
async fn consent_is_asked_once_for_a_scope_and_can_be_withdrawn() {
    let (node, partner) = set_up().await;
    let question = partner.visit(&node, json!({})).await.sign_in(ADA).await.shows("See your e-mail address");
    assert!(!question.html.contains("Part<ner>"));
    assert_eq!(question.press("Deny", &[]).await.answered("error"), "access_denied");
    assert_eq!(partner.visit(&node, json!({"prompt": "none"})).await.answered("error"), "consent_required");
    let issued = partner.redeem(&question.press("Allow", &[]).await).await;

    let unspent = partner.visit(&node, json!({"scope": "openid"})).await;
    partner.visit(&node, json!({"scope": "openid profile"})).await.shows("See your name");
    partner.visit(&node, json!({"prompt": "consent"})).await.shows("Allow");

    node.open("/account").await.press("Remove access", &[]).await.shows("Removed");
    partner.refresh(&issued).await.oauth_error(400, "invalid_grant");
    partner.redeem_with(&unspent, json!({})).await.oauth_error(400, "invalid_grant");
    partner.visit(&node, json!({})).await.shows("Allow");
}

#[tokio::test]
async fn one_users_consent_page_does_not_speak_for_the_next() {
    let (node, partner) = set_up().await;
    node.user("bob@example.com").await;
    let question = partner.visit(&node, json!({})).await.sign_in(ADA).await;
    node.application("shop")
        .visit(&node, json!({"prompt": "login"}))
        .await
        .sign_in("bob@example.com")
        .await
        .answered("code");
    question.press("Allow", &[]).await.shows("You are signed in as bob@example.com");
}

#[tokio::test]
async fn a_third_partys_token_cannot_manage_the_account_or_learn_past_its_scope() {
    let (node, partner) = set_up().await;
    node.grant(ADA, "superadmin", None).await;
    node.site.sql("UPDATE users SET name = 'Ada'").await;
    let question = partner.visit(&node, json!({"scope": "openid account"})).await.sign_in(ADA).await;
    let issued = partner.redeem(&question.press("Allow", &[]).await).await;
    assert_eq!(issued.claims["scope"], "openid");
    assert_eq!((issued.claims.get("handle"), issued.id_token().get("handle")), (None, None));
    assert_eq!(
        [&issued.claims["roles"], &issued.claims["permissions"], &issued.claims["email"]],
        [&json!([]), &json!([]), &Value::Null]
    );
    let bearer = node.stranger().bearing(&issued.access);
    for reply in [
        bearer.get("/users/me").await,
        bearer.get("/metrics").await,
        bearer.delete("/users/me/sessions").await,
        bearer.post("/users/me/identifiers", json!({"username": "mallory"})).await,
        bearer.post("/auth/logout", json!({})).await,
    ] {
        reply.refused(403, "auth.forbidden");
    }
    bearer.open("/account").await.shows("Create an account");

    let of_json_api = node.login(ADA, PASSWORD).await.pair();
    assert!(!partner.finds_active(&of_json_api.access).await && partner.finds_active(&issued.access).await);
}

#[tokio::test]
async fn the_settings_cannot_give_a_third_party_the_account() {
    let site = Installation::new().await;
    site.write("bad.toml", client("partner", "third_party = true\nscopes = ['account']\nclaims = { sub = 'name' }"));
    site.run(&["config", "check", "--config", "bad.toml"], "")
        .await
        .failed("cannot give a third party")
        .failed("is a claim of ours");
}

#[tokio::test]
async fn an_exchange_is_no_way_around_consent() {
    let (node, partner) = set_up().await;
    let subject = node.application("shop").sign_in(&node, ADA).await.access;
    let exchange = json!({"grant_type": "token_exchange", "subject_token": subject, "subject_token_type": "urn:ietf:params:oauth:token-type:jwt"});
    partner.call("token", exchange.clone()).await.oauth_error(400, "invalid_grant");
    partner.visit(&node, json!({})).await.press("Allow", &[]).await;
    let issued = partner.call("token", exchange).await.issued();
    partner.userinfo(&issued).await.expect(200);
    node.open("/account").await.press("Remove access", &[]).await;
    partner.userinfo(&issued).await.oauth_error(401, "invalid_token");
    assert!(!partner.finds_active(&issued.access).await);
}
