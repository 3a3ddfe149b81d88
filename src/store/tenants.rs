use super::{Conn, Tx, Window, columns::from_row, sql::sql};
use crate::domain::{
    brand::Color,
    clock::Time,
    error::Result,
    factor::MfaPolicy,
    ids::{TenantId, UserId},
    tenant::{Membership, Tenant},
};

from_row!(Membership { tenant_id, require_sso, break_glass, mfa });

/// A tenant that has left the settings keeps its members, but loses its domains, and with its connections the demand for SSO.
/// The API then owns it. The file has the last word on a domain.
pub async fn declare(tx: &mut Tx, tenants: &[Tenant], now: Time) -> Result<()> {
    sql("DELETE FROM tenant_domains WHERE declared").run(tx).await?;
    sql("UPDATE tenants SET require_sso = FALSE, declared = FALSE WHERE declared").run(tx).await?;
    for tenant in tenants {
        save(tx, tenant, true, now).await?;
        for domain in &tenant.domains {
            sql("DELETE FROM tenant_domains WHERE domain = $1").bind(domain).run(tx).await?;
            let insert =
                sql("INSERT INTO tenant_domains (domain, tenant_id, declared, verified_at) VALUES ($1, $2, TRUE, $3)");
            insert.bind(domain).bind(&tenant.id).bind(now).run(tx).await?;
        }
    }
    Ok(())
}

/// All but its domains.
pub async fn save(tx: &mut Tx, tenant: &Tenant, declared: bool, now: Time) -> Result<()> {
    let statement =
        sql("INSERT INTO tenants (id, name, require_sso, created_at, mfa, color, logo, declared) VALUES ($1, $2,
         $3, $4, $5, $6, $7, $8) ON CONFLICT (id) DO UPDATE SET name = $2, require_sso = $3, mfa = $5, color
         = $6, logo = $7, declared = $8");
    statement
        .bind(&tenant.id)
        .bind(&tenant.name)
        .bind(tenant.require_sso)
        .bind(now)
        .bind(tenant.mfa)
        .bind(tenant.brand.color)
        .bind(&tenant.brand.logo)
        .bind(declared)
        .run(tx)
        .await?;
    sql("DELETE FROM tenant_break_glass WHERE tenant_id = $1").bind(&tenant.id).run(tx).await?;
    for email in &tenant.break_glass {
        let insert = sql("INSERT INTO tenant_break_glass (tenant_id, email) VALUES ($1, $2) ON CONFLICT DO NOTHING");
        insert.bind(&tenant.id).bind(email.as_str()).run(tx).await?;
    }
    Ok(())
}

pub struct StoredTenant {
    pub id: TenantId,
    pub name: String,
    pub require_sso: bool,
    pub mfa: Option<MfaPolicy>,
    pub color: Option<Color>,
    pub has_logo: bool,
    pub declared: bool,
    pub created_at: Time,
}

from_row!(StoredTenant { id, name, require_sso, mfa, color, has_logo, declared, created_at });

/// Only `only`, if that is given.
pub async fn list(conn: &mut Conn, only: Option<&TenantId>, window: Window<TenantId>) -> Result<Vec<StoredTenant>> {
    let select = sql(
        "SELECT id, name, require_sso, mfa, color, logo IS NOT NULL AS has_logo, declared, created_at FROM tenants WHERE TRUE",
    );
    select.and("id = $", only).page("id > $", "id", window).all(conn).await
}

pub async fn break_glass(conn: &mut Conn, tenant: &TenantId) -> Result<Vec<String>> {
    sql("SELECT email FROM tenant_break_glass WHERE tenant_id = $1 ORDER BY email").bind(tenant).column(conn).await
}

/// Also one who was removed.
pub async fn admit_member(tx: &mut Tx, tenant: &TenantId, user: UserId, now: Time) -> Result<u64> {
    add_member(tx, tenant, user, now).await?;
    sql("UPDATE memberships SET active = TRUE WHERE user_id = $1 AND tenant_id = $2")
        .bind(user)
        .bind(tenant)
        .run(tx)
        .await
}

/// Their open invitations go too, since one would let them back in.
pub async fn block_member(tx: &mut Tx, tenant: &TenantId, user: UserId) -> Result<u64> {
    let uninvite = sql(
        "DELETE FROM invitations WHERE tenant_id = $2 AND email IN (SELECT value FROM identifiers WHERE user_id = $1)",
    );
    uninvite.bind(user).bind(tenant).run(tx).await?;
    sql("UPDATE memberships SET active = FALSE WHERE user_id = $1 AND tenant_id = $2")
        .bind(user)
        .bind(tenant)
        .run(tx)
        .await
}

/// Takes all that they held there.
pub async fn strip_member(tx: &mut Tx, tenant: &TenantId, user: UserId) -> Result<()> {
    for change in [
        "UPDATE users SET home_tenant_id = NULL WHERE id = $1 AND home_tenant_id = $2",
        "DELETE FROM role_assignments WHERE user_id = $1 AND tenant_id = $2",
        "DELETE FROM overrides WHERE user_id = $1 AND tenant_id = $2",
        "DELETE FROM group_members WHERE user_id = $1 AND group_id IN (SELECT id FROM tenant_groups WHERE tenant_id = $2)",
    ] {
        sql(change).bind(user).bind(tenant).run(tx).await?;
    }
    Ok(())
}

pub async fn exists(conn: &mut Conn, tenant: &TenantId) -> Result<bool> {
    Ok(sql("SELECT TRUE FROM tenants WHERE id = $1").bind(tenant).value::<bool>(conn).await?.is_some())
}

pub async fn domain_owner(conn: &mut Conn, domain: &str) -> Result<Option<TenantId>> {
    sql("SELECT tenant_id FROM tenant_domains WHERE domain = $1 AND verified_at IS NOT NULL")
        .bind(domain)
        .value(conn)
        .await
}

/// A removed member stays removed.
pub async fn add_member(tx: &mut Tx, tenant: &TenantId, user: UserId, now: Time) -> Result<u64> {
    sql("INSERT INTO memberships (user_id, tenant_id, active, created_at) VALUES ($1, $2, TRUE, $3) ON CONFLICT DO NOTHING")
        .bind(user)
        .bind(tenant)
        .bind(now)
        .run(tx)
        .await
}

/// Oldest first.
pub async fn memberships(conn: &mut Conn, user: UserId) -> Result<Vec<Membership>> {
    sql("SELECT m.tenant_id, t.require_sso, t.mfa,
                EXISTS (SELECT 1 FROM tenant_break_glass b
                        JOIN identifiers i ON i.kind = 'email' AND i.value = b.email AND i.verified_at IS NOT NULL
                        WHERE b.tenant_id = t.id AND i.user_id = m.user_id AND i.confined_to IS NULL) AS break_glass
         FROM memberships m JOIN tenants t ON t.id = m.tenant_id
         WHERE m.user_id = $1 AND m.active ORDER BY m.created_at, m.tenant_id")
    .bind(user)
    .by_key()
    .all(conn)
    .await
}

/// Its name, its colour and whether it has a logo.
pub async fn look(conn: &mut Conn, tenant: &TenantId) -> Result<Option<(String, Option<Color>, bool)>> {
    sql("SELECT name, color, logo IS NOT NULL FROM tenants WHERE id = $1").bind(tenant).by_key().optional(conn).await
}

pub async fn logo(conn: &mut Conn, tenant: &TenantId) -> Result<Option<Vec<u8>>> {
    sql("SELECT logo FROM tenants WHERE id = $1 AND logo IS NOT NULL").bind(tenant).value(conn).await
}
