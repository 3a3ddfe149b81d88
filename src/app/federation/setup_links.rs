//! The set-up link, with which a customer's own administrator connects their provider.

use serde::Serialize;
use serde_json::json;
use utoipa::ToSchema;

use super::{
    FederationService,
    connections::{CREATE, ConnectionView},
};
use crate::{
    app::{
        events::admin_actions::{ActionKind, missing},
        sessions::{api_keys_admin, api_keys_admin::IssuedApiKey},
        tenants::domains::DomainView,
    },
    domain::{
        access::{api_key::ApiKey, delegation::Delegation},
        clock::Time,
        error::{Code, Error, Result},
        events::audit::{AuditEntry, Party},
        federation::{
            connection::{Connection, ConnectionSettings},
            trace::Trace,
            vendor::{VENDORS, Vendor},
        },
        ids::{ApiKeyId, ConnectionId, TenantId},
        requests::context::RequestContext,
        rights::{
            authority::{
                Authority,
                need::{ManageConnections, ManageTenant},
            },
            effective::EffectiveRights,
            role::{MANAGE_API_KEYS, MANAGE_TENANT, SCIM},
            scope::AccessScope,
        },
        secret::Secret,
    },
    specs::Spec,
    store::{Tx, Window, api_keys, connections, connections::Managed, setup_links, traces},
};

const ISSUE: ActionKind = ActionKind("setup_link.create", "identity.setup_link.created.v1");
const WITHDRAW: ActionKind = ActionKind("setup_link.withdraw", "identity.setup_link.withdrawn.v1");

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct SetupLinkView {
    pub url: Secret,
    #[schema(value_type = String, format = DateTime)]
    pub expires_at: Time,
}

/// How far a link's holder has come. Its authorities reach the whole tenant, so only what the pages offer may use them.
pub struct Progress {
    pub connecting: Authority<ManageConnections>,
    pub proving: Authority<ManageTenant>,
    pub tenant: TenantId,
    pub tenant_name: String,
    pub domains: Vec<DomainView>,
    pub chosen: Option<(&'static Vendor, ConnectionView)>,
    pub latest_trace: Option<Trace>,
    /// Whether the link's maker may give a directory a key.
    pub may_sync: bool,
    pub directory_key: Option<ApiKey>,
    connection_id: Option<ConnectionId>,
    delegation: Delegation,
}

impl Progress {
    pub fn connection(&self) -> Result<&ConnectionView> {
        self.chosen
            .as_ref()
            .map(|(_, connection)| connection)
            .ok_or_else(|| Error::new(Code::Conflict, "Pick your provider first."))
    }

    pub fn has_domain(&self) -> bool {
        self.domains.iter().any(|domain| domain.verified)
    }
}

fn may_sync(maker: &EffectiveRights) -> bool {
    [MANAGE_API_KEYS, SCIM].iter().all(|needed| maker.permissions.contains(*needed))
}

impl FederationService {
    /// It replaces the tenant's earlier link.
    pub async fn issue_setup_link(
        &self,
        by: &Authority<ManageConnections>,
        tenant: &TenantId,
    ) -> Result<SetupLinkView> {
        self.events
            .administer(by, ISSUE, Party::Tenant(tenant.clone()), async |action| {
                self.events.ensure_tenant_in_scope(by, tenant).await?;
                let session = by.session("make a set-up link")?;
                by.rights_in(Some(tenant)).ensure_may_grant(0, [&MANAGE_TENANT.to_owned()])?;
                self.ensure_may_choose_provider(by, Some(tenant), None).await?;
                let delegation = Delegation::new(by.user, &session.authentication, tenant.clone());
                // An application's token cannot make an API key, so its link cannot.
                let may_sync = !session.is_applications && may_sync(by.rights_in(Some(tenant)));
                let expires_at = self.stores.now() + self.tenant_policy.setup_link_lifetime;
                let mut tx = self.rights.begin_delegation(by).await?;
                self.revoke_links_key(&mut tx, tenant, &action.entry).await?;
                let token = setup_links::issue(&mut tx, &delegation, may_sync, expires_at).await?;
                self.events.commit_action(tx, action, json!({"expiresAt": expires_at})).await?;
                Ok(SetupLinkView { url: self.events.link("/connect", &token), expires_at })
            })
            .await
    }

