//! Use cases that involve an identity provider.

mod accounts;
mod callback;
mod linking;
mod logout;
mod renames;
mod start;
mod traces;

use chrono::TimeDelta;
use serde::Serialize;
use utoipa::ToSchema;

pub use self::{
    callback::{Answer, Callback, Completion, SsoOutcome},
    start::{SsoRedirect, SsoRedirect as Departure, SsoStart},
};
use super::Broker;
pub use crate::providers::saml::{Incoming, Outgoing};
use crate::{
    actors::saml_flows::{OurMetadata, RotateKey},
    domain::{
        error::{Code, Error, Result},
        federation::connection::{Connection, ConnectionKind},
        identifier::Email,
        ids::parse_slug,
        requests::context::RequestContext,
        text,
    },
    store::{Conn, connections, domains, tenants},
};

#[derive(Serialize, ToSchema)]
pub struct Offer {
    pub id: String,
    pub name: String,
    pub kind: ConnectionKind,
}

fn unknown(provider: &str) -> Error {
    Error::new(Code::NotFound, format!("There is no connection {}.", text::quote(provider)))
}

impl Broker {
    pub(super) async fn connection(&self, provider: &str) -> Result<Connection> {
        Some(self.any_connection(provider).await?)
            .filter(|connection| connection.enabled)
            .ok_or_else(|| unknown(provider))
    }

    /// Before a flow begins, and before one changes an account. The gate asks again for every token.
    async fn ensure_tenant_is_active(&self, conn: &mut Conn, connection: &Connection) -> Result<()> {
        let Some(tenant) = &connection.tenant_id else { return Ok(()) };
        tenants::status(conn, tenant).await?.ok_or_else(|| unknown(&connection.slug))?.ensure_active(tenant)
    }

    /// Also one that is switched off, for setting it up and testing it.
    async fn any_connection(&self, provider: &str) -> Result<Connection> {
        let slug = parse_slug(provider).map_err(|_| unknown(provider))?;
        connections::find(&mut self.reader(), &self.stores.keyring, &slug).await?.ok_or_else(|| unknown(provider))
    }

    /// The connections of the tenant that has verified an address's domain.
    pub async fn discover_connections(&self, email: &str, origin: &RequestContext) -> Result<Vec<Offer>> {
        self.limit_step(origin, "discover").await?;
        let email: Email = email.parse().map_err(|cause| Error::field("email", cause))?;
        let Some(tenant) = domains::home_of(&mut self.reader(), email.domain()).await? else {
            return Ok(Vec::new());
        };
        self.offers(Some(&tenant)).await
    }

    pub async fn saml_metadata(&self, provider: &str) -> Result<String> {
        self.actors.saml.ask(OurMetadata(self.any_connection(provider).await?)).await
    }

    /// Gives the new certificate's fingerprint.
    pub async fn rotate_saml_key(&self, provider: &str, lead: TimeDelta) -> Result<String> {
        self.actors.saml.ask(RotateKey { connection: self.any_connection(provider).await?, lead }).await
    }
}
