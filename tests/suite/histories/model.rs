//! The rules of who may enter and what ends, numbered as in `docs/access.md`. It shares no code with the server.
//!
//! It remembers what was done, and says what must not come of a step. Where a rule promises something, it says that too.

use std::collections::{BTreeMap, BTreeSet};

use super::{snapshot::Snapshot, steps::domain_of};

pub const PUBLIC: &str = "public";

/// A tenant's connection has the tenant's ID.
#[derive(Default)]
pub struct Tenant {
    pub is_suspended: bool,
    pub is_deleted: bool,
    pub is_connection_off: bool,
    pub requires_sso: bool,
    pub keeps_to_domains: bool,
    pub is_mfa_off: bool,
    pub is_mapping_withdrawn: bool,
    pub leavers: BTreeSet<String>,
    /// By person: the account and the address that the directory has for them.
    pub directory: BTreeMap<&'static str, (String, &'static str)>,
}

/// What a provider said in one sign-in or link.
pub struct Word {
    pub connection: String,
    pub subject: &'static str,
    pub address: &'static str,
    pub is_denied: bool,
}

pub struct Factor {
    pub id: String,
    pub account: String,
    /// Where it was added.
    pub tenant: Option<String>,
    pub is_mailed: bool,
}

/// How a session came about.
#[derive(Clone)]
pub struct Entry {
    pub account: String,
    pub tenant: Option<String>,
    pub connection: Option<String>,
    pub answered: Vec<String>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum PassKind {
    Session,
    Key,
    DirectoryKey,
    Link,
    Invitation,
}

/// Something that opens the server, and the session that it is or comes from.
pub struct Pass {
    pub kind: PassKind,
    pub secret: String,
    pub source: Entry,
    pub has_ended: bool,
}

#[derive(Default)]
pub struct Model {
    pub before: Snapshot,
    pub after: Snapshot,
    pub tenants: BTreeMap<String, Tenant>,
    pub domain_owners: BTreeMap<&'static str, String>,
    pub platform_users: BTreeSet<String>,
    pub factors: Vec<Factor>,
    pub passes: Vec<Pass>,
    /// Each connection and subject, with the account that they last had, linked or not.
    known: BTreeMap<(String, String), String>,
    /// Each connection and account, with all addresses that were sent for it, the latest last.
    sent: BTreeMap<(String, String), Vec<&'static str>>,
    /// Each account and address that a tenant's member held when that tenant lost the domain.
    held_under: BTreeMap<(String, String), String>,
    /// The first rule that broke.
    pub broken: Option<String>,
}

impl Word {
    fn key(&self) -> (String, String) {
        (self.connection.clone(), self.subject.to_owned())
    }
}

impl Model {
    pub fn require(&mut self, holds: bool, rule: &str) {
        if !holds {
            self.broken.get_or_insert_with(|| rule.to_owned());
        }
    }

    pub fn tenant(&mut self, id: &str) -> &mut Tenant {
        self.tenants.entry(id.to_owned()).or_default()
    }

    fn is(&self, tenant: &str, test: impl Fn(&Tenant) -> bool) -> bool {
        self.tenants.get(tenant).is_some_and(test)
    }

    fn has_left(&self, tenant: &str, account: &str) -> bool {
        self.is(tenant, |own| own.leavers.contains(account))
    }

    fn owner_of(&self, address: &str) -> Option<&str> {
        self.domain_owners.get(domain_of(address)).map(String::as_str)
    }

    fn has_authority(&self, word: &Word) -> bool {
        !word.is_denied && (word.connection == PUBLIC || self.owner_of(word.address) == Some(&word.connection))
    }

    fn is_shared_beyond(&self, tenant: &str, account: &str) -> bool {
        self.platform_users.contains(account)
            || self.before.members.iter().any(|(of, own)| own == account && of != tenant)
    }

    fn listed_at(&self, tenant: &str, address: &str) -> Vec<&str> {
        let listed = self.tenants.get(tenant).into_iter().flat_map(|own| own.directory.values());
        listed
            .filter(|(account, own)| *own == address && self.before.is_member(tenant, account))
            .map(|(account, _)| &**account)
            .collect()
    }

    fn last_sent(&self, connection: &str, account: &str) -> Option<&'static str> {
        self.sent.get(&(connection.to_owned(), account.to_owned()))?.last().copied()
    }

