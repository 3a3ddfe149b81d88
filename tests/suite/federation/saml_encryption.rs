//! Encrypted assertions.

use openssl::{
    md::Md,
    pkey_ctx::PkeyCtx,
    rsa::Padding,
    symm::{Cipher, encrypt, encrypt_aead},
    x509::X509,
};

use crate::support::*;

const XENC: &str = "http://www.w3.org/2001/04/xmlenc#";
const XENC11: &str = "http://www.w3.org/2009/xmlenc11#";

#[derive(Clone, Copy, Debug)]
struct Scheme {
    cipher: &'static str,
    transport: &'static str,
    key_beside: bool,
}

const CBC: Scheme = Scheme { cipher: "aes256-cbc", transport: "rsa-oaep-mgf1p", key_beside: false };
const GCM: Scheme = Scheme { cipher: "aes256-gcm", ..CBC };

impl Scheme {
    fn wrapped(self, key: &[u8], to: &X509) -> String {
        let (mut context, mut wrapped) = (PkeyCtx::new(&to.public_key().unwrap()).unwrap(), Vec::new());
        context.encrypt_init().unwrap();
        context
            .set_rsa_padding(if self.transport == "rsa-1_5" { Padding::PKCS1 } else { Padding::PKCS1_OAEP })
            .unwrap();
        let (mut namespace, mut parameters) = (XENC, String::new());
        if self.transport == "rsa-oaep" {
            context.set_rsa_oaep_md(Md::sha256()).unwrap();
            context.set_rsa_mgf1_md(Md::sha256()).unwrap();
            (namespace, parameters) = (
                XENC11,
                format!(
                    r#"<DigestMethod xmlns="http://www.w3.org/2000/09/xmldsig#" Algorithm="{XENC}sha256"/><MGF xmlns="{XENC11}" Algorithm="{XENC11}mgf1sha256"/>"#
                ),
            );
        }
        context.encrypt_to_vec(key, &mut wrapped).unwrap();
        format!(
            r#"<EncryptedKey xmlns="{XENC}" Id="key"><EncryptionMethod Algorithm="{namespace}{}">{parameters}</EncryptionMethod><CipherData><CipherValue>{}</CipherValue></CipherData></EncryptedKey>"#,
            self.transport,
            base64(wrapped)
        )
    }

