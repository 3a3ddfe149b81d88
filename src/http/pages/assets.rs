//! The files that pages use: those embedded in the binary, and each brand's colour and logo.

use actix_web::{HttpResponse, get, http::header, web::Path};
use serde::Deserialize;
use utoipa_actix_web::service_config::ServiceConfig;

use crate::{
    domain::{
        error::{Code, Error, Result},
        tenants::brand::{Color, logo_media_type},
    },
    http::{State, extract::Query},
};

const CSS: &str = "text/css; charset=utf-8";
const SCRIPT: &str = "text/javascript; charset=utf-8";
const ASSETS: [(&str, &str, &str); 4] = [
    ("console.css", CSS, include_str!("../../../assets/console.css")),
    ("style.css", CSS, include_str!("../../../assets/style.css")),
    ("forward.js", SCRIPT, include_str!("../../../assets/forward.js")),
    ("passkey.js", SCRIPT, include_str!("../../../assets/passkey.js")),
];

pub fn routes(config: &mut ServiceConfig<'_>) {
    config.service(asset).service(theme).service(logo);
}

#[derive(Deserialize)]
struct Whose {
    tenant: Option<String>,
}

fn no_such_file() -> Error {
    Error::new(Code::NotFound, "There is no such file.")
}

fn file(media_type: &str, content: impl actix_web::body::MessageBody + 'static) -> HttpResponse {
    HttpResponse::Ok()
        .content_type(media_type)
        .insert_header((header::CACHE_CONTROL, "public, max-age=600"))
        // An SVG that is opened by itself must not run in our origin.
        .insert_header((header::CONTENT_SECURITY_POLICY, "sandbox; default-src 'none'; style-src 'unsafe-inline'"))
        .body(content)
}

#[utoipa::path(tag = "pages")]
#[get("/assets/{name}")]
async fn asset(name: Path<String>) -> Result<HttpResponse> {
    ASSETS
        .iter()
        .find(|(known, ..)| *known == name.as_str())
        .map(|(_, media_type, content)| file(media_type, *content))
        .ok_or_else(no_such_file)
}

/// A style sheet, since the content security policy allows no inline style.
#[utoipa::path(tag = "pages")]
#[get("/brand/theme/{color}")]
async fn theme(color: Path<String>) -> Result<HttpResponse> {
    let color: Color = color.parse().map_err(|_| no_such_file())?;
    Ok(file(CSS, format!(":root {{ --accent: #{color}; --on-accent: #{}; }}\n", color.legible_text())))
}

#[utoipa::path(tag = "pages")]
#[get("/brand/logo")]
async fn logo(state: State, query: Query<Whose>) -> Result<HttpResponse> {
    let image = match query.0.tenant {
        Some(tenant) => state.broker.tenants.tenant_logo(&tenant.parse().map_err(|_| no_such_file())?).await?,
        None => state.settings.brand.logo.clone(),
    };
    image.and_then(|image| Some(file(logo_media_type(&image)?, image))).ok_or_else(no_such_file)
}
