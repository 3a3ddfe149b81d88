//! The console at `/admin`, the set-up link's page and the invitation's. They call the same use cases as the API.

mod api_keys;
mod chart;
mod clients;
mod connections;
mod form;
mod groups;
mod identity_changes;
mod inbox;
mod invitation;
mod provider_form;
mod records;
mod request;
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
    form::Input,
    request::{ConsoleRequest, FormOutcome, no_such_page},
    view::{Block, Cell, Screen, Tab, link, text},
};
use super::{
    State, cookies, export, extract,
    pages::{HUB, PageRequest, see_other, with_cookies},
};
use crate::{
    app::applications::login_flow::Step,
    domain::{
        authentication::login_flow::{Destination, LoginFlow},
        error::{Code, Error, Result},
        ids::TenantId,
        rights::authority::need,
        sessions::caller::Caller,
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
async fn console_home(state: State, page_request: PageRequest, request: HttpRequest) -> Result<HttpResponse> {
    serve(state, page_request, &request).await
}

#[utoipa::path(tag = "pages")]
#[get("/admin/{screen}")]
async fn console_list(state: State, page_request: PageRequest, request: HttpRequest) -> Result<HttpResponse> {
    serve(state, page_request, &request).await
}

#[utoipa::path(tag = "pages")]
#[post("/admin/{screen}")]
async fn console_add(state: State, page_request: PageRequest, request: HttpRequest) -> Result<HttpResponse> {
    serve(state, page_request, &request).await
}

#[utoipa::path(tag = "pages")]
#[get("/admin/{screen}/{id}")]
async fn console_item(state: State, page_request: PageRequest, request: HttpRequest) -> Result<HttpResponse> {
    serve(state, page_request, &request).await
}

#[utoipa::path(tag = "pages")]
#[post("/admin/{screen}/{id}")]
async fn console_change(state: State, page_request: PageRequest, request: HttpRequest) -> Result<HttpResponse> {
    serve(state, page_request, &request).await
}

/// The same MFA policy guards the console as any application.
async fn caller_in(page_request: &PageRequest, tenant: Option<TenantId>) -> Result<Option<Caller>> {
    let step = page_request
        .broker()
        .applications
        .next_step(
            &LoginFlow { tenant, ..LoginFlow::default() },
            page_request.session.as_ref(),
            None,
            &page_request.origin,
        )
        .await?;
    Ok(if let Step::Account(caller) = step { Some(*caller) } else { None })
}

async fn serve(state: State, page_request: PageRequest, request: &HttpRequest) -> Result<HttpResponse> {
    let query = Input(extract::url_encoded(request.query_string().as_bytes(), "query")?);
    let (screen, id) = (request.match_info().query("screen"), request.match_info().get("id"));
    let path = request.path().find("/admin").map_or("/admin", |start| &request.path()[start..]).to_owned();
    let asked: Option<TenantId> = query.optional("as")?;
    let remembered = page_request.cookie(TENANT_COOKIE).and_then(|tenant| tenant.expose().parse().ok());
    let mut caller = caller_in(&page_request, asked.clone().or(remembered)).await?;
    // The cookie may be another user's, so only a tenant that was asked for is insisted on.
    if caller.is_none() && asked.is_none() {
        caller = caller_in(&page_request, None).await?;
    }
    let Some(caller) = caller else {
        let back = state.broker.issuer.at(&asked.as_ref().map_or(path, |tenant| format!("/admin?as={tenant}")));
        let login_flow = LoginFlow { tenant: asked, ..state.broker.applications.login_flow_to(Destination::Url(back)) };
        return Ok(page_request.on(login_flow).await?.redirect(HUB));
    };
    let mut console = ConsoleRequest { state, page_request, caller, path, query };
    let response = match (request.method().is_safe(), screen, id) {
        (true, "audit", Some("export")) => {
            export::audit(console.state.clone(), console.by()?, console.query.filter()?).await?
        }
        (true, ..) => {
            let mut shown = show(&console, screen, id).await?;
            shown.blocks.splice(..0, console.query.0.contains_key("done").then(|| Block::Good("Done.".to_owned())));
            render(&console, screen, &shown).await?
        }
        (false, ..) => submit(&mut console, screen, id, &Input::posted(request).await?).await?,
    };
    let broker = console.broker();
    with_cookies(
        response,
        asked.map(|tenant| {
            cookies::set(&broker.issuer, TENANT_COOKIE, &tenant.as_str().into(), broker.policy.sessions.lifetime)
        }),
    )
}

async fn submit(console: &mut ConsoleRequest, screen: &str, id: Option<&str>, form: &Input) -> Result<HttpResponse> {
    let go = |path: &str| see_other(&format!("{}{path}", console.page_request.page.base));
    match act(console, screen, id, form).await {
        Ok(FormOutcome::Stay) => Ok(go(&console.with_query(&console.path, &[("done", "1")]))),
        Ok(FormOutcome::Go(path)) => Ok(go(&path)),
        Ok(FormOutcome::Show(shown)) => render(console, screen, &shown).await,
        Ok(FormOutcome::Respond(response)) => Ok(response),
        Err(error) => {
            let mut shown = show(console, screen, id).await?;
            console.page_request.page.problem = Some(shown.explain(error, form)?);
            render(console, screen, &shown).await
        }
    }
}

async fn show(console: &ConsoleRequest, screen: &str, id: Option<&str>) -> Result<Screen> {
    match (screen, id) {
        ("", None) => records::overview(console).await,
        ("users", None) => users::list(console).await,
        ("users", Some(id)) => users::show(console, request::parse_id(id)?).await,
        ("identity-changes", None) => identity_changes::list(console).await,
        ("sessions", None) => sessions::list(console).await,
        ("tenants", None) => tenants::list(console).await,
        ("tenants", Some(id)) => tenants::show(console, &request::parse_id(id)?).await,
        ("groups", None) => groups::list(console).await,
        ("groups", Some(id)) => groups::show(console, request::parse_id(id)?).await,
        ("connections", None) => connections::list(console).await,
        ("connections", Some(id)) => connections::show(console, id).await,
        ("clients", None) => clients::list(console).await,
        ("clients", Some(id)) => clients::show(console, id).await,
        ("api-keys", None) => api_keys::list(console).await,
        ("webhooks", None) => webhooks::list(console).await,
        ("webhooks", Some(id)) => webhooks::show(console, request::parse_id(id)?).await,
        ("inbox", None) => inbox::list(console).await,
        ("roles", None) => roles::list(console).await,
        ("roles", Some(id)) => roles::show(console, id).await,
        ("traces", None) => records::traces(console).await,
        ("traces", Some(id)) => records::trace(console, id).await,
        ("audit", None) => records::audit(console).await,
        _ => Err(no_such_page()),
    }
}

async fn act(console: &ConsoleRequest, screen: &str, id: Option<&str>, form: &Input) -> Result<FormOutcome> {
    match (screen, id) {
        ("users", None) => users::create(console, form).await,
        ("users", Some(id)) => users::change(console, request::parse_id(id)?, form).await,
        ("identity-changes", None) => identity_changes::decide(console, form).await,
        ("sessions", None) => sessions::end(console, form).await,
        ("tenants", None) => tenants::create(console, form).await,
        ("tenants", Some(id)) => tenants::change(console, &request::parse_id(id)?, form).await,
        ("groups", id) => groups::change(console, id.map(request::parse_id).transpose()?, form).await,
        ("connections", None) => connections::create(console, form).await,
        ("connections", Some(id)) => connections::change(console, id, form).await,
        ("clients", None) => clients::create(console, form).await,
        ("clients", Some(id)) => clients::change(console, id, form).await,
        ("api-keys", None) => api_keys::change(console, form).await,
        ("webhooks", None) => webhooks::create(console, form).await,
        ("webhooks", Some(id)) => webhooks::change(console, request::parse_id(id)?, form).await,
        ("inbox", None) => inbox::change(console, form).await,
        ("roles", id) => roles::change(console, id, form).await,
        _ => Err(no_such_page()),
    }
}

fn tabs(console: &ConsoleRequest, current: &str) -> Vec<Tab> {
    let (users, records) = (console.by::<need::ReadUsers>().is_ok(), console.by::<need::ReadAudit>().is_ok());
    let all = [
        ("Overview", "", true),
        ("Users", "users", users),
        ("Sessions", "sessions", users),
        ("Identity changes", "identity-changes", users),
        ("Tenants", "tenants", console.by::<need::ManageTenant>().is_ok()),
        ("Connections", "connections", console.by::<need::ManageConnections>().is_ok()),
        ("Clients", "clients", console.by::<need::ManageClients>().is_ok()),
        ("API keys", "api-keys", console.by::<need::ManageApiKeys>().is_ok()),
        ("Roles", "roles", console.by::<need::AssignRoles>().is_ok()),
        ("Webhooks", "webhooks", console.by::<need::ManageWebhooks>().is_ok()),
        ("Inbox", "inbox", console.by::<need::ManageInbox>().is_ok()),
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

async fn render(console: &ConsoleRequest, current: &str, screen: &Screen) -> Result<HttpResponse> {
    let (admitted, tabs) = (&console.caller.admitted, tabs(console, current));
    let others = admitted.available_tenants.iter().filter(|tenant| Some(*tenant) != admitted.tenant_id.as_ref());
    let others: Vec<Cell> =
        others.map(|tenant| link(format!("Switch to {tenant}"), format!("/admin?as={tenant}"))).collect();
    if tabs.len() == 1 && others.is_empty() {
        return Err(Error::new(Code::Forbidden, "The console is for administrators, and you hold no such role."));
    }
    let own = [link(users::title(&admitted.user), "/account"), link("Sign out", "/sign-out")];
    let account: Vec<Cell> = admitted.tenant_id.iter().map(text).chain(others).chain(own).collect();
    screen.render(&console.page_request.page, &console.with_query(&console.path, &[]), &tabs, &account)
}
