//! Loads what the gate decides on, and asks it.

use super::AccessService;
use crate::{
    domain::{
        access::{
            delegation::Delegation,
            gate,
            gate::{Admission, TenantChoice},
        },
        assurance::Authentication,
        error::{Code, Error, Result},
        ids::UserId,
        tenants::tenant::TenantStatus,
    },
    store::{Conn, tenants},
};

impl AccessService {
    pub(in crate::app) async fn admit(
        &self,
        user: UserId,
        authentication: Authentication,
        tenant: TenantChoice,
    ) -> Result<Admission> {
        let account_state = self.stores.account_state_for(&mut self.stores.reader(), user, &authentication).await?;
        let account_state =
            account_state.ok_or_else(|| Error::new(Code::InvalidCredentials, "The account no longer exists."))?;
        gate::admit(account_state, authentication, tenant, self.mfa_policy.default_policy)
    }

    pub(in crate::app) async fn admit_delegate(&self, conn: &mut Conn, delegation: &Delegation) -> Result<Admission> {
        let maker = self
            .stores
            .account_state_for(conn, delegation.maker, &delegation.authentication(self.stores.now()))
            .await?;
        let maker =
            maker.ok_or_else(|| Error::new(Code::InvalidToken, "The account that made this no longer exists."))?;
        let status = tenants::status(conn, &delegation.tenant_id).await?.unwrap_or(TenantStatus::Deleted);
        gate::admit_delegate(maker, delegation, status, self.stores.now())
    }
}
