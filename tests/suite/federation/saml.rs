use crate::support::*;

#[tokio::test]
async fn a_signature_on_the_assertion_the_response_or_both_is_accepted() {
    let node = start_with_saml("").await;
    for signed in [(true, false), (false, true), (true, true)] {
        let mut response = SamlResponse::begin(&node).await;
        (response.sign_assertion, response.sign_response) = signed;
        let claims = response.post(&node).await.pair().claims;
        assert_eq!(
            json!([claims["tid"], claims["email"], claims["groups"]]),
            json!(["acme", "ada@acme.example", ["staff"]])
        );
    }
    assert_eq!(node.site.sql("SELECT first_name FROM users").await, ["Ada"]);
}

#[tokio::test]
async fn each_value_is_checked_whichever_element_is_signed() {
    let node = start_with_saml("").await;
    let after = |seconds: i64| saml_time(node.site.clock.now() + TimeDelta::seconds(seconds));
    for (patch, code) in [
        (json!({"status": "Responder"}), "sso.status_failure"),
        (json!({"issuer": "https://other.example"}), "sso.issuer_mismatch"),
        (json!({"envelopeIssuer": "https://other.example"}), "sso.issuer_mismatch"),
        (json!({"destination": "https://other.example/acs"}), "sso.destination_mismatch"),
        (json!({"recipient": "https://other.example/acs"}), "sso.recipient_mismatch"),
        (json!({"audience": "https://other.example"}), "sso.audience_mismatch"),
        (json!({"method": "holder-of-key"}), "sso.bearer_confirmation_missing"),
        (json!({"answers": "_other"}), "sso.in_response_to_mismatch"),
        (json!({"confirms": "_other"}), "sso.in_response_to_mismatch"),
        (json!({"answers": "", "confirms": ""}), "sso.in_response_to_mismatch"),
        (json!({"start": after(200)}), "sso.not_yet_valid"),
        (json!({"issued": after(200)}), "sso.not_yet_valid"),
        (json!({"end": after(-121)}), "sso.expired"),
        (json!({"confirmationEnd": after(-121)}), "sso.expired"),
        (json!({"sessionEnd": after(-1)}), "sso.expired"),
        (json!({"format": "transient"}), "sso.transient_name_id"),
        (json!({"subject": "x".repeat(2000)}), "sso.subject_invalid"),
        (json!({"subject": ""}), "sso.subject_invalid"),
    ] {
        for sign_response in [false, true] {
            let mut response = SamlResponse::begin(&node).await.with(patch.clone());
            response.sign_response = sign_response;
            response.post(&node).await.refused(400, code);
        }
    }
    assert_eq!(node.site.count("users").await, 0);
    SamlResponse::begin(&node).await.with(json!({"start": after(110), "end": after(-60)})).post(&node).await.pair();
}

#[tokio::test]
async fn what_must_be_there_is_required_and_the_rest_is_not() {
    let node = start_with_saml("").await;
    let restriction = "<saml:AudienceRestriction><saml:Audience>{audience}</saml:Audience></saml:AudienceRestriction>";
    let second = format!("{restriction}{}", restriction.replace("{audience}", "https://other.example"));
    for (from, to, code) in [
        (restriction, "", "sso.audience_mismatch"),
        (restriction, &second, "sso.audience_mismatch"),
        (" Recipient=\"{recipient}\"", "", "sso.recipient_mismatch"),
        (" InResponseTo=\"{confirms}\"", "", "sso.in_response_to_mismatch"),
        (" NotOnOrAfter=\"{confirmationEnd}\"", "", "sso.response_malformed"),
        ("</saml:Conditions>", "<saml:Condition/></saml:Conditions>", "sso.condition_unknown"),
        ("Version=\"2.0\"", "Version=\"1.1\"", "sso.response_malformed"),
    ] {
        SamlResponse::begin(&node).await.rewritten(from, to).post(&node).await.refused(400, code);
    }
    let bare = SamlResponse::begin(&node).await.rewritten(" Destination=\"{destination}\"", "");
    bare.rewritten("<saml:AuthnStatement SessionIndex=\"{session}\" AuthnInstant=\"{issued}\" SessionNotOnOrAfter=\"{sessionEnd}\"/>", "")
        .post(&node)
        .await
        .pair();
}

