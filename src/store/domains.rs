use std::collections::BTreeSet;

use super::{Conn, Tx, columns::from_row, sql::sql, tenants};
use crate::domain::{
    clock::Time,
    error::Result,
    ids::TenantId,
    rights::scope::AccessScope,
    tenants::{domain_proof::CheckHistory, tenant::Tenant},
};

pub struct StoredDomain {
    pub tenant_id: TenantId,
    pub domain: String,
    pub declared: bool,
    pub verified_at: Option<Time>,
    pub lapsed_at: Option<Time>,
    seen_at: Option<Time>,
    missing_since: Option<Time>,
    warned_at: Option<Time>,
}

from_row!(StoredDomain { tenant_id, domain, declared, verified_at, lapsed_at, seen_at, missing_since, warned_at });

impl StoredDomain {
    pub fn history(&self) -> CheckHistory {
        CheckHistory { seen_at: self.seen_at, missing_since: self.missing_since, warned_at: self.warned_at }
    }
}

pub async fn find(conn: &mut Conn, tenant: &TenantId, domain: &str) -> Result<Option<StoredDomain>> {
    let select = sql("SELECT * FROM tenant_domains WHERE tenant_id = $1 AND domain = $2");
    select.bind(tenant).bind(domain).optional(conn).await
}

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

/// Its record was found. Fails with a conflict if another tenant owns it.
pub async fn verify(tx: &mut Tx, tenant: &TenantId, domain: &str, now: Time, next_check: Time) -> Result<u64> {
    let update =
        sql("UPDATE tenant_domains SET verified_at = COALESCE(verified_at, $3), seen_at = $3, check_due_at = $4,
             lapsed_at = NULL, missing_since = NULL, warned_at = NULL
         WHERE tenant_id = $1 AND domain = $2");
    update.bind(tenant).bind(domain).bind(now).bind(next_check).run(tx).await
}

/// Proved and lapsed ones.
pub async fn due_for_check(conn: &mut Conn, now: Time, limit: i64) -> Result<Vec<StoredDomain>> {
    let select = sql("SELECT * FROM tenant_domains
         WHERE NOT declared AND (verified_at IS NOT NULL OR lapsed_at IS NOT NULL) AND (check_due_at IS NULL OR check_due_at <= $1)
         ORDER BY check_due_at NULLS FIRST LIMIT $2");
    select.bind(now).bind(limit).all(conn).await
}

/// Only one node gets `true`. If it never reports, the check is due again at `retry_at`.
pub async fn take_check(tx: &mut Tx, own: &StoredDomain, now: Time, retry_at: Time) -> Result<bool> {
    let update = sql("UPDATE tenant_domains SET check_due_at = $4
         WHERE tenant_id = $1 AND domain = $2 AND (check_due_at IS NULL OR check_due_at <= $3)");
    Ok(update.bind(&own.tenant_id).bind(&own.domain).bind(now).bind(retry_at).run(tx).await? > 0)
}

pub async fn note_check(tx: &mut Tx, own: &StoredDomain, history: CheckHistory, next_check: Time) -> Result<u64> {
    let update = sql("UPDATE tenant_domains SET missing_since = $3, warned_at = $4, check_due_at = $5
         WHERE tenant_id = $1 AND domain = $2");
    let update = update.bind(&own.tenant_id).bind(&own.domain).bind(history.missing_since).bind(history.warned_at);
    update.bind(next_check).run(tx).await
}

pub async fn lapse(tx: &mut Tx, own: &StoredDomain, now: Time) -> Result<u64> {
    note_release(tx, &AccessScope::Tenant(own.tenant_id.clone()), Some(&own.domain), now).await?;
    let update =
        sql("UPDATE tenant_domains SET verified_at = NULL, lapsed_at = $3 WHERE tenant_id = $1 AND domain = $2");
    update.bind(&own.tenant_id).bind(&own.domain).bind(now).run(tx).await
}

/// Where an address's sign-in starts: at the domain's owner, or at its last one, whose people must still get in.
pub async fn home_of(conn: &mut Conn, domain: &str) -> Result<Option<TenantId>> {
    if let Some(owner) = tenants::domain_owner(conn, domain).await? {
        return Ok(Some(owner));
    }
    let select = sql("SELECT d.tenant_id FROM tenant_domains d WHERE d.domain = $1 AND d.lapsed_at IS NOT NULL
         AND NOT EXISTS (SELECT 1 FROM former_domain_owners o WHERE o.domain = $1 AND o.released_at > d.lapsed_at)");
    select.bind(domain).value(conn).await
}

/// Also while it has lapsed.
pub async fn was_proved(conn: &mut Conn, tenant: &TenantId, domain: &str) -> Result<bool> {
    let select = sql("SELECT TRUE FROM tenant_domains
         WHERE tenant_id = $1 AND domain = $2 AND (verified_at IS NOT NULL OR lapsed_at IS NOT NULL)");
    Ok(select.bind(tenant).bind(domain).by_key().value::<bool>(conn).await?.is_some())
}

/// Call before proved domains are given up, so that their next owner inherits no account.
pub async fn note_release(tx: &mut Tx, scope: &AccessScope, domain: Option<&str>, now: Time) -> Result<u64> {
    let insert = sql("INSERT INTO former_domain_owners (domain, tenant_id, released_at)
         SELECT domain, tenant_id, $1 FROM tenant_domains WHERE verified_at IS NOT NULL");
    let insert = insert.bind(now).within("tenant_id = $", scope).and("domain = $", domain);
    insert.then(" ON CONFLICT (domain, tenant_id) DO UPDATE SET released_at = $1").run(tx).await
}

pub async fn remove(tx: &mut Tx, tenant: &TenantId, domain: &str, now: Time) -> Result<u64> {
    note_release(tx, &AccessScope::Tenant(tenant.clone()), Some(domain), now).await?;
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
        note_release(tx, &AccessScope::Platform, Some(&domain), now).await?;
        sql("DELETE FROM tenant_domains WHERE domain = $1").bind(&domain).run(tx).await?;
        let insert =
            sql("INSERT INTO tenant_domains (domain, tenant_id, declared, verified_at) VALUES ($1, $2, TRUE, $3)");
        insert.bind(domain).bind(tenant).bind(now).run(tx).await?;
    }
    Ok(())
}