    fn is_of_earlier_owner(&self, account: &str, address: &str) -> bool {
        let under = self.held_under.get(&(account.to_owned(), address.to_owned()));
        under.is_some_and(|earlier| self.owner_of(address).is_some_and(|owner| owner != earlier))
    }

    /// A provider sent somebody, to sign in or to be linked. `is_admitted` also if a factor is still owed.
    pub fn provider_spoke(&mut self, word: &Word, is_link: bool, is_admitted: bool) {
        let connection = &*word.connection;
        let (was, is) =
            (self.before.identities.get(&word.key()).cloned(), self.after.identities.get(&word.key()).cloned());
        if self.known.get(&word.key()).is_some_and(|account| self.has_left(connection, account)) {
            self.require((is_link || !is_admitted) && was == is, "a leaver stays out: their identity got in");
        }
        match (&was, &is) {
            (Some(account), _) if !is_link => self.judge_return(word, account, is_admitted),
            (None, Some(account)) => self.judge_newcomer(word, account, is_link),
            _ => {}
        }
        self.require(was.is_none() || was == is, "rule 2: an identity changed accounts");
        let Some(account) = is.filter(|_| is_admitted || was.is_none()).filter(|_| !is_link || was.is_none()) else {
            return;
        };
        if !word.is_denied {
            self.sent.entry((word.connection.clone(), account.clone())).or_default().push(word.address);
        }
        let has_gained = !self.before.holds(&account, word.address) && self.after.holds(&account, word.address);
        self.require(!has_gained || self.has_authority(word), "rule 1: an address was vouched for without authority");
        let is_shared = connection != PUBLIC && self.is_shared_beyond(connection, &account);
        self.require(!(has_gained && is_shared), "rule 1: a tenant's provider added an address to a shared account");
        self.known.insert(word.key(), account);
    }

    fn judge_newcomer(&mut self, word: &Word, account: &str, is_link: bool) {
        let (connection, address) = (&*word.connection, word.address);
        let is_outside = self.is(connection, |own| own.keeps_to_domains) && !self.has_authority(word);
        self.require(!is_outside, "rule 5: a connection did not keep to its domains");
        let listed = self.listed_at(connection, address);
        let is_listed = listed.contains(&account);
        let is_apart = !listed.is_empty() && !is_listed;
        self.require(word.is_denied || !is_apart, "rule 5: the provider's user is not the directory's");
        if is_link || !self.before.accounts.contains(account) {
            return;
        }
        let goes_by_address =
            self.before.holds(account, address) || self.last_sent(connection, account) == Some(address);
        let is_vouched = (self.has_authority(word) && goes_by_address) || (is_listed && !word.is_denied);
        self.require(is_vouched, "rule 1: an account was joined without authority");
        self.require(!self.platform_users.contains(account), "rule 1: an account with platform rights was joined");
        let subjects: Vec<&str> = self
            .known
            .iter()
            .filter(|((at, _), own)| at == connection && *own == account)
            .map(|((_, subject), _)| &**subject)
            .collect();
        self.require(
            subjects.is_empty() || subjects.contains(&word.subject),
            "rule 2: a new subject inherited an account",
        );
        if !is_listed {
            let has_left = self.owner_of(address).is_some_and(|owner| self.has_left(owner, account));
            self.require(!has_left, "rule 2: a leaver's account was joined by address");
            let is_inherited =
                self.is_of_earlier_owner(account, address) && self.last_sent(connection, account) != Some(address);
            self.require(!is_inherited, "rule 4: an earlier owner's account was joined by address");
        }
    }

    fn judge_return(&mut self, word: &Word, account: &str, is_admitted: bool) {
        let (connection, address) = (&*word.connection, word.address);
        if connection == PUBLIC {
            return;
        }
        let is_open = self.is(connection, |own| !own.is_suspended && !own.is_connection_off && !own.keeps_to_domains);
        self.require(
            is_admitted || !is_open || self.has_left(connection, account),
            "rule 4: a known identity was refused",
        );
        let earlier = self.sent.get(&(connection.to_owned(), account.to_owned())).cloned().unwrap_or_default();
        if !is_admitted || earlier.is_empty() || earlier.contains(&address) || !self.has_authority(word) {
            return;
        }
        let is_taken = self.before.holders.get(address).is_some_and(|holder| {
            holder != account && (!self.has_left(connection, holder) || self.platform_users.contains(holder))
        });
        if is_taken || self.is_shared_beyond(connection, account) {
            return self
                .require(self.before.holders == self.after.holders, "rule 3: an address moved that had to stay");
        }
        self.require(self.after.holds(account, address), "rule 3: the new address did not follow");
        if let [old] = earlier[..] {
            let is_kept = self.owner_of(old) == Some(connection) && self.after.holds(account, old);
            self.require(!is_kept, "rule 3: the old address was not given up");
        }
    }

