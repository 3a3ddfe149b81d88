//! Answering and enrolling second factors.

use crate::app::TokenPair;
use actix_web::{HttpResponse, get, post};
use askama::Template;
use serde::Deserialize;
use utoipa_actix_web::service_config::ServiceConfig;

use super::{HUB, Page, Visit, account, visit::with_cookies};
use crate::{
    app::{Challenge, Claimant, Enrolment, FactorChoice, Step},
    domain::{
        error::{Code, Error, Result},
        factor::{Factor, FactorKind},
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

async fn claimant(visit: &Visit) -> Result<Claimant> {
    if let Some(context) = visit.cookie(cookies::UNFINISHED) {
        return Ok(Claimant::Unfinished { context, origin: visit.origin.clone() });
    }
    let session = visit.session.as_ref().ok_or_else(|| Error::new(Code::InvalidToken, "Sign in first."))?;
    Ok(Claimant::SignedIn(Box::new(
        visit.broker().browser_caller(session, visit.journey.tenant.as_ref(), &visit.origin).await?,
    )))
}

/// A sign-in that has lapsed, or that another tab has finished, goes on from the hub.
async fn or_onward(visit: Visit, outcome: Result<HttpResponse>) -> Result<HttpResponse> {
    match outcome {
        Err(error) if [Code::InvalidToken, Code::NotFound].contains(&error.code) => {
            with_cookies(visit.redirect(HUB), [cookies::remove(&visit.broker().issuer, cookies::UNFINISHED)])
        }
        Err(error) if error.code == Code::StepUpRequired => account::confirm_identity(visit).await,
        outcome => outcome,
    }
}

async fn show(visit: &Visit, factor: &Asked) -> Result<HttpResponse> {
    let (broker, page) = (visit.broker(), &visit.page);
    let options = match factor.kind {
        FactorKind::Webauthn => broker
            .start_challenge(claimant(visit).await?, factor.id)
            .await?
            .public_key
            .map(|options| options.to_string()),
        _ => None,
    };
    let others = match broker.factor_choice(&visit.journey, claimant(visit).await?).await? {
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
        offers_remembering: visit.cookie(cookies::UNFINISHED).is_some(),
    })
}

#[utoipa::path(tag = "pages")]
#[get("/mfa")]
async fn factor_page(visit: Visit, query: Query<Chosen>) -> Result<HttpResponse> {
    // Coming back to this page after passing it leads on.
    if visit.cookie(cookies::UNFINISHED).is_none() {
        match visit.step(None).await? {
            Step::SecondFactor => {}
            step => return visit.take(step).await,
        }
    }
    let outcome = async {
        match visit.broker().factor_choice(&visit.journey, claimant(&visit).await?).await? {
            Some(FactorChoice::Enrol(kinds)) => visit.page.render(&EnrolPage { page: &visit.page, kinds }),
            Some(FactorChoice::Answer(factors)) => {
                let rank = |factor: &&Factor| {
                    (
                        Some(factor.id) != query.0.factor,
                        factor.kind == FactorKind::RecoveryCodes,
                        std::cmp::Reverse(factor.last_used_at),
                    )
                };
                let best = factors.iter().min_by_key(rank).ok_or_else(|| Error::internal("a choice of no factors"))?;
                show(&visit, &Asked::new(best.id, best.kind)).await
            }
            None => Err(Error::new(Code::InvalidToken, "Sign in again.")),
        }
    };
    let outcome = outcome.await;
    or_onward(visit, outcome).await
}

#[utoipa::path(tag = "pages")]
#[post("/mfa/send")]
async fn send_factor_code(mut visit: Visit, form: Fields<Asked>) -> Result<HttpResponse> {
    let outcome = async {
        if let Err(error) = visit.broker().start_challenge(claimant(&visit).await?, form.0.id).await {
            visit.page.note(error)?;
        }
        show(&visit, &Asked { sent: true, ..form.0 }).await
    };
    let outcome = outcome.await;
    or_onward(visit, outcome).await
}

/// The factor is in place by now, so a failure here must not lose its session.
async fn hand_out_recovery_codes(visit: &Visit, tokens: &TokenPair, next: &str) -> Result<HttpResponse> {
    let issued = visit.broker().first_recovery_codes(tokens, &visit.origin).await;
    match issued.inspect_err(|error| tracing::warn!(%error, "a first factor got no recovery codes")) {
        Ok(Some(codes)) => visit.page.render(&RecoveryCodesPage { page: &visit.page, codes, next }),
        _ => Ok(visit.redirect(next)),
    }
}

#[utoipa::path(tag = "pages")]
#[post("/mfa")]
async fn submit_factor(mut visit: Visit, asked: Fields<Asked>, answered: Fields<Answered>) -> Result<HttpResponse> {
    let Answered { code, credential, remember } = answered.0;
    let credential = credential.map(|json| serde_json::from_str(&json).unwrap_or_default());
    let challenge = Challenge { factor_id: asked.0.id, code, credential, remember: Some(remember.is_some()) };
    let outcome = async {
        let is_first = visit.broker().has_no_factor(claimant(&visit).await?).await?;
        let claimant = claimant(&visit).await?;
        let is_step_up = matches!(claimant, Claimant::SignedIn(_));
        match visit.broker().answer_challenge(claimant, challenge).await {
            Ok((tokens, browser)) => {
                let next = if is_step_up { HUB } else { visit.after_sign_in(&tokens) };
                let response = match is_first {
                    true => hand_out_recovery_codes(&visit, &tokens, next).await?,
                    false => visit.redirect(next),
                };
                let response = visit.keep_session(response, &tokens)?;
                with_cookies(response, browser.map(|secret| cookies::browser(visit.broker(), &secret)))
            }
            Err(error) => {
                visit.page.note(error)?;
                show(&visit, &asked.0).await
            }
        }
    };
    let outcome = outcome.await;
    or_onward(visit, outcome).await
}

#[utoipa::path(tag = "pages")]
#[post("/mfa/enroll")]
async fn submit_enrolment(visit: Visit, form: Fields<ChosenKind>) -> Result<HttpResponse> {
    let (kind, page) = (form.0.kind, &visit.page);
    let outcome = async {
        let enrolled =
            visit.broker().enrol(claimant(&visit).await?, Enrolment { kind, name: None, target: None }).await?;
        if let Some(codes) = enrolled.codes {
            return page.render(&RecoveryCodesPage { page, codes, next: HUB });
        }
        let (secret, qr_code) = enrolled.totp.map(|totp| (totp.secret, totp.qr_code)).unzip();
        show(&visit, &Asked { id: enrolled.factor_id, kind, secret, qr_code, sent: true }).await
    };
    let outcome = outcome.await;
    or_onward(visit, outcome).await
}
