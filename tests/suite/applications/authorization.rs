//! The code flow: the cases of the OpenID Basic and Config certification profiles, and of RFC 9700.

use crate::support::*;

const ADA: &str = "ada@example.com";

/// The node's own browser is signed in.
async fn signed_in() -> (Node, Application) {
    let node =
        start(&[client("shop", ""), client("wiki", "require_pkce = true"), public_client("spa", "")].concat()).await;
    node.user(ADA).await;
    node.open("/account").await.sign_in(ADA).await.shows("Your account");
    let shop = node.application("shop");
    (node, shop)
}

#[tokio::test]
async fn discovery_names_what_is_served() {
    let node = Node::start(Installation::new().await, &client("shop", ""), Some("{url}/sso")).await;
    let reply = node.get("/sso/.well-known/openid-configuration").await.expect(200);
    assert_eq!((reply.header("access-control-allow-origin"), reply.header("content-type")), ("*", "application/json"));
    assert_eq!(reply.json["issuer"], node.issuer);
    let document = reply.json.as_object().unwrap();
    let urls: Vec<_> =
        document.iter().filter(|(name, _)| name.ends_with("_endpoint") || name.ends_with("_uri")).collect();
    assert_eq!(urls.len(), 8);
    for (name, url) in urls {
        assert!(url.text().starts_with(&node.issuer), "{name}");
        assert_ne!(node.get(url.text()).await.status, 404, "{name}");
    }
    for (list, member) in [
        ("response_types", "code"),
        ("subject_types", "public"),
        ("id_token_signing_alg_values", "RS256"),
        ("scopes", "openid"),
        ("token_endpoint_auth_methods", "client_secret_basic"),
        ("grant_types", "urn:ietf:params:oauth:grant-type:device_code"),
    ] {
        assert!(document[&format!("{list}_supported")].as_array().unwrap().contains(&json!(member)), "{list}");
    }
    let keys = node.get(document["jwks_uri"].text()).await.json["keys"].take();
    let described = |key: &Value| (key["alg"].clone(), key["kid"].is_string(), key["d"].is_null());
    let described: Vec<_> = keys.as_array().unwrap().iter().map(described).collect();
    assert_eq!(described, [(json!("ES256"), true, true), (json!("RS256"), true, true)]);

    node.user(ADA).await;
    let shop = node.application("shop");
    assert_eq!(shop.sign_in(&node, ADA).await.id_token()["iss"], node.issuer);
}

#[tokio::test]
async fn the_id_token_describes_this_request_and_is_no_access_token() {
    let (node, shop) = signed_in().await;
    let tab =
        shop.visit(&node, json!({"scope": "email unknown openid", "display": "popup", "claims": "{}", "x": "y"})).await;
    assert_eq!((tab.answered("state"), tab.answered("iss")), ("the state".to_owned(), node.issuer.clone()));
    let issued = shop.redeem(&tab).await;
    let (claims, hash) = (issued.id_token(), openssl::sha::sha256(issued.access.as_bytes()));
    assert_eq!(issued.json["scope"], "email openid");
    assert_eq!(
        [&claims["aud"], &claims["nonce"], &claims["email"], &claims["acr"]],
        ["shop", "the nonce", ADA, "aal1"]
    );
    assert_eq!((&claims["sub"], &claims["at_hash"]), (&issued.claims["sub"], &json!(base64url(&hash[..16]))));
    assert_eq!(jwt_part(issued.json["id_token"].text(), 0)["alg"], "RS256");
    node.bearing(issued.json["id_token"].text()).get("/oauth2/userinfo").await.oauth_error(401, "invalid_token");
    assert!(!shop.finds_active(issued.json["id_token"].text()).await);

    let bare = shop.enter(&node, json!({"nonce": null, "state": null, "scope": "openid"})).await.id_token();
    assert_eq!((bare.get("nonce"), bare.get("email")), (None, None));
    let plain_oauth = shop.enter(&node, json!({"scope": null})).await;
    assert_eq!(plain_oauth.json.get("id_token"), None);
    shop.userinfo(&plain_oauth).await.oauth_error(403, "insufficient_scope");
}

