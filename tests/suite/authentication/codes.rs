use crate::support::*;

const ADA: &str = "ada@example.com";
const PHONE: &str = "+442079460000";

fn other_than(code: &str) -> &'static str {
    if code == "000000" { "000001" } else { "000000" }
}

#[tokio::test]
async fn a_code_and_its_token_each_work_once() {
    let node = start("").await;
    let ada = node.user(ADA).await;
    node.send_code(ADA, "login").await.expect(200);
    let mail = node.site.last_mail(ADA).await;
    let tries = join_all((0..20).map(|_| node.verify_code(ADA, "login", mail.code()))).await;
    assert_eq!((count_status(&tries, 200), count_status(&tries, 401)), (1, 19));

    let body = json!({"email": ADA, "verificationToken": tries.iter().find(|reply| reply.status == 200).unwrap().json["verificationToken"]});
    let tries = join_all((0..20).map(|_| node.post("/auth/login", body.clone()))).await;
    assert_eq!((count_status(&tries, 200), count_status(&tries, 401)), (1, 19));
    assert_eq!(tries.into_iter().find(|reply| reply.status == 200).unwrap().pair().id(), ada.id());
}

#[tokio::test]
async fn a_code_and_its_token_are_for_one_target_and_purpose_and_expire() {
    let node = start("").await;
    node.user(ADA).await;
    node.user("bob@example.com").await;
    node.send_code(ADA, "login").await.expect(200);
    let mail = node.site.last_mail(ADA).await;
    node.verify_code("bob@example.com", "login", mail.code()).await.expect(401);
    node.verify_code(ADA, "password_reset", mail.code()).await.expect(401);
    node.advance(TimeDelta::minutes(10));
    node.verify_code(ADA, "login", mail.code()).await.expect(401);

    let (to_sign_in, to_register) =
        (node.verification_token(ADA, "login").await, node.verification_token(ADA, "registration").await);
    let login = async |email: &str, token: &Value| {
        node.post("/auth/login", json!({"email": email, "verificationToken": token})).await
    };
    login("bob@example.com", &to_sign_in).await.refused(401, "auth.invalid_token");
    login(ADA, &to_register).await.refused(401, "auth.invalid_token");
    node.complete_reset(&to_sign_in, "a new password").await.refused(401, "auth.invalid_token");
    node.post(
        "/auth/register",
        json!({"email": "carol@example.com", "password": PASSWORD, "verificationToken": to_register}),
    )
    .await
    .expect(401);
    node.advance(TimeDelta::minutes(15));
    login(ADA, &to_sign_in).await.refused(401, "auth.invalid_token");
}

#[tokio::test]
async fn a_code_has_five_tries_and_new_codes_or_addresses_buy_no_more() {
    let node = start("").await;
    let token = node.verification_token(PHONE, "registration").await;
    node.signed_in(&node.user(ADA).await)
        .post("/users/me/identifiers", json!({"phone": PHONE, "verificationToken": token}))
        .await
        .expect(201);
    for target in [ADA, PHONE] {
        node.send_code(target, "login").await.expect(200);
        let mail = node.site.last_mail(target).await;
        for _ in 0..5 {
            node.verify_code(target, "login", other_than(mail.code())).await.expect(401);
        }
        assert_ne!(node.verify_code(target, "login", mail.code()).await.status, 200);
    }
    node.send_code(ADA, "password_reset").await.expect(200);
    node.verify_code(ADA, "password_reset", node.site.last_mail(ADA).await.code()).await.refused(423, "auth.locked");
}

#[tokio::test]
async fn an_unknown_target_gets_the_same_answers_and_no_message() {
    let node = start("").await;
    assert_eq!(node.send_code(ADA, "login").await.expect(200).text, "{}");
    node.verify_code(ADA, "login", "12345").await.refused(401, "auth.invalid_credentials");
    assert!(node.site.all_mail(ADA).await.is_empty());
    node.post("/auth/codes", json!({"target": "020 7946 0000", "targetType": "phone", "purpose": "login"}))
        .await
        .invalid(&["target"]);
    node.post("/auth/codes", json!({"target": ADA, "purpose": "fun"})).await.invalid(&["purpose"]);
    start("[accounts]\ncode_sign_in = false").await.send_code(ADA, "login").await.refused(403, "auth.forbidden");
}

#[tokio::test]
async fn whoever_proves_a_pending_address_gets_it_without_the_strangers_ways_in() {
    let node = start("").await;
    for (email, username) in
        [("a@example.com", "mallory-a"), ("b@example.com", "mallory-b"), ("c@example.com", "mallory-c")]
    {
        node.post("/auth/register", json!({"email": email, "username": username, "password": "mallory's own"}))
            .await
            .expect(201);
        match username {
            "mallory-a" => node.login_by_code(email).await.expect(200),
            "mallory-b" => node.complete_reset(&node.reset_token(email).await, PASSWORD).await.expect(200),
            _ => {
                let token = node.verification_token(email, "registration").await;
                node.post("/auth/register", json!({"email": email, "password": PASSWORD, "verificationToken": token}))
                    .await
                    .expect(201)
            }
        };
        node.login(email, "mallory's own").await.refused(401, "auth.invalid_credentials");
        assert_eq!(node.post("/auth/exists", json!({"username": username})).await.json["exists"], false);
        assert_eq!(node.login_by_code(email).await.pair().claims["email_verified"], true);
    }
}
