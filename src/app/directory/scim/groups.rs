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

/// Users who join a group, and users who leave it.
type Moves<'a> = (&'a [UserId], &'a [UserId]);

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
        (added, removed): Moves<'_>,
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

    /// Without an ID, it makes a new one.
    pub(super) async fn sync_group(
        &self,
        directory: &Directory,
        id: Option<GroupId>,
        edit: Edit<'_>,
        action: AdminAction,
    ) -> Result<Uuid> {
        let (tenant, reader) = (&directory.tenant, &mut self.stores.reader());
        let group = match id {
            Some(id) => {
                directory.find(reader, Resource::Group, id.0).await?;
                groups::find(reader, tenant, id).await?.ok_or_else(|| missing("group"))?
            }
            None => Group { id: GroupId::generate(), name: String::new(), roles: Vec::new() },
        };
        let (own_id, (new, added, removed)) = (group.id, self.plan_edit(reader, directory, id, &edit).await?);
        let is_large = added.len() + removed.len() > MEMBERS_PER_WRITE;
        if is_large {
            self.move_many(directory, (id, group), &new, (&added, &removed), &action).await?;
        }

        // Planned again now that other changes wait, so that the last edit to end is the one that stands.
        let (mut tx, existing) = (self.stores.db.begin().await?, id.or(is_large.then_some(own_id)));
        let group = self.group_to_save(&mut tx, directory, existing, own_id).await?;
        let (new, added, removed) = self.plan_edit(&mut tx, directory, existing, &edit).await?;
        if added.len() + removed.len() > MEMBERS_PER_WRITE {
            return Err(Error::unavailable("Another request changed this group at the same time. Try again."));
        }
        let group = self.save_group(&mut tx, directory, group, &new).await?;
        self.commit_moves(tx, directory, &group, (&added, &removed), action).await.map(|()| own_id.0)
    }

    async fn group_to_save(
        &self,
        tx: &mut Tx,
        directory: &Directory,
        existing: Option<GroupId>,
        id: GroupId,
    ) -> Result<Group> {
        match existing {
            Some(id) => self.directorys_group(tx, directory, id).await,
            None => Ok(Group { id, name: String::new(), roles: Vec::new() }),
        }
    }

    /// A large change is checked whole, and then written in batches, each with its event.
    async fn move_many(
        &self,
        directory: &Directory,
        (existing, group): (Option<GroupId>, Group),
        new: &Document,
        (added, removed): Moves<'_>,
        action: &AdminAction,
    ) -> Result<()> {
        let leaving = removed.chunks(MEMBERS_PER_WRITE).map(|some| (&[][..], some));
        let batches: Vec<Moves<'_>> =
            leaving.chain(added.chunks(MEMBERS_PER_WRITE).map(|some| (some, &[][..]))).collect();
        for batch in &batches {
            self.ensure_may_move(&mut self.stores.reader(), directory, &group, *batch).await?;
        }
        for (number, batch) in batches.into_iter().enumerate() {
            let (mut tx, started) = (self.stores.db.begin().await?, Instant::now());
            let group = match number {
                0 => {
                    let group = self.group_to_save(&mut tx, directory, existing, group.id).await?;
                    self.save_group(&mut tx, directory, group, new).await?
                }
                _ => self.directorys_group(&mut tx, directory, group.id).await?,
            };
            self.commit_moves(tx, directory, &group, batch, action.clone()).await?;
            rest_after(started).await;
        }
        Ok(())
    }

    async fn commit_moves(
        &self,
        mut tx: Tx,
        directory: &Directory,
        group: &Group,
        (added, removed): Moves<'_>,
        action: AdminAction,
    ) -> Result<()> {
        self.ensure_may_move(&mut tx, directory, group, (added, removed)).await?;
        scim::add_members(&mut tx, &directory.tenant, group.id, added).await?;
        scim::remove_members(&mut tx, group.id, removed).await?;
        let data = json!({"group": group, "added": added, "removed": removed});
        self.events.commit_action(tx, action.about(&group.name), data).await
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
