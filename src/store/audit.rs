//! Searching the audit log.

use uuid::Uuid;

use super::{Conn, Window, columns::from_row, sql::sql};
use crate::domain::{clock::Time, error::Result, ids::TenantId, rights::scope::AccessScope};

#[derive(Clone)]
pub struct Filter {
    pub scope: AccessScope,
    pub action: Option<String>,
    pub succeeded: Option<bool>,
    pub actor: Option<String>,
    pub target: Option<String>,
    pub trace: Option<String>,
    pub from: Option<Time>,
    pub to: Option<Time>,
}

pub struct Record {
    pub id: Uuid,
    pub action: String,
    pub actor_type: String,
    pub actor_id: Option<String>,
    pub target_type: String,
    pub target_id: Option<String>,
    pub result: String,
    pub reason: Option<String>,
    pub ip: Option<String>,
    pub user_agent: Option<String>,
    pub tenant_id: Option<TenantId>,
    pub trace_id: String,
    pub occurred_at: Time,
    pub occurrences: i64,
}

from_row!(Record {
    id,
    action,
    actor_type,
    actor_id,
    target_type,
    target_id,
    result,
    reason,
    ip,
    user_agent,
    tenant_id,
    trace_id,
    occurred_at,
    occurrences
});

/// Newest first.
pub async fn search(conn: &mut Conn, filter: &Filter, window: Window<Uuid>) -> Result<Vec<Record>> {
    // Written out, so that the partial index is seen to apply.
    let result = filter
        .succeeded
        .map_or("TRUE", |succeeded| if succeeded { "result = 'success'" } else { "result = 'failure'" });
    sql("SELECT * FROM audit_log WHERE ")
        .then(result)
        .within("tenant_id = $", &filter.scope)
        .and("action = $", filter.action.as_ref())
        .and("actor_id = $", filter.actor.as_ref())
        .and("target_id = $", filter.target.as_ref())
        .and("trace_id = $", filter.trace.as_ref())
        .and("occurred_at >= $", filter.from)
        .and("occurred_at < $", filter.to)
        .page("id < $", "id DESC", window)
        .all(conn)
        .await
}