#[tokio::test]
async fn userinfo_takes_its_token_in_a_header_or_a_form_and_never_in_the_url() {
    let (node, shop) = signed_in().await;
    let issued = shop.enter(&node, json!({})).await;
    let expected = json!({"sub": issued.claims["sub"], "email": ADA, "email_verified": true});
    assert_eq!(shop.userinfo(&issued).await.json, expected);
    assert_eq!(node.bearing(&issued.access).submit("/oauth2/userinfo", &[]).await.json, expected);
    assert_eq!(node.submit("/oauth2/userinfo", &[("access_token", &issued.access)]).await.json, expected);
    let refusal = node.get(&format!("/oauth2/userinfo?access_token={}", issued.access)).await.expect(401);
    assert!(refusal.header("www-authenticate").starts_with("Bearer"));
}

#[tokio::test]
async fn a_bad_redirect_uri_is_never_redirected_to() {
    let (node, shop) = signed_in().await;
    let near_misses =
        ["/", "/../callback", "?x=1", "#x", ".evil.example", "@evil.example"].map(|more| format!("{CALLBACK}{more}"));
    let mut patches: Vec<Value> = near_misses.iter().map(|uri| json!({"redirect_uri": uri})).collect();
    patches.extend([
        json!({"redirect_uri": CALLBACK.to_uppercase()}),
        json!({"redirect_uri": CALLBACK.replace("https", "http")}),
        json!({"redirect_uri": null}),
        json!({"client_id": "nobody"}),
        json!({"client_id": null}),
        json!({"redirect_uri": "https://evil.example/<script>", "response_type": "token", "prompt": "none"}),
    ]);
    let twice = format!("{}&redirect_uri=https://evil.example", shop.request(json!({})));
    for request in patches.into_iter().map(|patch| shop.request(patch)).chain([twice]) {
        let tab = node.open(&request).await.shows("oauth.invalid_request");
        assert_eq!((tab.status, &tab.url), (400, &request));
        assert!(!tab.html.contains("<script"));
    }
}

#[tokio::test]
async fn other_mistakes_go_back_to_the_application() {
    let (node, shop) = signed_in().await;
    for (patch, error) in [
        (json!({"response_type": null}), "invalid_request"),
        (json!({"response_type": "token"}), "unsupported_response_type"),
        (json!({"response_type": "code id_token"}), "unsupported_response_type"),
        (json!({"response_mode": "fragment"}), "invalid_request"),
        (json!({"request": "e30.e30."}), "request_not_supported"),
        (json!({"request_uri": "https://app.example/request"}), "request_uri_not_supported"),
        (json!({"prompt": "none login"}), "invalid_request"),
        (json!({"max_age": "soon"}), "invalid_request"),
        (json!({"id_token_hint": "e30.e30.e30"}), "invalid_request"),
        (json!({"nonce": "n".repeat(513)}), "invalid_request"),
    ] {
        let tab = shop.visit(&node, patch.clone()).await;
        assert_eq!(
            [tab.answered("error"), tab.answered("state"), tab.answered("iss")],
            [error, "the state", &node.issuer],
            "{patch}"
        );
    }
}

