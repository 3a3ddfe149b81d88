//! Logout between us and a provider, both ways.

use std::io::Write;

use openssl::{hash::MessageDigest, sign::Signer};

use crate::support::*;

const SLO: &str = "/auth/sso/acme-saml/logout";
const REQUEST: &str = r#"<LogoutRequest xmlns="urn:oasis:names:tc:SAML:2.0:protocol" ID="{id}" Version="2.0" IssueInstant="{issued}" Destination="{destination}"><Issuer xmlns="urn:oasis:names:tc:SAML:2.0:assertion">{issuer}</Issuer>{signature}<NameID xmlns="urn:oasis:names:tc:SAML:2.0:assertion">{subject}</NameID>{index}</LogoutRequest>"#;

async fn alive<const N: usize>(node: &Node, pairs: [&Pair; N]) -> Vec<bool> {
    join_all(pairs.map(|pair| node.me(pair))).await.iter().map(|reply| reply.status == 200).collect()
}

/// Values for `REQUEST`.
async fn logout(node: &Node, patch: Value) -> SamlResponse {
    let usual =
        json!({"destination": format!("{}/api/v1{SLO}", node.issuer), "index": "<SessionIndex>first</SessionIndex>"});
    SamlResponse::begin(node).await.with(usual).with(patch)
}

fn by_redirect(request: &SamlResponse) -> String {
    let mut deflater = flate2::write::DeflateEncoder::new(Vec::new(), flate2::Compression::fast());
    deflater.write_all(request.finished(REQUEST, None).as_bytes()).unwrap();
    let encoded = |bytes: Vec<u8>| url::form_urlencoded::byte_serialize(base64(bytes).as_bytes()).collect::<String>();
    // In lower case, as ADFS encodes: only the query's own bytes verify.
    let signed = format!(
        "SAMLRequest={}&RelayState=back&SigAlg=http%3a%2f%2fwww.w3.org%2f2001%2f04%2fxmldsig-more%23rsa-sha256",
        encoded(deflater.finish().unwrap())
    );
    let signature = Signer::new(MessageDigest::sha256(), &RSA_KEYS[request.key])
        .unwrap()
        .sign_oneshot_to_vec(signed.as_bytes())
        .unwrap();
    format!("{SLO}?{signed}&Signature={}", encoded(signature))
}

async fn by_post(node: &Node, request: &SamlResponse, signed: bool) -> Reply {
    node.submit(
        SLO,
        &[("SAMLRequest", &base64(request.finished(REQUEST, signed.then(|| request.values["id"].text()))))],
    )
    .await
}

#[tokio::test]
async fn a_saml_provider_ends_the_sessions_that_it_names_and_signs_for() {
    let node = start_with_saml("").await;
    let sign_in = async |patch: Value| SamlResponse::begin(&node).await.with(patch).post(&node).await.pair();
    let (first, second) = (sign_in(json!({})).await, sign_in(json!({"session": "second"})).await);
    let bob = sign_in(json!({"subject": "bob", "email": "bob@acme.example"})).await;

    let good = logout(&node, json!({})).await;
    by_post(&node, &good, false).await.refused(400, "sso.signature_missing");
    node.get(by_redirect(&good).split("&Signature").next().unwrap()).await.refused(400, "sso.signature_missing");
    node.get(&by_redirect(&good).replace("=back", "=other")).await.refused(400, "sso.signature_invalid");
    for (request, code) in [
        (SamlResponse { key: 1, ..good.clone() }, "sso.signature_invalid"),
        (good.clone().with(json!({"issuer": "other"})), "sso.issuer_mismatch"),
        (good.clone().with(json!({"destination": "https://other.example"})), "sso.destination_mismatch"),
        (good.clone().with(json!({"issued": "2020-01-01T00:00:00Z"})), "sso.expired"),
    ] {
        node.get(&by_redirect(&request)).await.refused(400, code);
        by_post(&node, &request, true).await.refused(400, code);
    }
    assert_eq!(alive(&node, [&first, &second, &bob]).await, [true; 3]);

    let answer = node.get(&by_redirect(&good)).await.location();
    assert!(
        answer.starts_with("https://idp.example/slo?")
            && is_signed_by(&answer, &our_certificates(&node, "signing").await[0])
    );
    assert!(
        inflated(&answer, "SAMLResponse").contains(good.values["id"].text())
            && parameter(&answer, "RelayState") == "back"
    );
    assert_eq!(alive(&node, [&first, &second, &bob]).await, [false, true, true]);

    let of_all = logout(&node, json!({"index": ""})).await;
    by_post(&node, &of_all, true).await.expect(303);
    let later = sign_in(json!({})).await;
    by_post(&node, &of_all, true).await.refused(400, "sso.assertion_replayed");
    assert_eq!(alive(&node, [&second, &bob, &later]).await, [false, true, true]);
}

