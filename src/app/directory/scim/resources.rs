//! SCIM: a tenant's directory keeps its users and groups up to date here.

use serde_json::{Value, json};
use uuid::Uuid;

use crate::{
    app::{
        directory::DirectoryService,
        events::admin_actions::{ActionKind, missing},
        sessions::bearers::Principal,
    },
    domain::{
        directory::scim::{
            Document,
            members::{self, Sent, Shown},
            patch,
            projection::Projection,
            refusal,
            schema::{ENTERPRISE_URN, Resource},
        },
        error::{Code, Error, Result},
        events::audit::Party,
        ids::{GroupId, TenantId, UserId},
        rights::authority::AdminContext,
    },
    store::{Conn, Tx, scim, scim::Stored},
};

const SAVE_USER: ActionKind = ActionKind("scim.user.save", "identity.user.updated.v1");
const DELETE_USER: ActionKind = ActionKind("scim.user.delete", "identity.member.removed.v1");
const SAVE_GROUP: ActionKind = ActionKind("scim.group.save", "identity.group.saved.v1");
const DELETE_GROUP: ActionKind = ActionKind("scim.group.delete", "identity.group.deleted.v1");
const LARGEST_DOCUMENT: usize = 32 << 10;

/// Evidence that the caller holds this tenant's `scim` key.
pub struct Directory {
    pub(super) by: AdminContext,
    pub tenant: TenantId,
}

pub enum Edit<'a> {
    Replace(&'a Sent),
    Patch(&'a Value),
}

/// Which of a user's groups, or of a group's members, are to be loaded.
#[derive(Clone, Copy)]
pub(super) enum Links<'a> {
    None,
    All,
    /// For a group: those among these IDs.
    Among(&'a [String]),
}

impl Directory {
    pub fn of(principal: &Principal, tenant: &str) -> Result<Self> {
        let (by, owner_rights) = principal.as_directory()?;
        let own = by.reach.tenant().filter(|own| tenant.parse().as_ref() == Ok(*own)).cloned();
        let tenant = own.ok_or_else(|| Error::new(Code::Forbidden, "This key belongs to another tenant."))?;
        Ok(Self { by: by.within(owner_rights), tenant })
    }

    pub(super) async fn find(&self, conn: &mut Conn, resource: Resource, id: Uuid) -> Result<Stored> {
        scim::find(conn, &self.tenant, resource, id).await?.ok_or_else(|| missing(resource.name()))
    }
}

impl Edit<'_> {
    pub(super) fn applied_to(&self, resource: Resource, old: &Document) -> Result<Document> {
        match self {
            Self::Replace(sent) => resource.read(&sent.document),
            Self::Patch(body) => patch::apply(resource, old.clone(), body),
        }
    }
}

pub(super) fn name_taken(resource: Resource) -> Error {
    refusal("uniqueness", format!("Another {} has this {}.", resource.name(), resource.attributes()[0].name))
}

/// The attribute that is worked out from the tenant's groups.
pub(super) fn links(resource: Resource) -> &'static str {
    if resource == Resource::User { "groups" } else { "members" }
}

impl DirectoryService {
    pub fn scim_url(&self, tenant: &TenantId) -> String {
        self.issuer.at(&format!("/scim/v2/{tenant}"))
    }

    pub(super) async fn describe(
        &self,
        conn: &mut Conn,
        tenant: &TenantId,
        stored: Stored,
        links_wanted: Links<'_>,
    ) -> Result<Document> {
        let (Stored { id, kind, mut document, is_member, created_at, updated_at }, base) =
            (stored, self.scim_url(tenant));
        let (with_links, group) = (!matches!(links_wanted, Links::None), GroupId(id));
        let linked: Vec<Value> = match kind {
            _ if !with_links => Vec::new(),
            Resource::User => {
                let link =
                    |(group, name)| json!({"value": group, "$ref": format!("{base}/Groups/{group}"), "display": name});
                scim::groups_of(conn, tenant, UserId(id)).await?.into_iter().map(link).collect()
            }
            Resource::Group => {
                let members = match links_wanted {
                    Links::Among(named) => {
                        let named: Vec<UserId> = named.iter().filter_map(|id| id.parse().ok()).collect();
                        scim::members_among(conn, tenant, group, &named).await?
                    }
                    _ => scim::members(conn, tenant, group).await?,
                };
                members.into_iter().map(|user| members::link(&base, user)).collect()
            }
        };
        document.extend(with_links.then(|| (links(kind).to_owned(), linked.into())));
        if kind == Resource::User && !is_member {
            document.insert("active".to_owned(), false.into());
        }
        let extension = document.contains_key(ENTERPRISE_URN).then(|| ENTERPRISE_URN.to_owned());
        let meta = json!({
            "resourceType": kind.name(), "created": created_at, "lastModified": updated_at,
            "location": format!("{base}/{}s/{id}", kind.name()),
        });
        let schemas = [kind.urn()].into_iter().chain(extension).collect();
        document.extend(
            [("id", json!(id)), ("meta", meta), ("schemas", schemas)].map(|(name, value)| (name.to_owned(), value)),
        );
        Ok(document)
    }

