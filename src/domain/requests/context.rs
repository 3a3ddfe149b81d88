//! What is known of a request before anybody has signed in.

use std::net::IpAddr;

use crate::domain::{
    ids::SessionId,
    secret::{Secret, random_bytes},
};

/// Where a command came from.
#[derive(Clone, Debug)]
pub struct RequestContext {
    /// `None` for the operator: the settings file and the command line.
    pub ip: Option<IpAddr>,
    pub user_agent: Option<String>,
    /// The secret that we gave this browser when it last passed a second factor.
    pub browser: Option<Secret>,
    /// The hosted session of this browser, which a new sign-in by its user carries on.
    pub continues: Option<SessionId>,
    pub trace_id: String,
}

impl RequestContext {
    pub fn request(ip: Option<IpAddr>, user_agent: Option<String>) -> Self {
        Self { ip, user_agent, browser: None, continues: None, trace_id: hex::encode(random_bytes::<16>()) }
    }

    pub fn operator() -> Self {
        Self::request(None, None)
    }
}
