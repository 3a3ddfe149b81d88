//! A signed-in user who calls our own routes.

use super::{access_token::AccessClaims, session::Session};
use crate::domain::{
    access::gate::Admission,
    assurance::Acr,
    error::Result,
    events::audit::{Action, AuditEntry, Party},
    ids::{SessionId, TenantId, UserId},
    requests::context::RequestContext,
    rights::authority::{Authority, Need, SessionSource, Source},
};

impl Caller {
    pub fn authority<N: Need>(&self) -> Result<Authority<N>> {
        let (id, is_applications) = (self.session.id, self.session.client_id.is_some());
        let source = SessionSource { id, is_applications, authentication: self.admitted.authentication.clone() };
        Authority::of(&self.admitted, Party::User(self.id()), Source::Session(Box::new(source)), &self.origin)
    }
}

#[derive(Clone)]
pub struct Caller {
    /// The caller's rights as they are now, whatever the token says.
    pub admitted: Admission,
    pub session: Session,
    /// A token's own, not its session's: an older token gains nothing from a later step-up.
    pub acr: Acr,
    pub auth_time: i64,
    pub origin: RequestContext,
}

impl Caller {
    pub fn id(&self) -> UserId {
        self.session.user_id
    }

    pub(crate) fn entry(&self, action: Action) -> AuditEntry {
        AuditEntry::own(action, &self.origin, self.id()).in_tenant(self.admitted.tenant_id.clone())
    }
}

#[derive(Clone)]
pub struct Holder {
    pub user: UserId,
    pub tenant: Option<TenantId>,
    /// The sign-in, or the API key.
    pub sid: SessionId,
}

impl From<&AccessClaims> for Holder {
    fn from(claims: &AccessClaims) -> Self {
        Self { user: claims.sub, tenant: claims.tid.clone(), sid: claims.sid }
    }
}
