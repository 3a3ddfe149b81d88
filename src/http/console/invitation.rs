//! The page of an invitation. Opening it changes nothing, since mail scanners open links.

use actix_web::{HttpRequest, HttpResponse, get, post};
use utoipa_actix_web::service_config::ServiceConfig;

use super::{
    form::{Field, Form, Input, Kind},
    view::{Screen, link},
};
use crate::{
    app::accounts::invitations::Acceptance,
    domain::{error::Result, secret::Secret},
    http::{
        extract::Query,
        pages::{HUB, Link, PageRequest},
    },
};

const NEWCOMER: &[Field] = &[
    Field("name", "Your name", Kind::Text),
    Field("password", "A password, unless you sign in through your company", Kind::Secret),
];

pub fn routes(config: &mut ServiceConfig<'_>) {
    config.service(invitation_page).service(invitation_accepted);
}

async fn offer(page_request: &mut PageRequest, token: &Secret) -> Result<(Screen, String)> {
    let (invitation, has_account) = page_request.broker().accounts.preview_invitation(token).await?;
    page_request.dress_as(Some(&invitation.tenant_id)).await?;
    let name = page_request
        .broker()
        .tenants
        .tenant_look(&invitation.tenant_id)
        .await?
        .map(|(name, ..)| name)
        .unwrap_or_default();
    let mut screen = Screen::new(format!("Join {name}"));
    screen.text(format!("This invitation is for {}.", invitation.email)).form(Form::new(
        "accept",
        "Accept",
        if has_account { &[] } else { NEWCOMER },
    ));
    Ok((screen, format!("/invitation?token={}", token.expose())))
}

#[utoipa::path(tag = "pages")]
#[get("/invitation")]
async fn invitation_page(mut page_request: PageRequest, query: Query<Link>) -> Result<HttpResponse> {
    let (screen, here) = offer(&mut page_request, &query.0.token).await?;
    screen.render(&page_request.page, &here, &[], &[])
}

#[utoipa::path(tag = "pages")]
#[post("/invitation")]
async fn invitation_accepted(
    mut page_request: PageRequest,
    query: Query<Link>,
    request: HttpRequest,
) -> Result<HttpResponse> {
    let ((mut screen, here), form) = (offer(&mut page_request, &query.0.token).await?, Input::posted(&request).await?);
    let password = form.0.get("password").filter(|typed| !typed.is_empty()).map(|typed| typed.as_str().into());
    let acceptance = Acceptance { token: query.0.token, password, profile: form.creation(&NEWCOMER[..1])? };
    match page_request.broker().accounts.accept_invitation(acceptance, &page_request.origin).await {
        Ok(_) => {
            screen = Screen::new("You have joined");
            screen.actions([link("Sign in", HUB)]);
        }
        Err(error) => page_request.page.problem = Some(screen.explain(error, &form)?),
    }
    screen.render(&page_request.page, &here, &[], &[])
}
