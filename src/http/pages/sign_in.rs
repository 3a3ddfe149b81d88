//! Signing in: the address first, then the company's provider, a password, a code or a passkey.

use actix_web::{HttpResponse, get, post};
use askama::Template;
use serde::Deserialize;
use utoipa_actix_web::service_config::ServiceConfig;

use super::{HUB, Page, Visit};
use crate::{
    app::{CodeTarget, Login, Step, sso::Offer},
    domain::{
        code::CodePurpose,
        error::{Code, Error, Result},
        identifier::TypedIdentifiers,
        journey::Journey,
        secret::Secret,
        text,
    },
    http::{
        cookies,
        extract::{Fields, Query},
        middleware::Exchange,
        pages::error_page,
    },
};

/// What a callback fails with after the back button, or a long stay at the provider.
const STALE_FLOW: [Code; 2] = [Code::StateExpired, Code::StateReplayed];

pub fn routes(config: &mut ServiceConfig<'_>) {
    config
        .service(home)
        .service(hub)
        .service(identify)
        .service(choose_provider)
        .service(resume)
        .service(start_over)
        .service(submit_passkey);
    config
        .service(password_page)
        .service(submit_password)
        .service(send_sign_in_code)
        .service(code_page)
        .service(submit_code);
}

#[derive(Template)]
#[template(path = "pages/sign_in.html")]
struct SignInPage<'a> {
    page: &'a Page,
    application: Option<String>,
    identifier: &'a str,
    offers: Vec<Offer>,
    open_registration: bool,
}

#[derive(Template)]
#[template(path = "pages/password.html")]
struct PasswordPage<'a> {
    page: &'a Page,
    identifier: &'a str,
    offers_code: bool,
}

#[derive(Template)]
#[template(path = "pages/code.html")]
struct CodePage<'a> {
    page: &'a Page,
    identifier: &'a str,
}

#[derive(Deserialize)]
struct Typed {
    #[serde(default)]
    identifier: String,
    password: Option<Secret>,
    code: Option<Secret>,
    /// Skips the company's provider, for those who have a password beside it.
    by_password: Option<String>,
}

#[derive(Deserialize)]
struct ChosenProvider {
    connection: String,
}

#[derive(Deserialize)]
struct SignedByPasskey {
    credential: String,
}

#[derive(Deserialize)]
struct Resumption {
    after: Option<String>,
    trace: Option<uuid::Uuid>,
}

fn hinted(visit: &Visit) -> &str {
    visit.journey.login_hint.as_deref().unwrap_or_default()
}

/// `company` are the providers of the address that was typed.
pub(super) async fn show(visit: &Visit, company: Option<Vec<Offer>>) -> Result<HttpResponse> {
    let (broker, page) = (visit.broker(), &visit.page);
    let mut offers = company.unwrap_or_default();
    if offers.is_empty() && visit.journey.tenant.is_some() {
        offers = broker.offers(visit.journey.tenant.as_ref()).await?;
    }
    offers.extend(broker.offers(None).await?);
    let application = broker.client_of(&visit.journey).await?.map(|client| client.settings.name);
    page.render(&SignInPage {
        page,
        application,
        identifier: hinted(visit),
        offers,
        open_registration: broker.policy.accounts.open_registration,
    })
}

fn show_password(visit: &Visit, identifier: &str) -> Result<HttpResponse> {
    let offers_code =
        visit.broker().policy.accounts.code_sign_in && TypedIdentifiers::guessed(identifier).username.is_none();
    visit.page.render(&PasswordPage { page: &visit.page, identifier, offers_code })
}

#[utoipa::path(tag = "pages")]
#[get("/")]
async fn home(visit: Visit) -> HttpResponse {
    visit.redirect("/account")
}

#[utoipa::path(tag = "pages")]
#[get("/sign-in")]
async fn hub(visit: Visit) -> Result<HttpResponse> {
    visit.advance(None).await
}

#[utoipa::path(tag = "pages")]
#[post("/sign-in")]
async fn identify(visit: Visit, form: Fields<Typed>) -> Result<HttpResponse> {
    let journey = Journey { login_hint: Some(text::single_line(&form.0.identifier, 254)), ..visit.journey.clone() };
    let mut visit = visit.on(journey).await?;
    let typed = TypedIdentifiers::guessed(hinted(&visit));
    let company = match (typed.one(), &typed.email) {
        (Ok(_), Some(email)) if form.0.by_password.is_none() => {
            visit.broker().discover_connections(email, &visit.origin).await
        }
        (parsed, _) => parsed.map(|_| Vec::new()),
    };
    match company {
        Ok(company) => match &company[..] {
            [] => Ok(visit.redirect("/sign-in/password")),
            [only] => visit.leave_for(&only.id).await,
            _ => show(&visit, Some(company)).await,
        },
        Err(error) => {
            visit.page.note(error)?;
            show(&visit, None).await
        }
    }
}

#[utoipa::path(tag = "pages")]
#[post("/sign-in/provider")]
async fn choose_provider(visit: Visit, form: Fields<ChosenProvider>) -> Result<HttpResponse> {
    visit.leave_for(&form.0.connection).await
}

