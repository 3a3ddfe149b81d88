//! Connections made through the API.

use serde::Serialize;
use serde_json::{Value, json};
use utoipa::ToSchema;

use super::{
    FederationService,
    start::{SsoRedirect, SsoStart},
};
use crate::{
    app::{
        events::admin_actions::{ActionKind, AdminAction, read_only},
        rights::assignments::grantable,
    },
    domain::{
        endings::cleanup::Cleanup,
        error::{Code, Error, Result},
        events::audit::Party,
        federation::{
            connection::{Connection, ConnectionKind},
            flow::Purpose,
        },
        ids::{ConnectionId, TenantId},
        rights::{
            authority::{AdminContext, Authority, need::ManageConnections},
            effective::EffectiveRights,
            scope::AccessScope,
        },
        text,
    },
    protocols, specs,
    specs::Spec,
    store::{Window, connections, connections::Managed, domains, overrides, roles, setup_links},
};

pub(super) const CREATE: ActionKind = ActionKind("connection.create", "identity.connection.created.v1");
const UPDATE: ActionKind = ActionKind("connection.update", "identity.connection.updated.v1");
const DELETE: ActionKind = ActionKind("connection.delete", "identity.connection.deleted.v1");
const SECRET: &str = "clientSecret";
const SHOWN: [&str; 4] = ["declared", "tested", "callbackUrl", "entityId"];

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct ConnectionView {
    pub id: String,
    pub name: String,
    pub kind: ConnectionKind,
    pub tenant_id: Option<TenantId>,
    pub enabled: bool,
    pub declared: bool,
    /// A test sign-in has passed since its last change.
    pub tested: bool,
    pub callback_url: String,
    /// Of a SAML connection: ours, which is also the URL of our metadata.
    pub entity_id: Option<String>,
    /// The other keys that it was given, without the client secret.
    #[serde(flatten)]
    #[schema(ignore)]
    pub settings: Spec,
}

fn target(slug: &str) -> Party {
    Party::Connection(text::single_line(slug, 64))
}

impl FederationService {
    pub(super) fn connection_view(&self, Managed { connection, name, tested, mut spec }: Managed) -> ConnectionView {
        spec.retain(|key, _| !["id", "name", "kind", SECRET].contains(&key.as_str()));
        let Connection { slug: id, kind, tenant_id, enabled, declared, .. } = connection;
        let (callback_url, entity_id) = (
            self.issuer.sso(&id, "callback"),
            (kind == ConnectionKind::Saml).then(|| self.issuer.sso(&id, "metadata")),
        );
        ConnectionView { id, name, kind, tenant_id, enabled, declared, tested, callback_url, entity_id, settings: spec }
    }

    pub async fn list_connections(
        &self,
        by: &Authority<ManageConnections>,
        tenant: Option<TenantId>,
        window: Window<String>,
    ) -> Result<Vec<ConnectionView>> {
        let listed =
            connections::list(&mut self.stores.reader(), &self.stores.keyring, &by.reach.narrowed_to(tenant)?, window)
                .await?;
        Ok(listed.into_iter().map(|managed| self.connection_view(managed)).collect())
    }

    pub async fn show_connection(&self, by: &Authority<ManageConnections>, slug: &str) -> Result<ConnectionView> {
        Ok(self.connection_view(self.rights.connection_in_scope(by, slug).await?))
    }

    /// Whoever chooses a provider can sign in as those whom it speaks for, and so must not be less than any of them.
    pub(super) async fn ensure_may_choose_provider(
        &self,
        by: &AdminContext,
        tenant: Option<&TenantId>,
        existing: Option<ConnectionId>,
    ) -> Result<()> {
        let (reader, scope) = (&mut self.stores.reader(), AccessScope::of_owner(tenant));
        let (mut held, granted) =
            (roles::held_in(reader, &scope).await?, overrides::granted_in(reader, &scope, self.stores.now()).await?);
        if let (None, Some(connection)) = (tenant, existing) {
            held.extend(roles::held_through(reader, connection).await?);
        }
        by.rights_in(tenant).ensure_may_vouch_for(&EffectiveRights::of(&held, &granted)).map_err(|cause| {
            Error::new(
                Code::Forbidden,
                format!("A provider here could sign in as somebody who holds more than you. {}", cause.detail),
            )
        })
    }

