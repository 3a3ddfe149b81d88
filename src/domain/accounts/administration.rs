//! Which accounts an administrator may change.

use super::{state::AccountState, user::UserStatus};
use crate::domain::{
    error::{Code, Error, Result},
    ids::TenantId,
    rights::{authority::AdminContext, scope::AccessScope},
};

impl AdminContext {
    /// For a change to what a user has in one tenant, or platform-wide.
    pub(crate) fn ensure_may_act_on(&self, target: &AccountState, tenant: Option<&TenantId>) -> Result<()> {
        if target.user.id == self.user {
            self.ensure_not_api_key("act on its owner's account")?;
        }
        if tenant.is_some_and(|tenant| !target.is_member(tenant)) {
            return Err(Error::new(Code::NotFound, "The user is not a member of this tenant."));
        }
        self.rights_in(tenant).ensure_outranks(target.potential(&AccessScope::of_owner(tenant)).priority)
    }

    /// For a change to the account itself.
    pub(crate) fn ensure_may_change(&self, target: &AccountState) -> Result<()> {
        if target.user.status == UserStatus::Disabled {
            return Err(Error::new(Code::Conflict, "This account was erased."));
        }
        if self.reach.tenant().is_some_and(|tenant| target.is_shared_beyond(tenant)) {
            return Err(Error::new(
                Code::Forbidden,
                "This account is also used outside your tenant, so only the platform's administrators can do this.",
            ));
        }
        self.ensure_may_act_on(target, self.reach.tenant())
    }

    /// For a change that could let the caller in as this user.
    pub(crate) fn ensure_may_open(&self, target: &AccountState) -> Result<()> {
        self.ensure_may_change(target)?;
        self.rights_in(self.reach.tenant()).ensure_covers(&target.potential(&self.reach))
    }
}
