//! "Who is this?": which account an identity or an address is attached to.
//!
//! An address is not a person. It can be typed by a stranger, given to a leaver's successor, or pass to another company
//! with its domain. Every way of attaching gathers the same [`AddressFacts`], and asks a function of this module.

pub mod directory;
pub mod provider;

pub use super::state::Relation;
use super::user::UserStatus;
use crate::domain::{
    error::{Code, Error, Result},
    ids::{TenantId, UserId},
};

/// All that is known of one address, as one tenant or the platform sees it.
#[derive(Clone, Debug, Default)]
pub struct AddressFacts {
    /// The tenant that has proved its domain.
    pub domain_owner: Option<TenantId>,
    /// Its holder, and the tenant's members and leavers who go by it in another way.
    pub accounts: Vec<Account>,
}

#[derive(Clone, Debug)]
pub struct Account {
    pub id: UserId,
    pub status: UserStatus,
    /// To the tenant that attaches.
    pub relation: Relation,
    pub is_platform_user: bool,
    pub is_in_directory: bool,
    /// The directory's `externalId` of a leaver.
    pub left_as: Option<String>,
    /// Set if it has verified the address, or was invited or imported and waits for it.
    pub holding: Option<Holding>,
    /// The address is its contact detail.
    pub is_contact: bool,
    /// One of the tenant's providers last sent the address for it.
    pub is_sent_by_provider: bool,
    /// The tenant's directory lists the address for it.
    pub is_listed: bool,
    /// What the arriving connection knows, or knew, it by.
    pub subjects: Vec<KnownSubject>,
}

#[derive(Clone, Debug)]
pub struct Holding {
    /// The tenant whose session or administrator put the address there.
    pub confined_to: Option<TenantId>,
    /// The account has left the tenant that owns the address's domain, or another that last did.
    pub has_left_domain_owner: bool,
    /// It has held the address since another tenant owned the domain.
    pub predates_domain_owner: bool,
}

#[derive(Clone, Debug)]
pub struct KnownSubject {
    pub issuer: String,
    pub subject: String,
    /// `false` once it was unlinked or replaced.
    pub is_linked: bool,
}

/// Why an address does not lead to the account that holds it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Obstacle {
    Planted,
    EarlierOwner,
    Leaver,
}

/// Whether an account may be given an address.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Availability {
    Free,
    AlreadyOwn,
    /// Its holder has left the domain's tenant, and gives it up.
    FromLeaver(UserId),
    Taken,
}

impl Account {
    fn obstacle(&self, tenant: Option<&TenantId>) -> Option<Obstacle> {
        let holding = self.holding.as_ref()?;
        if holding.confined_to.is_some() && holding.confined_to.as_ref() != tenant {
            Some(Obstacle::Planted)
        } else if holding.predates_domain_owner {
            Some(Obstacle::EarlierOwner)
        } else {
            holding.has_left_domain_owner.then_some(Obstacle::Leaver)
        }
    }

    /// By more than an old or a typed address.
    fn goes_by_address(&self) -> bool {
        self.holding.is_some() || self.is_sent_by_provider || (self.is_contact && self.is_listed)
    }
}

impl AddressFacts {
    pub fn holder(&self) -> Option<&Account> {
        self.accounts.iter().find(|account| account.holding.is_some())
    }

    fn related(&self, relation: Relation) -> impl Iterator<Item = &Account> {
        self.accounts.iter().filter(move |account| account.relation == relation)
    }

    pub fn is_owned_by(&self, tenant: Option<&TenantId>) -> bool {
        tenant.is_some() && self.domain_owner.as_ref() == tenant
    }

    /// Only the domain's tenant passes a leaver's address on. No tenant takes one from an account with platform rights.
    pub fn availability(&self, to: Option<UserId>, by: Option<&TenantId>) -> Availability {
        match self.holder() {
            None => Availability::Free,
            Some(holder) if Some(holder.id) == to => Availability::AlreadyOwn,
            Some(holder) if self.is_owned_by(by) && holder.relation == Relation::Leaver && !holder.is_platform_user => {
                Availability::FromLeaver(holder.id)
            }
            Some(_) => Availability::Taken,
        }
    }

    /// The holder from whom the domain's tenant may take the address, by an administrator's decision.
    pub fn releasable_by(&self, tenant: &TenantId) -> Option<&Account> {
        let is_former = |holder: &&Account| {
            holder.relation == Relation::Leaver || holder.holding.as_ref().is_some_and(|own| own.predates_domain_owner)
        };
        self.holder().filter(is_former).filter(|holder| self.is_owned_by(Some(tenant)) && !holder.is_platform_user)
    }

    /// For what makes a member with no administrator's decision on a leaver. One who holds the address stays out anyway.
    pub fn ensure_no_leaver_returns(&self) -> Result<()> {
        let has_successor = self.related(Relation::Member).any(Account::goes_by_address);
        match !has_successor && self.related(Relation::Leaver).any(|leaver| leaver.holding.is_none()) {
            true => Err(Error::new(Code::Conflict, "This address is that of somebody who has left the tenant.")),
            false => Ok(()),
        }
    }

    /// The account that an invitation to the address is for, or `None` for a new one.
    ///
    /// An invitation by the tenant that a leaver has left is its administrator's decision that they may come back.
    pub fn invitee(&self, tenant: Option<&TenantId>) -> Result<Option<UserId>> {
        let Some(holder) = self.holder() else { return Ok(None) };
        let detail = match holder.obstacle(tenant) {
            Some(Obstacle::Planted) => {
                "Another organisation added this address to an account. Ask to be invited at that account's own address."
            }
            Some(Obstacle::EarlierOwner) => {
                "This address is held by an account from before its domain changed hands. The domain's owner can release it."
            }
            Some(Obstacle::Leaver) if !self.is_owned_by(tenant) => {
                "This address is held by somebody who has left the organisation that it belongs to."
            }
            Some(Obstacle::Leaver) | None => return Ok(Some(holder.id)),
        };
        Err(Error::new(Code::Conflict, detail))
    }
}
