//! Used by the `Sessions` actor's module alone.

use super::{
    Conn, PURGE_BATCH, Tx, Window,
    columns::{Json, from_row},
    sql::sql,
};
use crate::domain::{
    assurance::Authentication,
    client::Client,
    clock::Time,
    error::Result,
    ids::{ConnectionId, SessionId, TenantId, UserId},
    secret::Digest,
    session::{RefreshRecord, RevocationReason, Session},
};

from_row!(Authentication { acr, auth_time, credential_id, connection_id, confined_to, channel, low_risk; json: amr });
from_row!(Session {
    id, parent_id, client_id, scope, dpop_key, user_id, tenant_id, ip, user_agent, device_id,
    created_at, last_used_at, expires_at, ends_at, revoked_at;
    nested: authentication
});
from_row!(RefreshRecord { session_id, spent_at, retry_key, successor_spent, retired, successor_retired });

/// A session with the same ID is carried on under the new sign-in.
pub async fn insert(tx: &mut Tx, session: &Session) -> Result<u64> {
    let authentication = &session.authentication;
    sql("INSERT INTO sessions (id, user_id, tenant_id, acr, amr, auth_time, credential_id, connection_id, confined_to,
                               ip, user_agent, device_id, created_at, last_used_at, expires_at, ends_at,
                               channel, low_risk, parent_id, client_id, scope, dpop_key)
         VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12, $13, $13, $14, $15, $16, $17, $18, $19, $20, $21)
         ON CONFLICT (id) DO UPDATE SET tenant_id = $3, acr = $4, amr = $5, auth_time = $6, credential_id = $7,
             connection_id = $8, confined_to = $9, ip = $10, created_at = $13, last_used_at = $13, expires_at = $14, ends_at = $15,
             channel = $16, low_risk = $17")
    .bind(session.id)
    .bind(session.user_id)
    .bind(&session.tenant_id)
    .bind(authentication.acr)
    .bind(Json(&authentication.amr))
    .bind(authentication.auth_time)
    .bind(authentication.credential_id)
    .bind(authentication.connection_id)
    .bind(&authentication.confined_to)
    .bind(&session.ip)
    .bind(&session.user_agent)
    .bind(&session.device_id)
    .bind(session.created_at)
    .bind(session.expires_at)
    .bind(session.ends_at)
    .bind(authentication.channel)
    .bind(authentication.low_risk)
    .bind(session.parent_id)
    .bind(&session.client_id)
    .bind(&session.scope)
    .bind(&session.dpop_key)
    .run(tx)
    .await
}

pub async fn find(conn: &mut Conn, id: SessionId) -> Result<Option<Session>> {
    sql("SELECT * FROM sessions WHERE id = $1").bind(id).optional(conn).await
}

/// Reads a session and makes other changes to it wait for the transaction.
pub async fn lock(tx: &mut Tx, id: SessionId) -> Result<Option<Session>> {
    sql("SELECT * FROM sessions WHERE id = $1").bind(id).for_update(tx).optional(tx).await
}

