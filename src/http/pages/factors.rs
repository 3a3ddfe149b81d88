//! Answering and enrolling second factors.

use actix_web::{HttpResponse, get, post};
use askama::Template;
use serde::Deserialize;
use utoipa_actix_web::service_config::ServiceConfig;

use super::{HUB, Page, PageRequest, account, request::with_cookies};
use crate::{
    app::{
        applications::login_flow::{FactorChoice, Step},
        authentication::{challenges::Challenge, enrolment::Enrolment, mfa_caller::MfaCaller},
        sessions::issuing::TokenPair,
    },
    domain::{
        accounts::factor::{Factor, FactorKind},
        error::{Code, Error, Result},
        ids::FactorId,
        secret::Secret,
    },
    http::{
        cookies,
        extract::{Fields, Query},
    },
};

pub fn routes(config: &mut ServiceConfig<'_>) {
    config.service(factor_page).service(send_factor_code).service(submit_factor).service(submit_enrolment);
}

#[derive(Template)]
#[template(path = "pages/factor.html")]
struct FactorPage<'a> {
    page: &'a Page,
    factor: &'a Asked,
    /// WebAuthn's, as JSON.
    options: Option<String>,
    others: Vec<Factor>,
    offers_remembering: bool,
}

#[derive(Template)]
#[template(path = "pages/enrol.html")]
struct EnrolPage<'a> {
    page: &'a Page,
    kinds: Vec<FactorKind>,
}

#[derive(Template)]
#[template(path = "pages/recovery_codes.html")]
struct RecoveryCodesPage<'a> {
    page: &'a Page,
    codes: Vec<Secret>,
    next: &'a str,
}

/// The factor that a page asks for. Its form sends this back, so that a wrong answer gets the same page again.
#[derive(Deserialize)]
struct Asked {
    id: FactorId,
    kind: FactorKind,
    /// Of an authenticator app that is being set up.
    secret: Option<Secret>,
    qr_code: Option<Secret>,
    #[serde(default)]
    sent: bool,
}

#[derive(Deserialize)]
struct Answered {
    code: Option<Secret>,
    credential: Option<String>,
    remember: Option<String>,
}

#[derive(Deserialize)]
struct Chosen {
    factor: Option<FactorId>,
}

#[derive(Deserialize)]
struct ChosenKind {
    kind: FactorKind,
}

impl Asked {
    fn new(id: FactorId, kind: FactorKind) -> Self {
        Self { id, kind, secret: None, qr_code: None, sent: false }
    }
}

async fn mfa_caller(page_request: &PageRequest) -> Result<MfaCaller> {
    if let Some(context) = page_request.cookie(cookies::UNFINISHED) {
        return Ok(MfaCaller::Unfinished { context, origin: page_request.origin.clone() });
    }
    let session = page_request.session.as_ref().ok_or_else(|| Error::new(Code::InvalidToken, "Sign in first."))?;
    Ok(MfaCaller::SignedIn(Box::new(
        page_request
            .broker()
            .sessions
            .browser_caller(session, page_request.login_flow.tenant.as_ref(), &page_request.origin)
            .await?,
    )))
}

/// A sign-in that has lapsed, or that another tab has finished, goes on from the hub.
async fn or_onward(page_request: PageRequest, outcome: Result<HttpResponse>) -> Result<HttpResponse> {
    match outcome {
        Err(error) if [Code::InvalidToken, Code::NotFound].contains(&error.code) => with_cookies(
            page_request.redirect(HUB),
            [cookies::remove(&page_request.broker().issuer, cookies::UNFINISHED)],
        ),
        Err(error) if error.code == Code::StepUpRequired => account::confirm_identity(page_request).await,
        outcome => outcome,
    }
}

async fn show(page_request: &PageRequest, factor: &Asked) -> Result<HttpResponse> {
    let (broker, page) = (page_request.broker(), &page_request.page);
    let options = match factor.kind {
        FactorKind::Webauthn => broker
            .authentication
            .start_challenge(mfa_caller(page_request).await?, factor.id)
            .await?
            .public_key
            .map(|options| options.to_string()),
        _ => None,
    };
    let others =
        match broker.applications.factor_choice(&page_request.login_flow, mfa_caller(page_request).await?).await? {
            Some(FactorChoice::Answer(all)) if all.iter().any(|listed| listed.id == factor.id) => {
                all.into_iter().filter(|other| other.id != factor.id).collect()
            }
            _ => Vec::new(),
        };
    page.render(&FactorPage {
        page,
        factor,
        options,
        others,
        offers_remembering: page_request.cookie(cookies::UNFINISHED).is_some(),
    })
}

