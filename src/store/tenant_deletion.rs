//! Removing what belongs to a tenant. A new table that holds a tenant's data needs a line here.

use super::{Tx, domains, sql::sql};
use crate::domain::{
    clock::Time,
    error::Result,
    ids::{TenantId, UserId},
    rights::scope::AccessScope,
};

/// The few rows that others can see or want: its connections' IDs and its domains are free from here on.
pub async fn withdraw(tx: &mut Tx, tenant: &TenantId, now: Time) -> Result<()> {
    domains::note_release(tx, &AccessScope::Tenant(tenant.clone()), None, now).await?;
    let disconnect =
        sql("UPDATE connections SET enabled = FALSE, removed = TRUE, sealed_spec = NULL, sealed_settings = $2
         WHERE tenant_id = $1");
    disconnect.bind(tenant).bind(Vec::<u8>::new()).run(tx).await?;
    for change in [
        "UPDATE tenants SET logo = NULL, color = NULL WHERE id = $1",
        "UPDATE clients SET enabled = FALSE, secret_hash = NULL WHERE tenant_id = $1",
        "UPDATE receivers SET enabled = FALSE WHERE tenant_id = $1",
        "DELETE FROM client_origins WHERE client_id IN (SELECT id FROM clients WHERE tenant_id = $1)",
        "DELETE FROM saml_metadata WHERE connection_id IN (SELECT id FROM connections WHERE tenant_id = $1)",
        "DELETE FROM tenant_domains WHERE tenant_id = $1",
        "DELETE FROM tenant_break_glass WHERE tenant_id = $1",
        "DELETE FROM setup_links WHERE tenant_id = $1",
        "DELETE FROM api_keys WHERE tenant_id = $1",
    ] {
        sql(change).bind(tenant).run(tx).await?;
    }
    Ok(())
}

/// From an account that stays. Its factors and addresses are for the caller, since their owner is told.
pub async fn release(tx: &mut Tx, tenant: &TenantId, user: UserId) -> Result<()> {
    for removal in [
        "DELETE FROM credentials WHERE user_id = $2
           AND (confined_to = $1 OR connection_id IN (SELECT id FROM connections WHERE tenant_id = $1))",
        "DELETE FROM former_identities WHERE user_id = $2
           AND connection_id IN (SELECT id FROM connections WHERE tenant_id = $1)",
        "DELETE FROM identity_changes WHERE user_id = $2 AND tenant_id = $1",
        "DELETE FROM devices WHERE user_id = $2 AND confined_to = $1",
        "DELETE FROM scim_resources WHERE user_id = $2 AND tenant_id = $1",
        "DELETE FROM memberships WHERE user_id = $2 AND tenant_id = $1",
    ] {
        sql(removal).bind(tenant).bind(user).run(tx).await?;
    }
    Ok(())
}

/// Removes at most `limit` rows, and gives how many.
pub async fn remove_belongings(tx: &mut Tx, tenant: &TenantId, limit: i64) -> Result<u64> {
    let mut removed = 0;
    for removal in [
        "DELETE FROM invitations WHERE id IN (SELECT id FROM invitations WHERE tenant_id = $1 LIMIT $2)",
        "DELETE FROM tenant_groups WHERE id IN (SELECT id FROM tenant_groups WHERE tenant_id = $1 LIMIT $2)",
        "DELETE FROM traces WHERE position IN (SELECT position FROM traces WHERE tenant_id = $1 LIMIT $2)",
        "DELETE FROM credentials WHERE id IN (SELECT c.id FROM connections n
           JOIN credentials c ON c.connection_id = n.id WHERE n.tenant_id = $1 LIMIT $2)",
        "DELETE FROM consents WHERE (user_id, client_id) IN (SELECT g.user_id, g.client_id FROM clients c
           JOIN consents g ON g.client_id = c.id WHERE c.tenant_id = $1 LIMIT $2)",
        "DELETE FROM deliveries WHERE (receiver_id, event_id) IN (SELECT d.receiver_id, d.event_id FROM receivers r
           JOIN deliveries d ON d.receiver_id = r.id WHERE r.tenant_id = $1 LIMIT $2)",
        "DELETE FROM receivers WHERE id IN (SELECT id FROM receivers WHERE tenant_id = $1 LIMIT $2)",
    ] {
        removed += sql(removal).bind(tenant).bind(limit.saturating_sub_unsigned(removed)).run(tx).await?;
    }
    Ok(removed)
}
