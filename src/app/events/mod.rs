//! What happened, and who is told: the audit log, events, webhooks and mail.

pub mod admin_actions;
pub mod audit;
pub mod audit_log;
pub mod notices;
pub mod webhooks;

use std::sync::Arc;

use super::{Parts, requests::RequestService};
use crate::{
    actors::{outbox::Outbox, recorder::Backlog, supervision::Address},
    domain::public_url::PublicUrl,
    providers::http::Http,
    store::Stores,
};

pub struct EventService {
    stores: Stores,
    issuer: PublicUrl,
    http: Http,
    outbox: Address<Outbox>,
    backlog: Backlog,
    requests: Arc<RequestService>,
}

impl EventService {
    pub(super) fn new(parts: &Parts, requests: &Arc<RequestService>) -> Arc<Self> {
        Arc::new(Self {
            stores: parts.stores.clone(),
            issuer: parts.issuer.clone(),
            http: parts.http.clone(),
            outbox: parts.actors.outbox.clone(),
            backlog: parts.actors.backlog.clone(),
            requests: requests.clone(),
        })
    }
}
