//! Who goes by an address, or once did, and who once had an identity.

use super::{Conn, Tx, columns::from_row, identifiers::StoredIdentifier, sql::sql};
use crate::domain::{
    accounts::{attachment::KnownSubject, identity::ExternalIdentity},
    error::Result,
    identifier::Email,
    ids::{ConnectionId, TenantId, UserId},
    keys::keyring::Keyring,
    secret::Digest,
};

/// A provider can send one address for any number of guests.
const MOST_NAMESAKES: i64 = 20;

pub fn mark(keyring: &Keyring, address: &str) -> Digest {
    keyring.mac("former address", &[address.as_bytes()])
}

/// A tenant's member or leaver who goes by an address. With none of the flags, it is one that they removed.
pub struct Namesake {
    pub user_id: UserId,
    pub is_contact: bool,
    pub is_sent_by_provider: bool,
    pub is_listed: bool,
}

from_row!(Namesake { user_id, is_contact, is_sent_by_provider, is_listed });
from_row!(KnownSubject { issuer, subject, is_linked });

/// Two transactions that would each make an account for a new address have no row to wait on.
pub async fn lock(tx: &mut Tx, email: &Email) -> Result<()> {
    if matches!(**tx, Conn::Postgres(..)) {
        sql("SELECT pg_advisory_xact_lock(1, hashtext($1))").bind(email.as_str()).run(tx).await?;
    }
    Ok(())
}

pub async fn last_owner(conn: &mut Conn, domain: &str) -> Result<Option<TenantId>> {
    let select = sql("SELECT tenant_id FROM former_domain_owners WHERE domain = $1 ORDER BY released_at DESC LIMIT 1");
    select.bind(domain).value(conn).await
}

