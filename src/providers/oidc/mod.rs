//! An OpenID Connect relying party: the code flow with PKCE, token exchange and logout, in each vendor's dialect.

mod claims;
mod discovery;
mod exchange;
mod github;
mod id_token;
mod logout;
mod user;
mod vendors;

pub use self::{
    discovery::{Discovery, discovery_url},
    exchange::Attempt,
    id_token::{Role, Verified},
    logout::SIGNED_OUT_STATE,
};
use super::http::Http;
use crate::domain::{
    clock::Time,
    federation::{
        connection::{Connection, OidcSettings},
        trace::Checks,
    },
};

#[derive(Clone)]
pub struct RelyingParty<'a> {
    pub connection: &'a Connection,
    pub settings: &'a OidcSettings,
    pub discovery: &'a Discovery,
    pub redirect_uri: String,
    pub http: Http,
    pub checks: &'a Checks,
    pub now: Time,
}
