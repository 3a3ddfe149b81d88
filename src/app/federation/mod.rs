//! How a provider vouches: connections, flows, traces and set-up links.

pub mod accounts;
pub mod callback;
pub mod connections;
pub mod discovery;
pub mod identity_changes;
pub mod linking;
pub mod logout;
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
    actors::{
        oidc_flows::OidcFlows, outbox::Outbox, recorder::Recorder, saml_flows::SamlFlows, sessions::Sessions,
        supervision::Address,
    },
    app::policy::{SsoPolicy, TenantPolicy},
    domain::{public_url::PublicUrl, sessions::session::SessionPolicy},
    store::Stores,
};

pub struct FederationService {
    stores: Stores,
    issuer: PublicUrl,
    session_actor: Address<Sessions>,
    oidc_flows: Address<OidcFlows>,
    saml_flows: Address<SamlFlows>,
    outbox: Address<Outbox>,
    recorder: Address<Recorder>,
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
            session_actor: parts.actors.sessions.clone(),
            oidc_flows: parts.actors.oidc.clone(),
            saml_flows: parts.actors.saml.clone(),
            outbox: parts.actors.outbox.clone(),
            recorder: parts.actors.recorder.clone(),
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
