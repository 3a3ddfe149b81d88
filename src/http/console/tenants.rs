//! Tenants, with their domains, invitations and set-up link.

use serde_json::json;

use super::{
    form::{Field, Form, Input, Kind, MFA_POLICIES},
    request::{ConsoleRequest, FormOutcome, stay, tenant_link, unknown_action},
    view::{Screen, badge, button, code, link, text, time},
};
use crate::{
    app::tenants::{domains::DomainView, settings::TenantView},
    domain::{
        error::{Error, Result},
        ids::TenantId,
        rights::authority::need,
        tenants::tenant::TenantStatus,
    },
    specs::Spec,
};

const NEW: &[Field] = &[Field("id", "Tenant ID, such as acme", Kind::Text), Field("name", "Name", Kind::Text)];
const POLICY: &[Field] = &[
    Field("name", "Name", Kind::Text),
    Field("mfa", "MFA policy", MFA_POLICIES),
    Field("color", "Colour, such as #0b6b57", Kind::Text),
    Field("logo", "Logo", Kind::File),
    Field("breakGlass", "Addresses that may still use a password, one on each line", Kind::Lines),
    Field("requireSso", "Require single sign-on for its domains", Kind::Check { default: false }),
];
const INVITATION: &[Field] =
    &[Field("email", "E-mail address", Kind::Text), Field("roles", "Roles, one on each line", Kind::Lines)];
const RELEASE: &[Field] = &[Field("email", "Address of the former member", Kind::Text)];
const SUSPENSION: &[Field] = &[Field("confirmed", "Sign all of its members out", Kind::Confirm)];
const DELETION: &[Field] = &[Field("id", "The tenant's ID, to confirm", Kind::Text)];

pub async fn list(console: &ConsoleRequest) -> Result<Screen> {
    let (by, mut screen) = (console.by::<need::ManageTenant>()?, Screen::new("Tenants"));
    let mut tenants = match console.tenant()? {
        Some(id) => vec![console.broker().tenants.show_tenant(&by, &id).await?],
        None => console.broker().tenants.list_tenants(&by, console.window()?).await?,
    };
    let next = console.next(&mut tenants, |tenant| tenant.id.clone());
    let row = |tenant: &TenantView| {
        vec![
            tenant_link(Some(&tenant.id)),
            text(&tenant.name),
            badge(tenant.status),
            text(if tenant.require_sso { "required" } else { "optional" }),
            time(tenant.created_at),
        ]
    };
    screen.form(Form::search(&[Field("tenantId", "Tenant", Kind::Text)], &console.query)).table(
        "Tenants",
        &["ID", "Name", "Status", "Single sign-on", "Created"],
        tenants.iter().map(row),
        next,
    );
    if console.by::<need::CreateTenants>().is_ok() {
        screen.heading("Add a tenant").form(Form::new("create", "Add tenant", NEW));
    }
    Ok(screen)
}

pub async fn create(console: &ConsoleRequest, form: &Input) -> Result<FormOutcome> {
    console
        .broker()
        .tenants
        .create_tenant(&console.by()?, form.creation(NEW)?)
        .await
        .map(|tenant| FormOutcome::Go(format!("/admin/tenants/{}", tenant.id)))
}

/// Also a step of the set-up link, whose holder may not remove what is proved.
pub fn add_domains(screen: &mut Screen, domains: &[DomainView], may_remove_proved: bool) {
    for domain in domains {
        let state = match (domain.verified, domain.missing_since.is_some()) {
            (true, false) => "proved",
            (true, true) => "record missing",
            (false, true) => "lapsed",
            (false, false) => "not proved",
        };
        let deadline = domain.lapses_at.filter(|_| domain.verified).map(|end| ("Lapses", text(end.date_naive())));
        screen.facts([("Domain", text(&domain.domain)), ("State", badge(state))].into_iter().chain(deadline));
        let needs_record = state != "proved";
        if needs_record {
            screen
                .text("Add this TXT record to the domain's DNS, and keep it there: we look for it every day.")
                .facts([("Record name", code(&domain.record_name)), ("Record value", code(&domain.record_value))]);
        }
        let check = needs_record.then(|| button("Check DNS", "verify-domain", &domain.domain));
        let remove = (!domain.declared && (may_remove_proved || state == "not proved"))
            .then(|| button("Remove domain", "remove-domain", &domain.domain));
        screen.actions(check.into_iter().chain(remove));
    }
    screen.form(Form::new("add-domain", "Add domain", &[Field("domain", "E-mail domain", Kind::Text)]));
}

