//! The console at `/admin`, the set-up link's page and the invitation's. They call the same use cases as the API.

mod api_keys;
mod chart;
mod clients;
mod connections;
mod desk;
mod form;
mod groups;
mod identity_changes;
mod inbox;
mod invitation;
mod provider_form;
mod records;
mod roles;
mod sessions;
mod tenants;
mod users;
mod view;
mod webhooks;
mod wizard;

use actix_web::{HttpRequest, HttpResponse, get, post};
use utoipa_actix_web::service_config::ServiceConfig;

use self::{
    desk::{Desk, Then, no_such_page},
    form::Input,
    view::{Block, Cell, Screen, Tab, link, text},
};
use super::{
    State, cookies, export, extract,
    pages::{HUB, Visit, see_other, with_cookies},
};
use crate::{
    app::{Caller, Step, admin::need},
    domain::{
        error::{Code, Error, Result},
        ids::TenantId,
        journey::{Destination, Journey},
    },
};

const TENANT_COOKIE: &str = "vestibule-console-tenant";

pub fn routes(config: &mut ServiceConfig<'_>) {
    config
        .service(console_home)
        .service(console_list)
        .service(console_add)
        .service(console_item)
        .service(console_change);
    config.configure(wizard::routes).configure(invitation::routes);
}

#[utoipa::path(tag = "pages")]
#[get("/admin")]
async fn console_home(state: State, visit: Visit, request: HttpRequest) -> Result<HttpResponse> {
    serve(state, visit, &request).await
}

#[utoipa::path(tag = "pages")]
#[get("/admin/{screen}")]
async fn console_list(state: State, visit: Visit, request: HttpRequest) -> Result<HttpResponse> {
    serve(state, visit, &request).await
}

#[utoipa::path(tag = "pages")]
#[post("/admin/{screen}")]
async fn console_add(state: State, visit: Visit, request: HttpRequest) -> Result<HttpResponse> {
    serve(state, visit, &request).await
}

#[utoipa::path(tag = "pages")]
#[get("/admin/{screen}/{id}")]
async fn console_item(state: State, visit: Visit, request: HttpRequest) -> Result<HttpResponse> {
    serve(state, visit, &request).await
}

#[utoipa::path(tag = "pages")]
#[post("/admin/{screen}/{id}")]
async fn console_change(state: State, visit: Visit, request: HttpRequest) -> Result<HttpResponse> {
    serve(state, visit, &request).await
}

/// The same MFA policy guards the console as any application.
async fn caller_in(visit: &Visit, tenant: Option<TenantId>) -> Result<Option<Caller>> {
    let step = visit
        .broker()
        .next_step(&Journey { tenant, ..Journey::default() }, visit.session.as_ref(), None, &visit.origin)
        .await?;
    Ok(if let Step::Account(caller) = step { Some(*caller) } else { None })
}

async fn serve(state: State, visit: Visit, request: &HttpRequest) -> Result<HttpResponse> {
    let query = Input(extract::url_encoded(request.query_string().as_bytes(), "query")?);
    let (screen, id) = (request.match_info().query("screen"), request.match_info().get("id"));
    let path = request.path().find("/admin").map_or("/admin", |start| &request.path()[start..]).to_owned();
    let asked: Option<TenantId> = query.optional("as")?;
    let remembered = visit.cookie(TENANT_COOKIE).and_then(|tenant| tenant.expose().parse().ok());
    let mut caller = caller_in(&visit, asked.clone().or(remembered)).await?;
    // The cookie may be another user's, so only a tenant that was asked for is insisted on.
    if caller.is_none() && asked.is_none() {
        caller = caller_in(&visit, None).await?;
    }
    let Some(caller) = caller else {
        let back = state.broker.issuer.at(&asked.as_ref().map_or(path, |tenant| format!("/admin?as={tenant}")));
        let journey = Journey { tenant: asked, ..state.broker.journey_to(Destination::Url(back)) };
        return Ok(visit.on(journey).await?.redirect(HUB));
    };
    let mut desk = Desk { state, visit, caller, path, query };
    let response = match (request.method().is_safe(), screen, id) {
        (true, "audit", Some("export")) => export::audit(desk.state.clone(), desk.by()?, desk.query.filter()?).await?,
        (true, ..) => {
            let mut shown = show(&desk, screen, id).await?;
            shown.blocks.splice(..0, desk.query.0.contains_key("done").then(|| Block::Good("Done.".to_owned())));
            render(&desk, screen, &shown).await?
        }
        (false, ..) => submit(&mut desk, screen, id, &Input::posted(request).await?).await?,
    };
    let broker = desk.broker();
    with_cookies(
        response,
        asked.map(|tenant| {
            cookies::set(&broker.issuer, TENANT_COOKIE, &tenant.as_str().into(), broker.policy.sessions.lifetime)
        }),
    )
}

async fn submit(desk: &mut Desk, screen: &str, id: Option<&str>, form: &Input) -> Result<HttpResponse> {
    let go = |path: &str| see_other(&format!("{}{path}", desk.visit.page.base));
    match act(desk, screen, id, form).await {
        Ok(Then::Stay) => Ok(go(&desk.with_query(&desk.path, &[("done", "1")]))),
        Ok(Then::Go(path)) => Ok(go(&path)),
        Ok(Then::Show(shown)) => render(desk, screen, &shown).await,
        Ok(Then::Respond(response)) => Ok(response),
        Err(error) => {
            let mut shown = show(desk, screen, id).await?;
            desk.visit.page.problem = Some(shown.explain(error, form)?);
            render(desk, screen, &shown).await
        }
    }
}

