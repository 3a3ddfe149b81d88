//! Suspending, restoring and deleting a tenant.

use serde_json::json;

use super::{Authority, Change, authority::Acting, missing, need::CreateTenants, read_only};
use crate::{
    app::Broker,
    domain::{
        ending::Closure,
        error::{Code, Error, Result},
        ids::TenantId,
        journal::Party,
        rights::{ERASE_USERS, Reach},
        tenant::TenantStatus,
    },
    store::{closures, tenant_deletion, tenants},
};

const SUSPEND: Change = Change("tenant.suspend", "identity.tenant.suspended.v1");
const RESTORE: Change = Change("tenant.restore", "identity.tenant.restored.v1");
const DELETE: Change = Change("tenant.delete", "identity.tenant.deleted.v1");

fn change_to(status: TenantStatus) -> Change {
    if status == TenantStatus::Active { RESTORE } else { SUSPEND }
}

impl Broker {
    /// Anybody who may change the tenant may send its present status back.
    pub(super) async fn ensure_may_set_status(&self, by: &Acting, id: &TenantId, status: TenantStatus) -> Result<()> {
        self.administer(by, change_to(status), Party::Tenant(id.clone()), async |_| {
            let tenant = self.tenant_view(by, id).await?;
            match status {
                _ if status == tenant.status => Ok(()),
                TenantStatus::Deleted => Err(Error::field("status", "must be active or suspended")),
                _ if by.reach != Reach::Platform => {
                    Err(Error::new(Code::Forbidden, "This needs the permission tenant:manage, held platform-wide."))
                }
                // One that was declared while it was suspended can still be restored.
                TenantStatus::Suspended if tenant.declared => Err(read_only("tenant")),
                _ => Ok(()),
            }
        })
        .await
    }

    pub(super) async fn set_tenant_status(&self, by: &Acting, id: &TenantId, status: TenantStatus) -> Result<()> {
        if by.reach != Reach::Platform {
            return Ok(());
        }
        self.administer(by, change_to(status), Party::Tenant(id.clone()), async |deed| {
            let closure = Closure::TenantSuspended(id.clone());
            let mut tx = match status {
                TenantStatus::Active => self.begin_reopening(&closure).await?,
                _ => self.stores.db.begin_alone().await?,
            };
            if tenants::lock(&mut tx, id).await?.ok_or_else(|| missing("tenant"))? == status {
                return Ok(());
            }
            tenants::set_status(&mut tx, id, status).await?;
            match status {
                TenantStatus::Active => self.commit_deed(tx, deed, json!({})).await,
                _ => self.commit_closure(tx, closure, deed, json!({})).await,
            }
        })
        .await
    }

    /// It cannot be undone. The accounts that the tenant made are erased, unless they hold something elsewhere.
    pub(crate) async fn delete_tenant(&self, by: &Authority<CreateTenants>, id: &TenantId) -> Result<()> {
        self.administer(by, DELETE, Party::Tenant(id.clone()), async |deed| {
            if self.tenant_view(by, id).await?.declared {
                return Err(read_only("tenant"));
            }
            // Or deleting a tenant would be a way to erase people without the right to.
            by.power_in(None).ensure_holds(ERASE_USERS)?;
            let mut tx = self.stores.db.begin_alone().await?;
            tenants::lock(&mut tx, id).await?.ok_or_else(|| missing("tenant"))?;
            tenants::set_status(&mut tx, id, TenantStatus::Deleted).await?;
            tenant_deletion::withdraw(&mut tx, id, self.now()).await?;
            closures::remove(&mut tx, &Closure::TenantSuspended(id.clone())).await?;
            self.commit_closure(tx, Closure::TenantDeleted(id.clone()), deed, json!({})).await
        })
        .await
    }
}