#[tokio::test]
async fn pkce_cannot_be_dropped() {
    let (node, shop) = signed_in().await;
    let none = json!({"code_challenge": null, "code_challenge_method": null});
    for id in ["spa", "wiki"] {
        assert_eq!(node.application(id).visit(&node, none.clone()).await.answered("error"), "invalid_request");
    }
    for method in [json!("plain"), Value::Null] {
        assert_eq!(
            shop.visit(&node, json!({"code_challenge_method": method})).await.answered("error"),
            "invalid_request"
        );
    }
    for verifier in [Value::Null, json!("another"), json!(challenge_of(VERIFIER))] {
        let tab = shop.visit(&node, json!({})).await;
        shop.redeem_with(&tab, json!({"code_verifier": verifier})).await.oauth_error(400, "invalid_grant");
        shop.redeem_with(&tab, json!({})).await.oauth_error(400, "invalid_grant");
    }
    let stripped = shop.visit(&node, none.clone()).await;
    shop.redeem_with(&stripped, json!({})).await.oauth_error(400, "invalid_grant").says("code_verifier");
    shop.redeem_with(&shop.visit(&node, none).await, json!({"code_verifier": null})).await.issued();
}

#[tokio::test]
async fn a_reused_code_revokes_its_tokens_and_no_others() {
    let (node, shop) = signed_in().await;
    let (other, tab) = (shop.enter(&node, json!({})).await, shop.visit(&node, json!({})).await);
    let issued = shop.redeem(&tab).await;
    node.advance(TimeDelta::minutes(5));
    shop.redeem_with(&tab, json!({})).await.oauth_error(400, "invalid_grant");
    shop.userinfo(&issued).await.oauth_error(401, "invalid_token");
    shop.refresh(&issued).await.oauth_error(400, "invalid_grant");
    shop.refresh(&other).await.issued();

    let tab = shop.visit(&node, json!({})).await;
    assert_eq!(count_status(&join_all((0..8).map(|_| shop.redeem_with(&tab, json!({})))).await, 200), 1);
}

#[tokio::test]
async fn a_code_is_for_one_client_one_redirect_uri_and_one_minute() {
    let (node, shop) = signed_in().await;
    let tab = shop.visit(&node, json!({})).await;
    for other in [node.application("wiki"), node.public_application("spa")] {
        other.redeem_with(&tab, json!({})).await.oauth_error(400, "invalid_grant");
    }
    shop.redeem(&tab).await;
    for uri in [Value::Null, json!("https://app.example/other")] {
        let tab = shop.visit(&node, json!({})).await;
        shop.redeem_with(&tab, json!({"redirect_uri": uri})).await.oauth_error(400, "invalid_grant");
    }
    let tab = shop.visit(&node, json!({})).await;
    node.advance(TimeDelta::seconds(61));
    shop.redeem_with(&tab, json!({})).await.oauth_error(400, "invalid_grant");
}

#[tokio::test]
async fn a_confidential_client_must_authenticate_in_one_way() {
    let (node, shop) = signed_in().await;
    let (tab, by_form) = (shop.visit(&node, json!({})).await, node.public_application("shop"));
    for patch in [json!({}), json!({"client_secret": "wiki-secret"}), json!({"client_id": "nobody"})] {
        by_form.redeem_with(&tab, patch).await.oauth_error(401, "invalid_client");
    }
    shop.redeem_with(&tab, json!({"client_id": "wiki"})).await.oauth_error(401, "invalid_client");
    shop.redeem_with(&tab, json!({"client_secret": "shop-secret"})).await.oauth_error(400, "invalid_request");
    shop.redeem_with(&tab, json!({"grant_type": "password"})).await.oauth_error(400, "unsupported_grant_type");
    shop.redeem_with(&tab, json!({"grant_type": "client_credentials"})).await.oauth_error(400, "unauthorized_client");
    by_form.redeem_with(&tab, json!({"client_secret": "shop-secret"})).await.issued();
}