/// Leads a browser whose callback failed back to the journey that it was on.
pub async fn resume_after(visit: Visit, error: Error, provider: &str, flow: Option<Secret>) -> Result<HttpResponse> {
    let is_stale = STALE_FLOW.contains(&error.code);
    let Some(journey) = visit.broker().journey_of_flow(flow).await.unwrap_or_default() else {
        return if is_stale {
            Ok(visit.redirect(&format!("/sign-in/resume?after={}&trace={}", error.code.name(), visit.origin.trace_id)))
        } else {
            Err(error)
        };
    };
    if let Some(url) = journey.report() {
        return Ok(super::see_other(url));
    }
    let visit = visit.on(journey).await?;
    match error.code {
        // The provider knows the visitor by now, so a second round asks nothing.
        Code::StateExpired => visit.leave_for(provider).await,
        Code::StateReplayed => Ok(visit.redirect(HUB)),
        _ => Err(error),
    }
}

#[utoipa::path(tag = "pages")]
#[get("/sign-in/resume")]
async fn resume(visit: Visit, query: Query<Resumption>) -> Result<HttpResponse> {
    let stale = STALE_FLOW.into_iter().find(|code| Some(code.name()) == query.0.after.as_deref());
    match stale.filter(|_| visit.cookie(cookies::JOURNEY).is_none()) {
        Some(code) => {
            let trace_id = query.0.trace.map_or(visit.origin.trace_id, |id| id.simple().to_string());
            Ok(error_page(
                &Error::new(code, "This sign-in took too long, or was already used. Start it again."),
                &Exchange { trace_id, page: Some(visit.page), is_scim: false },
            ))
        }
        None => Ok(visit.resumed().await?.redirect(HUB)),
    }
}

#[utoipa::path(tag = "pages")]
#[get("/sign-in/another")]
async fn start_over(visit: Visit) -> Result<HttpResponse> {
    let journey = visit.broker().journey_as_another(&visit.journey);
    Ok(visit.on(journey).await?.redirect(HUB))
}

#[utoipa::path(tag = "pages")]
#[get("/sign-in/password")]
async fn password_page(visit: Visit) -> Result<HttpResponse> {
    match visit.step(None).await? {
        Step::SignIn(_) | Step::Provider(_) if !hinted(&visit).is_empty() => show_password(&visit, hinted(&visit)),
        step => visit.take(step).await,
    }
}

#[utoipa::path(tag = "pages")]
#[post("/sign-in/password")]
async fn submit_password(mut visit: Visit, form: Fields<Typed>) -> Result<HttpResponse> {
    let Typed { identifier, password, .. } = form.0;
    let login = Login {
        identifier: TypedIdentifiers::guessed(&identifier),
        password,
        verification_token: None,
        wishes: visit.wishes(),
    };
    let outcome = visit.broker().login(login, &visit.origin).await;
    visit
        .conclude(outcome)
        .await
        .or_else(|error| visit.page.note(error).and_then(|()| show_password(&visit, &identifier)))
}

fn code_target(identifier: &str) -> CodeTarget {
    CodeTarget { target: identifier.to_owned(), target_type: None, purpose: CodePurpose::Login }
}

#[utoipa::path(tag = "pages")]
#[post("/sign-in/send-code")]
async fn send_sign_in_code(mut visit: Visit) -> Result<HttpResponse> {
    match visit.broker().send_code(&code_target(hinted(&visit)), &visit.origin).await {
        Ok(()) => Ok(visit.redirect("/sign-in/code")),
        Err(error) => visit.page.note(error).and_then(|()| show_password(&visit, hinted(&visit))),
    }
}

#[utoipa::path(tag = "pages")]
#[get("/sign-in/code")]
async fn code_page(visit: Visit) -> Result<HttpResponse> {
    match visit.step(None).await? {
        Step::SignIn(_) | Step::Provider(_) if !hinted(&visit).is_empty() => {
            visit.page.render(&CodePage { page: &visit.page, identifier: hinted(&visit) })
        }
        step => visit.take(step).await,
    }
}

#[utoipa::path(tag = "pages")]
#[post("/sign-in/code")]
async fn submit_code(mut visit: Visit, form: Fields<Typed>) -> Result<HttpResponse> {
    let (identifier, broker) = (hinted(&visit).to_owned(), visit.broker());
    let outcome = async {
        let token = broker
            .verify_code(&code_target(&identifier), form.0.code.unwrap_or_else(|| "".into()), &visit.origin)
            .await?;
        let login = Login {
            identifier: TypedIdentifiers::guessed(&identifier),
            password: None,
            verification_token: Some(token),
            wishes: visit.wishes(),
        };
        broker.login(login, &visit.origin).await
    };
    let outcome = outcome.await;
    let concluded = visit.conclude(outcome).await;
    concluded.or_else(|error| {
        visit
            .page
            .note(error)
            .and_then(|()| visit.page.render(&CodePage { page: &visit.page, identifier: &identifier }))
    })
}

#[utoipa::path(tag = "pages")]
#[post("/sign-in/passkey")]
async fn submit_passkey(mut visit: Visit, form: Fields<SignedByPasskey>) -> Result<HttpResponse> {
    let credential = serde_json::from_str(&form.0.credential).unwrap_or_default();
    let outcome = visit.broker().finish_passkey_sign_in(credential, &visit.wishes(), &visit.origin).await;
    match visit.conclude(outcome).await {
        Ok(response) => Ok(response),
        Err(error) => {
            visit.page.note(error)?;
            show(&visit, None).await
        }
    }
}
