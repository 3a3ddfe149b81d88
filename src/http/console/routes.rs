//! The console's routes.

use actix_web::{HttpRequest, HttpResponse, get, post};
use utoipa_actix_web::service_config::ServiceConfig;

use super::{
    api_keys, clients, connections, form::Input, frame, groups, identity_changes, inbox, invitation, records, roles,
    sessions, tenants, users, webhooks, wizard,
};
use crate::{
    domain::error::Result,
    http::{export, pages::PageRequest},
};

/// Each line is a path, the route that shows its screen, and the route that takes its forms, if it has any.
macro_rules! screens {
    ($($path:tt: $get:ident = $show:path $(, $post:ident = $act:path)?;)*) => {
        $(
            #[utoipa::path(tag = "pages")]
            #[get($path)]
            async fn $get(page_request: PageRequest, request: HttpRequest) -> Result<HttpResponse> {
                frame::signed_in(page_request, &request, async |console| frame::show(console, $show(console).await?)).await
            }

            $(
                #[utoipa::path(tag = "pages")]
                #[post($path)]
                async fn $post(page_request: PageRequest, request: HttpRequest) -> Result<HttpResponse> {
                    frame::signed_in(page_request, &request, async |console| {
                        let form = Input::posted(&request).await?;
                        let outcome = $act(console, &form).await;
                        frame::conclude(console, &form, outcome, $show).await
                    })
                    .await
                }
            )?
        )*

        pub fn routes(config: &mut ServiceConfig<'_>) {
            $(config.service($get)$(.service($post))?;)*
            config.service(console_audit_export).configure(wizard::routes).configure(invitation::routes);
        }
    };
}

screens! {
    "/admin": console_home = records::overview;
    "/admin/users": console_users = users::list, console_submit_users = users::create;
    "/admin/users/{id}": console_user = users::show, console_submit_user = users::change;
    "/admin/identity-changes": console_identity_changes = identity_changes::list, console_submit_identity_changes = identity_changes::decide;
    "/admin/sessions": console_sessions = sessions::list, console_submit_sessions = sessions::end;
    "/admin/tenants": console_tenants = tenants::list, console_submit_tenants = tenants::create;
    "/admin/tenants/{id}": console_tenant = tenants::show, console_submit_tenant = tenants::change;
    "/admin/groups": console_groups = groups::list, console_submit_groups = groups::create;
    "/admin/groups/{id}": console_group = groups::show, console_submit_group = groups::change;
    "/admin/connections": console_connections = connections::list, console_submit_connections = connections::create;
    "/admin/connections/{id}": console_connection = connections::show, console_submit_connection = connections::change;
    "/admin/clients": console_clients = clients::list, console_submit_clients = clients::create;
    "/admin/clients/{id}": console_client = clients::show, console_submit_client = clients::change;
    "/admin/api-keys": console_api_keys = api_keys::list, console_submit_api_keys = api_keys::change;
    "/admin/webhooks": console_webhooks = webhooks::list, console_submit_webhooks = webhooks::create;
    "/admin/webhooks/{id}": console_webhook = webhooks::show, console_submit_webhook = webhooks::change;
    "/admin/inbox": console_inbox = inbox::list, console_submit_inbox = inbox::change;
    "/admin/roles": console_roles = roles::list, console_submit_roles = roles::create;
    "/admin/roles/{id}": console_role = roles::show, console_submit_role = roles::change;
    "/admin/traces": console_traces = records::traces;
    "/admin/traces/{id}": console_trace = records::trace;
    "/admin/audit": console_audit = records::audit;
}

#[utoipa::path(tag = "pages")]
#[get("/admin/audit/export")]
async fn console_audit_export(page_request: PageRequest, request: HttpRequest) -> Result<HttpResponse> {
    frame::signed_in(page_request, &request, async |console| {
        export::audit(console.state.clone(), console.by()?, console.query.filter()?).await
    })
    .await
}
