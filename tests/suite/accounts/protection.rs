//! Protection only goes down by someone who passed it.

use crate::support::*;

const BOB: &str = "bob@example.com";

fn own_factor(id: &Value) -> String {
    format!("/users/me/mfa/{}", id.text())
}

async fn holder_of(platform: &Platform, email: &str, role: Value) -> Pair {
    platform.root.post("/admin/roles", role.clone()).await.expect(201);
    let pair = platform.user(email).await;
    platform.give_role(pair.id(), role["identifier"].text(), None).await;
    pair
}

#[tokio::test]
async fn a_mailbox_and_another_tenants_invitation_neither_remove_nor_replace_a_factor() {
    let platform = Platform::start("").await;
    let (totp, _) = platform.holding(&platform.by_oidc("acme", "ada", ADA).await.pair()).add_totp(&platform).await;
    platform.add_customer("globex").await;
    platform.accept(&platform.invite(&platform.root, "globex", ADA, &[]).await).await.expect(200);
    let by_code = async |tenant: &str| {
        let token = platform.verification_token(ADA, "login").await;
        platform.post("/auth/login", json!({"email": ADA, "verificationToken": token, "tenantId": tenant})).await
    };
    let thief = by_code("globex").await.pair();
    platform.signed_in(&thief).delete(&own_factor(&totp.id)).await.refused(403, "auth.forbidden");
    for kind in ["totp", "recovery_codes", "webauthn"] {
        platform.holding(&thief).enroll(kind).await.refused(401, "auth.step_up_required");
    }
    platform.link(&thief, "public", "thief", "thief@mail.example").await.refused(401, "auth.step_up_required");
    assert_eq!(platform.challenged(by_code("acme").await).kinds(), ["totp"]);
}

#[tokio::test]
async fn a_tenants_factor_is_removed_only_by_a_session_that_answered_it_or_a_recovery_code() {
    let platform = Platform::start("").await;
    let (first, pair) = platform.holding(&platform.by_oidc("acme", "ada", ADA).await.pair()).add_totp(&platform).await;
    let (second, pair) = platform.holding(&pair).add_totp(&platform).await;
    let codes = platform.holding(&pair).enroll("recovery_codes").await.expect(200).json;
    let again = async |answer: Value| {
        platform.challenged(platform.by_oidc("acme", "ada", ADA).await).answer(answer).await.pair()
    };

    let by_second = platform.signed_in(&again(second.next(&platform)).await);
    by_second.delete(&own_factor(&first.id)).await.refused(403, "auth.forbidden");
    by_second.delete(&own_factor(&second.id)).await.expect(204);
    let by_code = again(json!({"factorId": codes["factorId"], "code": codes["codes"][0]})).await;
    platform.signed_in(&by_code).delete(&own_factor(&first.id)).await.expect(204);
}

#[tokio::test]
async fn support_takes_no_factor_from_a_user_who_holds_more() {
    let platform = Platform::start("").await;
    let support =
        json!({"identifier": "support", "priority": 50, "permissions": ["user:read", "user:write", "audit:read"]});
    let support = platform.signed_in(&holder_of(&platform, "support@example.com", support).await);
    let builder = json!({"identifier": "builder", "priority": 20, "permissions": ["client:manage", "user:delete"]});
    let bob = holder_of(&platform, BOB, builder).await;
    let (passkey, _) = Authenticator::new(&platform).enrol(&platform.holding(&bob)).await;

    let account = format!("/admin/users/{}", bob.id());
    for path in [format!("{account}/mfa"), format!("{account}/credentials/{}", passkey.text())] {
        support.delete(&path).await.refused(403, "auth.forbidden");
    }
    platform.challenged(platform.login(BOB, PASSWORD).await);
    platform.root.delete(&format!("{account}/credentials/{}", passkey.text())).await.expect(204);
    assert!(platform.site.all_mail(BOB).await.iter().any(|mail| mail.text.contains("your last second factor")));
}

#[tokio::test]
async fn an_administrator_steps_up_to_change_their_own_ways_in() {
    let platform = Platform::start("").await;
    platform.change_tenant("acme", json!({"mfa": "off"})).await;
    let (totp, _) = platform.holding(&platform.member(BOB, "admin", "acme").await).add_totp(&platform).await;
    let by_password = platform.login(BOB, PASSWORD).await.pair();
    let (own, account) = (platform.signed_in(&by_password), format!("/admin/users/{}", by_password.id()));
    let password = own.get("/users/me/credentials").await.json["items"][0]["id"].take();
    let identity = json!({"kind": "external", "connection": "acme", "subject": "thief"});
    for reply in [
        own.delete(&format!("{account}/mfa")).await,
        own.delete(&format!("{account}/credentials/{}", password.text())).await,
        own.post(&format!("{account}/credentials"), identity).await,
        own.patch(&account, json!({"email": "thief@acme.example"})).await,
    ] {
        reply.refused(401, "auth.step_up_required");
    }
    let raised = platform.holding(&by_password).answer(totp.next(&platform)).await.pair();
    platform.signed_in(&raised).delete(&format!("{account}/mfa")).await.expect(204);
}

