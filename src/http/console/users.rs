//! Users, with their rights and credentials.

use serde_json::json;

use super::{
    form::{Field, Form, Input, Kind},
    request::{ConsoleRequest, FormOutcome, stay, tenant_link, unknown_action},
    view::{Cell, Screen, badge, button, code, link, maybe, name_of, text, time, time_or_never},
};
use crate::{
    app::{accounts::users::UserChange, rights::assignments::NewOverride},
    domain::{
        accounts::user::{User, UserStatus},
        error::Result,
        ids::{TenantId, UserId},
        rights::authority::need,
    },
};

const SEARCH: &[Field] = &[
    Field("email", "Address, phone or username", Kind::Text),
    Field("tenantId", "Member of", Kind::Text),
    Field("status", "Status", Kind::Choice(&["", "pending_verification", "active", "suspended", "inactive"])),
];
const NEW: &[Field] = &[
    Field("email", "E-mail address", Kind::Text),
    Field("name", "Name", Kind::Text),
    Field("password", "First password", Kind::Secret),
    Field("tenantId", "Tenant", Kind::Text),
];
const PROFILE: &[Field] = &[
    Field("name", "Name", Kind::Text),
    Field("firstName", "First name", Kind::Text),
    Field("lastName", "Last name", Kind::Text),
];
const ROLE: &[Field] =
    &[Field("role", "Role", Kind::Text), Field("tenantId", "Role's tenant (empty: all you manage)", Kind::Text)];
const OVERRIDE: &[Field] = &[
    Field("permission", "Permission", Kind::Text),
    Field("tenantId", "Override's tenant (empty: all you manage)", Kind::Text),
    Field("reason", "Reason", Kind::Text),
    Field("expiresAt", "Ends on (UTC)", Kind::Date),
    Field("granted", "Grant it; unticked denies it", Kind::Check { default: true }),
];

pub fn title(user: &User) -> String {
    [&user.email, &user.username, &user.phone, &user.profile.name]
        .into_iter()
        .flatten()
        .next()
        .cloned()
        .unwrap_or_else(|| user.id.to_string())
}

pub fn user_link(user: &User) -> Cell {
    link(title(user), format!("/admin/users/{}", user.id))
}

pub async fn list(console: &ConsoleRequest) -> Result<Screen> {
    let mut users =
        console.broker().accounts.list_users(&console.by()?, console.query.filter()?, console.window()?).await?;
    let (next, mut screen) = (console.next(&mut users, |user| user.id), Screen::new("Users"));
    let row = |user: &User| {
        vec![
            user_link(user),
            maybe(user.profile.name.as_ref()),
            badge(user.status),
            text(name_of(user.source)),
            time_or_never(user.last_login_at),
        ]
    };
    screen.form(Form::search(SEARCH, &console.query)).table(
        "Users",
        &["User", "Name", "Status", "Source", "Last sign-in"],
        users.iter().map(row),
        next,
    );
    if console.by::<need::WriteUsers>().is_ok() {
        screen.heading("Add a user").form(Form::new("create", "Add user", NEW));
    }
    Ok(screen)
}

pub async fn create(console: &ConsoleRequest, form: &Input) -> Result<FormOutcome> {
    console
        .broker()
        .accounts
        .create_user(&console.by()?, form.creation(NEW)?)
        .await
        .map(|user| FormOutcome::Go(format!("/admin/users/{}", user.id)))
}

/// A role or a permission with its tenant, as one button's value.
fn scoped(name: &str, tenant: Option<&TenantId>) -> String {
    format!("{name} {}", tenant.map_or("", TenantId::as_str))
}

fn unscoped(form: &Input) -> Result<(&str, Option<TenantId>)> {
    match form.get("item").split_once(' ') {
        Some((name, tenant)) => Ok((name, Some(super::request::parse_id(tenant)?))),
        None => Ok((form.get("item"), None)),
    }
}

