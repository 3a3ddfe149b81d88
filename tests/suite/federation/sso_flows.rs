//! What OIDC and SAML flows share: their state, their binding and their two endings.

use crate::support::*;

const APP: &str = "http://localhost:3000/signed-in?from=sso";
const VERIFIER: &str = "a-verifier-that-only-the-application-knows-1";

async fn pair_up() -> (OidcProvider, Node) {
    let provider = OidcProvider::start();
    let node = start_with_saml(&(provider.connection("corp", "") + &provider.connection("other", ""))).await;
    let node = node.sibling(&format!("return_urls = ['{APP}']\n{}", node.settings)).await;
    (provider, node)
}

fn returning() -> Value {
    json!({"returnUrl": APP, "codeChallenge": challenge_of(VERIFIER)})
}

async fn exchange(browser: &Browser, landing: &str, verifier: &str) -> Reply {
    browser.post("/auth/sso/exchange", json!({"code": parameter(landing, "code"), "codeVerifier": verifier})).await
}

#[tokio::test]
async fn an_oidc_state_is_ours_this_connections_fresh_and_unused() {
    let (provider, node) = pair_up().await;
    let callback = async || provider.answer(&node, &node.start_sso("corp", json!({})).await, &json!({}));
    let (url, late) = (callback().await, callback().await);
    let state = parameter(&url, "state");
    let tampered = format!("{}{}", if state.starts_with('A') { 'B' } else { 'A' }, &state[1..]);
    for forged in [&*tampered, "", "guess"] {
        node.get(&url.replace(&state, forged)).await.refused(400, "sso.state_invalid");
    }
    node.get(&url.replace("/corp/", "/other/")).await.refused(400, "sso.state_foreign");
    let tries = join_all((0..10).map(|_| node.get(&url))).await;
    assert_eq!(count_status(&tries, 200), 1);
    node.get(&url).await.refused(400, "sso.state_replayed");
    node.advance(TimeDelta::minutes(5));
    node.get(&late).await.refused(400, "sso.state_expired");
}

#[tokio::test]
async fn a_relay_state_is_ours_this_connections_fresh_and_unused() {
    let (_provider, node) = pair_up().await;
    let (response, late) = (SamlResponse::begin(&node).await, SamlResponse::begin(&node).await);
    for (state, code) in [
        ("guess".to_owned(), "sso.state_invalid"),
        (parameter(&node.start_sso("corp", json!({})).await, "state"), "sso.state_foreign"),
    ] {
        let mut wrong = response.clone();
        wrong.relay_state = state;
        wrong.post(&node).await.refused(400, code);
    }
    response.post(&node).await.pair();
    response.post(&node).await.refused(400, "sso.state_replayed");
    node.advance(TimeDelta::minutes(5));
    late.post(&node).await.refused(400, "sso.state_expired");
}

#[tokio::test]
async fn a_callback_in_another_browser_is_refused() {
    let (provider, node) = pair_up().await;
    let stranger = node.stranger();
    stranger.start_sso("corp", json!({})).await;
    let callback = provider.answer(&node, &node.start_sso("corp", json!({})).await, &json!({}));
    stranger.get(&callback).await.refused(400, "sso.browser_mismatch");

    let resume = SamlResponse::begin(&node).await.post(&stranger).await.location();
    stranger.get(&resume).await.refused(400, "sso.browser_mismatch");
    node.get(&resume).await.refused(400, "sso.state_replayed");

    let started = node.post("/auth/sso/corp/start", json!({})).await;
    let guessing =
        stranger.with("cookie", &format!("{}=guess", started.header("set-cookie").split('=').next().unwrap()));
    guessing
        .get(&provider.answer(&node, started.json["redirectUrl"].text(), &json!({})))
        .await
        .refused(400, "sso.browser_mismatch");
    assert_eq!(node.site.count("users").await, 0);
}

#[tokio::test]
async fn a_cross_site_post_without_cookies_ends_after_our_redirect() {
    let (_provider, node) = pair_up().await;
    let resume = SamlResponse::begin(&node).await.post(&node.stranger()).await.location();
    assert_eq!(node.get(&resume).await.pair().claims["idp"], "acme-saml");
}

#[tokio::test]
async fn several_flows_can_be_open_in_one_browser() {
    let (provider, node) = pair_up().await;
    let requests = [node.start_sso("corp", json!({})).await, node.start_sso("corp", json!({})).await];
    for request in requests {
        node.get(&provider.answer(&node, &request, &json!({}))).await.pair();
    }
}

#[tokio::test]
async fn a_return_url_gets_a_one_time_code_for_the_holder_of_the_verifier() {
    let (provider, node) = pair_up().await;
    let landing = async || {
        node.stranger()
            .get(&provider.answer(&node, &node.start_sso("corp", returning()).await, &json!({})))
            .await
            .location()
    };
    let (good, guessed, late) = (landing().await, landing().await, landing().await);
    assert_eq!(good, format!("{APP}&code={}", parameter(&good, "code")));
    let tries = join_all((0..10).map(|_| exchange(&node, &good, VERIFIER))).await;
    assert_eq!(count_status(&tries, 200), 1);
    exchange(&node, &guessed, "a guess").await.refused(400, "sso.verifier_mismatch");
    exchange(&node, &guessed, VERIFIER).await.refused(400, "sso.code_invalid");

    let by_saml = SamlResponse::to(&node.start_sso("acme-saml", returning()).await, node.site.clock.now());
    let landing = by_saml.post(&node.stranger()).await.location();
    assert_eq!(exchange(&node.stranger(), &landing, VERIFIER).await.pair().claims["tid"], "acme");
    node.advance(TimeDelta::minutes(2));
    exchange(&node, &late, VERIFIER).await.refused(400, "sso.code_invalid");
}

#[tokio::test]
async fn a_return_url_must_be_listed_exactly_and_come_with_a_challenge() {
    let (_provider, node) = pair_up().await;
    let start = async |patch: Value| node.post("/auth/sso/corp/start", patched(returning(), &patch)).await;
    for url in [&format!("{APP}&x=1"), "http://localhost:3000/signed-in", "https://evil.example/", ""] {
        start(json!({"returnUrl": url})).await.invalid(&["returnUrl"]);
    }
    start(json!({"codeChallenge": null})).await.invalid(&["codeChallenge"]);
    start(json!({"codeChallenge": "plain"})).await.invalid(&["codeChallenge"]);
    node.post("/auth/sso/nowhere/start", json!({})).await.refused(404, "resource.not_found");
}

#[tokio::test]
async fn a_refusal_is_an_escaped_page_for_a_browser() {
    let (provider, node) = pair_up().await;
    let callback = provider.answer(&node, &node.start_sso("corp", json!({})).await, &json!({}));
    let page = node
        .with("accept", "text/html,*/*;q=0.8")
        .get(&format!("{callback}&error=%3Cimg%20src=x%3E"))
        .await
        .expect(400);
    assert!(page.header("content-security-policy").starts_with("default-src 'none'"));
    assert!(
        page.text.contains("<code>sso.provider_refused</code>")
            && page.text.contains("img src=x")
            && !page.text.contains("<img src=x")
    );
}

#[tokio::test]
async fn discovery_names_the_connections_of_an_addresss_domain() {
    let (_provider, node) = pair_up().await;
    let discover = async |email: &str| {
        node.post("/auth/sso/discover", json!({"email": email})).await.expect(200).json["items"].clone()
    };
    assert_eq!(discover(" Ada@ACME.example").await, json!([{"id": "acme-saml", "name": "acme-saml", "kind": "saml"}]));
    assert_eq!(discover("ada@notacme.example").await, json!([]));
}
