//! Carrying a directory's addresses over to an account, and to identities whose subject is such an address.

use serde_json::Value;

use super::resources::Directory;
use crate::{
    app::directory::DirectoryService,
    domain::{
        accounts::{attachment::Availability, identity::ExternalIdentity},
        directory::scim::{Document, each, refusal},
        error::{Code, Error, Result},
        events::audit::AuditEntry,
        identifier::{Email, IdentifierKind},
        ids::UserId,
    },
    store::{Tx, credentials, domains, identifiers, users},
};

pub(super) const MOST_ADDRESSES: usize = 5;

/// The primary one first.
pub(super) fn addresses(document: &Document) -> Vec<Email> {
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
pub(super) async fn own_addresses(tx: &mut Tx, directory: &Directory, all: &[Email]) -> Result<Vec<Email>> {
    let verified = domains::verified(tx, &directory.tenant).await?;
    let own = all.iter().filter(|email| verified.iter().any(|domain| domain == email.domain()));
    Ok(own.take(MOST_ADDRESSES).cloned().collect())
}

/// A change to a directory's user.
#[derive(Clone, Copy)]
pub(super) struct Revision<'a> {
    pub user: UserId,
    pub old: &'a Document,
    /// The addresses that the tenant knew the user by.
    pub before: &'a [Email],
    pub new: &'a Document,
    /// The directory has just made the account.
    pub is_new: bool,
    pub cause: &'a AuditEntry,
}

impl Revision<'_> {
    fn added(&self) -> Vec<Email> {
        addresses(self.new).into_iter().filter(|email| !self.before.contains(email)).collect()
    }
}

fn address_taken() -> Error {
    refusal("uniqueness", "An address of this user belongs to another account.")
}

/// What a leaver's account and identities still go by in the tenant.
pub(super) async fn addresses_of_returner(tx: &mut Tx, directory: &Directory, user: UserId) -> Result<Vec<Email>> {
    let held = identifiers::of(tx, user).await?;
    let held: Vec<Email> = held.iter().filter(|own| own.verified).filter_map(|own| own.value.parse().ok()).collect();
    let mut known = own_addresses(tx, directory, &held).await?;
    let identities = credentials::identities_in(tx, Some(&directory.tenant), user).await?;
    known.extend(identities.iter().filter_map(|identity| identity.subject.parse::<Email>().ok()));
    Ok(known)
}

impl DirectoryService {
    /// A subject that is one of this user's new addresses no longer opens the account of whoever had the address before.
    pub(super) async fn retire_predecessors(
        &self,
        tx: &mut Tx,
        directory: &Directory,
        revision: Revision<'_>,
    ) -> Result<()> {
        let tenant = Some(&directory.tenant);
        for email in revision.added().iter().take(MOST_ADDRESSES) {
            let facts = self.accounts.address_facts(tx, email, tenant.into()).await?;
            for other in facts.accounts.iter().filter(|other| other.id != revision.user && other.is_predecessor()) {
                directory.ensure_outranks(&self.lock_account(tx, other.id).await?)?;
                self.accounts.retire_address_subject(tx, other.id, email, revision.cause).await?;
            }
        }
        Ok(())
    }

    pub(super) async fn follow_addresses(
        &self,
        tx: &mut Tx,
        directory: &Directory,
        revision: Revision<'_>,
    ) -> Result<()> {
        let Revision { user, before, new, is_new, cause, .. } = revision;
        let (before, after) =
            (own_addresses(tx, directory, before).await?, own_addresses(tx, directory, &addresses(new)).await?);
        let mut held = identifiers::of(tx, user).await?;
        held.retain(|own| own.kind == IdentifierKind::Email);
        let has = |list: &[Email], value: &str| list.iter().any(|email| email.as_str() == value);
        let dropped: Vec<_> = held.iter().filter(|own| has(&before, &own.value) && !has(&after, &own.value)).collect();
        // As with a provider: an address that replaces another opens what that one did, and one beside it this tenant alone.
        let confined_to =
            dropped.first().map_or((!is_new).then_some(&directory.tenant), |old| old.confined_to.as_ref());
        let mut primary = None;
        for email in &after {
            if let Some(own) = held.iter().find(|own| own.verified && own.value == email.as_str()) {
                primary.get_or_insert(own.id);
                continue;
            }
            let facts = self.accounts.address_facts(tx, email, Some(&directory.tenant).into()).await?;
            if facts.availability(Some(user), Some(&directory.tenant)) == Availability::Taken
                && (before.contains(email) || facts.explains_account_apart(user))
            {
                continue;
            }
            let attached = async {
                self.accounts.ensure_may_give(tx, &directory.by, &email.clone().into()).await?;
                self.accounts.attach_address(tx, (user, email), &facts, confined_to, cause).await
            };
            let id = attached.await.map_err(|error| error.replace(Code::Conflict, address_taken))?;
            primary.get_or_insert(id);
        }
        for dropped in dropped {
            self.accounts.detach_address(tx, dropped, primary, cause).await?;
        }
        let contact = after.first().cloned().or(addresses(new).into_iter().next()).filter(|_| primary.is_none());
        users::set_contact(tx, user, contact.as_ref()).await.map(drop)
    }

    /// Where the subject is the address, the same user under a new address is a rename.
    pub(super) async fn rename_subjects(
        &self,
        tx: &mut Tx,
        directory: &Directory,
        revision: Revision<'_>,
    ) -> Result<()> {
        let (tenant, user) = (&directory.tenant, revision.user);
        let (before, after) = (revision.before, addresses(revision.new));
        let Some(successor) = revision.added().into_iter().next() else { return Ok(()) };
        for identity in credentials::identities_in(tx, Some(tenant), user).await? {
            if !identity.subject.parse().is_ok_and(|email| before.contains(&email) && !after.contains(&email)) {
                continue;
            }
            let renamed =
                ExternalIdentity { issuer: identity.issuer, subject: successor.to_string(), ..Default::default() };
            match credentials::external(tx, identity.connection_id, &renamed).await? {
                Some(known) if known.stored.user_id == user => drop(credentials::remove(tx, identity.id).await?),
                Some(known) => {
                    self.absorb(tx, directory, known.stored.user_id, &successor, revision.cause).await?;
                    credentials::rename_subject(tx, identity.id, &successor).await?;
                }
                None => drop(credentials::rename_subject(tx, identity.id, &successor).await?),
            }
        }
        Ok(())
    }

    /// The user signed in under their new address before the directory told of it, and was given a second account.
    async fn absorb(
        &self,
        tx: &mut Tx,
        directory: &Directory,
        twin: UserId,
        email: &Email,
        cause: &AuditEntry,
    ) -> Result<()> {
        let (tenant, account) = (&directory.tenant, self.lock_account(tx, twin).await?);
        let facts = self.accounts.address_facts(tx, email, Some(tenant).into()).await?;
        let is_unknown_to_directory = facts.accounts.iter().any(|other| other.id == twin && !other.is_in_directory);
        let is_providers = account.memberships.iter().any(|own| own.tenant_id == *tenant && own.made_account);
        if !(is_unknown_to_directory && is_providers && directory.by.ensure_may_open(&account).is_ok()) {
            return Err(address_taken());
        }
        self.endings.remove_membership(tx, tenant, twin, cause).await?;
        self.accounts.release_address(tx, twin, email, cause).await
    }
}
