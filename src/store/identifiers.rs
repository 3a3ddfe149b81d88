use super::{Conn, Tx, columns::from_row, sql::sql};
use crate::domain::{
    accounts::user::{UserSource, UserStatus},
    assurance::Authentication,
    clock::Time,
    error::{Error, Result},
    identifier::{Identifier, IdentifierKind},
    ids::{IdentifierId, TenantId, UserId},
};

/// An identifier, with the state of the account that holds it.
#[derive(Clone, Debug)]
pub struct StoredIdentifier {
    pub id: IdentifierId,
    pub user_id: UserId,
    pub kind: IdentifierKind,
    pub value: String,
    pub confined_to: Option<TenantId>,
    pub verified: bool,
    pub status: UserStatus,
    pub source: UserSource,
    pub registered_at: Time,
}

from_row!(StoredIdentifier { id, user_id, kind, value, confined_to, verified, status, source, registered_at });

impl StoredIdentifier {
    /// By an account that an invitation or an import made, and whose ID others know already.
    pub fn is_awaited(&self) -> bool {
        !self.verified && self.status == UserStatus::PendingVerification && self.source != UserSource::SelfService
    }

    pub fn is(&self, identifier: &Identifier) -> bool {
        self.kind == identifier.kind() && self.value == identifier.as_str()
    }

    pub fn identifier(&self) -> Result<Identifier> {
        self.kind.parse(&self.value).map_err(Error::internal)
    }

    /// What proving this address is worth.
    pub fn authentication(&self, at: Time) -> Result<Authentication> {
        let channel = self.kind.channel().ok_or_else(|| Error::internal("a username cannot be proved"))?;
        Ok(Authentication {
            confined_to: self.confined_to.clone(),
            channel: Some(channel),
            ..Authentication::by(channel.into(), at)
        })
    }
}

macro_rules! select_held {
    ($condition:literal) => {
        sql(concat!(
            "SELECT i.id, i.user_id, i.kind, i.value, i.confined_to, i.verified_at IS NOT NULL AS verified, u.status, u.source, u.created_at AS registered_at
             FROM identifiers i JOIN users u ON u.id = i.user_id WHERE ",
            $condition
        ))
    };
}

pub async fn holder(conn: &mut Conn, identifier: &Identifier) -> Result<Option<StoredIdentifier>> {
    let select = select_held!("i.kind = $1 AND i.value = $2 AND i.reserved");
    select.bind(identifier.kind()).bind(identifier.as_str()).by_key().optional(conn).await
}

pub async fn find(conn: &mut Conn, id: IdentifierId) -> Result<Option<StoredIdentifier>> {
    select_held!("i.id = $1").bind(id).optional(conn).await
}

/// Fails with a conflict if another account holds the identifier.
pub async fn reserve(
    tx: &mut Tx,
    user: UserId,
    identifier: &Identifier,
    verified: bool,
    now: Time,
) -> Result<IdentifierId> {
    let id = IdentifierId::generate();
    sql("INSERT INTO identifiers (id, user_id, kind, value, verified_at, reserved, created_at)
         VALUES ($1, $2, $3, $4, $5, TRUE, $6)")
    .bind(id)
    .bind(user)
    .bind(identifier.kind())
    .bind(identifier.as_str())
    .bind(verified.then_some(now))
    .bind(now)
    .run(tx)
    .await?;
    Ok(id)
}

pub async fn mark_verified(tx: &mut Tx, id: IdentifierId, now: Time) -> Result<bool> {
    let update = sql("UPDATE identifiers SET verified_at = $2, reserved = TRUE WHERE id = $1 AND verified_at IS NULL");
    Ok(update.bind(id).bind(now).run(tx).await? == 1)
}

/// Oldest first.
pub async fn of(conn: &mut Conn, user: UserId) -> Result<Vec<StoredIdentifier>> {
    select_held!("i.user_id = $1 ORDER BY i.id").bind(user).all(conn).await
}

/// Adds an unverified identifier, which keeps nobody else from it.
pub async fn propose(
    tx: &mut Tx,
    user: UserId,
    identifier: &Identifier,
    confined_to: Option<&TenantId>,
    now: Time,
) -> Result<IdentifierId> {
    let id = IdentifierId::generate();
    sql("INSERT INTO identifiers (id, user_id, kind, value, reserved, confined_to, created_at) VALUES ($1, $2, $3, $4, FALSE, $5, $6)")
        .bind(id)
        .bind(user)
        .bind(identifier.kind())
        .bind(identifier.as_str())
        .bind(confined_to)
        .bind(now)
        .run(tx)
        .await?;
    Ok(id)
}

pub async fn remove(tx: &mut Tx, id: IdentifierId) -> Result<u64> {
    sql("DELETE FROM identifiers WHERE id = $1").bind(id).run(tx).await
}

/// Their links go with them.
pub async fn remove_unverified(tx: &mut Tx, user: UserId) -> Result<u64> {
    sql("DELETE FROM identifiers WHERE user_id = $1 AND verified_at IS NULL").bind(user).run(tx).await
}
