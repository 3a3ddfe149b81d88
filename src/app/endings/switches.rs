//! Switching connections and clients off and on again, together with the sessions that came through them.

use serde_json::Value;

use super::EndingService;
use crate::{
    app::federation::connections::ConnectionView,
    domain::{
        endings::cleanup::Cleanup,
        error::Result,
        rights::authority::{
            Authority,
            need::{ManageClients, ManageConnections},
        },
    },
    specs::Spec,
};

impl EndingService {
    pub async fn update_connection(
        &self,
        by: &Authority<ManageConnections>,
        slug: &str,
        change: Spec,
    ) -> Result<ConnectionView> {
        let cleanup = self.cleanup_of(by, slug).await;
        if let (Some(cleanup), Some(Value::Bool(true))) = (&cleanup, change.get("enabled")) {
            self.hurry(cleanup).await?;
        }
        let changed = self.federation.change_connection(by, slug, change).await?;
        if let (Some(cleanup), false) = (&cleanup, changed.enabled) {
            self.begin_clearing(cleanup, &by.origin).await;
        }
        Ok(changed)
    }

    pub async fn delete_connection(&self, by: &Authority<ManageConnections>, slug: &str) -> Result<()> {
        let cleanup = self.cleanup_of(by, slug).await;
        self.federation.remove_connection(by, slug).await?;
        if let Some(cleanup) = &cleanup {
            self.begin_clearing(cleanup, &by.origin).await;
        }
        Ok(())
    }

    /// Without one, the change itself is refused and audited.
    async fn cleanup_of(&self, by: &Authority<ManageConnections>, slug: &str) -> Option<Cleanup> {
        self.rights.connection_in_scope(by, slug).await.ok().map(|found| Cleanup::Connection(found.connection.id))
    }

    /// A deleted client's owner may use its ID again.
    pub async fn create_client(&self, by: &Authority<ManageClients>, spec: Spec) -> Result<Spec> {
        if let Some(id) = spec.get("id").and_then(Value::as_str) {
            self.hurry(&Cleanup::Client(id.to_owned())).await?;
        }
        self.applications.add_client(by, spec).await
    }

    pub async fn delete_client(&self, by: &Authority<ManageClients>, id: &str) -> Result<()> {
        self.applications.remove_client(by, id).await?;
        self.begin_clearing(&Cleanup::Client(id.to_owned()), &by.origin).await;
        Ok(())
    }
}
