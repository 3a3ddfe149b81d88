//! Stands in for the broker's key set and `who-am-i`, under an issuer with a path.

use std::{net::TcpListener, sync::Mutex, time::Duration};

use actix_web::{App, HttpRequest, HttpResponse, HttpServer, http::header::HeaderMap, web};
use serde_json::{Value, json};
use tokio::sync::watch;
use vestibule_verify::{Verifier, VerifierBuilder};

use super::{AUDIENCE, TestClock, changed, signer::Signer, time_at};

pub const KEYS: &str = "/sso/.well-known/jwks.json";
pub const WHO_AM_I: &str = "/sso/api/v1/auth/who-am-i";

pub struct Broker {
    pub issuer: String,
    pub clock: TestClock,
    pub signer: Signer,
    state: web::Data<State>,
}

#[derive(Default)]
struct State {
    answers: Mutex<Vec<(&'static str, u16, Value)>>,
    requests: watch::Sender<Vec<(String, HeaderMap)>>,
    hanging: watch::Sender<bool>,
}

/// Answers as things stood when the request arrived.
async fn answer(request: HttpRequest, state: web::Data<State>) -> HttpResponse {
    let latest = state.answers.lock().unwrap().iter().rfind(|(path, ..)| *path == request.path()).cloned();
    state.requests.send_modify(|requests| requests.push((request.path().to_owned(), request.headers().clone())));
    state.hanging.subscribe().wait_for(|hanging| !hanging).await.unwrap();
    let (_, status, body) = latest.unwrap_or(("", 404, Value::Null));
    HttpResponse::build(status.try_into().unwrap())
        .insert_header(("Location", "/moved"))
        .insert_header(("Retry-After", "17"))
        .json(body)
}

impl Broker {
    pub fn start() -> Self {
        let (listener, state) = (TcpListener::bind("127.0.0.1:0").unwrap(), web::Data::new(State::default()));
        let (issuer, shared) = (format!("http://{}/sso", listener.local_addr().unwrap()), state.clone());
        let server = HttpServer::new(move || App::new().app_data(shared.clone()).default_service(web::to(answer)));
        actix_web::rt::spawn(server.workers(1).disable_signals().listen(listener).unwrap().run());
        let broker = Self { issuer, clock: TestClock::default(), signer: Signer::es256("first"), state };
        broker.publish(&[&broker.signer]);
        broker
    }

    pub fn answer(&self, path: &'static str, status: u16, body: Value) {
        self.state.answers.lock().unwrap().push((path, status, body));
    }

    pub fn publish(&self, signers: &[&Signer]) {
        self.answer(KEYS, 200, json!({"keys": signers.iter().map(|signer| signer.jwk()).collect::<Vec<_>>()}));
    }

    /// Makes `who-am-i` answer as for Alice's API key, but for the changes.
    pub fn vouch(&self, changes: Value) {
        let of_a_key = json!({"aud": self.issuer, "amr": ["api_key"], "roles": []});
        self.answer(WHO_AM_I, 200, changed(self.claims(of_a_key), changes));
    }

    pub fn hang(&self, hanging: bool) {
        self.state.hanging.send_replace(hanging);
    }

    pub fn requests(&self, path: &str) -> Vec<HeaderMap> {
        let requests = self.state.requests.borrow();
        requests.iter().filter(|(asked, _)| asked == path).map(|(_, headers)| headers.clone()).collect()
    }

    pub fn fetches(&self) -> usize {
        self.requests(KEYS).len()
    }

    pub async fn has_received(&self, count: usize) {
        soon(self.state.requests.subscribe().wait_for(|requests| requests.len() >= count)).await.unwrap();
    }

    /// Its timeout is too long to fire on a busy machine.
    pub fn builder(&self) -> VerifierBuilder {
        let clock = self.clock.clone();
        Verifier::builder(&self.issuer, AUDIENCE).clock(move || time_at(clock.now())).timeout(Duration::from_secs(300))
    }

    pub fn verifier(&self) -> Verifier {
        self.builder().build().unwrap()
    }

    pub fn claims(&self, changes: Value) -> Value {
        let now = self.clock.now();
        let usual = json!({
            "iss": self.issuer, "sub": "alice", "aud": AUDIENCE, "exp": now + 900, "iat": now, "jti": "s1.a",
            "sid": "s1", "tid": "acme", "client_id": "shop", "scope": "openid pay", "auth_time": now, "acr": "aal1",
            "amr": ["pwd"], "idp": "password", "email": "alice@acme.example", "email_verified": true,
            "roles": [{"id": "r1", "identifier": "user", "priority": 10}],
            "permissions": ["auth:self:manage"], "groups": ["finance"],
        });
        changed(usual, changes)
    }

    pub fn token(&self, changes: Value) -> String {
        self.signer.sign(&self.claims(changes))
    }

    pub fn token_by(&self, signer: &Signer) -> String {
        signer.sign(&self.claims(json!({})))
    }
}

/// Fails a test that would otherwise hang.
pub async fn soon<T>(work: impl Future<Output = T>) -> T {
    tokio::time::timeout(Duration::from_secs(20), work).await.unwrap()
}
