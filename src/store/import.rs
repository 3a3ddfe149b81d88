//! Reading and writing many accounts in one statement.

use super::{
    Conn, Tx,
    columns::from_row,
    sql::{Argument, row, sql},
};
use crate::domain::{
    accounts::user::{UserSource, UserStatus},
    clock::Time,
    error::Result,
    identifier::{Identifier, IdentifierKind},
    ids::{CredentialId, IdentifierId, TenantId, UserId},
    transfer::import::ImportedUser,
};

pub struct Holder {
    pub kind: IdentifierKind,
    pub value: String,
    pub user_id: UserId,
    /// Somebody has registered it, and never verified that.
    pub is_squatted: bool,
    pub is_imported: bool,
}

from_row!(Holder { kind, value, user_id, is_squatted, is_imported });

pub struct Present {
    pub id: UserId,
    /// It came by import, and nobody has signed in to it or done anything to it since.
    pub is_untouched: bool,
    pub has_password: bool,
    pub has_name: bool,
    pub status: UserStatus,
}

from_row!(Present { id, is_untouched, has_password, has_name, status });

pub async fn holders(conn: &mut Conn, identifiers: &[Identifier]) -> Result<Vec<Holder>> {
    let wanted = identifiers.iter().map(|identifier| row![identifier.kind(), identifier.as_str()]);
    let select = sql("WITH wanted (kind, value) AS (").values(conn, wanted).then(
        ") SELECT i.kind, i.value, i.user_id, u.status = 'pending_verification' AND u.source = 'self' AS is_squatted,
                u.source = 'bulk_import' AS is_imported
         FROM wanted w CROSS JOIN identifiers i CROSS JOIN users u
         WHERE i.reserved AND i.kind = w.kind AND i.value = w.value AND u.id = i.user_id",
    );
    select.all(conn).await
}

pub async fn present(conn: &mut Conn, ids: &[UserId]) -> Result<Vec<Present>> {
    let select = sql("SELECT id, status, name IS NOT NULL AS has_name,
           source = 'bulk_import' AND last_login_at IS NULL AND status <> 'disabled' AS is_untouched,
           EXISTS (SELECT 1 FROM credentials c WHERE c.user_id = u.id AND c.kind = 'password') AS has_password
         FROM users u WHERE id IN ");
    let mut present: Vec<Present> = select.among(ids).all(conn).await?;
    let changed = sql("SELECT DISTINCT target_id FROM audit_log WHERE result = 'success' AND target_id IN ");
    let changed: Vec<String> = changed.among(present.iter().map(|user| user.id.to_string())).column(conn).await?;
    for user in &mut present {
        user.is_untouched &= !changed.contains(&user.id.to_string());
    }
    Ok(present)
}

async fn insert<const N: usize>(
    tx: &mut Tx,
    statement: &'static str,
    rows: impl Iterator<Item = [Argument; N]>,
) -> Result<u64> {
    sql(statement).values(tx, rows).run(tx).await
}

pub async fn add_users(
    tx: &mut Tx,
    users: &[(UserId, &ImportedUser)],
    tenant: Option<&TenantId>,
    now: Time,
) -> Result<()> {
    let account = |(id, user): &(UserId, &ImportedUser)| {
        let (profile, contact) = (&user.profile, user.contact().map(|email| email.as_str()));
        row![
            id,
            user.status(),
            UserSource::BulkImport,
            &profile.name,
            &profile.first_name,
            &profile.last_name,
            &profile.avatar,
            &profile.birthday,
            &profile.locale,
            contact,
            tenant,
            user.created_at.unwrap_or(now)
        ]
    };
    let statement =
        "INSERT INTO users (id, status, source, name, first_name, last_name, avatar, birthday, locale, contact_email,
         home_tenant_id, created_at) ";
    insert(tx, statement, users.iter().map(account)).await?;
    let members = users.iter().filter_map(|(id, _)| Some(row![id, tenant?, true, true, now]));
    insert(tx, "INSERT INTO memberships (user_id, tenant_id, active, made_account, created_at) ", members)
        .await
        .map(drop)
}

/// Each with whether it is verified.
pub async fn add_identifiers(tx: &mut Tx, identifiers: &[(UserId, Identifier, bool)], now: Time) -> Result<u64> {
    let rows = identifiers.iter().map(|(user, identifier, is_verified)| {
        row![
            IdentifierId::generate(),
            user,
            identifier.kind(),
            identifier.as_str(),
            is_verified.then_some(now),
            true,
            now
        ]
    });
    insert(tx, "INSERT INTO identifiers (id, user_id, kind, value, verified_at, reserved, created_at) ", rows).await
}

pub async fn add_passwords(tx: &mut Tx, users: &[(UserId, &ImportedUser)], now: Time) -> Result<u64> {
    let rows = users.iter().filter_map(|(id, user)| {
        Some(row![
            CredentialId::generate(),
            id,
            "password",
            user.password_hash.as_ref()?.expose(),
            user.change_required,
            now
        ])
    });
    insert(tx, "INSERT INTO credentials (id, user_id, kind, secret, change_required, created_at) ", rows).await
}
