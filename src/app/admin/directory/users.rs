//! A directory's users. Its document is always kept whole; the account follows it as far as the tenant may change that.

use serde_json::{Value, json};
use uuid::Uuid;

use super::{Directory, Edit, name_taken};
use crate::{
    app::{
        Broker,
        admin::{Deed, Window, missing},
    },
    domain::{
        error::{Code, Error, Result},
        gate::Standing,
        identifier::{Email, Identifier, IdentifierKind},
        ids::UserId,
        journal::{AuditEntry, EventKind, Party},
        rights::Reach,
        scim::{Document, each, filter::Lookup, refusal, schema::Resource},
        user::{Profile, ProfileChange, UserSource, UserStatus},
    },
    store::{
        Tx, domains, identifiers, memberships, scim,
        users::{self, NewUser},
    },
};

const MOST_ADDRESSES: usize = 5;
const MEMBER_REMOVED: &str = "identity.member.removed.v1";

/// The primary one first.
fn addresses(document: &Document) -> Vec<Email> {
    let mut listed: Vec<&Value> = each(document.get("emails")).iter().collect();
    listed.sort_by_key(|email| (email["primary"] != true, email["type"] != "work"));
    let mut all: Vec<Email> = Vec::new();
    for text in
        listed.into_iter().map(|email| &email["value"]).chain(document.get("userName")).filter_map(Value::as_str)
    {
        all.extend(text.parse().ok().filter(|email| !all.contains(email)));
    }
    all
}

