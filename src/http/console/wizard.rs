//! The page of a set-up link. Each step appears when the one before is done.

use actix_web::{HttpRequest, HttpResponse, get, post};
use utoipa_actix_web::service_config::ServiceConfig;

use super::{
    form::{Field, Form, Input, Kind},
    provider_form,
    request::{test_returning_to, unknown_action},
    view::{Block, Screen, button, code, link},
};
use crate::{
    app::federation::{connections::ConnectionView, setup_links::Progress},
    domain::{
        error::Result,
        federation::{
            connection::ConnectionKind,
            vendor::{VENDORS, Vendor},
        },
        secret::Secret,
    },
    http::{
        extract::Query,
        pages::{Link, PageRequest, see_other},
    },
};

const ATTRIBUTES: [Field; 2] = [
    Field("mapping.email", "E-mail attribute, if the test asks for it (mapping.email)", Kind::Text),
    Field("mapping.subject", "Subject attribute, if the test asks for it (mapping.subject)", Kind::Text),
];

pub fn routes(config: &mut ServiceConfig<'_>) {
    config.service(connect_page).service(connect_step);
}

fn path(token: &Secret) -> String {
    format!("/connect?token={}", token.expose())
}

fn fields(kind: ConnectionKind) -> Vec<Field> {
    [&provider_form::fields(kind)[..], &ATTRIBUTES].concat()
}

#[utoipa::path(tag = "pages")]
#[get("/connect")]
async fn connect_page(page_request: PageRequest, link: Query<Link>) -> Result<HttpResponse> {
    let progress = page_request.broker().federation.setup_progress(&link.0.token, &page_request.origin).await?;
    steps(&page_request, &progress).render(&page_request.page, &path(&link.0.token), &[], &[])
}

#[utoipa::path(tag = "pages")]
#[post("/connect")]
async fn connect_step(mut page_request: PageRequest, link: Query<Link>, request: HttpRequest) -> Result<HttpResponse> {
    let progress = page_request.broker().federation.setup_progress(&link.0.token, &page_request.origin).await?;
    let (form, here) = (Input::posted(&request).await?, path(&link.0.token));
    let error = match take_step(&page_request, &progress, &form, &here).await {
        Ok(response) => return Ok(response),
        Err(error) => error,
    };
    let mut screen = steps(&page_request, &progress);
    page_request.page.problem = Some(screen.explain(error, &form)?);
    screen.render(&page_request.page, &here, &[], &[])
}

async fn take_step(page_request: &PageRequest, progress: &Progress, form: &Input, here: &str) -> Result<HttpResponse> {
    let (broker, Progress { connecting, proving, tenant, .. }, item) =
        (page_request.broker(), progress, form.get("item"));
    let next_step = match form.get("do") {
        "vendor" => broker.federation.pick_vendor(progress, item).await.map(|()| 2)?,
        "values" => {
            let draft = progress.connection()?;
            broker
                .endings
                .update_connection(connecting, &draft.id, provider_form::read(form, &fields(draft.kind))?)
                .await
                .map(|_| 4)?
        }
        "add-domain" => broker.tenants.add_domain(proving, tenant, form.get("domain")).await.map(|_| 4)?,
        "verify-domain" => broker.tenants.verify_domain(proving, tenant, item).await.map(|_| 4)?,
        "remove-domain"
            if progress.domains.iter().any(|own| own.domain == item && !own.verified && own.lapses_at.is_none()) =>
        {
            broker.tenants.remove_domain(proving, tenant, item).await.map(|()| 4)?
        }
        "test" => {
            let start = test_returning_to(page_request, &format!("{here}#step-5"));
            return page_request
                .begin_flow(broker.federation.test_connection(connecting, &progress.connection()?.id, start).await?);
        }
        "directory-key" => {
            let key = broker.federation.issue_directory_key(progress).await?;
            let mut screen = Screen::new("Your directory's token");
            screen.text("Paste these into the provisioning settings of your provider's application.");
            screen.facts([
                ("SCIM URL", code(broker.directory.scim_url(tenant))),
                ("Token, shown only now", code(key.expose())),
            ]);
            // To this page's own URL, a browser would only scroll.
            return screen.actions([link("Go on", format!("{here}&after=token#step-7"))]).render(
                &page_request.page,
                "",
                &[],
                &[],
            );
        }
        "switch-on" => {
            broker.federation.switch_on(progress).await?;
            let mut screen = Screen::new("Single sign-on is on");
            screen.text(format!(
                "People at {} now sign in through your provider. This link has done its work, and no longer opens.",
                progress.tenant_name
            ));
            return screen.render(&page_request.page, "", &[], &[]);
        }
        _ => return Err(unknown_action()),
    };
    Ok(see_other(&format!("{}{here}#step-{next_step}", page_request.page.base)))
}

