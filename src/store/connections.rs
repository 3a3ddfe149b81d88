use std::collections::{BTreeSet, HashMap};

use serde_json::{Map, Value};

use super::{
    Conn, Switched, Tx, Window,
    columns::{Json, from_row},
    memo::{self, Key},
    sql::{Sql, sql},
};
use crate::domain::{
    clock::Time,
    error::{Code, Error, Result},
    federation::connection::{Connection, ConnectionKind, ConnectionSettings, DeclaredConnection, SamlProvider},
    ids::{ConnectionId, CredentialId, TenantId},
    keys::keyring::Keyring,
    rights::scope::AccessScope,
    secret::Digest,
};

fn sealing_purpose(id: ConnectionId) -> String {
    format!("connection {id}")
}

/// A connection that has left the settings is switched off, and has its identities again if it comes back.
/// Under another tenant the same name is another connection.
pub async fn declare(
    tx: &mut Tx,
    keyring: &Keyring,
    connections: &[DeclaredConnection],
    now: Time,
) -> Result<Switched<ConnectionId>> {
    let select = sql("SELECT slug, tenant_id, id, enabled, declared_as FROM connections WHERE declared");
    type Declared = (String, Option<TenantId>, ConnectionId, bool, Option<Digest>);
    let stored: Vec<Declared> = select.all(tx).await?;
    let mut undeclared: HashMap<_, _> =
        stored.into_iter().map(|(slug, tenant, id, enabled, digest)| ((slug, tenant), (id, enabled, digest))).collect();
    let take =
        |connection: &DeclaredConnection| undeclared.remove(&(connection.slug.clone(), connection.tenant_id.clone()));
    let earlier: Vec<_> = connections.iter().map(take).collect();
    let off = undeclared.into_values().filter(|(_, enabled, _)| *enabled).map(|(id, ..)| id).collect();
    let mut switched = Switched { off, on_again: Vec::new() };
    for id in &switched.off {
        sql("UPDATE connections SET enabled = FALSE, removed = TRUE WHERE id = $1").bind(id).run(tx).await?;
    }
    for (connection, earlier) in connections.iter().zip(earlier) {
        let declared = serde_json::to_vec(&(&connection.name, connection.kind, &connection.settings));
        let digest = keyring.mac("declared connection", &[&declared.map_err(Error::internal)?]);
        let (id, is_enabled, stored_digest) = earlier.unwrap_or_else(|| (ConnectionId::generate(), false, None));
        if is_enabled && stored_digest == Some(digest) {
            continue;
        }
        switched.on_again.extend((earlier.is_some() && !is_enabled).then_some(id));
        if !is_enabled && find(tx, keyring, &connection.slug).await?.is_some() {
            return Err(Error::new(
                Code::Conflict,
                format!(
                    "The connection {} was made through the API, so the settings cannot declare it.",
                    connection.slug
                ),
            ));
        }

        sql("INSERT INTO connections (id, slug, tenant_id, name, kind, sealed_settings, enabled, declared, created_at,
                                      declared_as) VALUES ($1, $2, $3, $4, $5, $6, TRUE, TRUE, $7, $8) ON CONFLICT (id) DO UPDATE
             SET name = $4, kind = $5, sealed_settings = $6, enabled = TRUE, removed = FALSE, declared_as = $8")
        .bind(id)
        .bind(&connection.slug)
        .bind(&connection.tenant_id)
        .bind(&connection.name)
        .bind(connection.kind)
        .bind(keyring.seal(&sealing_purpose(id), &connection.settings)?)
        .bind(now)
        .bind(digest)
        .run(tx)
        .await?;
    }
    Ok(switched)
}

/// A connection with what its administrators see.
pub struct Managed {
    pub connection: Connection,
    pub name: String,
    pub tested: bool,
    /// Empty for a declared one.
    pub spec: Map<String, Value>,
}

pub(super) struct Sealed {
    id: ConnectionId,
    slug: String,
    kind: ConnectionKind,
    tenant_id: Option<TenantId>,
    enabled: bool,
    declared: bool,
    sealed_settings: Vec<u8>,
}

