use std::collections::BTreeSet;

use super::{Conn, Tx, columns::from_row, sql::sql};
use crate::domain::{clock::Time, error::Result, ids::TenantId, tenant::Tenant};

pub struct StoredDomain {
    pub domain: String,
    pub declared: bool,
    pub verified_at: Option<Time>,
}

from_row!(StoredDomain { domain, declared, verified_at });

pub async fn of(conn: &mut Conn, tenant: &TenantId) -> Result<Vec<StoredDomain>> {
    sql("SELECT * FROM tenant_domains WHERE tenant_id = $1 ORDER BY domain").bind(tenant).all(conn).await
}

pub async fn verified(conn: &mut Conn, tenant: &TenantId) -> Result<Vec<String>> {
    Ok(of(conn, tenant).await?.into_iter().filter(|own| own.verified_at.is_some()).map(|own| own.domain).collect())
}

/// A claim keeps nobody else from the domain.
pub async fn claim(tx: &mut Tx, tenant: &TenantId, domain: &str) -> Result<u64> {
    sql("INSERT INTO tenant_domains (tenant_id, domain, declared) VALUES ($1, $2, FALSE) ON CONFLICT DO NOTHING")
        .bind(tenant)
        .bind(domain)
        .run(tx)
        .await
}

/// Fails with a conflict if another tenant owns it.
pub async fn verify(tx: &mut Tx, tenant: &TenantId, domain: &str, now: Time) -> Result<u64> {
    sql("UPDATE tenant_domains SET verified_at = COALESCE(verified_at, $3), lapsed_at = NULL WHERE tenant_id = $1 AND domain = $2")
        .bind(tenant)
        .bind(domain)
        .bind(now)
        .run(tx)
        .await
}

/// Also while it has lapsed.
pub async fn was_proved(conn: &mut Conn, tenant: &TenantId, domain: &str) -> Result<bool> {
    let select = sql("SELECT TRUE FROM tenant_domains
         WHERE tenant_id = $1 AND domain = $2 AND (verified_at IS NOT NULL OR lapsed_at IS NOT NULL)");
    Ok(select.bind(tenant).bind(domain).by_key().value::<bool>(conn).await?.is_some())
}

/// Call before proved domains are given up, so that their next owner inherits no account.
pub async fn note_release(tx: &mut Tx, tenant: Option<&TenantId>, domain: Option<&str>, now: Time) -> Result<u64> {
    let insert = sql("INSERT INTO former_domain_owners (domain, tenant_id, released_at)
         SELECT domain, tenant_id, $1 FROM tenant_domains WHERE verified_at IS NOT NULL");
    let insert = insert.bind(now).and("tenant_id = $", tenant).and("domain = $", domain);
    insert.then(" ON CONFLICT (domain, tenant_id) DO UPDATE SET released_at = $1").run(tx).await
}

pub async fn remove(tx: &mut Tx, tenant: &TenantId, domain: &str, now: Time) -> Result<u64> {
    note_release(tx, Some(tenant), Some(domain), now).await?;
    sql("DELETE FROM tenant_domains WHERE tenant_id = $1 AND domain = $2").bind(tenant).bind(domain).run(tx).await
}

/// The file has the last word on a domain.
pub async fn declare(tx: &mut Tx, tenants: &[Tenant], now: Time) -> Result<()> {
    let mut wanted: BTreeSet<(TenantId, String)> = tenants
        .iter()
        .flat_map(|tenant| tenant.domains.iter().map(|domain| (tenant.id.clone(), domain.clone())))
        .collect();
    for present in sql("SELECT tenant_id, domain FROM tenant_domains WHERE declared").all(tx).await? {
        if !wanted.remove(&present) {
            remove(tx, &present.0, &present.1, now).await?;
        }
    }
    for (tenant, domain) in wanted {
        note_release(tx, None, Some(&domain), now).await?;
        sql("DELETE FROM tenant_domains WHERE domain = $1").bind(&domain).run(tx).await?;
        let insert =
            sql("INSERT INTO tenant_domains (domain, tenant_id, declared, verified_at) VALUES ($1, $2, TRUE, $3)");
        insert.bind(domain).bind(tenant).bind(now).run(tx).await?;
    }
    Ok(())
}
