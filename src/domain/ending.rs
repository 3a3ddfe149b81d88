//! What ends on which event.

use serde::{Deserialize, Serialize};

use super::{
    ids::{ConnectionId, SessionId, TenantId, UserId},
    session::RevocationReason,
};

/// Something that happens to one account.
#[derive(Clone, Copy, Debug)]
pub enum AccountEvent<'a> {
    /// By its owner, in this session.
    PasswordChanged(SessionId),
    /// By a mailed link, an administrator or `admin recover`.
    PasswordReset,
    /// A pending account goes to whoever proved its address.
    HandedOver,
    FactorsReset,
    CredentialWithdrawn,
    Locked,
    Suspended,
    Deactivated,
    Erased,
    /// Removed or deactivated there.
    Left(&'a TenantId),
}

#[derive(Clone, Copy, Debug)]
pub enum Sessions<'a> {
    /// With the trust in the account's devices, and their certificates.
    All,
    AllBut(SessionId),
    /// With the certificates for it.
    InTenant(&'a TenantId),
}

#[derive(Clone, Copy, Debug)]
pub struct Ending<'a> {
    pub reason: RevocationReason,
    /// Client keys end with their sessions.
    pub sessions: Sessions<'a>,
    /// Whether personal API keys, set-up links and sent invitations end as far as the sessions do.
    pub delegations: bool,
}

impl<'a> AccountEvent<'a> {
    pub fn ending(self) -> Ending<'a> {
        use RevocationReason as Reason;
        let (reason, sessions, delegations) = match self {
            Self::PasswordChanged(own) => (Reason::PasswordChange, Sessions::AllBut(own), false),
            // Somebody else may have had the account, and left a way back in.
            Self::PasswordReset => (Reason::PasswordReset, Sessions::All, true),
            Self::HandedOver => (Reason::AddressProved, Sessions::All, true),
            Self::FactorsReset => (Reason::FactorsReset, Sessions::All, false),
            Self::CredentialWithdrawn => (Reason::RevokedByAdministrator, Sessions::All, false),
            Self::Locked => (Reason::Locked, Sessions::All, false),
            // The gate refuses delegations for as long as the account is not active.
            Self::Suspended => (Reason::Suspended, Sessions::All, false),
            Self::Deactivated => (Reason::Deactivated, Sessions::All, false),
            Self::Erased => (Reason::Erased, Sessions::All, true),
            Self::Left(tenant) => (Reason::MemberRemoved, Sessions::InTenant(tenant), true),
        };
        Ending { reason, sessions, delegations }
    }
}

/// Something that any number of sessions rest on was closed. The gate refuses them at once, and the rows follow.
///
/// Stored as JSON until its steps are done.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Cleanup {
    Connection(ConnectionId),
    Client(String),
    TenantSuspended(TenantId),
    TenantDeleted(TenantId),
}

#[derive(Clone, Copy, Debug)]
pub enum Step<'a> {
    RevokeSessions(SessionFilter<'a>, RevocationReason),
    /// The provider gives them again at each user's next sign-in.
    ForgetMappedRoles(ConnectionId),
    RevokeCertificates(&'a TenantId),
    /// Erases the accounts that go with the tenant, and takes from the others what the tenant put on them.
    ReleaseMembers(&'a TenantId),
    RemoveBelongings(&'a TenantId),
}

/// What live sessions and families rest on.
#[derive(Clone, Copy, Debug)]
pub enum SessionFilter<'a> {
    Membership(UserId, &'a TenantId),
    Tenant(&'a TenantId),
    Connection(ConnectionId),
    Client(&'a str),
}

impl Cleanup {
    /// A suspended tenant's keys, clients and links need no step: they work again once it is restored.
    pub fn steps(&self) -> Vec<Step<'_>> {
        use RevocationReason as Reason;
        use Step::*;
        match self {
            Self::Connection(id) => {
                vec![RevokeSessions(SessionFilter::Connection(*id), Reason::ConnectionRemoved), ForgetMappedRoles(*id)]
            }
            Self::Client(id) => vec![RevokeSessions(SessionFilter::Client(id), Reason::RevokedByAdministrator)],
            Self::TenantSuspended(id) => {
                vec![RevokeSessions(SessionFilter::Tenant(id), Reason::TenantSuspended), RevokeCertificates(id)]
            }
            Self::TenantDeleted(id) => vec![
                RevokeSessions(SessionFilter::Tenant(id), Reason::TenantDeleted),
                RevokeCertificates(id),
                ReleaseMembers(id),
                RemoveBelongings(id),
            ],
        }
    }
}
