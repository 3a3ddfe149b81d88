//! Platform-wide, or within one tenant.

use crate::domain::{
    error::{Code, Error, Result},
    ids::TenantId,
};

/// What a permission extends to.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum AccessScope {
    Platform,
    Tenant(TenantId),
}

impl AccessScope {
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

    /// The tenant that a list is limited to.
    pub fn within(&self, asked: Option<TenantId>) -> Result<Option<TenantId>> {
        match asked {
            Some(asked) if !self.covers(Some(&asked)) => {
                Err(Error::new(Code::Forbidden, "Your role reaches only your own tenant."))
            }
            asked => Ok(asked.or_else(|| self.tenant().cloned())),
        }
    }
}
