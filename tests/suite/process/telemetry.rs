//! Logs and metrics. `tests/interop/otlp.test.js` covers spans.

use std::fs;

use crate::support::*;

#[tokio::test]
async fn json_logs_carry_the_trace_id_of_the_answer_and_no_secret() {
    let site = Installation::new().await;
    let mut command = site.command(&["serve"]);
    command.env("VESTIBULE_LOG__FORMAT", "JSON").env("RUST_LOG", "vestibule=debug");
    let server = Process::logging_to(fs::File::create(site.path("log")).unwrap(), &mut command);
    let refused = server.browser.login("ada@example.com", PASSWORD).await.expect(401);
    let log = fs::read_to_string(site.path("log")).unwrap();
    let lines: Vec<Value> = log.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    let answered = lines.iter().find(|line| line["message"] == "answered").unwrap();
    assert_eq!(answered["span"]["trace_id"], refused.json["traceId"]);
    assert_eq!((&answered["route"], &answered["status"]), (&json!("/api/v1/auth/login"), &json!(401)));
    assert!(!log.contains(PASSWORD) && !log.contains("ada@"));
}

#[tokio::test]
async fn metrics_count_requests_and_sign_ins_by_connection() {
    let node = start_with_saml(METRICS).await;
    for _ in 0..2 {
        SamlResponse::begin(&node).await.post(&node).await.pair();
    }
    SamlResponse { key: 1, ..SamlResponse::begin(&node).await }.post(&node).await.expect(400);
    for (line, expected) in [
        (r#"sign_ins_total{connection="acme-saml",result="success"}"#, 2),
        (r#"sign_ins_total{connection="acme-saml",result="failure"}"#, 1),
        (r#"http_requests_total{route="/api/v1/auth/sso/{provider}/start",method="POST",status="200"}"#, 3),
        (r#"actor_in_flight{actor="SamlFlows"}"#, 0),
    ] {
        assert_eq!(node.metric(&format!("vestibule_{line}")).await, expected, "{line}");
    }
}

#[tokio::test]
async fn the_outbox_lag_is_the_age_of_what_waits() {
    let gateway = StandIn::start();
    let secret = format!("whsec_{}", base64([1; 32]));
    let node = start(&format!("{METRICS}[sms.webhook]\nurl = '{}/sms'\nsecret = '{secret}'", gateway.url)).await;
    gateway.serve("/sms", 503, "");
    let lag = async || node.metric(r#"vestibule_outbox_lag_seconds{queue="messages"}"#).await;
    assert_eq!(lag().await, 0);
    node.send_code("+4915112345678", "registration").await.expect(200);
    node.advance(TimeDelta::minutes(2));
    assert!((120..180).contains(&lag().await));
    gateway.serve("/sms", 200, "");
    eventually("the lag to end", async || {
        node.advance(TimeDelta::seconds(5));
        node.controls.tick().await.unwrap();
        (lag().await == 0).then_some(())
    })
    .await;
}
