//! Making the stores agree with the settings.

use super::TransferService;
use crate::{
    app::accounts::administrators::Administrator,
    domain::{
        applications::client::DeclaredClient,
        endings::cleanup::Cleanup,
        error::Result,
        events::{
            audit::{Action, AuditEntry, Party},
            delivery::Receiver,
        },
        federation::connection::DeclaredConnection,
        ids::ConnectionId,
        requests::context::RequestContext,
        rights::role::{Catalogue, USER},
        tenants::tenant::Tenant,
    },
    store::{cleanups, clients, connections, domains, journal, receivers, roles, tenants},
};

pub struct Declarations {
    pub tenants: Vec<Tenant>,
    pub connections: Vec<DeclaredConnection>,
    pub clients: Vec<DeclaredClient>,
    pub catalogue: Catalogue,
    pub administrators: Vec<Administrator>,
    pub has_nats: bool,
}

/// Each gets one batch. The `Sweeper` does the rest, and the gate refuses their sessions meanwhile.
const CLEARED_BEFORE_SERVING: usize = 10;

impl TransferService {
    pub(crate) async fn apply(&self, declared: &Declarations) -> Result<()> {
        let (now, keyring) = (self.stores.now(), &self.stores.keyring);
        let mut tx = self.stores.db.begin_alone().await?;
        self.sessions.hand_directory_keys_to_tenants(&mut tx).await?;
        tenants::declare(&mut tx, &declared.tenants, now).await?;
        domains::declare(&mut tx, &declared.tenants, now).await?;
        let connections = connections::declare(&mut tx, keyring, &declared.connections, now).await?;
        let clients = clients::declare(&mut tx, keyring, &declared.clients).await?;
        roles::declare(&mut tx, &declared.catalogue).await?;
        let entry = AuditEntry::new(Action::ApplySettings, &RequestContext::operator(), Party::System, Party::System);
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
            receivers::save(&mut tx, &nats, &entry, now).await?;
        }
        journal::audit(&mut tx, &entry, now).await?;
        let cleanups_of = |connections: Vec<ConnectionId>, clients: Vec<String>| -> Vec<Cleanup> {
            connections.into_iter().map(Cleanup::Connection).chain(clients.into_iter().map(Cleanup::Client)).collect()
        };
        for cleanup in cleanups_of(connections.on_again, clients.on_again) {
            self.endings.finish_in(&mut tx, &cleanup).await?;
        }
        let closed = cleanups_of(connections.off, clients.off);
        for cleanup in &closed {
            cleanups::add(&mut tx, cleanup, &entry).await?;
        }
        tx.commit().await?;
        for cleanup in closed.iter().take(CLEARED_BEFORE_SERVING) {
            self.endings.begin_clearing(cleanup, &entry.origin).await;
        }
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