#[utoipa::path(tag = "pages")]
#[get("/mfa")]
async fn factor_page(page_request: PageRequest, query: Query<Chosen>) -> Result<HttpResponse> {
    // Coming back to this page after passing it leads on.
    if page_request.cookie(cookies::UNFINISHED).is_none() {
        match page_request.step(None).await? {
            Step::SecondFactor => {}
            step => return page_request.take(step).await,
        }
    }
    let outcome = async {
        match page_request
            .broker()
            .applications
            .factor_choice(&page_request.login_flow, mfa_caller(&page_request).await?)
            .await?
        {
            Some(FactorChoice::Enrol(kinds)) => {
                page_request.page.render(&EnrolPage { page: &page_request.page, kinds })
            }
            Some(FactorChoice::Answer(factors)) => {
                let rank = |factor: &&Factor| {
                    (
                        Some(factor.id) != query.0.factor,
                        factor.kind == FactorKind::RecoveryCodes,
                        std::cmp::Reverse(factor.last_used_at),
                    )
                };
                let best = factors.iter().min_by_key(rank).ok_or_else(|| Error::internal("a choice of no factors"))?;
                show(&page_request, &Asked::new(best.id, best.kind)).await
            }
            None => Err(Error::new(Code::InvalidToken, "Sign in again.")),
        }
    };
    let outcome = outcome.await;
    or_onward(page_request, outcome).await
}

#[utoipa::path(tag = "pages")]
#[post("/mfa/send")]
async fn send_factor_code(mut page_request: PageRequest, form: Fields<Asked>) -> Result<HttpResponse> {
    let outcome = async {
        if let Err(error) =
            page_request.broker().authentication.start_challenge(mfa_caller(&page_request).await?, form.0.id).await
        {
            page_request.page.note(error)?;
        }
        show(&page_request, &Asked { sent: true, ..form.0 }).await
    };
    let outcome = outcome.await;
    or_onward(page_request, outcome).await
}

/// The factor is in place by now, so a failure here must not lose its session.
async fn hand_out_recovery_codes(page_request: &PageRequest, tokens: &TokenPair, next: &str) -> Result<HttpResponse> {
    let issued = page_request.broker().authentication.first_recovery_codes(tokens, &page_request.origin).await;
    match issued.inspect_err(|error| tracing::warn!(%error, "a first factor got no recovery codes")) {
        Ok(Some(codes)) => page_request.page.render(&RecoveryCodesPage { page: &page_request.page, codes, next }),
        _ => Ok(page_request.redirect(next)),
    }
}

#[utoipa::path(tag = "pages")]
#[post("/mfa")]
async fn submit_factor(
    mut page_request: PageRequest,
    asked: Fields<Asked>,
    answered: Fields<Answered>,
) -> Result<HttpResponse> {
    let Answered { code, credential, remember } = answered.0;
    let credential = credential.map(|json| serde_json::from_str(&json).unwrap_or_default());
    let challenge = Challenge { factor_id: asked.0.id, code, credential, remember: Some(remember.is_some()) };
    let outcome = async {
        let is_first = page_request.broker().authentication.has_no_factor(mfa_caller(&page_request).await?).await?;
        let mfa_caller = mfa_caller(&page_request).await?;
        let is_step_up = matches!(mfa_caller, MfaCaller::SignedIn(_));
        match page_request.broker().authentication.answer_challenge(mfa_caller, challenge).await {
            Ok((tokens, browser)) => {
                let next = if is_step_up { HUB } else { page_request.after_sign_in(tokens.has_several_tenants()) };
                let response = match is_first {
                    true => hand_out_recovery_codes(&page_request, &tokens, next).await?,
                    false => page_request.redirect(next),
                };
                let response = page_request.keep_session(response, &tokens.refresh_token)?;
                with_cookies(response, browser.map(|secret| cookies::browser(page_request.broker(), &secret)))
            }
            Err(error) => {
                page_request.page.note(error)?;
                show(&page_request, &asked.0).await
            }
        }
    };
    let outcome = outcome.await;
    or_onward(page_request, outcome).await
}

#[utoipa::path(tag = "pages")]
#[post("/mfa/enroll")]
async fn submit_enrolment(page_request: PageRequest, form: Fields<ChosenKind>) -> Result<HttpResponse> {
    let (kind, page) = (form.0.kind, &page_request.page);
    let outcome = async {
        let enrolled = page_request
            .broker()
            .authentication
            .enrol(mfa_caller(&page_request).await?, Enrolment { kind, name: None, target: None })
            .await?;
        if let Some(codes) = enrolled.codes {
            return page.render(&RecoveryCodesPage { page, codes, next: HUB });
        }
        let (secret, qr_code) = enrolled.totp.map(|totp| (totp.secret, totp.qr_code)).unzip();
        show(&page_request, &Asked { id: enrolled.factor_id, kind, secret, qr_code, sent: true }).await
    };
    let outcome = outcome.await;
    or_onward(page_request, outcome).await
}
