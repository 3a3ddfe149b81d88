//! What ends when something happens to one account. `AccountService::end` carries it out.

use crate::domain::{
    ids::{SessionId, TenantId},
    sessions::session::RevocationReason,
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
    /// By an administrator. A lockout after wrong passwords ends nothing.
    Locked,
    Suspended,
    Deactivated,
    Erased,
    /// Removed or deactivated there.
    MembershipEnded(&'a TenantId),
}

#[derive(Clone, Copy, Debug)]
pub enum Sessions<'a> {
    /// With the trust in the account's devices, and their certificates.
    All,
    AllBut(SessionId),
    /// With the offline certificates that the account's devices hold for that tenant.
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
            Self::MembershipEnded(tenant) => (Reason::MemberRemoved, Sessions::InTenant(tenant), true),
        };
        Ending { reason, sessions, delegations }
    }
}
