//! A tenant's name, colour and logo on the hosted pages.

use super::TenantService;
use crate::{
    domain::{
        authentication::login_flow::LoginFlow, error::Result, identifier::Email, ids::TenantId, tenants::brand::Color,
    },
    store::{domains, tenants},
};

impl TenantService {
    /// Whose look a login flow's pages have: the tenant asked for, or else the owner of the address's domain.
    pub(crate) async fn tenant_of(&self, login_flow: &LoginFlow) -> Result<Option<TenantId>> {
        match (&login_flow.tenant, login_flow.login_hint.as_deref().map(str::parse::<Email>)) {
            (None, Some(Ok(email))) => domains::home_of(&mut self.stores.reader(), email.domain()).await,
            (asked, _) => Ok(asked.clone()),
        }
    }

    /// Its name, its colour and whether it has a logo.
    pub(crate) async fn tenant_look(&self, tenant: &TenantId) -> Result<Option<(String, Option<Color>, bool)>> {
        tenants::look(&mut self.stores.reader(), tenant).await
    }

    pub(crate) async fn tenant_logo(&self, tenant: &TenantId) -> Result<Option<Vec<u8>>> {
        tenants::logo(&mut self.stores.reader(), tenant).await
    }
}
