//! Administration, under `/api/v1/admin`. Each handler's first argument says which permission it needs.

mod clients;
mod connections;
mod events;
mod identity_changes;
mod members;
mod records;
mod rights;
pub mod schemas;
mod sessions;
mod tenants;
mod users;
mod webhooks;

use utoipa_actix_web::service_config::ServiceConfig;

use super::{InTenant, created};

pub fn routes(config: &mut ServiceConfig<'_>) {
    config.configure(users::routes).configure(sessions::routes).configure(rights::routes).configure(records::routes);
    config.configure(tenants::routes).configure(members::routes).configure(identity_changes::routes);
    config.configure(connections::routes).configure(clients::routes);
    config.configure(webhooks::routes).configure(events::routes);
}
