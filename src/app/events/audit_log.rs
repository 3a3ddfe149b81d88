//! Searching and exporting the audit log.

use chrono::TimeDelta;
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};
use uuid::Uuid;

use super::EventService;
use crate::{
    domain::{
        clock::Time,
        csv,
        error::{Error, Result},
        federation::trace::Outcome,
        ids::TenantId,
        rights::authority::{Authority, need::ReadAudit},
    },
    store::{Window, audit},
};

const EXPORT_PAGE: i64 = 1000;
const COLUMNS: [&str; 12] = [
    "timestamp",
    "action",
    "result",
    "reason",
    "actorType",
    "actorId",
    "targetType",
    "targetId",
    "tenantId",
    "ip",
    "ua",
    "traceId",
];

#[derive(Clone, Deserialize, IntoParams)]
#[serde(rename_all = "camelCase")]
#[into_params(parameter_in = Query)]
pub struct AuditFilter {
    #[param(inline)]
    pub tenant_id: Option<TenantId>,
    pub action: Option<String>,
    /// `success` or `failure`.
    #[param(inline)]
    pub result: Option<Outcome>,
    pub actor_id: Option<String>,
    pub target_id: Option<String>,
    pub trace_id: Option<String>,
    /// A time, or a day in UTC. So is `to`, which includes its day.
    pub from: Option<String>,
    pub to: Option<String>,
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct AuditView {
    pub id: Uuid,
    pub action: String,
    pub actor: Named,
    pub target: Named,
    pub result: String,
    pub reason: Option<String>,
    pub ip: Option<String>,
    pub ua: Option<String>,
    pub tenant_id: Option<TenantId>,
    #[schema(value_type = String, format = DateTime)]
    pub timestamp: Time,
    pub trace_id: String,
}

#[derive(Serialize, ToSchema)]
pub struct Named {
    #[serde(rename = "type")]
    pub kind: String,
    pub id: Option<String>,
}

impl From<audit::Record> for AuditView {
    fn from(record: audit::Record) -> Self {
        let audit::Record {
            id,
            action,
            result,
            reason,
            ip,
            user_agent: ua,
            tenant_id,
            trace_id,
            occurred_at: timestamp,
            ..
        } = record;
        let (actor, target) = (
            Named { kind: record.actor_type, id: record.actor_id },
            Named { kind: record.target_type, id: record.target_id },
        );
        let count = (record.occurrences > 1).then(|| format!("{} times in this hour", record.occurrences));
        let reason = reason.into_iter().chain(count).reduce(|reason, count| format!("{reason}, {count}"));
        Self { id, action, actor, target, result, reason, ip, ua, tenant_id, timestamp, trace_id }
    }
}

impl AuditView {
    fn as_csv(&self) -> String {
        let (time, tenant) = (self.timestamp.to_rfc3339(), self.tenant_id.as_ref().map(TenantId::as_str));
        let cells = [
            Some(&*time),
            Some(&self.action),
            Some(&self.result),
            self.reason.as_deref(),
            Some(&self.actor.kind),
            self.actor.id.as_deref(),
            Some(&self.target.kind),
            self.target.id.as_deref(),
            tenant,
            self.ip.as_deref(),
            self.ua.as_deref(),
            Some(&self.trace_id),
        ];
        csv::line(cells.map(Option::unwrap_or_default))
    }
}

fn parse_bound(field: &str, typed: Option<&str>, days_later: i64) -> Result<Option<Time>> {
    let parse = |typed: &str| {
        typed
            .parse()
            .ok()
            .or_else(|| Some(format!("{typed}T00:00:00Z").parse::<Time>().ok()? + TimeDelta::days(days_later)))
    };
    let plain = |typed: &&str| typed.find('-') == Some(4);
    typed
        .map(|typed| {
            Some(typed.trim())
                .filter(plain)
                .and_then(parse)
                .ok_or_else(|| Error::field(field, "must be a day such as 2026-01-31, or a time"))
        })
        .transpose()
}

impl EventService {
    pub async fn search_audit(
        &self,
        by: &Authority<ReadAudit>,
        filter: &AuditFilter,
        window: Window<Uuid>,
    ) -> Result<Vec<AuditView>> {
        let trimmed = |typed: &Option<String>| typed.as_ref().map(|typed| typed.trim().to_owned());
        let filter = audit::Filter {
            scope: by.reach.narrowed_to(filter.tenant_id.clone())?,
            action: trimmed(&filter.action),
            succeeded: filter.result.map(|result| result == Outcome::Success),
            actor: trimmed(&filter.actor_id),
            target: trimmed(&filter.target_id),
            trace: trimmed(&filter.trace_id),
            from: parse_bound("from", filter.from.as_deref(), 0)?,
            to: parse_bound("to", filter.to.as_deref(), 1)?,
        };
        Ok(audit::search(&mut self.stores.reader(), &filter, window).await?.into_iter().map(AuditView::from).collect())
    }

    /// The next part of a CSV file, and where to go on unless that was all.
    pub async fn export_audit(
        &self,
        by: &Authority<ReadAudit>,
        filter: &AuditFilter,
        after: Option<Uuid>,
    ) -> Result<(String, Option<Uuid>)> {
        let entries = self.search_audit(by, filter, Window { after, limit: EXPORT_PAGE }).await?;
        let head = after.is_none().then(|| format!("{}{}", csv::BYTE_ORDER_MARK, csv::line(COLUMNS)));
        let next = entries.last().filter(|_| entries.len() as i64 == EXPORT_PAGE).map(|last| last.id);
        Ok((head.into_iter().chain(entries.iter().map(AuditView::as_csv)).collect(), next))
    }
}
