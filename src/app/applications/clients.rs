//! Applications made through the API.

use serde_json::{Value, json};

use super::ApplicationService;
use crate::{
    actors::token_minter::PrepareIdKey,
    app::events::admin_actions::{ActionKind, AdminAction, missing, read_only},
    domain::{
        applications::client::Client,
        endings::cleanup::Cleanup,
        error::{Code, Error, Result},
        events::audit::Party,
        ids::TenantId,
        rights::{
            authority::{AdminContext, Authority, need::ManageClients},
            role::HIGHEST_PRIORITY,
            scope::AccessScope,
        },
        secret::Secret,
        sessions::scope::ACCOUNT_SCOPE,
        text,
    },
    specs,
    specs::{Spec, clients::spec_of},
    store::{Tx, Window, clients},
};

const CREATE: ActionKind = ActionKind("client.create", "identity.client.created.v1");
const UPDATE: ActionKind = ActionKind("client.update", "identity.client.updated.v1");
const NEW_SECRET: ActionKind = ActionKind("client.replace_secret", "identity.client.updated.v1");
const DELETE: ActionKind = ActionKind("client.delete", "identity.client.deleted.v1");
const SHOWN: [&str; 3] = ["tenantId", "declared", "public"];

fn target(id: &str) -> Party {
    Party::Client(text::single_line(id, 64))
}

/// A secret is shown when it is made, and never again.
fn view(client: &Client, secret: Option<Secret>) -> Spec {
    let mut view = spec_of(client);
    view.extend(SHOWN.map(str::to_owned).into_iter().zip([
        json!(client.tenant_id),
        json!(client.declared),
        json!(client.is_public()),
    ]));
    view.extend(secret.map(|secret| ("secret".to_owned(), json!(secret))));
    view
}

/// No service of the operator's can have this audience.
fn own_audience(tenant: &TenantId, id: &str) -> String {
    format!("urn:vestibule:{tenant}:{id}")
}

/// A client gets the tokens of whoever visits it, so what they open must be the caller's to give.
fn ensure_may_own(by: &AdminContext, client: &Client) -> Result<()> {
    let is_confined =
        client.tenant_id.as_ref().is_some_and(|tenant| client.audience() == own_audience(tenant, &client.id))
            && client.settings.exchange_audiences.is_empty()
            && !client.settings.scopes.iter().any(|scope| scope == ACCOUNT_SCOPE);
    if is_confined || (matches!(by.reach, AccessScope::Platform) && by.platform_rights().priority >= HIGHEST_PRIORITY) {
        return Ok(());
    }
    Err(Error::new(
        Code::Forbidden,
        "Only a platform superadmin manages a client that has no tenant, another audience than its own, or the scope account.",
    ))
}

fn compose(by: &AdminContext, mut spec: Spec, tenant_id: Option<TenantId>, has_secret: bool) -> Result<Client> {
    if spec.contains_key("secret") {
        return Err(Error::field("secret", "is made by the server"));
    }
    // The reader only asks whether there is one.
    spec.extend(has_secret.then(|| ("secret".to_owned(), json!("present"))));
    let read = specs::read(&spec, specs::clients::read)?;
    let mut client = Client { id: read.id, secret_hash: None, tenant_id, declared: false, settings: read.settings };
    client.settings.audience =
        client.settings.audience.or_else(|| client.tenant_id.as_ref().map(|tenant| own_audience(tenant, &client.id)));
    ensure_may_own(by, &client).map(|()| client)
}

impl ApplicationService {
    async fn client_in_scope(&self, by: &AdminContext, id: &str) -> Result<Client> {
        let found =
            if id.contains(char::is_control) { None } else { clients::enabled(&mut self.stores.reader(), id).await? };
        found.filter(|client| by.reach.covers(client.tenant_id.as_ref())).ok_or_else(|| missing("client"))
    }

    async fn changeable_client(&self, by: &AdminContext, id: &str) -> Result<Client> {
        let client = Some(self.client_in_scope(by, id).await?)
            .filter(|client| !client.declared)
            .ok_or_else(|| read_only("client"))?;
        ensure_may_own(by, &client).map(|()| client)
    }

