//! Defining roles and permissions.

use serde_json::json;

use super::RightsService;
use crate::{
    app::events::admin_actions::{ActionKind, missing, read_only},
    domain::{
        error::{Code, Error, Result},
        events::audit::Party,
        ids::RoleId,
        rights::{
            authority::{
                Authority,
                need::{AssignRoles, DefinePermissions, DefineRoles},
            },
            role::SUPERADMIN,
        },
        text,
    },
    specs,
    specs::Spec,
    store::{
        Tx, roles,
        roles::{StoredPermission, StoredRole},
    },
};

const CREATE: ActionKind = ActionKind("role.create", "identity.role.created.v1");
const UPDATE: ActionKind = ActionKind("role.update", "identity.role.updated.v1");
const DELETE: ActionKind = ActionKind("role.delete", "identity.role.deleted.v1");
const CREATE_PERMISSION: ActionKind = ActionKind("permission.create", "identity.permission.created.v1");
const DELETE_PERMISSION: ActionKind = ActionKind("permission.delete", "identity.permission.deleted.v1");

fn named(spec: &Spec) -> String {
    text::single_line(spec.get("identifier").and_then(|name| name.as_str()).unwrap_or_default(), 100)
}

async fn changeable(tx: &mut Tx, by: &Authority<DefineRoles>, name: &str) -> Result<StoredRole> {
    let found = roles::all(tx)
        .await?
        .into_iter()
        .find(|stored| stored.role.identifier == name || stored.id.to_string() == name);
    let stored = Some(found.ok_or_else(|| missing("role"))?)
        .filter(|stored| !stored.declared)
        .ok_or_else(|| read_only("role"))?;
    by.platform_rights().ensure_may_grant(stored.role.priority, &stored.role.permissions).map(|()| stored)
}

async fn save(tx: &mut Tx, by: &Authority<DefineRoles>, id: RoleId, spec: &Spec) -> Result<StoredRole> {
    let known = roles::permissions(tx).await?;
    let known: Vec<&str> = known.iter().map(|known| &*known.permission.identifier).collect();
    let role = specs::read(spec, |section| specs::roles::read(&section, &known))?;
    by.platform_rights().ensure_may_grant(role.priority, &role.permissions)?;
    let (stored, taken) = (StoredRole { id, role, declared: false }, || {
        Error::new(Code::Conflict, "A role has, or had, this identifier.")
    });
    roles::save(tx, &stored).await.map(|_| stored).map_err(|error| error.replace(Code::Conflict, taken))
}

impl RightsService {
    pub async fn list_roles(&self, _: &Authority<AssignRoles>) -> Result<Vec<StoredRole>> {
        roles::all(&mut self.stores.reader()).await
    }

    pub async fn list_permissions(&self, _: &Authority<AssignRoles>) -> Result<Vec<StoredPermission>> {
        roles::permissions(&mut self.stores.reader()).await
    }

    pub async fn create_role(&self, by: &Authority<DefineRoles>, spec: Spec) -> Result<StoredRole> {
        self.events
            .administer(by, CREATE, Party::Role(named(&spec)), async |action| {
                let mut tx = self.stores.db.begin_alone().await?;
                let stored = save(&mut tx, by, RoleId::generate(), &spec).await?;
                self.events.commit_action(tx, action, json!({"role": stored})).await.map(|()| stored)
            })
            .await
    }

    pub async fn update_role(&self, by: &Authority<DefineRoles>, name: &str, change: Spec) -> Result<StoredRole> {
        self.events
            .administer(by, UPDATE, Party::Role(text::single_line(name, 100)), async |action| {
                let mut tx = self.stores.db.begin_alone().await?;
                let old = changeable(&mut tx, by, name).await?;
                let spec = specs::patch(json!(old.role), change, &["identifier"], &["id", "declared"])?;
                let stored = save(&mut tx, by, old.id, &spec).await?;
                self.events.commit_action(tx, action, json!({"role": stored})).await.map(|()| stored)
            })
            .await
    }

    pub async fn delete_role(&self, by: &Authority<DefineRoles>, name: &str) -> Result<()> {
        self.events
            .administer(by, DELETE, Party::Role(text::single_line(name, 100)), async |action| {
                let mut tx = self.stores.db.begin_alone().await?;
                let id = changeable(&mut tx, by, name).await?.id;
                roles::remove(&mut tx, id, &action.entry, self.stores.now()).await?;
                self.events.commit_action(tx, action, json!({"roleId": id})).await
            })
            .await
    }

    pub async fn create_permission(&self, by: &Authority<DefinePermissions>, spec: Spec) -> Result<StoredPermission> {
        self.events
            .administer(by, CREATE_PERMISSION, Party::Permission(named(&spec)), async |action| {
                let permission = specs::read(&spec, specs::roles::read_permission)?;
                let (mut tx, taken) = (self.stores.db.begin_alone().await?, || {
                    Error::new(Code::Conflict, "This permission exists already.")
                });
                roles::add_permission(&mut tx, &permission)
                    .await
                    .map_err(|error| error.replace(Code::Conflict, taken))?;
                self.events.commit_action(tx, action, json!({"permission": permission.identifier})).await?;
                Ok(StoredPermission { permission, declared: false })
            })
            .await
    }

    pub async fn delete_permission(&self, by: &Authority<DefinePermissions>, name: &str) -> Result<()> {
        self.events
            .administer(by, DELETE_PERMISSION, Party::Permission(text::single_line(name, 100)), async |action| {
                let mut tx = self.stores.db.begin_alone().await?;
                let stored =
                    roles::permissions(&mut tx).await?.into_iter().find(|stored| stored.permission.identifier == name);
                if stored.ok_or_else(|| missing("permission"))?.declared {
                    return Err(read_only("permission"));
                }
                let uses = |stored: &StoredRole| {
                    stored.role.identifier != SUPERADMIN && stored.role.permissions.iter().any(|own| own == name)
                };
                if let Some(user) = roles::all(&mut tx).await?.into_iter().find(uses) {
                    return Err(Error::new(
                        Code::Conflict,
                        format!("The role {} has this permission. Take it out first.", user.role.identifier),
                    ));
                }
                roles::remove_permission(&mut tx, name).await?;
                self.events.commit_action(tx, action, json!({"permission": name})).await
            })
            .await
    }
}
