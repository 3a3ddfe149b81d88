use super::{Conn, Tx, columns::from_row, sql::sql};
use crate::domain::{
    clock::Time,
    error::Result,
    ids::{TenantId, UserId},
    rights::{effective::Override, scope::AccessScope},
};

from_row!(Override { permission, tenant_id, granted, reason, expires_at });

pub async fn of(conn: &mut Conn, user: UserId, now: Time) -> Result<Vec<Override>> {
    sql("SELECT * FROM overrides WHERE user_id = $1 AND (expires_at IS NULL OR expires_at > $2) ORDER BY permission")
        .bind(user)
        .bind(now)
        .by_key()
        .all(conn)
        .await
}

/// In the tenant, or anywhere.
pub async fn granted_in(conn: &mut Conn, scope: &AccessScope, now: Time) -> Result<Vec<Override>> {
    sql("SELECT * FROM overrides WHERE granted AND (expires_at IS NULL OR expires_at > $1)")
        .bind(now)
        .within("tenant_id = $", scope)
        .all(conn)
        .await
}

pub async fn set(tx: &mut Tx, user: UserId, own: &Override) -> Result<u64> {
    remove(tx, user, own.tenant_id.as_ref(), &own.permission).await?;
    let statement =
        sql("INSERT INTO overrides (user_id, tenant_id, permission, granted, reason, expires_at) VALUES ($1, $2,
         $3, $4, $5, $6)");
    statement
        .bind(user)
        .bind(&own.tenant_id)
        .bind(&own.permission)
        .bind(own.granted)
        .bind(&own.reason)
        .bind(own.expires_at)
        .run(tx)
        .await
}

pub async fn remove(tx: &mut Tx, user: UserId, tenant: Option<&TenantId>, permission: &str) -> Result<u64> {
    sql("DELETE FROM overrides WHERE user_id = $1 AND tenant_id IS NOT DISTINCT FROM $2 AND permission = $3")
        .bind(user)
        .bind(tenant)
        .bind(permission)
        .run(tx)
        .await
}
