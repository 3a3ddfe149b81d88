//! Which account a user that a tenant's directory creates is.

use super::{Account, AddressFacts, Obstacle, Relation};
use crate::domain::{
    error::{Code, Error, Result},
    ids::{TenantId, UserId},
};

fn conflict(detail: &str) -> Error {
    Error::new(Code::Conflict, detail).with("scimType", "uniqueness")
}

/// Gives the account that this person has already. `returning` is a leaver who had the same `externalId`.
pub fn place_directory_user(
    tenant: &TenantId,
    external_id: Option<&str>,
    returning: Option<UserId>,
    addresses: &[AddressFacts],
) -> Result<Option<UserId>> {
    if returning.is_some() {
        return Ok(returning);
    }
    let all = || addresses.iter().flat_map(|facts| facts.accounts.iter().map(move |account| (facts, account)));
    let is_held = |facts: &AddressFacts, account: &Account| {
        account.holding.is_some()
            && facts.is_owned_by(Some(tenant))
            && account.obstacle(Some(tenant)) != Some(Obstacle::EarlierOwner)
    };
    // The provider's user comes first, whichever account holds the address.
    let by_provider = all().filter(|(_, own)| own.is_sent_by_provider && own.relation == Relation::Member);
    let by_provider = by_provider.max_by_key(|(_, own)| own.holding.is_some());
    let by_address = || {
        all().find(|(facts, own)| match own.relation {
            // Under another externalId, the address is a successor's.
            Relation::Leaver => {
                (is_held(facts, own) || own.is_sent_by_provider || own.is_contact)
                    && own.left_as.as_deref() == external_id
            }
            Relation::Member => is_held(facts, own) || (own.is_contact && own.is_listed),
            Relation::Stranger => is_held(facts, own),
        })
    };
    let Some((_, account)) = by_provider.or_else(by_address) else { return Ok(None) };
    if account.is_in_directory {
        return Err(conflict("An address of this user belongs to another account."));
    }
    let is_planted = account.obstacle(Some(tenant)) == Some(Obstacle::Planted) && !account.is_sent_by_provider;
    if is_planted || (account.is_platform_user && account.relation != Relation::Member) {
        return Err(conflict("This address belongs to an account that must be invited instead."));
    }
    Ok(Some(account.id))
}

/// For a deactivated user who is made active again. Their ID cannot pass to a successor.
pub fn ensure_same_person(left_as: Option<&str>, external_id: Option<&str>) -> Result<()> {
    match left_as {
        Some(left_as) if Some(left_as) != external_id => Err(conflict(
            "This user was deactivated under another externalId. For a new person, delete the user and create one.",
        )),
        _ => Ok(()),
    }
}

impl Account {
    /// Whether a directory that lists the address for another user thereby says that it is no longer this account's.
    pub fn is_predecessor(&self) -> bool {
        self.relation == Relation::Leaver || (self.is_in_directory && !self.is_listed)
    }
}

impl AddressFacts {
    /// Whether a directory's user is rightly another account than the one that keeps the address.
    pub fn explains_account_apart(&self, user: UserId) -> bool {
        let is_of_before = |holder: &Account| {
            holder.relation == Relation::Leaver || holder.holding.as_ref().is_some_and(|own| own.predates_domain_owner)
        };
        self.accounts.iter().any(|own| own.id == user && own.is_sent_by_provider)
            || self.holder().is_some_and(is_of_before)
    }
}