/// Those that the tenant has authority over.
async fn own_addresses(tx: &mut Tx, directory: &Directory, document: &Document) -> Result<Vec<Identifier>> {
    let verified = domains::verified(tx, &directory.tenant).await?;
    let own = addresses(document).into_iter().filter(|email| verified.iter().any(|domain| domain == email.domain()));
    Ok(own.take(MOST_ADDRESSES).map(Identifier::from).collect())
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

fn address_taken() -> Error {
    refusal("uniqueness", "An address of this user belongs to another account.")
}

impl Directory {
    pub(super) fn ensure_outranks(&self, target: &Standing) -> Result<()> {
        self.by
            .power_in(Some(&self.tenant))
            .ensure_outranks(target.potential(&Reach::Tenant(self.tenant.clone())).priority)
    }
}

impl Broker {
    /// Holds the user's row. Unlike `held_user`, it also finds one who is deactivated.
    async fn held_account(&self, tx: &mut Tx, user: UserId) -> Result<Standing> {
        users::lock(tx, user).await?;
        self.standing(tx, user).await?.ok_or_else(|| missing("User"))
    }

    /// The account that this person has already, by the rules under which the tenant's provider would join it.
    async fn existing_account(
        &self,
        tx: &mut Tx,
        directory: &Directory,
        document: &Document,
    ) -> Result<Option<UserId>> {
        let (tenant, own) = (&directory.tenant, own_addresses(tx, directory, document).await?);
        for address in &own {
            let Some(held) = identifiers::holder(tx, address).await? else { continue };
            if !held.verified && held.source == UserSource::SelfService {
                continue;
            }
            let account = self.held_account(tx, held.user_id).await?;
            let is_planted = held.confined_to.as_ref().is_some_and(|other| other != tenant);
            if is_planted || (account.is_platform_user() && !account.is_member(tenant)) {
                return Err(refusal("uniqueness", "This address belongs to an account that must be invited instead."));
            }
            if !held.verified {
                self.hand_over_registration(tx, &held, &directory.by.origin).await?;
            }
            return Ok(Some(held.user_id));
        }
        match addresses(document).first().filter(|_| own.is_empty()) {
            Some(email) => Ok(self.unshared_guest(tx, tenant, email).await?.map(|guest| guest.id)),
            None => Ok(None),
        }
    }

    pub(super) async fn provision(
        &self,
        directory: &Directory,
        mut document: Document,
        mut deed: Deed,
    ) -> Result<Uuid> {
        let (tenant, now, source) = (&directory.tenant, self.now(), UserSource::Scim);
        let (name, mut tx) =
            (Lookup::Name(Resource::User.name_in(&document)?.to_lowercase()), self.stores.db.begin().await?);
        if !scim::list(&mut tx, tenant, Resource::User, Some(&name), Window { after: None, limit: 1 }).await?.is_empty()
        {
            return Err(name_taken(Resource::User));
        }
        let existing = self.existing_account(&mut tx, directory, &document).await?;
        let user = match existing {
            Some(user) if scim::find(&mut tx, tenant, Resource::User, user.0).await?.is_some() => {
                return Err(address_taken());
            }
            Some(user) => user,
            None => {
                let (status, profile) = (UserStatus::Active, &Profile::default());
                let new_user = NewUser { status, source, profile, contact_email: None, home_tenant_id: Some(tenant) };
                let user = users::insert(&mut tx, new_user, now).await?;
                memberships::add_with_account(&mut tx, tenant, user, now).await.map(|_| user)?
            }
        };
        let account = self.held_account(&mut tx, user).await?;
        if !account.is_member(tenant) {
            directory.ensure_outranks(&account)?;
            memberships::admit(&mut tx, tenant, user, now).await?;
        }
        document.entry("active").or_insert(true.into());
        deed = deed.on(Party::User(user));
        self.follow(&mut tx, directory, user, &Document::new(), &document, existing.is_none()).await?;
        if !is_active(&document) {
            self.deactivate_member(&mut tx, directory, &account, &deed.entry).await?;
        }
        deed.event = if existing.is_some() { EventKind::MemberAdded } else { EventKind::UserRegistered }.into();
        self.commit_deed(tx, deed, json!({"source": source})).await.map(|()| user.0)
    }

    pub(super) async fn sync_user(
        &self,
        directory: &Directory,
        user: UserId,
        edit: Edit<'_>,
        mut deed: Deed,
    ) -> Result<()> {
        let mut tx = self.stores.db.begin().await?;
        let account = self.held_account(&mut tx, user).await?;
        let old = directory.find(&mut tx, Resource::User, user.0).await?.document;
        let mut new = edit.applied_to(Resource::User, &old)?;
        if let (Edit::Replace(_), Some(active)) = (&edit, old.get("active")) {
            new.entry("active").or_insert(active.clone());
        }
        match (is_active(&old), is_active(&new), account.is_member(&directory.tenant)) {
            (_, false, true) => {
                self.deactivate_member(&mut tx, directory, &account, &deed.entry).await?;
                deed.event = MEMBER_REMOVED;
            }
            // A routine update says `active` too, and must not undo an administrator's removal.
            (false, true, false) => {
                directory.ensure_outranks(&account)?;
                memberships::admit(&mut tx, &directory.tenant, user, self.now()).await?;
                deed.event = EventKind::MemberAdded.into();
            }
            _ => {}
        }
        self.follow(&mut tx, directory, user, &old, &new, false).await?;
        self.commit_deed(tx, deed, json!({"source": UserSource::Scim})).await
    }

    async fn deactivate_member(
        &self,
        tx: &mut Tx,
        directory: &Directory,
        account: &Standing,
        cause: &AuditEntry,
    ) -> Result<()> {
        directory.ensure_outranks(account)?;
        self.shut_out(tx, &directory.tenant, account.user.id, cause).await
    }

    /// Stores the document, and carries what has changed in it over to the account.
    async fn follow(
        &self,
        tx: &mut Tx,
        directory: &Directory,
        user: UserId,
        old: &Document,
        new: &Document,
        is_new: bool,
    ) -> Result<()> {
        self.store_resource(tx, directory, Resource::User, user.0, new).await?;
        let (by, account) = (&directory.by, self.held_account(tx, user).await?);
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
            Ok(()) => self.follow_addresses(tx, directory, user, old, new, is_new).await,
            Err(_) => Ok(()),
        }
    }

    async fn follow_addresses(
        &self,
        tx: &mut Tx,
        directory: &Directory,
        user: UserId,
        old: &Document,
        new: &Document,
        is_new: bool,
    ) -> Result<()> {
        let (before, after) = (own_addresses(tx, directory, old).await?, own_addresses(tx, directory, new).await?);
        let mut missing = after.clone();
        for held in identifiers::of(tx, user).await?.iter().filter(|held| held.kind == IdentifierKind::Email) {
            let address = held.identifier()?;
            match (before.contains(&address), after.contains(&address)) {
                (_, true) if held.verified => missing.retain(|wanted| *wanted != address),
                (false, false) => {}
                _ => drop(identifiers::remove(tx, held.id).await?),
            }
        }
        // As with an administrator: on an account that was there before, the address opens this tenant alone.
        let confined_to = (!is_new).then_some(&directory.tenant);
        for address in &missing {
            let given = self.give_identifier(tx, &directory.by, user, address, confined_to).await;
            given.map_err(|error| error.replace(Code::Conflict, address_taken))?;
        }
        users::set_contact(tx, user, addresses(new).first().filter(|_| after.is_empty())).await.map(drop)
    }

    /// The account stays, shut out of the tenant. Erasing it is a step of its own.
    pub(super) async fn deprovision(&self, directory: &Directory, user: UserId, deed: Deed) -> Result<()> {
        let mut tx = self.stores.db.begin().await?;
        let account = self.held_account(&mut tx, user).await?;
        directory.find(&mut tx, Resource::User, user.0).await?;
        directory.ensure_outranks(&account)?;
        self.dismiss(&mut tx, &directory.tenant, user, &deed.entry).await?;
        scim::remove(&mut tx, &directory.tenant, user.0).await?;
        self.commit_deed(tx, deed, json!({"source": UserSource::Scim})).await
    }
}