    pub async fn withdraw_setup_link(&self, by: &Authority<ManageConnections>, tenant: &TenantId) -> Result<()> {
        self.events
            .administer(by, WITHDRAW, Party::Tenant(tenant.clone()), async |action| {
                self.events.ensure_tenant_in_scope(by, tenant).await?;
                let mut tx = self.stores.db.begin().await?;
                self.revoke_links_key(&mut tx, tenant, &action.entry).await?;
                if setup_links::remove(&mut tx, tenant).await? == 0 {
                    return Err(missing("set-up link"));
                }
                self.events.commit_action(tx, action, json!({})).await
            })
            .await
    }

    pub async fn setup_progress(&self, token: &Secret, origin: &RequestContext) -> Result<Progress> {
        let unusable =
            || Error::new(Code::InvalidToken, "This set-up link is expired, withdrawn or finished. Ask for a new one.");
        let (reader, now) = (&mut self.stores.reader(), self.stores.now());
        let link = setup_links::by_token(reader, token.digest(), now).await?.ok_or_else(unusable)?;
        let maker = self.access.admit_delegate(reader, &link.delegation).await;
        let maker = maker.map_err(|error| if error.code.status() < 500 { unusable() } else { error })?;
        let tenant = link.delegation.tenant_id.clone();
        let (connecting, proving) = Authority::of_link(&maker, &tenant, token, origin)
            .zip(Authority::of_link(&maker, &tenant, token, origin))
            .ok_or_else(unusable)?;
        let draft = match link.draft_id {
            Some(id) => connections::managed_by_id(reader, &self.stores.keyring, id).await?,
            None => None,
        };
        let chosen = VENDORS
            .iter()
            .find(|vendor| Some(vendor.id) == link.vendor.as_deref())
            .zip(draft.map(|draft| self.connection_view(draft)));
        let directory_key = match link.api_key_id {
            Some(id) => api_keys::find(reader, id).await?.map(|stored| stored.key),
            None => None,
        };
        self.flush_traces().await;
        let filter = traces::Filter {
            scope: AccessScope::Tenant(tenant.clone()),
            connection: chosen.as_ref().map(|(_, draft)| draft.id.clone()),
            result: None,
        };
        let latest =
            traces::list(reader, &filter, Window { after: None, limit: i64::from(chosen.is_some()) }).await?.pop();
        let (tenant_name, domains) = (
            self.tenants.show_tenant(&proving, &tenant).await?.name,
            self.tenants.list_domains(&proving, &tenant).await?,
        );
        Ok(Progress {
            connecting,
            proving,
            tenant,
            tenant_name,
            domains,
            chosen,
            latest_trace: latest.map(|(_, trace)| trace),
            may_sync: link.may_sync && may_sync(&maker.power),
            directory_key,
            connection_id: link.draft_id,
            delegation: link.delegation,
        })
    }

