//! Signing in: the address first, then the company's provider, a password, a code or a passkey.

use actix_web::{HttpResponse, get, post};
use askama::Template;
use serde::Deserialize;
use utoipa_actix_web::service_config::ServiceConfig;

use super::{HUB, Page, PageRequest, error_page};
use crate::{
    app::{
        applications::login_flow::Step,
        authentication::{codes::CodeTarget, sign_in::Login},
        federation::discovery::Offer,
    },
    domain::{
        authentication::{code::CodePurpose, login_flow::LoginFlow},
        error::{Code, Error, Result},
        identifier::TypedIdentifiers,
        secret::Secret,
        text,
    },
    http::{
        cookies,
        exchange::Exchange,
        extract::{Fields, Query},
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

fn hinted(page_request: &PageRequest) -> &str {
    page_request.login_flow.login_hint.as_deref().unwrap_or_default()
}

/// `company` are the providers of the address that was typed.
pub(super) async fn show(page_request: &PageRequest, company: Option<Vec<Offer>>) -> Result<HttpResponse> {
    let (broker, page) = (page_request.broker(), &page_request.page);
    let mut offers = company.unwrap_or_default();
    if offers.is_empty() && page_request.login_flow.tenant.is_some() {
        offers = broker.federation.offers(page_request.login_flow.tenant.as_ref()).await?;
    }
    offers.extend(broker.federation.offers(None).await?);
    let application = broker.applications.client_of(&page_request.login_flow).await?.map(|client| client.settings.name);
    page.render(&SignInPage {
        page,
        application,
        identifier: hinted(page_request),
        offers,
        open_registration: broker.policy.accounts.open_registration,
    })
}

fn show_password(page_request: &PageRequest, identifier: &str) -> Result<HttpResponse> {
    let offers_code =
        page_request.broker().policy.accounts.code_sign_in && TypedIdentifiers::guessed(identifier).username.is_none();
    page_request.page.render(&PasswordPage { page: &page_request.page, identifier, offers_code })
}

#[utoipa::path(tag = "pages")]
#[get("/")]
async fn home(page_request: PageRequest) -> HttpResponse {
    page_request.redirect("/account")
}

#[utoipa::path(tag = "pages")]
#[get("/sign-in")]
async fn hub(page_request: PageRequest) -> Result<HttpResponse> {
    page_request.advance(None).await
}

#[utoipa::path(tag = "pages")]
#[post("/sign-in")]
async fn identify(page_request: PageRequest, form: Fields<Typed>) -> Result<HttpResponse> {
    let login_flow =
        LoginFlow { login_hint: Some(text::single_line(&form.0.identifier, 254)), ..page_request.login_flow.clone() };
    let mut page_request = page_request.on(login_flow).await?;
    let typed = TypedIdentifiers::guessed(hinted(&page_request));
    let company = match (typed.one(), &typed.email) {
        (Ok(_), Some(email)) if form.0.by_password.is_none() => {
            page_request.broker().federation.discover_connections(email, &page_request.origin).await
        }
        (parsed, _) => parsed.map(|_| Vec::new()),
    };
    match company {
        Ok(company) => match &company[..] {
            [] => Ok(page_request.redirect("/sign-in/password")),
            [only] => page_request.leave_for(&only.id).await,
            _ => show(&page_request, Some(company)).await,
        },
        Err(error) => {
            page_request.page.note(error)?;
            show(&page_request, None).await
        }
    }
}

#[utoipa::path(tag = "pages")]
#[post("/sign-in/provider")]
async fn choose_provider(page_request: PageRequest, form: Fields<ChosenProvider>) -> Result<HttpResponse> {
    page_request.leave_for(&form.0.connection).await
}

/// Leads a browser whose callback failed back to the login flow that it was on.
pub async fn resume_after(
    page_request: PageRequest,
    error: Error,
    provider: &str,
    flow: Option<Secret>,
) -> Result<HttpResponse> {
    let is_stale = STALE_FLOW.contains(&error.code);
    let Some(login_flow) = page_request.broker().federation.login_flow_of_state(flow).await.unwrap_or_default() else {
        return if is_stale {
            Ok(page_request.redirect(&format!(
                "/sign-in/resume?after={}&trace={}",
                error.code.name(),
                page_request.origin.trace_id
            )))
        } else {
            Err(error)
        };
    };
    if let Some(url) = login_flow.report() {
        return Ok(super::see_other(url));
    }
    let page_request = page_request.on(login_flow).await?;
    match error.code {
        // The provider knows the visitor by now, so a second round asks nothing.
        Code::StateExpired => page_request.leave_for(provider).await,
        Code::StateReplayed => Ok(page_request.redirect(HUB)),
        _ => Err(error),
    }
}

#[utoipa::path(tag = "pages")]
#[get("/sign-in/resume")]
async fn resume(page_request: PageRequest, query: Query<Resumption>) -> Result<HttpResponse> {
    let stale = STALE_FLOW.into_iter().find(|code| Some(code.name()) == query.0.after.as_deref());
    match stale.filter(|_| page_request.cookie(cookies::LOGIN_FLOW).is_none()) {
        Some(code) => {
            let trace_id = query.0.trace.map_or(page_request.origin.trace_id, |id| id.simple().to_string());
            Ok(error_page(
                &Error::new(code, "This sign-in took too long, or was already used. Start it again."),
                &Exchange { trace_id, page: Some(page_request.page), is_scim: false },
            ))
        }
        None => Ok(page_request.resumed().await?.redirect(HUB)),
    }
}

#[utoipa::path(tag = "pages")]
#[get("/sign-in/another")]
async fn start_over(page_request: PageRequest) -> Result<HttpResponse> {
    let login_flow = page_request.broker().applications.login_flow_as_another(&page_request.login_flow);
    Ok(page_request.on(login_flow).await?.redirect(HUB))
}

#[utoipa::path(tag = "pages")]
#[get("/sign-in/password")]
async fn password_page(page_request: PageRequest) -> Result<HttpResponse> {
    match page_request.step(None).await? {
        Step::SignIn(_) | Step::Provider(_) if !hinted(&page_request).is_empty() => {
            show_password(&page_request, hinted(&page_request))
        }
        step => page_request.take(step).await,
    }
}

#[utoipa::path(tag = "pages")]
#[post("/sign-in/password")]
async fn submit_password(mut page_request: PageRequest, form: Fields<Typed>) -> Result<HttpResponse> {
    let Typed { identifier, password, .. } = form.0;
    let login = Login {
        identifier: TypedIdentifiers::guessed(&identifier),
        password,
        verification_token: None,
        wishes: page_request.options(),
    };
    let outcome = page_request.broker().authentication.login(login, &page_request.origin).await;
    outcome
        .and_then(|step| page_request.follow(step))
        .or_else(|error| page_request.page.note(error).and_then(|()| show_password(&page_request, &identifier)))
}

fn code_target(identifier: &str) -> CodeTarget {
    CodeTarget { target: identifier.to_owned(), target_type: None, purpose: CodePurpose::Login }
}

#[utoipa::path(tag = "pages")]
#[post("/sign-in/send-code")]
async fn send_sign_in_code(mut page_request: PageRequest) -> Result<HttpResponse> {
    match page_request
        .broker()
        .authentication
        .send_code(&code_target(hinted(&page_request)), &page_request.origin)
        .await
    {
        Ok(()) => Ok(page_request.redirect("/sign-in/code")),
        Err(error) => page_request.page.note(error).and_then(|()| show_password(&page_request, hinted(&page_request))),
    }
}

#[utoipa::path(tag = "pages")]
#[get("/sign-in/code")]
async fn code_page(page_request: PageRequest) -> Result<HttpResponse> {
    match page_request.step(None).await? {
        Step::SignIn(_) | Step::Provider(_) if !hinted(&page_request).is_empty() => {
            page_request.page.render(&CodePage { page: &page_request.page, identifier: hinted(&page_request) })
        }
        step => page_request.take(step).await,
    }
}

#[utoipa::path(tag = "pages")]
#[post("/sign-in/code")]
async fn submit_code(mut page_request: PageRequest, form: Fields<Typed>) -> Result<HttpResponse> {
    let (identifier, broker) = (hinted(&page_request).to_owned(), page_request.broker());
    let outcome = async {
        let token = broker
            .authentication
            .verify_code(&code_target(&identifier), form.0.code.unwrap_or_else(|| "".into()), &page_request.origin)
            .await?;
        let login = Login {
            identifier: TypedIdentifiers::guessed(&identifier),
            password: None,
            verification_token: Some(token),
            wishes: page_request.options(),
        };
        broker.authentication.login(login, &page_request.origin).await
    };
    let outcome = outcome.await;
    let concluded = outcome.and_then(|step| page_request.follow(step));
    concluded.or_else(|error| {
        page_request
            .page
            .note(error)
            .and_then(|()| page_request.page.render(&CodePage { page: &page_request.page, identifier: &identifier }))
    })
}

#[utoipa::path(tag = "pages")]
#[post("/sign-in/passkey")]
async fn submit_passkey(mut page_request: PageRequest, form: Fields<SignedByPasskey>) -> Result<HttpResponse> {
    let credential = serde_json::from_str(&form.0.credential).unwrap_or_default();
    let outcome = page_request
        .broker()
        .authentication
        .finish_passkey_sign_in(credential, &page_request.options(), &page_request.origin)
        .await;
    match outcome.and_then(|step| page_request.follow(step)) {
        Ok(response) => Ok(response),
        Err(error) => {
            page_request.page.note(error)?;
            show(&page_request, None).await
        }
    }
}
