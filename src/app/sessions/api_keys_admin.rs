//! Making, listing and revoking API keys.

use serde::{Deserialize, Serialize};
use serde_json::json;
use utoipa::ToSchema;

use super::SessionService;
use crate::{
    app::{
        accounts::revocation::REVOKE,
        events::admin_actions::{ActionKind, AdminAction, missing},
    },
    domain::{
        access::{
            api_key::ApiKey,
            delegation::{Delegation, DirectoryRights},
        },
        clock::{Time, ensure_future},
        error::{Code, Error, Result, Validation},
        events::audit::Party,
        ids::{ApiKeyId, TenantId},
        rights::authority::{Authority, need::ManageApiKeys},
        secret::Secret,
        sessions::caller::Caller,
        text,
    },
    specs::{parse_name, parse_permission},
    store::{Tx, Window, api_keys},
};

pub(in crate::app) const ISSUE: ActionKind = ActionKind("api_key.issue", "identity.api_key.issued.v1");

#[derive(Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct NewApiKey {
    /// By default the caller's.
    pub tenant_id: Option<TenantId>,
    pub name: String,
    /// Permissions that the caller holds there.
    pub scopes: Vec<String>,
    #[schema(value_type = Option<String>, format = DateTime)]
    pub expires_at: Option<Time>,
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct IssuedApiKey {
    /// Shown this once.
    pub raw_key: Secret,
    #[serde(flatten)]
    pub key: ApiKey,
}

impl NewApiKey {
    fn checked(&self, now: Time) -> Result<(String, Vec<String>)> {
        let mut validation = Validation::default();
        let name = validation.check("name", parse_name(self.name.trim()));
        let scopes = self.scopes.iter().map(|scope| parse_permission(scope.trim())).collect::<Result<Vec<_>, _>>();
        let scopes =
            scopes.and_then(|all| if all.is_empty() { Err("must name at least one permission") } else { Ok(all) });
        let scopes = validation.check("scopes", scopes);
        validation.check("expiresAt", ensure_future(self.expires_at, now));
        let (name, mut scopes) = validation.finish_with(name.zip(scopes))?;
        scopes.sort();
        scopes.dedup();
        Ok((name, scopes))
    }
}

impl SessionService {
    /// It takes a [`Caller`], so that no key makes another.
    pub async fn issue_api_key(&self, caller: &Caller, new: NewApiKey) -> Result<IssuedApiKey> {
        let (by, id) = (caller.authority::<ManageApiKeys>()?, ApiKeyId::generate());
        self.events
            .administer(&by, ISSUE, Party::ApiKey(id), async |action| {
                if caller.session.client_id.is_some() {
                    return Err(Error::new(
                        Code::Forbidden,
                        "An application's token cannot make an API key, which would outlive it.",
                    ));
                }
                let tenant = new.tenant_id.clone().or_else(|| caller.admitted.tenant_id.clone());
                let tenant = tenant.ok_or_else(|| Error::field("tenantId", "is required"))?;
                self.events.ensure_tenant_in_scope(&by, &tenant).await?;
                let (name, scopes) = new.checked(self.stores.now())?;
                if let Some(lacking) =
                    scopes.iter().find(|scope| !by.rights_in(Some(&tenant)).permissions.contains(*scope))
                {
                    return Err(Error::new(
                        Code::Forbidden,
                        format!("You do not hold {lacking} in this tenant, so no key of yours can."),
                    ));
                }
                let delegation = Delegation::new(caller.id(), &caller.admitted.authentication, tenant);
                let (raw_key, key) = ApiKey::delegated(delegation, id, name, scopes, self.stores.now());
                let issued = IssuedApiKey { raw_key, key: ApiKey { expires_at: new.expires_at, ..key } };
                self.commit_api_key(self.rights.begin_delegation(&by).await?, action, issued).await
            })
            .await
    }

    pub(in crate::app) async fn commit_api_key(
        &self,
        mut tx: Tx,
        action: AdminAction,
        issued: IssuedApiKey,
    ) -> Result<IssuedApiKey> {
        let (key, most) = (&issued.key, self.tenant_policy.most_api_keys);
        if api_keys::count_unexpired(&mut tx, &key.tenant_id, self.stores.now()).await? >= most {
            return Err(Error::new(Code::Conflict, format!("A tenant has at most {most} API keys. Revoke one first.")));
        }
        api_keys::add(&mut tx, key, issued.raw_key.digest()).await?;
        let mut acts_for = "you in the tenant";
        if DirectoryRights::suit(&key.scopes) {
            let rights = self.access.admit_delegate(&mut tx, &key.delegation()).await?.directory_rights();
            let rights = rights.ok_or_else(|| Error::new(Code::Forbidden, "This needs the permission scim."))?;
            api_keys::hand_to_tenant(&mut tx, key.id, &rights).await?;
            acts_for = "the directory of the tenant";
        }
        let what_happened =
            format!("The API key {} now acts for {acts_for} {}.", text::quote(&key.name), key.tenant_id);
        self.events.notify(&mut tx, key.owner_id, "An API key was made", &what_happened).await?;
        let data = json!({"keyId": key.id, "ownerId": key.owner_id, "prefix": key.prefix, "scopes": key.scopes});
        self.events.commit_action(tx, action.in_tenant(Some(&key.tenant_id)), data).await.map(|()| issued)
    }

    pub async fn list_api_keys(
        &self,
        by: &Authority<ManageApiKeys>,
        tenant: Option<TenantId>,
        window: Window<ApiKeyId>,
    ) -> Result<Vec<ApiKey>> {
        api_keys::list(&mut self.stores.reader(), &by.reach.narrowed_to(tenant)?, window).await
    }

    /// Whoever owns it: a tenant must be able to shut any door into it.
    pub async fn revoke_api_key(&self, by: &Authority<ManageApiKeys>, id: ApiKeyId) -> Result<()> {
        self.events
            .administer(by, REVOKE, Party::ApiKey(id), async |action| {
                let mut tx = self.stores.db.begin().await?;
                let key = api_keys::find(&mut tx, id).await?.map(|stored| stored.key);
                let key = key.filter(|key| by.reach.covers(Some(&key.tenant_id))).ok_or_else(|| missing("API key"))?;
                if api_keys::remove(&mut tx, id).await? == 0 {
                    return Err(missing("API key"));
                }
                self.events
                    .commit_action(
                        tx,
                        action.in_tenant(Some(&key.tenant_id)),
                        json!({"keyId": id, "ownerId": key.owner_id}),
                    )
                    .await
            })
            .await
    }
}
