use openssl::x509::{CrlStatus, X509, X509Crl};

use crate::support::*;

const ADA: &str = "ada@example.com";
const DEVICES: &str = "/users/me/devices";

async fn add(owner: &Browser, key: &KeyPair) -> Reply {
    owner.post(DEVICES, json!({"fingerprint": key.id, "publicKey": key.pem(), "userAgent": "Till <4>"})).await
}

async fn act(owner: &Browser, id: &str, action: &str) -> Reply {
    owner.post(&format!("{DEVICES}/{id}/{action}"), json!({})).await
}

async fn trusted(owner: &Browser, key: &KeyPair) -> String {
    let id = add(owner, key).await.expect(201).json["id"].text().to_owned();
    assert_eq!(act(owner, &id, "trust").await.expect(200).json["trusted"], true);
    id
}

async fn certificate(owner: &Browser, id: &str) -> X509 {
    X509::from_pem(act(owner, id, "bind-offline").await.expect(200).json["certificate"].text().as_bytes()).unwrap()
}

async fn is_revoked(node: &Node, certificate: &X509) -> bool {
    let authority =
        X509::from_pem(node.get("/.well-known/device-ca.pem").await.text.as_bytes()).unwrap().public_key().unwrap();
    let list = X509Crl::from_pem(node.get("/.well-known/device-ca.crl").await.text.as_bytes()).unwrap();
    assert!(list.verify(&authority).unwrap() && certificate.verify(&authority).unwrap());
    matches!(list.get_by_cert(certificate), CrlStatus::Revoked(_))
}

async fn with_second_factor(node: &Node) -> (Browser, Pair, Totp) {
    let (totp, pair) = node.holding(&node.user(ADA).await).add_totp(node).await;
    (node.signed_in(&pair), pair, totp)
}

#[tokio::test]
async fn the_sixth_device_and_a_twin_are_refused_in_any_order() {
    let node = start("").await;
    let (owner, other_node, key) = (node.signed_in(&node.user(ADA).await), node.sibling("").await, KeyPair::rsa());
    assert_eq!(count_status(&join_all((0..4).map(|_| add(&owner, &key))).await, 201), 1);
    add(&owner, &KeyPair::rsa()).await.refused(409, "resource.conflict");
    add(&owner, &KeyPair { id: key.id.clone(), ..KeyPair::p256() }).await.refused(409, "resource.conflict");
    owner.post(DEVICES, json!({"fingerprint": "", "publicKey": "AAAA"})).await.invalid(&["fingerprint", "publicKey"]);

    let owners = [owner.clone(), owner.at(&other_node)];
    let replies = join_all((0..12).map(async |number| add(&owners[number % 2], &KeyPair::p256()).await)).await;
    assert_eq!([201, 409].map(|status| count_status(&replies, status)), [4, 8]);
    assert_eq!(owner.get("/users/me").await.json["devices"].as_array().unwrap().len(), 5);
    add(&node.signed_in(&node.user("bob@example.com").await), &key).await.expect(201);
}

#[tokio::test]
async fn trust_needs_a_recent_second_factor_and_a_certificate_needs_trust() {
    let node = start("").await;
    let pair = node.user(ADA).await;
    let id = add(&node.signed_in(&pair), &KeyPair::p256()).await.json["id"].text().to_owned();
    let refusal = act(&node.signed_in(&pair), &id, "trust").await.refused(401, "auth.step_up_required");
    assert!(refusal.header("www-authenticate").contains("aal2"));

    let owner = node.signed_in(&node.holding(&pair).add_totp(&node).await.1);
    act(&owner, &id, "bind-offline").await.refused(403, "auth.forbidden");
    let stranger = node.signed_in(&node.holding(&node.user("eve@example.com").await).add_totp(&node).await.1);
    for reply in [act(&stranger, &id, "trust").await, stranger.delete(&format!("{DEVICES}/{id}")).await] {
        reply.refused(404, "resource.not_found");
    }
    node.advance(TimeDelta::minutes(11));
    act(&owner, &id, "trust").await.refused(401, "auth.step_up_required");
}

#[tokio::test]
async fn a_certificate_names_user_device_and_key_until_the_device_goes() {
    let node = start("").await;
    let ((owner, pair, _), other_node) = (with_second_factor(&node).await, node.sibling("").await);
    for key in [KeyPair::p256(), KeyPair::rsa()] {
        let id = trusted(&owner, &key).await;
        let issued = certificate(&owner, &id).await;
        let names: Vec<String> =
            issued.subject_alt_names().unwrap().iter().map(|name| name.uri().unwrap().to_owned()).collect();
        assert_eq!(names, [format!("urn:vestibule:user:{}", pair.id()), format!("urn:vestibule:device:{id}")]);
        assert!(issued.public_key().unwrap().public_eq(&key.private));
        assert_eq!(issued.not_before().diff(issued.not_after()).unwrap().days, 90);
        assert!(!is_revoked(&other_node, &issued).await);
        owner.delete(&format!("{DEVICES}/{id}")).await.expect(204);
        assert!(is_revoked(&other_node, &issued).await);
    }
    assert_eq!(node.site.count("outbox_events WHERE type = 'identity.device.bound_for_offline.v1'").await, 2);
    node.advance(TimeDelta::days(98));
    node.controls.tick().await.unwrap();
    assert_eq!(node.site.count("device_certificates").await, 0);
}

