//! Removing a person from every table. A new table that holds personal data needs a line here.

use super::{Tx, leftovers, sql::sql};
use crate::domain::{
    clock::Time,
    endings::cleanup::Leftovers,
    error::Result,
    events::audit::AuditEntry,
    ids::{TenantId, UserId},
};

/// The addresses that the account holds. `users::WHOLE_USER` says why it takes a CASE.
pub async fn addresses(tx: &mut Tx, user: UserId) -> Result<Vec<String>> {
    sql("SELECT value FROM identifiers WHERE user_id = $1 AND CASE WHEN reserved THEN kind END = 'email'")
        .bind(user)
        .column(tx)
        .await
}

/// Rows that know a person only by address. `within` limits it to that user's tenants.
async fn forget_address(tx: &mut Tx, address: &str, within: Option<UserId>) -> Result<()> {
    let pattern = format!("%\"{}\"%", address.replace('!', "!!").replace('%', "!%").replace('_', "!_"));
    for removal in [
        sql("DELETE FROM invitations WHERE email = $1").bind(address),
        sql("DELETE FROM tenant_break_glass WHERE email = $1").bind(address),
        // A refused sign-in's trace names no user.
        sql("DELETE FROM traces WHERE position IN (SELECT position FROM trace_addresses WHERE address = $1)")
            .bind(address),
        sql("DELETE FROM traces WHERE NOT is_listed AND user_id IS NULL AND lower(body) LIKE $1 ESCAPE '!'")
            .bind(&pattern),
        sql("DELETE FROM identity_changes WHERE identity LIKE $1 ESCAPE '!'").bind(&pattern),
    ] {
        removal.and("tenant_id IN (SELECT tenant_id FROM memberships WHERE user_id = $)", within).run(tx).await?;
    }
    Ok(())
}

/// Entries keep what was done, and lose where it came from. An administrator's keep theirs.
async fn scrub_audit_log(tx: &mut Tx, user: UserId, cause: &AuditEntry, now: Time) -> Result<()> {
    const SCRUB: &str = "UPDATE audit_log SET ip = NULL, user_agent = NULL WHERE ";
    // Before they signed in, only the network address says that an entry is theirs. Others may share that address.
    let used = sql("SELECT ip FROM audit_log WHERE actor_id = $1 AND ip IS NOT NULL
         UNION SELECT ip FROM sessions WHERE user_id = $2 AND ip IS NOT NULL");
    let tenants = tenants_ever(tx, user).await?;
    for ip in used.bind(user.to_string()).bind(user).column::<String>(tx).await? {
        for tenant in tenants.iter().cloned().map(Some).chain([None]) {
            leftovers::begin_clearing(tx, Leftovers::FromAddress { ip: ip.clone(), tenant, until: now }, cause, now)
                .await?;
        }
    }
    sql(SCRUB).with("actor_id = $", user.to_string()).run(tx).await?;
    let by_their_keys = "actor_type = 'api_key' AND actor_id IN
         (SELECT target_id FROM audit_log WHERE actor_id = $ AND actor_type = 'user' AND action = 'api_key.issue')";
    sql(SCRUB).with(by_their_keys, user.to_string()).run(tx).await?;
    let sessions = sql("SELECT id FROM sessions WHERE user_id = $1").bind(user).column::<uuid::Uuid>(tx).await?;
    let targets: Vec<String> = sessions.iter().chain([&user.0]).map(ToString::to_string).collect();
    for some in targets.chunks(500) {
        sql(SCRUB).then("actor_type NOT IN ('user', 'api_key') AND target_id IN ").among(some).run(tx).await?;
    }
    Ok(())
}

/// Sessions, keys and certificates must have been revoked first, so that others hear of it.
pub async fn erase(tx: &mut Tx, user: UserId, addresses: &[String], cause: &AuditEntry, now: Time) -> Result<()> {
    scrub_audit_log(tx, user, cause, now).await?;
    for address in addresses {
        forget_address(tx, address, None).await?;
    }
    // Any tenant can give a user any contact address, so it reaches no other tenant's rows, and no other account's.
    let contact = sql("SELECT contact_email FROM users u WHERE id = $1 AND contact_email IS NOT NULL
         AND NOT EXISTS (SELECT 1 FROM identifiers i WHERE i.kind = 'email' AND i.value = u.contact_email AND i.reserved)");
    if let Some(address) = contact.bind(user).value::<String>(tx).await? {
        forget_address(tx, &address, Some(user)).await?;
    }
    for removal in [
        "DELETE FROM traces WHERE user_id = $1",
        "DELETE FROM sessions WHERE user_id = $1",
        "DELETE FROM factors WHERE user_id = $1",
        "DELETE FROM role_assignments WHERE user_id = $1",
        "DELETE FROM credentials WHERE user_id = $1",
        "DELETE FROM identifiers WHERE user_id = $1",
        "DELETE FROM former_identities WHERE user_id = $1",
        "DELETE FROM former_addresses WHERE user_id = $1",
        "DELETE FROM identity_changes WHERE user_id = $1",
        "DELETE FROM devices WHERE user_id = $1",
        "DELETE FROM consents WHERE user_id = $1",
        "DELETE FROM overrides WHERE user_id = $1",
        "DELETE FROM group_members WHERE user_id = $1",
        "DELETE FROM memberships WHERE user_id = $1",
        "DELETE FROM scim_resources WHERE user_id = $1",
        "DELETE FROM outbox_messages WHERE user_id = $1",
        "DELETE FROM invitations WHERE invited_by = $1",
        "DELETE FROM setup_links WHERE made_by = $1",
    ] {
        sql(removal).bind(user).run(tx).await?;
    }
    let anonymise = sql(
        "UPDATE users SET status = 'disabled', contact_email = $2, name = NULL, first_name = NULL, last_name = NULL,
         avatar = NULL, birthday = NULL, locale = NULL, home_tenant_id = NULL, last_login_at = NULL WHERE id = $1",
    );
    anonymise.bind(user).bind(format!("deleted_{user}@anonymized.invalid")).run(tx).await.map(drop)
}

/// Also those that the user has left.
pub async fn tenants_ever(tx: &mut Tx, user: UserId) -> Result<Vec<TenantId>> {
    sql("SELECT tenant_id FROM memberships WHERE user_id = $1").bind(user).column(tx).await
}
