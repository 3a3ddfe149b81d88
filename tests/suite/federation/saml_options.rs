//! Signed requests, sign-ins that the provider begins, certificates and their files.

use crate::support::*;

const ACS: &str = "/auth/sso/acme-saml/callback";

async fn with_file(key: &str, content: &[u8], more: &str) -> Node {
    let site = Installation::new().await;
    site.write("file", content);
    Node::start(
        site,
        &format!(
            "{METRICS}{ACME}[[connections]]\nid = 'acme-saml'\ntenant = 'acme'\nkind = 'saml'\n{key} = 'file'\n{more}"
        ),
        None,
    )
    .await
}

#[tokio::test]
async fn a_request_is_signed_when_the_provider_wants_it() {
    let wanting = saml_metadata(&[0]).replace("<IDPSSODescriptor", "<IDPSSODescriptor WantAuthnRequestsSigned='true'");
    let node = with_file("metadata_file", wanting.as_bytes(), "").await;
    let url = node.start_sso("acme-saml", json!({"loginHint": "ada"})).await;
    assert!(url.contains("?org=1&") && is_signed_by(&url, &our_certificates(&node, "signing").await[0]));
    node.get("/auth/sso/acme-saml/metadata").await.says("AuthnRequestsSigned=\"true\"");

    let node = with_file("metadata_file", wanting.as_bytes(), "sign_requests = false\noffer_encryption = false").await;
    assert!(!node.start_sso("acme-saml", json!({})).await.contains("Signature"));
    assert!(our_certificates(&node, "encryption").await.is_empty());
}

#[tokio::test]
async fn an_unasked_assertion_works_once_and_an_answer_cannot_pass_for_one() {
    let node = start_with_saml("idp_initiated = true").await;
    let unasked = SamlResponse::begin(&node).await.unsolicited("");
    assert_eq!(unasked.post(&node.stranger()).await.pair().claims["tid"], "acme");
    let restarted = node.sibling(&node.settings).await;
    unasked.post(&restarted).await.refused(400, "sso.assertion_replayed");

    let answer = SamlResponse { relay_state: String::new(), ..SamlResponse::begin(&node).await };
    answer.post(&node).await.refused(400, "sso.state_invalid");
    answer.rewritten(r#"InResponseTo="{answers}""#, "").post(&node).await.refused(400, "sso.in_response_to_mismatch");
}

#[tokio::test]
async fn a_sign_in_that_the_provider_begins_lands_in_a_known_application() {
    let application = |id: &str| client(id, &format!("initiate_login_uri = 'https://{id}.example/login'"));
    let node = start_with_saml(&format!(
        "idp_initiated = true\nidp_initiated_client = 'shop'\n{}{}",
        application("shop"),
        application("wiki")
    ))
    .await;
    for (relay_state, host) in [("", "shop"), ("wiki", "wiki"), ("https://evil.example", "shop")] {
        let browser = node.stranger().with("accept", "text/html");
        let posted = SamlResponse::begin(&node).await.unsolicited(relay_state).post(&browser).await;
        let tab = Tab::settle(browser.clone(), ACS.to_owned(), posted).await;
        assert!(tab.url.starts_with(&format!("https://{host}.example/login?")), "{}", tab.url);
        assert_eq!(parameter(&tab.url, "iss"), node.issuer);
        assert_eq!(node.application(host).enter(&browser, json!({})).await.claims["idp"], "acme-saml");
    }
}

#[tokio::test]
async fn a_certificate_is_warned_of_30_days_before_it_ends() {
    let node = with_file("metadata_file", saml_metadata(&[0]).as_bytes(), "").await;
    let events = "outbox_events WHERE type = 'identity.connection.certificate_expiring.v1' AND tenant_id = 'acme'";
    node.advance(TimeDelta::days(334));
    node.controls.tick().await.unwrap();
    assert_eq!(node.site.count(events).await, 0);
    node.advance(TimeDelta::days(2));
    for _ in 0..2 {
        node.controls.tick().await.unwrap();
        assert_eq!(node.site.count(events).await, 1);
    }
    let end = node.metric("vestibule_saml_certificate_end_timestamp_seconds{connection=\"acme-saml\"}").await;
    assert_eq!((end.cast_signed() - node.site.clock.now().timestamp() + 3600) / 86400, 29);
}

fn as_people_save(text: &str) -> Vec<Vec<u8>> {
    let windows = format!("\u{feff}{}", text.replace('\n', "\r\n"));
    let utf16 = |bytes_of: fn(u16) -> [u8; 2]| windows.encode_utf16().flat_map(bytes_of).collect();
    vec![format!("\n  {text}\n\n").into(), utf16(u16::to_le_bytes), utf16(u16::to_be_bytes), windows.into()]
}

#[tokio::test]
async fn metadata_and_certificates_load_in_every_form_that_people_save() {
    let (der, pem) = (CERTIFICATES[0].to_der().unwrap(), String::from_utf8(CERTIFICATES[0].to_pem().unwrap()).unwrap());
    let by_hand = format!("idp_entity_id = '{IDP}'\nsso_url = 'https://idp.example/sso'");
    let certificates =
        [as_people_save(&pem), as_people_save(&base64(&der)), vec![der, pem.replace('\n', " ").into()]].concat();
    let metadata = as_people_save(&format!("<?xml version='1.0' encoding='utf-8'?>\n{}", saml_metadata(&[1, 0])));
    for (key, files, more) in [("certificate_file", certificates, &*by_hand), ("metadata_file", metadata, "")] {
        for file in files {
            let node = with_file(key, &file, more).await;
            SamlResponse::begin(&node).await.post(&node).await.pair();
        }
    }
}
