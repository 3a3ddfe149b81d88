use actix_web::{App, HttpResponse, dev::Service, http::Method, test, web};
use base64::{Engine, engine::general_purpose::STANDARD};
use serde_json::json;
use vestibule_verify::{
    Claims, Refusal,
    actix::{Authentication, Strategy},
};

use crate::{
    brokered_credentials::client_signed_token,
    support::{
        AUDIENCE, START,
        broker::{Broker, WHO_AM_I},
        service::{get, send},
        signer::Signer,
    },
};

const API_KEY: (&str, &str) = ("X-API-Key", "key");

fn basic_strategy() -> Strategy {
    Strategy::basic(|credentials| async move {
        match &*credentials.password {
            "open:sesame" => Ok(Some(Claims::for_subject(credentials.username))),
            "while the database is down" => Err(Refusal::Unavailable("The directory is down.".into())),
            _ => Ok(None),
        }
    })
}

fn basic(pair: &str) -> String {
    format!("Basic {}", STANDARD.encode(pair))
}

/// The broker says that API keys and client-signed tokens are Bob's.
fn accepting_anything(broker: &Broker) -> Authentication {
    broker.vouch(json!({"sub": "bob"}));
    let verifier = &broker.builder().public_url(AUDIENCE).build().unwrap();
    let (bearer, signed) = (Strategy::bearer(verifier), Strategy::client_signed(verifier));
    Authentication::any([bearer, signed, basic_strategy(), Strategy::api_key(verifier)])
}

