use serde::Serialize;
use utoipa::ToSchema;

use super::{
    Conn, PURGE_BATCH, Tx, Window,
    columns::{Json, from_row},
    sql::sql,
};
use crate::domain::{
    clock::Time,
    error::Result,
    ids::{InvitationId, TenantId, UserId},
    rights::scope::AccessScope,
    secret::Secret,
};

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct Invitation {
    pub id: InvitationId,
    pub tenant_id: TenantId,
    pub email: String,
    pub roles: Vec<String>,
    pub invited_by: UserId,
    #[schema(value_type = String, format = DateTime)]
    pub expires_at: Time,
}

from_row!(Invitation { id, tenant_id, email, invited_by, expires_at; json: roles });

/// It replaces an earlier one to the same address.
pub async fn issue(tx: &mut Tx, invitation: &Invitation) -> Result<Secret> {
    let token = Secret::random();
    let statement =
        sql("INSERT INTO invitations (id, hash, tenant_id, email, roles, invited_by, expires_at) VALUES ($1, $2,
         $3, $4, $5, $6, $7) ON CONFLICT (tenant_id, email) DO UPDATE SET id = $1, hash = $2, roles = $5,
         invited_by = $6, expires_at = $7");
    statement
        .bind(invitation.id)
        .bind(token.digest())
        .bind(&invitation.tenant_id)
        .bind(&invitation.email)
        .bind(Json(&invitation.roles))
        .bind(invitation.invited_by)
        .bind(invitation.expires_at)
        .run(tx)
        .await?;
    Ok(token)
}

pub async fn by_token(conn: &mut Conn, token: &Secret, now: Time) -> Result<Option<Invitation>> {
    sql("SELECT * FROM invitations WHERE hash = $1 AND expires_at > $2")
        .bind(token.digest())
        .bind(now)
        .optional(conn)
        .await
}

pub async fn to_address(conn: &mut Conn, email: &str, now: Time) -> Result<Vec<Invitation>> {
    sql("SELECT * FROM invitations WHERE email = $1 AND expires_at > $2").bind(email).bind(now).all(conn).await
}

pub async fn list(
    conn: &mut Conn,
    tenant: &TenantId,
    window: Window<InvitationId>,
    now: Time,
) -> Result<Vec<Invitation>> {
    sql("SELECT * FROM invitations WHERE tenant_id = $1 AND expires_at > $2")
        .bind(tenant)
        .bind(now)
        .page("id > $", "id", window)
        .all(conn)
        .await
}

pub async fn remove(tx: &mut Tx, tenant: &TenantId, id: InvitationId) -> Result<u64> {
    sql("DELETE FROM invitations WHERE tenant_id = $1 AND id = $2").bind(tenant).bind(id).run(tx).await
}

/// In the tenant, or in all.
pub async fn remove_sent_by(tx: &mut Tx, sender: UserId, scope: &AccessScope) -> Result<u64> {
    sql("DELETE FROM invitations WHERE invited_by = $1").bind(sender).within("tenant_id = $", scope).run(tx).await
}

pub async fn purge(tx: &mut Tx, now: Time) -> Result<u64> {
    sql("DELETE FROM invitations WHERE id IN (SELECT id FROM invitations WHERE expires_at < $1 LIMIT $2)")
        .bind(now)
        .bind(PURGE_BATCH)
        .run(tx)
        .await
}
