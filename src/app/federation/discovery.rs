//! Finding a connection: by its ID, its tenant or an address.

use chrono::TimeDelta;
use serde::Serialize;
use utoipa::ToSchema;

use super::FederationService;
use crate::{
    actors::saml_flows::{OurMetadata, RotateKey},
    domain::{
        error::{Code, Error, Result},
        federation::connection::{Connection, ConnectionKind},
        identifier::Email,
        ids::{TenantId, parse_slug},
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

pub(super) fn unknown(provider: &str) -> Error {
    Error::new(Code::NotFound, format!("There is no connection {}.", text::quote(provider)))
}

impl FederationService {
    /// A tenant's connections, or those offered to everybody.
    pub(crate) async fn offers(&self, tenant: Option<&TenantId>) -> Result<Vec<Offer>> {
        let offered = connections::offered_by(&mut self.stores.reader(), tenant).await?;
        Ok(offered.into_iter().map(|(id, name, kind)| Offer { id, name, kind }).collect())
    }

    pub(in crate::app) async fn connection(&self, provider: &str) -> Result<Connection> {
        Some(self.any_connection(provider).await?)
            .filter(|connection| connection.enabled)
            .ok_or_else(|| unknown(provider))
    }

    /// Before a flow begins, and before one changes an account. The gate asks again for every token.
    pub(super) async fn ensure_tenant_is_active(&self, conn: &mut Conn, connection: &Connection) -> Result<()> {
        let Some(tenant) = &connection.tenant_id else { return Ok(()) };
        tenants::status(conn, tenant).await?.ok_or_else(|| unknown(&connection.slug))?.ensure_active(tenant)
    }

    /// Also one that is switched off, for setting it up and testing it.
    pub(super) async fn any_connection(&self, provider: &str) -> Result<Connection> {
        let slug = parse_slug(provider).map_err(|_| unknown(provider))?;
        connections::find(&mut self.stores.reader(), &self.stores.keyring, &slug)
            .await?
            .ok_or_else(|| unknown(provider))
    }

    /// The connections of the tenant that has verified an address's domain.
    pub async fn discover_connections(&self, email: &str, origin: &RequestContext) -> Result<Vec<Offer>> {
        self.requests.limit_step(origin, "discover").await?;
        let email: Email = email.parse().map_err(|cause| Error::field("email", cause))?;
        let Some(tenant) = domains::home_of(&mut self.stores.reader(), email.domain()).await? else {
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
