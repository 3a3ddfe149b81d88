//! The HTTP faces of the use cases. A handler parses, calls one use case and renders.

mod api;
mod console;
mod cookies;
mod exchange;
mod export;
mod extract;
mod known_fields;
pub mod metrics;
mod middleware;
mod oauth;
mod openapi;
mod operations;
mod page;
mod pages;
mod problem;
mod scim;
mod unknown_fields;

use std::{
    collections::HashMap,
    io,
    net::TcpListener,
    sync::{Arc, OnceLock},
    time::Duration,
};

use actix_web::{App, HttpServer, dev::Server, middleware::from_fn, web};
use ipnet::IpNet;
use socket2::SockRef;
use tokio_util::sync::CancellationToken;
use utoipa::OpenApi;
use utoipa_actix_web::AppExt;

use self::metrics::Metrics;
pub use self::{exchange::Exchange, extract::OpenBody, page::Texts};
use crate::{
    app::Broker,
    domain::{public_url::PublicUrl, secret::Secret, tenants::brand::Brand},
    per_worker,
};

const SLOWEST_HEAD: Duration = Duration::from_secs(5);
const WAITING_CONNECTIONS: i32 = 2048;

pub struct HttpSettings {
    pub workers: usize,
    pub trusted_proxies: Vec<IpNet>,
    pub cors_origins: Vec<String>,
    pub require_idempotency_key: bool,
    /// A body with an unknown field is refused, where otherwise the field is ignored.
    pub strict: bool,
    pub metrics_token: Option<Secret>,
    pub exports_spans: bool,
    pub brand: Brand,
    /// By language tag, in lower case.
    pub translations: HashMap<String, Texts>,
}

pub struct Shared {
    pub broker: web::Data<Broker>,
    pub settings: HttpSettings,
    pub metrics: Metrics,
    /// Cancelled once the node wants no more traffic, though it still answers.
    pub draining: CancellationToken,
}

type State = web::Data<Shared>;

/// The routes of a program that embeds the broker. They come first, and pass the same middleware.
pub type HostRoutes = fn(&mut web::ServiceConfig);

fn describe(routes: utoipa::openapi::OpenApi, issuer: &PublicUrl) -> web::Data<openapi::Document> {
    #[derive(OpenApi)]
    #[openapi(info(title = "Vestibule"), components(schemas(problem::Problem)))]
    struct Base;

    let mut document = serde_json::json!(Base::openapi().merge_from(routes));
    api::admin::schemas::describe(&mut document["components"]["schemas"]);
    openapi::Document::new(document, issuer)
}

pub fn serve(listener: TcpListener, state: State, host_routes: HostRoutes) -> io::Result<Server> {
    let (workers, socket) = (state.settings.workers, SockRef::from(&listener));
    socket.listen(WAITING_CONNECTIONS)?;
    // Connections inherit it, and so end when a client stops reading its answer.
    #[cfg(target_os = "linux")]
    socket.set_tcp_user_timeout(Some(Duration::from_secs(15)))?;
    let document = Arc::new(OnceLock::new());
    let server = HttpServer::new(move || {
        per_worker::mark_this_thread_as_worker();
        let routes = App::new()
            .configure(host_routes)
            .into_utoipa_app()
            // Routes are tried in order, and the token endpoint is the busiest.
            .configure(oauth::routes)
            .configure(operations::routes)
            .configure(api::routes)
            .configure(scim::routes)
            .configure(pages::routes)
            .configure(console::routes);
        let (app, described) = routes.split_for_parts();
        // The last to be wrapped is the first to see a request.
        app.app_data(state.clone())
            .app_data(state.broker.clone())
            .app_data(document.get_or_init(|| describe(described, &state.broker.issuer)).clone())
            .default_service(web::to(problem::no_such_route))
            .wrap(from_fn(middleware::idempotency))
            .wrap(from_fn(middleware::authenticate))
            .wrap(from_fn(middleware::read_body))
            .wrap(middleware::cors(state.clone()))
            .wrap(from_fn(middleware::look_origin_up))
            .wrap(from_fn(middleware::frame))
    });
    Ok(server
        .workers(workers)
        .client_request_timeout(SLOWEST_HEAD)
        .shutdown_timeout(10)
        .disable_signals()
        .listen(listener)?
        .run())
}
