use crate::support::*;

const ADA: &str = "ada@example.com";

#[tokio::test]
async fn a_passkey_signs_in_alone_finishes_a_sign_in_and_steps_up() {
    let node = start("").await;
    let (first, mut key) = (node.user(ADA).await, Authenticator::new(&node));
    let (factor, raised) = key.enrol(&node.holding(&first)).await;
    assert_eq!(json!([raised.claims["sid"], raised.claims["acr"]]), json!([first.claims["sid"], "phr"]));

    let alone = key.sign_in(&node, json!({})).await.pair();
    assert_eq!(
        json!([alone.id(), alone.claims["acr"], alone.claims["amr"]]),
        json!([first.id(), "phr", ["hwk", "mfa"]])
    );
    let unfinished = node.challenged(node.login(ADA, PASSWORD).await);
    assert_eq!(
        unfinished.answer(key.answer_for(&unfinished, &factor).await).await.pair().claims["amr"],
        json!(["pwd", "hwk", "mfa"])
    );

    node.signed_in(&alone).delete(&format!("/users/me/mfa/{}", factor.text())).await.expect(204);
    key.sign_in(&node, json!({})).await.refused(401, "auth.invalid_credentials");
}

#[tokio::test]
async fn a_wrong_origin_key_user_or_counter_and_a_replay_are_refused() {
    let node = start("").await;
    let mut key = Authenticator::new(&node);
    let (factor, pair) = key.enrol(&node.holding(&node.user(ADA).await)).await;
    let (ada, other_key) = (node.holding(&pair), Authenticator::new(&node).key);
    let faults: [&dyn Fn(&mut Authenticator); 5] = [
        &|copy| copy.origin = "https://evil.example".to_owned(),
        &|copy| copy.origin = "http://localhost:1".to_owned(),
        &|copy| copy.key = other_key.clone(),
        &|copy| copy.verifies_user = false,
        &|copy| copy.counter = 0,
    ];
    for fault in faults {
        let mut faulty = key.clone();
        fault(&mut faulty);
        faulty.clone().sign_in(&node, json!({})).await.refused(401, "auth.invalid_credentials");
        ada.answer(faulty.answer_for(&ada, &factor).await).await.refused(401, "auth.invalid_credentials");
    }
    let mut renamed = key.clone();
    renamed.user_handle = json!(base64url([9; 16]));
    renamed.sign_in(&node, json!({})).await.refused(401, "auth.invalid_credentials");

    // Each is signed afresh, so that the counter is not what refuses it.
    let options = node.post("/auth/passkey/start", json!({})).await.json;
    for status in [200, 401] {
        node.post("/auth/passkey/finish", json!({"credential": key.get(&options)})).await.expect(status);
    }
    let options = ada.start(&factor).await.json;
    for status in [200, 401] {
        ada.answer(json!({"factorId": factor, "credential": key.get(&options)})).await.expect(status);
    }
    node.post("/auth/passkey/finish", json!({"credential": {"id": 1}})).await.invalid(&["credential"]);
}

#[tokio::test]
async fn a_weaker_factor_does_not_make_an_old_phr_look_new() {
    let node = start("").await;
    let (_, phr) = Authenticator::new(&node).enrol(&node.holding(&node.user(ADA).await)).await;
    let (totp, soon) = node.holding(&phr).add_totp(&node).await;
    assert_eq!(json!([soon.claims["acr"], soon.claims["auth_time"]]), json!(["phr", phr.claims["auth_time"]]));
    node.advance(TimeDelta::minutes(11));
    assert_eq!(node.holding(&soon).answer(totp.next(&node)).await.pair().claims["acr"], "aal2");
}

#[tokio::test]
async fn a_passkey_cannot_be_registered_to_a_second_account() {
    let node = start("").await;
    let mut key = Authenticator::new(&node);
    key.enrol(&node.holding(&node.user(ADA).await)).await;
    let bob = node.holding(&node.user("bob@example.com").await);
    let options = bob.enroll("webauthn").await.json;
    bob.answer(json!({"factorId": options["factorId"], "credential": key.create(&options)}))
        .await
        .refused(409, "resource.conflict");
}

#[tokio::test]
async fn an_issuer_without_a_domain_name_says_why_it_has_no_passkeys() {
    let node = Node::start(Installation::new().await, "", Some("http://127.0.0.1:8400")).await;
    node.post("/auth/passkey/start", json!({})).await.refused(403, "auth.forbidden").says("domain name");
}

#[tokio::test]
async fn an_older_token_does_not_inherit_its_sessions_phr() {
    let node = start("").await;
    let (totp, older) = node.holding(&node.user(ADA).await).add_totp(&node).await;
    Authenticator::new(&node).enrol(&node.holding(&older)).await;
    assert_eq!(node.holding(&older).answer(totp.next(&node)).await.pair().claims["acr"], "aal2");
}
