use crate::support::*;

const ADA: &str = "ada@example.com";

/// A user whose browser, the node's own, has passed a second factor.
async fn known_user(more: &str) -> (Node, Totp) {
    let earlier = start("").await;
    earlier.user(ADA).await;
    let node = earlier.sibling(&format!("trusted_proxies = ['127.0.0.1']\n[mfa]\npolicy = 'adaptive'\n{more}")).await;
    let (totp, _) = node.challenged(node.login(ADA, PASSWORD).await).add_totp(&node).await;
    (node, totp)
}

async fn last_reasons(node: &Node) -> String {
    node.site.sql("SELECT reason FROM audit_log WHERE action = 'mfa.risk' ORDER BY id DESC").await.remove(0)
}

#[tokio::test]
async fn a_known_browser_passes_until_the_signals_add_up() {
    let (node, totp) = known_user("").await;
    assert_eq!(last_reasons(&node).await, "unknown_device,new_network");
    let quiet = node.login(ADA, PASSWORD).await.pair();
    assert_eq!(node.refresh(&quiet.refresh).await.pair().claims["acr"], "aal1");
    node.holding(&quiet).enroll("totp").await.refused(401, "auth.step_up_required");

    let travelling = node.with("x-forwarded-for", "192.0.2.1");
    travelling.login(ADA, PASSWORD).await.pair();
    travelling.login(ADA, "a wrong guess").await.expect(401);
    node.challenged(travelling.login(ADA, PASSWORD).await);
    assert_eq!(last_reasons(&node).await, "new_network,recent_failures");
    node.challenged(travelling.login(ADA, PASSWORD).await);
    node.holding(&quiet).answer(totp.next(&node)).await.pair();
    node.grant(ADA, "admin", None).await;
    node.challenged(travelling.login(ADA, PASSWORD).await);
    assert_eq!(last_reasons(&node).await, "new_network,privilege");
}

#[tokio::test]
async fn a_device_is_known_only_by_a_live_secret_that_we_gave_it_for_this_user() {
    let (node, totp) = known_user("").await;
    let claiming = node.stranger().with("cookie", "vestibule-browser=guess");
    node.challenged(
        claiming.post("/auth/login", json!({"email": ADA, "password": PASSWORD, "deviceId": "laptop"})).await,
    );
    let shared = node.stranger();
    shared
        .challenged(shared.login(ADA, PASSWORD).await)
        .answer(patched(totp.next(&node), &json!({"remember": false})))
        .await
        .pair();
    shared.challenged(shared.login(ADA, PASSWORD).await);

    node.site.run(&["admin", "create", "--email", "bob@example.com", "--role", "user"], PASSWORD).await.succeeded();
    node.challenged(node.login("bob@example.com", PASSWORD).await);
    assert!(last_reasons(&node).await.contains("unknown_device"));

    node.complete_reset(&node.reset_token(ADA).await, PASSWORD).await.expect(200);
    node.challenged(node.login(ADA, PASSWORD).await).answer(totp.next(&node)).await.pair();
    node.advance(TimeDelta::days(30));
    node.challenged(node.login(ADA, PASSWORD).await);
}

#[tokio::test]
async fn the_classifier_can_add_risk_and_its_failure_requires_mfa() {
    let classifier = StandIn::start();
    classifier.serve("/risk", 200, json!({"score": 0}));
    let (node, _) =
        known_user(&format!("[mfa.adaptive]\nclassifier_url = '{}/risk'\nclassifier_token = 't'", classifier.url))
            .await;
    let user = node.login(ADA, PASSWORD).await.pair();
    let asked = classifier.received("/risk").pop().unwrap();
    assert!(asked.headers["authorization"] == "Bearer t" && asked.body.contains(user.id()));
    for (status, body, reason) in [
        (200, "{\"score\": 80}", "classifier"),
        (500, "", "classifier_failed"),
        (200, "{}", "classifier_failed"),
        (403, "{\"score\": 0}", "classifier_failed"),
    ] {
        classifier.serve("/risk", status, body);
        node.challenged(node.login(ADA, PASSWORD).await);
        assert_eq!(last_reasons(&node).await, reason);
    }
}
