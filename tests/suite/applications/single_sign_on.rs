//! One browser session under several applications: step-up, tenants and sign-out.

use crate::support::*;

const ADA: &str = "ada@example.com";
const SIGNED_OUT: &str = "https://app.example/signed-out";

#[tokio::test]
async fn a_step_up_asks_for_the_factor_alone_and_raises_no_earlier_token() {
    let node =
        start(&format!("[mfa]\npolicy = 'off'\n{}{}", client("shop", ""), client("bank", "mfa = 'required'"))).await;
    let (totp, _) = node.holding(&node.user(ADA).await).add_totp(&node).await;
    let (shop, bank) = (node.application("shop"), node.application("bank"));
    let weak = shop.sign_in(&node, ADA).await;
    assert_eq!(bank.visit(&node, json!({"prompt": "none"})).await.answered("error"), "interaction_required");
    assert_eq!(shop.enter(&node, json!({"acr_values": "aal2 aal1"})).await.claims["acr"], "aal1");

    let asked = shop.visit(&node, json!({"acr_values": "aal2"})).await.shows("authenticator app");
    let asked = asked.press("Verify", &[("code", totp.wrong(&node)["code"].text())]).await.shows("not right");
    let strong = shop.redeem(&asked.answer(&node, &totp).await).await;
    assert_eq!((&strong.claims["acr"], &strong.claims["sid"]), (&json!("aal2"), &weak.claims["sid"]));
    assert_eq!(shop.refresh(&weak).await.issued().claims["acr"], "aal1");
    assert_eq!(bank.enter(&node, json!({})).await.claims["acr"], "aal2");

    node.advance(TimeDelta::minutes(2));
    let renewed = shop.redeem(&shop.visit(&node, json!({"max_age": "60"})).await.answer(&node, &totp).await).await;
    assert!(renewed.claims["auth_time"].as_i64() > strong.claims["auth_time"].as_i64());
    shop.visit(&node, json!({"acr_values": "phr"})).await.shows("Add a second step").shows("Passkey");
}

#[tokio::test]
async fn a_password_alone_opens_nothing_while_a_factor_is_owed() {
    let node = start(&client("shop", "")).await;
    let (totp, _) = node.holding(&node.user(ADA).await).add_totp(&node).await;
    let shop = node.application("shop");
    let asked = shop.visit(&node, json!({})).await.sign_in(ADA).await.shows("Confirm it is you");
    shop.visit(&node, json!({})).await.shows("Create an account");
    node.open("/account").await.shows("Create an account");
    node.submit("/mfa/enroll", &[("kind", "totp")]).await.expect(403);
    assert_eq!(shop.redeem(&asked.answer(&node, &totp).await).await.claims["acr"], "aal2");
}

#[tokio::test]
async fn signing_out_ends_every_family_and_tells_each_application_until_it_listens() {
    let listener = StandIn::start();
    let told = |id: &str| {
        client(
            id,
            &format!("backchannel_logout_uri = '{}/{id}'\npost_logout_redirect_uris = ['{SIGNED_OUT}']", listener.url),
        )
    };
    let node = start(&["shop", "wiki", "unused"].map(told).concat()).await;
    listener.serve("/shop", 200, "");
    listener.serve("/wiki", 503, "");
    node.user(ADA).await;
    let (shop, wiki) = (node.application("shop"), node.application("wiki"));
    let (elsewhere, at_shop) = (shop.sign_in(&node.stranger(), ADA).await, shop.sign_in(&node, ADA).await);
    let (at_wiki, unspent) = (wiki.enter(&node, json!({})).await, wiki.visit(&node, json!({})).await);
    let logout = |issued: &Issued, uri: &str| {
        format!(
            "/oauth2/logout?id_token_hint={}&post_logout_redirect_uri={uri}&state=s",
            issued.json["id_token"].text()
        )
    };

    assert_eq!(node.open(&logout(&at_shop, "https://evil.example")).await.status, 400);
    node.open("/oauth2/logout").await.shows("Sign out?");
    node.open(&logout(&elsewhere, SIGNED_OUT)).await.shows("Sign out?");
    assert!(shop.finds_active(&at_shop.access).await);
    assert_eq!(node.open(&logout(&at_shop, SIGNED_OUT)).await.url, format!("{SIGNED_OUT}?state=s"));

    shop.refresh(&at_shop).await.oauth_error(400, "invalid_grant");
    wiki.refresh(&at_wiki).await.oauth_error(400, "invalid_grant");
    wiki.redeem_with(&unspent, json!({})).await.oauth_error(400, "invalid_grant");
    shop.refresh(&elsewhere).await.issued();

    eventually("a first attempt", async || listener.received("/wiki").pop()).await;
    listener.serve("/wiki", 200, "");
    node.advance(TimeDelta::seconds(30));
    eventually("an empty outbox", async || (node.site.count("outbox_messages").await == 0).then_some(())).await;
    assert!(listener.received("/wiki").len() > 1 && listener.received("/unused").is_empty());
    for id in ["shop", "wiki"] {
        let token = listener.received(&format!("/{id}")).pop().unwrap().field("logout_token");
        assert_eq!((&jwt_part(&token, 1)["aud"], &jwt_part(&token, 1)["sid"]), (&json!(id), &at_shop.claims["sid"]));
    }
}