pub async fn show(console: &ConsoleRequest) -> Result<Screen> {
    let id: UserId = console.parsed_id()?;
    let (broker, by) = (console.broker(), console.by()?);
    let ((user, is_locked), rights) =
        (broker.accounts.show_user(&by, id).await?, broker.rights.rights_of(&by, id).await?);
    let mut screen = Screen::new(title(&user));
    screen.facts([
        ("ID", code(id)),
        ("Name", maybe(user.profile.name.as_ref())),
        ("Status", badge(user.status)),
        ("Source", text(name_of(user.source))),
        ("Created", time(user.created_at)),
    ]);
    let mut actions = vec![
        link("Sessions", format!("/admin/sessions?userId={id}")),
        link("Audit log", format!("/admin/audit?targetId={id}")),
    ];
    let may_write = console.by::<need::WriteUsers>().is_ok();
    if may_write {
        actions.push(if user.status == UserStatus::Suspended {
            button("Restore", "status", "active")
        } else {
            button("Suspend", "status", "suspended")
        });
        actions.push(if is_locked {
            button("Unlock password", "lock", false)
        } else {
            button("Lock password", "lock", true)
        });
    }
    screen.actions(actions);
    let memberships = rights
        .tenants
        .iter()
        .map(|tenant| vec![tenant_link(Some(tenant)), button("Remove from tenant", "leave", tenant)]);
    screen.heading("Tenants").table("Memberships", &["Tenant", "Action"], memberships, None);
    let roles = rights.roles.iter().map(|held| {
        vec![
            text(&held.role),
            tenant_link(held.tenant_id.as_ref()),
            button("Take away", "take-role", scoped(&held.role, held.tenant_id.as_ref())),
        ]
    });
    screen.heading("Roles").table("Roles", &["Role", "Where", "Action"], roles, None);
    let may_assign = console.by::<need::AssignRoles>().is_ok();
    if may_assign {
        screen.form(Form::new("give-role", "Give role", ROLE));
    }
    let overrides = rights.overrides.iter().map(|own| {
        vec![
            code(&own.permission),
            badge(if own.granted { "granted" } else { "denied" }),
            tenant_link(own.tenant_id.as_ref()),
            text(&own.reason),
            time_or_never(own.expires_at),
            button("Remove override", "remove-override", scoped(&own.permission, own.tenant_id.as_ref())),
        ]
    });
    screen.heading("Overrides").table(
        "Overrides",
        &["Permission", "Effect", "Where", "Reason", "Ends", "Action"],
        overrides,
        None,
    );
    if may_assign {
        screen.form(Form::new("override", "Set override", OVERRIDE));
    }
    let credentials = broker.accounts.list_credentials(&by, id).await?.into_iter().map(|held| {
        vec![text(name_of(held.kind)), maybe(held.connection.or(held.name)), button("Withdraw", "withdraw", held.id)]
    });
    screen.heading("Credentials").table("Credentials", &["Kind", "Name", "Action"], credentials, None);
    if may_write {
        screen.form(Form::new(
            "password",
            "Set password",
            &[Field("secret", "Password, to be changed at the next sign-in", Kind::Secret)],
        ));
        screen.form(Form::new(
            "reset-mfa",
            "Reset MFA",
            &[Field("confirmed", "Remove every second factor", Kind::Confirm)],
        ));
        screen.heading("Profile").form(Form::new("profile", "Save profile", PROFILE).showing(&user.profile));
    }
    if console.by::<need::EraseUsers>().is_ok() && user.status != UserStatus::Disabled {
        screen.heading("Erase").form(Form::deletion("Erase user", "All their personal data goes, for good"));
    }
    Ok(screen)
}

pub async fn change(console: &ConsoleRequest, form: &Input) -> Result<FormOutcome> {
    let id: UserId = console.parsed_id()?;
    let broker = console.broker();
    match form.get("do") {
        "status" => broker
            .accounts
            .update_user(
                &console.by()?,
                id,
                UserChange { status: Some(form.required("item")?), ..UserChange::default() },
            )
            .await
            .map(stay),
        "profile" => {
            // An empty value clears the field.
            let typed = PROFILE.iter().map(|field| (field.0.to_owned(), json!(form.get(field.0)))).collect();
            broker.accounts.update_user(&console.by()?, id, crate::http::extract::from_json(typed)?).await.map(stay)
        }
        "lock" => broker.accounts.set_locked(&console.by()?, id, form.get("item") == "true").await.map(stay),
        "leave" => broker
            .endings
            .remove_member(&console.by()?, &form.required("item")?, id)
            .await
            .map(|()| FormOutcome::Go("/admin/users?done=1".to_owned())),
        "give-role" => broker
            .rights
            .set_role(&console.by()?, id, form.get("role"), form.optional("tenantId")?, true)
            .await
            .map(stay),
        "take-role" => {
            let (role, tenant) = unscoped(form)?;
            broker.rights.set_role(&console.by()?, id, role, tenant, false).await.map(stay)
        }
        "override" => {
            let expires_at = form.start_of_day("expiresAt")?;
            let (permission, reason, granted) =
                (form.required("permission")?, form.required("reason")?, !form.get("granted").is_empty());
            broker
                .rights
                .set_override(
                    &console.by()?,
                    id,
                    NewOverride { permission, tenant_id: form.optional("tenantId")?, granted, reason, expires_at },
                )
                .await
                .map(stay)
        }
        "remove-override" => {
            let (permission, tenant) = unscoped(form)?;
            broker.rights.remove_override(&console.by()?, id, permission, tenant).await.map(stay)
        }
        "withdraw" => broker.accounts.withdraw_credential(&console.by()?, id, form.required("item")?).await.map(stay),
        "password" => {
            let new = crate::http::extract::from_json(
                json!({"kind": "password", "secret": form.0.get("secret"), "changeRequired": true}),
            )?;
            broker.accounts.assign_credential(&console.by()?, id, new).await.map(stay)
        }
        "delete" => broker
            .endings
            .erase_user(&console.by()?, id)
            .await
            .map(|()| FormOutcome::Go("/admin/users?done=1".to_owned())),
        "reset-mfa" => broker.accounts.reset_users_factors(&console.by()?, id).await.map(stay),
        _ => Err(unknown_action()),
    }
}
