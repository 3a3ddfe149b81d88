//! Connections to providers.

use serde_json::json;

use super::{
    form::{Field, Form, Input, Kind},
    provider_form,
    request::{ConsoleRequest, FormOutcome, stay, tenant_link, test_returning_to, unknown_action},
    view::{Cell, Screen, badge, button, code, link, name_of, text},
};
use crate::{
    app::federation::connections::ConnectionView,
    domain::{error::Result, federation::connection::ConnectionKind},
};

const KINDS: [&str; 10] =
    ["saml", "oidc", "google", "microsoft", "okta", "keycloak", "auth0", "cognito", "github", "firebase"];
const NEW: [Field; 3] = [
    Field("id", "Connection ID", Kind::Text),
    Field("name", "Name on the sign-in page", Kind::Text),
    Field("tenantId", "Its tenant (empty: all you manage)", Kind::Text),
];
const OPTIONS: &[Field] = &[
    Field("mapping.subject", "Subject attribute", Kind::Text),
    Field("mapping.email", "E-mail attribute", Kind::Text),
    Field("mapping.name", "Name attribute", Kind::Text),
    Field("mapping.firstName", "First name attribute", Kind::Text),
    Field("mapping.lastName", "Last name attribute", Kind::Text),
    Field("mapping.groups", "Groups attribute", Kind::Text),
    Field("mapping.groupsSeparator", "Separator of groups", Kind::Text),
    Field("roles", r#"Roles by group, such as {"it": ["admin"]}"#, Kind::Json),
    Field("jit", "Create users at their first sign-in", Kind::Check { default: true }),
    Field("allowGuests", "Admit a public provider's users from other domains", Kind::Check { default: false }),
    Field("rematchUntil", "Match new subjects by address until, such as 2030-01-31T00:00:00Z", Kind::Text),
    Field("trustMfa", "Trust the provider's own MFA", Kind::Check { default: false }),
];

const TENANT_OPTIONS: &[Field] =
    &[Field("domainsOnly", "Admit only addresses in the tenant's domains", Kind::Check { default: false })];

fn state(connection: &ConnectionView) -> Cell {
    badge(if connection.enabled { "on" } else { "off" })
}

fn new_fields(kind: ConnectionKind) -> Vec<Field> {
    [&NEW[..], &provider_form::fields(kind)].concat()
}

fn settings_fields(connection: &ConnectionView) -> Vec<Field> {
    let of_tenant = if connection.tenant_id.is_some() { TENANT_OPTIONS } else { &[] };
    [&NEW[1..2], &provider_form::fields(connection.kind), OPTIONS, of_tenant].concat()
}

pub async fn list(console: &ConsoleRequest) -> Result<Screen> {
    let mut connections =
        console.broker().federation.list_connections(&console.by()?, console.tenant()?, console.window()?).await?;
    if let Some(kind) = console.query.optional("kind")? {
        let mut screen = Screen::new(format!("Add a connection: {}", name_of(kind)));
        screen
            .text("Our values for the provider are shown once it is added.")
            .form(Form::new("create", "Add connection", &new_fields(kind)).showing(&console.query.0));
        return Ok(screen);
    }
    let (next, mut screen) =
        (console.next(&mut connections, |connection| connection.id.clone()), Screen::new("Connections"));
    let row = |own: &ConnectionView| {
        vec![
            link(&own.id, format!("/admin/connections/{}", own.id)),
            text(&own.name),
            text(name_of(own.kind)),
            tenant_link(own.tenant_id.as_ref()),
            state(own),
        ]
    };
    screen.form(Form::search(&[Field("tenantId", "Tenant", Kind::Text)], &console.query)).table(
        "Connections",
        &["ID", "Name", "Kind", "Tenant", "State"],
        connections.iter().map(row),
        next,
    );
    screen
        .heading("Add a connection")
        .text("Pick its kind, or send the customer a set-up link from their tenant's page.");
    screen.actions(KINDS.map(|kind| link(kind, console.with_query(&console.path, &[("kind", kind)]))));
    Ok(screen)
}

pub async fn create(console: &ConsoleRequest, form: &Input) -> Result<FormOutcome> {
    let (by, kind) = (console.by()?, console.query.required("kind")?);
    let mut spec = provider_form::read(form, &new_fields(kind))?;
    spec.insert("kind".to_owned(), json!(kind));
    spec.retain(|_, value| !value.is_null());
    console
        .broker()
        .federation
        .create_connection(&by, spec)
        .await
        .map(|made| FormOutcome::Go(format!("/admin/connections/{}", made.id)))
}

pub async fn show(console: &ConsoleRequest) -> Result<Screen> {
    let id = console.id.as_str();
    let connection = console.broker().federation.show_connection(&console.by()?, id).await?;
    let (id, mut screen) = (&connection.id, Screen::new(&connection.name));
    let facts = [
        ("ID", code(id)),
        ("Kind", text(name_of(connection.kind))),
        ("Tenant", tenant_link(connection.tenant_id.as_ref())),
        ("State", state(&connection)),
        ("Callback URL", code(&connection.callback_url)),
    ];
    screen.facts(
        facts.into_iter().chain(connection.entity_id.as_ref().map(|entity| ("Entity ID and metadata", code(entity)))),
    );
    let switch =
        if connection.enabled { button("Switch off", "switch", false) } else { button("Switch on", "switch", true) };
    screen
        .actions(
            [link("Traces", format!("/admin/traces?connection={id}")), button("Test sign-in", "test", "")]
                .into_iter()
                .chain((!connection.declared).then_some(switch)),
        )
        .heading("Settings");
    match connection.declared {
        true => screen.text("They come from the settings file."),
        false => screen
            .form(Form::new("save", "Save settings", &settings_fields(&connection)).showing(&connection))
            .heading("Delete")
            .form(Form::deletion("Delete connection", "Its users' identities are lost for good")),
    };
    Ok(screen)
}

pub async fn change(console: &ConsoleRequest, form: &Input) -> Result<FormOutcome> {
    let id = console.id.as_str();
    let (broker, by) = (console.broker(), console.by()?);
    let connection @ ConnectionView { id, .. } = &broker.federation.show_connection(&by, id).await?;
    match form.get("do") {
        "save" => broker
            .endings
            .update_connection(&by, id, provider_form::read(form, &settings_fields(connection))?)
            .await
            .map(stay),
        "switch" => broker
            .endings
            .update_connection(
                &by,
                id,
                [("enabled".to_owned(), json!(form.get("item") == "true"))].into_iter().collect(),
            )
            .await
            .map(stay),
        "test" => {
            let start = test_returning_to(&console.page_request, &format!("/admin/traces?connection={id}"));
            console
                .page_request
                .begin_flow(broker.federation.test_connection(&by, id, start).await?)
                .map(FormOutcome::Respond)
        }
        "delete" => broker
            .endings
            .delete_connection(&by, id)
            .await
            .map(|()| FormOutcome::Go("/admin/connections?done=1".to_owned())),
        _ => Err(unknown_action()),
    }
}
