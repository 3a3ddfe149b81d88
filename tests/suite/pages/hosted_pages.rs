//! The pages' own ways: registering, recovering, wandering off and the account page.

use crate::support::*;

const ADA: &str = "ada@example.com";

async fn set_up(settings: &str) -> (Node, Application) {
    let node = start(&format!("{settings}{}", client("shop", ""))).await;
    let shop = node.application("shop");
    (node, shop)
}

#[tokio::test]
async fn a_newcomer_registers_and_ends_in_the_application() {
    let (node, shop) = set_up("").await;
    let form = shop.visit(&node, json!({})).await.follow("Create an account").await;
    let form =
        form.press("Create account", &[("name", "Ada"), ("email", ADA), ("password", "short")]).await.shows("8 to 128");
    form.press("Create account", &[("password", PASSWORD)]).await.shows("Check your mail");
    let verified = node.open(node.site.last_mail(ADA).await.link()).await.press("Verify address", &[]).await;
    let tab = verified.follow("Continue").await.press("Sign in", &[("password", PASSWORD)]).await;
    assert_eq!(shop.redeem(&tab).await.id_token()["email"], ADA);
}

#[tokio::test]
async fn a_forgotten_password_or_a_mailed_code_ends_in_the_application() {
    let (node, shop) = set_up("").await;
    node.user(ADA).await;
    let asked = shop.visit(&node, json!({})).await.identify(ADA).await;
    asked.follow("Forgot your password?").await.press("Send the link", &[]).await.shows("Check your mail");
    let changed = node
        .open(node.site.last_mail(ADA).await.link())
        .await
        .press("Change password", &[("password", PASSWORD)])
        .await;
    shop.redeem(&changed.follow("Continue").await.sign_in(ADA).await).await;

    let asked = shop.visit(&node.stranger(), json!({})).await.identify(ADA).await.press("Send me a code", &[]).await;
    let asked = asked.press("Sign in", &[("code", "wrong")]).await.shows("not right");
    let tab = asked.press("Sign in", &[("code", node.site.last_mail(ADA).await.code())]).await;
    assert_eq!(shop.redeem(&tab).await.claims["amr"], json!(["email"]));
}

#[tokio::test]
async fn a_temporary_password_is_replaced_on_the_way() {
    let (node, shop) = set_up(&format!("[[admins]]\nemail = '{ADA}'\npassword = 'for one use only'\n")).await;
    let asked = shop
        .visit(&node, json!({}))
        .await
        .identify(ADA)
        .await
        .press("Sign in", &[("password", "for one use only")])
        .await;
    shop.visit(&node, json!({})).await.shows("Create an account");
    let changed = asked.press("Change password", &[("password", PASSWORD)]).await;
    shop.redeem(&changed.follow("Continue").await.sign_in(ADA).await).await;
}

#[tokio::test]
async fn an_old_page_leads_on() {
    let (node, shop) = set_up("").await;
    let (totp, _) = node.holding(&node.user(ADA).await).add_totp(&node).await;
    let password = shop.visit(&node, json!({})).await.identify(ADA).await;
    node.advance(TimeDelta::days(3));
    let factor = password.press("Sign in", &[("password", PASSWORD)]).await;
    node.advance(TimeDelta::hours(1));
    let factor = factor.answer(&node, &totp).await.sign_in(ADA).await;
    shop.redeem(&factor.answer(&node, &totp).await).await;
    for earlier in [password, factor] {
        shop.redeem(&earlier.reload().await).await;
    }
}

#[tokio::test]
async fn two_tabs_that_owe_a_factor_both_end_in_the_application() {
    let (node, shop) = set_up("").await;
    let (totp, _) = node.holding(&node.user(ADA).await).add_totp(&node).await;
    let left = shop.visit(&node, json!({"state": "left"})).await.sign_in(ADA).await;
    let right = shop.visit(&node, json!({"state": "right"})).await.sign_in(ADA).await;
    let (left, right) = (left.answer(&node, &totp).await, right.answer(&node, &totp).await);
    assert_eq!([left.answered("state"), right.answered("state")], ["left", "right"]);
    assert_eq!(shop.redeem(&left).await.claims["sid"], shop.redeem(&right).await.claims["sid"]);
}

