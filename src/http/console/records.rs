//! What happened: the chart of sign-ins, traces and the audit log.

use super::{
    form::{Field, Form, Kind},
    request::{ConsoleRequest, tenant_link},
    view::{Block, Screen, badge, code, link, maybe, name_of, text, time},
};
use crate::{
    app::events::audit_log::AuditView,
    domain::{error::Result, federation::trace::Trace, rights::authority::need},
};

const CONNECTION: Field = Field("connection", "Connection", Kind::Text);
const TENANT: Field = Field("tenantId", "Tenant", Kind::Text);
const AUDIT: &[Field] = &[
    Field("action", "Action", Kind::Text),
    Field("result", "Result", Kind::Choice(&["", "success", "failure"])),
    Field("actorId", "Actor's ID", Kind::Text),
    Field("targetId", "Target's ID", Kind::Text),
    TENANT,
    Field("traceId", "Trace ID", Kind::Text),
    Field("from", "From", Kind::Date),
    Field("to", "To", Kind::Date),
];

pub async fn overview(console: &ConsoleRequest) -> Result<Screen> {
    let mut screen = Screen::new("Overview");
    let Ok(by) = console.by::<need::ReadAudit>() else {
        screen.text("The menu shows what your roles open here.");
        return Ok(screen);
    };
    let (days, counts) = console.broker().federation.sign_in_counts(&by, console.query.filter()?).await?;
    screen
        .text(format!("Sign-ins and failures of the busiest connections over the last {} days.", days.len()))
        .form(Form::search(&[CONNECTION, TENANT], &console.query));
    match counts.is_empty() {
        true => screen.text("Nobody has signed in through a connection in that time."),
        false => screen.add(Block::Charts(super::chart::charts(&days, &counts))),
    };
    Ok(screen)
}

pub async fn traces(console: &ConsoleRequest) -> Result<Screen> {
    if let Some(id) = console.query.optional::<String>("traceId")? {
        return show_trace(console, &id).await;
    }
    let mut traces =
        console.broker().federation.traces(&console.by()?, console.query.filter()?, console.window()?).await?;
    let (next, mut screen) = (console.next(&mut traces, |(cursor, _)| *cursor), Screen::new("Traces"));
    let row = |(_, trace): (_, Trace)| {
        vec![
            time(trace.occurred_at),
            text(trace.connection),
            link(name_of(trace.activity).replace('_', " "), format!("/admin/traces/{}", trace.id)),
            badge(trace.result),
            maybe(trace.identity.and_then(|identity| identity.email)),
            maybe(trace.problem.map(|problem| problem.detail)),
        ]
    };
    let search = [
        CONNECTION,
        TENANT,
        Field("result", "Result", Kind::Choice(&["", "success", "failure", "unfinished"])),
        Field("traceId", "Trace ID", Kind::Text),
    ];
    screen.form(Form::search(&search, &console.query)).table(
        "Traces",
        &["Time", "Connection", "Activity", "Result", "User", "Problem"],
        traces.into_iter().map(row),
        next,
    );
    Ok(screen)
}

pub async fn trace(console: &ConsoleRequest) -> Result<Screen> {
    show_trace(console, &console.id).await
}

async fn show_trace(console: &ConsoleRequest, id: &str) -> Result<Screen> {
    let (trace, mut screen) = (console.broker().federation.trace(&console.by()?, id).await?, Screen::new("Trace"));
    screen.facts([
        ("ID", code(&trace.id)),
        ("Connection", link(&trace.connection, format!("/admin/connections/{}", trace.connection))),
        ("Time", time(trace.occurred_at)),
        ("Result", badge(trace.result)),
    ]);
    add_trace(&mut screen, &trace);
    Ok(screen)
}

pub fn add_trace(screen: &mut Screen, trace: &Trace) {
    if let Some(problem) = &trace.problem {
        let values = [("Expected", &problem.expected), ("Arrived", &problem.arrived)]
            .into_iter()
            .filter_map(|(name, value)| Some((name, code(value.as_ref()?))));
        screen.add(Block::Bad(problem.detail.clone())).facts(values.chain([("What to change", text(&problem.advice))]));
    }
    if let Some(user) = &trace.identity {
        let list = |items: &[String]| maybe(Some(items.join(", ")).filter(|joined| !joined.is_empty()));
        screen.facts([
            ("Subject", code(&user.subject)),
            ("E-mail address", maybe(user.email.as_ref())),
            ("Name", maybe(user.name.as_ref())),
            ("Groups", list(&user.groups)),
            ("Roles", list(&user.roles)),
        ]);
    }
    let rows = trace.checks.iter().map(|check| {
        vec![text(&check.name), badge(check.result), maybe(check.expected.as_ref()), maybe(check.arrived.as_ref())]
    });
    if !trace.checks.is_empty() {
        screen.table("Checks", &["Check", "Result", "Expected", "Arrived"], rows, None);
    }
}

pub async fn audit(console: &ConsoleRequest) -> Result<Screen> {
    let mut entries =
        console.broker().events.search_audit(&console.by()?, &console.query.filter()?, console.window()?).await?;
    let (next, mut screen) = (console.next(&mut entries, |entry| entry.id), Screen::new("Audit log"));
    let party = |kind: String, id: Option<String>| match id {
        // An ID begins with its time, so its end tells users apart.
        Some(id) if kind == "user" => {
            link(format!("user …{}", id.rsplit('-').next().unwrap_or_default()), format!("/admin/users/{id}"))
        }
        Some(_) if kind == "setup_link" => text("set-up link"),
        Some(id) => text(format!("{kind} {id}")),
        None => text(kind),
    };
    let row = |AuditView { timestamp, action, result, reason, actor, target, tenant_id, .. }| {
        vec![
            time(timestamp),
            code(action),
            badge(result),
            maybe(reason),
            party(actor.kind, actor.id),
            party(target.kind, target.id),
            tenant_link(tenant_id.as_ref()),
        ]
    };
    screen
        .form(Form::search(AUDIT, &console.query))
        .actions([link("Export as CSV", console.with_query("/admin/audit/export", &[]))]);
    screen.table(
        "Audit log",
        &["Time", "Action", "Result", "Detail", "Actor", "Target", "Tenant"],
        entries.into_iter().map(row),
        next,
    );
    Ok(screen)
}
