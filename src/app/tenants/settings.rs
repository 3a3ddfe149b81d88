//! Creating tenants, and their settings.

use serde::Serialize;
use serde_json::json;
use utoipa::ToSchema;

use super::TenantService;
use crate::{
    app::events::admin_actions::{ActionKind, missing, read_only},
    domain::{
        clock::Time,
        error::{Code, Error, Result},
        events::audit::Party,
        ids::TenantId,
        mfa_policy::MfaPolicy,
        rights::{
            authority::{
                AdminContext, Authority,
                need::{CreateTenants, ManageTenant},
            },
            scope::AccessScope,
        },
        tenants::tenant::TenantStatus,
    },
    specs,
    specs::Spec,
    store::{Window, connections, tenants},
};

const CREATE: ActionKind = ActionKind("tenant.create", "identity.tenant.created.v1");
const UPDATE: ActionKind = ActionKind("tenant.update", "identity.tenant.updated.v1");
const SHOWN: [&str; 4] = ["status", "hasLogo", "declared", "createdAt"];

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct TenantView {
    pub id: TenantId,
    pub name: String,
    pub status: TenantStatus,
    pub require_sso: bool,
    pub break_glass: Vec<String>,
    pub mfa: Option<MfaPolicy>,
    pub color: Option<String>,
    pub has_logo: bool,
    pub declared: bool,
    #[schema(value_type = String, format = DateTime)]
    pub created_at: Time,
}

impl TenantService {
    pub async fn list_tenants(
        &self,
        by: &Authority<ManageTenant>,
        window: Window<TenantId>,
    ) -> Result<Vec<TenantView>> {
        self.tenant_views(&by.reach, window).await
    }

    async fn tenant_views(&self, scope: &AccessScope, window: Window<TenantId>) -> Result<Vec<TenantView>> {
        let mut views = Vec::new();
        for stored in tenants::list(&mut self.stores.reader(), scope, window).await? {
            let tenants::StoredTenant { id, name, status, require_sso, mfa, color, has_logo, declared, created_at } =
                stored;
            let (break_glass, color) =
                (tenants::break_glass(&mut self.stores.reader(), &id).await?, color.map(|color| format!("#{color}")));
            views.push(TenantView {
                id,
                name,
                status,
                require_sso,
                break_glass,
                mfa,
                color,
                has_logo,
                declared,
                created_at,
            });
        }
        Ok(views)
    }

    pub(in crate::app) async fn tenant_view(&self, by: &AdminContext, id: &TenantId) -> Result<TenantView> {
        by.ensure_reaches(Some(id))?;
        self.tenant_views(&AccessScope::Tenant(id.clone()), Window { after: None, limit: 1 })
            .await?
            .pop()
            .ok_or_else(|| missing("tenant"))
    }

    pub async fn show_tenant(&self, by: &Authority<ManageTenant>, id: &TenantId) -> Result<TenantView> {
        self.tenant_view(by, id).await
    }

    pub async fn create_tenant(&self, by: &Authority<CreateTenants>, spec: Spec) -> Result<TenantView> {
        let tenant = specs::read(&spec, specs::tenants::read)?;
        self.events
            .administer(by, CREATE, Party::Tenant(tenant.id.clone()), async |action| {
                let mut tx = self.stores.db.begin_alone().await?;
                if let Some(status) = tenants::status(&mut tx, &tenant.id).await? {
                    let detail = match status {
                        TenantStatus::Deleted => "A tenant had this ID, and an ID is never given again.",
                        _ => "A tenant with this ID exists already.",
                    };
                    return Err(Error::new(Code::Conflict, detail));
                }
                tenants::save(&mut tx, &tenant, false, self.stores.now()).await?;
                self.events.commit_action(tx, action, json!({"name": tenant.name})).await
            })
            .await?;
        self.tenant_view(by, &tenant.id).await
    }

    pub(in crate::app) async fn change_tenant_settings(
        &self,
        by: &AdminContext,
        id: &TenantId,
        change: Spec,
    ) -> Result<()> {
        self.events
            .administer(by, UPDATE, Party::Tenant(id.clone()), async |action| {
                let old = Some(self.tenant_view(by, id).await?)
                    .filter(|old| !old.declared)
                    .ok_or_else(|| read_only("tenant"))?;
                let (keeps_logo, changed) = (!change.contains_key("logo"), change.keys().cloned().collect::<Vec<_>>());
                let spec = specs::patch(json!(old), change, &["id"], &SHOWN)?;
                let (mut tenant, mut tx) = (specs::read(&spec, specs::tenants::read)?, self.stores.db.begin().await?);
                if tenant.require_sso
                    && !old.require_sso
                    && connections::offered_by(&mut tx, Some(id)).await?.is_empty()
                {
                    return Err(Error::field(
                        "requireSso",
                        "needs a connection that is switched on, or nobody could sign in",
                    ));
                }
                if keeps_logo {
                    tenant.brand.logo = tenants::logo(&mut tx, id).await?;
                }
                tenants::save(&mut tx, &tenant, false, self.stores.now()).await?;
                self.events.commit_action(tx, action, json!({"changed": changed})).await
            })
            .await
    }
}
