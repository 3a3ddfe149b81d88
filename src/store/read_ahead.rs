//! One statement for all that a hot request will look up. The lookups then find their answers in the request's memo.
//!
//! Nothing outlasts the request, so a change holds on every node at once. On SQLite, which has no round trips, these do nothing.

use std::{collections::BTreeSet, sync::LazyLock};

use super::{
    Stores,
    account_state::{Basics, identity_of, join_after},
    clients,
    columns::from_row,
    connections,
    connections::Sealed,
    credentials,
    credentials::KnownIdentity,
    db::joined::{Joined, join},
    memo,
    memo::Key,
    roles, sessions,
    sessions::Inspected,
    sql::{Sql, sql},
    tenants,
};
use crate::domain::{
    accounts::identity::ExternalIdentity,
    applications::client::Client,
    assurance::Authentication,
    error::Result,
    ids::{ConnectionId, SessionId},
    secret::Digest,
    sessions::session::Session,
    tenants::tenant::TenantStatus,
};

struct Status {
    status: TenantStatus,
}

struct MappedRole {
    identifier: String,
}

from_row!(Status { status });
from_row!(MappedRole { identifier });

/// `$1` must be the client's ID, and the first lookup the client's.
async fn read(
    stores: &Stores,
    text: &'static str,
    client: Option<&str>,
    bind: impl FnOnce(Sql) -> Sql,
) -> Result<Option<Joined>> {
    if !stores.db.is_postgres() || !memo::is_open() {
        return Ok(None);
    }
    // PostgreSQL refuses a NUL in a parameter.
    let client = client.filter(|id| !id.contains(char::is_control));
    let joined = Joined::read(bind(sql(text).bind(client)), &mut stores.reader()).await?;
    if let Some(id) = client {
        memo::keep(Key::Client(id.to_owned()), joined.single::<Client>(0)?);
    }
    Ok(Some(joined))
}

/// For sending a browser from an application straight to a provider.
pub async fn for_authorization(stores: &Stores, client: &str, slug: Option<String>) -> Result<()> {
    static TEXT: LazyLock<String> = LazyLock::new(|| {
        let status = ("tenant", tenants::STATUS, &["named.tenant_id"][..]);
        join(&[("client", clients::USABLE, &["$1"]), ("named", connections::BY_SLUG, &["$2"]), status], &[])
    });
    let Some(joined) = read(stores, &TEXT, Some(client), |query| query.bind(&slug)).await? else { return Ok(()) };
    if let (Some(slug), Some(sealed)) = (slug, joined.single::<Sealed>(1)?) {
        let connection = sealed.open(&stores.keyring)?;
        if let Some(tenant) = &connection.tenant_id {
            memo::keep(Key::TenantStatus(tenant.clone()), joined.single::<Status>(2)?.map(|tenant| tenant.status));
        }
        memo::keep(Key::Connection(slug), Some(connection));
    }
    Ok(())
}

/// For a sign-in that a provider has vouched for, on its way to this client.
pub async fn for_identity(
    stores: &Stores,
    connection: ConnectionId,
    identity: &ExternalIdentity,
    client: Option<&str>,
) -> Result<()> {
    static TEXT: LazyLock<String> = LazyLock::new(|| {
        let singles = [
            ("client", clients::USABLE, &["$1"][..]),
            ("used", connections::ENABLED_BY_ID, &["$2"]),
            ("known", credentials::EXTERNAL, &["$2", "$3", "$4"]),
        ];
        join_after(&singles, ["known.user_id", "known.id", "$2"], &[("mapped", roles::MAPPED, &["known.id"])])
    });
    let bind = |query: Sql| query.bind(connection).bind(&identity.issuer).bind(&identity.subject);
    let Some(joined) = read(stores, &TEXT, client, bind).await? else { return Ok(()) };
    let used = joined.single::<Sealed>(1)?.map(|sealed| sealed.open(&stores.keyring)).transpose()?;
    memo::keep(Key::EnabledConnection(connection), used);
    // A newcomer's identity is looked for again, since a twin of this sign-in may be making it.
    if let Some(known) = joined.single::<KnownIdentity>(2)? {
        let (id, user) = (known.stored.id, known.stored.user_id);
        let mapped: BTreeSet<String> = joined.list::<MappedRole>(7)?.into_iter().map(|role| role.identifier).collect();
        memo::keep(Key::Identity(connection, identity.issuer.clone(), identity.subject.clone()), Some(known));
        memo::keep(Key::Account(user, Some((id, connection))), Basics::after(3, &joined)?);
        memo::keep(Key::MappedRoles(id), mapped);
    }
    Ok(())
}

/// For an authorization code, which would begin `family` under `parent`.
pub async fn for_code(
    stores: &Stores,
    client: Option<&str>,
    (family, parent): (SessionId, SessionId),
    approved_by: &Authentication,
) -> Result<()> {
    static TEXT: LazyLock<String> = LazyLock::new(|| {
        let singles = [
            ("client", clients::USABLE, &["$1"][..]),
            ("family", sessions::BY_ID, &["$2"]),
            ("parent", sessions::BY_ID, &["$3"]),
        ];
        join_after(&singles, ["parent.user_id", "$4", "$5"], &[])
    });
    let identity = identity_of(approved_by);
    let bind = |query: Sql| query.bind(family).bind(parent).bind(identity.unzip().0).bind(identity.unzip().1);
    let Some(joined) = read(stores, &TEXT, client, bind).await? else { return Ok(()) };
    memo::keep(Key::Session(family), joined.single::<Session>(1)?);
    if let Some(session) = joined.single::<Session>(2)? {
        memo::keep(Key::Account(session.user_id, identity), Basics::after(3, &joined)?);
        memo::keep(Key::Session(parent), Some(session));
    }
    Ok(())
}

pub async fn for_refresh(stores: &Stores, client: Option<&str>, token: Digest, successor: Digest) -> Result<()> {
    static TEXT: LazyLock<String> = LazyLock::new(|| {
        let singles = [("client", clients::USABLE, &["$1"][..]), ("presented", sessions::BY_TOKEN, &["$2", "$3"])];
        join_after(&singles, ["presented.user_id", "presented.credential_id", "presented.connection_id"], &[])
    });
    let Some(joined) = read(stores, &TEXT, client, |query| query.bind(token).bind(successor)).await? else {
        return Ok(());
    };
    let found = joined.single(1)?.map(|Inspected { session, record }| (session, record));
    if let Some((session, _)) = &found {
        memo::keep(Key::Account(session.user_id, identity_of(&session.authentication)), Basics::after(2, &joined)?);
    }
    memo::keep(Key::RefreshToken(token), found);
    Ok(())
}