#[tokio::test]
async fn another_users_sign_in_signs_the_first_out() {
    let node = start(&client("shop", "")).await;
    let shop = node.application("shop");
    node.user(ADA).await;
    node.user("bob@example.com").await;
    let first = shop.sign_in(&node, ADA).await;
    let second = shop
        .redeem(&shop.visit(&node, json!({"prompt": "select_account"})).await.sign_in("bob@example.com").await)
        .await;
    assert_ne!(second.claims["sid"], first.claims["sid"]);
    shop.refresh(&first).await.oauth_error(400, "invalid_grant");
}

#[tokio::test]
async fn a_member_of_several_tenants_chooses_and_meets_that_tenants_rules() {
    let node =
        start(&format!("{ACME}{GLOBEX}mfa = 'required'\n[[tenants]]\nid = 'initech'\n{}", client("shop", ""))).await;
    node.user(ADA).await;
    for tenant in ["acme", "globex"] {
        node.grant(ADA, "user", Some(tenant)).await;
    }
    let shop = node.application("shop");
    let choice = shop.visit(&node, json!({})).await.sign_in(ADA).await.shows("Choose an organisation");
    assert_eq!(choice.press("acme", &[("tenant", "initech")]).await.status, 403);
    choice.press("globex", &[]).await.shows("Add a second step");
    assert_eq!(shop.redeem(&choice.press("acme", &[]).await).await.claims["tid"], "acme");
    shop.visit(&node, json!({"tenant": "globex"})).await.shows("Add a second step");
    assert_eq!(
        shop.visit(&node, json!({"tenant": "initech", "prompt": "none"})).await.answered("error"),
        "login_required"
    );
}

#[tokio::test]
async fn an_address_or_a_hint_leads_to_the_company_whose_session_opens_no_other() {
    let provider = OidcProvider::start();
    let settings = format!(
        "{ACME}require_sso = true\n{GLOBEX}{}{}",
        provider.connection("corp", "tenant = 'acme'"),
        client("shop", "")
    );
    let node = start(&settings).await;
    let shop = node.application("shop");
    for hint in [json!({"tenant": "acme"}), json!({"connection": "corp"})] {
        assert!(shop.visit(&node, hint).await.url.starts_with(&provider.server.url));
    }
    node.user("ada@acme.example").await;
    node.grant("ada@acme.example", "admin", Some("globex")).await;
    let away = shop.visit(&node, json!({})).await.identify(" Ada@ACME.example ").await;
    assert_eq!(parameter(&away.url, "login_hint"), "Ada@ACME.example");
    let issued = shop.redeem(&away.pass(&node, &provider, json!({})).await).await;
    assert_eq!([&issued.claims["tid"], &issued.claims["idp"]], ["acme", "corp"]);
    shop.visit(&node, json!({"tenant": "globex"})).await.shows("Create an account");
    assert_eq!(
        parameter(&shop.visit(&node, json!({"tenant": "acme", "prompt": "login"})).await.url, "prompt"),
        "login"
    );
}