async fn show(desk: &Desk, screen: &str, id: Option<&str>) -> Result<Screen> {
    match (screen, id) {
        ("", None) => records::overview(desk).await,
        ("users", None) => users::list(desk).await,
        ("users", Some(id)) => users::show(desk, desk::parse_id(id)?).await,
        ("identity-changes", None) => identity_changes::list(desk).await,
        ("sessions", None) => sessions::list(desk).await,
        ("tenants", None) => tenants::list(desk).await,
        ("tenants", Some(id)) => tenants::show(desk, &desk::parse_id(id)?).await,
        ("groups", None) => groups::list(desk).await,
        ("groups", Some(id)) => groups::show(desk, desk::parse_id(id)?).await,
        ("connections", None) => connections::list(desk).await,
        ("connections", Some(id)) => connections::show(desk, id).await,
        ("clients", None) => clients::list(desk).await,
        ("clients", Some(id)) => clients::show(desk, id).await,
        ("api-keys", None) => api_keys::list(desk).await,
        ("webhooks", None) => webhooks::list(desk).await,
        ("webhooks", Some(id)) => webhooks::show(desk, desk::parse_id(id)?).await,
        ("inbox", None) => inbox::list(desk).await,
        ("roles", None) => roles::list(desk).await,
        ("roles", Some(id)) => roles::show(desk, id).await,
        ("traces", None) => records::traces(desk).await,
        ("traces", Some(id)) => records::trace(desk, id).await,
        ("audit", None) => records::audit(desk).await,
        _ => Err(no_such_page()),
    }
}

async fn act(desk: &Desk, screen: &str, id: Option<&str>, form: &Input) -> Result<Then> {
    match (screen, id) {
        ("users", None) => users::create(desk, form).await,
        ("users", Some(id)) => users::change(desk, desk::parse_id(id)?, form).await,
        ("identity-changes", None) => identity_changes::decide(desk, form).await,
        ("sessions", None) => sessions::end(desk, form).await,
        ("tenants", None) => tenants::create(desk, form).await,
        ("tenants", Some(id)) => tenants::change(desk, &desk::parse_id(id)?, form).await,
        ("groups", id) => groups::change(desk, id.map(desk::parse_id).transpose()?, form).await,
        ("connections", None) => connections::create(desk, form).await,
        ("connections", Some(id)) => connections::change(desk, id, form).await,
        ("clients", None) => clients::create(desk, form).await,
        ("clients", Some(id)) => clients::change(desk, id, form).await,
        ("api-keys", None) => api_keys::change(desk, form).await,
        ("webhooks", None) => webhooks::create(desk, form).await,
        ("webhooks", Some(id)) => webhooks::change(desk, desk::parse_id(id)?, form).await,
        ("inbox", None) => inbox::change(desk, form).await,
        ("roles", id) => roles::change(desk, id, form).await,
        _ => Err(no_such_page()),
    }
}

fn tabs(desk: &Desk, current: &str) -> Vec<Tab> {
    let (users, records) = (desk.by::<need::ReadUsers>().is_ok(), desk.by::<need::ReadAudit>().is_ok());
    let all = [
        ("Overview", "", true),
        ("Users", "users", users),
        ("Sessions", "sessions", users),
        ("Identity changes", "identity-changes", users),
        ("Tenants", "tenants", desk.by::<need::ManageTenant>().is_ok()),
        ("Connections", "connections", desk.by::<need::ManageConnections>().is_ok()),
        ("Clients", "clients", desk.by::<need::ManageClients>().is_ok()),
        ("API keys", "api-keys", desk.by::<need::ManageApiKeys>().is_ok()),
        ("Roles", "roles", desk.by::<need::AssignRoles>().is_ok()),
        ("Webhooks", "webhooks", desk.by::<need::ManageWebhooks>().is_ok()),
        ("Inbox", "inbox", desk.by::<need::ManageInbox>().is_ok()),
        ("Traces", "traces", records),
        ("Audit log", "audit", records),
    ];
    let tab = |(label, screen, _): (&'static str, &str, bool)| Tab {
        label,
        path: format!("/admin/{screen}").trim_end_matches('/').to_owned(),
        is_current: screen == current,
    };
    all.into_iter().filter(|(.., is_open)| *is_open).map(tab).collect()
}

async fn render(desk: &Desk, current: &str, screen: &Screen) -> Result<HttpResponse> {
    let (admitted, tabs) = (&desk.caller.admitted, tabs(desk, current));
    let others = admitted.available_tenants.iter().filter(|tenant| Some(*tenant) != admitted.tenant_id.as_ref());
    let others: Vec<Cell> =
        others.map(|tenant| link(format!("Switch to {tenant}"), format!("/admin?as={tenant}"))).collect();
    if tabs.len() == 1 && others.is_empty() {
        return Err(Error::new(Code::Forbidden, "The console is for administrators, and you hold no such role."));
    }
    let own = [link(users::title(&admitted.user), "/account"), link("Sign out", "/sign-out")];
    let account: Vec<Cell> = admitted.tenant_id.iter().map(text).chain(others).chain(own).collect();
    screen.render(&desk.visit.page, &desk.with_query(&desk.path, &[]), &tabs, &account)
}
