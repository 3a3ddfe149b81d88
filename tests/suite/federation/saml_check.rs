use std::{fs, path::Path};

use crate::support::*;

async fn check(arguments: &[&str]) -> (i32, Value) {
    let finished = finish(program(&["saml", "check", "--json"]).args(arguments), "").await;
    (finished.code, serde_json::from_str(&finished.stdout).unwrap_or_else(|_| panic!("{finished:?}")))
}

#[tokio::test]
async fn real_providers_responses_give_their_expected_results() {
    let Ok(folders) = fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared/samples/saml-responses"))
    else {
        return skipped("there are no saml-responses samples beside the checkout");
    };
    for folder in folders.map(|entry| entry.unwrap().path()).filter(|folder| folder.is_dir()) {
        let case: Value = serde_json::from_slice(&fs::read(folder.join("case.json")).unwrap()).unwrap();
        let [trust, response] =
            ["trust_file", "response_file"].map(|file| folder.join(case[file].text()).display().to_string());
        let mut arguments =
            vec![if trust.ends_with(".xml") { "--metadata" } else { "--cert" }, &trust, "--response", &response];
        for (flag, key) in [
            ("--idp-entity-id", "idp_entity_id"),
            ("--sp-entity-id", "sp_entity_id"),
            ("--acs-url", "acs_url"),
            ("--request-id", "in_response_to"),
        ] {
            arguments.extend(case[key].as_str().into_iter().flat_map(|value| [flag, value]));
        }
        arguments.extend(case["signature_algorithm"].text().ends_with("sha1").then_some("--allow-sha1"));
        assert_eq!(check(&arguments).await.1["problem"]["code"], "sso.expired", "{folder:?}");

        arguments.extend(["--at", case["valid_at"].text()]);
        let ((code, report), expected) = (check(&arguments).await, &case["expected"]);
        assert_eq!(code, 0, "{folder:?}: {report}");
        let found = json!([report["nameId"], report["email"], report["attributes"]]);
        assert_eq!(found, json!([expected["name_id"], expected["email"], expected["attributes"]]), "{folder:?}");
    }
}

#[tokio::test]
async fn a_response_is_read_however_it_was_saved() {
    let node = start_with_saml("").await;
    let response = SamlResponse::begin(&node).await;
    let (xml, site, values) = (response.xml(), &node.site, &response.values);
    let certificate = site.write("idp.der", CERTIFICATES[0].to_der().unwrap());
    let file = site.path("response");
    let mut arguments =
        vec!["--cert", certificate.to_str().unwrap(), "--idp-entity-id", IDP, "--response", file.to_str().unwrap()];
    arguments.extend(["--sp-entity-id", values["audience"].text(), "--acs-url", values["recipient"].text()]);
    arguments.extend(["--request-id", values["answers"].text()]);

    let encoded = base64(&xml);
    let wrapped = encoded.as_bytes().chunks(76).collect::<Vec<_>>().join(&b"\r\n"[..]);
    let form = url::form_urlencoded::Serializer::new(String::new())
        .append_pair("RelayState", "x")
        .append_pair("SAMLResponse", &encoded)
        .finish();
    let utf16 = |text: &str| format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<u8>>();
    let copied = format!("SAMLResponse: {encoded}\nRelayState: x\n");
    for saved in [
        xml.replace('\n', "\r\n").into_bytes(),
        utf16(&xml),
        utf16(&encoded),
        wrapped,
        form.into_bytes(),
        copied.into_bytes(),
    ] {
        site.write("response", saved);
        let (code, report) = check(&arguments).await;
        assert_eq!(
            json!([code, report["valid"], report["nameId"], report["email"]]),
            json!([0, true, "ada", "ada@acme.example"]),
            "{report}"
        );
    }

    let (code, unsolicited) = check(&arguments[..arguments.len() - 2]).await;
    assert_eq!(
        json!([code, unsolicited["problem"]["code"], unsolicited["nameId"]]),
        json!([1, "sso.in_response_to_mismatch", null])
    );
    site.write("response", response.clone().with(json!({"audience": "https://other.example"})).xml());
    let printed = finish(program(&["saml", "check"]).args(&arguments), "").await.stdout;
    assert!(
        printed.contains("ok      signature")
            && printed.contains("FAILED  audience")
            && printed.contains("https://other.example"),
        "{printed}"
    );
}
