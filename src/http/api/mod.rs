//! The JSON API, under `/api/v1`.

mod account;
pub mod admin;
mod api_keys;
mod client_keys;
mod codes;
mod credentials;
mod devices;
mod identifiers;
mod mfa;
mod paging;
mod registration;
mod sessions;
mod sso;
mod sso_logout;

use std::str::FromStr;

use actix_web::HttpResponse;
use utoipa_actix_web::{scope, service_config::ServiceConfig};

use crate::domain::{
    error::{Code, Error, Result},
    ids::TenantId,
};

pub fn routes(config: &mut ServiceConfig<'_>) {
    let subjects = [
        registration::routes,
        sessions::routes,
        codes::routes,
        credentials::routes,
        identifiers::routes,
        mfa::routes,
        account::routes,
        devices::routes,
        client_keys::routes,
        api_keys::routes,
        sso::routes,
        sso_logout::routes,
        admin::routes,
    ];
    config.service(subjects.into_iter().fold(scope("/api/v1"), |api, routes| api.configure(routes)));
}

/// The answer to a command that has nothing more to say.
#[derive(serde::Serialize, utoipa::ToSchema)]
struct Done {}

fn no_content((): ()) -> HttpResponse {
    HttpResponse::NoContent().finish()
}

/// A malformed ID names nothing, like an unknown one.
fn id_in<T: FromStr>(segment: &str, what: &str) -> Result<T> {
    segment.parse().map_err(|_| Error::new(Code::NotFound, format!("You have no such {what}.")))
}

fn created(body: impl serde::Serialize) -> HttpResponse {
    HttpResponse::Created().json(body)
}

#[derive(serde::Deserialize, utoipa::IntoParams)]
#[serde(rename_all = "camelCase")]
#[into_params(parameter_in = Query)]
struct InTenant {
    #[param(inline)]
    tenant_id: Option<TenantId>,
}
