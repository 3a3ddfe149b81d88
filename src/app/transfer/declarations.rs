//! Making the stores agree with the settings.

use super::TransferService;
use crate::{
    actors::sessions,
    app::accounts::administrators::Administrator,
    domain::{
        applications::client::DeclaredClient,
        error::Result,
        events::{
            audit::{Action, AuditEntry, Party},
            delivery::Receiver,
        },
        federation::connection::DeclaredConnection,
        requests::context::RequestContext,
        rights::role::{Catalogue, USER},
        tenants::tenant::Tenant,
    },
    store::{clients, connections, domains, journal, receivers, roles, tenants},
};

pub struct Declarations {
    pub tenants: Vec<Tenant>,
    pub connections: Vec<DeclaredConnection>,
    pub clients: Vec<DeclaredClient>,
    pub catalogue: Catalogue,
    pub administrators: Vec<Administrator>,
    pub has_nats: bool,
}

impl TransferService {
    pub(crate) async fn apply(&self, declared: &Declarations) -> Result<()> {
        let (now, keyring) = (self.stores.now(), &self.stores.keyring);
        let mut tx = self.stores.db.begin_alone().await?;
        self.sessions.hand_directory_keys_to_tenants(&mut tx).await?;
        tenants::declare(&mut tx, &declared.tenants, now).await?;
        domains::declare(&mut tx, &declared.tenants, now).await?;
        connections::declare(&mut tx, keyring, &declared.connections, now).await?;
        clients::declare(&mut tx, keyring, &declared.clients).await?;
        roles::declare(&mut tx, &declared.catalogue).await?;
        // Kept in the database, so that a command's events are queued for it too.
        if declared.has_nats || receivers::find(&mut tx, Receiver::NATS).await?.is_some() {
            let nats = Receiver {
                id: Receiver::NATS,
                tenant_id: None,
                url: None,
                types: Vec::new(),
                enabled: declared.has_nats,
                sealed_secret: None,
            };
            receivers::save(&mut tx, &nats, now).await?;
        }
        let entry = AuditEntry::new(Action::ApplySettings, &RequestContext::operator(), Party::System, Party::System);
        journal::audit(&mut tx, &entry, now).await?;
        sessions::revoke_disconnected(&mut tx, &self.stores, &entry.origin).await?;
        tx.commit().await?;
        for administrator in &declared.administrators {
            self.accounts.declare_administrator(administrator).await?;
        }
        Ok(())
    }

    /// For a command run before the first `serve`. It applies no settings later, whichever it was given.
    pub(crate) async fn prepare_for_command(&self, catalogue: &Catalogue) -> Result<()> {
        let mut tx = self.stores.db.begin_alone().await?;
        if roles::find(&mut tx, USER).await?.is_none() {
            roles::declare(&mut tx, catalogue).await?;
        }
        self.sessions.hand_directory_keys_to_tenants(&mut tx).await?;
        tx.commit().await
    }
}
