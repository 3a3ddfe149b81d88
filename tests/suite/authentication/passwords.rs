use crate::support::*;

const ADA: &str = "ada@example.com";

#[tokio::test]
async fn known_and_unknown_users_get_the_same_answers_for_the_same_work() {
    let node = start(METRICS).await;
    node.user(ADA).await;
    let mut stories = Vec::new();
    for email in [ADA, "nobody@example.com"] {
        let (before, mut story) = (node.metric("vestibule_password_hashes_total").await, Vec::new());
        for _ in 0..6 {
            let reply = node.login(email, "a wrong guess").await;
            story.push((reply.status, patched(reply.json, &json!({"traceId": null}))));
        }
        stories.push((story, node.metric("vestibule_password_hashes_total").await - before));
    }
    assert_eq!(stories[0], stories[1]);
    assert_eq!(stories[0].0.iter().map(|(status, _)| *status).collect::<Vec<_>>(), [401, 401, 401, 401, 401, 423]);
    assert_eq!(stories[0].1, 5);
}

#[tokio::test]
async fn the_lock_refuses_the_right_password_and_grows_to_an_hour() {
    let node = start("").await;
    node.user(ADA).await;
    for _ in 0..4 {
        node.login(ADA, "a wrong guess").await.expect(401);
    }
    for minutes in [1, 2, 4, 8, 16, 32, 60, 60] {
        node.login(ADA, "a wrong guess").await.expect(401);
        let wait: i64 =
            node.login(ADA, PASSWORD).await.refused(423, "auth.locked").header("retry-after").parse().unwrap();
        assert_eq!((wait + 59) / 60, minutes);
        node.advance(TimeDelta::minutes(minutes));
    }
    node.login(ADA, PASSWORD).await.pair();
    node.login(ADA, "a wrong guess").await.expect(401);
    node.login(ADA, PASSWORD).await.pair();
}

#[tokio::test]
async fn guesses_sent_together_get_five_answers() {
    let node = start("").await;
    node.user(ADA).await;
    let guesses = join_all((0..30).map(|_| node.login(ADA, "a wrong guess"))).await;
    assert_eq!((count_status(&guesses, 401), count_status(&guesses, 423)), (5, 25));
}

#[tokio::test]
async fn unicode_forms_of_one_password_match() {
    let node = start("").await;
    node.post("/auth/register", json!({"email": ADA, "password": "caf\u{e9} cr\u{e8}me"})).await.expect(201);
    node.login(ADA, "cafe\u{301} cre\u{300}me").await.refused(403, "auth.not_verified");
    node.login(ADA, "cafe creme").await.refused(401, "auth.invalid_credentials");
}

#[tokio::test]
async fn a_password_is_rehashed_when_the_cost_changes() {
    let node = start("").await;
    node.user(ADA).await;
    let later = node.sibling("[passwords.argon2]\nmemory_kib = 128\niterations = 3").await;
    later.login(ADA, PASSWORD).await.pair();
    assert!(node.site.sql("SELECT secret FROM credentials").await[0].starts_with("$argon2id$v=19$m=128,t=3,p=1$"));
    later.login(ADA, PASSWORD).await.pair();
}

#[tokio::test]
async fn character_classes_can_be_required() {
    let node = start("[passwords]\nrequired_classes = ['digit']").await;
    node.register(ADA).await.invalid(&["password"]).says("digit");
}

#[tokio::test]
async fn a_suspension_is_told_only_after_the_right_password_and_ends_access() {
    let node = start("").await;
    let pair = node.user(ADA).await;
    node.site.sql("UPDATE users SET status = 'suspended'").await;
    node.login(ADA, "a wrong guess").await.refused(401, "auth.invalid_credentials");
    node.login(ADA, PASSWORD).await.refused(403, "auth.account_inactive");
    node.refresh(&pair.refresh).await.refused(403, "auth.account_inactive");
    node.me(&pair).await.refused(403, "auth.account_inactive");
    node.signed_in(&pair).post("/auth/logout", json!({})).await.expect(204);
    node.refresh(&pair.refresh).await.refused(401, "auth.invalid_token");
}