    pub async fn list_clients(
        &self,
        by: &Authority<ManageClients>,
        tenant: Option<TenantId>,
        window: Window<String>,
    ) -> Result<Vec<Spec>> {
        Ok(clients::list(&mut self.stores.reader(), &by.reach.narrowed_to(tenant)?, window)
            .await?
            .iter()
            .map(|client| view(client, None))
            .collect())
    }

    pub async fn show_client(&self, by: &Authority<ManageClients>, id: &str) -> Result<Spec> {
        Ok(view(&self.client_in_scope(by, id).await?, None))
    }

    pub(in crate::app) async fn add_client(&self, by: &Authority<ManageClients>, mut spec: Spec) -> Result<Spec> {
        self.events
            .administer(
                by,
                CREATE,
                target(spec.get("id").and_then(Value::as_str).unwrap_or_default()),
                async |action| {
                    let tenant = by.reach.within(specs::take(&mut spec, "tenantId", "a tenant's ID")?)?;
                    if let Some(tenant) = &tenant {
                        self.events.ensure_tenant_in_scope(by, tenant).await?;
                    }
                    let has_secret = specs::take(&mut spec, "public", "true or false")? != Some(true)
                        && spec.get("jwks").is_none_or(Value::is_null);
                    let client = compose(by, spec, tenant, has_secret)?;
                    if self.is_users_id(&client.id).await? {
                        return Err(Error::field("id", "is a user's ID, and both would be the sub of a token"));
                    }
                    let mut tx = self.events.begin_reopening(&Cleanup::Client(client.id.clone())).await?;
                    if !clients::add(&mut tx, &client).await? {
                        return Err(Error::new(Code::Conflict, "A client has, or had, this ID."));
                    }
                    self.save_client(tx, action, client, has_secret.then(Secret::random)).await
                },
            )
            .await
    }

    pub async fn update_client(&self, by: &Authority<ManageClients>, id: &str, change: Spec) -> Result<Spec> {
        self.events
            .administer(by, UPDATE, target(id), async |action| {
                let old = self.changeable_client(by, id).await?;
                let spec = specs::patch(json!(view(&old, None)), change, &["id", "tenantId", "public"], &SHOWN)?;
                let client = Client {
                    secret_hash: old.secret_hash,
                    ..compose(by, spec, old.tenant_id.clone(), old.secret_hash.is_some())?
                };
                if client.is_public() && !old.is_public() {
                    return Err(Error::field("jwks", "cannot be removed from a client that has no secret"));
                }
                self.save_client(self.stores.db.begin().await?, action, client, None).await
            })
            .await
    }

    pub async fn replace_client_secret(&self, by: &Authority<ManageClients>, id: &str) -> Result<Spec> {
        self.events
            .administer(by, NEW_SECRET, target(id), async |action| {
                let client = self.changeable_client(by, id).await?;
                self.save_client(self.stores.db.begin().await?, action, client, Some(Secret::random())).await
            })
            .await
    }

    async fn save_client(
        &self,
        mut tx: Tx,
        action: AdminAction,
        mut client: Client,
        new_secret: Option<Secret>,
    ) -> Result<Spec> {
        client.secret_hash = new_secret
            .as_ref()
            .map(|secret| clients::secret_hash(&self.stores.keyring, secret.expose()))
            .or(client.secret_hash);
        clients::update(&mut tx, &client, new_secret.is_some()).await?;
        self.events
            .commit_action(tx, action.in_tenant(client.tenant_id.as_ref()), json!({"clientId": client.id}))
            .await?;
        // So that the key is published before the application asks. If this fails, its first token makes the key.
        self.minter.ask(PrepareIdKey(client.settings.id_token_alg)).await.ok();
        Ok(view(&client, new_secret))
    }

    pub(in crate::app) async fn remove_client(&self, by: &Authority<ManageClients>, id: &str) -> Result<()> {
        self.events
            .administer(by, DELETE, target(id), async |action| {
                let (client, mut tx) = (self.changeable_client(by, id).await?, self.stores.db.begin().await?);
                clients::remove(&mut tx, id).await?;
                let action = action.in_tenant(client.tenant_id.as_ref());
                self.events.commit_cleanup(tx, Cleanup::Client(client.id), action, json!({"clientId": id})).await
            })
            .await
    }
}
