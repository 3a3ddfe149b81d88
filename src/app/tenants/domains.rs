//! A tenant's domains, proved by a TXT record.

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
        identifier::parse_domain,
        ids::TenantId,
        rights::authority::{Authority, need::ManageTenant},
        tenants::{domain_proof::ProofRecord, tenant::parse_claimable},
        text,
    },
    providers::dns,
    store::{domains, tenants},
};

const CLAIM: ActionKind = ActionKind("domain.add", "identity.domain.added.v1");
const VERIFY: ActionKind = ActionKind("domain.verify", "identity.domain.verified.v1");
const REMOVE: ActionKind = ActionKind("domain.remove", "identity.domain.removed.v1");
const MOST_DOMAINS: usize = 200;

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct DomainView {
    pub domain: String,
    pub verified: bool,
    pub declared: bool,
    /// Of the TXT record that proves it.
    pub record_name: String,
    pub record_value: String,
    /// Set while the daily check does not find the record.
    #[schema(value_type = Option<String>, format = DateTime)]
    pub missing_since: Option<Time>,
    /// When it lapses, or lapsed, for want of the record.
    #[schema(value_type = Option<String>, format = DateTime)]
    pub lapses_at: Option<Time>,
}

fn owned_by_another() -> Error {
    Error::new(Code::Conflict, "Another tenant owns this domain.")
}

impl TenantService {
    pub async fn list_domains(&self, by: &Authority<ManageTenant>, tenant: &TenantId) -> Result<Vec<DomainView>> {
        self.events.ensure_tenant_in_scope(by, tenant).await?;
        let view = |own: domains::StoredDomain| {
            let (record, history) = (ProofRecord::new(&self.stores.keyring, tenant, &own.domain), own.history());
            DomainView {
                verified: own.verified_at.is_some(),
                declared: own.declared,
                record_name: record.name,
                record_value: record.value,
                missing_since: history.missing_since,
                lapses_at: own.lapsed_at.or(history.lapses_at(self.tenant_policy.domain_checks)),
                domain: own.domain,
            }
        };
        Ok(domains::of(&mut self.stores.reader(), tenant).await?.into_iter().map(view).collect())
    }

    async fn domain_view(&self, by: &Authority<ManageTenant>, tenant: &TenantId, typed: &str) -> Result<DomainView> {
        let wanted = parse_domain(typed.trim()).unwrap_or_default();
        self.list_domains(by, tenant)
            .await?
            .into_iter()
            .find(|view| view.domain == wanted)
            .ok_or_else(|| missing("domain"))
    }

    pub async fn add_domain(&self, by: &Authority<ManageTenant>, tenant: &TenantId, typed: &str) -> Result<DomainView> {
        self.events
            .administer(by, CLAIM, Party::Tenant(tenant.clone()), async |action| {
                if self.list_domains(by, tenant).await?.len() >= MOST_DOMAINS {
                    return Err(Error::new(Code::Conflict, format!("A tenant has at most {MOST_DOMAINS} domains.")));
                }
                let (domain, mut tx) = (
                    parse_claimable(typed).map_err(|cause| Error::field("domain", cause))?,
                    self.stores.db.begin().await?,
                );
                if tenants::domain_owner(&mut tx, &domain).await?.is_some_and(|owner| owner != *tenant) {
                    return Err(owned_by_another());
                }
                domains::claim(&mut tx, tenant, &domain).await?;
                self.events.commit_action(tx, action.about(&domain), json!({"domain": domain})).await?;
                self.domain_view(by, tenant, &domain).await
            })
            .await
    }

    pub async fn verify_domain(
        &self,
        by: &Authority<ManageTenant>,
        tenant: &TenantId,
        typed: &str,
    ) -> Result<DomainView> {
        self.events
            .administer(by, VERIFY, Party::Tenant(tenant.clone()), async |action| {
                let view = self.domain_view(by, tenant, typed).await?;
                if view.verified && view.missing_since.is_none() {
                    return Ok(view);
                }
                let found = dns::txt_records(&view.record_name, self.tenant_policy.dns_resolver).await?;
                if !ProofRecord::new(&self.stores.keyring, tenant, &view.domain).is_among(&found) {
                    if view.verified {
                        return Ok(view);
                    }
                    let arrived = if found.is_empty() { "none".to_owned() } else { text::quote(&found.join(", ")) };
                    let detail = format!(
                        "We looked for a TXT record at {} with the value {}, and found {arrived}. \
                     A new record can take some minutes to show.",
                        view.record_name, view.record_value
                    );
                    return Err(Error::new(Code::DomainUnproved, detail));
                }
                let mut tx = self.stores.db.begin().await?;
                tenants::lock(&mut tx, tenant).await?.ok_or_else(|| missing("tenant"))?;
                domains::verify(&mut tx, tenant, &view.domain, self.stores.now(), self.next_domain_check())
                    .await
                    .map_err(|error| error.replace(Code::Conflict, owned_by_another))?;
                self.events.commit_action(tx, action.about(&view.domain), json!({"domain": view.domain})).await?;
                Ok(DomainView { verified: true, missing_since: None, lapses_at: None, ..view })
            })
            .await
    }

    pub async fn remove_domain(&self, by: &Authority<ManageTenant>, tenant: &TenantId, typed: &str) -> Result<()> {
        self.events
            .administer(by, REMOVE, Party::Tenant(tenant.clone()), async |action| {
                let view = Some(self.domain_view(by, tenant, typed).await?)
                    .filter(|view| !view.declared)
                    .ok_or_else(|| read_only("domain"))?;
                let mut tx = self.stores.db.begin().await?;
                domains::remove(&mut tx, tenant, &view.domain, self.stores.now()).await?;
                self.events.commit_action(tx, action.about(&view.domain), json!({"domain": view.domain})).await
            })
            .await
    }
}