#[tokio::test]
async fn only_a_signature_by_the_providers_certificate_counts() {
    let node = start_with_saml("").await;
    let mut unsigned = SamlResponse::begin(&node).await;
    unsigned.sign_assertion = false;
    unsigned.post(&node).await.refused(400, "sso.signature_missing");

    let mut foreign = SamlResponse::begin(&node).await;
    foreign.key = 1;
    let own_key = format!(
        "</ds:SignatureValue><ds:KeyInfo><ds:X509Data><ds:X509Certificate>{}</ds:X509Certificate></ds:X509Data></ds:KeyInfo>",
        base64(CERTIFICATES[1].to_der().unwrap())
    );
    foreign
        .post_xml(&node, &foreign.xml().replace("</ds:SignatureValue>", &own_key))
        .await
        .refused(400, "sso.signature_invalid");

    for (inner_key, outer_key) in [(0, 1), (1, 0)] {
        let mut mixed = SamlResponse::begin(&node).await;
        mixed.key = inner_key;
        let mut mixed = mixed.clone().rewritten("{assertion}", &mixed.assertion());
        (mixed.key, mixed.sign_response) = (outer_key, true);
        mixed.post(&node).await.refused(400, "sso.signature_invalid");
    }

    let changed = SamlResponse::begin(&node).await;
    changed.post_xml(&node, &changed.xml().replace(">ada<", ">root<")).await.refused(400, "sso.signature_invalid");
}

#[tokio::test]
async fn a_signature_cannot_make_us_fetch_anything() {
    let (node, bait) = (start_with_saml("").await, StandIn::start());
    let url = format!("{}/bait", bait.url);
    for (from, to, code) in [
        ("URI=\"#", format!("URI=\"{url}#"), "sso.signature_reference"),
        ("URI=\"#", "URI=\"file:///nonexistent#".to_owned(), "sso.signature_reference"),
        ("URI=\"#_a\"", "URI=\"\"".to_owned(), "sso.signature_reference"),
        ("URI=\"#_a\"", "URI=\"#_envelope\"".to_owned(), "sso.signature_reference"),
        ("</ds:SignedInfo>", format!("<ds:Reference URI=\"{url}\"/></ds:SignedInfo>"), "sso.signature_reference"),
        ("URI=\"#", format!("ds:URI=\"{url}\" URI=\"#"), "sso.signature_structure"),
        (
            "</ds:Signature>",
            format!("<ds:Object><ds:Manifest><ds:Reference URI=\"{url}\"/></ds:Manifest></ds:Object></ds:Signature>"),
            "sso.signature_structure",
        ),
        (
            "</ds:Signature>",
            format!("<ds:KeyInfo><ds:RetrievalMethod URI=\"{url}\"/></ds:KeyInfo></ds:Signature>"),
            "sso.signature_structure",
        ),
        (
            "</ds:Transforms>",
            "<ds:Transform Algorithm=\"http://www.w3.org/TR/1999/REC-xslt-19991116\"/></ds:Transforms>".to_owned(),
            "sso.signature_structure",
        ),
        ("<samlp:Response", format!("<!DOCTYPE r SYSTEM \"{url}\"><samlp:Response"), "sso.doctype_forbidden"),
        ("_envelope", "7envelope".to_owned(), "sso.signature_structure"),
        ("<ds:Transforms>", format!("<ds:Transforms PrefixList=\"{}\">", "a ".repeat(40)), "sso.signature_structure"),
        ("saml:Assertion", "saml:EncryptedAssertion".to_owned(), "sso.decryption_failed"),
        ("</samlp:Response>", String::new(), "sso.xml_malformed"),
    ] {
        let response = SamlResponse::begin(&node).await.with(json!({"id": "_a"}));
        response.post_xml(&node, &response.xml().replace(from, &to)).await.refused(400, code);
    }
    assert!(bait.received("/bait").is_empty());
}

