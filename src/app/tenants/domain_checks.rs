//! The actor that looks up proved domains' records again, and warns, lapses and restores.

use std::{collections::BTreeSet, sync::Weak, time::Duration};

use chrono::TimeDelta;
use futures_util::{StreamExt, stream};
use serde_json::json;
use tokio::sync::Mutex;

use super::TenantService;
use crate::{
    actors::supervision::Actor,
    domain::{
        clock::Time,
        error::Result,
        events::{
            audit::{AuditEntry, Party},
            event::Event,
            message::Message,
        },
        ids::TenantId,
        requests::context::RequestContext,
        rights::{role::MANAGE_TENANT, scope::AccessScope},
        tenants::domain_proof::{Absence, CheckHistory, ProofRecord},
    },
    providers::dns,
    store::{Tx, domains, domains::StoredDomain, journal, roles, tenants},
};

/// A batch whose lookups all time out still ends within a period.
const BATCH: i64 = 32;
const AT_ONCE: usize = 16;
const RETRY_AFTER: TimeDelta = TimeDelta::hours(1);
const MOST_WARNED_PER_ROLE: i64 = 20;
/// The audit log's action, and the event.
const WARN: (&str, &str) = ("domain.warn", "identity.domain.record_missing.v1");
const LAPSE: (&str, &str) = ("domain.lapse", "identity.domain.lapsed.v1");
const RESTORE: (&str, &str) = ("domain.verify", "identity.domain.verified.v1");

pub struct DomainChecker {
    service: Weak<TenantService>,
    turn: Mutex<()>,
}

impl Actor for DomainChecker {
    const NAME: &'static str = "DomainChecker";
    const CAPACITY: usize = 16;
    const PERIOD: Option<Duration> = Some(Duration::from_secs(60));
    const TICKS_AT_START: bool = true;
    type Seed = Weak<TenantService>;

    fn new(service: Self::Seed) -> Self {
        Self { service, turn: Mutex::new(()) }
    }

    async fn tick(&self) -> Result<()> {
        let _turn = self.turn.lock().await;
        let Some(service) = self.service.upgrade() else { return Ok(()) };
        let due = domains::due_for_check(&mut service.stores.reader(), service.stores.now(), BATCH).await?;
        let checks = stream::iter(&due).map(|own| service.check_domain(own)).buffer_unordered(AT_ONCE);
        checks.collect::<Vec<_>>().await.into_iter().collect()
    }
}

impl TenantService {
    pub(super) fn next_domain_check(&self) -> Time {
        self.stores.now() + self.tenant_policy.domain_checks.every
    }

    async fn check_domain(&self, due: &StoredDomain) -> Result<()> {
        let mut tx = self.stores.db.begin().await?;
        if !domains::take_check(
            &mut tx,
            due,
            self.stores.now(),
            self.next_domain_check().min(self.stores.now() + RETRY_AFTER),
        )
        .await?
        {
            return Ok(());
        }
        tx.commit().await?;
        let record = ProofRecord::new(&self.stores.keyring, &due.tenant_id, &due.domain);
        let found = match dns::txt_records(&record.name, self.tenant_policy.dns_resolver).await {
            Ok(found) => found,
            Err(error) => {
                tracing::warn!(domain = due.domain, %error, "a domain could not be checked");
                return Ok(());
            }
        };
        let mut tx = self.stores.db.begin().await?;
        tenants::lock(&mut tx, &due.tenant_id).await?;
        // It may have been removed, claimed anew or declared during the lookup.
        let is_checked = |own: &StoredDomain| !own.declared && own.verified_at.or(own.lapsed_at).is_some();
        let Some(own) = domains::find(&mut tx, &due.tenant_id, &due.domain).await?.filter(is_checked) else {
            return Ok(());
        };
        match (own.verified_at.is_some(), record.is_among(&found)) {
            (true, true) => {
                _ = domains::verify(&mut tx, &own.tenant_id, &own.domain, self.stores.now(), self.next_domain_check())
                    .await?
            }
            (true, false) => self.note_absence(&mut tx, &own, &record).await?,
            (false, true) if tenants::domain_owner(&mut tx, &own.domain).await?.is_none() => {
                domains::verify(&mut tx, &own.tenant_id, &own.domain, self.stores.now(), self.next_domain_check())
                    .await?;
                self.record_check(&mut tx, RESTORE, &own, None).await?;
            }
            (false, _) => _ = domains::note_check(&mut tx, &own, own.history(), self.next_domain_check()).await?,
        }
        self.events.commit_and_send(tx).await
    }

    async fn note_absence(&self, tx: &mut Tx, own: &StoredDomain, record: &ProofRecord) -> Result<()> {
        let (policy, now, domain) = (self.tenant_policy.domain_checks, self.stores.now(), &own.domain);
        let before = own.history();
        let absence = before.absence(policy, now);
        let warned_at = if absence == Absence::Warn { Some(now) } else { before.warned_at };
        let after = CheckHistory { missing_since: before.missing_since.or(Some(now)), warned_at, ..before };
        domains::note_check(tx, own, after, self.next_domain_check()).await?;

        let lapses_at = after.lapses_at(policy);
        let (action, subject, effect) = match absence {
            Absence::AlreadyTold => return Ok(()),
            Absence::Warn => {
                let deadline =
                    |end: Time| format!(" Without it, nobody new joins by that domain from {}.", end.date_naive());
                (WARN, format!("The DNS record of {domain} is missing"), lapses_at.map(deadline).unwrap_or_default())
            }
            Absence::Lapse => {
                domains::lapse(tx, own, now).await?;
                (
                    LAPSE,
                    format!("The domain {domain} has lapsed"),
                    " Until then, nobody new joins by that domain.".to_owned(),
                )
            }
        };
        tracing::warn!(tenant = %own.tenant_id, "{subject}");
        self.record_check(tx, action, own, lapses_at).await?;
        let what_to_do =
            format!("Add a TXT record at {} with the value {}, and keep it there.{effect}", record.name, record.value);
        self.tell_administrators(tx, &own.tenant_id, &subject, &what_to_do).await
    }

    async fn record_check(
        &self,
        tx: &mut Tx,
        (action, kind): (&'static str, &'static str),
        own: &StoredDomain,
        lapses_at: Option<Time>,
    ) -> Result<()> {
        let entry =
            AuditEntry::new(action, &RequestContext::operator(), Party::System, Party::Tenant(own.tenant_id.clone()));
        let entry = entry.in_tenant(Some(own.tenant_id.clone())).because(&own.domain);
        let event = Event::impersonal(kind, json!({"domain": own.domain, "lapsesAt": lapses_at}));
        journal::record(tx, &entry, event, self.stores.now()).await
    }

    async fn tell_administrators(&self, tx: &mut Tx, tenant: &TenantId, subject: &str, what_to_do: &str) -> Result<()> {
        let mut administrators = BTreeSet::new();
        for role in roles::held_in(tx, &AccessScope::Tenant(tenant.clone())).await? {
            if role.permissions.iter().any(|permission| permission == MANAGE_TENANT) {
                administrators.extend(roles::holders(tx, tenant, role.role.id, MOST_WARNED_PER_ROLE).await?);
            }
        }
        for user in administrators {
            self.events.write_to(tx, user, |to| Message::to_administrator(to, subject, what_to_do)).await?;
        }
        Ok(())
    }
}
