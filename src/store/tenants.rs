use std::collections::{HashMap, HashSet};

use super::{
    Conn, Tx, Window,
    columns::from_row,
    memo::{self, Key},
    sql::sql,
};
use crate::domain::{
    clock::Time,
    error::{Code, Error, Result},
    ids::TenantId,
    mfa_policy::MfaPolicy,
    rights::scope::AccessScope,
    secret::Digest,
    tenants::{
        brand::Color,
        tenant::{Tenant, TenantStatus},
    },
};

/// A tenant that has left the settings keeps its members, but loses its domains, and with its connections the demand for SSO.
/// The API then owns it.
pub async fn declare(tx: &mut Tx, tenants: &[Tenant], now: Time) -> Result<()> {
    let stored = sql("SELECT id, declared_as FROM tenants WHERE declared").all(tx).await?;
    let mut undeclared: HashMap<TenantId, Option<Digest>> = stored.into_iter().collect();
    // Erasing or releasing an address removes its row, which the file brings back.
    let exempt = sql("SELECT tenant_id, email FROM tenant_break_glass").all(tx).await?;
    let exempt: HashSet<(TenantId, String)> = exempt.into_iter().collect();
    for tenant in tenants {
        let Tenant { id, name, domains: _, require_sso, break_glass, brand, mfa } = tenant;
        let digest = Digest::of(format!("{:?}", (name, require_sso, break_glass, brand, mfa)).as_bytes());
        let is_whole = break_glass.iter().all(|email| exempt.contains(&(id.clone(), email.to_string())));
        if undeclared.remove(id) == Some(Some(digest)) && is_whole {
            continue;
        }
        if status(tx, &tenant.id).await? == Some(TenantStatus::Deleted) {
            let detail = format!("The tenant {} was deleted, and its ID is never given again.", tenant.id);
            return Err(Error::new(Code::Conflict, detail));
        }
        save(tx, tenant, true, now).await?;
        sql("UPDATE tenants SET declared_as = $2 WHERE id = $1").bind(id).bind(digest).run(tx).await?;
    }
    for id in undeclared.keys() {
        sql("UPDATE tenants SET require_sso = FALSE, declared = FALSE WHERE id = $1").bind(id).run(tx).await?;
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
    pub status: TenantStatus,
    pub require_sso: bool,
    pub mfa: Option<MfaPolicy>,
    pub color: Option<Color>,
    pub has_logo: bool,
    pub declared: bool,
    pub created_at: Time,
}

from_row!(StoredTenant { id, name, status, require_sso, mfa, color, has_logo, declared, created_at });

/// Only `only`, if that is given.
pub async fn list(conn: &mut Conn, scope: &AccessScope, window: Window<TenantId>) -> Result<Vec<StoredTenant>> {
    let select =
        sql("SELECT id, name, status, require_sso, mfa, color, logo IS NOT NULL AS has_logo, declared, created_at
         FROM tenants WHERE status <> 'deleted'");
    select.within("id = $", scope).page("id > $", "id", window).all(conn).await
}

pub async fn break_glass(conn: &mut Conn, tenant: &TenantId) -> Result<Vec<String>> {
    sql("SELECT email FROM tenant_break_glass WHERE tenant_id = $1 ORDER BY email").bind(tenant).column(conn).await
}

pub(super) const STATUS: &str = "SELECT status FROM tenants WHERE id = $1";

pub async fn status(conn: &mut Conn, tenant: &TenantId) -> Result<Option<TenantStatus>> {
    if let Some(known) = memo::recall(conn, &Key::TenantStatus(tenant.clone())) {
        return Ok(known);
    }
    sql(STATUS).bind(tenant).by_key().value(conn).await
}

pub async fn exists(conn: &mut Conn, tenant: &TenantId) -> Result<bool> {
    Ok(status(conn, tenant).await?.is_some_and(|status| status != TenantStatus::Deleted))
}

/// Makes other changes to the tenant wait for the transaction. Gives `None` for a deleted one.
pub async fn lock(tx: &mut Tx, tenant: &TenantId) -> Result<Option<TenantStatus>> {
    sql("SELECT status FROM tenants WHERE id = $1 AND status <> 'deleted'").bind(tenant).for_update(tx).value(tx).await
}

pub async fn set_status(tx: &mut Tx, tenant: &TenantId, status: TenantStatus) -> Result<u64> {
    sql("UPDATE tenants SET status = $2 WHERE id = $1").bind(tenant).bind(status).run(tx).await
}

pub async fn remove_break_glass(tx: &mut Tx, tenant: &TenantId, email: &str) -> Result<u64> {
    sql("DELETE FROM tenant_break_glass WHERE tenant_id = $1 AND email = $2").bind(tenant).bind(email).run(tx).await
}

pub async fn domain_owner(conn: &mut Conn, domain: &str) -> Result<Option<TenantId>> {
    sql("SELECT tenant_id FROM tenant_domains WHERE domain = $1 AND verified_at IS NOT NULL")
        .bind(domain)
        .by_key()
        .value(conn)
        .await
}

/// Its name, its colour and whether it has a logo.
pub async fn look(conn: &mut Conn, tenant: &TenantId) -> Result<Option<(String, Option<Color>, bool)>> {
    sql("SELECT name, color, logo IS NOT NULL FROM tenants WHERE id = $1 AND status <> 'deleted'")
        .bind(tenant)
        .by_key()
        .optional(conn)
        .await
}

pub async fn logo(conn: &mut Conn, tenant: &TenantId) -> Result<Option<Vec<u8>>> {
    sql("SELECT logo FROM tenants WHERE id = $1 AND logo IS NOT NULL").bind(tenant).value(conn).await
}
