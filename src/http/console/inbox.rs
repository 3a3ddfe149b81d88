//! Inbound events, and their dead letters.

use super::{
    form::{Field, Form, Input, Kind},
    request::{ConsoleRequest, FormOutcome, stay, unknown_action},
    view::{Screen, badge, button, code, maybe, text, time},
};
use crate::domain::{
    directory::inbound::{InboxEntry, InboxState},
    error::Result,
};

const SEARCH: &[Field] = &[Field("state", "State", Kind::Choice(&["", "pending", "done", "dead"]))];

pub async fn list(console: &ConsoleRequest) -> Result<Screen> {
    let mut entries = console
        .broker()
        .directory
        .list_events(&console.by()?, console.query.optional("state")?, console.window()?)
        .await?;
    let (next, mut screen) = (console.next(&mut entries, |entry| entry.id), Screen::new("Inbox"));
    let row = |entry: InboxEntry| {
        let offer =
            |label, action| if entry.state == InboxState::Dead { button(label, action, entry.id) } else { text("") };
        let (replay, discard) = (offer("Replay", "replay"), offer("Discard", "discard"));
        vec![
            time(entry.requested_at),
            code(entry.kind),
            text(entry.event_id),
            badge(entry.state),
            maybe(entry.last_error),
            replay,
            discard,
        ]
    };
    screen.text("Events that other systems sent. One that has failed 11 times is dead, and waits here for you.");
    let columns = &["Sent", "Event", "Its ID", "State", "Last failure", "Replay", "Discard"];
    screen.form(Form::search(SEARCH, &console.query)).table(
        "Inbound events",
        columns,
        entries.into_iter().map(row),
        next,
    );
    Ok(screen)
}

pub async fn change(console: &ConsoleRequest, form: &Input) -> Result<FormOutcome> {
    let (broker, by, id) = (console.broker(), console.by()?, form.required("item")?);
    match form.get("do") {
        "replay" => broker.directory.replay_event(&by, id).await.map(stay),
        "discard" => broker.directory.discard_event(&by, id).await.map(stay),
        _ => Err(unknown_action()),
    }
}
