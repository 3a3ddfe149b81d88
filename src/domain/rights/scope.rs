//! Platform-wide, or within one tenant.

use crate::domain::{
    error::{Code, Error, Result},
    ids::TenantId,
};

/// What a permission, a list or an ending extends to.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum AccessScope {
    Platform,
    Tenant(TenantId),
}

impl AccessScope {
    /// The scope of whoever owns a thing: a tenant, or else the platform.
    pub(crate) fn of_owner(owner: Option<&TenantId>) -> Self {
        owner.cloned().map_or(Self::Platform, Self::Tenant)
    }

    /// Who owns what is made in this scope. `None` is the platform.
    pub(crate) fn into_owner(self) -> Option<TenantId> {
        self.tenant().cloned()
    }

    pub fn tenant(&self) -> Option<&TenantId> {
        match self {
            Self::Platform => None,
            Self::Tenant(tenant) => Some(tenant),
        }
    }

    /// `None` is what belongs to no tenant.
    pub fn covers(&self, owner: Option<&TenantId>) -> bool {
        self.tenant().is_none_or(|own| Some(own) == owner)
    }

    /// This scope, or the tenant within it that a request names.
    pub(crate) fn narrowed_to(&self, asked: Option<TenantId>) -> Result<Self> {
        match asked {
            None => Ok(self.clone()),
            Some(asked) if self.covers(Some(&asked)) => Ok(Self::Tenant(asked)),
            Some(_) => Err(Error::new(Code::Forbidden, "Your role reaches only your own tenant.")),
        }
    }

    /// Who owns what a request makes: the tenant that it names, or else this scope's. `None` is the platform.
    pub fn within(&self, asked: Option<TenantId>) -> Result<Option<TenantId>> {
        self.narrowed_to(asked).map(Self::into_owner)
    }
}
