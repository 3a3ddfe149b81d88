//! Who relies on us: clients, OAuth and OpenID Connect.

pub mod authorize;
pub mod client_authentication;
pub mod clients;
pub mod consents;
pub mod device_grant;
pub mod grants;
pub mod inspection;
pub mod login_flow;
pub mod logout;
pub mod parameters;
pub mod token_exchange;

use std::sync::Arc;

use super::{
    Parts, access::AccessService, authentication::AuthenticationService, events::EventService,
    federation::FederationService, requests::RequestService, sessions::SessionService,
};
use crate::{
    actors::{recorder::Backlog, sessions::Sessions, supervision::Address, token_minter::TokenMinter},
    app::policy::{MfaSettings, OauthPolicy},
    domain::{events::audit::RoutineGrants, public_url::PublicUrl, sessions::session::SessionPolicy},
    store::Stores,
};

pub struct ApplicationService {
    stores: Stores,
    issuer: PublicUrl,
    session_actor: Address<Sessions>,
    minter: Address<TokenMinter>,
    backlog: Backlog,
    routine_grants: RoutineGrants,
    mfa_policy: MfaSettings,
    oauth_policy: OauthPolicy,
    session_policy: SessionPolicy,
    requests: Arc<RequestService>,
    events: Arc<EventService>,
    access: Arc<AccessService>,
    sessions: Arc<SessionService>,
    authentication: Arc<AuthenticationService>,
    federation: Arc<FederationService>,
}

impl ApplicationService {
    pub(super) fn new(
        parts: &Parts,
        requests: &Arc<RequestService>,
        events: &Arc<EventService>,
        access: &Arc<AccessService>,
        sessions: &Arc<SessionService>,
        authentication: &Arc<AuthenticationService>,
        federation: &Arc<FederationService>,
    ) -> Arc<Self> {
        Arc::new(Self {
            stores: parts.stores.clone(),
            issuer: parts.issuer.clone(),
            session_actor: parts.actors.sessions.clone(),
            minter: parts.actors.minter.clone(),
            routine_grants: parts.policy.routine_grants,
            backlog: parts.actors.backlog.clone(),
            mfa_policy: parts.policy.mfa.clone(),
            oauth_policy: parts.policy.oauth,
            session_policy: parts.policy.sessions,
            requests: requests.clone(),
            events: events.clone(),
            access: access.clone(),
            sessions: sessions.clone(),
            authentication: authentication.clone(),
            federation: federation.clone(),
        })
    }
}
