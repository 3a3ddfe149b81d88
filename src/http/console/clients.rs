//! Applications.

use serde_json::Value;

use super::{
    form::{Field, Form, Input, Kind, MFA_POLICIES},
    request::{ConsoleRequest, FormOutcome, stay, tenant_link, unknown_action},
    view::{Cell, Screen, code, link, text},
};
use crate::{
    domain::{error::Result, ids::TenantId},
    specs::Spec,
};

const NEW: &[Field] = &[
    Field("id", "Client ID", Kind::Text),
    Field("name", "Name", Kind::Text),
    Field("tenantId", "Its tenant (empty: all you manage)", Kind::Text),
    Field("redirectUris", "Redirect URIs, one on each line", Kind::Lines),
    Field("public", "It runs in a browser or on a phone, and keeps no secret", Kind::Check { default: false }),
];
const SETTINGS: &[Field] = &[
    Field("name", "Name", Kind::Text),
    Field("mfa", "MFA policy", MFA_POLICIES),
    Field("backchannelLogoutUri", "Back-channel logout URI", Kind::Text),
    Field("audience", "Audience", Kind::Text),
    Field("redirectUris", "Redirect URIs, one on each line", Kind::Lines),
    Field("postLogoutRedirectUris", "URIs after logout", Kind::Lines),
    Field("grantTypes", "Grant types", Kind::Lines),
    Field("scopes", "Scopes of its own", Kind::Lines),
    Field("thirdParty", "It is a third party's: ask users for consent", Kind::Check { default: false }),
];

fn value<'a>(client: &'a Spec, key: &str) -> &'a str {
    client.get(key).and_then(Value::as_str).unwrap_or_default()
}

fn is_set(client: &Spec, key: &str) -> bool {
    client.get(key).is_some_and(|flag| *flag == true)
}

fn owner(client: &Spec) -> Cell {
    tenant_link(value(client, "tenantId").parse::<TenantId>().ok().as_ref())
}

fn kind(client: &Spec) -> Cell {
    text(if is_set(client, "public") { "public" } else { "confidential" })
}

fn client_link(client: &Spec) -> Cell {
    link(value(client, "id"), format!("/admin/clients/{}", value(client, "id")))
}

pub async fn list(console: &ConsoleRequest) -> Result<Screen> {
    let mut clients =
        console.broker().applications.list_clients(&console.by()?, console.tenant()?, console.window()?).await?;
    let (next, mut screen) =
        (console.next(&mut clients, |client| value(client, "id").to_owned()), Screen::new("Clients"));
    let rows = clients
        .iter()
        .map(|client| vec![client_link(client), text(value(client, "name")), kind(client), owner(client)]);
    screen
        .table("Clients", &["ID", "Name", "Kind", "Tenant"], rows, next)
        .heading("Add a client")
        .form(Form::new("create", "Add client", NEW).showing(&console.query.0));
    Ok(screen)
}

fn credentials(console: &ConsoleRequest, client: &Spec) -> FormOutcome {
    let mut screen = Screen::new("The client's credentials");
    let secret = client.contains_key("secret").then(|| ("Secret, shown only now", code(value(client, "secret"))));
    screen.facts(
        [("Issuer", code(console.broker().issuer.as_str())), ("Client ID", client_link(client))]
            .into_iter()
            .chain(secret),
    );
    FormOutcome::Show(screen)
}

pub async fn create(console: &ConsoleRequest, form: &Input) -> Result<FormOutcome> {
    Ok(credentials(console, &console.broker().endings.create_client(&console.by()?, form.creation(NEW)?).await?))
}

pub async fn show(console: &ConsoleRequest) -> Result<Screen> {
    let id = console.id.as_str();
    let client = console.broker().applications.show_client(&console.by()?, id).await?;
    let mut screen = Screen::new(value(&client, "name"));
    screen
        .facts([("Client ID", code(value(&client, "id"))), ("Kind", kind(&client)), ("Tenant", owner(&client))])
        .heading("Settings");
    if is_set(&client, "declared") {
        screen.text("They come from the settings file.");
        return Ok(screen);
    }
    screen.form(Form::new("save", "Save settings", SETTINGS).showing(&client));
    if !is_set(&client, "public") {
        screen.heading("Secret").form(Form::new(
            "secret",
            "Replace secret",
            &[Field("confirmed", "The present secret stops working", Kind::Confirm)],
        ));
    }
    screen.heading("Delete").form(Form::deletion("Delete client", "Its sessions end"));
    Ok(screen)
}

pub async fn change(console: &ConsoleRequest, form: &Input) -> Result<FormOutcome> {
    let id = console.id.as_str();
    let (broker, by) = (console.broker(), console.by()?);
    match form.get("do") {
        "save" => broker.applications.update_client(&by, id, form.change(SETTINGS)?).await.map(stay),
        "secret" => Ok(credentials(console, &broker.applications.replace_client_secret(&by, id).await?)),
        "delete" => {
            broker.endings.delete_client(&by, id).await.map(|()| FormOutcome::Go("/admin/clients?done=1".to_owned()))
        }
        _ => Err(unknown_action()),
    }
}