#[tokio::test]
async fn leaving_a_tenant_a_suspension_and_a_reset_each_revoke() {
    let node = start(ACME).await;
    let (root, (_, pair, totp)) = (node.administrator("superadmin", None).await, with_second_factor(&node).await);
    node.grant(ADA, "user", Some("acme")).await;
    let user = format!("/admin/users/{}", pair.id());
    let bound = async || {
        let owner =
            node.signed_in(&node.challenged(node.login(ADA, PASSWORD).await).answer(totp.next(&node)).await.pair());
        let issued = certificate(&owner, &trusted(&owner, &KeyPair::p256()).await).await;
        assert!(!is_revoked(&node, &issued).await);
        issued
    };
    let issued = bound().await;
    root.delete(&user.replace("users", "tenants/acme/members")).await.expect(204);
    assert!(is_revoked(&node, &issued).await);

    let issued = bound().await;
    for status in ["suspended", "active"] {
        root.patch(&user, json!({"status": status})).await.expect(200);
    }
    assert!(is_revoked(&node, &issued).await);

    let issued = bound().await;
    node.complete_reset(&node.reset_token(ADA).await, PASSWORD).await.expect(200);
    assert!(is_revoked(&node, &issued).await);
    assert_eq!(node.site.count("devices WHERE trusted_at IS NOT NULL").await, 0);
}

#[tokio::test]
async fn the_adaptive_policy_knows_a_trusted_device_by_a_fresh_signature() {
    let earlier = start("").await;
    let (owner, key, untrusted) = (with_second_factor(&earlier).await.0, KeyPair::p256(), KeyPair::p256());
    let (id, untrusted_id) = (trusted(&owner, &key).await, add(&owner, &untrusted).await.json["id"].clone());
    let node = earlier.sibling("[mfa]\npolicy = 'adaptive'").await;
    let proof = |key: &KeyPair, header: Value, claims: Value| {
        let usual = json!({"aud": node.issuer, "iat": node.site.clock.now().timestamp(), "jti": unique()});
        key.sign(patched(json!({"typ": "device+jwt", "kid": id}), &header), patched(usual, &claims))
    };
    let login = async |proof: &str| {
        node.stranger().post("/auth/login", json!({"email": ADA, "password": PASSWORD, "deviceProof": proof})).await
    };

    let good = proof(&key, json!({}), json!({}));
    assert_eq!(login(&good).await.pair().claims["acr"], "aal1");
    for bad in [
        good,
        proof(&untrusted, json!({}), json!({})),
        proof(&untrusted, json!({"kid": untrusted_id}), json!({})),
        proof(&key, json!({"typ": "JWT"}), json!({})),
        proof(&key, json!({}), json!({"aud": "https://other.example"})),
        proof(&key, json!({}), json!({"iat": node.site.clock.now().timestamp() - 121})),
    ] {
        node.challenged(login(&bad).await);
    }
}

#[tokio::test]
async fn what_a_tenants_session_trusts_counts_in_that_tenant_alone() {
    let provider = OidcProvider::start();
    let node = start(&format!("{ACME}{GLOBEX}{}", provider.connection("corp", "tenant = 'acme'"))).await;
    let (_, pair) = node.holding(&provider.sign_in(&node, "corp", json!({})).await.pair()).add_totp(&node).await;
    let (confined, email) = (node.signed_in(&pair), pair.user["email"].text());
    let id = trusted(&confined, &KeyPair::p256()).await;

    node.grant(email, "user", Some("globex")).await;
    add(&confined, &KeyPair::p256()).await.refused(403, "auth.forbidden");
    let by_code = json!({"email": email, "verificationToken": node.verification_token(email, "login").await, "tenantId": "globex"});
    let elsewhere = node.signed_in(&node.post("/auth/login", by_code).await.pair());
    act(&elsewhere, &id, "bind-offline").await.refused(403, "auth.forbidden");
    add(&elsewhere, &KeyPair::p256()).await.expect(201);
    assert_eq!(confined.get(DEVICES).await.json["items"].as_array().unwrap().len(), 1);
}

#[tokio::test]
async fn the_account_page_shows_trusts_and_removes_a_device() {
    let node = start("").await;
    let (owner, _, totp) = with_second_factor(&node).await;
    let id = add(&owner, &KeyPair::p256()).await.json["id"].text().to_owned();
    let page =
        node.stranger().open("/account").await.sign_in(ADA).await.answer(&node, &totp).await.shows("Not trusted");
    assert!(!page.html.contains("<4>"));
    page.browser.submit("/account/trust", &[("device", &id)]).await.expect(303);
    let removed = page.reload().await.shows("Trusted").press("Remove device", &[]).await;
    assert!(!removed.shows("Removed.").html.contains("Till"));
}