pub async fn show(console: &ConsoleRequest) -> Result<Screen> {
    let id: &TenantId = &console.parsed_id()?;
    let (broker, by) = (console.broker(), console.by()?);
    let tenant = broker.tenants.show_tenant(&by, id).await?;
    let mut screen = Screen::new(&tenant.name);
    let lists = [
        ("Members", "users"),
        ("Groups", "groups"),
        ("Connections", "connections"),
        ("Clients", "clients"),
        ("Traces", "traces"),
        ("Audit log", "audit"),
    ];
    screen
        .facts([("ID", code(id)), ("Status", badge(tenant.status)), ("Created", time(tenant.created_at))])
        .actions(lists.map(|(label, list)| link(label, format!("/admin/{list}?tenantId={id}"))));
    if console.by::<need::ManageConnections>().is_ok() {
        screen.heading("Set-up link").text(
            "With it, the customer's IT administrator connects their provider by themselves. \
             A new link ends the one before.",
        );
        screen.actions([button("Make a set-up link", "link", ""), button("Withdraw the link", "withdraw-link", "")]);
    }
    add_domains(screen.heading("Domains"), &broker.tenants.list_domains(&by, id).await?, true);
    let mut invitations = broker.accounts.list_invitations(&by, id, console.window()?).await?;
    let next = console.next(&mut invitations, |invitation| invitation.id);
    let rows = invitations.into_iter().map(|open| {
        vec![
            text(open.email),
            text(open.roles.join(", ")),
            time(open.expires_at),
            button("Withdraw", "withdraw-invitation", open.id),
        ]
    });
    screen
        .heading("Invitations")
        .table("Invitations", &["Address", "Roles", "Ends", "Action"], rows, next)
        .form(Form::new("invite", "Invite", INVITATION))
        .heading("A leaver's address")
        .text("Inviting a former member's address brings their account back. For a new person, release it first.")
        .form(Form::new("release", "Release address", RELEASE))
        .heading("Settings");
    match tenant.declared {
        true => screen.text("They come from the settings file."),
        false => screen.form(Form::new("save", "Save settings", POLICY).showing(&tenant)),
    };
    if console.by::<need::CreateTenants>().is_ok() {
        add_status_forms(&mut screen, &tenant);
    }
    Ok(screen)
}

fn add_status_forms(screen: &mut Screen, tenant: &TenantView) {
    if tenant.status == TenantStatus::Suspended {
        screen.heading("Restore").text("Its members sign in again to the accounts and roles that they had.");
        screen.form(Form::new("restore", "Restore tenant", &[]));
    } else if !tenant.declared {
        screen.heading("Suspend").text(
            "Its sessions end, and nobody signs in. Its API keys, clients, directory sync, invitations and set-up link \
             stop until you restore it.",
        );
        screen.form(Form::new("suspend", "Suspend tenant", SUSPENSION));
    }
    if !tenant.declared {
        screen.heading("Delete").text(
            "Its connections, clients, groups, webhooks and domains go. The accounts that it made are erased, unless \
             they have another tenant or a platform role. Its audit log stays. This cannot be undone.",
        );
        screen.form(Form::new("delete", "Delete tenant", DELETION));
    }
}

async fn set_status(console: &ConsoleRequest, id: &TenantId, status: TenantStatus) -> Result<FormOutcome> {
    let change = Spec::from_iter([("status".to_owned(), json!(status))]);
    console.broker().endings.update_tenant(&console.by()?, id, change).await.map(stay)
}

pub async fn change(console: &ConsoleRequest, form: &Input) -> Result<FormOutcome> {
    let id: &TenantId = &console.parsed_id()?;
    let broker = console.broker();
    match form.get("do") {
        "save" => broker.endings.update_tenant(&console.by()?, id, form.change(POLICY)?).await.map(stay),
        "release" => broker.accounts.release_leavers_address(&console.by()?, id, form.get("email")).await.map(stay),
        "suspend" => set_status(console, id, TenantStatus::Suspended).await,
        "restore" => set_status(console, id, TenantStatus::Active).await,
        "delete" if form.get("id").parse().as_ref() != Ok(id) => Err(Error::field("id", format!("must be {id}"))),
        "delete" => broker
            .endings
            .delete_tenant(&console.by()?, id)
            .await
            .map(|()| FormOutcome::Go("/admin/tenants?done=1".to_owned())),
        "add-domain" => broker.tenants.add_domain(&console.by()?, id, form.get("domain")).await.map(stay),
        "verify-domain" => broker.tenants.verify_domain(&console.by()?, id, form.get("item")).await.map(stay),
        "remove-domain" => broker.tenants.remove_domain(&console.by()?, id, form.get("item")).await.map(stay),
        "invite" => broker.accounts.invite(&console.by()?, id, form.creation(INVITATION)?).await.map(stay),
        "withdraw-invitation" => {
            broker.accounts.withdraw_invitation(&console.by()?, id, form.required("item")?).await.map(stay)
        }
        "withdraw-link" => broker.federation.withdraw_setup_link(&console.by()?, id).await.map(stay),
        "link" => {
            let (issued, mut screen) =
                (broker.federation.issue_setup_link(&console.by()?, id).await?, Screen::new("Set-up link"));
            screen.text("Send it to the customer's IT administrator. Whoever holds it decides who signs in to this tenant. It is shown only now.");
            screen.facts([
                ("Link", code(issued.url.expose())),
                ("Ends", time(issued.expires_at)),
                ("Tenant", tenant_link(Some(id))),
            ]);
            Ok(FormOutcome::Show(screen))
        }
        _ => Err(unknown_action()),
    }
}
