use crate::support::*;

const ADA: &str = "ada@example.com";

#[tokio::test]
async fn of_fifty_concurrent_refreshes_one_wins() {
    let node = start("").await;
    let pair = node.user(ADA).await;
    let replies = join_all((0..50).map(|_| node.refresh(&pair.refresh))).await;
    assert_eq!((count_status(&replies, 200), count_status(&replies, 401)), (1, 49));
}

#[tokio::test]
async fn reusing_any_earlier_generation_ends_that_session_alone() {
    let node = start("").await;
    let bystander = node.user(ADA).await;
    for reused in 0..3 {
        let mut chain = vec![node.login(ADA, PASSWORD).await.pair()];
        for generation in 0..3 {
            chain.push(node.refresh(&chain[generation].refresh).await.pair());
        }
        assert_eq!(chain[0].claims["sid"], chain[3].claims["sid"]);
        node.me(&chain[3]).await.expect(200);
        node.refresh(&chain[reused].refresh).await.refused(401, "auth.invalid_token");
        node.refresh(&chain[3].refresh).await.refused(401, "auth.invalid_token");
        node.me(&chain[3]).await.refused(401, "auth.invalid_token");
    }
    node.me(&bystander).await.expect(200);
    assert_eq!(node.site.count("sessions WHERE revoked_reason = 'rotation_reuse'").await, 3);
}

#[tokio::test]
async fn a_retry_with_the_same_key_is_not_reuse_even_after_a_restart() {
    let node = start("").await;
    let pair = node.user(ADA).await;
    let retrying = node.with("idempotency-key", "first");
    let twins = join_all((0..10).map(|_| retrying.refresh(&pair.refresh))).await;
    let successor = retrying.at(&*node.sibling("").await).refresh(&pair.refresh).await.pair();
    assert!(twins.into_iter().all(|twin| twin.pair().refresh == successor.refresh));
    node.me(&successor).await.expect(200);
    node.with("idempotency-key", "second").refresh(&pair.refresh).await.expect(401);
    node.me(&successor).await.expect(401);
}

#[tokio::test]
async fn tabs_that_race_within_the_grace_get_one_successor() {
    let node = start("[sessions]\nreuse_grace = '1m'").await;
    let pair = node.user(ADA).await;
    let (first, second) = (node.refresh(&pair.refresh).await.pair(), node.refresh(&pair.refresh).await.pair());
    assert_eq!(first.refresh, second.refresh);
    node.advance(TimeDelta::minutes(1));
    node.refresh(&pair.refresh).await.expect(401);
    node.refresh(&first.refresh).await.expect(401);
}

#[tokio::test]
async fn a_refresh_token_lasts_thirty_days_and_a_session_ninety() {
    let node = start("").await;
    let (mut used, idle) = (node.user(ADA).await, node.login(ADA, PASSWORD).await.pair());
    let auth_time = used.claims["auth_time"].clone();
    for _ in 0..3 {
        node.advance(TimeDelta::days(29));
        used = node.refresh(&used.refresh).await.pair();
    }
    assert_eq!(used.claims["auth_time"], auth_time);
    node.refresh(&idle.refresh).await.refused(401, "auth.invalid_token").says("expired");
    node.advance(TimeDelta::days(3));
    node.refresh(&used.refresh).await.refused(401, "auth.invalid_token").says("expired");
    node.advance(TimeDelta::days(2));
    node.controls.tick().await.unwrap();
    assert_eq!((node.site.count("sessions").await, node.site.count("refresh_tokens").await), (0, 0));
}

#[tokio::test]
async fn logout_ends_both_tokens_at_once() {
    let node = start("").await;
    let pair = node.user(ADA).await;
    node.signed_in(&pair).post("/auth/logout", json!({})).await.expect(204);
    node.me(&pair).await.refused(401, "auth.invalid_token");
    node.refresh(&pair.refresh).await.refused(401, "auth.invalid_token");
}