#[tokio::test]
async fn a_second_assertion_is_refused_wherever_it_stands() {
    let node = start_with_saml("").await;
    for (layout, second_is_signed, code) in [
        ("{evil}{good}", false, "sso.assertion_count"),
        ("{good}{evil}", false, "sso.assertion_count"),
        ("{good}{evil}", true, "sso.assertion_count"),
        ("<samlp:Extensions>{good}</samlp:Extensions>{evil}", false, "sso.assertion_count"),
        ("<samlp:Extensions>{good}</samlp:Extensions>", false, "sso.assertion_count"),
        ("", false, "sso.assertion_count"),
        ("<samlp:Extensions ID=\"_a\"/>{good}", false, "sso.signature_structure"),
    ] {
        let response = SamlResponse::begin(&node).await.with(json!({"id": "_a"}));
        let mut evil = response.clone().with(json!({"id": "_evil", "subject": "root"}));
        evil.sign_assertion = second_is_signed;
        let both = layout.replace("{good}", &response.assertion()).replace("{evil}", &evil.assertion());
        response.rewritten("{assertion}", &both).post(&node).await.refused(400, code);
    }
}

#[tokio::test]
async fn a_comment_does_not_cut_a_name_short() {
    let node = start_with_saml("").await;
    let response =
        SamlResponse::begin(&node).await.with(json!({"subject": "ada.evil", "email": "ada@acme.example.evil.example"}));
    let split = response.xml().replace(".evil", "<!---->.evil");
    assert_eq!(response.post_xml(&node, &split).await.pair().user["email"], "ada@acme.example.evil.example");
    assert_eq!(node.site.sql("SELECT subject FROM credentials").await, ["ada.evil"]);
}

#[tokio::test]
async fn sha1_needs_the_connections_consent() {
    let (strict, lenient) = (start_with_saml("").await, start_with_saml("allow_sha1 = true").await);
    for (from, to) in [
        ("2001/04/xmldsig-more#rsa-sha256", "2000/09/xmldsig#rsa-sha1"),
        ("2001/04/xmlenc#sha256", "2000/09/xmldsig#sha1"),
    ] {
        SamlResponse::begin(&strict)
            .await
            .rewritten(from, to)
            .post(&strict)
            .await
            .refused(400, "sso.algorithm_refused")
            .says("SHA-1");
        SamlResponse::begin(&lenient).await.rewritten(from, to).post(&lenient).await.pair();
    }
}

#[tokio::test]
async fn an_assertion_works_once_and_only_when_we_asked() {
    let node = start_with_saml("").await;
    let first = SamlResponse::begin(&node).await.with(json!({"id": "_same"}));
    first.post(&node).await.pair();
    SamlResponse::begin(&node).await.post_xml(&node, &first.xml()).await.refused(400, "sso.in_response_to_mismatch");
    SamlResponse::begin(&node)
        .await
        .with(json!({"id": "_same"}))
        .post(&node)
        .await
        .refused(400, "sso.assertion_replayed");

    let mut unasked = SamlResponse::begin(&node).await.with(json!({"answers": "", "confirms": ""}));
    unasked.relay_state.clear();
    unasked.post(&node).await.refused(400, "sso.unsolicited");
}

#[tokio::test]
async fn an_attribute_can_stand_in_for_a_transient_name_id() {
    let node = start_with_saml("mapping.subject = 'email'").await;
    let sign_in = async || {
        SamlResponse::begin(&node)
            .await
            .with(json!({"format": "transient", "subject": unique()}))
            .post(&node)
            .await
            .pair()
    };
    assert_eq!(sign_in().await.id(), sign_in().await.id());
    assert_eq!(node.site.count("credentials").await, 1);
}

