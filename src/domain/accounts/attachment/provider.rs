//! What a provider's assertion about an identity leads to: at a first sign-in, when it is linked, and when it comes again.

use super::{Account, AddressFacts, Availability, KnownSubject, Relation};
use crate::domain::{
    accounts::{identity::ExternalIdentity, state::AccountState, user::UserStatus},
    clock::Time,
    error::{Code, Error, Result},
    ids::{TenantId, UserId},
};

/// What these rules need to know of a connection.
pub trait Provider {
    /// `None` for one that is offered to everybody.
    fn tenant(&self) -> Option<&TenantId>;
    fn policy(&self) -> JoinPolicy;
}

pub struct JoinPolicy {
    pub jit: bool,
    pub allow_guests: bool,
    pub require_email: bool,
    pub domains_only: bool,
    pub rematch_until: Option<Time>,
    /// Anybody can sign up at the provider.
    pub admits_strangers: bool,
}

pub fn outside_domains() -> Error {
    Error::new(Code::ForeignUser, "This connection admits only verified addresses in its tenant's domains.")
}

/// An identity at a connection, with what is known of its address.
pub struct Login<'a, P> {
    pub connection: &'a P,
    pub identity: &'a ExternalIdentity,
    pub address: AddressFacts,
    /// An account that once had this very identity, and has left the connection's tenant.
    pub former_leaver: Option<UserId>,
    pub now: Time,
}

#[derive(Debug)]
pub enum Placement {
    /// It replaces any other identity that the account has at the connection.
    Join(UserId),
    /// A new account, with the address as a verified identifier.
    NewWithAddress,
    /// A new account, on which any address is only a contact detail.
    NewApart,
    /// Refused until an administrator says whether it is this account's person.
    Undecided(UserId, Error),
}

/// What becomes of the new address with which a known identity arrives.
#[derive(Debug, PartialEq, Eq)]
pub enum Rename {
    Take,
    /// The reason, for the trace.
    Stay(&'static str),
}

/// Such a subject passes to a successor with the address, so it cannot tell one person from the next.
fn is_address_subject(identity: &ExternalIdentity) -> bool {
    identity.email.as_ref().is_some_and(|email| identity.subject.parse().as_ref() == Ok(email))
}

impl<P: Provider> Login<'_, P> {
    fn tenant(&self) -> Option<&TenantId> {
        self.connection.tenant()
    }

    pub fn has_authority(&self) -> bool {
        self.identity.undoubted_email().is_some()
            && if self.tenant().is_some() {
                self.address.is_owned_by(self.tenant())
            } else {
                self.identity.email_verified
            }
    }

    fn is_same(&self, known: &KnownSubject) -> bool {
        known.issuer == self.identity.issuer && known.subject == self.identity.subject
    }

    fn knows_by_another_subject(&self, account: &Account) -> bool {
        let is_returning = account.subjects.iter().any(|known| self.is_same(known));
        account.subjects.iter().any(|known| !self.is_same(known) && (known.is_linked || !is_returning))
    }

    fn is_rematching(&self) -> bool {
        self.connection.policy().rematch_until.is_some_and(|end| self.now < end)
    }

    /// A leaver whom this may well be. It is somebody else only if the provider has another lasting subject for them.
    fn possible_leaver(&self) -> Option<UserId> {
        let tells_people_apart = !is_address_subject(self.identity) && !self.is_rematching();
        let has_successor = self.address.related(Relation::Member).any(Account::goes_by_address);
        let mut leavers = self.address.related(Relation::Leaver).filter(|_| !has_successor);
        let unexplained = leavers.find(|leaver| !(tells_people_apart && self.knows_by_another_subject(leaver)));
        self.former_leaver.or(unexplained.map(|leaver| leaver.id))
    }

    fn has_left(&self) -> Error {
        let tenant = self.tenant().map_or("", TenantId::as_str);
        Error::new(Code::Forbidden, format!("You are not a member of the tenant {tenant}: this account has left it."))
    }

    /// The account that the address leads to.
    fn joinable(&self) -> Option<&Account> {
        self.identity.undoubted_email()?;
        let open =
            || self.address.accounts.iter().filter(|own| !own.is_platform_user && own.relation != Relation::Leaver);
        let contacts = || open().filter(|own| own.is_contact);
        let by_authority = open()
            .find(|own| own.holding.is_some() && own.obstacle(self.tenant()).is_none())
            // The provider made it before the domain was proved.
            .or_else(|| contacts().find(|own| own.is_sent_by_provider))
            .filter(|own| self.has_authority() && (own.is_listed || self.listed_member().is_none()));
        // The tenant's provider and its directory mean one person by one address, so deactivation reaches a guest too.
        contacts().find(|own| own.is_listed).or(by_authority)
    }

    /// The directory vouches that one person went from the address that was their subject to this one.
    fn is_renamed_by_directory(&self, account: &Account) -> bool {
        account.is_listed
            && is_address_subject(self.identity)
            && account.subjects.iter().all(|known| known.issuer == self.identity.issuer && known.subject.contains('@'))
    }

    /// A member whom the directory means by this address, though it does not lead to their account.
    fn listed_member(&self) -> Option<&Account> {
        self.identity.undoubted_email()?;
        self.address.related(Relation::Member).find(|own| own.is_listed)
    }