    /// Makes the connection, switched off, so that our values exist before the provider's do. Picking again starts it over.
    pub async fn pick_vendor(&self, progress: &Progress, vendor: &str) -> Result<()> {
        let vendor = VENDORS
            .iter()
            .find(|known| known.id == vendor)
            .ok_or_else(|| Error::field("vendor", "must be one of those listed"))?;
        let slug = match progress.connection() {
            Ok(draft) => draft.id.clone(),
            Err(_) => self.free_slug(&progress.tenant).await?,
        };
        self.events
            .administer(&progress.connecting, CREATE, Party::Connection(slug.clone()), async |action| {
                let id = progress.connection_id.unwrap_or_else(ConnectionId::generate);
                let spec = Spec::from_iter(
                    [
                        ("id", json!(slug)),
                        ("kind", json!(vendor.kind)),
                        ("name", json!(progress.tenant_name)),
                        ("domainsOnly", json!(true)),
                    ]
                    .map(|(key, value)| (key.to_owned(), value)),
                );
                let tenant_id = Some(progress.tenant.clone());
                let connection = Connection {
                    id,
                    slug: slug.clone(),
                    kind: vendor.kind,
                    enabled: false,
                    declared: false,
                    tenant_id,
                    settings: ConnectionSettings::draft(),
                };
                let mut tx = self.stores.db.begin().await?;
                connections::save(
                    &mut tx,
                    &self.stores.keyring,
                    &Managed { connection, name: progress.tenant_name.clone(), tested: false, spec },
                    self.stores.now(),
                )
                .await?;
                setup_links::choose(&mut tx, &progress.tenant, vendor.id, id).await?;
                self.events
                    .commit_action(tx, action.about(vendor.id), json!({"connection": slug, "enabled": false}))
                    .await
            })
            .await
    }

    async fn free_slug(&self, tenant: &TenantId) -> Result<String> {
        let stem: String = tenant.as_str().chars().take(50).collect();
        for slug in std::iter::once(format!("{stem}-sso")).chain((2..100).map(|number| format!("{stem}-sso-{number}")))
        {
            if connections::find(&mut self.stores.reader(), &self.stores.keyring, &slug).await?.is_none() {
                return Ok(slug);
            }
        }
        Err(Error::new(Code::Conflict, "This tenant has too many connections."))
    }

    /// An API key with the scope `scim` alone. It replaces one that the link made before.
    pub async fn issue_directory_key(&self, progress: &Progress) -> Result<Secret> {
        let (by, tenant) = (&progress.connecting, &progress.tenant);
        let (name, scopes) = ("Directory sync".to_owned(), vec![SCIM.to_owned()]);
        let (raw_key, key) =
            ApiKey::delegated(progress.delegation.clone(), ApiKeyId::generate(), name, scopes, self.stores.now());
        self.events
            .administer(by, api_keys_admin::ISSUE, Party::ApiKey(key.id), async |action| {
                if !progress.may_sync || !progress.has_domain() {
                    return Err(Error::new(
                        Code::Forbidden,
                        "This needs a proved domain, and a link whose maker may manage API keys.",
                    ));
                }
                let mut tx = self.rights.begin_delegation(by).await?;
                self.revoke_links_key(&mut tx, tenant, &action.entry).await?;
                setup_links::note_key(&mut tx, tenant, key.id).await?;
                Ok(self.sessions.commit_api_key(tx, action, IssuedApiKey { raw_key, key }).await?.raw_key)
            })
            .await
    }

    /// Whoever held a link that is withdrawn or replaced keeps nothing of it.
    async fn revoke_links_key(&self, tx: &mut Tx, tenant: &TenantId, cause: &AuditEntry) -> Result<()> {
        let Some(id) = setup_links::key(tx, tenant).await? else { return Ok(()) };
        let Some(stored) = api_keys::find(tx, id).await? else { return Ok(()) };
        api_keys::remove(tx, id).await?;
        self.accounts.record_key_revocation(tx, &stored.key, cause).await
    }

    /// The link ends with it.
    pub async fn switch_on(&self, progress: &Progress) -> Result<()> {
        let connection = progress.connection()?;
        if !connection.tested || !progress.has_domain() {
            return Err(Error::new(Code::Conflict, "Prove a domain and pass a test sign-in first."));
        }
        self.change_connection(
            &progress.connecting,
            &connection.id,
            Spec::from_iter([("enabled".to_owned(), json!(true))]),
        )
        .await
        .map(drop)
    }
}
