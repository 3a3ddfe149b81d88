use super::{Conn, Tx, columns::from_row, sql::sql};
use crate::domain::{
    clock::Time,
    error::Result,
    ids::{TenantId, UserId},
    tenants::tenant::Membership,
};

from_row!(Membership { tenant_id, tenant_status, active, made_account, require_sso, break_glass, mfa });

pub(super) const OF_USER: &str =
    "SELECT m.tenant_id, m.active, m.made_account, t.status AS tenant_status, t.require_sso, t.mfa,
                EXISTS (SELECT 1 FROM tenant_break_glass b
                        JOIN identifiers i ON i.kind = 'email' AND i.value = b.email AND i.verified_at IS NOT NULL
                        WHERE b.tenant_id = t.id AND i.user_id = m.user_id AND i.confined_to IS NULL) AS break_glass
         FROM memberships m JOIN tenants t ON t.id = m.tenant_id
         WHERE m.user_id = $1 ORDER BY m.created_at, m.tenant_id";

/// Oldest first, with those that have ended.
pub async fn of(conn: &mut Conn, user: UserId) -> Result<Vec<Membership>> {
    sql(OF_USER).bind(user).by_key().all(conn).await
}

pub async fn is_current(conn: &mut Conn, tenant: &TenantId, user: UserId) -> Result<bool> {
    Ok(of(conn, user).await?.iter().any(|own| own.tenant_id == *tenant && own.is_current()))
}

/// For an account that the tenant has just made.
pub async fn add_with_account(tx: &mut Tx, tenant: &TenantId, user: UserId, now: Time) -> Result<u64> {
    sql("INSERT INTO memberships (user_id, tenant_id, active, made_account, created_at) VALUES ($1, $2, TRUE, TRUE, $3)")
        .bind(user)
        .bind(tenant)
        .bind(now)
        .run(tx)
        .await
}

/// A removed member stays removed.
pub async fn add(tx: &mut Tx, tenant: &TenantId, user: UserId, now: Time) -> Result<u64> {
    sql("INSERT INTO memberships (user_id, tenant_id, active, created_at) VALUES ($1, $2, TRUE, $3) ON CONFLICT DO NOTHING")
        .bind(user)
        .bind(tenant)
        .bind(now)
        .run(tx)
        .await
}

/// Also one who was removed.
pub async fn admit(tx: &mut Tx, tenant: &TenantId, user: UserId, now: Time) -> Result<u64> {
    add(tx, tenant, user, now).await?;
    sql("UPDATE memberships SET active = TRUE, left_as = NULL WHERE user_id = $1 AND tenant_id = $2")
        .bind(user)
        .bind(tenant)
        .run(tx)
        .await
}

/// Their open invitations go too, since one would let them back in.
pub async fn block(tx: &mut Tx, tenant: &TenantId, user: UserId) -> Result<u64> {
    let uninvite = sql("DELETE FROM invitations WHERE tenant_id = $2 AND email IN (
             SELECT value FROM identifiers WHERE user_id = $1
             UNION ALL SELECT contact_email FROM users WHERE id = $1
             UNION ALL SELECT address FROM credentials WHERE user_id = $1
             UNION ALL SELECT address FROM scim_addresses WHERE tenant_id = $2 AND id = $1)");
    uninvite.bind(user).bind(tenant).run(tx).await?;
    sql("UPDATE memberships SET active = FALSE,
           left_as = COALESCE(left_as, (SELECT external_id FROM scim_resources WHERE tenant_id = $2 AND id = $1))
         WHERE user_id = $1 AND tenant_id = $2")
    .bind(user)
    .bind(tenant)
    .run(tx)
    .await
}

/// Takes all that they held there.
pub async fn strip(tx: &mut Tx, tenant: &TenantId, user: UserId) -> Result<()> {
    for change in [
        "UPDATE users SET home_tenant_id = NULL WHERE id = $1 AND home_tenant_id = $2",
        "DELETE FROM role_assignments WHERE user_id = $1 AND tenant_id = $2",
        "DELETE FROM overrides WHERE user_id = $1 AND tenant_id = $2",
        "DELETE FROM group_members WHERE user_id = $1 AND group_id IN (SELECT id FROM tenant_groups WHERE tenant_id = $2)",
    ] {
        sql(change).bind(user).bind(tenant).run(tx).await?;
    }
    Ok(())
}

/// With those who have left.
pub async fn some_in(conn: &mut Conn, tenant: &TenantId, limit: i64) -> Result<Vec<UserId>> {
    let select = sql("SELECT user_id FROM memberships WHERE tenant_id = $1 ORDER BY user_id LIMIT $2");
    select.bind(tenant).bind(limit).column(conn).await
}

/// The directory's `externalId` of a leaver.
pub async fn left_as(conn: &mut Conn, tenant: &TenantId, user: UserId) -> Result<Option<String>> {
    let select = sql("SELECT left_as FROM memberships WHERE user_id = $1 AND tenant_id = $2");
    Ok(select.bind(user).bind(tenant).value(conn).await?.flatten())
}

/// One whom the directory has deleted.
pub async fn leaver_known_as(conn: &mut Conn, tenant: &TenantId, external_id: &str) -> Result<Option<UserId>> {
    let select = sql("SELECT user_id FROM memberships m WHERE tenant_id = $1 AND left_as = $2
           AND NOT EXISTS (SELECT 1 FROM scim_resources r WHERE r.tenant_id = $1 AND r.id = m.user_id) LIMIT 1");
    select.bind(tenant).bind(external_id).value(conn).await
}
