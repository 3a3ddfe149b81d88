//! Who may change the ways into an account. `domain::access::protection` decides.

use super::AccountService;
use crate::{
    app::events::admin_actions::missing,
    domain::{
        access::{
            gate,
            gate::{Admission, TenantChoice},
            protection,
            protection::AccessChange,
        },
        accounts::{factor::Factor, state::AccountState},
        assurance::Acr,
        error::Result,
        rights::authority::AdminContext,
    },
};

impl AccountService {
    /// On their own account, an administrator has no more say than on its own routes.
    pub(in crate::app) async fn ensure_may_change_ways_in(
        &self,
        by: &AdminContext,
        target: &AccountState,
        removes: &[Factor],
    ) -> Result<()> {
        by.ensure_may_open(target)?;
        if target.user.id != by.user {
            return Ok(());
        }
        let authentication = by.session("act on its owner's account")?.authentication.clone();
        let own = self
            .stores
            .account_state_for(&mut self.stores.reader(), by.user, &authentication)
            .await?
            .ok_or_else(|| missing("user"))?;
        let tenant = TenantChoice::Exactly(by.tenant.clone());
        self.ensure_may_remove(&gate::admit(own, authentication, tenant, self.mfa_policy.default_policy)?, removes)
    }

    pub(in crate::app) fn ensure_may_change_access(&self, by: &Admission) -> Result<()> {
        self.ensure_may_remove(by, &[])
    }

    pub(super) fn ensure_may_remove(&self, by: &Admission, removes: &[Factor]) -> Result<()> {
        AccessChange { by, is_unfinished: false, removes }
            .ensure_allowed(self.mfa_policy.recent_sign_in, self.stores.now())
    }

    pub(in crate::app) fn ensure_recent(&self, by: &Admission, needed: Acr) -> Result<()> {
        protection::ensure_recent(&by.authentication, needed, self.mfa_policy.recent_sign_in, self.stores.now())
    }
}
