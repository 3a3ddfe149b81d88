//! Sessions and their refresh tokens. Only the `Sessions` actor's module writes them.

use super::{
    Conn, PURGE_BATCH, Tx, Window,
    columns::{Json, from_row},
    memo::{self, Key},
    sql::{Sql, row, sql},
};
use crate::domain::{
    applications::client::Client,
    assurance::Authentication,
    clock::Time,
    endings::cleanup::SessionFilter,
    error::Result,
    ids::{SessionId, TenantId, UserId},
    rights::scope::AccessScope,
    secret::Digest,
    sessions::{
        refresh::RefreshRecord,
        session::{RevocationReason, Session},
    },
};

from_row!(Authentication { acr, auth_time, credential_id, connection_id, confined_to, channel, low_risk; json: amr, answered });
from_row!(Session {
    id, parent_id, client_id, scope, dpop_key, user_id, tenant_id, ip, user_agent, device_id,
    created_at, last_used_at, expires_at, ends_at, revoked_at;
    nested: authentication
});
from_row!(RefreshRecord { spent_at, retry_key, successor_spent, retired, successor_retired });

pub(super) struct Inspected {
    pub session: Session,
    pub record: RefreshRecord,
}

from_row!(Inspected { ; nested: session, record });

fn insertion(tx: &Tx, sessions: &[Session]) -> Sql {
    let rows = sessions.iter().map(|session| {
        let Authentication {
            acr,
            amr,
            auth_time,
            credential_id,
            connection_id,
            confined_to,
            channel,
            low_risk,
            answered,
        } = &session.authentication;
        let Session { id, user_id, tenant_id, ip, user_agent, device_id, created_at, expires_at, ends_at, .. } =
            session;
        row![
            id,
            user_id,
            tenant_id,
            acr,
            Json(amr),
            auth_time,
            credential_id,
            connection_id,
            confined_to,
            ip,
            user_agent,
            device_id,
            created_at,
            created_at,
            expires_at,
            created_at,
            ends_at,
            channel,
            low_risk,
            Json(answered),
            session.parent_id,
            &session.client_id,
            &session.scope,
            &session.dpop_key,
            true
        ]
    });
    sql("INSERT INTO sessions (id, user_id, tenant_id, acr, amr, auth_time, credential_id, connection_id, confined_to,
                               ip, user_agent, device_id, created_at, last_used_at, expires_at, review_at, ends_at,
                               channel, low_risk, answered, parent_id, client_id, scope, dpop_key, prunes_tokens) ")
    .values(tx, rows)
}

pub async fn insert(tx: &mut Tx, sessions: &[Session]) -> Result<u64> {
    insertion(tx, sessions).run(tx).await
}

/// The session with this ID goes on under a new sign-in.
pub async fn carry_on(tx: &mut Tx, session: &Session) -> Result<u64> {
    insertion(tx, std::slice::from_ref(session))
    .then(" ON CONFLICT (id) DO UPDATE SET (tenant_id, acr, amr, auth_time, credential_id, connection_id, confined_to, ip,
                 created_at, last_used_at, expires_at, review_at, ends_at, channel, low_risk, answered)
             = (excluded.tenant_id, excluded.acr, excluded.amr, excluded.auth_time, excluded.credential_id,
                excluded.connection_id, excluded.confined_to, excluded.ip, excluded.created_at, excluded.last_used_at,
                excluded.expires_at, excluded.review_at, excluded.ends_at, excluded.channel, excluded.low_risk,
                excluded.answered)")
    .run(tx).await
}

pub(super) const BY_ID: &str = "SELECT * FROM sessions WHERE id = $1";

pub async fn find(conn: &mut Conn, id: SessionId) -> Result<Option<Session>> {
    if let Some(known) = memo::recall(conn, &Key::Session(id)) {
        return Ok(known);
    }
    sql(BY_ID).bind(id).by_key().optional(conn).await
}

/// What can change in a session while a write to it is on its way.
pub struct LockedSession {
    pub id: SessionId,
    pub tenant_id: Option<TenantId>,
    pub expires_at: Time,
    pub ends_at: Time,
    pub revoked_at: Option<Time>,
}

from_row!(LockedSession { id, tenant_id, expires_at, ends_at, revoked_at });

