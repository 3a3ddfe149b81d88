use crate::support::*;

const ADA: &str = "ada@example.com";

async fn twenty_sign_ins(node: &Node, answer: &Value) -> Vec<Reply> {
    let mut unfinished = Vec::new();
    for _ in 0..20 {
        unfinished.push(node.challenged(node.login(ADA, PASSWORD).await));
    }
    join_all(unfinished.iter().map(|claimant| claimant.answer(answer.clone()))).await
}

#[tokio::test]
async fn a_totp_factor_counts_after_its_first_code_and_its_owner_is_told() {
    let node = start("display_name = 'Acme: ID'").await;
    let ada = node.holding(&node.user(ADA).await);
    let enrolled = ada.enroll("totp").await.expect(200).json;
    let uri = enrolled["provisioningUri"].text();
    assert_eq!(
        (enrolled["secret"].text().len(), parameter(uri, "secret"), &*parameter(uri, "issuer")),
        (32, enrolled["secret"].text().to_owned(), "Acme  ID")
    );
    assert!(enrolled["qrCode"].text().starts_with("data:image/png;base64,iVBOR"));
    node.login(ADA, PASSWORD).await.pair();

    let (totp, raised) = ada.add_totp(&node).await;
    assert_eq!(node.site.last_mail(ADA).await.subject, "A second factor was added");
    let listed = node.signed_in(&raised).get("/users/me/mfa").await.expect(200);
    assert_eq!(
        json!([listed.json["items"][0]["id"], listed.json["items"][0]["verified"], listed.json["items"][1]]),
        json!([totp.id, true, null])
    );
    assert_eq!(node.me(&raised).await.json["factors"], listed.json["items"]);
    assert!(!listed.text.contains("secret"));
}

#[tokio::test]
async fn a_time_step_is_good_one_step_either_way_and_once() {
    let node = start("").await;
    let (totp, pair) = node.holding(&node.user(ADA).await).add_totp(&node).await;
    node.advance(TimeDelta::seconds(150 - node.site.clock.now().timestamp() % 30));
    for (steps_ahead, status) in [(-2, 401), (2, 401), (-1, 200), (1, 200), (0, 401)] {
        node.holding(&pair).answer(totp.code_at(&node, steps_ahead)).await.expect(status);
    }
    node.advance(TimeDelta::minutes(2));
    let answer = totp.next(&node);
    let spaced = format!(" {} {}", &answer["code"].text()[..3], &answer["code"].text()[3..]);
    let tries = twenty_sign_ins(&node, &patched(answer, &json!({"code": spaced}))).await;
    assert_eq!((count_status(&tries, 200), count_status(&tries, 401)), (1, 19));
}

#[tokio::test]
async fn a_recovery_code_works_once_and_a_new_set_replaces_the_old() {
    let node = start("").await;
    let (_, pair) = node.holding(&node.user(ADA).await).add_totp(&node).await;
    let ada = node.holding(&pair);
    let (old, set) = (ada.enroll("recovery_codes").await.json, ada.enroll("recovery_codes").await.json);
    let codes: Vec<&str> = set["codes"].as_array().unwrap().iter().map(Text::text).collect();
    assert!(codes.len() == 10 && codes.iter().all(|code| code.len() == 8));
    ada.answer(json!({"factorId": old["factorId"], "code": old["codes"][0]})).await.expect(404);
    ada.answer(json!({"factorId": set["factorId"], "code": old["codes"][0]})).await.expect(401);

    let typed = format!("{}-{}", &codes[0][..4], &codes[0][4..]).to_lowercase();
    let tries = twenty_sign_ins(&node, &json!({"factorId": set["factorId"], "code": typed})).await;
    assert_eq!((count_status(&tries, 200), count_status(&tries, 401)), (1, 19));
    assert_eq!(node.me(&pair).await.json["factors"][1]["remaining"], 9);
}

#[tokio::test]
async fn a_sent_code_is_for_the_sign_in_that_asked_and_works_once() {
    let node = start("").await;
    let (factor, pair) = node.holding(&node.user(ADA).await).add_sent_codes(&node, "email", ADA).await;
    let (asking, other) =
        (node.challenged(node.login(ADA, PASSWORD).await), node.challenged(node.login(ADA, PASSWORD).await));
    let code_for = async |claimant: &Claimant| {
        claimant.start(&factor).await.expect(200);
        json!({"factorId": factor, "code": node.site.last_mail(ADA).await.code()})
    };
    let answer = code_for(&asking).await;
    other.answer(answer.clone()).await.refused(401, "auth.invalid_credentials");
    asking.answer(answer).await.pair();

    let session = node.holding(&pair);
    let answer = code_for(&session).await;
    assert_eq!(count_status(&join_all((0..20).map(|_| session.answer(answer.clone()))).await, 200), 1);
    session.enroll("sms").await.invalid(&["target"]);
}

