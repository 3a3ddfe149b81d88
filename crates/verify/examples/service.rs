//! A service that accepts the broker's access tokens, API keys and client-signed tokens.
//!
//! `ISSUER=http://localhost:8400 LISTEN=127.0.0.1:3000 cargo run -p vestibule-verify --example service`

use std::{env, error::Error, time::Duration};

use actix_web::{App, HttpResponse, HttpServer, http::Method, web};
use serde_json::{Value, json};
use vestibule_verify::{
    Acr, Verifier,
    actix::{Authentication, CurrentUser, Require, Strategy},
};

async fn me(user: CurrentUser) -> web::Json<Value> {
    web::Json(json!({"sub": user.sub, "acr": user.acr}))
}

async fn reports(user: CurrentUser) -> web::Json<Value> {
    web::Json(json!({"tenant": user.tid, "reports": []}))
}

async fn transfer(user: CurrentUser, body: web::Json<Value>) -> web::Json<Value> {
    web::Json(json!({"sub": user.sub, "received": *body}))
}

#[actix_web::main]
async fn main() -> Result<(), Box<dyn Error>> {
    let setting = |name| env::var(name).map_err(|_| format!("Set the variable {name}."));
    let issuer = setting("ISSUER")?;
    // Tokens from the JSON API have the issuer as their audience.
    let verifier = Verifier::builder(&issuer, &issuer).build()?;

    let app = move || {
        let accepted = [Strategy::bearer(&verifier), Strategy::api_key(&verifier), Strategy::client_signed(&verifier)];
        let recent_second_factor = Require::step_up(Acr::Aal2, Duration::from_secs(5 * 60));
        App::new()
            .wrap(Authentication::any(accepted).public(Method::GET, "/health"))
            .route("/health", web::get().to(HttpResponse::Ok))
            .route("/me", web::get().to(me))
            .route("/reports", web::get().to(reports).wrap(Require::permission("user:read")))
            .route("/transfer", web::post().to(transfer).wrap(recent_second_factor))
    };
    Ok(HttpServer::new(app).bind(setting("LISTEN")?)?.run().await?)
}
