use crate::support::*;

const ADA: &str = "ada@example.com";

#[tokio::test]
async fn concurrent_twins_run_once_and_another_body_is_refused() {
    let node = start("").await;
    let keyed = node.with("idempotency-key", "k");
    let twins = join_all((0..20).map(|_| keyed.register(ADA))).await;
    assert!(twins.iter().all(|twin| twin.status == 201 && twin.text == twins[0].text));
    assert_eq!(node.site.all_mail(ADA).await.len(), 1);
    keyed.register("bob@example.com").await.refused(422, "idempotency.key_reused");
    node.advance(TimeDelta::hours(24));
    keyed.register(ADA).await.expect(409);
}

#[tokio::test]
async fn a_key_belongs_to_one_user_and_route_and_dies_with_the_session() {
    let node = start("").await;
    let (ada, bob, keyed) =
        (node.user(ADA).await, node.user("bob@example.com").await, node.with("idempotency-key", "k"));
    let rename = async |pair: &Pair| keyed.signed_in(pair).patch("/users/me", json!({"name": "Same"})).await;
    assert_eq!((rename(&ada).await.json["id"].text(), rename(&bob).await.json["id"].text()), (ada.id(), bob.id()));
    for _ in 0..2 {
        keyed.signed_in(&ada).post("/auth/logout", json!({})).await.expect(204);
    }
    rename(&ada).await.refused(401, "auth.invalid_token");
}

#[tokio::test]
async fn a_record_does_not_serve_for_guessing_a_password() {
    let node = start("").await;
    node.user(ADA).await;
    let keyed = node.with("idempotency-key", "k");
    assert_eq!(keyed.login(ADA, PASSWORD).await.pair().access, keyed.login(ADA, PASSWORD).await.pair().access);
    for _ in 0..5 {
        keyed.login(ADA, &unique()).await.refused(422, "idempotency.key_reused");
    }
    keyed.login(ADA, PASSWORD).await.refused(422, "idempotency.key_reused");
}

#[tokio::test]
async fn a_passing_failure_leaves_the_key_free() {
    let node = start("").await;
    node.user(ADA).await;
    let keyed = node.with("idempotency-key", "k");
    node.controls.panic_next("PasswordHasher");
    keyed.login(ADA, PASSWORD).await.expect(503);
    keyed.login(ADA, PASSWORD).await.pair();
}

#[tokio::test]
async fn the_key_can_be_mandatory_except_for_protocol_endpoints() {
    let node = start_with_saml("[api]\nrequire_idempotency_key = true").await;
    node.register(ADA).await.refused(400, "idempotency.key_required");
    node.post("/auth/logout", json!({})).await.refused(401, "auth.invalid_token");
    node.with("idempotency-key", &"k".repeat(256)).login(ADA, PASSWORD).await.invalid(&["Idempotency-Key"]);
    let request = node.with("idempotency-key", "k").start_sso("acme-saml", json!({})).await;
    SamlResponse::to(&request, node.site.clock.now()).post(&node).await.pair();
}
