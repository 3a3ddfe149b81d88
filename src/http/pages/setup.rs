//! The first administrator's link.

use actix_web::{HttpResponse, get, post};
use askama::Template;
use serde::Deserialize;
use utoipa_actix_web::service_config::ServiceConfig;

use super::{Link, Page, PageRequest, message};
use crate::{
    domain::{error::Result, secret::Secret},
    http::extract::{Fields, Query},
};

pub fn routes(config: &mut ServiceConfig<'_>) {
    config.service(setup_page).service(submit_setup);
}

#[derive(Template)]
#[template(path = "pages/setup.html")]
struct SetupPage<'a> {
    page: &'a Page,
    token: &'a Secret,
    email: &'a str,
}

#[derive(Deserialize)]
struct FirstAdministrator {
    token: Secret,
    email: String,
    password: Secret,
}

#[utoipa::path(tag = "pages")]
#[get("/setup")]
async fn setup_page(page_request: PageRequest, link: Query<Link>) -> Result<HttpResponse> {
    page_request.broker().accounts.check_setup_link(&link.0.token).await?;
    page_request.page.render(&SetupPage { page: &page_request.page, token: &link.0.token, email: "" })
}

#[utoipa::path(tag = "pages")]
#[post("/setup")]
async fn submit_setup(mut page_request: PageRequest, form: Fields<FirstAdministrator>) -> Result<HttpResponse> {
    let FirstAdministrator { token, email, password } = &form.0;
    match page_request.broker().accounts.create_first_administrator(token, email, password, &page_request.origin).await
    {
        Ok(()) => message(&page_request.page, "setup_done", "", Some("/admin")),
        Err(error) => page_request
            .page
            .note(error)
            .and_then(|()| page_request.page.render(&SetupPage { page: &page_request.page, token, email })),
    }
}
