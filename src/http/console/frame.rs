//! What is around every screen of the console: signing in, the tabs, and a form's way back to its page.

use actix_web::{HttpRequest, HttpResponse};

use super::{
    form::Input,
    request::{ConsoleRequest, FormOutcome},
    users,
    view::{Block, Cell, Screen, Tab, link, text},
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
    http::{
        cookies, extract,
        pages::{HUB, PageRequest, see_other, with_cookies},
    },
};

const TENANT_COOKIE: &str = "vestibule-console-tenant";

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

/// Sends a stranger to sign in, and lets `answer` serve anybody else.
pub async fn signed_in(
    page_request: PageRequest,
    request: &HttpRequest,
    answer: impl AsyncFnOnce(&mut ConsoleRequest) -> Result<HttpResponse>,
) -> Result<HttpResponse> {
    let state = page_request.state.clone();
    let query = Input(extract::url_encoded(request.query_string().as_bytes(), "query")?);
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
    let id = request.match_info().query("id").to_owned();
    let mut console = ConsoleRequest { state, page_request, caller, path, id, query };
    let response = answer(&mut console).await?;
    let broker = console.broker();
    let remember = |tenant: TenantId| {
        cookies::set(&broker.issuer, TENANT_COOKIE, &tenant.as_str().into(), broker.policy.sessions.lifetime)
    };
    with_cookies(response, asked.map(remember))
}

pub fn show(console: &ConsoleRequest, mut screen: Screen) -> Result<HttpResponse> {
    screen.blocks.splice(..0, console.query.0.contains_key("done").then(|| Block::Good("Done.".to_owned())));
    render(console, &screen)
}

/// Leads on from a form. One that failed comes back on its `screen`, with what was typed.
pub async fn conclude(
    console: &mut ConsoleRequest,
    form: &Input,
    outcome: Result<FormOutcome>,
    screen: impl AsyncFnOnce(&ConsoleRequest) -> Result<Screen>,
) -> Result<HttpResponse> {
    let go = |path: &str| see_other(&format!("{}{path}", console.page_request.page.base));
    match outcome {
        Ok(FormOutcome::Stay) => Ok(go(&console.with_query(&console.path, &[("done", "1")]))),
        Ok(FormOutcome::Go(path)) => Ok(go(&path)),
        Ok(FormOutcome::Show(shown)) => render(console, &shown),
        Ok(FormOutcome::Respond(response)) => Ok(response),
        Err(error) => {
            let mut shown = screen(console).await?;
            console.page_request.page.problem = Some(shown.explain(error, form)?);
            render(console, &shown)
        }
    }
}

fn tabs(console: &ConsoleRequest) -> Vec<Tab> {
    let current = console.path.split('/').nth(2).unwrap_or_default();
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

fn render(console: &ConsoleRequest, screen: &Screen) -> Result<HttpResponse> {
    let (admitted, tabs) = (&console.caller.admitted, tabs(console));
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