#[tokio::test]
async fn a_mailed_factor_follows_a_change_of_address() {
    let platform = Platform::start("").await;
    let directory = platform.directory("acme").await;
    let (_, ada) = platform.holding(&platform.user(ADA).await).add_sent_codes(&platform, "email", ADA).await;
    directory.provision("acme", ADA, "1").await.expect(201);
    let renamed = json!({"userName": "ada", "emails": [{"value": "second@acme.example"}]});
    directory.put(&format!("/scim/v2/acme/Users/{}", ada.id()), renamed).await.expect(200);
    assert_eq!(platform.challenged(platform.login("second@acme.example", PASSWORD).await).kinds(), ["email"]);
    platform.root.patch(&format!("/admin/users/{}", ada.id()), json!({"email": BOB})).await.expect(200);
    let challenge = platform.challenged(platform.login(BOB, PASSWORD).await);
    challenge.start(&challenge.factors[0]["id"]).await.expect(200);
    let code = json!({"factorId": challenge.factors[0]["id"], "code": platform.site.last_mail(BOB).await.code()});
    challenge.answer(code).await.pair();
}

#[tokio::test]
async fn the_mfa_of_a_public_provider_that_joined_by_address_does_not_pass_ours() {
    let provider = OidcProvider::start();
    let node = start(&provider.connection("public", "trust_mfa = true")).await;
    let (totp, _) = node.holding(&node.user(ADA).await).add_totp(&node).await;
    let with_mfa = async || provider.sign_in(&node, "public", json!({"amr": ["pwd", "mfa"]})).await;
    node.challenged(with_mfa().await).answer(totp.next(&node)).await.pair();
    assert_eq!(with_mfa().await.pair().claims["acr"], "aal2");
}

#[tokio::test]
async fn a_tenants_policy_does_not_lower_the_bar_for_a_platform_override() {
    let platform = Platform::start("").await;
    platform.change_tenant("acme", json!({"mfa": "off"})).await;
    let (totp, bob) = platform.holding(&platform.member(BOB, "user", "acme").await).add_totp(&platform).await;
    let before = platform.signed_in(&platform.login(BOB, PASSWORD).await.pair());
    let grant = json!({"permission": "user:read", "granted": true, "reason": "An audit"});
    platform.root.post(&format!("/admin/users/{}/overrides", bob.id()), grant).await.expect(204);
    before.get("/admin/users").await.refused(401, "auth.step_up_required");
    let raised = platform.challenged(platform.login(BOB, PASSWORD).await).answer(totp.next(&platform)).await.pair();
    platform.signed_in(&raised).get("/admin/users").await.expect(200);
}

#[tokio::test]
async fn a_browser_that_a_tenant_made_familiar_lowers_no_risk_for_platform_rights() {
    let earlier = start_with_saml("").await;
    earlier.user(ADA).await;
    let node = earlier.sibling(&format!("{}[mfa]\npolicy = 'adaptive'", earlier.settings)).await;
    node.challenged(node.by_saml("ada", ADA).await).add_totp(&node).await;
    node.login(ADA, PASSWORD).await.pair();
    node.grant(ADA, "admin", None).await;
    node.challenged(node.login(ADA, PASSWORD).await);
}

#[tokio::test]
async fn the_pages_hand_out_recovery_codes_with_a_first_factor_only() {
    let node = &start("").await;
    node.user(BOB).await;
    let set_up = node.open("/").await.sign_in(BOB).await.press("+ Authenticator app", &[]).await;
    let codes = set_up.confirm_authenticator_app(node).await.shows("Save your recovery codes");
    let code = codes.html.split("<code>").nth(1).unwrap().split('<').next().unwrap().to_owned();
    let account = codes.follow("I have saved them").await;
    let second = account.press("+ Authenticator app", &[]).await.confirm_authenticator_app(node).await;
    assert!(!second.html.contains("Save your recovery codes"));

    let challenge = node.challenged(node.login(BOB, PASSWORD).await);
    assert_eq!(challenge.kinds(), ["totp", "recovery_codes", "totp"]);
    challenge.answer(json!({"factorId": challenge.factors[1]["id"], "code": code})).await.pair();
}

#[tokio::test]
async fn a_reset_that_would_leave_no_way_in_says_so_and_changes_nothing() {
    let node = start("").await;
    let (_, pair) = node.holding(&node.user(BOB).await).add_sent_codes(&node, "email", BOB).await;
    let token = node.reset_token(BOB).await;
    node.get(&format!("/reset-password?token={}", token.text())).await.expect(409).says("Nothing was changed");
    node.complete_reset(&token, "a brand new password").await.refused(409, "resource.conflict");
    node.challenged(node.login(BOB, PASSWORD).await);

    node.holding(&pair).enroll("recovery_codes").await.expect(200);
    node.complete_reset(&token, "a brand new password").await.expect(200);
}

#[tokio::test]
async fn the_end_of_the_last_factor_is_told_by_mail() {
    let node = start("").await;
    let (totp, pair) = node.holding(&node.user(BOB).await).add_totp(&node).await;
    let codes = node.holding(&pair).enroll("recovery_codes").await.expect(200).json;
    let is_told = async || node.site.last_mail(BOB).await.text.contains("your last second factor");
    node.signed_in(&pair).delete(&own_factor(&totp.id)).await.expect(204);
    assert!(!is_told().await);
    for code in codes["codes"].as_array().unwrap() {
        node.advance(TimeDelta::minutes(1));
        node.holding(&pair).answer(json!({"factorId": codes["factorId"], "code": code})).await.pair();
    }
    assert!(is_told().await);
}