/// Ada has a password, and belongs to acme, which requires its provider, and to globex.
async fn with_two_ways_in() -> (Node, OidcProvider, Application) {
    let provider = OidcProvider::start();
    let node = start(&format!(
        "{ACME}require_sso = true\n{GLOBEX}{}{}",
        provider.connection("corp", "tenant = 'acme'"),
        client("shop", "")
    ))
    .await;
    node.user("ada@acme.example").await;
    for tenant in ["acme", "globex"] {
        node.grant("ada@acme.example", "user", Some(tenant)).await;
    }
    let shop = node.application("shop");
    (node, provider, shop)
}

async fn by_password(tab: Tab) -> Tab {
    let asked = tab.press("Continue", &[("identifier", "ada@acme.example"), ("by_password", "yes")]).await;
    asked.press("Sign in", &[("password", PASSWORD)]).await
}

#[tokio::test]
async fn a_later_sign_in_neither_stretches_a_tenants_session_nor_leaves_a_family_behind() {
    let (node, provider, shop) = with_two_ways_in().await;
    let through_acme =
        async || shop.visit(&node, json!({"tenant": "acme"})).await.pass(&node, &provider, json!({})).await;
    let by_password =
        async || by_password(shop.visit(&node, json!({"tenant": "globex", "prompt": "login"})).await).await;
    let unspent = through_acme().await;
    let of_globex = shop.redeem(&by_password().await).await;
    let of_acme = shop.redeem(&unspent).await;
    node.advance(TimeDelta::hours(25));
    shop.refresh(&of_acme).await.oauth_error(400, "invalid_grant");

    let of_globex = shop.refresh(&of_globex).await.issued();
    through_acme().await.answered("code");
    node.advance(TimeDelta::hours(25));
    assert!(!shop.finds_active(of_globex.json["refresh_token"].text()).await);
}

#[tokio::test]
async fn a_tenant_that_requires_sso_does_not_hide_the_others() {
    let (node, provider, shop) = with_two_ways_in().await;
    let choice = by_password(shop.visit(&node, json!({})).await).await;
    assert!(choice.press("acme", &[]).await.url.starts_with(&provider.server.url));
    assert_eq!(shop.redeem(&choice.press("globex", &[]).await).await.claims["tid"], "globex");
}

#[tokio::test]
async fn a_sign_in_that_will_not_do_leads_to_the_form_with_the_reason() {
    let (node, provider, shop) = with_two_ways_in().await;
    let away = shop.visit(&node, json!({"tenant": "globex"})).await.identify("ada@acme.example").await;
    let form = away.pass(&node, &provider, json!({})).await.shows("opens no other tenant");
    assert_eq!(shop.redeem(&by_password(form).await).await.claims["tid"], "globex");
    assert_eq!(shop.visit(&node, json!({"connection": "nope"})).await.answered("error"), "invalid_request");
}

#[tokio::test]
async fn each_tabs_late_or_repeated_callback_leads_on_to_its_own_application() {
    let (node, provider, shop) = with_two_ways_in().await;
    let left = shop.visit(&node, json!({"tenant": "acme", "state": "left"})).await;
    shop.visit(&node, json!({"tenant": "acme", "state": "right"})).await;
    node.advance(TimeDelta::minutes(6));
    let again = left.pass(&node, &provider, json!({})).await;
    for _ in 0..2 {
        assert_eq!(again.pass(&node, &provider, json!({})).await.answered("state"), "left");
    }
}

#[tokio::test]
async fn a_new_factor_is_no_new_sign_in() {
    let node = start(&client("shop", "")).await;
    node.user(ADA).await;
    let account = node.open("/").await.sign_in(ADA).await;
    let form = node.application("shop").visit(&node, json!({"prompt": "login"})).await;
    let set_up = account.press("+ Authenticator app", &[]).await;
    set_up.confirm_authenticator_app(&node).await.shows("Save your recovery codes");
    form.go(&form.form("Continue").0).await.shows("Create an account");
}

#[tokio::test]
async fn an_id_token_ends_its_session_though_the_cookie_is_gone() {
    let node = start(&client("shop", "")).await;
    node.user(ADA).await;
    let shop = node.application("shop");
    let issued = shop.sign_in(&node.stranger(), ADA).await;
    node.open(&format!("/oauth2/logout?id_token_hint={}", issued.json["id_token"].text())).await.shows("signed out");
    assert!(!shop.finds_active(&issued.access).await);
}
