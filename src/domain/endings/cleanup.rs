//! What ends when a connection, a client or a tenant is closed.

use serde::{Deserialize, Serialize};

use crate::domain::{
    clock::Time,
    ids::{ConnectionId, GroupId, ReceiverId, RoleId, TenantId, UserId},
    sessions::session::RevocationReason,
};

/// Something that any number of sessions rest on was closed. The gate refuses them at once, and the rows follow.
///
/// Stored as JSON until its steps are done.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Cleanup {
    Connection(ConnectionId),
    Client(String),
    TenantSuspended(TenantId),
    TenantDeleted(TenantId),
    Rows(Leftovers),
}

/// Rows that no longer count, of which there may be any number.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Leftovers {
    OfGroup(GroupId),
    OfRole(RoleId),
    /// Of one that was switched off or deleted.
    OfReceiver(ReceiverId),
    /// Audit entries that name nobody, from a network address of somebody who was erased.
    FromAddress {
        ip: String,
        tenant: Option<TenantId>,
        until: Time,
    },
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
    Clear(&'a Leftovers),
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
            Self::Rows(leftovers) => vec![Clear(leftovers)],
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
