//! API keys.

use super::{
    form::{Field, Form, Input, Kind},
    request::{ConsoleRequest, FormOutcome, stay, tenant_link, unknown_action},
    view::{Screen, button, code, link, text, time_or_never},
};
use crate::{
    app::sessions::api_keys_admin::NewApiKey,
    domain::{access::api_key::ApiKey, error::Result},
};

const NEW: &[Field] = &[
    Field("name", "Name", Kind::Text),
    Field("tenantId", "Its tenant (empty: the one you are in)", Kind::Text),
    Field("expiresAt", "Ends on (UTC)", Kind::Date),
    Field("scopes", "Permissions, one on each line", Kind::Lines),
];

pub async fn list(console: &ConsoleRequest) -> Result<Screen> {
    let mut keys =
        console.broker().sessions.list_api_keys(&console.by()?, console.tenant()?, console.window()?).await?;
    let (next, mut screen) = (console.next(&mut keys, |key| key.id), Screen::new("API keys"));
    let row = |key: ApiKey| {
        vec![
            text(key.name),
            code(format!("{}…", key.prefix)),
            tenant_link(Some(&key.tenant_id)),
            link("Owner", format!("/admin/users/{}", key.owner_id)),
            text(key.scopes.join(", ")),
            time_or_never(key.last_used_at),
            time_or_never(key.expires_at),
            button("Revoke", "revoke", key.id),
        ]
    };
    let columns = &["Name", "Key", "Tenant", "Acts for", "Permissions", "Last used", "Ends", "Action"];
    screen.table("API keys", columns, keys.into_iter().map(row), next).heading("Make a key");
    screen
        .text("It acts for you, and never has more than you do.")
        .form(Form::new("create", "Make key", NEW).showing(&console.query.0));
    Ok(screen)
}

pub async fn change(console: &ConsoleRequest, form: &Input) -> Result<FormOutcome> {
    match form.get("do") {
        "create" => {
            let (name, tenant_id, expires_at) =
                (form.required("name")?, form.optional("tenantId")?, form.start_of_day("expiresAt")?);
            let scopes = form.get("scopes").replace(',', " ").split_whitespace().map(str::to_owned).collect();
            let issued = console
                .broker()
                .sessions
                .issue_api_key(&console.caller, NewApiKey { name, tenant_id, expires_at, scopes })
                .await?;
            let mut screen = Screen::new("The API key");
            screen.facts([("Name", text(issued.key.name)), ("Key, shown only now", code(issued.raw_key.expose()))]);
            screen.text("Send it in the header X-API-Key.");
            Ok(FormOutcome::Show(screen))
        }
        "revoke" => console.broker().sessions.revoke_api_key(&console.by()?, form.required("item")?).await.map(stay),
        _ => Err(unknown_action()),
    }
}
