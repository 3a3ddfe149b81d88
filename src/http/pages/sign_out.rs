use actix_web::{HttpResponse, cookie::Cookie, get, post};
use askama::Template;
use serde::Deserialize;
use url::Url;
use utoipa_actix_web::service_config::ServiceConfig;

use super::{
    HUB, Page, PageRequest, message,
    request::{see_other, with_cookies},
};
use crate::{
    app::{Broker, applications::logout::SignOut},
    domain::{
        error::{Code, Result},
        secret::Secret,
    },
    http::{
        cookies,
        extract::{Fields, Query},
    },
};

const PURPOSE: &str = "sign-out";
pub const SIGNED_OUT: &str = "/signed-out";

pub fn routes(config: &mut ServiceConfig<'_>) {
    config.service(sign_out_page).service(submit_sign_out).service(signed_out_page);
}

#[derive(Template)]
#[template(path = "pages/sign_out.html")]
struct SignOutPage<'a> {
    page: &'a Page,
    request: &'a str,
}

#[derive(Deserialize)]
struct Wrapped {
    request: Option<Secret>,
}

impl Wrapped {
    fn read(&self, page_request: &PageRequest) -> SignOut {
        self.request
            .as_ref()
            .and_then(|request| page_request.broker().keys.unwrap(PURPOSE, request))
            .unwrap_or_default()
    }
}

/// Through a redirect, since another site's POST carries no cookies.
pub fn to_sign_out(broker: &Broker, request: &SignOut) -> Result<HttpResponse> {
    Ok(see_other(&format!(
        "{}/sign-out?request={}",
        broker.issuer.prefix(),
        broker.keys.wrap(PURPOSE, request)?.expose()
    )))
}

pub fn remember_way_on(broker: &Broker, then: Option<Url>) -> Result<Cookie<'static>> {
    Ok(cookies::set(
        &broker.issuer,
        cookies::WAY_ON,
        &broker.keys.wrap(cookies::WAY_ON, &then)?,
        broker.policy.sso.flow_lifetime,
    ))
}

fn go_on(page_request: &PageRequest, then: Option<Url>) -> Result<HttpResponse> {
    then.map_or_else(|| message(&page_request.page, "signed_out", "", Some(HUB)), |url| Ok(see_other(url.as_str())))
}

async fn sign_out(page_request: &PageRequest, request: SignOut) -> Result<HttpResponse> {
    // The application's session can have outlived this browser's cookie.
    for session in [page_request.session.as_ref().map(|session| session.id), request.session].into_iter().flatten() {
        match page_request.broker().sessions.logout(session, &page_request.origin).await {
            Err(error) if error.code != Code::InvalidToken => return Err(error),
            _ => {}
        }
    }
    let provider_logout_url = match &page_request.session {
        Some(session) => {
            page_request.broker().federation.provider_logout_url(session.id, request.then.as_ref()).await?
        }
        None => None,
    };
    let response = go_on(page_request, provider_logout_url.or(request.then))?;
    with_cookies(
        response,
        [cookies::SESSION, cookies::UNFINISHED, cookies::LOGIN_FLOW]
            .map(|name| cookies::remove(&page_request.broker().issuer, name)),
    )
}

#[utoipa::path(tag = "pages")]
#[get("/sign-out")]
async fn sign_out_page(page_request: PageRequest, query: Query<Wrapped>) -> Result<HttpResponse> {
    let request = query.0.read(&page_request);
    if page_request.session.as_ref().is_none_or(|session| Some(session.id) == request.session) {
        return sign_out(&page_request, request).await;
    }
    page_request
        .page
        .render(&SignOutPage { page: &page_request.page, request: query.0.request.as_ref().map_or("", Secret::expose) })
}

#[utoipa::path(tag = "pages")]
#[post("/sign-out")]
async fn submit_sign_out(page_request: PageRequest, form: Fields<Wrapped>) -> Result<HttpResponse> {
    sign_out(&page_request, form.0.read(&page_request)).await
}

#[utoipa::path(tag = "pages")]
#[get("/signed-out")]
async fn signed_out_page(page_request: PageRequest) -> Result<HttpResponse> {
    let then = page_request
        .cookie(cookies::WAY_ON)
        .and_then(|cookie| page_request.broker().keys.unwrap::<Option<Url>>(cookies::WAY_ON, &cookie))
        .flatten();
    if then.is_none() && page_request.session.is_some() {
        return Ok(page_request.redirect("/sign-out"));
    }
    with_cookies(go_on(&page_request, then)?, [cookies::remove(&page_request.broker().issuer, cookies::WAY_ON)])
}