/// Makes other changes to them wait for the transaction. Nodes that lock rows in one order cannot deadlock.
pub async fn lock(tx: &mut Tx, ids: impl Iterator<Item = SessionId>) -> Result<Vec<LockedSession>> {
    let select = sql("SELECT id, tenant_id, expires_at, ends_at, revoked_at FROM sessions WHERE id IN (");
    select.values(tx, ids.map(|id| row![id])).then(") ORDER BY user_id, id").for_update(tx).all(tx).await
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

/// A session that was used, and the least that it shall last until, if it does not end before.
pub struct Use {
    pub session: SessionId,
    pub until: Time,
    /// Its tenant from now on, if that is to be set.
    pub tenant: Option<Option<TenantId>>,
}

pub async fn extend(tx: &mut Tx, uses: &[Use], now: Time) -> Result<u64> {
    let rows =
        uses.iter().map(|used| row![used.session, used.until, used.tenant.is_none(), used.tenant.clone().flatten()]);
    let update = ") UPDATE sessions SET low_risk = low_risk AND (stays OR tenant_id IS NOT DISTINCT FROM tenant),
             tenant_id = CASE WHEN stays THEN tenant_id ELSE tenant END, last_used_at = $,
             expires_at = CASE WHEN expires_at > until THEN expires_at WHEN ends_at < until THEN ends_at ELSE until END
         FROM used WHERE id = session";
    sql("WITH used (session, until, stays, tenant) AS (").values(tx, rows).with(update, now).run(tx).await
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
        "UPDATE sessions SET acr = $2, amr = $3, auth_time = $4, confined_to = COALESCE(confined_to, $5), answered = $6
         WHERE id = $1",
    )
    .bind(id)
    .bind(authentication.acr)
    .bind(Json(&authentication.amr))
    .bind(authentication.auth_time)
    .bind(&authentication.confined_to)
    .bind(Json(&authentication.answered))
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
    sql("UPDATE sessions SET revoked_at = $2, revoked_reason = $3, expires_at = $2, review_at = $2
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

pub async fn add_tokens(tx: &mut Tx, tokens: &[(SessionId, Digest)]) -> Result<u64> {
    let rows = tokens.iter().map(|(session, token)| row![session, token]);
    sql("INSERT INTO refresh_tokens (session_id, hash) ").values(tx, rows).run(tx).await
}

pub(super) const BY_TOKEN: &str = "SELECT s.*, t.spent_at, t.retry_key, t.retired,
                COALESCE(n.retired, FALSE) AS successor_retired, n.spent_at IS NOT NULL AS successor_spent
         FROM refresh_tokens t JOIN sessions s ON s.id = t.session_id
         LEFT JOIN refresh_tokens n ON n.hash = $2 WHERE t.hash = $1";

pub async fn by_token(conn: &mut Conn, token: Digest, successor: Digest) -> Result<Option<(Session, RefreshRecord)>> {
    if let Some(known) = memo::recall(conn, &Key::RefreshToken(token)) {
        return Ok(known);
    }
    let select = sql(BY_TOKEN);
    let found: Option<Inspected> = select.bind(token).bind(successor).by_key().optional(conn).await?;
    Ok(found.map(|Inspected { session, record }| (session, record)))
}

/// Each with its retry key. Gives those that were unspent: of any number of concurrent calls for a token, one gets it.
pub async fn spend_tokens(tx: &mut Tx, tokens: &[(Digest, Option<Digest>)], now: Time) -> Result<Vec<Digest>> {
    sql("WITH presented (token, retry) AS (")
        .values(tx, tokens.iter().map(|(token, retry_key)| row![token, retry_key]))
        .with(
            ") UPDATE refresh_tokens SET spent_at = $, retry_key = retry FROM presented
             WHERE hash = token AND spent_at IS NULL RETURNING hash",
            now,
        )
        .column(tx)
        .await
}

/// Looks at some sessions that are due: removes those that expired before `before`, and tokens that were spent by then.
/// Gives whether more is left. A family goes with its session, which until then needs it to know whom to tell of a sign-out.
pub async fn purge(tx: &mut Tx, before: Time, now: Time) -> Result<bool> {
    const AT_ONCE: i64 = 100;
    let select = sql("SELECT id FROM sessions WHERE parent_id IS NULL AND review_at < $1 ORDER BY review_at LIMIT $2");
    let due: Vec<SessionId> =
        select.bind(before).bind(AT_ONCE).on_postgres(tx, " FOR UPDATE SKIP LOCKED").column(tx).await?;
    // Tokens first, or one session could take any number of rows with it.
    let tokens = sql("DELETE FROM refresh_tokens WHERE hash IN (SELECT t.hash FROM sessions s JOIN refresh_tokens t
         ON t.session_id = s.id WHERE (s.expires_at < $1 OR (s.prunes_tokens AND t.spent_at < $1 AND NOT t.retired)) AND (s.id IN ");
    let tokens =
        tokens.bind(before).among(&due).then(" OR s.parent_id IN ").among(&due).with(") LIMIT $)", PURGE_BATCH);
    if tokens.run(tx).await? == PURGE_BATCH.unsigned_abs() {
        return Ok(true);
    }
    sql("DELETE FROM sessions WHERE expires_at < $1 AND id IN ").bind(before).among(&due).run(tx).await?;
    let postpone =
        sql("UPDATE sessions SET review_at = CASE WHEN expires_at < $1 THEN expires_at ELSE $1 END WHERE id IN ");
    postpone.bind(now).among(&due).run(tx).await?;
    Ok(due.len() as i64 == AT_ONCE)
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
    scope: &AccessScope,
    window: Window<SessionId>,
    now: Time,
) -> Result<Vec<Session>> {
    let select =
        sql("SELECT * FROM sessions WHERE parent_id IS NULL AND revoked_at IS NULL AND expires_at > $1").bind(now);
    select.and("user_id = $", user).within("tenant_id = $", scope).page("id < $", "id DESC", window).all(conn).await
}

/// In the order in which they are locked.
pub async fn resting_on(conn: &mut Conn, filter: SessionFilter<'_>, limit: i64, now: Time) -> Result<Vec<Session>> {
    let select = sql("SELECT * FROM sessions WHERE revoked_at IS NULL AND expires_at > $1 AND ").bind(now);
    let select = match filter {
        SessionFilter::Membership(user, tenant) => select.with("user_id = $", user).with(" AND tenant_id = $", tenant),
        SessionFilter::Tenant(tenant) => select.with("tenant_id = $", tenant),
        SessionFilter::Connection(connection) => select.with("connection_id = $", connection),
        SessionFilter::Client(client) => select.with("client_id = $", client),
    };
    let mut found: Vec<Session> = select.with(" LIMIT $", limit).all(conn).await?;
    found.sort_by_key(|session| (session.user_id, session.parent_id.is_some(), session.id));
    Ok(found)
}
