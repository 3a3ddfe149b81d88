use crate::support::*;

const ADA: &str = "ada@example.com";

#[tokio::test]
async fn each_command_is_audited_and_each_change_has_its_event() {
    let node = start("").await;
    let pair = node.user(ADA).await;
    let refused = node.with("user-agent", "Lynx").login(ADA, "a wrong guess").await;
    let next = node.refresh(&pair.refresh).await.pair();
    node.signed_in(&next).post("/auth/logout", json!({})).await.expect(204);

    let audit = "SELECT action || ' ' || result || ' ' || COALESCE(reason, '-') FROM audit_log WHERE ip = '127.0.0.1' ORDER BY id";
    let expected = [
        "auth.register success -",
        "auth.verify_email success -",
        "auth.login success -",
        "auth.login failure auth.invalid_credentials",
        "auth.refresh success -",
        "session.revoke success logout",
    ];
    assert_eq!(node.site.sql(audit).await, expected);
    let failure =
        node.site.sql("SELECT target_id || user_agent || trace_id FROM audit_log WHERE result = 'failure'").await;
    assert_eq!(failure, [format!("{}Lynx{}", pair.id(), refused.json["traceId"].text())]);

    let events = ["user.registered", "user.verified", "user.logged_in", "session.revoked"]
        .map(|name| format!("identity.{name}.v1"));
    assert_eq!(node.site.sql("SELECT type FROM outbox_events ORDER BY id").await, events);
    let data = node.site.sql("SELECT data FROM outbox_events").await.concat();
    assert!(
        data.contains("\"reason\":\"logout\"")
            && ![PASSWORD, &pair.refresh, &pair.access].iter().any(|secret| data.contains(secret))
    );

    node.advance(TimeDelta::days(366));
    node.controls.tick().await.unwrap();
    assert_eq!((node.site.count("outbox_events").await, node.site.sql(audit).await.len()), (0, 0));
}

#[tokio::test]
async fn a_change_whose_event_cannot_be_written_does_not_happen() {
    let node = start("").await;
    let pair = node.user(ADA).await;
    node.site.sql("ALTER TABLE outbox_events RENAME TO elsewhere").await;
    node.register("bob@example.com").await.expect(503);
    node.login(ADA, PASSWORD).await.expect(503);
    node.signed_in(&pair).post("/auth/logout", json!({})).await.expect(503);
    assert_eq!((node.site.count("users").await, node.site.count("sessions WHERE revoked_at IS NULL").await), (1, 1));
}
