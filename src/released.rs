//! Names that a release had, and that programs may still use. New code uses those that they stand for.

use url::Url;

pub use crate::{
    app::authentication::{mfa_caller::MfaCaller as Claimant, sign_in::SignInOptions as Wishes},
    domain::requests::context::RequestContext as Origin,
};
use crate::{
    app::{Broker, forwarding::forward},
    domain::{
        authentication::login_flow::LoginFlow, error::Result, ids::SessionId, requests::context::RequestContext,
        secret::Secret,
    },
    providers::saml::{Incoming, Outgoing},
};

pub mod sso {
    pub use crate::app::federation::start::SsoRedirect as Departure;
}

#[doc(hidden)]
impl Broker {
    forward! { federation:
        async fn way_out(&self, session: SessionId, then: Option<&Url>) -> Result<Option<Url>> = provider_logout_url;
        async fn follow_way_out(&self, provider: &str, handle: &Secret) -> Result<(Option<Outgoing>, Option<Url>)> = provider_logout_request;
        async fn hear_logout_token(&self, provider: &str, token: Secret, origin: &RequestContext) -> Result<()> = handle_logout_token;
        async fn hear_front_channel_logout(&self, provider: &str, sid: String, origin: &RequestContext) -> Result<()> = handle_front_channel_logout;
        async fn hear_logout_request(&self, provider: &str, incoming: Incoming, origin: &RequestContext) -> Result<Option<Outgoing>> = handle_logout_request;
        async fn journey_of_flow(&self, state: Option<Secret>) -> Result<Option<LoginFlow>> = login_flow_of_state;
    }

    forward! { applications:
        async fn journey_of_device(&self, typed: &Secret, origin: &RequestContext) -> Result<LoginFlow> = login_flow_of_device;
    }
}
