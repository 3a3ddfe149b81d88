//! Flows between their start and their callback, as both protocols keep them.

use chrono::TimeDelta;
use serde::{Deserialize, Serialize, de::DeserializeOwned};

use crate::{
    domain::{
        authentication::login_flow::LoginFlow,
        clock::Time,
        error::Result,
        federation::{
            connection::Connection,
            flow,
            flow::{Ending, Intent},
        },
        public_url::PublicUrl,
        secret::{Digest, Secret},
    },
    providers::http::Http,
    store::{Stores, ephemeral::Key, spent},
};

const LOGIN_FLOWS: &str = "flow-journey";
/// How long after a flow began its late callback still leads on by itself.
const LOGIN_FLOW_LIFETIME: TimeDelta = TimeDelta::hours(1);

/// The seed of both flow actors.
#[derive(Clone)]
pub struct OpenFlows {
    pub stores: Stores,
    pub http: Http,
    pub issuer: PublicUrl,
    pub lifetime: TimeDelta,
}

/// Starts a flow, and gives the URL to send the browser to and the flow's state.
pub struct Begin {
    pub connection: Connection,
    pub intent: Intent,
    pub login_hint: Option<String>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Flow<T> {
    pub intent: Intent,
    pub attempt: T,
}

impl OpenFlows {
    pub(super) fn new_state(&self, connection: &Connection) -> Secret {
        flow::issue_state(&self.stores.keyring, connection.id, self.lifetime, self.stores.clock.now())
    }

    pub(super) async fn keep(&self, kind: &'static str, state: &Secret, flow: &Flow<impl Serialize>) -> Result<()> {
        let store = &self.stores.ephemeral;
        let for_late_callback = async {
            let Ending::Browser { login_flow: Some(login_flow), .. } = &flow.intent.ending else { return Ok(()) };
            store.put_reusable(Key::new(LOGIN_FLOWS, state.digest()), login_flow, LOGIN_FLOW_LIFETIME).await
        };
        tokio::try_join!(for_late_callback, store.put(Key::new(kind, state.digest()), flow, self.lifetime)).map(drop)
    }

    /// For a signed thing that no flow of ours is spent with. Gives `true` once.
    pub(super) async fn spend(&self, connection: &Connection, content: Digest, until: Time) -> Result<bool> {
        let mut tx = self.stores.db.begin().await?;
        let is_new = spent::spend(
            &mut tx,
            self.stores.keyring.mac("provider's message", &[connection.id.0.as_bytes(), &content.0]),
            until,
        )
        .await?;
        tx.commit().await.map(|()| is_new)
    }

    pub(super) async fn peek<T: DeserializeOwned>(
        &self,
        kind: &'static str,
        connection: &Connection,
        state: &Secret,
    ) -> Result<Flow<T>> {
        flow::check_state(&self.stores.keyring, state, connection.id, self.stores.clock.now())?;
        self.stores.ephemeral.get(Key::new(kind, state.digest())).await?.ok_or_else(flow::already_used)
    }

    /// The flow is gone after this, whatever becomes of its callback.
    pub(super) async fn take<T: DeserializeOwned>(
        &self,
        kind: &'static str,
        connection: &Connection,
        state: &Secret,
    ) -> Result<Flow<T>> {
        flow::check_state(&self.stores.keyring, state, connection.id, self.stores.clock.now())?;
        self.stores.ephemeral.take(Key::new(kind, state.digest())).await?.ok_or_else(flow::already_used)
    }
}

pub async fn login_flow_of(stores: &Stores, state: &Secret) -> Result<Option<LoginFlow>> {
    stores.ephemeral.get(Key::new(LOGIN_FLOWS, state.digest())).await
}
