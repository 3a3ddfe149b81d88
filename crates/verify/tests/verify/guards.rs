use std::time::Duration;

use serde_json::{Value, json};
use vestibule_verify::{
    Acr,
    actix::{Authentication, Require, Strategy},
};

use crate::support::{
    START,
    broker::Broker,
    service::{Answer, get, send_guarded},
};

async fn meet(broker: &Broker, guard: Require, claims: Value) -> Answer {
    let request = get("/guarded", &[("Authorization", &format!("Bearer {}", broker.token(claims)))]);
    send_guarded(&Authentication::any([Strategy::bearer(&broker.verifier())]), guard, request).await
}

#[actix_web::test]
async fn roles_and_permissions_must_be_held_exactly() {
    let (broker, none) = (Broker::start(), Vec::<String>::new);
    for (guard, is_met) in [
        (Require::role("user"), true),
        (Require::role("admin"), false),
        (Require::permission("user:read"), true),
        (Require::permission("user"), false),
        (Require::all_permissions(["user:read", "user:write"]), true),
        (Require::all_permissions(["user:read", "user:delete"]), false),
        (Require::any_permission(["user:delete", "user:read"]), true),
        (Require::any_permission(["user:delete", "scim"]), false),
        (Require::all_permissions(none()), false),
        (Require::any_permission(none()), false),
    ] {
        let answer = meet(&broker, guard.clone(), json!({"permissions": ["user:read", "user:write"]})).await;
        let expected = if is_met { (200, None) } else { (403, Some("auth.forbidden")) };
        assert_eq!((answer.status, answer.body["code"].as_str()), expected, "{guard:?}");
    }
}

#[actix_web::test]
async fn a_step_up_needs_the_level_and_the_age() {
    let broker = Broker::start();
    for (needed, claims, status) in [
        (Acr::Aal2, json!({"acr": "aal2", "auth_time": START - 300}), 200),
        (Acr::Aal2, json!({"acr": "phr"}), 200),
        (Acr::Aal2, json!({"acr": "aal1"}), 401),
        (Acr::Phr, json!({"acr": "aal2"}), 401),
        (Acr::Aal2, json!({"acr": "phr", "auth_time": START - 301}), 401),
        (Acr::Aal2, json!({"acr": "aal2", "auth_time": null}), 401),
        (Acr::Aal1, json!({"acr": "gold"}), 401),
        (Acr::Aal1, json!({"acr": null}), 401),
    ] {
        let answer = meet(&broker, Require::step_up(needed, Duration::from_secs(300)), claims.clone()).await;
        let code = (status == 401).then_some("auth.step_up_required");
        assert_eq!((answer.status, answer.body["code"].as_str()), (status, code), "{claims}");
    }
}

#[actix_web::test]
async fn a_step_up_is_asked_for_as_rfc_9470_says() {
    let answer = meet(&Broker::start(), Require::step_up(Acr::Aal2, Duration::from_secs(300)), json!({})).await;
    let challenge = r#"Bearer error="insufficient_user_authentication", acr_values="aal2", max_age="300""#;
    assert_eq!(
        [answer.header("WWW-Authenticate"), answer.header("Content-Type")],
        [challenge, "application/problem+json"]
    );
    assert_eq!([&answer.body["acrValues"], &answer.body["maxAge"]], [&json!("aal2"), &json!(300)]);
}
