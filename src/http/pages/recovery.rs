//! Resetting a password and reactivating an account. Fetching a link's page changes nothing.

use actix_web::{HttpResponse, get, post};
use askama::Template;
use serde::Deserialize;
use utoipa_actix_web::service_config::ServiceConfig;

use super::{HUB, Link, Page, PageRequest, message, request::with_cookies};
use crate::{
    domain::{error::Result, secret::Secret},
    http::extract::{Fields, Query},
};

pub fn routes(config: &mut ServiceConfig<'_>) {
    config.service(forgotten_page).service(submit_forgotten).service(reset_page).service(submit_reset);
    config.service(reactivation_page).service(submit_reactivation).service(send_reactivation_link);
}

#[derive(Template)]
#[template(path = "pages/forgot_password.html")]
struct ForgottenPage<'a> {
    page: &'a Page,
    email: &'a str,
}

#[derive(Template)]
#[template(path = "pages/reset_password.html")]
struct ResetPage<'a> {
    page: &'a Page,
    token: &'a Secret,
}

#[derive(Template)]
#[template(path = "pages/reactivate.html")]
struct ReactivationPage<'a> {
    page: &'a Page,
    token: &'a Secret,
}

#[derive(Deserialize)]
struct Address {
    email: String,
}

#[derive(Deserialize)]
struct NewPassword {
    token: Secret,
    password: Secret,
}

#[utoipa::path(tag = "pages")]
#[get("/forgot-password")]
async fn forgotten_page(page_request: PageRequest) -> Result<HttpResponse> {
    let email = page_request.login_flow.login_hint.as_deref().filter(|hint| hint.contains('@')).unwrap_or_default();
    page_request.page.render(&ForgottenPage { page: &page_request.page, email })
}

#[utoipa::path(tag = "pages")]
#[post("/forgot-password")]
async fn submit_forgotten(mut page_request: PageRequest, form: Fields<Address>) -> Result<HttpResponse> {
    let email = &form.0.email;
    match page_request.broker().authentication.request_reset(email, &page_request.origin).await {
        Ok(()) => with_cookies(message(&page_request.page, "link_sent", email, None)?, page_request.bookmark()?),
        Err(error) => page_request
            .page
            .note(error)
            .and_then(|()| page_request.page.render(&ForgottenPage { page: &page_request.page, email })),
    }
}

pub(super) fn ask_for_password(page: &Page, token: &Secret) -> Result<HttpResponse> {
    page.render(&ResetPage { page, token })
}

#[utoipa::path(tag = "pages")]
#[get("/reset-password")]
async fn reset_page(page_request: PageRequest, link: Query<Link>) -> Result<HttpResponse> {
    page_request.broker().authentication.check_reset_token(&link.0.token).await?;
    ask_for_password(&page_request.resumed().await?.page, &link.0.token)
}

#[utoipa::path(tag = "pages")]
#[post("/reset-password")]
async fn submit_reset(mut page_request: PageRequest, form: Fields<NewPassword>) -> Result<HttpResponse> {
    let NewPassword { token, password } = &form.0;
    match page_request.broker().authentication.complete_reset(token, password, &page_request.origin).await {
        Ok(()) => message(&page_request.page, "password_changed", "", Some(HUB)),
        Err(error) => page_request.page.note(error).and_then(|()| ask_for_password(&page_request.page, token)),
    }
}

#[utoipa::path(tag = "pages")]
#[post("/reactivate/send")]
async fn send_reactivation_link(page_request: PageRequest, form: Fields<Address>) -> Result<HttpResponse> {
    page_request.broker().accounts.request_reactivation(&form.0.email, &page_request.origin).await?;
    with_cookies(message(&page_request.page, "link_sent", &form.0.email, None)?, page_request.bookmark()?)
}

#[utoipa::path(tag = "pages")]
#[get("/reactivate")]
async fn reactivation_page(page_request: PageRequest, link: Query<Link>) -> Result<HttpResponse> {
    page_request.broker().accounts.check_reactivation_link(&link.0.token).await?;
    let page = &page_request.resumed().await?.page;
    page.render(&ReactivationPage { page, token: &link.0.token })
}

#[utoipa::path(tag = "pages")]
#[post("/reactivate")]
async fn submit_reactivation(page_request: PageRequest, form: Fields<Link>) -> Result<HttpResponse> {
    page_request.broker().accounts.reactivate(&form.0.token, &page_request.origin).await?;
    message(&page_request.page, "reactivated", "", Some(HUB))
}
