use actix_web::{
    HttpResponse, delete, get, post,
    web::{Json, Path},
};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use utoipa_actix_web::service_config::ServiceConfig;

use super::{
    id_in, no_content,
    paging::{Page, Paging},
};
use crate::{
    app::{authentication::sign_in::Login, sessions::issuing::TokenPair},
    domain::{
        assurance::{Acr, Amr},
        clock::Time,
        error::Result,
        ids::{SessionId, TenantId},
        requests::context::RequestContext,
        secret::Secret,
        sessions::{caller::Caller, session::Session},
    },
    http::{
        State,
        extract::{Body, IdempotencyKey, OwnSession, Query},
    },
};

pub fn routes(config: &mut ServiceConfig<'_>) {
    config.service(login).service(refresh).service(logout);
    config.service(list_sessions).service(revoke_session).service(revoke_other_sessions);
}

#[derive(Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
struct Refresh {
    refresh_token: Secret,
    /// Moves the session to another of the user's tenants.
    tenant_id: Option<String>,
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
struct ListedSession {
    id: SessionId,
    /// Whether this is the caller's own session.
    current: bool,
    tenant_id: Option<TenantId>,
    ip: Option<String>,
    user_agent: Option<String>,
    device_id: Option<String>,
    acr: Acr,
    amr: Vec<Amr>,
    #[schema(value_type = String, format = DateTime)]
    created_at: Time,
    #[schema(value_type = String, format = DateTime)]
    last_used_at: Time,
    #[schema(value_type = String, format = DateTime)]
    expires_at: Time,
}

impl ListedSession {
    fn new(session: Session, caller: &Caller) -> Self {
        let Session { id, tenant_id, ip, user_agent, device_id, created_at, last_used_at, expires_at, .. } = session;
        let (current, acr, amr) = (id == caller.session.sid(), session.authentication.acr, session.authentication.amr);
        Self { id, current, tenant_id, ip, user_agent, device_id, acr, amr, created_at, last_used_at, expires_at }
    }
}

/// Signs in.
#[utoipa::path(tag = "sessions", request_body = Login, responses((status = 200, body = TokenPair)))]
#[post("/auth/login")]
async fn login(state: State, origin: RequestContext, body: Body<Login>) -> Result<Json<TokenPair>> {
    state.broker.authentication.login(body.0, &origin).await?.into_tokens().map(Json)
}

/// Spends a refresh token for a new pair. Using a spent one revokes the session.
#[utoipa::path(tag = "sessions", request_body = Refresh, responses((status = 200, body = TokenPair)))]
#[post("/auth/refresh")]
async fn refresh(
    state: State,
    origin: RequestContext,
    key: IdempotencyKey,
    body: Body<Refresh>,
) -> Result<Json<TokenPair>> {
    state
        .broker
        .sessions
        .refresh(&body.0.refresh_token, body.0.tenant_id.as_deref(), key.0.as_deref(), &origin)
        .await
        .map(Json)
}

/// Revokes the token's session.
#[utoipa::path(tag = "sessions", security(("bearer" = [])), responses((status = 204, description = "Signed out")))]
#[post("/auth/logout")]
async fn logout(session: OwnSession, state: State, origin: RequestContext) -> Result<HttpResponse> {
    state.broker.sessions.logout(session.0, &origin).await.map(no_content)
}

/// The caller's live sessions, newest first.
#[utoipa::path(tag = "sessions", security(("bearer" = [])), params(Paging), responses((status = 200, body = Page<ListedSession>)))]
#[get("/users/me/sessions")]
async fn list_sessions(caller: Caller, state: State, query: Query<Paging>) -> Result<Json<Page<ListedSession>>> {
    let sessions = state.broker.sessions.sessions_of(&caller, query.0.cursor()?, query.0.rows_to_fetch()?).await?;
    let listed = sessions.into_iter().map(|session| ListedSession::new(session, &caller)).collect();
    query.0.page(listed, |session| session.id.to_string()).map(Json)
}

/// Revokes one session.
#[utoipa::path(tag = "sessions", security(("bearer" = [])), responses((status = 204, description = "Revoked")))]
#[delete("/users/me/sessions/{id}")]
async fn revoke_session(caller: Caller, state: State, id: Path<String>) -> Result<HttpResponse> {
    state.broker.sessions.revoke_session(&caller, id_in(&id, "session")?).await.map(no_content)
}

/// Revokes every session but the caller's.
#[utoipa::path(tag = "sessions", security(("bearer" = [])), responses((status = 204, description = "Revoked")))]
#[delete("/users/me/sessions")]
async fn revoke_other_sessions(caller: Caller, state: State) -> Result<HttpResponse> {
    state.broker.sessions.revoke_other_sessions(&caller).await.map(no_content)
}