    pub async fn create_connection(&self, by: &Authority<ManageConnections>, mut spec: Spec) -> Result<ConnectionView> {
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
                    let enabled = specs::take(&mut spec, "enabled", "true or false")?.unwrap_or(true);
                    let managed = self.compose(by, ConnectionId::generate(), tenant, spec, enabled).await?;
                    self.save_connection(action, managed, None).await
                },
            )
            .await
    }

    /// `endings` calls this, and then ends the sessions of a connection that it switched off.
    pub(in crate::app) async fn change_connection(
        &self,
        by: &Authority<ManageConnections>,
        slug: &str,
        mut change: Spec,
    ) -> Result<ConnectionView> {
        self.events
            .administer(by, UPDATE, target(slug), async |action| {
                let Managed { connection: old, spec: old_spec, tested, name } = self.changeable(by, slug).await?;
                if specs::take::<TenantId>(&mut change, "tenantId", "a tenant's ID")?
                    .is_some_and(|tenant| Some(tenant) != old.tenant_id)
                {
                    return Err(Error::field("tenantId", "cannot be changed"));
                }
                let enabled = specs::take(&mut change, "enabled", "true or false")?.unwrap_or(old.enabled);
                let spec = specs::patch(json!(old_spec), change, &["id", "kind"], &SHOWN)?;
                let was = Some((old.enabled, old_spec.clone()));
                // Switching off must work even if the settings would no longer be accepted.
                if spec == old_spec && !enabled {
                    return self
                        .save_connection(
                            action,
                            Managed { connection: Connection { enabled, ..old }, name, tested, spec },
                            was,
                        )
                        .await;
                }
                let tested = tested && spec == old_spec;
                self.save_connection(
                    action,
                    Managed { tested, ..self.compose(by, old.id, old.tenant_id, spec, enabled).await? },
                    was,
                )
                .await
            })
            .await
    }

    async fn changeable(&self, by: &AdminContext, slug: &str) -> Result<Managed> {
        let managed = Some(self.rights.connection_in_scope(by, slug).await?)
            .filter(|old| !old.connection.declared)
            .ok_or_else(|| read_only("connection"))?;
        self.ensure_may_choose_provider(by, managed.connection.tenant_id.as_ref(), Some(managed.connection.id))
            .await
            .map(|()| managed)
    }

    pub(in crate::app) async fn compose(
        &self,
        by: &AdminContext,
        id: ConnectionId,
        tenant_id: Option<TenantId>,
        mut spec: Spec,
        enabled: bool,
    ) -> Result<Managed> {
        by.ensure_not_api_key("choose a provider, which could sign in as its owner")?;
        self.ensure_may_choose_provider(by, tenant_id.as_ref(), None).await?;
        let known_roles: Vec<String> =
            roles::all(&mut self.stores.reader()).await?.into_iter().map(|stored| stored.role.identifier).collect();
        let domains = match &tenant_id {
            Some(tenant) => domains::verified(&mut self.stores.reader(), tenant).await?,
            None => Vec::new(),
        };
        let read = specs::read(&spec, |section| {
            protocols::connection::read(
                section,
                tenant_id.as_ref().map(|tenant| (tenant, &*domains)),
                &known_roles,
                self.stores.now(),
            )
        })?;
        grantable(
            &mut self.stores.reader(),
            by.rights_in(tenant_id.as_ref()),
            "roles",
            read.settings.roles.values().flatten(),
        )
        .await?;
        spec.extend([("id".to_owned(), json!(read.slug)), ("kind".to_owned(), json!(read.kind))]);
        let connection = Connection {
            id,
            slug: read.slug,
            kind: read.kind,
            enabled,
            declared: false,
            tenant_id,
            settings: read.settings,
        };
        Ok(Managed { connection, name: read.name, tested: false, spec })
    }

    /// `was` is the state and the keys that the change was made from. It must not undo another made since.
    async fn save_connection(
        &self,
        action: AdminAction,
        managed: Managed,
        was: Option<(bool, Spec)>,
    ) -> Result<ConnectionView> {
        let (connection, cleanup) = (&managed.connection, Cleanup::Connection(managed.connection.id));
        let mut tx = match connection.enabled {
            true => self.events.begin_reopening(&cleanup).await?,
            false => self.stores.db.begin_alone().await?,
        };
        let stored = connections::managed_by_id(&mut tx, &self.stores.keyring, connection.id).await?;
        let was_on = was.as_ref().is_some_and(|(enabled, _)| *enabled);
        if stored.map(|stored| (stored.connection.enabled, stored.spec)) != was {
            return Err(Error::new(Code::Conflict, "Somebody changed this connection just now. Try again."));
        }
        let taken = || Error::new(Code::Conflict, "A connection with this ID exists already.");
        connections::save(&mut tx, &self.stores.keyring, &managed, self.stores.now())
            .await
            .map_err(|error| error.replace(Code::Conflict, taken))?;
        let action =
            action.in_tenant(connection.tenant_id.as_ref()).about(if connection.enabled { "on" } else { "off" });
        let data = json!({"connection": connection.slug, "enabled": connection.enabled});
        if connection.enabled {
            setup_links::end_for(&mut tx, connection.tenant_id.as_ref(), connection.id).await?;
        }
        match was_on && !connection.enabled {
            true => self.events.commit_cleanup(tx, cleanup, action, data).await?,
            false => self.events.commit_action(tx, action, data).await?,
        }
        Ok(self.connection_view(managed))
    }

    pub(in crate::app) async fn remove_connection(&self, by: &Authority<ManageConnections>, slug: &str) -> Result<()> {
        self.events
            .administer(by, DELETE, target(slug), async |action| {
                let (connection, mut tx) =
                    (self.changeable(by, slug).await?.connection, self.stores.db.begin_alone().await?);
                connections::remove(&mut tx, connection.id).await?;
                setup_links::end_for(&mut tx, connection.tenant_id.as_ref(), connection.id).await?;
                let (action, data) =
                    (action.in_tenant(connection.tenant_id.as_ref()), json!({"connection": connection.slug}));
                self.events.commit_cleanup(tx, Cleanup::Connection(connection.id), action, data).await
            })
            .await
    }

    /// A flow that ends in a trace, and makes neither an account nor a session.
    pub async fn test_connection(
        &self,
        by: &Authority<ManageConnections>,
        slug: &str,
        start: SsoStart,
    ) -> Result<SsoRedirect> {
        self.events.limit_writes(by).await?;
        self.begin_flow(self.rights.connection_in_scope(by, slug).await?.connection, start, Purpose::Test, &by.origin)
            .await
    }
}
