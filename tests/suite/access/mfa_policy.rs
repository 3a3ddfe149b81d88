//! No way in gives a token below the policy, and every way in can step up.

use crate::support::*;

const PHONE: &str = "+15555550100";

async fn every_way_in(node: &Node, provider: &OidcProvider) -> [Reply; 5] {
    [
        node.login(ADA, PASSWORD).await,
        provider.sign_in(node, "public", json!({})).await,
        provider.sign_in(node, "acme-oidc", json!({})).await,
        SamlResponse::begin(node).await.post(node).await,
        node.login_by_code(ADA).await,
    ]
}

async fn with_providers(mfa: &str) -> (Node, OidcProvider) {
    let provider = OidcProvider::start();
    let connections = provider.connection("public", "") + &provider.connection("acme-oidc", "tenant = 'acme'");
    (start_with_saml(&format!("{connections}[mfa]\npolicy = '{mfa}'")).await, provider)
}

#[tokio::test]
async fn every_way_in_meets_the_same_policy() {
    let (node, provider) = with_providers("enrolled").await;
    let (totp, _) = node.holding(&node.user(ADA).await).add_totp(&node).await;
    for (reply, first) in every_way_in(&node, &provider).await.into_iter().zip(["pwd", "fed", "fed", "fed", "email"]) {
        let unfinished = node.challenged(reply);
        assert_eq!(unfinished.factors, json!([{"id": totp.id, "kind": "totp"}]));
        let claims = unfinished.answer(totp.next(&node)).await.pair().claims;
        assert_eq!(json!([claims["acr"], claims["amr"]]), json!(["aal2", [first, "otp", "mfa"]]));
        unfinished.answer(totp.next(&node)).await.refused(401, "auth.invalid_token");
    }
}

#[tokio::test]
async fn every_way_in_steps_up_on_the_same_session_and_stays_there() {
    let (node, provider) = with_providers("off").await;
    let (totp, _) = node.holding(&node.user(ADA).await).add_totp(&node).await;
    for reply in every_way_in(&node, &provider).await {
        let before = reply.pair();
        let after = node.holding(&before).answer(totp.next(&node)).await.pair();
        assert_eq!(json!([before.claims["acr"], after.claims["acr"]]), json!(["aal1", "aal2"]));
        assert!(["sid", "idp", "tid"].iter().all(|claim| before.claims[claim] == after.claims[claim]));
        assert!(after.claims["auth_time"].as_i64() > before.claims["auth_time"].as_i64());

        node.refresh(&before.refresh).await.refused(401, "auth.invalid_token").says("replaced");
        node.advance(TimeDelta::seconds(5));
        let later = node.refresh(&after.refresh).await.pair();
        assert!(["sid", "acr", "amr", "auth_time"].iter().all(|claim| later.claims[claim] == after.claims[claim]));
    }
}

#[tokio::test]
async fn a_token_in_its_grace_does_not_ride_on_a_step_up() {
    let node = start("[sessions]\nreuse_grace = '5m'").await;
    let first = node.user(ADA).await;
    let (_, raised) = node.holding(&node.refresh(&first.refresh).await.pair()).add_totp(&node).await;
    node.refresh(&first.refresh).await.refused(401, "auth.invalid_token");
    node.refresh(&raised.refresh).await.pair();
}

#[tokio::test]
async fn required_makes_enrolment_part_of_the_sign_in_but_only_of_a_first_factor() {
    let node = start("[mfa]\npolicy = 'required'").await;
    node.register(ADA).await.expect(201);
    node.post("/auth/verify-email", json!({"token": node.site.next_mail(ADA).await.token()})).await.expect(200);
    let reply = node.login(ADA, PASSWORD).await;
    assert_eq!(reply.json["enrollmentRequired"], true);
    let (owner, thief) = (node.challenged(reply), node.challenged(node.login(ADA, PASSWORD).await));
    let mut thiefs_key = Authenticator::new(&node);
    let begun = thief.enroll("webauthn").await.expect(200).json;
    assert_eq!(owner.add_totp(&node).await.1.claims["acr"], "aal2");

    thief
        .answer(json!({"factorId": begun["factorId"], "credential": thiefs_key.create(&begun)}))
        .await
        .refused(403, "auth.forbidden");
    for unfinished in [thief, node.challenged(node.login(ADA, PASSWORD).await)] {
        for kind in ["totp", "recovery_codes", "email", "webauthn"] {
            unfinished.enroll(kind).await.refused(403, "auth.forbidden");
        }
    }
}

#[tokio::test]
async fn an_older_session_can_neither_refresh_nor_enrol_its_way_past_a_new_factor() {
    let node = start("").await;
    let older = node.user(ADA).await;
    let planted = node.holding(&older).enroll("email").await.expect(200).json["factorId"].clone();
    let planted = json!({"factorId": planted, "code": node.site.last_mail(ADA).await.code()});
    let (totp, _) = node.holding(&node.login(ADA, PASSWORD).await.pair()).add_totp(&node).await;
    node.holding(&older).answer(planted).await.refused(401, "auth.step_up_required");
    node.holding(&older).enroll("totp").await.refused(401, "auth.step_up_required");

    let raised = node.challenged(node.refresh(&older.refresh).await).answer(totp.next(&node)).await.pair();
    assert_eq!(json!([raised.claims["sid"], raised.claims["acr"]]), json!([older.claims["sid"], "aal2"]));
    node.holding(&older).enroll("totp").await.refused(401, "auth.step_up_required");
}

