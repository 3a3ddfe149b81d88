//! Pages for people, rendered on the server. Each parses a form, calls a use case, and returns to the hub.

mod account;
mod assets;
mod consent;
mod factors;
mod recovery;
mod registration;
mod request;
mod setup;
mod sign_in;
mod sign_out;
mod steps;

use actix_web::{HttpResponse, ResponseError};
use askama::Template;
use serde::Deserialize;
use utoipa_actix_web::service_config::ServiceConfig;

pub use self::{
    request::{PageRequest, see_other, with_cookies},
    sign_in::resume_after,
    sign_out::{SIGNED_OUT, remember_way_on, to_sign_out},
};
use super::exchange::Exchange;
pub use super::page::Page;
use crate::{
    domain::{
        error::{Error, Result},
        secret::Secret,
    },
    providers::saml::Outgoing,
};

/// The page that works out a visitor's next step. It is the sign-in form when that is the step.
pub const HUB: &str = "/sign-in";

pub fn routes(config: &mut ServiceConfig<'_>) {
    config.configure(assets::routes).configure(sign_in::routes).configure(factors::routes).configure(consent::routes);
    config.configure(registration::routes).configure(recovery::routes).configure(setup::routes);
    config.configure(account::routes).configure(sign_out::routes);
}

#[derive(Deserialize)]
pub struct Link {
    pub token: Secret,
}

/// `<topic>.title` and `<topic>.text` of the catalogue.
#[derive(Template)]
#[template(path = "pages/message.html")]
struct Message<'a> {
    page: &'a Page,
    topic: &'a str,
    value: &'a str,
    /// Where its button leads.
    onward: Option<&'a str>,
}

#[derive(Template)]
#[template(path = "pages/error.html")]
struct ErrorPage<'a> {
    page: &'a Page,
    error: &'a Error,
    trace_id: &'a str,
}

#[derive(Template)]
#[template(path = "pages/forward.html")]
struct Forward<'a> {
    page: &'a Page,
    action: &'a str,
    fields: &'a [(&'a str, String)],
}

fn message(page: &Page, topic: &str, value: &str, onward: Option<&str>) -> Result<HttpResponse> {
    page.render(&Message { page, topic, value, onward })
}

pub fn error_page(error: &Error, exchange: &Exchange) -> HttpResponse {
    let page = exchange.page.clone().unwrap_or_default();
    let mut response = page
        .render(&ErrorPage { page: &page, error, trace_id: &exchange.trace_id })
        .unwrap_or_else(|_| HttpResponse::Ok().finish());
    *response.status_mut() = error.status_code();
    response
}

/// A form that the browser posts to another site at once.
pub fn forward(page: &Page, action: &str, fields: &[(&str, String)]) -> Result<HttpResponse> {
    page.render(&Forward { page, action, fields })
}

pub fn carry(page: &Page, message: Outgoing) -> Result<HttpResponse> {
    match message {
        Outgoing::Redirect(url) => Ok(see_other(url.as_str())),
        Outgoing::Post { action, fields } => forward(
            page,
            action.as_str(),
            &fields.iter().map(|(name, value)| (&**name, value.clone())).collect::<Vec<_>>(),
        ),
    }
}