struct Row {
    name: String,
    tested: bool,
    sealed_spec: Option<Vec<u8>>,
    sealed: Sealed,
}

from_row!(Sealed { id, slug, kind, tenant_id, enabled, declared, sealed_settings });
from_row!(Row { name, tested, sealed_spec; nested: sealed });

impl Sealed {
    pub(super) fn open(self, keyring: &Keyring) -> Result<Connection> {
        let Self { id, slug, kind, tenant_id, enabled, declared, sealed_settings } = self;
        let settings = keyring.open(&sealing_purpose(id), &sealed_settings)?;
        Ok(Connection { id, slug, kind, tenant_id, enabled, declared, settings })
    }
}

impl Row {
    fn managed(self, keyring: &Keyring) -> Result<Managed> {
        let Self { name, tested, sealed_spec, sealed } = self;
        let spec = sealed_spec.map(|spec| keyring.open(&sealing_purpose(sealed.id), &spec)).transpose()?;
        Ok(Managed { name, tested, spec: spec.unwrap_or_default(), connection: sealed.open(keyring)? })
    }
}

pub(super) const BY_SLUG: &str = "SELECT id, slug, kind, tenant_id, enabled, declared, sealed_settings FROM connections
     WHERE NOT removed AND slug = $1";
pub(super) const ENABLED_BY_ID: &str =
    "SELECT id, slug, kind, tenant_id, enabled, declared, sealed_settings FROM connections
     WHERE NOT removed AND enabled AND id = $1";

fn present() -> Sql {
    sql("SELECT * FROM connections WHERE NOT removed")
}

/// Also one that is switched off.
pub async fn find(conn: &mut Conn, keyring: &Keyring, slug: &str) -> Result<Option<Connection>> {
    if let Some(known) = memo::recall(conn, &Key::Connection(slug.to_owned())) {
        return Ok(known);
    }
    sql(BY_SLUG).bind(slug).by_key().optional::<Sealed>(conn).await?.map(|row| row.open(keyring)).transpose()
}

pub async fn enabled_by_id(conn: &mut Conn, keyring: &Keyring, id: ConnectionId) -> Result<Option<Connection>> {
    if let Some(known) = memo::recall(conn, &Key::EnabledConnection(id)) {
        return Ok(known);
    }
    sql(ENABLED_BY_ID).bind(id).by_key().optional::<Sealed>(conn).await?.map(|row| row.open(keyring)).transpose()
}

/// What the identity's connection now gives for the groups that its provider last named.
pub async fn roles_mapped_for(conn: &mut Conn, keyring: &Keyring, identity: CredentialId) -> Result<BTreeSet<String>> {
    let select =
        sql("SELECT n.id, n.sealed_settings, c.data FROM credentials c JOIN connections n ON n.id = c.connection_id
         WHERE c.id = $1 AND n.enabled");
    let found: Option<(ConnectionId, Vec<u8>, Json<Vec<String>>)> =
        select.bind(identity).by_key().optional(conn).await?;
    let Some((id, sealed, Json(groups))) = found else { return Ok(BTreeSet::new()) };
    Ok(keyring.open::<ConnectionSettings>(&sealing_purpose(id), &sealed)?.roles_of(&groups))
}

/// The next page of them.
pub async fn enabled_saml(conn: &mut Conn, keyring: &Keyring, after: Option<ConnectionId>) -> Result<Vec<Connection>> {
    let select = present().then(" AND kind = 'saml' AND enabled").page("id > $", "id", Window { after, limit: 50 });
    select.all::<Sealed>(conn).await?.into_iter().map(|row| row.open(keyring)).collect()
}

pub async fn managed(conn: &mut Conn, keyring: &Keyring, slug: &str) -> Result<Option<Managed>> {
    present().and("slug = $", Some(slug)).optional::<Row>(conn).await?.map(|row| row.managed(keyring)).transpose()
}

pub async fn managed_by_id(conn: &mut Conn, keyring: &Keyring, id: ConnectionId) -> Result<Option<Managed>> {
    present().and("id = $", Some(id)).optional::<Row>(conn).await?.map(|row| row.managed(keyring)).transpose()
}

pub async fn list(
    conn: &mut Conn,
    keyring: &Keyring,
    scope: &AccessScope,
    window: Window<String>,
) -> Result<Vec<Managed>> {
    present()
        .within("tenant_id = $", scope)
        .page("slug > $", "slug", window)
        .all::<Row>(conn)
        .await?
        .into_iter()
        .map(|row| row.managed(keyring))
        .collect()
}

/// Fails with a conflict if another connection has the slug.
pub async fn save(
    tx: &mut Tx,
    keyring: &Keyring,
    Managed { connection, name, tested, spec }: &Managed,
    now: Time,
) -> Result<u64> {
    let purpose = sealing_purpose(connection.id);
    let statement =
        sql("INSERT INTO connections (id, slug, tenant_id, name, kind, sealed_settings, sealed_spec, enabled,
         tested, declared, created_at) VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, FALSE, $10) ON CONFLICT
         (id) DO UPDATE SET name = $4, kind = $5, sealed_settings = $6, sealed_spec = $7, enabled = $8,
         tested = $9");
    statement
        .bind(connection.id)
        .bind(&connection.slug)
        .bind(&connection.tenant_id)
        .bind(name)
        .bind(connection.kind)
        .bind(keyring.seal(&purpose, &connection.settings)?)
        .bind(keyring.seal(&purpose, spec)?)
        .bind(connection.enabled)
        .bind(tested)
        .bind(now)
        .run(tx)
        .await
}

