//! A directory's users. Its document is always kept whole; the account follows it as far as the tenant may change that.

use serde_json::{Value, json};
use uuid::Uuid;

use super::{
    addresses::{Revision, addresses, addresses_of_returner, own_addresses},
    resources::{Directory, Edit, name_taken},
};
use crate::{
    app::{
        directory::DirectoryService,
        events::admin_actions::{AdminAction, missing},
    },
    domain::{
        accounts::{
            attachment::{
                Relation,
                directory::{ensure_same_person, place_directory_user},
            },
            state::AccountState,
            user::{Profile, ProfileChange, UserSource, UserStatus},
        },
        directory::scim::{Document, filter::Lookup, schema::Resource},
        error::Result,
        events::{
            audit::{AuditEntry, Party},
            event::EventKind,
        },
        ids::UserId,
        rights::scope::AccessScope,
    },
    store::{Tx, Window, identifiers, identifiers::StoredIdentifier, memberships, scim, users, users::NewUser},
};

const MEMBER_REMOVED: &str = "identity.member.removed.v1";

fn external_id(document: &Document) -> Option<&str> {
    document.get("externalId").and_then(Value::as_str)
}

fn profile(document: &Document) -> Profile {
    let document = json!(document);
    let text = |value: &Value| value.as_str().map(str::to_owned);
    let name = &document["name"];
    Profile::from_provider(&ProfileChange {
        name: text(&document["displayName"]).or_else(|| text(&name["formatted"])),
        first_name: text(&name["givenName"]),
        last_name: text(&name["familyName"]),
        locale: text(&document["locale"]).or_else(|| text(&document["preferredLanguage"])),
        ..ProfileChange::default()
    })
}

fn is_active(document: &Document) -> bool {
    document.get("active").is_none_or(|active| *active == true)
}

impl Directory {
    pub(super) fn ensure_outranks(&self, target: &AccountState) -> Result<()> {
        self.by
            .rights_in(Some(&self.tenant))
            .ensure_outranks(target.potential(&AccessScope::Tenant(self.tenant.clone())).priority)
    }
}

impl DirectoryService {
    /// Holds the user's row. Unlike `lock_user_in_scope`, it also finds one who is deactivated.
    pub(super) async fn lock_account(&self, tx: &mut Tx, user: UserId) -> Result<AccountState> {
        users::lock(tx, user).await?;
        self.stores.account_state(tx, user).await?.ok_or_else(|| missing("User"))
    }

    /// The account that this person has already.
    async fn existing_account(
        &self,
        tx: &mut Tx,
        directory: &Directory,
        document: &Document,
    ) -> Result<Option<UserId>> {
        let (tenant, all) = (&directory.tenant, addresses(document));
        let mut known_by = own_addresses(tx, directory, &all).await?;
        if known_by.is_empty() {
            known_by.extend(all.into_iter().next());
        }
        // Providers often send the user's name as the address. Any further one may be a mailbox that a team shares.
        known_by.extend(Resource::User.name_in(document)?.parse().ok().filter(|name| !known_by.contains(name)));
        let mut facts = Vec::new();
        for email in &known_by {
            facts.push(self.accounts.address_facts(tx, email, Some(tenant).into()).await?);
        }
        let returning = match external_id(document) {
            Some(external_id) => memberships::leaver_known_as(tx, tenant, external_id).await?,
            None => None,
        };
        let Some(user) = place_directory_user(tenant, external_id(document), returning, &facts)? else {
            return Ok(None);
        };
        let is_meant =
            |held: &StoredIdentifier| !held.verified && known_by.iter().any(|email| email.as_str() == held.value);
        if let Some(awaited) = identifiers::of(tx, user).await?.iter().find(|held| held.is_awaited() && is_meant(held))
        {
            self.accounts.hand_over_registration(tx, awaited, &directory.by.origin).await?;
        }
        Ok(Some(user))
    }

    pub(in crate::app) async fn provision(
        &self,
        directory: &Directory,
        mut document: Document,
        mut action: AdminAction,
    ) -> Result<Uuid> {
        let (tenant, now, source) = (&directory.tenant, self.stores.now(), UserSource::Scim);
        let (name, mut tx) =
            (Lookup::Name(Resource::User.name_in(&document)?.to_lowercase()), self.stores.db.begin().await?);
        if !scim::list(&mut tx, tenant, Resource::User, Some(&name), Window { after: None, limit: 1 }).await?.is_empty()
        {
            return Err(name_taken(Resource::User));
        }
        let existing = self.existing_account(&mut tx, directory, &document).await?;
        let user = match existing {
            Some(user) => user,
            None => {
                let (status, profile) = (UserStatus::Active, &Profile::default());
                let new_user = NewUser { status, source, profile, contact_email: None, home_tenant_id: Some(tenant) };
                let user = users::insert(&mut tx, new_user, now).await?;
                memberships::add_with_account(&mut tx, tenant, user, now).await.map(|_| user)?
            }
        };
        let account = self.lock_account(&mut tx, user).await?;
        let before = match account.relation_to(Some(tenant)) {
            Relation::Leaver => addresses_of_returner(&mut tx, directory, user).await?,
            _ => Vec::new(),
        };
        if !account.is_member(tenant) {
            directory.ensure_outranks(&account)?;
            memberships::admit(&mut tx, tenant, user, now).await?;
        }
        document.entry("active").or_insert(true.into());
        action = action.on(Party::User(user));
        let change = Revision {
            user,
            old: &Document::new(),
            before: &before,
            new: &document,
            is_new: existing.is_none(),
            cause: &action.entry,
        };
        self.follow(&mut tx, directory, change).await?;
        if !is_active(&document) {
            self.deactivate_member(&mut tx, directory, &account, &action.entry).await?;
        }
        action.event = if existing.is_some() { EventKind::MemberAdded } else { EventKind::UserRegistered }.into();
        self.events.commit_action(tx, action, json!({"source": source})).await.map(|()| user.0)
    }

