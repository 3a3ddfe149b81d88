use super::{
    Conn, PURGE_BATCH, Tx, Window,
    columns::from_row,
    sql::{row, sql},
};
use crate::domain::{
    accounts::user::{Profile, User, UserSource, UserStatus},
    clock::Time,
    error::Result,
    identifier::{Email, Identifier},
    ids::{TenantId, UserId},
    rights::scope::AccessScope,
};

from_row!(Profile { name, first_name, last_name, avatar, birthday, locale });
from_row!(User { id, status, source, email, email_verified, phone, username, home_tenant_id, created_at, last_login_at; nested: profile });

pub struct NewUser<'a> {
    pub status: UserStatus,
    pub source: UserSource,
    pub profile: &'a Profile,
    pub contact_email: Option<&'a Email>,
    pub home_tenant_id: Option<&'a TenantId>,
}

pub async fn insert(tx: &mut Tx, user: NewUser<'_>, now: Time) -> Result<UserId> {
    let id = UserId::generate();
    sql("INSERT INTO users (id, status, source, contact_email, created_at) VALUES ($1, $2, $3, $4, $5)")
        .bind(id)
        .bind(user.status)
        .bind(user.source)
        .bind(user.contact_email.map(Email::as_str))
        .bind(now)
        .run(tx)
        .await?;
    set_profile(tx, id, user.profile, user.home_tenant_id).await?;
    Ok(id)
}

/// What follows `SELECT`, for the user `$1`.
// The CASE hides `reserved` from the planner, which without statistics would walk the index of everybody's addresses.
pub(super) const WHOLE_USER: &str = "u.*, COALESCE(i.value, u.contact_email) AS email, i.verified_at IS NOT NULL AS email_verified,
        (SELECT value FROM identifiers WHERE user_id = $1 AND kind = 'phone' AND verified_at IS NOT NULL ORDER BY id LIMIT 1) AS phone,
        (SELECT value FROM identifiers WHERE user_id = $1 AND kind = 'username' AND verified_at IS NOT NULL ORDER BY id LIMIT 1) AS username
     FROM users u LEFT JOIN identifiers i ON i.user_id = u.id AND CASE WHEN i.reserved THEN i.kind END = 'email'
     WHERE u.id = $1 ORDER BY i.verified_at IS NULL, i.confined_to IS NOT NULL, i.id LIMIT 1";

pub async fn find(conn: &mut Conn, id: UserId) -> Result<Option<User>> {
    sql("SELECT ").then(WHOLE_USER).bind(id).optional(conn).await
}

/// Makes other changes to this account wait for the transaction.
pub async fn lock(tx: &mut Tx, id: UserId) -> Result<()> {
    sql("SELECT id FROM users WHERE id = $1").bind(id).for_update(tx).run(tx).await.map(drop)
}

/// In one order on every node.
pub async fn lock_all(tx: &mut Tx, ids: impl Iterator<Item = UserId>) -> Result<()> {
    let select = sql("SELECT id FROM users WHERE id IN (").values(tx, ids.map(|id| row![id]));
    select.then(") ORDER BY id").for_update(tx).run(tx).await.map(drop)
}

pub async fn set_profile(tx: &mut Tx, id: UserId, profile: &Profile, home_tenant: Option<&TenantId>) -> Result<u64> {
    sql("UPDATE users SET name = $2, first_name = $3, last_name = $4, avatar = $5, birthday = $6, locale = $7,
                home_tenant_id = $8 WHERE id = $1")
    .bind(id)
    .bind(&profile.name)
    .bind(&profile.first_name)
    .bind(&profile.last_name)
    .bind(&profile.avatar)
    .bind(&profile.birthday)
    .bind(&profile.locale)
    .bind(home_tenant)
    .run(tx)
    .await
}

/// Gives `false` if the user's status was not `from`.
pub async fn change_status(tx: &mut Tx, id: UserId, from: UserStatus, to: UserStatus) -> Result<bool> {
    let update = sql("UPDATE users SET status = $3 WHERE id = $1 AND status = $2");
    Ok(update.bind(id).bind(from).bind(to).run(tx).await? == 1)
}

pub async fn set_contact(tx: &mut Tx, id: UserId, email: Option<&Email>) -> Result<u64> {
    sql("UPDATE users SET contact_email = $2 WHERE id = $1").bind(id).bind(email.map(Email::as_str)).run(tx).await
}

pub async fn note_logins(tx: &mut Tx, ids: &[UserId], now: Time) -> Result<u64> {
    let update = sql("UPDATE users SET last_login_at = $1 WHERE id IN (").bind(now);
    update.values(tx, ids.iter().map(|id| row![id])).then(")").run(tx).await
}

/// A registration that is still pending no longer lapses.
pub async fn keep_as_invited(tx: &mut Tx, id: UserId) -> Result<u64> {
    let update =
        sql("UPDATE users SET source = 'invite' WHERE id = $1 AND status = 'pending_verification' AND source = 'self'");
    update.bind(id).run(tx).await
}

/// Removes a registration with all it holds, unless it was verified meanwhile.
pub async fn remove_pending(tx: &mut Tx, id: UserId) -> Result<bool> {
    Ok(sql("DELETE FROM users WHERE id = $1 AND status = 'pending_verification'").bind(id).run(tx).await? == 1)
}

pub async fn lapsed_registrations(conn: &mut Conn, made_before: Time) -> Result<Vec<UserId>> {
    let select = sql("SELECT id FROM users
                      WHERE status = 'pending_verification' AND source = 'self' AND created_at <= $1 LIMIT $2");
    let rows: Vec<(UserId,)> = select.bind(made_before).bind(PURGE_BATCH).all(conn).await?;
    Ok(rows.into_iter().map(|(id,)| id).collect())
}

pub struct Filter {
    /// Of a tenant, only the active members.
    pub scope: AccessScope,
    pub status: Option<UserStatus>,
    pub source: Option<UserSource>,
    /// Also finds an account on which an address is only a contact detail.
    pub identifier: Option<Identifier>,
}

impl Filter {
    pub fn all_in(scope: AccessScope) -> Self {
        Self { scope, status: None, source: None, identifier: None }
    }
}

pub async fn list(conn: &mut Conn, filter: &Filter, window: Window<UserId>) -> Result<Vec<UserId>> {
    let (select, keyed, ordered) = match &filter.scope {
        AccessScope::Tenant(tenant) => (
            sql("SELECT u.id FROM memberships m JOIN users u ON u.id = m.user_id WHERE m.active AND m.tenant_id = $1")
                .bind(tenant),
            "m.user_id > $",
            "m.user_id",
        ),
        AccessScope::Platform => (sql("SELECT u.id FROM users u WHERE TRUE"), "u.id > $", "u.id"),
    };
    let named = "u.id IN (SELECT user_id FROM identifiers WHERE kind IN ('email', 'phone', 'username') AND value = $ AND reserved
                          UNION SELECT id FROM users WHERE contact_email = $)";
    select
        .and("u.status = $", filter.status)
        .and("u.source = $", filter.source)
        .and(named, filter.identifier.as_ref().map(Identifier::as_str))
        .page(keyed, ordered, window)
        .column(conn)
        .await
}
