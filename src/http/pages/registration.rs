//! Registering, and the page behind a verification link. Fetching that changes nothing, so a mail scanner does no harm.

use actix_web::{HttpResponse, get, post};
use askama::Template;
use serde::Deserialize;
use utoipa_actix_web::service_config::ServiceConfig;

use super::{HUB, Link, Page, Visit, message, visit::with_cookies};
use crate::{
    app::{OfferedKey, Registered, Registrant, Registration},
    domain::{error::Result, identifier::TypedIdentifiers, journey::Journey, secret::Secret, user::ProfileChange},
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

fn show_form(visit: &Visit, name: &str, email: &str) -> Result<HttpResponse> {
    visit.page.render(&RegistrationPage {
        page: &visit.page,
        name,
        email,
        min_length: visit.broker().policy.passwords.min_length,
    })
}

#[utoipa::path(tag = "pages")]
#[get("/register")]
async fn registration_page(visit: Visit) -> Result<HttpResponse> {
    show_form(&visit, "", visit.journey.login_hint.as_deref().filter(|hint| hint.contains('@')).unwrap_or_default())
}

#[utoipa::path(tag = "pages")]
#[post("/register")]
async fn submit_registration(mut visit: Visit, form: Fields<Applying>) -> Result<HttpResponse> {
    let Applying { name, email, password } = form.0;
    let registration = Registration {
        identifiers: TypedIdentifiers { email: Some(email.clone()), ..TypedIdentifiers::default() },
        password,
        verification_token: None,
        key: OfferedKey::default(),
        profile: ProfileChange { name: Some(name.clone()), ..ProfileChange::default() },
    };
    match visit.broker().register(registration, &visit.origin).await {
        Ok(Registered { user_id: user, .. }) => {
            let journey = Journey { login_hint: Some(email.clone()), ..visit.journey.clone() };
            let visit = visit.on(journey).await?;
            let response = visit.page.render(&CheckMailPage { page: &visit.page, email: &email })?;
            with_cookies(response, visit.bookmark()?.into_iter().chain([cookies::receipt(visit.broker(), user)]))
        }
        Err(error) => visit.page.note(error).and_then(|()| show_form(&visit, &name, &email)),
    }
}

#[utoipa::path(tag = "pages")]
#[post("/register/resend")]
async fn send_link_again(mut visit: Visit, form: Fields<Address>) -> Result<HttpResponse> {
    if let Err(error) = visit.broker().resend_verification(&form.0.email, &visit.origin).await {
        visit.page.note(error)?;
    }
    with_cookies(visit.page.render(&CheckMailPage { page: &visit.page, email: &form.0.email })?, visit.bookmark()?)
}

async fn show_verification(visit: &Visit, token: &Secret) -> Result<HttpResponse> {
    let (email, needs_password) =
        visit.broker().preview_verification(token, visit.cookie(cookies::REGISTRATION).as_ref()).await?;
    visit.page.render(&VerificationPage { page: &visit.page, token, email, needs_password })
}

#[utoipa::path(tag = "pages")]
#[get("/verify-email")]
async fn verification_page(visit: Visit, link: Query<Link>) -> Result<HttpResponse> {
    show_verification(&visit.resumed().await?, &link.0.token).await
}

#[utoipa::path(tag = "pages")]
#[post("/verify-email")]
async fn submit_verification(mut visit: Visit, form: Fields<Verifying>) -> Result<HttpResponse> {
    let Verifying { token, password } = form.0;
    let registrant = Registrant::Browser { receipt: visit.cookie(cookies::REGISTRATION), password };
    match visit.broker().verify_email(&token, registrant, &visit.origin).await {
        Ok(_) => message(
            &visit.page,
            "verified",
            "",
            Some(if visit.journey.login_hint.is_some() { "/sign-in/password" } else { HUB }),
        ),
        Err(error) => {
            visit.page.note(error)?;
            show_verification(&visit, &token).await
        }
    }
}
