use actix_web::{HttpResponse, delete, get, patch, post, web::Json};
use serde::Deserialize;
use utoipa::ToSchema;
use utoipa_actix_web::service_config::ServiceConfig;

use super::created;
use crate::{
    app::{
        federation::setup_links::SetupLinkView,
        tenants::{domains::DomainView, settings::TenantView},
    },
    domain::{
        error::Result,
        ids::TenantId,
        rights::authority::{Authority, need},
    },
    http::{
        State,
        api::{
            no_content,
            paging::{Page, Paging},
        },
        extract::{Body, Ids, OpenBody, Query},
    },
    specs::Spec,
};

pub fn routes(config: &mut ServiceConfig<'_>) {
    config.service(list_tenants).service(create_tenant).service(show_tenant);
    config.service(update_tenant).service(list_domains).service(add_domain);
    config.service(verify_domain).service(remove_domain).service(issue_setup_link);
    config.service(withdraw_setup_link).service(delete_tenant);
}

#[derive(Deserialize, ToSchema)]
struct NewDomain {
    domain: String,
}

/// By ID.
#[utoipa::path(
    tag = "admin", security(("bearer" = [])), params(Paging),
    responses((status = 200, body = Page<TenantView>)),
)]
#[get("/admin/tenants")]
async fn list_tenants(
    by: Authority<need::ManageTenant>,
    state: State,
    paging: Query<Paging>,
) -> Result<Json<Page<TenantView>>> {
    let items = state.broker.tenants.list_tenants(&by, paging.0.window()?).await?;
    paging.0.page(items, |tenant| tenant.id.to_string()).map(Json)
}

/// An ID is never given twice, even after its tenant is deleted.
#[utoipa::path(
    tag = "admin", security(("bearer" = [])),
    request_body = ref("#/components/schemas/NewTenant"),
    responses((status = 201, body = TenantView)),
)]
#[post("/admin/tenants")]
async fn create_tenant(by: Authority<need::CreateTenants>, state: State, body: OpenBody<Spec>) -> Result<HttpResponse> {
    state.broker.tenants.create_tenant(&by, body.0).await.map(created)
}

/// One tenant.
#[utoipa::path(
    tag = "admin", security(("bearer" = [])), params(("tenant" = String, Path)),
    responses((status = 200, body = TenantView)),
)]
#[get("/admin/tenants/{tenant}")]
async fn show_tenant(
    by: Authority<need::ManageTenant>,
    state: State,
    tenant: Ids<TenantId>,
) -> Result<Json<TenantView>> {
    state.broker.tenants.show_tenant(&by, &tenant.0).await.map(Json)
}

/// Changes the keys that are sent. With platform rights, `status` suspends the tenant or makes it active again.
#[utoipa::path(
    tag = "admin", security(("bearer" = [])), params(("tenant" = String, Path)),
    request_body = ref("#/components/schemas/TenantChange"),
    responses((status = 200, body = TenantView)),
)]
#[patch("/admin/tenants/{tenant}")]
async fn update_tenant(
    by: Authority<need::ManageTenant>,
    state: State,
    tenant: Ids<TenantId>,
    body: OpenBody<Spec>,
) -> Result<Json<TenantView>> {
    state.broker.endings.update_tenant(&by, &tenant.0, body.0).await.map(Json)
}

/// Shuts every way into the tenant for good, and erases the accounts that only it knows. Needs `user:delete` too.
#[utoipa::path(
    tag = "admin", security(("bearer" = [])), params(("tenant" = String, Path)),
    responses((status = 204, description = "Done")),
)]
#[delete("/admin/tenants/{tenant}")]
async fn delete_tenant(
    by: Authority<need::CreateTenants>,
    state: State,
    tenant: Ids<TenantId>,
) -> Result<HttpResponse> {
    state.broker.endings.delete_tenant(&by, &tenant.0).await.map(no_content)
}

/// Each with the record that proves it.
#[utoipa::path(
    tag = "admin", security(("bearer" = [])), params(("tenant" = String, Path)),
    responses((status = 200, body = Page<DomainView>)),
)]
#[get("/admin/tenants/{tenant}/domains")]
async fn list_domains(
    by: Authority<need::ManageTenant>,
    state: State,
    tenant: Ids<TenantId>,
) -> Result<Json<Page<DomainView>>> {
    Ok(Json(Page::whole(state.broker.tenants.list_domains(&by, &tenant.0).await?)))
}

/// Claims a domain, which counts once it is verified.
#[utoipa::path(
    tag = "admin", security(("bearer" = [])), params(("tenant" = String, Path)), request_body = NewDomain,
    responses((status = 201, body = DomainView)),
)]
#[post("/admin/tenants/{tenant}/domains")]
async fn add_domain(
    by: Authority<need::ManageTenant>,
    state: State,
    tenant: Ids<TenantId>,
    body: Body<NewDomain>,
) -> Result<HttpResponse> {
    state.broker.tenants.add_domain(&by, &tenant.0, &body.0.domain).await.map(created)
}

/// Looks the TXT record up.
#[utoipa::path(
    tag = "admin", security(("bearer" = [])), params(("tenant" = String, Path), ("domain" = String, Path)),
    responses((status = 200, body = DomainView)),
)]
#[post("/admin/tenants/{tenant}/domains/{domain}/verify")]
async fn verify_domain(
    by: Authority<need::ManageTenant>,
    state: State,
    Ids((tenant, domain)): Ids<(TenantId, String)>,
) -> Result<Json<DomainView>> {
    state.broker.tenants.verify_domain(&by, &tenant, &domain).await.map(Json)
}

/// Gives a domain up.
#[utoipa::path(
    tag = "admin", security(("bearer" = [])), params(("tenant" = String, Path), ("domain" = String, Path)),
    responses((status = 204, description = "Done")),
)]
#[delete("/admin/tenants/{tenant}/domains/{domain}")]
async fn remove_domain(
    by: Authority<need::ManageTenant>,
    state: State,
    Ids((tenant, domain)): Ids<(TenantId, String)>,
) -> Result<HttpResponse> {
    state.broker.tenants.remove_domain(&by, &tenant, &domain).await.map(no_content)
}

/// A link for the customer's administrator, in place of any earlier one.
#[utoipa::path(
    tag = "admin", security(("bearer" = [])), params(("tenant" = String, Path)),
    responses((status = 201, body = SetupLinkView)),
)]
#[post("/admin/tenants/{tenant}/setup-link")]
async fn issue_setup_link(
    by: Authority<need::ManageConnections>,
    state: State,
    tenant: Ids<TenantId>,
) -> Result<HttpResponse> {
    state.broker.federation.issue_setup_link(&by, &tenant.0).await.map(created)
}

/// Withdraws the link.
#[utoipa::path(
    tag = "admin", security(("bearer" = [])), params(("tenant" = String, Path)),
    responses((status = 204, description = "Done")),
)]
#[delete("/admin/tenants/{tenant}/setup-link")]
async fn withdraw_setup_link(
    by: Authority<need::ManageConnections>,
    state: State,
    tenant: Ids<TenantId>,
) -> Result<HttpResponse> {
    state.broker.federation.withdraw_setup_link(&by, &tenant.0).await.map(no_content)
}
