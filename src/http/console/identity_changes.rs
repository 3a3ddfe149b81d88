//! Refused sign-ins that wait for an administrator to say who it is.

use super::{
    form::Input,
    request::{ConsoleRequest, FormOutcome, stay, tenant_link, unknown_action},
    view::{Screen, button, code, link, maybe, text, time},
};
use crate::{app::federation::identity_changes::IdentityDecision, domain::error::Result};

pub async fn list(console: &ConsoleRequest) -> Result<Screen> {
    let mut changes =
        console.broker().federation.list_identity_changes(&console.by()?, console.tenant()?, console.window()?).await?;
    let (next, mut screen) = (console.next(&mut changes, |change| change.id), Screen::new("Identity changes"));
    screen.text(
        "Each of these people was refused, because their address belongs to an account that their provider has not \
         shown to be theirs. The same person gets that account, with all that it holds. A new person gets the address \
         and an empty account.",
    );
    let rows = changes.into_iter().map(|change| {
        let name = change.user_name.unwrap_or_else(|| change.user_id.to_string());
        vec![
            maybe(change.email),
            maybe(change.name),
            code(change.subject),
            match change.user_has_left {
                true => text(format!("{name}, who has left")),
                false => link(name, format!("/admin/users/{}", change.user_id)),
            },
            tenant_link(change.tenant_id.as_ref()),
            time(change.arrived_at),
            button("Same person", "same-person", change.id),
            button("New person", "new-person", change.id),
        ]
    });
    let columns =
        &["Address", "Name sent", "Subject", "Account", "Tenant", "Arrived", "Give the account", "Make another"];
    screen.table("Identity changes", columns, rows, next);
    Ok(screen)
}

pub async fn decide(console: &ConsoleRequest, form: &Input) -> Result<FormOutcome> {
    let decision = match form.get("do") {
        "same-person" => IdentityDecision::SamePerson,
        "new-person" => IdentityDecision::NewPerson,
        _ => return Err(unknown_action()),
    };
    console.broker().federation.decide_identity_change(&console.by()?, form.required("item")?, decision).await.map(stay)
}
