//! What can happen. Every step makes sense in every state, if only as a refusal, so any of them can be left out.

use std::fmt;

use proptest::{
    prelude::RngExt,
    test_runner::{RngAlgorithm, TestRng},
};

/// Each has a password, a subject at every provider, and the factors that they enrol. Nobody has another's.
pub const PEOPLE: [&str; 3] = ["first", "second", "third"];
/// Their mailboxes pass from person to person. Nobody proves the last one's domain.
pub const ADDRESSES: [&str; 4] = ["one@a.example", "two@a.example", "one@b.example", "one@mail.example"];
pub const TENANTS: [&str; 2] = ["acme", "globex"];

/// Where it says "or", the step's `flag` chooses the second.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Action {
    Register,
    Verify,
    /// To the tenant, or to the default one.
    ByPassword,
    ByCode,
    /// The provider vouches for the address, or denies it.
    ByProvider,
    ByPublicProvider,
    Link,
    Unlink,
    DropAddress,
    /// An authenticator app, or codes by mail.
    AddFactor,
    /// On the account's own route, or as its administrator.
    RemoveFactor,
    StepUp,
    Refresh,
    Exchange,
    Reset,
    /// As a new administrator, makes a personal key, a directory's key, a set-up link and an invitation.
    Delegate,
    TakeMailbox,
    /// The platform's administrator invites the address, and whoever has the mailbox accepts.
    Invite,
    /// To the tenant's administrator, or by a platform-wide override.
    Promote,
    Remove,
    /// The same person, or a new one.
    Decide,
    Provision,
    /// Deactivates, or deletes.
    Deprovision,
    Reactivate,
    Rename,
    /// The address's domain goes to the tenant, or to nobody.
    MoveDomain,
    LapseDomain,
    Suspend,
    SwitchOff,
    RequireSso,
    KeepToDomains,
    /// Undoes the four above.
    Relax,
    SwitchMfa,
    SwitchMapping,
    DeleteTenant,
}

/// With their weights.
#[rustfmt::skip]
pub const ACTIONS: [(Action, u32); 35] = {
    use Action::*;
    [
        (Register, 5), (Verify, 2), (ByPassword, 9), (ByCode, 8), (ByProvider, 26), (ByPublicProvider, 5), (Link, 5),
        (Unlink, 4), (DropAddress, 2), (AddFactor, 6), (RemoveFactor, 7), (StepUp, 3), (Refresh, 4), (Exchange, 2),
        (Reset, 4), (Delegate, 5), (TakeMailbox, 1), (Invite, 5), (Promote, 5), (Remove, 4), (Decide, 3), (Provision, 6),
        (Deprovision, 3), (Reactivate, 2), (Rename, 2), (MoveDomain, 4), (LapseDomain, 1), (Suspend, 1), (SwitchOff, 1),
        (RequireSso, 2), (KeepToDomains, 1), (Relax, 7), (SwitchMfa, 3), (SwitchMapping, 3), (DeleteTenant, 1),
    ]
};

#[derive(Clone, Copy, Debug)]
pub struct Step {
    pub action: Action,
    pub person: &'static str,
    pub address: &'static str,
    pub tenant: &'static str,
    pub flag: bool,
}

impl Step {
    pub fn domain(&self) -> &'static str {
        domain_of(self.address)
    }
}

pub fn domain_of(address: &str) -> &str {
    address.split_once('@').unwrap().1
}

impl fmt::Display for Step {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { action, person, address, tenant, flag } = self;
        write!(f, "{action:?} {person} {address} {tenant}{}", if *flag { " (or)" } else { "" })
    }
}

/// A step mostly has the cast of the one before, and each history favours some actions and lacks others, so that
/// stories run deep.
pub fn history(seed: u64, length: usize) -> Vec<Step> {
    let rng = &mut TestRng::from_seed(RngAlgorithm::ChaCha, &seed.to_le_bytes().repeat(4));
    let mut deck = [Action::ByProvider, Action::ByProvider, Action::ByCode, Action::Relax].repeat(3);
    for (action, weight) in ACTIONS {
        deck.extend((0..weight * [0, 0, 1, 3][rng.random_range(0..4)]).map(|_| action));
    }
    let (mut person, mut address, mut tenant) = (PEOPLE[0], ADDRESSES[0], TENANTS[0]);
    let mut steps = Vec::new();
    while steps.len() < length {
        for (part, all) in [(&mut person, &PEOPLE[..]), (&mut address, &ADDRESSES), (&mut tenant, &TENANTS)] {
            if rng.random_bool(0.2) {
                *part = all[rng.random_range(0..all.len())];
            }
        }
        let step = Step {
            action: deck[rng.random_range(0..deck.len())],
            person,
            address,
            tenant,
            flag: rng.random_bool(0.25),
        };
        if [Action::Register, Action::ByCode, Action::Reset, Action::Invite].contains(&step.action)
            && rng.random_bool(0.7)
        {
            steps.push(Step { action: Action::TakeMailbox, ..step });
        }
        steps.push(step);
    }
    steps
}