    pub(super) async fn sync_user(
        &self,
        directory: &Directory,
        user: UserId,
        edit: Edit<'_>,
        mut action: AdminAction,
    ) -> Result<()> {
        let mut tx = self.stores.db.begin().await?;
        let account = self.lock_account(&mut tx, user).await?;
        let old = directory.find(&mut tx, Resource::User, user.0).await?.document;
        let mut new = edit.applied_to(Resource::User, &old)?;
        if let (Edit::Replace(_), Some(active)) = (&edit, old.get("active")) {
            new.entry("active").or_insert(active.clone());
        }
        let mut before = addresses(&old);
        match (is_active(&old), is_active(&new), account.is_member(&directory.tenant)) {
            (_, false, true) => {
                self.deactivate_member(&mut tx, directory, &account, &action.entry).await?;
                action.event = MEMBER_REMOVED;
            }
            // A routine update says `active` too, and must not undo an administrator's removal.
            (false, true, false) => {
                directory.ensure_outranks(&account)?;
                ensure_same_person(
                    memberships::left_as(&mut tx, &directory.tenant, user).await?.as_deref(),
                    external_id(&new),
                )?;
                memberships::admit(&mut tx, &directory.tenant, user, self.stores.now()).await?;
                action.event = EventKind::MemberAdded.into();
                // The account did not follow a rename while it was deactivated.
                let held = identifiers::of(&mut tx, user).await?;
                if addresses(&new).first().is_some_and(|primary| !held.iter().any(|own| own.value == primary.as_str()))
                {
                    before = addresses_of_returner(&mut tx, directory, user).await?;
                }
            }
            _ => {}
        }
        self.follow(
            &mut tx,
            directory,
            Revision { user, old: &old, before: &before, new: &new, is_new: false, cause: &action.entry },
        )
        .await?;
        self.events.commit_action(tx, action, json!({"source": UserSource::Scim})).await
    }

    async fn deactivate_member(
        &self,
        tx: &mut Tx,
        directory: &Directory,
        account: &AccountState,
        cause: &AuditEntry,
    ) -> Result<()> {
        directory.ensure_outranks(account)?;
        self.endings.block_member(tx, &directory.tenant, account.user.id, cause).await
    }

    /// Stores the document, and carries what has changed in it over to the account.
    async fn follow(&self, tx: &mut Tx, directory: &Directory, revision: Revision<'_>) -> Result<()> {
        let Revision { user, old, new, .. } = revision;
        self.store_resource(tx, directory, Resource::User, user.0, new).await?;
        let (by, account) = (&directory.by, self.lock_account(tx, user).await?);
        if account.is_member(&directory.tenant) {
            self.retire_predecessors(tx, directory, revision).await?;
        }
        // The tenant's own identities follow, also where the account itself is not the tenant's to change.
        if directory.ensure_outranks(&account).is_ok() || account.user.id == by.user {
            self.rename_subjects(tx, directory, revision).await?;
        }
        if by.ensure_may_change(&account).is_err() {
            return Ok(());
        }
        let (before, after, held) = (profile(old), profile(new), &account.user.profile);
        let pick = |field: fn(&Profile) -> &Option<String>| {
            field(if field(&before).is_some() || field(&after).is_some() { &after } else { held }).clone()
        };
        let (name, first_name) = (pick(|own| &own.name), pick(|own| &own.first_name));
        let profile = Profile {
            name,
            first_name,
            last_name: pick(|own| &own.last_name),
            locale: pick(|own| &own.locale),
            ..held.clone()
        };
        users::set_profile(tx, user, &profile, account.user.home_tenant_id.as_ref()).await?;
        match by.ensure_may_open(&account) {
            Ok(()) => self.follow_addresses(tx, directory, revision).await,
            Err(_) => Ok(()),
        }
    }

    /// The account stays, shut out of the tenant. Erasing it is a step of its own.
    pub(super) async fn deprovision(&self, directory: &Directory, user: UserId, action: AdminAction) -> Result<()> {
        let mut tx = self.stores.db.begin().await?;
        let account = self.lock_account(&mut tx, user).await?;
        directory.find(&mut tx, Resource::User, user.0).await?;
        directory.ensure_outranks(&account)?;
        self.endings.remove_membership(&mut tx, &directory.tenant, user, &action.entry).await?;
        scim::remove(&mut tx, &directory.tenant, user.0).await?;
        self.events.commit_action(tx, action, json!({"source": UserSource::Scim})).await
    }
}