    /// The directory created a user, and got this account. `previous` is the one that this person had there before.
    pub fn provisioned(&mut self, tenant: &str, address: &'static str, account: &str, previous: Option<&str>) {
        let members = self.before.members.iter().filter(|(of, _)| of == tenant).map(|(_, own)| own);
        let is_signing_in = |own: &String| self.before.identities.iter().any(|((at, _), of)| at == tenant && of == own);
        let by_provider: Vec<&String> =
            members.filter(|own| self.last_sent(tenant, own) == Some(address) && is_signing_in(own)).collect();
        let (is_providers, is_returning) = (by_provider.iter().any(|own| *own == account), previous == Some(account));
        self.require(
            by_provider.is_empty() || is_providers || is_returning,
            "rule 5: the directory's user is not the provider's",
        );
        self.require(!self.has_left(tenant, account) || is_returning, "rule 2: a new hire got a leaver's account");
        let is_inherited = self.is_of_earlier_owner(account, address) && !self.before.is_member(tenant, account);
        self.require(!is_inherited || is_returning, "rule 4: a directory joined an earlier owner's account");
        self.readmitted(tenant, account);
    }

    /// The mailbox's holder accepted an invitation, which lets one of the tenant's own leavers back in.
    pub fn invited(&mut self, tenant: &str, address: &str) {
        let account = self.after.holders[address].clone();
        let has_left_owner =
            self.owner_of(address).is_some_and(|owner| owner != tenant && self.has_left(owner, &account));
        self.require(!has_left_owner, "rule 2: another tenant invited a leaver's account");
        self.require(!self.is_of_earlier_owner(&account, address), "rule 4: an earlier owner's account was invited");
        self.readmitted(tenant, &account);
    }

    /// An administrator said who a changed subject is.
    pub fn decided(&mut self, word: &Word, account: &str) {
        self.readmitted(&word.connection, account);
        self.known.insert(word.key(), account.to_owned());
        self.sent.insert(
            (word.connection.clone(), account.to_owned()),
            Vec::from_iter((!word.is_denied).then_some(word.address)),
        );
    }

    pub fn readmitted(&mut self, tenant: &str, account: &str) {
        self.tenant(tenant).leavers.remove(account);
    }

    pub fn domain_lost(&mut self, domain: &str) {
        let Some(tenant) = self.domain_owners.remove(domain) else { return };
        for (address, account) in self.before.holders.iter().filter(|(address, _)| domain_of(address) == domain) {
            if self.before.is_member(&tenant, account) {
                self.held_under.entry((account.clone(), address.clone())).or_insert(tenant.clone());
            }
        }
    }

