//! The account page: profile, password, factors, linked identities, applications and sessions.

use actix_web::{HttpResponse, get, post};
use askama::Template;
use serde::Deserialize;
use utoipa_actix_web::service_config::ServiceConfig;

use super::{HUB, Page, PageRequest};
use crate::{
    app::{
        accounts::{identifiers::OwnIdentifier, profile::AccountChange},
        applications::login_flow::Step,
        federation::{discovery::Offer, start::SsoStart},
    },
    domain::{
        accounts::{
            credential::{Credential, CredentialKind},
            factor::FactorKind,
            user::ProfileChange,
        },
        applications::client::Client,
        authentication::login_flow::LoginFlow,
        error::{Code, Error, Result},
        identifier::IdentifierKind,
        ids::{CredentialId, DeviceId, FactorId, SessionId},
        secret::Secret,
        sessions::{caller::Caller, device::Device, session::Session},
    },
    http::extract::{Fields, Query},
};

const MOST_SESSIONS: i64 = 50;

pub fn routes(config: &mut ServiceConfig<'_>) {
    config
        .service(account_page)
        .service(save_profile)
        .service(save_password)
        .service(remove_from_account)
        .service(submit_trust)
        .service(submit_link);
}

#[derive(Template)]
#[template(path = "pages/account.html")]
struct AccountPage<'a> {
    page: &'a Page,
    caller: &'a Caller,
    done: Option<&'a str>,
    identifiers: Vec<OwnIdentifier>,
    has_password: bool,
    identities: Vec<Credential>,
    linkable: Vec<Offer>,
    addable: Vec<FactorKind>,
    devices: Vec<Device>,
    applications: Vec<Client>,
    sessions: Vec<Session>,
}

#[derive(Deserialize)]
struct Done {
    done: Option<String>,
}

#[derive(Deserialize)]
struct Passwords {
    current_password: Option<Secret>,
    new_password: Secret,
}

#[derive(Deserialize)]
struct Linking {
    connection: String,
}

#[derive(Deserialize)]
struct Trusting {
    device: DeviceId,
}

/// One of these.
#[derive(Deserialize)]
struct Removal {
    factor: Option<FactorId>,
    credential: Option<CredentialId>,
    device: Option<DeviceId>,
    application: Option<String>,
    session: Option<SessionId>,
}

/// The same MFA policy guards this page as any application.
async fn owner(page_request: &PageRequest) -> Result<Option<Box<Caller>>> {
    let step = page_request
        .broker()
        .applications
        .next_step(&LoginFlow::default(), page_request.session.as_ref(), None, &page_request.origin)
        .await?;
    Ok(if let Step::Account(caller) = step { Some(caller) } else { None })
}

/// Asks for a recent sign-in or factor, and then shows the account page again.
pub(super) async fn confirm_identity(page_request: PageRequest) -> Result<HttpResponse> {
    let Some(caller) = owner(&page_request).await?.filter(|_| page_request.login_flow.application().is_none()) else {
        return Ok(page_request.redirect(HUB));
    };
    let login_flow = page_request.broker().applications.login_flow_to_confirm(&caller);
    Ok(page_request.on(login_flow).await?.redirect(HUB))
}

async fn show(mut page_request: PageRequest, caller: &Caller, done: Option<&str>) -> Result<HttpResponse> {
    page_request.dress_as(caller.admitted.tenant_id.as_ref()).await?;
    let (broker, page, factors) = (page_request.broker(), &page_request.page, &caller.admitted.factors);
    let (identifiers, mut identities) =
        (broker.accounts.identifiers_of(caller).await?, broker.accounts.credentials_of(caller).await?);
    let has_password = identities.iter().any(|credential| credential.kind == CredentialKind::Password);
    identities.retain(|credential| credential.kind == CredentialKind::External);
    let mut linkable = broker.federation.offers(None).await?;
    if let Some(tenant) = &caller.admitted.tenant_id {
        linkable.extend(broker.federation.offers(Some(tenant)).await?);
    }
    linkable.retain(|offer| !identities.iter().any(|identity| identity.connection.as_ref() == Some(&offer.id)));
    let can_add = |kind: FactorKind, to: IdentifierKind| {
        let is_new =
            !factors.iter().any(|factor| factor.kind == kind) && kind.is_second_to(&caller.admitted.authentication);
        (is_new && identifiers.iter().any(|own| own.verified && own.kind == to)).then_some(kind)
    };
    let sent_codes =
        [can_add(FactorKind::Email, IdentifierKind::Email), can_add(FactorKind::Sms, IdentifierKind::Phone)];
    let optional = sent_codes.into_iter().chain([(!factors.is_empty()).then_some(FactorKind::RecoveryCodes)]).flatten();
    page.render(&AccountPage {
        page,
        caller,
        done: done.and_then(|done| page.of("done", done)),
        addable: [FactorKind::Webauthn, FactorKind::Totp].into_iter().chain(optional).collect(),
        identifiers,
        has_password,
        identities,
        linkable,
        devices: broker.sessions.devices_of(caller).await?,
        applications: broker.applications.consents_of(caller).await?,
        sessions: broker.sessions.sessions_of(caller, None, MOST_SESSIONS).await?,
    })
}

