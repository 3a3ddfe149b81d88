//! Sends one request through an app whose every route answers with the caller's `sub`.

use actix_web::{
    App,
    http::header::HeaderMap,
    test::{self, TestRequest},
    web,
};
use serde_json::{Value, json};
use vestibule_verify::actix::{Authentication, CurrentUser, Require};

pub struct Answer {
    pub status: u16,
    pub headers: HeaderMap,
    pub body: Value,
}

impl Answer {
    pub fn header(&self, name: &str) -> String {
        self.headers.get_all(name).map(|value| value.to_str().unwrap()).collect::<Vec<_>>().join(", ")
    }
}

pub fn get(path: &str, headers: &[(&str, &str)]) -> TestRequest {
    headers.iter().fold(TestRequest::with_uri(path), |request, header| request.append_header(*header))
}

pub async fn send(authentication: &Authentication, request: TestRequest) -> Answer {
    send_guarded(authentication, Require::role("user"), request).await
}

/// The guard is on `/guarded`. The handler admits anyone, so a refusal is the middleware's.
pub async fn send_guarded(authentication: &Authentication, guard: Require, request: TestRequest) -> Answer {
    let lenient =
        |user: Option<CurrentUser>| async move { web::Json(json!({"sub": user.as_ref().map(|user| &user.sub)})) };
    let app = App::new()
        .wrap(authentication.clone())
        .route("/guarded", web::to(lenient).wrap(guard))
        .route("/needs-user", web::to(|user: CurrentUser| async move { web::Json(json!({"sub": user.sub})) }))
        .default_service(web::to(lenient));
    let response = test::call_service(&test::init_service(app).await, request.to_request()).await;
    let (status, headers) = (response.status().as_u16(), response.headers().clone());
    Answer { status, headers, body: test::read_body_json(response).await }
}
