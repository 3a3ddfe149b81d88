//! Roles and permissions.

use super::{
    form::{Field, Form, Input, Kind, MFA_POLICIES},
    request::{ConsoleRequest, FormOutcome, no_such_page, stay, unknown_action},
    view::{Screen, button, code, link, text},
};
use crate::{
    domain::{error::Result, rights::authority::need},
    store::roles::{StoredPermission, StoredRole},
};

const ROLE: &[Field] = &[
    Field("identifier", "Role", Kind::Text),
    Field("priority", "Priority", Kind::Number),
    Field("mfa", "MFA policy", MFA_POLICIES),
    Field("permissions", "Permissions, one on each line", Kind::Lines),
];
const PERMISSION: &[Field] = &[
    Field("identifier", "Permission, such as post:edit", Kind::Text),
    Field("description", "Description", Kind::Text),
];

pub async fn list(console: &ConsoleRequest) -> Result<Screen> {
    let (broker, by, mut screen) = (console.broker(), console.by()?, Screen::new("Roles"));
    let (defines_roles, defines_permissions) =
        (console.by::<need::DefineRoles>().is_ok(), console.by::<need::DefinePermissions>().is_ok());
    let row = |StoredRole { role, declared, .. }| {
        let name = if declared || !defines_roles {
            text(&role.identifier)
        } else {
            link(&role.identifier, format!("/admin/roles/{}", role.identifier))
        };
        vec![name, text(role.priority), text(role.permissions.join(", "))]
    };
    screen.table(
        "Roles",
        &["Role", "Priority", "Permissions"],
        broker.rights.list_roles(&by).await?.into_iter().map(row),
        None,
    );
    if defines_roles {
        screen.heading("Add a role").form(Form::new("create", "Add role", ROLE));
    }
    let row = |StoredPermission { permission, declared }| {
        let action = if declared || !defines_permissions {
            text("–")
        } else {
            button("Delete", "delete-permission", &permission.identifier)
        };
        vec![code(permission.identifier), text(permission.description), action]
    };
    screen.heading("Permissions").table(
        "Permissions",
        &["Permission", "Description", "Action"],
        broker.rights.list_permissions(&by).await?.into_iter().map(row),
        None,
    );
    if defines_permissions {
        screen.form(Form::new("create-permission", "Add permission", PERMISSION));
    }
    Ok(screen)
}

pub async fn show(console: &ConsoleRequest) -> Result<Screen> {
    let name = console.id.as_str();
    let stored = console
        .broker()
        .rights
        .list_roles(&console.by()?)
        .await?
        .into_iter()
        .find(|stored| stored.role.identifier == name)
        .ok_or_else(no_such_page)?;
    let mut screen = Screen::new(format!("Role {name}"));
    screen
        .form(Form::new("save", "Save role", &ROLE[1..]).showing(&stored))
        .heading("Delete")
        .form(Form::deletion("Delete role", "Everybody who holds it loses it"));
    Ok(screen)
}

async fn save(console: &ConsoleRequest, name: Option<&str>, form: &Input) -> Result<FormOutcome> {
    let broker = console.broker();
    match (form.get("do"), name) {
        ("create", None) => broker.rights.create_role(&console.by()?, form.creation(ROLE)?).await.map(stay),
        ("create-permission", None) => {
            broker.rights.create_permission(&console.by()?, form.creation(PERMISSION)?).await.map(stay)
        }
        ("delete-permission", None) => {
            broker.rights.delete_permission(&console.by()?, form.get("item")).await.map(stay)
        }
        ("save", Some(name)) => {
            broker.rights.update_role(&console.by()?, name, form.change(&ROLE[1..])?).await.map(stay)
        }
        ("delete", Some(name)) => broker
            .rights
            .delete_role(&console.by()?, name)
            .await
            .map(|()| FormOutcome::Go("/admin/roles?done=1".to_owned())),
        _ => Err(unknown_action()),
    }
}

pub async fn create(console: &ConsoleRequest, form: &Input) -> Result<FormOutcome> {
    save(console, None, form).await
}

pub async fn change(console: &ConsoleRequest, form: &Input) -> Result<FormOutcome> {
    save(console, Some(&console.id), form).await
}
