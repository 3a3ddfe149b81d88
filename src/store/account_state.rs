//! Gathers what the gate decides on.

use std::{collections::BTreeSet, sync::LazyLock};

use super::{
    Conn, Db,
    columns::from_row,
    connections,
    db::joined::{Joined, Lookup, join},
    factors, groups, memberships,
    memo::{self, Key},
    overrides, roles,
    sql::sql,
    users,
};
use crate::domain::{
    accounts::{
        state::{AccountState, Link},
        user::User,
    },
    assurance::Authentication,
    clock::Time,
    error::Result,
    ids::{ConnectionId, CredentialId, UserId},
    keys::keyring::Keyring,
    rights::role::{HeldRole, USER},
    tenants::tenant::Membership,
};

from_row!(Link { slug, tenant_id, enabled; json: groups });

/// Most users have none of these lists, and a flag costs far less than a statement.
#[derive(Clone)]
pub(super) struct Outline {
    pub user: User,
    has_groups: bool,
    has_overrides: bool,
    has_factors: bool,
}

from_row!(Outline { has_groups, has_overrides, has_factors; nested: user });

/// What is read of every account.
#[derive(Clone)]
pub(super) struct Basics {
    pub outline: Option<Outline>,
    pub link: Option<Link>,
    pub memberships: Vec<Membership>,
    pub roles: Vec<HeldRole>,
}

/// `users::WHOLE_USER` completes it.
pub(super) const FLAGS: &str = "SELECT EXISTS (SELECT 1 FROM group_members WHERE user_id = $1) AS has_groups,
     EXISTS (SELECT 1 FROM overrides WHERE user_id = $1) AS has_overrides,
     EXISTS (SELECT 1 FROM factors WHERE user_id = $1) AS has_factors, ";

/// Not `=`, which would let the planner search the connection's identities in place of the key.
pub(super) const LINK: &str =
    "SELECT n.slug, n.tenant_id, n.enabled, c.data AS groups FROM credentials c, connections n
     WHERE c.id = $1 AND n.id = $2 AND c.connection_id IS NOT DISTINCT FROM n.id";

type Identity = Option<(CredentialId, ConnectionId)>;

pub(super) fn identity_of(used: &Authentication) -> Identity {
    used.credential_id.zip(used.connection_id)
}

/// The lookups for an account, given the SQL for its ID and for the credential and connection of its sign-in.
pub(super) fn join_after(
    singles: &[Lookup<'_>],
    [user, credential, connection]: [&str; 3],
    lists: &[Lookup<'_>],
) -> String {
    let (outline, base_role) = (format!("{FLAGS}{}", users::WHOLE_USER), format!("'{USER}'"));
    let own_singles: [Lookup<'_>; 2] = [("outline", &outline, &[user]), ("link", LINK, &[credential, connection])];
    let own_lists: [Lookup<'_>; 2] =
        [("membership", memberships::OF_USER, &[user]), ("held", roles::HELD_BY, &[user, &base_role])];
    join(&[singles, &own_singles].concat(), &[&own_lists, lists].concat())
}

impl Basics {
    /// Of a text that `join_after` made with this many `singles`.
    pub fn after(singles: usize, joined: &Joined) -> Result<Self> {
        Ok(Self {
            outline: joined.single(singles)?,
            link: joined.single(singles + 1)?,
            memberships: joined.list(singles + 2)?,
            roles: joined.list(singles + 3)?,
        })
    }

    async fn read(conn: &mut Conn, id: UserId, identity: Identity) -> Result<Self> {
        static JOINED: LazyLock<String> = LazyLock::new(|| join_after(&[], ["$1", "$2", "$3"], &[]));
        if let Some(known) = memo::recall(conn, &Key::Account(id, identity)) {
            return Ok(known);
        }
        if let Conn::Pool(Db::Postgres(_)) = conn {
            let (credential, connection) = identity.unzip();
            return Self::after(0, &Joined::read(sql(&JOINED).bind(id).bind(credential).bind(connection), conn).await?);
        }
        let link = match identity {
            Some((credential, connection)) => sql(LINK).bind(credential).bind(connection).optional(conn).await?,
            None => None,
        };
        let outline = sql(FLAGS).then(users::WHOLE_USER).bind(id).optional(conn).await?;
        Ok(Self {
            outline,
            link,
            memberships: memberships::of(conn, id).await?,
            roles: roles::held_by(conn, id).await?,
        })
    }
}

/// A provider's groups gave some roles at the last sign-in. Each counts only while the connection still maps it.
async fn still_mapped(conn: &mut Conn, keyring: &Keyring, mut roles: Vec<HeldRole>) -> Result<Vec<HeldRole>> {
    let identities: BTreeSet<CredentialId> = roles.iter().filter_map(|held| held.credential_id).collect();
    for identity in identities {
        let mapped = connections::roles_mapped_for(conn, keyring, identity).await?;
        roles.retain(|held| held.credential_id != Some(identity) || mapped.contains(&held.role.identifier));
    }
    Ok(roles)
}

/// Without an `authentication`, it is about the user and not about a sign-in.
pub async fn load(
    conn: &mut Conn,
    keyring: &Keyring,
    id: UserId,
    authentication: Option<&Authentication>,
    now: Time,
) -> Result<Option<AccountState>> {
    let Basics { outline, link, memberships, roles } =
        Basics::read(conn, id, authentication.and_then(identity_of)).await?;
    let Some(Outline { user, has_groups, has_overrides, has_factors }) = outline else { return Ok(None) };
    let roles = still_mapped(conn, keyring, roles).await?;
    let groups = if has_groups { groups::of(conn, id).await? } else { Vec::new() };
    let overrides = if has_overrides { overrides::of(conn, id, now).await? } else { Vec::new() };
    let factors = if has_factors { factors::verified(conn, id).await? } else { Vec::new() };
    let (memberships, past_memberships) = memberships.into_iter().partition(Membership::is_current);
    Ok(Some(AccountState { user, memberships, past_memberships, roles, overrides, groups, factors, link }))
}