#[actix_web::test]
async fn denies_by_default_with_a_problem_and_a_challenge() {
    let broker = Broker::start();
    let authentication = Authentication::any([Strategy::bearer(&broker.verifier())]);
    let answer = send(&authentication, get("/any/route", &[])).await;
    assert_eq!((answer.status, &answer.body["code"]), (401, &json!("auth.invalid_token")));
    assert_eq!(
        [answer.header("Content-Type"), answer.header("WWW-Authenticate")],
        ["application/problem+json", "Bearer"]
    );

    let answer = send(&authentication, get("/", &[("Authorization", "Bearer rubbish")])).await;
    assert_eq!(answer.header("WWW-Authenticate"), r#"Bearer error="invalid_token""#);
    broker.vouch(json!({}));
    assert_eq!(send(&authentication, get("/", &[API_KEY])).await.status, 401);
}

#[actix_web::test]
async fn any_admits_each_kind_of_credential() {
    let broker = Broker::start();
    let authentication = accepting_anything(&broker);
    let (issued, own) = (format!("bearer {}", broker.token(json!({}))), format!("Bearer {}", client_signed_token()));
    for (headers, sub) in [
        (&[("Authorization", &*issued)][..], "alice"),
        (&[API_KEY], "bob"),
        (&[("Authorization", &own), ("X-Key-Id", "k1")], "bob"),
        (&[("Authorization", &basic("carol:open:sesame"))], "carol"),
    ] {
        assert_eq!(send(&authentication, get("/needs-user", headers)).await.body, json!({"sub": sub}));
    }
}

#[actix_web::test]
async fn a_failed_attempt_never_falls_through() {
    let broker = Broker::start();
    let authentication = accepting_anything(&broker);
    let expired = format!("Bearer {}", broker.token(json!({"exp": START - 60})));
    for value in [&*expired, "Bearer", "DPoP token", &basic("carol:wrong"), &basic("no colon"), "Basic !", "Bearer é"]
    {
        assert_eq!(send(&authentication, get("/", &[("Authorization", value), API_KEY])).await.status, 401, "{value}");
    }
    assert_eq!(send(&authentication, get("/", &[("X-Key-Id", "k1"), API_KEY])).await.status, 401);
    let unchecked = basic("carol:while the database is down");
    assert_eq!(send(&authentication, get("/", &[("Authorization", &unchecked), API_KEY])).await.status, 503);
    assert!(broker.requests(WHO_AM_I).is_empty());
}

#[actix_web::test]
async fn refuses_a_repeated_header() {
    let broker = Broker::start();
    let (authentication, bearer) = (accepting_anything(&broker), format!("Bearer {}", broker.token(json!({}))));
    for header in [("Authorization", &*bearer), API_KEY] {
        let answer = send(&authentication, get("/", &[header, header])).await;
        assert_eq!(answer.status, 401);
        assert!(answer.header("WWW-Authenticate").contains("Basic realm="));
    }
}

#[actix_web::test]
async fn all_needs_every_credential_to_be_good_and_of_one_user() {
    let broker = Broker::start();
    let authentication = Authentication::all([basic_strategy(), Strategy::api_key(&broker.verifier())]);
    let status = async |headers: &[(&str, &str)]| send(&authentication, get("/", headers)).await.status;
    let (alice, bob) = (basic("alice:open:sesame"), basic("bob:open:sesame"));
    broker.vouch(json!({}));
    assert_eq!(status(&[("Authorization", &alice), API_KEY]).await, 200);
    assert_eq!(status(&[("Authorization", &bob), API_KEY]).await, 401);
    assert_eq!(status(&[("Authorization", &alice)]).await, 401);
    assert_eq!(status(&[API_KEY]).await, 401);
    // The key's roles are not added to those of the first strategy.
    broker.vouch(json!({"roles": [{"id": "r1", "identifier": "user", "priority": 10}]}));
    assert_eq!(send(&authentication, get("/guarded", &[("Authorization", &alice), API_KEY])).await.status, 403);
    broker.answer(WHO_AM_I, 401, json!({}));
    assert_eq!(status(&[("Authorization", &alice), API_KEY]).await, 401);
}

#[actix_web::test]
async fn no_strategies_admit_nobody() {
    for authentication in [Authentication::any([]), Authentication::all([])] {
        assert_eq!(send(&authentication, get("/", &[API_KEY])).await.status, 401);
    }
}

#[actix_web::test]
async fn a_broker_that_is_down_means_503() {
    let broker = Broker::start();
    let authentication = accepting_anything(&broker);
    broker.answer(WHO_AM_I, 503, json!({}));
    let answer = send(&authentication, get("/", &[API_KEY])).await;
    assert_eq!((answer.status, &answer.body["code"]), (503, &json!("service.unavailable")));
    assert_eq!(answer.header("Retry-After"), "5");
}

#[actix_web::test]
async fn a_proof_is_for_the_public_url_whatever_the_host_header_says() {
    let (broker, key) = (Broker::start(), Signer::es256("client"));
    let (authentication, token) =
        (accepting_anything(&broker), broker.token(json!({"cnf": {"jkt": key.thumbprint()}})));
    let post = async |htu: &str, copies: usize| {
        let (proof, authorization) =
            (key.prove(&token, START, json!({}), json!({"htu": htu})), format!("DPoP {token}"));
        let mut headers = vec![("Authorization", &*authorization), ("Host", "other.example")];
        headers.extend([("Forwarded", "host=other.example;proto=https")]);
        headers.extend(vec![("DPoP", &*proof); copies]);
        send(&authentication, get("/transfer?dry=1", &headers).method(Method::POST)).await
    };
    let ours = "https://pay.example/transfer";
    for (htu, copies) in [("https://other.example/transfer", 1), (ours, 0), (ours, 2)] {
        assert!(post(htu, copies).await.header("WWW-Authenticate").contains(r#"DPoP error="invalid_dpop_proof""#));
    }
    assert_eq!(post(ours, 1).await.body, json!({"sub": "alice"}));
}

#[actix_web::test]
async fn only_the_plain_spelling_of_a_route_opts_out() {
    let authentication = Authentication::any([]).public(Method::GET, "/health").public_below(Method::GET, "/assets");
    for path in ["/health", "/health?verbose", "/assets/app.js", "/assets/img/a-1.png"] {
        assert_eq!(send(&authentication, get(path, &[])).await.status, 200, "{path}");
        assert_eq!(send(&authentication, get(path, &[]).method(Method::POST)).await.status, 401, "{path}");
    }
    let near_misses = "/health/ //health /Health /healthz /%68ealth /health/../me /health;/me /me?/health /me/health \
        /assets /assets/ /assets2/a /assets//me /assets/../me /assets/./a /assets/%2e%2e/me /assets/..%2fme \
        /assets/..;/me /assets/..\\me";
    for path in near_misses.split_whitespace() {
        assert_eq!(send(&authentication, get(path, &[])).await.status, 401, "{path}");
    }
}

#[actix_web::test]
async fn a_public_path_that_is_routed_elsewhere_does_not_opt_out() {
    let app = App::new()
        .wrap(Authentication::any([]).public(Method::GET, "/health"))
        .wrap_fn(|mut request, inner| {
            request.match_info_mut().get_mut().update(&"/private".parse().unwrap());
            inner.call(request)
        })
        .route("/private", web::to(HttpResponse::Ok));
    let response = test::call_service(&test::init_service(app).await, get("/health", &[]).to_request()).await;
    assert_eq!(response.status(), 401);
}

#[actix_web::test]
async fn a_public_route_has_no_user_for_a_guard_or_an_extractor() {
    for path in ["/guarded", "/needs-user"] {
        assert_eq!(send(&Authentication::any([]).public(Method::GET, path), get(path, &[])).await.status, 401);
    }
}
