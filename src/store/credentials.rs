use super::{
    Conn, Tx,
    columns::{Json, from_row},
    memo::{self, Key},
    sql::{row, sql},
};
use crate::domain::{
    accounts::{credential::Credential, identity::ExternalIdentity, password::PasswordTerms},
    clock::Time,
    error::Result,
    identifier::{Channel, Email},
    ids::{ConnectionId, CredentialId, TenantId, UserId},
    secret::Secret,
};

pub struct StoredPassword {
    pub id: CredentialId,
    pub user_id: UserId,
    pub secret: Secret,
    pub terms: PasswordTerms,
}

from_row!(PasswordTerms { change_required, confined_to, channel });
from_row!(StoredPassword { id, user_id, secret; nested: terms });

pub async fn password(conn: &mut Conn, user: UserId) -> Result<Option<StoredPassword>> {
    sql("SELECT * FROM credentials WHERE user_id = $1 AND kind = 'password'").bind(user).by_key().optional(conn).await
}

/// The new password gets a new ID, which voids every sign-in and token under way for the old one.
pub async fn set_password(
    tx: &mut Tx,
    user: UserId,
    hash: &Secret,
    terms: &PasswordTerms,
    now: Time,
) -> Result<CredentialId> {
    sql("DELETE FROM credentials WHERE user_id = $1 AND kind = 'password'").bind(user).run(tx).await?;
    let id = CredentialId::generate();
    sql("INSERT INTO credentials (id, user_id, kind, secret, change_required, confined_to, channel, created_at)
         VALUES ($1, $2, 'password', $3, $4, $5, $6, $7)")
    .bind(id)
    .bind(user)
    .bind(hash.expose())
    .bind(terms.change_required)
    .bind(&terms.confined_to)
    .bind(terms.channel)
    .bind(now)
    .run(tx)
    .await?;
    Ok(id)
}

/// Stores a stronger hash of the same password.
pub async fn rehash(tx: &mut Tx, id: CredentialId, hash: &Secret) -> Result<u64> {
    sql("UPDATE credentials SET secret = $2 WHERE id = $1").bind(id).bind(hash.expose()).run(tx).await
}

#[derive(Clone)]
pub struct StoredIdentity {
    pub id: CredentialId,
    pub user_id: UserId,
    pub channel: Option<Channel>,
    /// Set when a session that one tenant vouched for linked it.
    pub confined_to: Option<TenantId>,
    /// The groups that the provider last named.
    pub data: Vec<String>,
}

from_row!(StoredIdentity { id, user_id, channel, confined_to; json: data });

#[derive(Clone)]
pub struct KnownIdentity {
    pub stored: StoredIdentity,
    /// What its provider last sent, and what the account last followed.
    pub address: Option<String>,
    pub followed_address: Option<String>,
    /// Its account's.
    pub contact_email: Option<String>,
}

from_row!(KnownIdentity { address, followed_address, contact_email; nested: stored });

pub(super) const EXTERNAL: &str = "SELECT c.*, u.contact_email FROM credentials c JOIN users u ON u.id = c.user_id
         WHERE c.connection_id = $1 AND c.issuer = $2 AND c.subject = $3";

pub async fn external(
    conn: &mut Conn,
    connection: ConnectionId,
    identity: &ExternalIdentity,
) -> Result<Option<KnownIdentity>> {
    if let Some(known) =
        memo::recall(conn, &Key::Identity(connection, identity.issuer.clone(), identity.subject.clone()))
    {
        return Ok(known);
    }
    sql(EXTERNAL).bind(connection).bind(&identity.issuer).bind(&identity.subject).by_key().optional(conn).await
}

pub async fn link_external(
    tx: &mut Tx,
    link: &StoredIdentity,
    connection: ConnectionId,
    identity: &ExternalIdentity,
    now: Time,
) -> Result<u64> {
    let statement = sql("INSERT INTO credentials (id, user_id, kind, connection_id, issuer, subject, data, channel,
         confined_to, created_at, address, followed_address) VALUES ($1, $2, 'external', $3, $4, $5, $6, $7, $8, $9, $10, $10)");
    statement
        .bind(link.id)
        .bind(link.user_id)
        .bind(connection)
        .bind(&identity.issuer)
        .bind(&identity.subject)
        .bind(Json(&link.data))
        .bind(link.channel)
        .bind(&link.confined_to)
        .bind(now)
        .bind(identity.undoubted_email().map(Email::as_str))
        .run(tx)
        .await
}

/// Of an identity at a tenant's connection.
pub async fn address_of(conn: &mut Conn, id: CredentialId) -> Result<Option<String>> {
    let select = sql("SELECT c.address FROM credentials c JOIN connections n ON n.id = c.connection_id
         WHERE c.id = $1 AND n.tenant_id IS NOT NULL");
    Ok(select.bind(id).value(conn).await?.flatten())
}

pub async fn set_addresses(tx: &mut Tx, id: CredentialId, sent: &Email, followed: Option<&str>) -> Result<u64> {
    let update = sql("UPDATE credentials SET address = $2, followed_address = $3 WHERE id = $1");
    update.bind(id).bind(sent.as_str()).bind(followed).run(tx).await
}

pub async fn set_groups(tx: &mut Tx, id: CredentialId, groups: &[String]) -> Result<u64> {
    sql("UPDATE credentials SET data = $2 WHERE id = $1").bind(id).bind(Json(groups)).run(tx).await
}

/// Gives those that still exist.
pub async fn note_use(tx: &mut Tx, ids: impl Iterator<Item = CredentialId>, now: Time) -> Result<Vec<CredentialId>> {
    let update = sql("UPDATE credentials SET last_used_at = $1 WHERE id IN (").bind(now);
    update.values(tx, ids.map(|id| row![id])).then(") RETURNING id").column(tx).await
}

/// A credential that was used together with an independent factor no longer rests on the channel that it came by.
pub async fn forget_channel(tx: &mut Tx, id: CredentialId) -> Result<u64> {
    sql("UPDATE credentials SET channel = NULL WHERE id = $1").bind(id).run(tx).await
}

pub struct StoredPasskey {
    pub id: CredentialId,
    pub user_id: UserId,
    /// The public key and the counter.
    pub data: String,
    pub confined_to: Option<TenantId>,
}

from_row!(StoredPasskey { id, user_id, data, confined_to });

pub async fn passkeys(conn: &mut Conn, user: UserId) -> Result<Vec<StoredPasskey>> {
    sql("SELECT * FROM credentials WHERE user_id = $1 AND kind = 'passkey'").bind(user).all(conn).await
}

/// `subject` is the authenticator's ID for the key.
pub async fn passkey_named(conn: &mut Conn, subject: &str) -> Result<Option<StoredPasskey>> {
    sql("SELECT * FROM credentials WHERE subject = $1 AND kind = 'passkey'").bind(subject).optional(conn).await
}

pub async fn add_passkey(tx: &mut Tx, passkey: &StoredPasskey, subject: &str, now: Time) -> Result<u64> {
    sql("INSERT INTO credentials (id, user_id, kind, subject, data, confined_to, created_at) VALUES ($1, $2, 'passkey', $3, $4, $5, $6)")
        .bind(passkey.id)
        .bind(passkey.user_id)
        .bind(subject)
        .bind(&passkey.data)
        .bind(&passkey.confined_to)
        .bind(now)
        .run(tx)
        .await
}

pub async fn update_passkey(tx: &mut Tx, id: CredentialId, data: &str) -> Result<u64> {
    sql("UPDATE credentials SET data = $2 WHERE id = $1").bind(id).bind(data).run(tx).await
}

from_row!(Credential { id, kind, name, connection, usable, created_at, last_used_at });

/// Oldest first.
pub async fn of(conn: &mut Conn, user: UserId) -> Result<Vec<Credential>> {
    sql("SELECT c.id, c.kind, f.name, n.slug AS connection, COALESCE(n.enabled, TRUE) AS usable, c.created_at, c.last_used_at
         FROM credentials c LEFT JOIN connections n ON n.id = c.connection_id LEFT JOIN factors f ON f.id = c.id
         WHERE c.user_id = $1 ORDER BY c.id")
    .bind(user)
    .all(conn)
    .await
}

/// Its connection goes on knowing whose an external identity was.
pub async fn remove(tx: &mut Tx, id: CredentialId) -> Result<u64> {
    let remember = sql("INSERT INTO former_identities (connection_id, issuer, subject, user_id)
         SELECT connection_id, issuer, subject, user_id FROM credentials WHERE id = $1 AND kind = 'external'
         ON CONFLICT DO NOTHING");
    remember.bind(id).run(tx).await?;
    sql("DELETE FROM credentials WHERE id = $1").bind(id).run(tx).await
}

pub struct TenantIdentity {
    pub id: CredentialId,
    pub connection_id: ConnectionId,
    pub issuer: String,
    pub subject: String,
}

from_row!(TenantIdentity { id, connection_id, issuer, subject });

/// The user's identities at the tenant's connections, or at those of no tenant.
pub async fn identities_in(conn: &mut Conn, tenant: Option<&TenantId>, user: UserId) -> Result<Vec<TenantIdentity>> {
    let select = sql("SELECT c.* FROM credentials c JOIN connections n ON n.id = c.connection_id
         WHERE c.user_id = $1 AND n.tenant_id IS NOT DISTINCT FROM $2");
    select.bind(user).bind(tenant).all(conn).await
}

/// For an identity whose subject is its address.
pub async fn rename_subject(tx: &mut Tx, id: CredentialId, address: &Email) -> Result<u64> {
    let update = sql("UPDATE credentials SET subject = $2, address = $2, followed_address = $2 WHERE id = $1");
    update.bind(id).bind(address.as_str()).run(tx).await
}

/// For each identity at a connection that is on: the channel that it was joined by, if any.
pub async fn channels_of_identities(conn: &mut Conn, user: UserId) -> Result<Vec<Option<Channel>>> {
    let select = sql("SELECT c.channel FROM credentials c JOIN connections n ON n.id = c.connection_id
         WHERE c.user_id = $1 AND n.enabled");
    select.bind(user).column(conn).await
}
