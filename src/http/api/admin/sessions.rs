use actix_web::{HttpResponse, delete, get, web::Json};
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};
use utoipa_actix_web::service_config::ServiceConfig;

use crate::{
    domain::{
        assurance::{Acr, Amr},
        clock::Time,
        error::Result,
        ids::{SessionId, TenantId, UserId},
        rights::authority::{Authority, need},
        sessions::session::Session,
    },
    http::{
        State,
        api::{
            no_content,
            paging::{Page, Paging},
        },
        extract::{Ids, Query},
    },
};

pub fn routes(config: &mut ServiceConfig<'_>) {
    config.service(search_sessions).service(end_users_session);
}

#[derive(Deserialize, IntoParams)]
#[serde(rename_all = "camelCase")]
#[into_params(parameter_in = Query)]
struct Whose {
    #[param(inline)]
    user_id: Option<UserId>,
    #[param(inline)]
    tenant_id: Option<TenantId>,
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
struct UsersSession {
    id: SessionId,
    user_id: UserId,
    tenant_id: Option<TenantId>,
    ip: Option<String>,
    user_agent: Option<String>,
    acr: Acr,
    amr: Vec<Amr>,
    #[schema(value_type = String, format = DateTime)]
    created_at: Time,
    #[schema(value_type = String, format = DateTime)]
    last_used_at: Time,
}

impl From<Session> for UsersSession {
    fn from(
        Session { id, user_id, tenant_id, ip, user_agent, authentication, created_at, last_used_at, .. }: Session,
    ) -> Self {
        Self {
            id,
            user_id,
            tenant_id,
            ip,
            user_agent,
            acr: authentication.acr,
            amr: authentication.amr,
            created_at,
            last_used_at,
        }
    }
}

/// Live sessions, newest first.
#[utoipa::path(
    tag = "admin", security(("bearer" = [])), params(Whose, Paging),
    responses((status = 200, body = Page<UsersSession>)),
)]
#[get("/admin/sessions")]
async fn search_sessions(
    by: Authority<need::ReadUsers>,
    state: State,
    whose: Query<Whose>,
    paging: Query<Paging>,
) -> Result<Json<Page<UsersSession>>> {
    let sessions =
        state.broker.sessions.list_sessions(&by, whose.0.user_id, whose.0.tenant_id, paging.0.window()?).await?;
    Ok(Json(paging.0.page(sessions, |session| session.id.to_string())?.map(UsersSession::from)))
}

/// Revokes a session.
#[utoipa::path(
    tag = "admin", security(("bearer" = [])), params(("id" = String, Path)),
    responses((status = 204, description = "Done")),
)]
#[delete("/admin/sessions/{id}")]
async fn end_users_session(by: Authority<need::WriteUsers>, state: State, id: Ids<SessionId>) -> Result<HttpResponse> {
    state.broker.sessions.end_session(&by, id.0).await.map(no_content)
}