#[tokio::test]
async fn our_sign_out_goes_by_the_saml_provider_to_the_application() {
    let node = start_with_saml(&client("shop", "post_logout_redirect_uris = ['https://app.example/bye']")).await;
    let shop = node.application("shop");
    let away = shop.visit(&node, json!({"tenant": "acme"})).await;
    let posted = SamlResponse::to(&away.url, node.site.clock.now())
        .with(json!({"subject": "a&amp;b"}))
        .post(&away.browser)
        .await;
    let issued = shop.redeem(&Tab::settle(away.browser, away.url, posted).await).await;
    let away = node
        .open(&format!(
            "/oauth2/logout?id_token_hint={}&post_logout_redirect_uri=https://app.example/bye",
            issued.json["id_token"].text()
        ))
        .await;
    assert!(
        !shop.finds_active(&issued.access).await
            && is_signed_by(&away.url, &our_certificates(&node, "signing").await[0])
    );
    let request = inflated(&away.url, "SAMLRequest");
    let document = roxmltree::Document::parse(&request).unwrap();
    assert_eq!(
        document.root_element().children().skip(1).filter_map(|node| node.text()).collect::<Vec<_>>(),
        ["a&b", "first"]
    );
    assert!(request.contains("nameid-format:persistent"));
    assert_eq!(away.go(&format!("{SLO}?SAMLResponse=x")).await.url, "https://app.example/bye");
}

#[tokio::test]
async fn a_logout_token_ends_that_connections_sessions_also_after_a_second_factor() {
    let provider = OidcProvider::start();
    let node = start(&[provider.connection("corp", ""), provider.connection("other", "")].concat()).await;
    let of_other = provider.sign_in(&node, "other", json!({"sid": "first"})).await.pair();
    let second = provider.sign_in(&node, "corp", json!({"sid": "second"})).await.pair();
    let (totp, second) = node.holding(&second).add_totp(&node).await;
    let sign_in = async || {
        node.challenged(provider.sign_in(&node, "corp", json!({"sid": "first"})).await)
            .answer(totp.next(&node))
            .await
            .pair()
    };
    let first = sign_in().await;
    let token = |patch: Value| {
        provider.token(
            &node,
            [json!({"events": {"http://schemas.openid.net/event/backchannel-logout": {}}}), patch]
                .iter()
                .flat_map(|part| part.as_object().unwrap().clone())
                .collect(),
        )
    };
    let tell = async |token: &str| node.submit("/auth/sso/corp/backchannel-logout", &[("logout_token", token)]).await;
    for patch in [
        json!({"events": null}),
        json!({"nonce": "n"}),
        json!({"aud": "other"}),
        json!({"iss": "other"}),
        json!({"sub": null}),
        json!({"exp": 1}),
    ] {
        tell(&token(patch)).await.expect(400);
    }
    tell(&sign_jwt(&json!({"alg": "RS256"}), &jwt_part(&token(json!({})), 1), &RSA_KEYS[1]))
        .await
        .refused(400, "sso.signature_invalid");
    node.get("/auth/sso/corp/frontchannel-logout?sid=first").await.refused(400, "sso.flow_unsupported");
    assert_eq!(alive(&node, [&first, &second]).await, [true, true]);

    tell(&token(json!({"sub": null, "sid": "first", "exp": null}))).await.expect(200);
    assert_eq!(alive(&node, [&first, &second, &of_other]).await, [false, true, true]);
    let of_all = token(json!({}));
    tell(&of_all).await.expect(200);
    let later = sign_in().await;
    tell(&of_all).await.expect(200);
    assert_eq!(alive(&node, [&second, &later, &of_other]).await, [false, true, true]);
}

#[tokio::test]
async fn the_json_api_can_sign_out_at_the_provider_too() {
    let provider = OidcProvider::start();
    provider.describe(json!({"end_session_endpoint": format!("{}/logout", provider.server.url)}));
    let connections = [provider.connection("corp", ""), provider.connection("apart", "single_logout = false")].concat();
    let node = start(&format!("return_urls = ['{CALLBACK}']\n{connections}")).await;
    let leave =
        async |pair: &Pair, url: &str| node.signed_in(pair).post("/auth/sso/logout", json!({"returnUrl": url})).await;
    let pair = provider.sign_in(&node, "corp", json!({})).await.pair();
    leave(&pair, "https://evil.example").await.invalid(&["returnUrl"]);
    let away = node.open(leave(&pair, CALLBACK).await.json["redirectUrl"].text()).await;
    assert_eq!(
        (alive(&node, [&pair]).await[0], &jwt_part(&parameter(&away.url, "id_token_hint"), 1)["sub"]),
        (false, &json!("ada"))
    );
    let back = format!("{}?state={}", parameter(&away.url, "post_logout_redirect_uri"), parameter(&away.url, "state"));
    assert_eq!(away.go(&back).await.url, CALLBACK);
    assert_eq!(
        leave(&provider.sign_in(&node, "apart", json!({})).await.pair(), CALLBACK).await.json["redirectUrl"],
        CALLBACK
    );
}
