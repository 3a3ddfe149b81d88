//! A directory's groups are groups of the tenant. It sees only those that it made.

use std::{collections::BTreeSet, time::Instant};

use serde_json::json;
use uuid::Uuid;

use super::resources::{Directory, Edit, Links, name_taken};
use crate::{
    app::{
        directory::DirectoryService,
        events::admin_actions::{AdminAction, missing},
        tenants::groups::changeable,
    },
    domain::{
        directory::scim::{Document, each, patch, refusal, schema::Resource},
        error::{Code, Error, Result},
        ids::{GroupId, UserId},
    },
    specs::parse_name,
    store::{Conn, Tx, batch_delay::rest_after, groups, groups::Group, roles, scim, scim::MEMBERS_PER_WRITE},
};

/// `None` if one is no ID of ours.
fn member_ids(document: &Document) -> Option<BTreeSet<UserId>> {
    each(document.get("members")).iter().map(|member| member["value"].as_str()?.parse().ok()).collect()
}

fn foreign() -> Error {
    refusal("invalidValue", "Each member must be a User of this directory.")
}

/// Some of the users who join a group and some who leave it: as many as one transaction takes.
type Batch<'a> = (&'a [UserId], &'a [UserId]);

fn batches<'a>(added: &'a [UserId], removed: &'a [UserId]) -> Vec<Batch<'a>> {
    if added.len() + removed.len() <= MEMBERS_PER_WRITE {
        return vec![(added, removed)];
    }
    let leaving = removed.chunks(MEMBERS_PER_WRITE).map(|some| (&[][..], some));
    leaving.chain(added.chunks(MEMBERS_PER_WRITE).map(|some| (some, &[][..]))).collect()
}

impl DirectoryService {
    async fn directorys_group(&self, tx: &mut Tx, directory: &Directory, id: GroupId) -> Result<Group> {
        directory.find(tx, Resource::Group, id.0).await?;
        changeable(tx, &directory.by, &directory.tenant, id).await
    }

    /// The group's new document, and who joins and who leaves. It loads only the members that the edit can touch.
    async fn plan_edit(
        &self,
        conn: &mut Conn,
        directory: &Directory,
        id: Option<GroupId>,
        edit: &Edit<'_>,
    ) -> Result<(Document, Vec<UserId>, Vec<UserId>)> {
        let (old, before) = match (id, edit) {
            (None, _) => Default::default(),
            (Some(id), Edit::Replace(_)) => {
                (Document::new(), scim::members(conn, &directory.tenant, id).await?.into_iter().collect())
            }
            (Some(id), Edit::Patch(body)) => {
                let (named, stored) = (patch::named_members(body), directory.find(conn, Resource::Group, id.0).await?);
                let old = self
                    .describe(conn, &directory.tenant, stored, named.as_deref().map_or(Links::All, Links::Among))
                    .await?;
                let before = member_ids(&old).unwrap_or_default();
                (old, before)
            }
        };
        let mut new = edit.applied_to(Resource::Group, &old)?;
        let mut after = member_ids(&new).ok_or_else(foreign)?;
        new.remove("members");
        if let Edit::Replace(sent) = edit {
            after.extend(&sent.members);
        }
        Ok((new, after.difference(&before).copied().collect(), before.difference(&after).copied().collect()))
    }

    async fn ensure_may_move(
        &self,
        conn: &mut Conn,
        directory: &Directory,
        group: &Group,
        (added, removed): Batch<'_>,
    ) -> Result<()> {
        if !scim::are_users(conn, &directory.tenant, added).await? {
            return Err(foreign());
        }
        if group.roles.is_empty() {
            return Ok(());
        }
        let own_priority = directory.by.rights_in(Some(&directory.tenant)).priority;
        for user in roles::may_rank_above(conn, own_priority, &[added, removed].concat()).await? {
            directory.ensure_outranks(&self.stores.account_state(conn, user).await?.ok_or_else(foreign)?)?;
        }
        added.iter().try_for_each(|user| directory.by.ensure_may_give_to(*user))
    }

    /// Without an ID, it makes a new one. A large change is checked whole, and then written in batches, each with its event.
    pub(super) async fn sync_group(
        &self,
        directory: &Directory,
        id: Option<GroupId>,
        edit: Edit<'_>,
        action: AdminAction,
    ) -> Result<Uuid> {
        let (tenant, reader) = (&directory.tenant, &mut self.stores.reader());
        let mut group = match id {
            Some(id) => {
                directory.find(reader, Resource::Group, id.0).await?;
                groups::find(reader, tenant, id).await?.ok_or_else(|| missing("group"))?
            }
            None => Group { id: GroupId::generate(), name: String::new(), roles: Vec::new() },
        };
        let (new, added, removed) = self.plan_edit(reader, directory, id, &edit).await?;
        let batches = batches(&added, &removed);
        for batch in &batches[1..] {
            self.ensure_may_move(reader, directory, &group, *batch).await?;
        }
        for (number, batch @ (added, removed)) in batches.iter().copied().enumerate() {
            let (mut tx, started) = (self.stores.db.begin().await?, Instant::now());
            if id.is_some() || number > 0 {
                group = self.directorys_group(&mut tx, directory, group.id).await?;
            }
            if number == 0 {
                // A patch is applied again now that other changes wait, so that it undoes none of them.
                let new = match edit {
                    Edit::Patch(_) => self.plan_edit(&mut tx, directory, id, &edit).await?.0,
                    Edit::Replace(_) => new.clone(),
                };
                group = self.save_group(&mut tx, directory, group, &new).await?;
            }
            self.ensure_may_move(&mut tx, directory, &group, batch).await?;
            scim::add_members(&mut tx, tenant, group.id, added).await?;
            scim::remove_members(&mut tx, group.id, removed).await?;
            let data = json!({"group": group, "added": added, "removed": removed});
            self.events.commit_action(tx, action.clone().about(&group.name), data).await?;
            if number + 1 < batches.len() {
                rest_after(started).await;
            }
        }
        Ok(group.id.0)
    }

    async fn save_group(&self, tx: &mut Tx, directory: &Directory, group: Group, new: &Document) -> Result<Group> {
        let name = parse_name(Resource::Group.name_in(new)?.trim())
            .map_err(|cause| refusal("invalidValue", format!("displayName {cause}.")))?;
        let group = Group { name, ..group };
        let saved = groups::save(tx, &directory.tenant, &group).await;
        saved.map_err(|error| error.replace(Code::Conflict, || name_taken(Resource::Group)))?;
        self.store_resource(tx, directory, Resource::Group, group.id.0, new).await.map(|()| group)
    }

    pub(super) async fn drop_group(&self, directory: &Directory, id: GroupId, action: AdminAction) -> Result<()> {
        let mut tx = self.stores.db.begin().await?;
        let group = self.directorys_group(&mut tx, directory, id).await?;
        groups::remove(&mut tx, id, &action.entry, self.stores.now()).await?;
        self.events.commit_action(tx, action.about(&group.name), json!({"groupId": id})).await
    }
}