#[tokio::test]
async fn sessions_are_listed_in_pages_and_revoked_only_by_their_owner() {
    let node = start("").await;
    let (first, bob) = (node.user(ADA).await, node.user("bob@example.com").await);
    let second = node.login(ADA, PASSWORD).await.pair();
    let body = json!({"email": ADA, "password": PASSWORD, "deviceId": "laptop"});
    let third = node.with("user-agent", "Lynx/2.9").post("/auth/login", body).await.pair();
    let ada = node.signed_in(&third);

    let page = ada.get("/users/me/sessions?limit=2").await.expect(200).json;
    let newest = ["id", "current", "ip", "userAgent", "deviceId"].map(|field| page["items"][0][field].clone());
    assert_eq!(json!(newest), json!([third.claims["sid"], true, "127.0.0.1", "Lynx/2.9", "laptop"]));
    let rest = ada.get(&format!("/users/me/sessions?limit=2&cursor={}", page["nextCursor"].text())).await.json;
    assert_eq!(
        json!([rest["items"][0]["id"], rest["items"][1], rest["nextCursor"]]),
        json!([first.claims["sid"], null, null])
    );
    ada.get("/users/me/sessions?limit=0").await.invalid(&["limit"]);
    ada.get("/users/me/sessions?cursor=x").await.invalid(&["cursor"]);

    let path = format!("/users/me/sessions/{}", first.claims["sid"].text());
    node.signed_in(&bob).delete(&path).await.refused(404, "resource.not_found");
    ada.delete(&path).await.expect(204);
    node.me(&first).await.expect(401);
    node.me(&second).await.expect(200);
    ada.delete("/users/me/sessions").await.expect(204);
    let statuses = [node.me(&second).await.status, node.me(&third).await.status, node.me(&bob).await.status];
    assert_eq!(statuses, [401, 200, 200]);
}

#[tokio::test]
async fn the_tenant_is_the_one_asked_for_else_home_else_the_first() {
    let node = start(&format!("{ACME}{GLOBEX}[[tenants]]\nid = 'initech'")).await;
    assert_eq!(node.user(ADA).await.claims.get("tid"), None);
    node.grant(ADA, "user", Some("globex")).await;
    node.grant(ADA, "user", Some("acme")).await;
    let pair = node.login(ADA, PASSWORD).await.pair();
    assert_eq!(json!([pair.claims["tid"], pair.user["availableTenants"]]), json!(["globex", ["globex", "acme"]]));
    node.signed_in(&pair).patch("/users/me", json!({"homeTenantId": "acme"})).await.expect(200);
    assert_eq!(node.login(ADA, PASSWORD).await.pair().user["tenantId"], "acme");

    node.post("/auth/login", json!({"email": ADA, "password": PASSWORD, "tenantId": "initech"}))
        .await
        .refused(403, "auth.forbidden");
    node.post("/auth/refresh", json!({"refreshToken": pair.refresh, "tenantId": "initech"}))
        .await
        .refused(403, "auth.forbidden");
    let moved = node.post("/auth/refresh", json!({"refreshToken": pair.refresh, "tenantId": "acme"})).await.pair();
    assert_eq!(node.refresh(&moved.refresh).await.pair().claims["tid"], "acme");
}

#[tokio::test]
async fn a_tenant_that_requires_sso_admits_only_break_glass_passwords() {
    let node = start(&format!("{GLOBEX}{ACME}require_sso = true\nbreak_glass = ['root@acme.example']")).await;
    for email in [ADA, "root@acme.example"] {
        node.user(email).await;
        node.grant(email, "user", Some("acme")).await;
    }
    assert_eq!(node.login("root@acme.example", PASSWORD).await.pair().claims["tid"], "acme");
    node.login(ADA, PASSWORD).await.refused(403, "auth.sso_required");
    node.grant(ADA, "user", Some("globex")).await;
    let elsewhere =
        node.post("/auth/login", json!({"email": ADA, "password": PASSWORD, "tenantId": "globex"})).await.pair();
    node.post("/auth/refresh", json!({"refreshToken": elsewhere.refresh, "tenantId": "acme"}))
        .await
        .refused(403, "auth.sso_required");
}
