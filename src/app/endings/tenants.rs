//! Suspending, restoring and deleting a tenant.

use serde_json::json;

use super::EndingService;
use crate::{
    app::{
        events::admin_actions::{ActionKind, AdminAction, missing, read_only},
        tenants::settings::TenantView,
    },
    domain::{
        endings::cleanup::Cleanup,
        error::{Code, Error, Result},
        events::audit::Party,
        ids::TenantId,
        rights::{
            authority::{
                AdminContext, Authority,
                need::{CreateTenants, ManageTenant},
            },
            role::ERASE_USERS,
            scope::AccessScope,
        },
        tenants::tenant::TenantStatus,
    },
    specs,
    specs::Spec,
    store::{Tx, cleanups, tenant_deletion, tenants},
};

const SUSPEND: ActionKind = ActionKind("tenant.suspend", "identity.tenant.suspended.v1");
const RESTORE: ActionKind = ActionKind("tenant.restore", "identity.tenant.restored.v1");
const DELETE: ActionKind = ActionKind("tenant.delete", "identity.tenant.deleted.v1");

fn change_to(status: TenantStatus) -> ActionKind {
    if status == TenantStatus::Active { RESTORE } else { SUSPEND }
}

impl EndingService {
    pub async fn update_tenant(
        &self,
        by: &Authority<ManageTenant>,
        id: &TenantId,
        mut change: Spec,
    ) -> Result<TenantView> {
        let status = specs::take(&mut change, "status", "active or suspended")?;
        if let Some(status) = status {
            // Before anything changes, so that a refused status leaves the settings too as they were.
            self.ensure_may_set_status(by, id, status).await?;
        }
        if status.is_none() || !change.is_empty() {
            self.tenants.change_tenant_settings(by, id, change).await?;
        }
        if let Some(status) = status {
            self.set_tenant_status(by, id, status).await?;
        }
        self.tenants.tenant_view(by, id).await
    }

    /// Anybody who may change the tenant may send its present status back.
    async fn ensure_may_set_status(&self, by: &AdminContext, id: &TenantId, status: TenantStatus) -> Result<()> {
        self.events
            .administer(by, change_to(status), Party::Tenant(id.clone()), async |_| {
                let tenant = self.tenants.tenant_view(by, id).await?;
                match status {
                    _ if status == tenant.status => Ok(()),
                    TenantStatus::Deleted => Err(Error::field("status", "must be active or suspended")),
                    _ if by.reach != AccessScope::Platform => {
                        Err(Error::new(Code::Forbidden, "This needs the permission tenant:manage, held platform-wide."))
                    }
                    // One that was declared while it was suspended can still be restored.
                    TenantStatus::Suspended if tenant.declared => Err(read_only("tenant")),
                    _ => Ok(()),
                }
            })
            .await
    }

    async fn set_tenant_status(&self, by: &AdminContext, id: &TenantId, status: TenantStatus) -> Result<()> {
        if by.reach != AccessScope::Platform {
            return Ok(());
        }
        self.events
            .administer(by, change_to(status), Party::Tenant(id.clone()), async |action| {
                let cleanup = Cleanup::TenantSuspended(id.clone());
                let mut tx = match status {
                    TenantStatus::Active => {
                        self.hurry(&cleanup).await?;
                        self.events.begin_reopening(&cleanup).await?
                    }
                    _ => self.stores.db.begin_alone().await?,
                };
                if tenants::lock(&mut tx, id).await?.ok_or_else(|| missing("tenant"))? == status {
                    return Ok(());
                }
                tenants::set_status(&mut tx, id, status).await?;
                match status {
                    TenantStatus::Active => self.events.commit_action(tx, action, json!({})).await,
                    _ => self.close(tx, cleanup, action).await,
                }
            })
            .await
    }

    async fn close(&self, tx: Tx, cleanup: Cleanup, action: AdminAction) -> Result<()> {
        let origin = action.entry.origin.clone();
        self.events.commit_cleanup(tx, cleanup.clone(), action, json!({})).await?;
        self.begin_clearing(&cleanup, &origin).await;
        Ok(())
    }

    /// It cannot be undone. The accounts that the tenant made are erased, unless they hold something elsewhere.
    pub(crate) async fn delete_tenant(&self, by: &Authority<CreateTenants>, id: &TenantId) -> Result<()> {
        self.events
            .administer(by, DELETE, Party::Tenant(id.clone()), async |action| {
                if self.tenants.tenant_view(by, id).await?.declared {
                    return Err(read_only("tenant"));
                }
                // Or deleting a tenant would be a way to erase people without the right to.
                by.platform_rights().ensure_holds(ERASE_USERS)?;
                let mut tx = self.stores.db.begin_alone().await?;
                tenants::lock(&mut tx, id).await?.ok_or_else(|| missing("tenant"))?;
                tenants::set_status(&mut tx, id, TenantStatus::Deleted).await?;
                tenant_deletion::withdraw(&mut tx, id, self.stores.now()).await?;
                cleanups::remove(&mut tx, &Cleanup::TenantSuspended(id.clone())).await?;
                self.close(tx, Cleanup::TenantDeleted(id.clone()), action).await
            })
            .await
    }
}