/// Leavers first.
pub async fn namesakes(conn: &mut Conn, keyring: &Keyring, tenant: &TenantId, email: &Email) -> Result<Vec<Namesake>> {
    let select = sql("SELECT m.user_id, MAX(contact) = 1 AS is_contact, MAX(sent) = 1 AS is_sent_by_provider, MAX(listed) = 1 AS is_listed
         FROM (SELECT id AS user_id, 1 AS contact, 0 AS sent, 0 AS listed FROM users WHERE contact_email = $2
               UNION ALL SELECT c.user_id, 0, 1, 0 FROM credentials c CROSS JOIN connections n
                         WHERE c.address = $2 AND n.id = c.connection_id AND n.tenant_id = $1
               UNION ALL SELECT id, 0, 0, 1 FROM scim_addresses WHERE tenant_id = $1 AND address = $2
               UNION ALL SELECT id, 0, 0, 1 FROM scim_resources WHERE tenant_id = $1 AND kind = 'User' AND name = $2
               UNION ALL SELECT user_id, 0, 0, 0 FROM former_addresses WHERE hash = $3) ties
         CROSS JOIN memberships m WHERE m.user_id = ties.user_id AND m.tenant_id = $1
         GROUP BY m.user_id, m.active ORDER BY m.active, m.user_id LIMIT $4");
    select.bind(tenant).bind(email.as_str()).bind(mark(keyring, email.as_str())).bind(MOST_NAMESAKES).all(conn).await
}

/// Whether the holder has had the address since a tenant other than `owner`, which has or claims its domain, owned it.
///
/// A deleted tenant's members are no longer known as such, so after a deletion an address counts by its age alone. So does
/// that of anybody whom the present owner does not know.
pub async fn predates(conn: &mut Conn, held: &StoredIdentifier, domain: &str, owner: &TenantId) -> Result<bool> {
    let select = sql("SELECT TRUE FROM former_domain_owners o, tenants t, identifiers i, tenant_domains d
         WHERE o.domain = $1 AND t.id = o.tenant_id AND o.tenant_id <> $2 AND i.id = $3 AND d.tenant_id = $2 AND d.domain = $1
           AND (i.created_at <= d.verified_at OR (d.verified_at IS NULL AND d.lapsed_at IS NULL))
           AND (EXISTS (SELECT 1 FROM memberships m WHERE m.user_id = i.user_id AND m.tenant_id = o.tenant_id)
                OR (i.created_at <= o.released_at
                    AND (t.status = 'deleted'
                         OR NOT EXISTS (SELECT 1 FROM memberships m WHERE m.user_id = i.user_id AND m.tenant_id = $2))))");
    Ok(select.bind(domain).bind(owner).bind(held.id).value::<bool>(conn).await?.is_some())
}

pub async fn subjects(conn: &mut Conn, connection: ConnectionId, user: UserId) -> Result<Vec<KnownSubject>> {
    // Not `=`, which would let the planner search the connection's identities in place of the user's.
    let select = sql("SELECT issuer, subject, TRUE AS is_linked FROM credentials
         WHERE user_id = $2 AND connection_id IS NOT DISTINCT FROM $1
         UNION ALL SELECT issuer, subject, FALSE FROM former_identities
         WHERE user_id = $2 AND connection_id IS NOT DISTINCT FROM $1");
    select.bind(connection).bind(user).all(conn).await
}

/// An account that once had the identity, and has left the tenant.
pub async fn former_leaver(
    conn: &mut Conn,
    tenant: &TenantId,
    connection: ConnectionId,
    identity: &ExternalIdentity,
) -> Result<Option<UserId>> {
    let select = sql("SELECT f.user_id FROM former_identities f CROSS JOIN memberships m
         WHERE f.connection_id = $1 AND f.issuer = $2 AND f.subject = $3
           AND m.user_id = f.user_id AND m.tenant_id = $4 AND NOT m.active LIMIT 1");
    select.bind(connection).bind(&identity.issuer).bind(&identity.subject).bind(tenant).value(conn).await
}

/// Of these addresses, those that a tenant's leavers went by without holding them now.
pub async fn of_leavers(
    conn: &mut Conn,
    keyring: &Keyring,
    tenant: &TenantId,
    addresses: &[&str],
) -> Result<Vec<String>> {
    const LEFT: &str = " AND m.tenant_id = $1 AND NOT m.active";
    let removed = sql("SELECT f.hash FROM former_addresses f CROSS JOIN memberships m WHERE m.user_id = f.user_id");
    let marks = addresses.iter().map(|address| mark(keyring, address));
    let removed: Vec<Digest> =
        removed.then(LEFT).then(" AND f.hash IN ").bind(tenant).among(marks).column(conn).await?;
    let is_removed = |address: &&&str| !removed.is_empty() && removed.contains(&mark(keyring, address));
    let mut found: Vec<String> = addresses.iter().filter(is_removed).map(|address| (*address).to_owned()).collect();
    for ties in
        ["(SELECT id AS user_id, contact_email AS address FROM users)", "(SELECT user_id, address FROM credentials)"]
    {
        let select =
            sql("SELECT t.address FROM ").then(ties).then(" t CROSS JOIN memberships m WHERE m.user_id = t.user_id");
        let select = select.then(LEFT).then(" AND t.address IN ").bind(tenant).among(addresses.iter().copied());
        found.extend(select.column::<String>(conn).await?);
    }
    Ok(found)
}

/// Only for somebody whom a tenant knows. Its open invitation to the address goes, or that would outlast their removal.
pub async fn remember(tx: &mut Tx, keyring: &Keyring, user: UserId, address: &str) -> Result<u64> {
    let uninvite = sql("DELETE FROM invitations WHERE email = $1
         AND tenant_id IN (SELECT tenant_id FROM memberships WHERE user_id = $2 AND active)
         AND NOT EXISTS (SELECT 1 FROM identifiers WHERE user_id = $2 AND value = $1)");
    uninvite.bind(address).bind(user).run(tx).await?;
    let insert = sql("INSERT INTO former_addresses (hash, user_id)
         SELECT $1, $2 WHERE EXISTS (SELECT 1 FROM memberships WHERE user_id = $2) ON CONFLICT DO NOTHING");
    insert.bind(mark(keyring, address)).bind(user).run(tx).await
}

/// The address has passed to a successor in the tenant, and with it any subject that is this address.
pub async fn forget(
    tx: &mut Tx,
    keyring: &Keyring,
    tenant: Option<&TenantId>,
    user: UserId,
    email: &Email,
) -> Result<()> {
    const THERE: &str = " AND connection_id IN (SELECT id FROM connections WHERE tenant_id IS NOT DISTINCT FROM $3)";
    for change in [
        "DELETE FROM credentials WHERE user_id = $1 AND lower(subject) = $2",
        "DELETE FROM former_identities WHERE user_id = $1 AND lower(subject) = $2",
        "UPDATE credentials SET address = NULL WHERE user_id = $1 AND address = $2",
    ] {
        sql(change).then(THERE).bind(user).bind(email.as_str()).bind(tenant).run(tx).await?;
    }
    let delete = sql("DELETE FROM former_addresses WHERE hash = $1 AND user_id = $2");
    delete.bind(mark(keyring, email.as_str())).bind(user).run(tx).await.map(drop)
}