    pub(in crate::app) async fn present(
        &self,
        tenant: &TenantId,
        stored: Stored,
        projection: &Projection,
    ) -> Result<Shown> {
        let (kind, reader) = (stored.kind, &mut self.stores.reader());
        let (wanted, members) = match (projection.shows(links(kind), kind), kind) {
            (false, _) => (Links::None, None),
            (true, Resource::User) => (Links::All, None),
            (true, Resource::Group) => (Links::None, Some(scim::members(reader, tenant, GroupId(stored.id)).await?)),
        };
        let document = self.describe(reader, tenant, stored, wanted).await?;
        Ok(Shown::new(document, kind, members, self.scim_url(tenant), projection))
    }

    pub(super) async fn store_resource(
        &self,
        tx: &mut Tx,
        directory: &Directory,
        resource: Resource,
        id: Uuid,
        document: &Document,
    ) -> Result<()> {
        if json!(document).to_string().len() > LARGEST_DOCUMENT {
            return Err(refusal("invalidValue", "A resource may have 32 KiB, besides its members."));
        }
        let saved = scim::save(tx, &directory.tenant, resource, id, document, self.stores.now()).await;
        saved.map_err(|error| error.replace(Code::Conflict, || name_taken(resource)))
    }

    pub(crate) async fn scim_read(
        &self,
        directory: &Directory,
        resource: Resource,
        id: Uuid,
        projection: &Projection,
    ) -> Result<Shown> {
        self.present(&directory.tenant, directory.find(&mut self.stores.reader(), resource, id).await?, projection)
            .await
    }

    pub(crate) async fn scim_create(&self, directory: &Directory, resource: Resource, body: &Sent) -> Result<Uuid> {
        let (by, target) = (&directory.by, Party::Tenant(directory.tenant.clone()));
        match resource {
            Resource::User => {
                self.events
                    .administer(by, SAVE_USER, target, async |action| {
                        self.provision(directory, resource.read(&body.document)?, action).await
                    })
                    .await
            }
            Resource::Group => {
                self.events
                    .administer(by, SAVE_GROUP, target, async |action| {
                        self.sync_group(directory, None, Edit::Replace(body), action).await
                    })
                    .await
            }
        }
    }

    pub(crate) async fn scim_edit(
        &self,
        directory: &Directory,
        resource: Resource,
        id: Uuid,
        edit: Edit<'_>,
    ) -> Result<()> {
        let (by, user, tenant) = (&directory.by, UserId(id), Party::Tenant(directory.tenant.clone()));
        match resource {
            Resource::User => {
                self.events
                    .administer(by, SAVE_USER, Party::User(user), async |action| {
                        self.sync_user(directory, user, edit, action).await
                    })
                    .await
            }
            Resource::Group => {
                let sync = async |action| self.sync_group(directory, Some(GroupId(id)), edit, action).await.map(drop);
                self.events.administer(by, SAVE_GROUP, tenant, sync).await
            }
        }
    }

    pub(crate) async fn scim_delete(&self, directory: &Directory, resource: Resource, id: Uuid) -> Result<()> {
        let (by, user, tenant) = (&directory.by, UserId(id), Party::Tenant(directory.tenant.clone()));
        match resource {
            Resource::User => {
                self.events
                    .administer(by, DELETE_USER, Party::User(user), async |action| {
                        self.deprovision(directory, user, action).await
                    })
                    .await
            }
            Resource::Group => {
                self.events
                    .administer(by, DELETE_GROUP, tenant, async |action| {
                        self.drop_group(directory, GroupId(id), action).await
                    })
                    .await
            }
        }
    }
}