#[tokio::test]
async fn a_session_ends_after_a_day_or_with_the_providers() {
    let node = start_with_saml("").await;
    let whole_day = SamlResponse::begin(&node).await.post(&node).await.pair();
    let session_end = json!({"sessionEnd": saml_time(node.site.clock.now() + TimeDelta::minutes(10))});
    let brief = SamlResponse::begin(&node).await.with(session_end).post(&node).await.pair();
    assert!(brief.claims["exp"].as_i64() <= Some(node.site.clock.now().timestamp() + 600));
    node.advance(TimeDelta::minutes(10));
    node.refresh(&brief.refresh).await.refused(401, "auth.invalid_token");
    let whole_day = node.refresh(&whole_day.refresh).await.pair();
    node.advance(TimeDelta::hours(24));
    node.refresh(&whole_day.refresh).await.refused(401, "auth.invalid_token");
}

fn from_url(server: &StandIn) -> String {
    format!(
        "{ACME}[[connections]]\nid = 'acme-saml'\ntenant = 'acme'\nkind = 'saml'\nmetadata_url = '{}/metadata'",
        server.url
    )
}

#[tokio::test]
async fn metadata_is_refreshed_daily_and_on_a_new_certificate_and_outlives_an_outage() {
    let server = StandIn::start();
    server.serve("/metadata", 200, saml_metadata(&[0]));
    let node = start(&from_url(&server)).await;
    let sign_in = async |node: &Node, key: usize| {
        let mut response = SamlResponse::begin(node).await;
        response.key = key;
        response.post(node).await
    };
    sign_in(&node, 0).await.pair();
    server.serve("/metadata", 200, saml_metadata(&[0, 1]));
    sign_in(&node, 1).await.pair();
    sign_in(&node, 0).await.pair();
    assert_eq!(server.received("/metadata").len(), 2);

    server.serve("/metadata", 200, saml_metadata(&[1]));
    node.advance(TimeDelta::hours(24));
    sign_in(&node, 0).await.refused(400, "sso.signature_invalid");
    server.serve("/metadata", 500, "");
    node.advance(TimeDelta::hours(24));
    sign_in(&node.sibling(&node.settings).await, 1).await.pair();

    for (status, metadata) in [(200, saml_metadata(&[])), (500, String::new())] {
        server.serve("/metadata", status, metadata);
        node.advance(TimeDelta::hours(24));
        assert_ne!(node.post("/auth/sso/acme-saml/start", json!({})).await.status, 200);
    }
}

#[tokio::test]
async fn no_signing_certificate_means_no_sign_in() {
    let server = StandIn::start();
    for metadata in [saml_metadata(&[]), saml_metadata(&[0]).replace("\"signing\"", "\"encryption\"")] {
        server.serve("/metadata", 200, metadata);
        start(&from_url(&server))
            .await
            .post("/auth/sso/acme-saml/start", json!({}))
            .await
            .refused(400, "sso.certificate_missing");
    }
}

#[tokio::test]
async fn a_provider_with_only_the_post_binding_gets_a_form() {
    let server = StandIn::start();
    server.serve("/metadata", 200, saml_metadata(&[0]).replace("HTTP-Redirect", "HTTP-POST"));
    let node = start(&from_url(&server)).await;
    let page = node.get(&node.start_sso("acme-saml", json!({})).await).await.expect(200).text;
    assert!(page.contains("action=\"https://idp.example/sso?org=1\""));
    let field =
        |name: &str| page.split_once(&format!("name=\"{name}\" value=\"")).unwrap().1.split('"').next().unwrap();
    let request = String::from_utf8(openssl::base64::decode_block(field("SAMLRequest")).unwrap()).unwrap();
    SamlResponse::to_request(&request, field("RelayState"), node.site.clock.now()).post(&node).await.pair();
}

#[tokio::test]
async fn our_entity_id_is_the_url_of_our_metadata() {
    let node = start_with_saml("").await;
    let base = format!("{}/api/v1/auth/sso/acme-saml", node.issuer);
    let text = node.with("host", "evil.example").get(&format!("{base}/metadata")).await.expect(200).text;
    let metadata: samael::metadata::EntityDescriptor = text.parse().unwrap();
    assert_eq!(metadata.entity_id, Some(format!("{base}/metadata")));
    assert_eq!(
        metadata.sp_sso_descriptors.unwrap()[0].assertion_consumer_services[0].location,
        format!("{base}/callback")
    );
}
