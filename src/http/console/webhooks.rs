//! Webhooks and NATS, with their deliveries.

use super::{
    form::{Field, Form, Input, Kind},
    request::{ConsoleRequest, FormOutcome, stay, tenant_link, unknown_action},
    view::{Cell, Screen, badge, button, code, link, maybe, text, time},
};
use crate::{
    app::events::webhooks::WebhookView,
    domain::{
        error::Result,
        events::delivery::{Delivery, Receiver},
        ids::ReceiverId,
    },
};

const URL: Field = Field("url", "URL", Kind::Text);
const TYPES: Field = Field("types", "Event types, such as identity.user.*, one on each line (empty: all)", Kind::Lines);
const NEW: &[Field] = &[URL, Field("tenantId", "Its tenant (empty: all you manage)", Kind::Text), TYPES];
const SETTINGS: &[Field] = &[URL, TYPES, Field("enabled", "It is switched on", Kind::Check { default: true })];

fn name(receiver: &Receiver) -> &str {
    receiver.url.as_deref().unwrap_or("NATS JetStream")
}

fn receiver_link(receiver: &Receiver) -> Cell {
    link(name(receiver), format!("/admin/webhooks/{}", receiver.id))
}

fn state(receiver: &Receiver) -> Cell {
    badge(if receiver.enabled { "on" } else { "off" })
}

pub async fn list(console: &ConsoleRequest) -> Result<Screen> {
    let mut receivers =
        console.broker().events.list_webhooks(&console.by()?, console.tenant()?, console.window()?).await?;
    let (next, mut screen) = (console.next(&mut receivers, |receiver| receiver.id), Screen::new("Webhooks"));
    let row = |receiver: &Receiver| {
        let types = if receiver.types.is_empty() { "all".to_owned() } else { receiver.types.join(", ") };
        vec![receiver_link(receiver), state(receiver), tenant_link(receiver.tenant_id.as_ref()), text(types)]
    };
    screen.table("Webhooks", &["Receiver", "State", "Tenant", "Events"], receivers.iter().map(row), next);
    screen.heading("Add a webhook").form(Form::new("create", "Add webhook", NEW).showing(&console.query.0));
    Ok(screen)
}

fn secret(WebhookView { webhook, secret }: WebhookView) -> FormOutcome {
    let mut screen = Screen::new("The webhook's secret");
    let secret = secret.map(|secret| ("Secret, shown only now", code(secret.expose())));
    screen.facts([("Webhook", receiver_link(&webhook))].into_iter().chain(secret));
    FormOutcome::Show(screen)
}

pub async fn create(console: &ConsoleRequest, form: &Input) -> Result<FormOutcome> {
    console.broker().events.create_webhook(&console.by()?, form.creation(NEW)?).await.map(secret)
}

pub async fn show(console: &ConsoleRequest) -> Result<Screen> {
    let id: ReceiverId = console.parsed_id()?;
    let (broker, by) = (console.broker(), console.by()?);
    let receiver = broker.events.show_webhook(&by, id).await?;
    let mut deliveries =
        broker.events.list_deliveries(&by, id, console.query.optional("state")?, console.window()?).await?;
    let (next, mut screen) = (console.next(&mut deliveries, |delivery| delivery.event_id), Screen::new("Deliveries"));
    let row = |delivery: Delivery| {
        let again = button("Send again", "replay", delivery.event_id);
        vec![
            time(delivery.queued_at),
            code(delivery.kind),
            badge(delivery.state),
            text(delivery.attempts),
            maybe(delivery.last_error),
            again,
        ]
    };
    let search = [Field("state", "State", Kind::Choice(&["", "pending", "delivered", "failed"]))];
    screen
        .facts([
            ("To", code(name(&receiver))),
            ("State", state(&receiver)),
            ("Tenant", tenant_link(receiver.tenant_id.as_ref())),
        ])
        .form(Form::search(&search, &console.query))
        .table(
            "Deliveries",
            &["Queued", "Event", "State", "Attempts", "Last failure", "Action"],
            deliveries.into_iter().map(row),
            next,
        )
        .actions([button("Send all that have not arrived", "replay", "")]);
    if receiver.url.is_some() {
        let confirm = [Field("confirmed", "The present secret stops working", Kind::Confirm)];
        screen.heading("Settings").form(Form::new("save", "Save settings", SETTINGS).showing(&receiver));
        screen.heading("Secret").form(Form::new("secret", "Replace secret", &confirm));
        screen.heading("Delete").form(Form::deletion("Delete webhook", "What waits for it is dropped"));
    }
    Ok(screen)
}

pub async fn change(console: &ConsoleRequest, form: &Input) -> Result<FormOutcome> {
    let id: ReceiverId = console.parsed_id()?;
    let (broker, by) = (console.broker(), console.by()?);
    match form.get("do") {
        "replay" => broker.events.replay_deliveries(&by, id, form.optional("item")?).await.map(stay),
        "save" => broker.events.update_webhook(&by, id, form.change(SETTINGS)?).await.map(stay),
        "secret" => broker.events.replace_webhook_secret(&by, id).await.map(secret),
        "delete" => {
            broker.events.delete_webhook(&by, id).await.map(|()| FormOutcome::Go("/admin/webhooks?done=1".to_owned()))
        }
        _ => Err(unknown_action()),
    }
}