#[tokio::test]
async fn the_strictest_of_tenant_and_role_decides() {
    let settings = format!("{ACME}mfa = 'off'\n{GLOBEX}mfa = 'required'\n[[roles]]\nid = 'payroll'\nmfa = 'required'");
    let node = start(&settings).await;
    node.user(ADA).await;
    node.grant(ADA, "user", Some("acme")).await;
    node.grant(ADA, "user", Some("globex")).await;
    let in_acme = node.login(ADA, PASSWORD).await.pair();
    let moving = node
        .challenged(node.post("/auth/refresh", json!({"refreshToken": in_acme.refresh, "tenantId": "globex"})).await);
    assert_eq!(moving.add_totp(&node).await.1.claims["tid"], "globex");
    assert_eq!(node.login(ADA, PASSWORD).await.pair().claims["acr"], "aal1");
    node.grant(ADA, "admin", None).await;
    node.challenged(node.login(ADA, PASSWORD).await);

    node.user("bob@acme.example").await;
    node.grant("bob@acme.example", "payroll", Some("acme")).await;
    node.challenged(node.login("bob@acme.example", PASSWORD).await);
}

#[tokio::test]
async fn the_mailbox_that_signed_in_or_reset_the_password_is_no_second_factor() {
    let node = start("").await;
    let (by_mail, raised) = node.holding(&node.user(ADA).await).add_sent_codes(&node, "email", ADA).await;
    let (totp, _) = node.holding(&raised).add_totp(&node).await;
    let code_sign_in = node.challenged(node.login_by_code(ADA).await);
    assert_eq!(code_sign_in.kinds(), ["totp"]);
    code_sign_in.start(&by_mail).await.refused(403, "auth.forbidden");

    for by_link in [true, false] {
        let token =
            if by_link { node.reset_token(ADA).await } else { node.verification_token(ADA, "password_reset").await };
        node.complete_reset(&token, "a new password").await.expect(200);
        node.advance(TimeDelta::minutes(1));
        let after_reset = node.challenged(node.login(ADA, "a new password").await);
        assert_eq!(after_reset.kinds(), ["totp"]);
        after_reset.start(&by_mail).await.refused(403, "auth.forbidden");
        after_reset.answer(json!({"factorId": by_mail, "code": "123456"})).await.refused(403, "auth.forbidden");
        after_reset.answer(totp.next(&node)).await.pair();
        assert_eq!(node.challenged(node.login(ADA, "a new password").await).kinds(), ["email", "totp"]);
    }
}

#[tokio::test]
async fn one_channel_alone_never_makes_two_factors() {
    let node = start("").await;
    node.holding(&node.user(ADA).await).add_sent_codes(&node, "email", ADA).await;
    let stuck = node.challenged(node.login_by_code(ADA).await);
    assert!(stuck.kinds().is_empty());
    stuck.enroll("totp").await.refused(403, "auth.forbidden");

    let token = node.verification_token(PHONE, "registration").await;
    node.post("/auth/register", json!({"phone": PHONE, "password": PASSWORD, "verificationToken": token}))
        .await
        .expect(201);
    node.holding(&node.login_by_code(PHONE).await.pair()).enroll("sms").await.refused(403, "auth.forbidden");
    let by_password = node.post("/auth/login", json!({"phone": PHONE, "password": PASSWORD})).await.pair();
    assert_eq!(
        node.holding(&by_password).add_sent_codes(&node, "sms", PHONE).await.1.claims["amr"],
        json!(["pwd", "sms", "mfa"])
    );
    assert!(node.challenged(node.login_by_code(PHONE).await).kinds().is_empty());
}

#[tokio::test]
async fn a_context_is_no_token_and_dies_with_time_or_its_password() {
    let node = start("").await;
    let (totp, _) = node.holding(&node.user(ADA).await).add_totp(&node).await;
    let reply = node.login(ADA, PASSWORD).await;
    node.bearing(reply.json["sessionContext"].text()).get("/users/me").await.refused(401, "auth.invalid_token");
    node.advance(TimeDelta::minutes(10));
    node.challenged(reply).answer(totp.next(&node)).await.refused(401, "auth.invalid_token");

    let before_reset = node.challenged(node.login(ADA, PASSWORD).await);
    node.complete_reset(&node.reset_token(ADA).await, "a new password").await.expect(200);
    before_reset.answer(totp.next(&node)).await.refused(401, "auth.invalid_token");
}

#[tokio::test]
async fn a_public_provider_that_joined_by_address_counts_as_that_mailbox() {
    let (node, provider) = with_providers("enrolled").await;
    node.holding(&node.user(ADA).await).add_sent_codes(&node, "email", ADA).await;
    assert!(node.challenged(provider.sign_in(&node, "public", json!({})).await).kinds().is_empty());
    assert_eq!(node.challenged(provider.sign_in(&node, "acme-oidc", json!({})).await).kinds(), ["email"]);
}
