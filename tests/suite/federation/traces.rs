//! A failed sign-in explains itself.

use crate::support::*;

async fn set_up() -> (OidcProvider, Node, Browser) {
    let provider = OidcProvider::start();
    let wrong_secret = provider.connection("wrong-secret", "tenant = 'acme'").replace("s3cret", "mistyped");
    let node =
        start_with_saml(&format!("{}{wrong_secret}{GLOBEX}", provider.connection("corp", "tenant = 'acme'"))).await;
    let administrator = node.administrator("admin", Some("acme")).await;
    (provider, node, administrator)
}

#[tokio::test]
async fn each_common_mistake_says_what_was_expected_what_arrived_and_what_to_change() {
    let (provider, node, administrator) = set_up().await;
    let (page, saml) = (node.with("accept", "text/html"), async || SamlResponse::begin(&node).await);
    let oidc = async |connection: &str| {
        page.get(&provider.answer(&node, &node.start_sso(connection, json!({})).await, &json!({}))).await
    };
    let fingerprint = |key: usize| hex::encode_upper(openssl::sha::sha256(&CERTIFICATES[key].to_der().unwrap()));
    let (ours, theirs) = (fingerprint(0), fingerprint(1));
    let key_info = format!(
        "<ds:SignatureValue/><ds:KeyInfo><ds:X509Data><ds:X509Certificate>{}</ds:X509Certificate></ds:X509Data></ds:KeyInfo>",
        base64(CERTIFICATES[1].to_der().unwrap())
    );
    let denied = format!(
        "/auth/sso/corp/callback?error=access_denied&error_description=User+is+not+assigned&state={}",
        parameter(&node.start_sso("corp", json!({})).await, "state")
    );
    let mut cases = vec![
        (
            saml().await.with(json!({"audience": "urn:other"})).post(&page).await,
            ["acme-saml/metadata", "urn:other", "set the audience"],
        ),
        (
            saml().await.with(json!({"destination": "https://old.example/acs"})).post(&page).await,
            ["acme-saml/callback", "old.example", "set the ACS URL"],
        ),
        (
            SamlResponse { key: 1, ..saml().await.rewritten("<ds:SignatureValue/>", &key_info) }.post(&page).await,
            [&*ours, &*theirs, "signing certificate"],
        ),
        (saml().await.with(json!({"start": "2099-01-01T00:00:00Z"})).post(&page).await, ["valid at", "2099", "NTP"]),
        (
            saml().await.rewritten("Name=\"email\"", "Name=\"post\"").post(&page).await,
            ["e-mail address", "post", "mapping.email"],
        ),
        (
            saml().await.with(json!({"format": "transient"})).post(&page).await,
            ["persistent NameID", "transient", "mapping.subject"],
        ),
        (
            SamlResponse { sign_assertion: false, ..saml().await }.post(&page).await,
            ["a signature", "Neither", "switch on signing"],
        ),
        (
            saml().await.with(json!({"status": "RequestDenied"})).post(&page).await,
            ["Success", "RequestDenied", "assign them"],
        ),
        (page.get(&denied).await, ["authorization code", "not assigned", "assign them"]),
        (oidc("wrong-secret").await, ["client broker", "invalid_client", "client secret"]),
    ];
    provider.server.serve(
        "/token",
        400,
        json!({"error": "invalid_grant", "error_description": "Incorrect redirect_uri for s3cret"}),
    );
    cases.push((oidc("corp").await, ["corp/callback", "redirect_uri for [secret]", "add the redirect URI"]));

    for (reply, words) in cases {
        let shown = reply.expect(400).says("We could not sign you in").text;
        let id = shown.rsplit("<code>").next().unwrap().split('<').next().unwrap();
        let trace = administrator.get(&format!("/admin/traces/{id}")).await.expect(200).json;
        for (part, words) in ["expected", "arrived", "advice"].iter().zip(words) {
            assert!(
                trace["problem"][part].as_str().is_some_and(|text| text.contains(words)),
                "{words:?} is not the {part} of {trace:#}"
            );
        }
    }
}

#[tokio::test]
async fn a_provider_that_never_sends_the_browser_back_leaves_a_trace_until_it_does() {
    let (provider, node, administrator) = set_up().await;
    let request = node.start_sso("corp", json!({})).await;
    let waiting = administrator.get("/admin/traces?result=unfinished").await.json["items"][0].take();
    assert!(
        waiting["problem"]["advice"]
            .text()
            .contains(&format!("redirect URI is {}/api/v1/auth/sso/corp/callback", node.issuer))
    );

    let callback = provider.answer(&node, &request, &json!({"groups": ["staff"]}));
    let pair = node.get(&callback).await.pair();
    node.get(&callback).await.refused(400, "sso.state_replayed");
    let listed = administrator.get("/admin/traces?connection=corp").await;
    let items = listed.json["items"].as_array().unwrap();
    assert_eq!(items.iter().map(|trace| trace["result"].text()).collect::<Vec<_>>(), ["failure", "success"]);
    assert_eq!((items[1]["userId"].text(), &items[1]["identity"]["groups"]), (pair.id(), &json!(["staff"])));
    assert!(
        ["signature", "issuer", "audience", "nonce", "times"]
            .iter()
            .all(|name| items[1]["checks"].to_string().contains(name))
    );
    for secret in [
        parameter(&callback, "code"),
        parameter(&callback, "state"),
        parameter(&request, "nonce"),
        "eyJ".to_owned(),
        "s3cret".to_owned(),
    ] {
        assert!(!listed.text.contains(&secret));
    }
}

#[tokio::test]
async fn a_trace_is_its_tenants_alone_and_expires() {
    let (provider, node, administrator) = set_up().await;
    let (other, platform) =
        (node.administrator("superadmin", Some("globex")).await, node.administrator("admin", None).await);
    let refusal = provider.sign_in(&node, "corp", json!({"aud": "other"})).await.json;
    let path = format!("/admin/traces/{}", refusal["traceId"].text());
    other.get(&path).await.refused(404, "resource.not_found");
    assert_eq!(other.get("/admin/traces?connection=corp").await.json["items"], json!([]));
    for reader in [administrator, platform] {
        assert_eq!(reader.get(&path).await.json["problem"]["code"], "sso.audience_mismatch");
    }
    node.advance(TimeDelta::days(8));
    node.controls.tick().await.unwrap();
    assert_eq!(node.site.count("traces").await, 0);
}
