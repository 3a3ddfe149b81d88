//! The audit log as a CSV download, a page in memory at a time.

use actix_web::{HttpResponse, http::header, web::Bytes};
use futures_util::{StreamExt, stream};

use super::State;
use crate::{
    app::events::audit_log::AuditFilter,
    domain::{
        error::{Error, Result},
        rights::authority::{Authority, need::ReadAudit},
    },
};

pub async fn audit(state: State, by: Authority<ReadAudit>, filter: AuditFilter) -> Result<HttpResponse> {
    // Before the answer begins, so that a bad filter is an error and not an empty file.
    let (first, next) = state.broker.events.export_audit(&by, &filter, None).await?;
    let rest = stream::try_unfold((state, by, filter, next), async |(state, by, filter, after)| {
        let Some(after) = after else { return Ok::<_, Error>(None) };
        let (part, next) = state.broker.events.export_audit(&by, &filter, Some(after)).await?;
        Ok(Some((Bytes::from(part), (state, by, filter, next))))
    });
    Ok(HttpResponse::Ok()
        .content_type("text/csv; charset=utf-8")
        .insert_header((header::CONTENT_DISPOSITION, "attachment; filename=\"audit.csv\""))
        .streaming(stream::iter([Ok(Bytes::from(first))]).chain(rest)))
}