pub async fn mark_tested(tx: &mut Tx, id: ConnectionId) -> Result<u64> {
    sql("UPDATE connections SET tested = TRUE WHERE id = $1").bind(id).run(tx).await
}

/// The row stays, since identities and sessions name it.
pub async fn remove(tx: &mut Tx, id: ConnectionId) -> Result<u64> {
    let statement = sql("UPDATE connections SET enabled = FALSE, removed = TRUE, sealed_spec = NULL, sealed_settings =
         $2 WHERE id = $1");
    statement.bind(id).bind(Vec::<u8>::new()).run(tx).await
}

/// The slug, name and kind of each connection that a tenant offers, or that is offered to everybody.
pub async fn offered_by(conn: &mut Conn, tenant: Option<&TenantId>) -> Result<Vec<(String, String, ConnectionKind)>> {
    let select = match tenant {
        Some(tenant) => {
            sql("SELECT slug, name, kind FROM connections WHERE tenant_id = $1 AND enabled AND kind <> 'firebase' ORDER BY slug").bind(tenant)
        }
        None => sql("SELECT slug, name, kind FROM connections WHERE tenant_id IS NULL AND enabled AND kind <> 'firebase' ORDER BY slug"),
    };
    select.all(conn).await
}

/// The last good metadata from `source`, and when it was fetched.
pub async fn saved_metadata(conn: &mut Conn, id: ConnectionId, source: &str) -> Result<Option<(SamlProvider, Time)>> {
    let select = sql("SELECT provider, fetched_at FROM saml_metadata WHERE connection_id = $1 AND source = $2");
    Ok(select.bind(id).bind(source).optional(conn).await?.map(|(Json(provider), fetched_at)| (provider, fetched_at)))
}

pub async fn save_metadata(
    tx: &mut Tx,
    id: ConnectionId,
    source: &str,
    provider: &SamlProvider,
    now: Time,
) -> Result<u64> {
    sql("INSERT INTO saml_metadata (connection_id, source, provider, fetched_at) VALUES ($1, $2, $3, $4)
         ON CONFLICT (connection_id) DO UPDATE SET source = $2, provider = $3, fetched_at = $4")
    .bind(id)
    .bind(source)
    .bind(Json(provider))
    .bind(now)
    .run(tx)
    .await
}

pub async fn forget_metadata(tx: &mut Tx, id: ConnectionId) -> Result<u64> {
    sql("DELETE FROM saml_metadata WHERE connection_id = $1").bind(id).run(tx).await
}
