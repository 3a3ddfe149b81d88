//! The visitor's own choices: a tenant, consent, and a device's code.

use actix_web::{HttpResponse, get, post};
use askama::Template;
use serde::Deserialize;
use utoipa_actix_web::service_config::ServiceConfig;

use super::{HUB, Page, PageRequest};
use crate::{
    app::applications::login_flow::Decision,
    domain::{
        applications::client::Client,
        authentication::login_flow::{Destination, LoginFlow},
        error::{Code, Error, Result},
        ids::{TenantId, UserId},
        sessions::caller::Caller,
    },
    http::extract::{Fields, Query},
};

pub fn routes(config: &mut ServiceConfig<'_>) {
    config
        .service(submit_consent)
        .service(tenant_page)
        .service(submit_tenant)
        .service(device_page)
        .service(submit_device);
}

#[derive(Template)]
#[template(path = "pages/consent.html")]
struct ConsentPage<'a> {
    page: &'a Page,
    application: &'a str,
    caller: &'a Caller,
    scopes: Vec<&'a str>,
    user_code: Option<&'a str>,
}

#[derive(Template)]
#[template(path = "pages/choose_tenant.html")]
struct TenantPage<'a> {
    page: &'a Page,
    tenants: Vec<(TenantId, String)>,
}

#[derive(Template)]
#[template(path = "pages/device.html")]
struct DevicePage<'a> {
    page: &'a Page,
    user_code: &'a str,
}

#[derive(Deserialize)]
struct Decided {
    decision: String,
    /// Who was asked.
    user: UserId,
}

#[derive(Deserialize)]
struct ChosenTenant {
    tenant: String,
}

#[derive(Deserialize)]
struct UserCode {
    user_code: String,
}

pub(super) fn show(page_request: &PageRequest, client: &Client, caller: &Caller) -> Result<HttpResponse> {
    let scopes = page_request.login_flow.application().into_iter().flat_map(|(_, scope)| scope.names()).collect();
    let user_code = if let Destination::Device { user_code, .. } = &page_request.login_flow.destination {
        Some(&**user_code)
    } else {
        None
    };
    page_request.page.render(&ConsentPage {
        page: &page_request.page,
        application: &client.settings.name,
        caller,
        scopes,
        user_code,
    })
}

#[utoipa::path(tag = "pages")]
#[post("/consent")]
async fn submit_consent(page_request: PageRequest, form: Fields<Decided>) -> Result<HttpResponse> {
    let decision = if form.0.decision == "allow" { Decision::Allow } else { Decision::Deny };
    // Somebody else may have signed in since, in another tab.
    let is_theirs = page_request.session.as_ref().is_some_and(|session| session.user_id == form.0.user);
    page_request.advance(is_theirs.then_some(decision)).await
}

#[utoipa::path(tag = "pages")]
#[get("/choose-tenant")]
async fn tenant_page(page_request: PageRequest) -> Result<HttpResponse> {
    let (Some(session), broker) = (&page_request.session, page_request.broker()) else {
        return Ok(page_request.redirect(HUB));
    };
    let mut tenants = Vec::new();
    for id in broker.sessions.browser_caller(session, None, &page_request.origin).await?.admitted.available_tenants {
        tenants.extend(broker.tenants.tenant_look(&id).await?.map(|(name, ..)| (id, name)));
    }
    page_request.page.render(&TenantPage { page: &page_request.page, tenants })
}

#[utoipa::path(tag = "pages")]
#[post("/choose-tenant")]
async fn submit_tenant(page_request: PageRequest, form: Fields<ChosenTenant>) -> Result<HttpResponse> {
    let Some(session) = &page_request.session else { return Ok(page_request.redirect(HUB)) };
    let tenant: TenantId = form.0.tenant.parse().map_err(|cause| Error::field("tenant", cause))?;
    match page_request.broker().sessions.choose_tenant(session, &tenant, &page_request.origin).await {
        // The hub then sends the visitor to that tenant's provider.
        Err(error) if error.code != Code::SsoRequired => Err(error),
        _ => {
            let login_flow =
                LoginFlow { tenant: Some(tenant), provider_tried: false, ..page_request.login_flow.clone() };
            Ok(page_request.on(login_flow).await?.redirect(HUB))
        }
    }
}

#[utoipa::path(tag = "pages")]
#[get("/device")]
async fn device_page(page_request: PageRequest, link: Result<Query<UserCode>>) -> Result<HttpResponse> {
    let user_code = link.map(|link| link.0.user_code).unwrap_or_default();
    page_request.page.render(&DevicePage { page: &page_request.page, user_code: &user_code })
}

#[utoipa::path(tag = "pages")]
#[post("/device")]
async fn submit_device(mut page_request: PageRequest, form: Fields<UserCode>) -> Result<HttpResponse> {
    let user_code = &*form.0.user_code;
    match page_request.broker().applications.login_flow_of_device(&user_code.into(), &page_request.origin).await {
        Ok(login_flow) => Ok(page_request.on(login_flow).await?.redirect(HUB)),
        Err(error) => page_request
            .page
            .note(error)
            .and_then(|()| page_request.page.render(&DevicePage { page: &page_request.page, user_code })),
    }
}