    fn encrypt(self, plain: &str, to: &X509, change: impl FnOnce(&mut Vec<u8>)) -> String {
        let ciphers = [
            ("aes128-cbc", Cipher::aes_128_cbc()),
            ("aes256-cbc", Cipher::aes_256_cbc()),
            ("aes128-gcm", Cipher::aes_128_gcm()),
            ("aes256-gcm", Cipher::aes_256_gcm()),
        ];
        let (_, cipher) = ciphers.into_iter().find(|(name, _)| *name == self.cipher).unwrap();
        let (key, vector, mut tag) = (vec![7; cipher.key_len()], vec![9; cipher.iv_len().unwrap()], [0; 16]);
        let (namespace, mut body) = match self.cipher.ends_with("gcm") {
            true => (
                XENC11,
                [
                    &vector[..],
                    &encrypt_aead(cipher, &key, Some(&vector), &[], plain.as_bytes(), &mut tag).unwrap(),
                    &tag,
                ]
                .concat(),
            ),
            false => (XENC, [vector.clone(), encrypt(cipher, &key, Some(&vector), plain.as_bytes()).unwrap()].concat()),
        };
        change(&mut body);
        let (inside, beside) = match self.key_beside {
            true => (r##"<RetrievalMethod URI="#key"/>"##.to_owned(), self.wrapped(&key, to)),
            false => (self.wrapped(&key, to), String::new()),
        };
        format!(
            r#"<saml:EncryptedAssertion xmlns:saml="urn:oasis:names:tc:SAML:2.0:assertion"><EncryptedData xmlns="{XENC}"><EncryptionMethod Algorithm="{namespace}{}"/>
            <KeyInfo xmlns="http://www.w3.org/2000/09/xmldsig#">{inside}</KeyInfo><CipherData><CipherValue>{}</CipherValue></CipherData></EncryptedData>{beside}</saml:EncryptedAssertion>"#,
            self.cipher,
            base64(body)
        )
    }

    async fn post(self, node: &Node, response: &SamlResponse, to: &X509) -> Reply {
        response.post_xml(node, &response.around(&self.encrypt(&response.assertion(), to, |_| ()))).await
    }
}

async fn set_up() -> (Node, X509) {
    let node = start_with_saml("").await;
    let certificate = our_certificates(&node, "encryption").await.remove(0);
    (node, certificate)
}

#[tokio::test]
async fn every_cipher_transport_key_position_and_signature_position_works() {
    let (node, ours) = set_up().await;
    for cipher in ["aes128-cbc", "aes256-cbc", "aes128-gcm", "aes256-gcm"] {
        for transport in ["rsa-oaep-mgf1p", "rsa-oaep"] {
            for (key_beside, sign_assertion, sign_response) in
                [(true, true, false), (false, true, false), (true, false, true), (false, true, true)]
            {
                let response = SamlResponse { sign_assertion, sign_response, ..SamlResponse::begin(&node).await };
                assert_eq!(
                    Scheme { cipher, transport, key_beside }.post(&node, &response, &ours).await.pair().claims["email"],
                    "ada@acme.example"
                );
            }
        }
    }
    let response = SamlResponse::begin(&node).await;
    let without_prefix = response.assertion().replacen(r#" xmlns:saml="urn:oasis:names:tc:SAML:2.0:assertion""#, "", 1);
    response.post_xml(&node, &response.around(&GCM.encrypt(&without_prefix, &ours, |_| ()))).await.pair();
}

#[tokio::test]
async fn encryption_stands_in_for_no_other_check() {
    let (node, ours) = set_up().await;
    let begin = async || SamlResponse::begin(&node).await;
    GCM.post(&node, &SamlResponse { sign_assertion: false, ..begin().await }, &ours)
        .await
        .refused(400, "sso.signature_missing");
    GCM.post(&node, &SamlResponse { key: 1, ..begin().await }, &ours).await.refused(400, "sso.signature_invalid");
    GCM.post(&node, &SamlResponse { key: 1, sign_response: true, ..begin().await }, &ours)
        .await
        .refused(400, "sso.signature_invalid");
    CBC.post(&node, &begin().await.with(json!({"audience": "other"})), &ours)
        .await
        .refused(400, "sso.audience_mismatch");
    CBC.post(&node, &begin().await.with(json!({"confirms": "_other"})), &ours)
        .await
        .refused(400, "sso.in_response_to_mismatch");
}

#[tokio::test]
async fn every_failure_to_decrypt_looks_the_same_in_the_answer_and_the_trace() {
    let (node, ours) = set_up().await;
    let administrator = node.administrator("admin", Some("acme")).await;
    let mut seen = std::collections::HashSet::new();
    for case in 0..10 {
        let response = SamlResponse::begin(&node).await;
        let plain = response.assertion();
        let encrypted = match case {
            0 => CBC.encrypt(&plain, &CERTIFICATES[1], |_| ()),
            1 => Scheme { transport: "rsa-1_5", ..CBC }.encrypt(&plain, &ours, |_| ()),
            2 => CBC.encrypt(&plain, &ours, |body| *body.last_mut().unwrap() ^= 1),
            3 => CBC.encrypt(&plain, &ours, |body| body[0] ^= 1),
            4 => CBC.encrypt(&plain, &ours, |body| body.truncate(16)),
            5 => GCM.encrypt(&plain, &ours, |body| body[20] ^= 1),
            6 => GCM.encrypt(&plain, &ours, Vec::clear),
            7 => GCM.encrypt("<other/>", &ours, |_| ()),
            8 => CBC.encrypt(&plain.replace("ada@", "eve@"), &ours, |_| ()),
            _ => CBC.encrypt(&SamlResponse { sign_assertion: false, ..response.clone() }.assertion(), &ours, |_| ()),
        };
        let problem =
            response.post_xml(&node, &response.around(&encrypted)).await.refused(400, "sso.decryption_failed").json;
        let trace = administrator.get(&format!("/admin/traces/{}", problem["traceId"].text())).await.expect(200).json;
        seen.insert(json!([problem["detail"], trace["problem"], trace["checks"]]).to_string());
    }
    assert_eq!(seen.len(), 1, "{seen:#?}");
}

#[tokio::test]
async fn our_key_rotates_with_both_in_use_meanwhile() {
    let node = start_with_saml("sign_requests = true").await;
    let rotate = async || node.site.run(&["saml", "rotate-key", "acme-saml", "--after", "7d"], "").await.succeeded();
    let old = our_certificates(&node, "encryption").await.remove(0);
    rotate().await;
    let new = our_certificates(&node, "encryption").await.remove(0);
    assert_eq!(our_certificates(&node, "signing").await, [old.clone(), new.clone()]);
    for signer in [&old, &new] {
        assert!(is_signed_by(&node.start_sso("acme-saml", json!({})).await, signer));
        for to in [&old, &new] {
            GCM.post(&node, &SamlResponse::begin(&node).await, to).await.pair();
        }
        node.advance(TimeDelta::days(8));
    }
    assert_eq!(our_certificates(&node, "signing").await, [new]);
}
