//! A tenant's groups.

use super::{
    form::{Field, Form, Input, Kind},
    request::{ConsoleRequest, FormOutcome, no_such_page, stay, unknown_action},
    view::{Screen, button, link, text},
};
use crate::{
    app::{accounts::users::UserFilter, tenants::groups::GroupChange},
    domain::{
        error::{Error, Result},
        ids::{GroupId, TenantId, UserId},
    },
    store::Window,
};

const GROUP: &[Field] = &[Field("name", "Name", Kind::Text), Field("roles", "Roles, one on each line", Kind::Lines)];

fn tenant(console: &ConsoleRequest) -> Result<TenantId> {
    console.tenant()?.ok_or_else(no_such_page)
}

pub async fn list(console: &ConsoleRequest) -> Result<Screen> {
    let tenant = tenant(console)?;
    let mut groups = console.broker().tenants.list_groups(&console.by()?, &tenant, console.window()?).await?;
    let (next, mut screen) = (console.next(&mut groups, |group| group.id), Screen::new(format!("Groups of {tenant}")));
    let rows = groups.into_iter().map(|group| {
        vec![link(group.name, format!("/admin/groups/{}?tenantId={tenant}", group.id)), text(group.roles.join(", "))]
    });
    screen.table("Groups", &["Name", "Roles"], rows, next).heading("Add a group").form(Form::new(
        "save",
        "Add group",
        GROUP,
    ));
    Ok(screen)
}

pub async fn show(console: &ConsoleRequest) -> Result<Screen> {
    let id: GroupId = console.parsed_id()?;
    let (group, mut members) =
        console.broker().tenants.show_group(&console.by()?, &tenant(console)?, id, console.window()?).await?;
    let (next, mut screen) = (console.next(&mut members, |user| user.id), Screen::new(&group.name));
    screen.heading("Members").table(
        "Members",
        &["Member", "Action"],
        members.iter().map(|user| vec![super::users::user_link(user), button("Remove", "remove", user.id)]),
        next,
    );
    screen.form(Form::new("add", "Add member", &[Field("email", "A member's e-mail address", Kind::Text)]));
    screen
        .heading("Settings")
        .form(Form::new("save", "Save group", GROUP).showing(&group))
        .form(Form::deletion("Delete group", "Its members lose its roles"));
    Ok(screen)
}

async fn member(console: &ConsoleRequest, tenant: &TenantId, form: &Input) -> Result<UserId> {
    let filter = UserFilter {
        tenant_id: Some(tenant.clone()),
        status: None,
        source: None,
        email: Some(form.required("email")?),
    };
    let found = console.broker().accounts.list_users(&console.by()?, filter, Window { after: None, limit: 1 }).await?;
    found.first().map(|user| user.id).ok_or_else(|| Error::field("email", "belongs to no member of this tenant"))
}

async fn save(console: &ConsoleRequest, id: Option<GroupId>, form: &Input) -> Result<FormOutcome> {
    let (broker, by, tenant) = (console.broker(), console.by()?, &tenant(console)?);
    match (form.get("do"), id) {
        ("save", id) => {
            let GroupChange { name, roles } = form.creation(GROUP)?;
            broker
                .tenants
                .save_group(&by, tenant, id, GroupChange { name, roles: Some(roles.unwrap_or_default()) })
                .await
                .map(stay)
        }
        ("add", Some(id)) => {
            broker.tenants.set_group_member(&by, tenant, id, member(console, tenant, form).await?, true).await.map(stay)
        }
        ("remove", Some(id)) => {
            broker.tenants.set_group_member(&by, tenant, id, form.required("item")?, false).await.map(stay)
        }
        ("delete", Some(id)) => broker
            .tenants
            .delete_group(&by, tenant, id)
            .await
            .map(|()| FormOutcome::Go(format!("/admin/groups?tenantId={tenant}&done=1"))),
        _ => Err(unknown_action()),
    }
}

pub async fn create(console: &ConsoleRequest, form: &Input) -> Result<FormOutcome> {
    save(console, None, form).await
}

pub async fn change(console: &ConsoleRequest, form: &Input) -> Result<FormOutcome> {
    save(console, Some(console.parsed_id()?), form).await
}