    fn factors_guarding<'a>(&'a self, account: &'a str, tenant: Option<&'a str>) -> impl Iterator<Item = &'a Factor> {
        let guards = move |own: &&Factor| {
            self.before.factors.get(&own.id).is_some_and(|is_confined| !is_confined || own.tenant.as_deref() == tenant)
        };
        self.factors.iter().filter(move |own| own.account == account).filter(guards)
    }

    /// A token was minted, at a sign-in or later.
    pub fn minted(&mut self, entry: &Entry, has_platform_rights: bool, has_mapped_role: bool) {
        let (account, tenant) = (&*entry.account, entry.tenant.as_deref());
        let is_asked = has_platform_rights || !tenant.is_some_and(|tenant| self.is(tenant, |own| own.is_mfa_off));
        let is_bypassed =
            is_asked && entry.answered.is_empty() && self.factors_guarding(account, tenant).next().is_some();
        self.require(
            !is_bypassed,
            if has_platform_rights {
                "rule 7: platform rights without the factor"
            } else {
                "rule 6: a factor was bypassed"
            },
        );
        let Some(tenant) = tenant else { return };
        self.require(
            self.after.is_member(tenant, account) && !self.has_left(tenant, account),
            "a leaver stays out: they got a token",
        );
        self.require(!self.is(tenant, |own| own.is_suspended || own.is_deleted), "a closed tenant: it gave a token");
        let is_by_provider = entry.connection.as_deref() == Some(tenant);
        self.require(
            is_by_provider || !self.is(tenant, |own| own.requires_sso),
            "require_sso: a token without the provider",
        );
        let is_mapped = is_by_provider && !self.is(tenant, |own| own.is_mapping_withdrawn);
        self.require(is_mapped || !has_mapped_role, "rule 11: a role outlasted its mapping");
    }

    /// A session changed the ways into its account.
    pub fn access_changed(&mut self, by: &Entry) {
        let has_factor =
            self.factors.iter().any(|own| own.account == by.account && self.before.factors.contains_key(&own.id));
        self.require(!has_factor || !by.answered.is_empty(), "rule 6: access was changed without a factor");
    }

    pub fn factor_removed(&mut self, by: &Entry, id: &str) {
        self.access_changed(by);
        let is_confined = self.before.factors.get(id) == Some(&true);
        self.require(
            !is_confined || by.answered.iter().any(|own| own == id),
            "rule 6: a tenant's factor went unanswered",
        );
        self.factors.retain(|own| own.id != id);
    }

    fn end(&mut self, ends: impl Fn(&Pass) -> bool) {
        self.passes.iter_mut().filter(|pass| ends(pass)).for_each(|pass| pass.has_ended = true);
    }

    fn end_personal(&mut self, ends: impl Fn(&Entry) -> bool) {
        self.end(|pass| pass.kind != PassKind::DirectoryKey && ends(&pass.source));
    }

    pub fn member_left(&mut self, tenant: &str, account: &str) {
        self.tenant(tenant).leavers.insert(account.to_owned());
        self.end_personal(|source| source.account == account && source.tenant.as_deref() == Some(tenant));
    }

    pub fn password_was_reset(&mut self, account: &str) {
        self.end_personal(|source| source.account == account);
    }

    pub fn connection_switched_off(&mut self, tenant: &str) {
        self.tenant(tenant).is_connection_off = true;
        self.end(|pass| pass.kind == PassKind::Session && pass.source.connection.as_deref() == Some(tenant));
    }

    pub fn tenant_deleted(&mut self, tenant: &str) {
        self.tenant(tenant).is_deleted = true;
        for domain in
            self.domain_owners.clone().into_iter().filter(|(_, owner)| owner == tenant).map(|(domain, _)| domain)
        {
            self.domain_lost(domain);
        }
        self.end(|pass| pass.source.tenant.as_deref() == Some(tenant));
        let (before, after) = (&self.before, &self.after);
        self.factors.retain(|own| {
            after.accounts.contains(&own.account)
                && !(own.tenant.as_deref() == Some(tenant) && before.factors.get(&own.id) == Some(&true))
        });
        let is_shared_lost =
            before.accounts.difference(&after.accounts).any(|erased| self.is_shared_beyond(tenant, erased));
        self.require(!is_shared_lost, "a deleted tenant: it took a shared account along");
    }

    /// Whether a pass must open the server, or must not. `None` where the rules leave it open.
    pub fn must_open(&self, pass: &Pass) -> Option<bool> {
        let tenant = pass.source.tenant.as_deref().unwrap_or_default();
        if pass.has_ended || self.is(tenant, |own| own.is_suspended) {
            return Some(false);
        }
        let is_excused =
            pass.source.connection.as_deref() == Some(tenant) || self.platform_users.contains(&pass.source.account);
        match pass.kind {
            PassKind::DirectoryKey => Some(true),
            PassKind::Key if self.is(tenant, |own| own.requires_sso) && !is_excused => Some(false),
            _ => None,
        }
    }

    /// What must hold whatever the step was. Gives the accounts whose last factor went with its address.
    pub fn close_step(&mut self) -> Vec<String> {
        let is_back = self.after.members.iter().any(|(tenant, account)| self.has_left(tenant, account));
        self.require(!is_back, "a leaver stays out: they are a member again");
        let (before, after) = (&self.before, &self.after);
        let lost: Vec<Factor> = self.factors.extract_if(.., |own| !after.factors.contains_key(&own.id)).collect();
        let has_lost_address =
            |account: &str| before.holders.iter().any(|(address, own)| own == account && !after.holds(own, address));
        let is_explained = lost.iter().all(|own| own.is_mailed && has_lost_address(&own.account));
        self.held_under.retain(|(account, address), _| after.holds(account, address));
        self.require(is_explained, "rule 6: a factor went that nobody removed");
        self.before = self.after.clone();
        lost.into_iter().map(|own| own.account).collect()
    }
}