async fn change(
    mut page_request: PageRequest,
    done: &str,
    command: impl AsyncFnOnce(&PageRequest, &Caller) -> Result<()>,
) -> Result<HttpResponse> {
    let Some(caller) = owner(&page_request).await? else { return Ok(page_request.redirect(HUB)) };
    match command(&page_request, &caller).await {
        Ok(()) => Ok(page_request.redirect(&format!("/account?done={done}"))),
        Err(error) if error.code == Code::StepUpRequired => confirm_identity(page_request).await,
        Err(error) if error.code == Code::NotFound => Ok(page_request.redirect("/account")),
        Err(error) => {
            page_request.page.note(error)?;
            show(page_request, &caller, None).await
        }
    }
}

#[utoipa::path(tag = "pages")]
#[get("/account")]
async fn account_page(page_request: PageRequest, query: Query<Done>) -> Result<HttpResponse> {
    match owner(&page_request).await? {
        Some(caller) => show(page_request, &caller, query.0.done.as_deref()).await,
        None => Ok(page_request.redirect(HUB)),
    }
}

#[utoipa::path(tag = "pages")]
#[post("/account/profile")]
async fn save_profile(page_request: PageRequest, form: Fields<ProfileChange>) -> Result<HttpResponse> {
    let update = AccountChange { profile: form.0, home_tenant_id: None };
    change(page_request, "profile", async |page_request, caller| {
        page_request.broker().accounts.update_profile(caller, update).await.map(drop)
    })
    .await
}

#[utoipa::path(tag = "pages")]
#[post("/account/password")]
async fn save_password(page_request: PageRequest, form: Fields<Passwords>) -> Result<HttpResponse> {
    let Passwords { current_password, new_password } = &form.0;
    change(page_request, "password", async |page_request, caller| match current_password {
        Some(current) => page_request.broker().authentication.change_password(caller, current, new_password).await,
        None => page_request.broker().accounts.add_password(caller, new_password).await.map(drop),
    })
    .await
}

#[utoipa::path(tag = "pages")]
#[post("/account/remove")]
async fn remove_from_account(page_request: PageRequest, form: Fields<Removal>) -> Result<HttpResponse> {
    change(page_request, "removed", async |page_request, caller| match form.0 {
        Removal { factor: Some(id), .. } => page_request.broker().accounts.remove_factor(caller, id).await,
        Removal { credential: Some(id), .. } => page_request.broker().accounts.remove_credential(caller, id).await,
        Removal { application: Some(id), .. } => page_request.broker().applications.withdraw_consent(caller, &id).await,
        Removal { device: Some(id), .. } => page_request.broker().sessions.remove_device(caller, id).await,
        Removal { session: Some(id), .. } => page_request.broker().sessions.revoke_session(caller, id).await,
        _ => Err(Error::new(Code::NotFound, "The form names nothing to remove.")),
    })
    .await
}

#[utoipa::path(tag = "pages")]
#[post("/account/trust")]
async fn submit_trust(page_request: PageRequest, form: Fields<Trusting>) -> Result<HttpResponse> {
    change(page_request, "trusted", async |page_request, caller| {
        page_request.broker().sessions.trust_device(caller, form.0.device).await.map(drop)
    })
    .await
}

#[utoipa::path(tag = "pages")]
#[post("/account/link")]
async fn submit_link(page_request: PageRequest, form: Fields<Linking>) -> Result<HttpResponse> {
    let Some(caller) = owner(&page_request).await? else { return Ok(page_request.redirect(HUB)) };
    let start = SsoStart { journey: Some(Box::default()), ..SsoStart::default() };
    match page_request.broker().federation.start_link(&caller, &form.0.connection, start).await {
        Err(error) if error.code == Code::StepUpRequired => confirm_identity(page_request).await,
        redirect => page_request.begin_flow(redirect?),
    }
}
