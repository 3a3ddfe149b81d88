//! Registering, and the page behind a verification link. Fetching that changes nothing, so a mail scanner does no harm.

use actix_web::{HttpResponse, get, post};
use askama::Template;
use serde::Deserialize;
use utoipa_actix_web::service_config::ServiceConfig;

use super::{HUB, Link, Page, PageRequest, message, request::with_cookies};
use crate::{
    app::{
        authentication::{
            registration::{Registered, Registration},
            verification::Registrant,
        },
        sessions::client_keys::OfferedKey,
    },
    domain::{
        accounts::user::ProfileChange, authentication::login_flow::LoginFlow, error::Result,
        identifier::TypedIdentifiers, secret::Secret,
    },
    http::{
        cookies,
        extract::{Fields, Query},
    },
};

pub fn routes(config: &mut ServiceConfig<'_>) {
    config.service(registration_page).service(submit_registration).service(send_link_again);
    config.service(verification_page).service(submit_verification);
}

#[derive(Template)]
#[template(path = "pages/register.html")]
struct RegistrationPage<'a> {
    page: &'a Page,
    name: &'a str,
    email: &'a str,
    min_length: usize,
}

#[derive(Template)]
#[template(path = "pages/check_mail.html")]
struct CheckMailPage<'a> {
    page: &'a Page,
    email: &'a str,
}

#[derive(Template)]
#[template(path = "pages/verify_email.html")]
struct VerificationPage<'a> {
    page: &'a Page,
    token: &'a Secret,
    email: String,
    needs_password: bool,
}

#[derive(Deserialize)]
struct Applying {
    #[serde(default)]
    name: String,
    email: String,
    password: Secret,
}

#[derive(Deserialize)]
struct Address {
    email: String,
}

#[derive(Deserialize)]
struct Verifying {
    token: Secret,
    password: Option<Secret>,
}

fn show_form(page_request: &PageRequest, name: &str, email: &str) -> Result<HttpResponse> {
    page_request.page.render(&RegistrationPage {
        page: &page_request.page,
        name,
        email,
        min_length: page_request.broker().policy.passwords.min_length,
    })
}

#[utoipa::path(tag = "pages")]
#[get("/register")]
async fn registration_page(page_request: PageRequest) -> Result<HttpResponse> {
    show_form(
        &page_request,
        "",
        page_request.login_flow.login_hint.as_deref().filter(|hint| hint.contains('@')).unwrap_or_default(),
    )
}

#[utoipa::path(tag = "pages")]
#[post("/register")]
async fn submit_registration(mut page_request: PageRequest, form: Fields<Applying>) -> Result<HttpResponse> {
    let Applying { name, email, password } = form.0;
    let registration = Registration {
        identifiers: TypedIdentifiers { email: Some(email.clone()), ..TypedIdentifiers::default() },
        password,
        verification_token: None,
        key: OfferedKey::default(),
        profile: ProfileChange { name: Some(name.clone()), ..ProfileChange::default() },
    };
    match page_request.broker().authentication.register(registration, &page_request.origin).await {
        Ok(Registered { user_id: user, .. }) => {
            let login_flow = LoginFlow { login_hint: Some(email.clone()), ..page_request.login_flow.clone() };
            let page_request = page_request.on(login_flow).await?;
            let response = page_request.page.render(&CheckMailPage { page: &page_request.page, email: &email })?;
            with_cookies(
                response,
                page_request.bookmark()?.into_iter().chain([cookies::receipt(page_request.broker(), user)]),
            )
        }
        Err(error) => page_request.page.note(error).and_then(|()| show_form(&page_request, &name, &email)),
    }
}

#[utoipa::path(tag = "pages")]
#[post("/register/resend")]
async fn send_link_again(mut page_request: PageRequest, form: Fields<Address>) -> Result<HttpResponse> {
    if let Err(error) =
        page_request.broker().authentication.resend_verification(&form.0.email, &page_request.origin).await
    {
        page_request.page.note(error)?;
    }
    with_cookies(
        page_request.page.render(&CheckMailPage { page: &page_request.page, email: &form.0.email })?,
        page_request.bookmark()?,
    )
}

async fn show_verification(page_request: &PageRequest, token: &Secret) -> Result<HttpResponse> {
    let (email, needs_password) = page_request
        .broker()
        .authentication
        .preview_verification(token, page_request.cookie(cookies::REGISTRATION).as_ref())
        .await?;
    page_request.page.render(&VerificationPage { page: &page_request.page, token, email, needs_password })
}

#[utoipa::path(tag = "pages")]
#[get("/verify-email")]
async fn verification_page(page_request: PageRequest, link: Query<Link>) -> Result<HttpResponse> {
    show_verification(&page_request.resumed().await?, &link.0.token).await
}

#[utoipa::path(tag = "pages")]
#[post("/verify-email")]
async fn submit_verification(mut page_request: PageRequest, form: Fields<Verifying>) -> Result<HttpResponse> {
    let Verifying { token, password } = form.0;
    let registrant = Registrant::Browser { receipt: page_request.cookie(cookies::REGISTRATION), password };
    match page_request.broker().authentication.verify_email(&token, registrant, &page_request.origin).await {
        Ok(_) => message(
            &page_request.page,
            "verified",
            "",
            Some(if page_request.login_flow.login_hint.is_some() { "/sign-in/password" } else { HUB }),
        ),
        Err(error) => {
            page_request.page.note(error)?;
            show_verification(&page_request, &token).await
        }
    }
}
