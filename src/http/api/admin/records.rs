use actix_web::{HttpResponse, get, web::Json};
use utoipa_actix_web::service_config::ServiceConfig;

use crate::{
    app::{
        events::audit_log::{AuditFilter, AuditView},
        federation::trace_search::TraceFilter,
    },
    domain::{
        error::Result,
        federation::trace::Trace,
        rights::authority::{Authority, need},
    },
    http::{
        State,
        api::paging::{Page, Paging},
        export,
        extract::{Ids, Query},
    },
    store::sign_in_counts::DailyCount,
};

pub fn routes(config: &mut ServiceConfig<'_>) {
    config.service(list_traces).service(show_trace).service(search_audit);
    config.service(export_audit).service(sign_in_counts);
}

/// Federated sign-ins and logouts, newest first.
#[utoipa::path(
    tag = "admin", security(("bearer" = [])), params(TraceFilter, Paging),
    responses((status = 200, body = Page<Trace>)),
)]
#[get("/admin/traces")]
async fn list_traces(
    by: Authority<need::ReadAudit>,
    state: State,
    filter: Query<TraceFilter>,
    paging: Query<Paging>,
) -> Result<Json<Page<Trace>>> {
    let traces = state.broker.federation.traces(&by, filter.0, paging.0.window()?).await?;
    Ok(Json(paging.0.page(traces, |(position, _)| position.to_string())?.map(|(_, trace)| trace)))
}

/// By the `traceId` of a refusal.
#[utoipa::path(
    tag = "admin", security(("bearer" = [])), params(("id" = String, Path)),
    responses((status = 200, body = Trace)),
)]
#[get("/admin/traces/{id}")]
async fn show_trace(by: Authority<need::ReadAudit>, state: State, id: Ids<String>) -> Result<Json<Trace>> {
    state.broker.federation.trace(&by, &id.0).await.map(Json)
}

/// Newest first.
#[utoipa::path(
    tag = "admin", security(("bearer" = [])), params(AuditFilter, Paging),
    responses((status = 200, body = Page<AuditView>)),
)]
#[get("/admin/audit")]
async fn search_audit(
    by: Authority<need::ReadAudit>,
    state: State,
    filter: Query<AuditFilter>,
    paging: Query<Paging>,
) -> Result<Json<Page<AuditView>>> {
    let items = state.broker.events.search_audit(&by, &filter.0, paging.0.window()?).await?;
    paging.0.page(items, |entry| entry.id.to_string()).map(Json)
}

/// The same as CSV, whole.
#[utoipa::path(
    tag = "admin", security(("bearer" = [])), params(AuditFilter),
    responses((status = 200, description = "Done")),
)]
#[get("/admin/audit/export")]
async fn export_audit(
    by: Authority<need::ReadAudit>,
    state: State,
    filter: Query<AuditFilter>,
) -> Result<HttpResponse> {
    export::audit(state, by, filter.0).await
}

/// Sign-ins and failures by day, over 14 days, for the 12 busiest connections.
#[utoipa::path(
    tag = "admin", security(("bearer" = [])), params(TraceFilter),
    responses((status = 200, body = Page<DailyCount>)),
)]
#[get("/admin/sign-in-counts")]
async fn sign_in_counts(
    by: Authority<need::ReadAudit>,
    state: State,
    filter: Query<TraceFilter>,
) -> Result<Json<Page<DailyCount>>> {
    Ok(Json(Page::whole(state.broker.federation.sign_in_counts(&by, filter.0).await?.1)))
}
