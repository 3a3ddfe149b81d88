//! How a provider vouches: connections, flows, traces and set-up links.

pub mod accounts;
pub mod callback;
pub mod connections;
pub mod discovery;
pub mod identity_changes;
pub mod linking;
pub mod logout;
pub mod outcome;
pub mod renames;
pub mod setup_links;
pub mod start;
pub mod trace_search;
pub mod traces;

use std::sync::Arc;

use super::{
    Parts, access::AccessService, accounts::AccountService, authentication::AuthenticationService,
    events::EventService, requests::RequestService, rights::RightsService, sessions::SessionService,
    tenants::TenantService,
};
use crate::{
    actors::Actors,
    app::policy::{SsoPolicy, TenantPolicy},
    domain::{public_url::PublicUrl, sessions::session::SessionPolicy},
    store::Stores,
};

pub struct FederationService {
    stores: Stores,
    issuer: PublicUrl,
    /// A protocol chooses among them.
    actors: Actors,
    return_urls: Vec<String>,
    session_policy: SessionPolicy,
    sso_policy: SsoPolicy,
    tenant_policy: TenantPolicy,
    requests: Arc<RequestService>,
    events: Arc<EventService>,
    rights: Arc<RightsService>,
    tenants: Arc<TenantService>,
    accounts: Arc<AccountService>,
    access: Arc<AccessService>,
    sessions: Arc<SessionService>,
    authentication: Arc<AuthenticationService>,
}

impl FederationService {
    #[expect(clippy::too_many_arguments, reason = "a service lists the subjects that it uses")]
    pub(super) fn new(
        parts: &Parts,
        requests: &Arc<RequestService>,
        events: &Arc<EventService>,
        rights: &Arc<RightsService>,
        tenants: &Arc<TenantService>,
        accounts: &Arc<AccountService>,
        access: &Arc<AccessService>,
        sessions: &Arc<SessionService>,
        authentication: &Arc<AuthenticationService>,
    ) -> Arc<Self> {
        Arc::new(Self {
            stores: parts.stores.clone(),
            issuer: parts.issuer.clone(),
            actors: parts.actors.clone(),
            return_urls: parts.policy.return_urls.clone(),
            session_policy: parts.policy.sessions,
            sso_policy: parts.policy.sso,
            tenant_policy: parts.policy.tenants,
            requests: requests.clone(),
            events: events.clone(),
            rights: rights.clone(),
            tenants: tenants.clone(),
            accounts: accounts.clone(),
            access: access.clone(),
            sessions: sessions.clone(),
            authentication: authentication.clone(),
        })
    }
}