#[tokio::test]
async fn a_refresh_token_is_its_clients_alone_and_reuse_ends_its_family() {
    let (node, shop) = signed_in().await;
    let wiki = node.application("wiki");
    let (first, other) = (shop.enter(&node, json!({})).await, wiki.enter(&node, json!({})).await);
    wiki.refresh(&first).await.oauth_error(400, "invalid_grant");
    wiki.call("revoke", json!({"token": first.json["refresh_token"]})).await.oauth_error(400, "invalid_grant");
    wiki.call("revoke", json!({"token": first.access})).await.oauth_error(400, "invalid_grant");
    assert!(!wiki.finds_active(first.json["refresh_token"].text()).await);
    node.refresh(first.json["refresh_token"].text()).await.refused(401, "auth.invalid_token");
    let of_json_api = node.login(ADA, PASSWORD).await.pair().refresh;
    shop.call("token", json!({"grant_type": "refresh_token", "refresh_token": of_json_api}))
        .await
        .oauth_error(400, "invalid_grant");

    let scoped = |scope: &str| json!({"grant_type": "refresh_token", "refresh_token": first.json["refresh_token"], "scope": scope});
    shop.call("token", scoped("openid profile")).await.oauth_error(400, "invalid_scope");
    let second = shop.call("token", scoped("openid")).await.issued();
    assert_eq!(second.claims["scope"], "openid");
    assert_eq!(second.id_token()["auth_time"], first.id_token()["auth_time"]);
    node.advance(TimeDelta::seconds(30));
    shop.refresh(&first).await.oauth_error(400, "invalid_grant");
    shop.refresh(&second).await.oauth_error(400, "invalid_grant");
    wiki.refresh(&other).await.issued();
}

#[tokio::test]
async fn prompt_max_age_and_hints() {
    let (node, shop) = signed_in().await;
    assert_eq!(shop.visit(&node.stranger(), json!({"prompt": "none"})).await.answered("error"), "login_required");
    shop.visit(&node.stranger(), json!({"login_hint": ADA})).await.shows(&format!("value=\"{ADA}\""));
    let first = shop.enter(&node, json!({"prompt": "none"})).await;
    node.advance(TimeDelta::seconds(100));
    let within =
        shop.enter(&node, json!({"max_age": "10000", "prompt": "none", "id_token_hint": first.json["id_token"]})).await;
    assert_eq!(within.id_token()["auth_time"], first.id_token()["auth_time"]);
    assert_eq!(shop.visit(&node, json!({"max_age": "1", "prompt": "none"})).await.answered("error"), "login_required");

    let mut earlier = first.id_token();
    for demand in [json!({"prompt": "login"}), json!({"max_age": "1"}), json!({"max_age": "0"})] {
        node.advance(TimeDelta::seconds(5));
        let again = shop.redeem(&shop.visit(&node, demand).await.sign_in(ADA).await).await.id_token();
        assert!(again["auth_time"].as_i64() > earlier["auth_time"].as_i64());
        assert_eq!(again["sid"], earlier["sid"]);
        earlier = again;
    }

    node.user("bob@example.com").await;
    let hint = shop.sign_in(&node.stranger(), "bob@example.com").await.json["id_token"].take();
    assert_eq!(
        shop.visit(&node, json!({"prompt": "none", "id_token_hint": hint})).await.answered("error"),
        "login_required"
    );
}

#[tokio::test]
async fn a_request_may_be_posted_and_its_answer_too() {
    let (node, shop) = signed_in().await;
    let request = shop.request(json!({"response_mode": "form_post", "state": "\"><script>"}));
    let pairs: Vec<_> = url::form_urlencoded::parse(request.split_once('?').unwrap().1.as_bytes()).collect();
    let fields: Vec<(&str, &str)> = pairs.iter().map(|(name, value)| (&**name, &**value)).collect();
    let onward = node.with("sec-fetch-site", "cross-site").submit("/oauth2/authorize", &fields).await.location();
    let tab = node.open(&onward).await;
    let (action, fields) = tab.form("Continue");
    assert_eq!(action, CALLBACK);
    assert_eq!(fields.iter().map(|(name, _)| name).collect::<Vec<_>>(), ["code", "state", "iss"]);
    assert!(!tab.html.contains("<script>"));
}
