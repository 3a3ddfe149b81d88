//! The console at `/admin`, the set-up link's page and the invitation's. They call the same use cases as the API.

mod api_keys;
mod chart;
mod clients;
mod connections;
mod form;
mod frame;
mod groups;
mod identity_changes;
mod inbox;
mod invitation;
mod provider_form;
mod records;
mod request;
mod roles;
mod routes;
mod sessions;
mod tenants;
mod users;
mod view;
mod webhooks;
mod wizard;

pub use self::routes::routes;
