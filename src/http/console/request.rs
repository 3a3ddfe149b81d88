//! A signed-in request to the console.

use std::str::FromStr;

use actix_web::HttpResponse;
use serde::de::DeserializeOwned;

use super::{
    form::Input,
    view::{Cell, Screen, link, text},
};
use crate::{
    app::{Broker, federation::start::SsoStart},
    domain::{
        authentication::login_flow::Destination,
        error::{Code, Error, Result},
        ids::TenantId,
        rights::authority::{Authority, Need},
        sessions::caller::Caller,
    },
    http::{State, pages::PageRequest},
    store::Window,
};

const ROWS: usize = 50;

pub struct ConsoleRequest {
    pub state: State,
    pub page_request: PageRequest,
    pub caller: Caller,
    pub path: String,
    /// The `{id}` of the route, if it has one.
    pub id: String,
    pub query: Input,
}

/// Where a form leads.
pub enum FormOutcome {
    Stay,
    Go(String),
    /// For a secret, which cannot be shown again after a redirect.
    Show(Screen),
    Respond(HttpResponse),
}

pub fn stay<T>(_: T) -> FormOutcome {
    FormOutcome::Stay
}

pub fn no_such_page() -> Error {
    Error::new(Code::NotFound, "There is no such page.")
}

pub fn unknown_action() -> Error {
    Error::field("do", "names nothing that this page does")
}

pub fn parse_id<T: DeserializeOwned>(id: &str) -> Result<T> {
    T::deserialize(serde_json::json!(id)).map_err(|_| no_such_page())
}

pub fn tenant_link(tenant: Option<&TenantId>) -> Cell {
    tenant.map_or_else(|| text("platform"), |tenant| link(tenant, format!("/admin/tenants/{tenant}")))
}

/// Starts a test sign-in, which comes back to `path`.
pub fn test_returning_to(page_request: &PageRequest, path: &str) -> SsoStart {
    let login_flow =
        page_request.broker().applications.login_flow_to(Destination::Report(page_request.broker().issuer.at(path)));
    SsoStart { journey: Some(Box::new(login_flow)), ..SsoStart::default() }
}

impl ConsoleRequest {
    pub fn broker(&self) -> &Broker {
        &self.state.broker
    }

    pub fn by<N: Need>(&self) -> Result<Authority<N>> {
        self.caller.authority()
    }

    pub fn parsed_id<T: DeserializeOwned>(&self) -> Result<T> {
        parse_id(&self.id)
    }

    pub fn tenant(&self) -> Result<Option<TenantId>> {
        self.query.optional("tenantId")
    }

    /// `path` with this request's filters, and `more`.
    pub fn with_query(&self, path: &str, more: &[(&str, &str)]) -> String {
        let kept = self
            .query
            .0
            .iter()
            .filter(|(key, value)| !value.is_empty() && !["cursor", "done", "as"].contains(&key.as_str()));
        let query = url::form_urlencoded::Serializer::new(String::new()).extend_pairs(kept).extend_pairs(more).finish();
        if query.is_empty() { path.to_owned() } else { format!("{path}?{query}") }
    }

    pub fn window<K: FromStr>(&self) -> Result<Window<K>> {
        let cursor = Some(self.query.get("cursor")).filter(|cursor| !cursor.is_empty());
        Ok(Window { after: cursor.map(str::parse).transpose().map_err(|_| no_such_page())?, limit: ROWS as i64 + 1 })
    }

    /// Takes off the extra item that `window` asked for, and gives the link to the next page.
    pub fn next<T, K: ToString>(&self, items: &mut Vec<T>, cursor_of: impl Fn(&T) -> K) -> Option<String> {
        if items.len() <= ROWS {
            return None;
        }
        items.truncate(ROWS);
        items.last().map(|last| self.with_query(&self.path, &[("cursor", &cursor_of(last).to_string())]))
    }
}