fn steps(page_request: &PageRequest, progress: &Progress) -> Screen {
    let mut screen = Screen::new(format!("Set up single sign-on for {}", progress.tenant_name));
    screen
        .text("Each step is saved, and nobody signs in through your provider until the last.")
        .heading("1. Pick your provider");
    let others =
        VENDORS.iter().filter(|vendor| progress.chosen.as_ref().is_none_or(|(chosen, _)| chosen.id != vendor.id));
    let choices = others.map(|vendor| button(vendor.name, "vendor", vendor.id));
    match &progress.chosen {
        Some((vendor, draft)) => {
            screen
                .add(Block::Good(vendor.name.to_owned()))
                .add(Block::Folded("Start over with another provider", choices.collect()));
            later_steps(&mut screen, page_request, progress, vendor, draft);
        }
        None => {
            screen.actions(choices);
        }
    }
    screen
}

fn later_steps(
    screen: &mut Screen,
    page_request: &PageRequest,
    progress: &Progress,
    vendor: &Vendor,
    draft: &ConnectionView,
) {
    let ours =
        vendor.labels.iter().map(|(label, step)| (*label, code(page_request.broker().issuer.sso(&draft.id, step))));
    screen.heading("2. Copy our values to it").text(vendor.steps).facts(ours).heading("3. Give us its values");
    let has_values = draft.settings.keys().any(|key| key != "domainsOnly");
    if has_values {
        screen.add(Block::Good("The values are saved.".to_owned()));
    }
    screen.form(Form::new("values", "Save values", &fields(draft.kind)).showing(draft));
    if !has_values {
        return;
    }
    super::tenants::add_domains(screen.heading("4. Prove your domain"), &progress.domains, false);
    if !progress.has_domain() {
        return;
    }
    screen
        .heading("5. Test it")
        .text("Sign in at your provider. We show what arrives, and make no account and no session.")
        .actions([button("Run a test sign-in", "test", "")]);
    if draft.tested {
        screen.add(Block::Good("The test passed.".to_owned()));
    }
    if let Some(trace) = &progress.latest_trace {
        super::records::add_trace(screen, trace);
    }
    if draft.tested {
        directory_step(screen.heading("6. Sync your directory, if you like"), progress);
        screen.heading("7. Switch it on").form(Form::new("switch-on", "Switch on", &[]));
    }
}

fn directory_step(screen: &mut Screen, progress: &Progress) {
    screen
        .text("With SCIM, your provider tells us of new people and groups, and whoever leaves is signed out at once.");
    if !progress.may_sync {
        screen.text("For a token, ask whoever sent you this link.");
        return;
    }
    if let Some(key) = &progress.directory_key {
        let use_of =
            if key.last_used_at.is_some() { "Your provider has used it." } else { "It has not been used yet." };
        screen.add(Block::Good(format!("The token begins with {}. {use_of}", key.prefix)));
    }
    let label = if progress.directory_key.is_some() { "Replace the token" } else { "Make a SCIM token" };
    screen.actions([button(label, "directory-key", "")]);
}