/// Newest first. With `only_of`, just the sessions which that tenant vouched for.
pub async fn live(
    conn: &mut Conn,
    user: UserId,
    only_of: Option<&TenantId>,
    (before, limit): (Option<SessionId>, i64),
    now: Time,
) -> Result<Vec<Session>> {
    sql("SELECT * FROM sessions
         WHERE user_id = $1 AND parent_id IS NULL AND revoked_at IS NULL AND expires_at > $2
           AND ($3 IS NULL OR confined_to = $3) AND ($4 IS NULL OR id < $4)
         ORDER BY id DESC LIMIT $5")
    .bind(user)
    .bind(now)
    .bind(only_of)
    .bind(before)
    .bind(limit)
    .all(conn)
    .await
}

pub async fn extend(tx: &mut Tx, id: SessionId, tenant: Option<&TenantId>, expires_at: Time, now: Time) -> Result<u64> {
    let update = sql("UPDATE sessions SET low_risk = low_risk AND tenant_id IS NOT DISTINCT FROM $2,
                                          tenant_id = $2,
         expires_at = CASE WHEN expires_at > $3 THEN expires_at ELSE $3 END, last_used_at = $4 WHERE id = $1");
    update.bind(id).bind(tenant).bind(expires_at).bind(now).run(tx).await
}

/// No family outlives its session, whose revocation could then no longer reach it.
pub async fn end_families_by(tx: &mut Tx, parent: SessionId, end: Time) -> Result<u64> {
    sql("UPDATE sessions SET ends_at = $2, expires_at = CASE WHEN expires_at > $2 THEN $2 ELSE expires_at END
         WHERE parent_id = $1 AND ends_at > $2")
    .bind(parent)
    .bind(end)
    .run(tx)
    .await
}

pub async fn bind_to_key(tx: &mut Tx, id: SessionId, dpop_key: &str) -> Result<u64> {
    sql("UPDATE sessions SET dpop_key = $2 WHERE id = $1 AND dpop_key IS NULL").bind(id).bind(dpop_key).run(tx).await
}

/// Records a step-up, and retires the refresh token from before it.
pub async fn raise(tx: &mut Tx, id: SessionId, authentication: &Authentication, now: Time) -> Result<u64> {
    sql(
        "UPDATE sessions SET acr = $2, amr = $3, auth_time = $4, confined_to = COALESCE(confined_to, $5) WHERE id = $1",
    )
    .bind(id)
    .bind(authentication.acr)
    .bind(Json(&authentication.amr))
    .bind(authentication.auth_time)
    .bind(&authentication.confined_to)
    .run(tx)
    .await?;
    retire_token(tx, id, now).await
}

pub async fn retire_token(tx: &mut Tx, id: SessionId, now: Time) -> Result<u64> {
    let retire =
        sql("UPDATE refresh_tokens SET spent_at = $2, retired = TRUE WHERE session_id = $1 AND spent_at IS NULL");
    retire.bind(id).bind(now).run(tx).await
}

/// Revokes one of a user's sessions, or all of them but `except`. Gives those that were still live.
pub async fn revoke(
    tx: &mut Tx,
    user: UserId,
    (only, except): (Option<SessionId>, Option<SessionId>),
    reason: RevocationReason,
    now: Time,
) -> Result<Vec<Session>> {
    sql("UPDATE sessions SET revoked_at = $2, revoked_reason = $3, expires_at = $2
         WHERE user_id = $1 AND revoked_at IS NULL AND expires_at > $2
           AND (($4 IS NULL AND parent_id IS NULL) OR id = $4) AND ($5 IS NULL OR id <> $5)
         RETURNING *")
    .bind(user)
    .bind(now)
    .bind(<&str>::from(reason))
    .bind(only)
    .bind(except)
    .all(tx)
    .await
}

pub async fn add_token(tx: &mut Tx, session: SessionId, token: Digest) -> Result<u64> {
    sql("INSERT INTO refresh_tokens (hash, session_id) VALUES ($1, $2)").bind(token).bind(session).run(tx).await
}

pub async fn token(conn: &mut Conn, token: Digest, successor: Digest) -> Result<Option<RefreshRecord>> {
    sql("SELECT session_id, spent_at, retry_key, retired,
                EXISTS (SELECT 1 FROM refresh_tokens WHERE hash = $2 AND retired) AS successor_retired,
                EXISTS (SELECT 1 FROM refresh_tokens WHERE hash = $2 AND spent_at IS NOT NULL) AS successor_spent
         FROM refresh_tokens WHERE hash = $1")
    .bind(token)
    .bind(successor)
    .optional(conn)
    .await
}

/// Of any number of concurrent calls for one token, one gets `true`.
pub async fn spend_token(tx: &mut Tx, token: Digest, retry_key: Option<Digest>, now: Time) -> Result<bool> {
    let update = sql("UPDATE refresh_tokens SET spent_at = $2, retry_key = $3 WHERE hash = $1 AND spent_at IS NULL");
    Ok(update.bind(token).bind(now).bind(retry_key).run(tx).await? == 1)
}

/// A family goes with its session, which until then needs it to know whom to tell of a sign-out.
pub async fn purge(tx: &mut Tx, expired_before: Time) -> Result<u64> {
    let delete = sql(
        "DELETE FROM sessions WHERE id IN (SELECT id FROM sessions WHERE parent_id IS NULL AND expires_at < $1 LIMIT $2)",
    );
    delete.bind(expired_before).bind(PURGE_BATCH).run(tx).await
}

/// The live sessions and families whose connection or client is now switched off.
pub async fn disconnected(conn: &mut Conn, now: Time) -> Result<Vec<Session>> {
    sql("SELECT * FROM sessions WHERE revoked_at IS NULL AND expires_at > $1
           AND (connection_id IN (SELECT id FROM connections WHERE NOT enabled)
                OR client_id IN (SELECT id FROM clients WHERE NOT enabled))")
    .bind(now)
    .all(conn)
    .await
}

/// Gives every client that has had a family under the session.
pub async fn revoke_families(
    tx: &mut Tx,
    parent: SessionId,
    reason: RevocationReason,
    now: Time,
) -> Result<Vec<Client>> {
    let update = sql(
        "UPDATE sessions SET revoked_at = $2, revoked_reason = $3, expires_at = $2 WHERE parent_id = $1 AND revoked_at IS NULL",
    );
    update.bind(parent).bind(now).bind(<&str>::from(reason)).run(tx).await?;
    sql("SELECT * FROM clients WHERE enabled AND id IN (SELECT client_id FROM sessions WHERE parent_id = $1)")
        .bind(parent)
        .all(tx)
        .await
}

pub async fn families_of_client(conn: &mut Conn, user: UserId, client: &str) -> Result<Vec<Session>> {
    sql("SELECT * FROM sessions WHERE user_id = $1 AND client_id = $2 AND revoked_at IS NULL")
        .bind(user)
        .bind(client)
        .all(conn)
        .await
}

/// Live sign-ins, newest first.
pub async fn search(
    conn: &mut Conn,
    user: Option<UserId>,
    tenant: Option<&TenantId>,
    window: Window<SessionId>,
    now: Time,
) -> Result<Vec<Session>> {
    let select =
        sql("SELECT * FROM sessions WHERE parent_id IS NULL AND revoked_at IS NULL AND expires_at > $1").bind(now);
    select.and("user_id = $", user).and("tenant_id = $", tenant).page("id < $", "id DESC", window).all(conn).await
}

/// What live sessions and families rest on.
pub enum Footing<'a> {
    Membership(UserId, &'a TenantId),
    Connection(ConnectionId),
    Client(&'a str),
}

pub async fn resting_on(conn: &mut Conn, footing: Footing<'_>, now: Time) -> Result<Vec<Session>> {
    let select = sql("SELECT * FROM sessions WHERE revoked_at IS NULL AND expires_at > $1 AND ").bind(now);
    match footing {
        Footing::Membership(user, tenant) => select.with("user_id = $", user).with(" AND tenant_id = $", tenant),
        Footing::Connection(connection) => select.with("connection_id = $", connection),
        Footing::Client(client) => select.with("client_id = $", client),
    }
    .then(" ORDER BY user_id, parent_id IS NOT NULL, id")
    .all(conn)
    .await
}
