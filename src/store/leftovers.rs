//! Clearing rows that no longer count, a batch at a time.

use super::{PURGE_BATCH, Tx, cleanups, sql::sql};
use crate::domain::{
    clock::Time,
    endings::cleanup::{Cleanup, Leftovers},
    error::Result,
    events::audit::AuditEntry,
};

/// One batch now, which is all that most need. The `Sweeper` does the rest.
pub async fn begin_clearing(tx: &mut Tx, leftovers: Leftovers, cause: &AuditEntry, now: Time) -> Result<()> {
    if !clear_some(tx, &leftovers, now).await? {
        cleanups::add(tx, &Cleanup::Rows(leftovers), cause).await?;
    }
    Ok(())
}

/// Gives whether that was the last of them.
pub async fn clear_some(tx: &mut Tx, leftovers: &Leftovers, now: Time) -> Result<bool> {
    let (some, last) = match leftovers {
        Leftovers::OfGroup(id) => (
            sql("DELETE FROM group_members WHERE group_id = $1 AND user_id IN (SELECT user_id FROM group_members WHERE group_id = $1").bind(id),
            Some(sql("DELETE FROM tenant_groups WHERE id = $1").bind(id)),
        ),
        Leftovers::OfRole(id) => (
            sql("DELETE FROM role_assignments WHERE (role_id, user_id) IN (SELECT role_id, user_id FROM role_assignments WHERE role_id = $1").bind(id),
            Some(sql("DELETE FROM roles WHERE id = $1").bind(id)),
        ),
        Leftovers::OfReceiver(id) => match sql("SELECT removed FROM receivers WHERE id = $1 AND NOT enabled").bind(id).value(tx).await? {
            // It was switched on again.
            None => return Ok(true),
            Some(true) => (
                sql("DELETE FROM deliveries WHERE receiver_id = $1 AND event_id IN (SELECT event_id FROM deliveries WHERE receiver_id = $1").bind(id),
                Some(sql("DELETE FROM receivers WHERE id = $1").bind(id)),
            ),
            Some(false) => {
                let give_up = sql("UPDATE deliveries SET state = 'failed', due_at = $2 WHERE receiver_id = $1 AND event_id IN
                     (SELECT event_id FROM deliveries WHERE receiver_id = $1 AND state = 'pending'");
                (give_up.bind(id).bind(now), None)
            }
        },
        Leftovers::FromAddress { ip, tenant, until } => {
            let scrub = sql("UPDATE audit_log SET ip = NULL, user_agent = NULL WHERE id IN (SELECT id FROM audit_log
                 WHERE actor_type IN ('anonymous', 'system', 'connection') AND target_type <> 'user'
                   AND ip = $1 AND tenant_id IS NOT DISTINCT FROM $2 AND occurred_at <= $3");
            (scrub.bind(ip).bind(tenant).bind(until), None)
        }
    };
    let is_done = some.with(" LIMIT $)", PURGE_BATCH).run(tx).await? < PURGE_BATCH.unsigned_abs();
    if let (true, Some(last)) = (is_done, last) {
        last.run(tx).await?;
    }
    Ok(is_done)
}