    /// For a leaver's own identity: the account that an administrator might give it. The directory may have made them a new
    /// one, and a subject that is an address may have come with a successor.
    pub fn doubt_about(&self, leaver: UserId) -> Option<UserId> {
        self.listed_member().map(|member| member.id).or(is_address_subject(self.identity).then_some(leaver))
    }

    pub fn ensure_within_domains(&self) -> Result<()> {
        match self.connection.policy().domains_only && !self.has_authority() {
            true => Err(outside_domains()),
            false => Ok(()),
        }
    }

    fn ensure_no_stranger(&self) -> Result<()> {
        let is_open_to_all = self.tenant().is_some() && self.connection.policy().admits_strangers;
        if is_open_to_all && !self.has_authority() && !self.connection.policy().allow_guests {
            let detail = "The provider has not verified an address in the tenant's domains for this user.";
            return Err(Error::new(Code::ForeignUser, detail));
        }
        Ok(())
    }

    /// The checks for whoever becomes a member by the provider's assertion alone.
    fn ensure_may_enrol(&self) -> Result<()> {
        let settings = self.connection.policy();
        let is_anothers_domain =
            self.tenant().is_some() && self.address.domain_owner.is_some() && !self.address.is_owned_by(self.tenant());
        if is_anothers_domain && self.address.holder().is_some() && !settings.allow_guests {
            let detail = "The provider named a user whose address is in another tenant's domain.";
            Err(Error::new(Code::ForeignUser, detail))
        } else if !settings.jit {
            let detail = "You have no account here, and this connection does not create accounts.";
            Err(Error::new(Code::NotProvisioned, detail))
        } else if self.identity.email.is_none() && settings.require_email {
            Err(Error::new(Code::EmailMissing, "The provider sent no e-mail address."))
        } else {
            self.ensure_no_stranger()
        }
    }

    /// For an identity that no account has.
    pub fn place(&self) -> Result<Placement> {
        self.ensure_within_domains()?;
        if let Some(leaver) = self.possible_leaver() {
            let doubt = if self.former_leaver.is_some() { self.doubt_about(leaver) } else { Some(leaver) };
            return doubt
                .map(|account| Placement::Undecided(account, self.has_left()))
                .ok_or_else(|| self.has_left().about(leaver));
        }
        let changed = |account: &Account| {
            let detail = "An account here has this address, and the provider has not shown that it is yours. \
                          An administrator must say whether you are the same person.";
            Placement::Undecided(account.id, Error::new(Code::IdentityChanged, detail))
        };
        if let Some(account) = self.joinable() {
            if account.status != UserStatus::PendingVerification {
                account.status.ensure_active().map_err(|error| error.about(account.id))?;
            }
            let is_same_person = !self.knows_by_another_subject(account)
                || self.is_rematching()
                || self.is_renamed_by_directory(account);
            return Ok(if is_same_person { Placement::Join(account.id) } else { changed(account) });
        }
        if let Some(member) = self.listed_member() {
            return Ok(changed(member));
        }
        self.ensure_may_enrol().map(|()| self.new_account())
    }

    pub fn new_account(&self) -> Placement {
        match self.has_authority() && self.address.availability(None, self.tenant()) != Availability::Taken {
            true => Placement::NewWithAddress,
            false => Placement::NewApart,
        }
    }

    /// For an identity that a signed-in user adds to their account. It gets no further than its sign-in would.
    pub fn ensure_may_link(&self, user: UserId, relation: Relation) -> Result<()> {
        if self.tenant().is_none() {
            return Ok(());
        }
        self.ensure_within_domains()?;
        if relation == Relation::Leaver || self.possible_leaver().is_some() {
            return Err(self.has_left());
        }
        // Or a member could take their identity to an account that their deactivation does not reach.
        let member = self.joinable().filter(|account| account.relation == Relation::Member).or(self.listed_member());
        if member.is_some_and(|member| member.id != user) {
            return Err(Error::new(
                Code::IdentityTaken,
                "This identity's address belongs to another member's account.",
            ));
        }
        if relation == Relation::Member { self.ensure_no_stranger() } else { self.ensure_may_enrol() }
    }

    /// For a known identity whose account has not followed this address yet.
    ///
    /// It is decided before any second factor, so a public provider moves nothing that a factor or a tenant rests on.
    pub fn rename(&self, account: &AccountState) -> Rename {
        let is_shared = match self.tenant() {
            Some(tenant) => account.is_shared_beyond(tenant),
            None => {
                account.is_platform_user() || !account.memberships.is_empty() || !account.past_memberships.is_empty()
            }
        };
        if !self.has_authority() {
            Rename::Stay("the provider has no authority over it")
        } else if is_shared {
            Rename::Stay("the account has a platform role or another tenant")
        } else if self.tenant().is_none() && !account.factors.is_empty() {
            Rename::Stay("the account has a second factor, so its owner must change the address")
        } else if self.address.availability(Some(account.user.id), self.tenant()) == Availability::Taken {
            Rename::Stay("another account holds it")
        } else {
            Rename::Take
        }
    }
}
