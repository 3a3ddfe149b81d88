//! Gathers what the gate decides on.

use std::collections::BTreeSet;

use super::{Conn, columns::from_row, connections, factors, groups, memberships, overrides, roles, sql::sql, users};
use crate::domain::{
    accounts::{
        state::{AccountState, Link},
        user::User,
    },
    assurance::Authentication,
    clock::Time,
    error::Result,
    ids::{CredentialId, UserId},
    keys::keyring::Keyring,
    rights::role::HeldRole,
    tenants::tenant::Membership,
};

from_row!(Link { slug, tenant_id, enabled; json: groups });

/// Most users have none of these lists, and a flag costs far less than a statement.
struct Outline {
    user: User,
    has_groups: bool,
    has_overrides: bool,
    has_factors: bool,
}

from_row!(Outline { has_groups, has_overrides, has_factors; nested: user });

async fn outline(conn: &mut Conn, id: UserId) -> Result<Option<Outline>> {
    let flags = sql("SELECT EXISTS (SELECT 1 FROM group_members WHERE user_id = $1) AS has_groups,
                EXISTS (SELECT 1 FROM overrides WHERE user_id = $1) AS has_overrides,
                EXISTS (SELECT 1 FROM factors WHERE user_id = $1) AS has_factors, ");
    flags.then(users::WHOLE_USER).bind(id).by_key().optional(conn).await
}

async fn link(conn: &mut Conn, used: Option<&Authentication>) -> Result<Option<Link>> {
    let Some((credential, connection)) = used.and_then(|used| used.credential_id.zip(used.connection_id)) else {
        return Ok(None);
    };
    // Not `=`, which would let the planner search the connection's identities in place of the key.
    let select = sql("SELECT n.slug, n.tenant_id, n.enabled, c.data AS groups FROM credentials c, connections n
         WHERE c.id = $1 AND n.id = $2 AND c.connection_id IS NOT DISTINCT FROM n.id");
    select.bind(credential).bind(connection).by_key().optional(conn).await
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
    let (outline, memberships, roles, link) = match &*conn {
        // Asked together, they wait one turn and not four.
        Conn::Pool(db) => {
            let [a, b, c, d] = &mut [(); 4].map(|()| db.reader());
            tokio::try_join!(outline(a, id), memberships::of(b, id), roles::held_by(c, id), link(d, authentication))?
        }
        _ => (
            outline(conn, id).await?,
            memberships::of(conn, id).await?,
            roles::held_by(conn, id).await?,
            link(conn, authentication).await?,
        ),
    };
    let Some(Outline { user, has_groups, has_overrides, has_factors }) = outline else { return Ok(None) };
    let roles = still_mapped(conn, keyring, roles).await?;
    let groups = if has_groups { groups::of(conn, id).await? } else { Vec::new() };
    let overrides = if has_overrides { overrides::of(conn, id, now).await? } else { Vec::new() };
    let factors = if has_factors { factors::verified(conn, id).await? } else { Vec::new() };
    let (memberships, past_memberships) = memberships.into_iter().partition(Membership::is_current);
    Ok(Some(AccountState { user, memberships, past_memberships, roles, overrides, groups, factors, link }))
}
