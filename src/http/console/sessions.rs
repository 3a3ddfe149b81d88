//! Live sessions.

use super::{
    form::{Field, Form, Input, Kind},
    request::{ConsoleRequest, FormOutcome, stay, tenant_link},
    view::{Screen, button, code, maybe, name_of, text, time},
};
use crate::domain::{error::Result, sessions::session::Session};

const SEARCH: &[Field] = &[Field("userId", "User ID", Kind::Text), Field("tenantId", "Tenant", Kind::Text)];

pub async fn list(console: &ConsoleRequest) -> Result<Screen> {
    let by = console.by()?;
    let mut sessions = console
        .broker()
        .sessions
        .list_sessions(&by, console.query.optional("userId")?, console.tenant()?, console.window()?)
        .await?;
    let (next, mut screen, mut rows) =
        (console.next(&mut sessions, |session| session.id), Screen::new("Sessions"), Vec::new());
    for Session { id, user_id, tenant_id, client_id, authentication, ip, last_used_at, .. } in sessions {
        let user = console
            .broker()
            .accounts
            .show_user(&by, user_id)
            .await
            .map_or_else(|_| code(user_id), |(user, _)| super::users::user_link(&user));
        rows.push(vec![
            user,
            tenant_link(tenant_id.as_ref()),
            maybe(client_id),
            text(name_of(authentication.acr)),
            maybe(ip),
            time(last_used_at),
            button("End", "end", id),
        ]);
    }
    screen.form(Form::search(SEARCH, &console.query)).table(
        "Sessions",
        &["User", "Tenant", "Client", "Level", "Address", "Last used", "Action"],
        rows,
        next,
    );
    Ok(screen)
}

pub async fn end(console: &ConsoleRequest, form: &Input) -> Result<FormOutcome> {
    console.broker().sessions.end_session(&console.by()?, form.required("item")?).await.map(stay)
}