#[tokio::test]
async fn guesses_are_counted_per_user_across_sign_ins_addresses_factors_and_resets() {
    let node = start("trusted_proxies = ['127.0.0.1']").await;
    let (totp, pair) = node.holding(&node.user(ADA).await).add_totp(&node).await;
    let recovery = node.holding(&pair).enroll("recovery_codes").await.json["factorId"].clone();
    let guesses = join_all((0..30).map(async |number| {
        let browser = node.with("x-forwarded-for", &format!("192.0.2.{number}"));
        let guess = if number % 2 == 0 { totp.wrong(&node) } else { json!({"factorId": recovery, "code": "AAAAAAAA"}) };
        browser.challenged(browser.login(ADA, PASSWORD).await).answer(guess).await
    }))
    .await;
    assert_eq!((count_status(&guesses, 401), count_status(&guesses, 423)), (5, 25));

    node.complete_reset(&node.reset_token(ADA).await, PASSWORD).await.expect(200);
    let unfinished = node.challenged(node.login(ADA, PASSWORD).await);
    unfinished.answer(totp.code_at(&node, 1)).await.refused(423, "auth.locked");
    node.advance(TimeDelta::minutes(1));
    unfinished.answer(totp.next(&node)).await.pair();
}

#[tokio::test]
async fn challenges_are_rate_limited_by_user_and_factor() {
    let node = start("[rate_limits]\n[mfa.lockout]\nfailures = 100").await;
    let ada = node.holding(&node.user(ADA).await);
    let totp = ada.new_totp().await;
    let guesses = join_all((0..7).map(|_| ada.answer(totp.wrong(&node)))).await;
    assert_eq!((count_status(&guesses, 401), count_status(&guesses, 429)), (5, 2));
}

#[tokio::test]
async fn another_users_factor_is_out_of_reach() {
    let node = start("").await;
    let (bobs, _) = node.holding(&node.user("bob@example.com").await).add_totp(&node).await;
    let (_, ada) = node.holding(&node.user(ADA).await).add_totp(&node).await;
    node.challenged(node.login(ADA, PASSWORD).await).answer(bobs.next(&node)).await.refused(404, "resource.not_found");
    node.signed_in(&ada).delete(&format!("/users/me/mfa/{}", bobs.id.text())).await.refused(404, "resource.not_found");
}

#[tokio::test]
async fn changing_the_ways_in_needs_a_recent_sign_in_and_then_a_step_up() {
    let node = start("").await;
    let stale = node.user(ADA).await;
    node.advance(TimeDelta::minutes(11));
    let refusal = node
        .holding(&node.refresh(&stale.refresh).await.pair())
        .enroll("totp")
        .await
        .refused(401, "auth.step_up_required");
    assert!(refusal.header("www-authenticate").contains("acr_values=\"aal1\""));

    let (totp, raised) = node.holding(&node.login(ADA, PASSWORD).await.pair()).add_totp(&node).await;
    node.advance(TimeDelta::minutes(11));
    let (ada, factor) = (node.signed_in(&raised), format!("/users/me/mfa/{}", totp.id.text()));
    let first_of = async |list: &str| {
        format!("/users/me/{list}/{}", ada.get(&format!("/users/me/{list}")).await.json["items"][0]["id"].text())
    };
    for reply in [
        ada.delete(&factor).await,
        ada.delete(&first_of("identifiers").await).await,
        ada.delete(&first_of("credentials").await).await,
        ada.post("/users/me/identifiers", json!({"username": "countess"})).await,
        ada.post("/users/me/credentials", json!({"password": PASSWORD})).await,
        ada.put("/users/me/password", json!({"currentPassword": PASSWORD, "newPassword": PASSWORD})).await,
        ada.post("/users/me/deactivate", json!({})).await,
    ] {
        let challenge = "Bearer error=\"insufficient_user_authentication\", acr_values=\"aal2\", max_age=\"600\"";
        assert_eq!(reply.refused(401, "auth.step_up_required").header("www-authenticate"), challenge);
    }
    node.signed_in(&node.holding(&raised).answer(totp.next(&node)).await.pair()).delete(&factor).await.expect(204);
    assert_eq!(node.site.last_mail(ADA).await.subject, "A second factor was removed");
    node.login(ADA, PASSWORD).await.pair();
}

#[tokio::test]
async fn an_administrator_can_reset_lost_factors() {
    let node = start("").await;
    let (_, pair) = node.holding(&node.user(ADA).await).add_totp(&node).await;
    node.site.run(&["admin", "reset-mfa", "--email", ADA], "").await.succeeded();
    node.me(&pair).await.expect(401);
    assert_eq!(node.login(ADA, PASSWORD).await.pair().claims["acr"], "aal1");
}

#[tokio::test]
async fn used_up_recovery_codes_do_not_lock_their_owner_out() {
    let node = start("").await;
    let set = node.holding(&node.user(ADA).await).enroll("recovery_codes").await.expect(200).json;
    for code in set["codes"].as_array().unwrap() {
        node.challenged(node.login(ADA, PASSWORD).await)
            .answer(json!({"factorId": set["factorId"], "code": code}))
            .await
            .pair();
    }
    node.login(ADA, PASSWORD).await.pair();
}

#[tokio::test]
async fn of_concurrent_first_factors_one_counts_and_an_account_holds_twenty() {
    let node = start("").await;
    let first = node.holding(&node.user(ADA).await);
    let sets = join_all((0..10).map(|_| first.enroll("recovery_codes"))).await;
    assert_eq!(count_status(&sets, 200), 1);
    let set = &sets.iter().find(|set| set.status == 200).unwrap().json;
    let ada = node.holding(&first.answer(json!({"factorId": set["factorId"], "code": set["codes"][0]})).await.pair());
    for _ in 1..20 {
        let totp = ada.new_totp().await;
        ada.answer(totp.code_at(&node, 0)).await.pair();
    }
    ada.enroll("totp").await.refused(409, "resource.conflict");
}