#[tokio::test]
async fn no_form_is_taken_from_another_site() {
    let (node, _) = set_up("").await;
    let document = node.get("/api/v1/openapi.json").await.json;
    let forms: Vec<_> =
        document["paths"].as_object().unwrap().iter().filter(|(_, path)| path["post"]["tags"][0] == "pages").collect();
    assert!(forms.len() > 20);
    for (path, _) in forms {
        for (header, value) in [("sec-fetch-site", "cross-site"), ("sec-fetch-site", "same-site"), ("origin", "null")] {
            node.with(header, value)
                .with("accept", "text/html")
                .submit(path, &[])
                .await
                .expect(403)
                .says("another site");
        }
    }
}

#[tokio::test]
async fn the_session_cookie_is_for_the_pages_alone() {
    let node = Node::start(Installation::new().await, "", Some("https://sso.example")).await;
    node.user(ADA).await;
    let reply = node.submit("/sign-in/password", &[("identifier", ADA), ("password", PASSWORD)]).await.expect(303);
    let (value, terms) =
        reply.header("set-cookie").strip_prefix("__Host-vestibule-session=").unwrap().split_once(';').unwrap();
    assert!(["HttpOnly", "Secure", "SameSite=Lax"].iter().all(|term| terms.contains(term)), "{terms}");
    node.refresh(value).await.refused(401, "auth.invalid_token");
    let holder = node.stranger().with("cookie", &format!("__Host-vestibule-session={value}"));
    holder.get("/users/me").await.refused(401, "auth.invalid_token");
    let page = holder.get("/account").await.expect(200);
    assert!(page.header("content-security-policy").contains("frame-ancestors 'none'"));
    holder.submit("/sign-out", &[]).await.expect(200);
    assert_eq!(holder.get("/account").await.location(), "/sign-in");
}

#[tokio::test]
async fn the_pages_count_against_the_same_limits_and_locks() {
    let (node, shop) = set_up("[rate_limits]\nsign_in = { limit = 8, window = '1h' }\n").await;
    node.user(ADA).await;
    let (asked, mut statuses) = (shop.visit(&node, json!({})).await.identify(ADA).await, Vec::new());
    for _ in 0..8 {
        statuses.push(asked.press("Sign in", &[("password", "wrong")]).await.status);
    }
    assert_eq!(statuses, [401, 401, 401, 401, 401, 423, 423, 429]);
}

#[tokio::test]
async fn the_account_page_changes_the_account_and_asks_again_when_the_sign_in_is_old() {
    let (node, _) = set_up("").await;
    let elsewhere = node.user(ADA).await;
    let account =
        node.open("/").await.sign_in(ADA).await.press("Save", &[("name", "\"><b>Ada")]).await.shows("profile is saved");
    assert!(!account.html.contains("<b>"));
    assert_eq!(node.me(&elsewhere).await.json["name"], "\"><b>Ada");
    account.press("End session", &[]).await.shows("Removed");
    node.me(&elsewhere).await.refused(401, "auth.invalid_token");

    let change = |current: &'static str| [("current_password", current), ("new_password", "another long password")];
    account.press("Change password", &change("wrong")).await.shows("not right");
    node.advance(TimeDelta::minutes(11));
    let account = account.press("+ Authenticator app", &[]).await.sign_in(ADA).await;
    account.press("+ Authenticator app", &[]).await.shows("Set up your authenticator app");
    account.press("Change password", &change(PASSWORD)).await.shows("password is set");
    node.login(ADA, "another long password").await.pair();
}
