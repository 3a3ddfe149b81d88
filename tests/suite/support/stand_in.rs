//! A loopback web server whose answers a test sets.

use std::{
    collections::HashMap,
    net::TcpListener,
    sync::{Arc, Mutex},
};

use actix_web::{App, HttpRequest, HttpResponse, HttpServer, dev::ServerHandle, http::StatusCode, web};

#[derive(Clone, Debug)]
pub struct Received {
    pub path: String,
    pub headers: HashMap<String, String>,
    pub body: String,
}

impl Received {
    pub fn field(&self, name: &str) -> String {
        url::form_urlencoded::parse(self.body.as_bytes())
            .find(|(key, _)| key == name)
            .unwrap_or_default()
            .1
            .into_owned()
    }
}

type Responder = Arc<dyn Fn(&Received) -> (u16, String) + Send + Sync>;

#[derive(Default)]
struct Script {
    routes: HashMap<String, Responder>,
    received: Vec<Received>,
}

pub struct StandIn {
    pub url: String,
    script: web::Data<Mutex<Script>>,
    handle: ServerHandle,
}

async fn respond(script: web::Data<Mutex<Script>>, request: HttpRequest, body: web::Bytes) -> HttpResponse {
    let headers =
        request.headers().iter().map(|(name, value)| (name.to_string(), value.to_str().unwrap().to_owned())).collect();
    let received =
        Received { path: request.path().to_owned(), headers, body: String::from_utf8_lossy(&body).into_owned() };
    let mut script = script.lock().unwrap();
    let (status, body) =
        script.routes.get(&received.path).map_or((404, String::new()), |responder| responder(&received));
    script.received.push(received);
    HttpResponse::build(StatusCode::from_u16(status).unwrap()).content_type("application/json").body(body)
}

impl StandIn {
    pub fn start() -> Self {
        let (listener, script) = (TcpListener::bind("127.0.0.1:0").unwrap(), web::Data::new(Mutex::default()));
        let (url, shared) = (format!("http://{}", listener.local_addr().unwrap()), script.clone());
        let app = move || App::new().app_data(shared.clone()).default_service(web::to(respond));
        let server = HttpServer::new(app)
            .workers(1)
            // It closes no connection of its own accord, which on a busy machine would race with the next request.
            .keep_alive(actix_web::http::KeepAlive::Os)
            .client_request_timeout(std::time::Duration::ZERO)
            .disable_signals()
            .listen(listener)
            .unwrap()
            .run();
        let handle = server.handle();
        std::thread::spawn(|| actix::System::new().block_on(server));
        Self { url, script, handle }
    }

    pub fn on(&self, path: &str, responder: impl Fn(&Received) -> (u16, String) + Send + Sync + 'static) {
        self.script.lock().unwrap().routes.insert(path.to_owned(), Arc::new(responder));
    }

    pub fn serve(&self, path: &str, status: u16, body: impl ToString) {
        let body = body.to_string();
        self.on(path, move |_| (status, body.clone()));
    }

    pub fn received(&self, path: &str) -> Vec<Received> {
        self.script.lock().unwrap().received.iter().filter(|received| received.path == path).cloned().collect()
    }
}

impl Drop for StandIn {
    fn drop(&mut self) {
        drop(self.handle.stop(false));
    }
}
