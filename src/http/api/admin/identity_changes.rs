use actix_web::{HttpResponse, get, post, web::Json};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use utoipa_actix_web::service_config::ServiceConfig;

use super::InTenant;
use crate::{
    app::federation::identity_changes::{IdentityChange, IdentityDecision},
    domain::{
        error::Result,
        ids::{IdentityChangeId, TenantId, UserId},
        rights::authority::{Authority, need},
    },
    http::{
        State,
        api::{
            no_content,
            paging::{Page, Paging},
            registration::EmailAddress,
        },
        extract::{Body, Ids, Query},
    },
};

pub fn routes(config: &mut ServiceConfig<'_>) {
    config.service(list_identity_changes).service(decide_identity_change).service(release_address);
}

#[derive(Deserialize, ToSchema)]
struct IdentityChoice {
    decision: IdentityDecision,
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
struct IdentityOwner {
    user_id: UserId,
}

/// Refused sign-ins that wait for a decision, newest first.
#[utoipa::path(
    tag = "admin", security(("bearer" = [])), params(InTenant, Paging),
    responses((status = 200, body = Page<IdentityChange>)),
)]
#[get("/admin/identity-changes")]
async fn list_identity_changes(
    by: Authority<need::ReadUsers>,
    state: State,
    filter: Query<InTenant>,
    paging: Query<Paging>,
) -> Result<Json<Page<IdentityChange>>> {
    let items = state.broker.federation.list_identity_changes(&by, filter.0.tenant_id, paging.0.window()?).await?;
    paging.0.page(items, |change| change.id.to_string()).map(Json)
}

/// Says whether it is the same person or a new one. Their next sign-in then succeeds.
#[utoipa::path(
    tag = "admin", security(("bearer" = [])), params(("id" = String, Path)), request_body = IdentityChoice,
    responses((status = 200, body = IdentityOwner)),
)]
#[post("/admin/identity-changes/{id}")]
async fn decide_identity_change(
    by: Authority<need::WriteUsers>,
    state: State,
    id: Ids<IdentityChangeId>,
    body: Body<IdentityChoice>,
) -> Result<Json<IdentityOwner>> {
    Ok(Json(IdentityOwner {
        user_id: state.broker.federation.decide_identity_change(&by, id.0, body.0.decision).await?,
    }))
}

/// Takes an address in the tenant's domains from a former member, so that a new person can be invited or created with it.
#[utoipa::path(
    tag = "admin", security(("bearer" = [])), params(("tenant" = String, Path)), request_body = EmailAddress,
    responses((status = 204, description = "Done")),
)]
#[post("/admin/tenants/{tenant}/released-addresses")]
async fn release_address(
    by: Authority<need::ManageTenant>,
    state: State,
    tenant: Ids<TenantId>,
    body: Body<EmailAddress>,
) -> Result<HttpResponse> {
    state.broker.accounts.release_leavers_address(&by, &tenant.0, &body.0.email).await.map(no_content)
}
