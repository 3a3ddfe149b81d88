//! A directory's groups are groups of the tenant. It sees only those that it made.

use std::collections::BTreeSet;

use serde_json::json;
use uuid::Uuid;

use super::resources::{Directory, Edit, name_taken};
use crate::{
    app::{directory::DirectoryService, events::admin_actions::AdminAction, tenants::groups::changeable},
    domain::{
        directory::scim::{Document, each, refusal, schema::Resource},
        error::{Code, Result},
        ids::{GroupId, UserId},
    },
    specs::parse_name,
    store::{Tx, groups, groups::Group, scim},
};

/// `None` if one is no ID of ours.
fn member_ids(document: &Document) -> Option<BTreeSet<UserId>> {
    each(document.get("members")).iter().map(|member| member["value"].as_str()?.parse().ok()).collect()
}

impl DirectoryService {
    async fn directorys_group(&self, tx: &mut Tx, directory: &Directory, id: GroupId) -> Result<(Group, Document)> {
        directory.find(tx, Resource::Group, id.0).await?;
        let group = changeable(tx, &directory.by, &directory.tenant, id).await?;
        // Read again, now that other changes to it wait.
        let stored = directory.find(tx, Resource::Group, id.0).await?;
        Ok((group, self.describe(tx, &directory.tenant, stored, true).await?))
    }

    /// Without an ID, it makes a new one.
    pub(super) async fn sync_group(
        &self,
        directory: &Directory,
        id: Option<GroupId>,
        edit: Edit<'_>,
        action: AdminAction,
    ) -> Result<Uuid> {
        let (tenant, mut tx) = (&directory.tenant, self.stores.db.begin().await?);
        let (group, old) = match id {
            Some(id) => self.directorys_group(&mut tx, directory, id).await?,
            None => (Group { id: GroupId::generate(), name: String::new(), roles: Vec::new() }, Document::new()),
        };
        let mut new = edit.applied_to(Resource::Group, &old)?;
        let name = parse_name(Resource::Group.name_in(&new)?.trim())
            .map_err(|cause| refusal("invalidValue", format!("displayName {cause}.")))?;
        let foreign = || refusal("invalidValue", "Each member must be a User of this directory.");
        let (before, after) = (member_ids(&old).unwrap_or_default(), member_ids(&new).ok_or_else(foreign)?);
        new.remove("members");

        let group = Group { name, ..group };
        groups::save(&mut tx, tenant, &group)
            .await
            .map_err(|error| error.replace(Code::Conflict, || name_taken(Resource::Group)))?;
        self.store_resource(&mut tx, directory, Resource::Group, group.id.0, &new).await?;
        let (added, removed): (Vec<UserId>, Vec<UserId>) =
            (after.difference(&before).copied().collect(), before.difference(&after).copied().collect());
        for user in added.iter().chain(&removed).filter(|_| !group.roles.is_empty()) {
            directory.ensure_outranks(&self.stores.account_state(&mut tx, *user).await?.ok_or_else(foreign)?)?;
            if added.contains(user) {
                directory.by.ensure_may_give_to(*user)?;
            }
        }
        if !scim::add_members(&mut tx, tenant, group.id, &added).await? {
            return Err(foreign());
        }
        for user in &removed {
            groups::set_member(&mut tx, group.id, *user, false).await?;
        }
        let data = json!({"group": group, "added": added, "removed": removed});
        self.events.commit_action(tx, action.about(&group.name), data).await.map(|()| group.id.0)
    }

    pub(super) async fn drop_group(&self, directory: &Directory, id: GroupId, action: AdminAction) -> Result<()> {
        let mut tx = self.stores.db.begin().await?;
        let (group, _) = self.directorys_group(&mut tx, directory, id).await?;
        groups::remove(&mut tx, id).await?;
        self.events.commit_action(tx, action.about(&group.name), json!({"groupId": id})).await
    }
}
