//! Who is working with factors: an unfinished sign-in, or a session. And what each may change.

use super::AuthenticationService;
use crate::{
    actors::mfa_challenges::{AfterMfa, Resume, Unfinished},
    app::accounts::factors::no_such_factor,
    domain::{
        access::{
            gate::{Admission, TenantChoice},
            protection::AccessChange,
        },
        accounts::factor::Factor,
        assurance::Authentication,
        error::{Code, Error, Result},
        events::audit::{Action, AuditEntry},
        ids::{FactorId, UserId},
        requests::context::RequestContext,
        secret::{Digest, Secret},
        sessions::caller::Caller,
    },
    store::{credentials, factors},
};

pub enum MfaCaller {
    Unfinished { context: Secret, origin: RequestContext },
    SignedIn(Box<Caller>),
}

pub(in crate::app) struct MfaUser {
    pub admitted: Admission,
    pub after_mfa: AfterMfa,
    pub context: Option<Secret>,
    pub origin: RequestContext,
}

impl MfaUser {
    pub fn id(&self) -> UserId {
        self.admitted.user.id
    }

    pub fn entry(&self, action: Action) -> AuditEntry {
        AuditEntry::own(action, &self.origin, self.id()).in_tenant(self.admitted.tenant_id.clone())
    }
}

impl From<&Caller> for MfaUser {
    fn from(caller: &Caller) -> Self {
        let (admitted, origin, after_mfa) =
            (caller.admitted.clone(), caller.origin.clone(), AfterMfa::Raise(caller.session.id));
        Self { admitted, after_mfa, context: None, origin }
    }
}

impl AuthenticationService {
    pub(in crate::app) async fn mfa_user(&self, mfa_caller: MfaCaller) -> Result<MfaUser> {
        let (context, origin) = match mfa_caller {
            MfaCaller::SignedIn(caller) if caller.session.client_id.is_some() => {
                return Err(Error::new(
                    Code::Forbidden,
                    "An application steps up through /oauth2/authorize, with acr_values.",
                ));
            }
            MfaCaller::SignedIn(caller) => return Ok(MfaUser::from(&*caller)),
            MfaCaller::Unfinished { context, origin } => (context, origin),
        };
        let Unfinished { user, authentication, tenant_id, after_mfa } =
            self.mfa_challenges.ask(Resume(context.clone())).await?;
        self.ensure_still_stands(user, &authentication, &after_mfa).await?;
        let admitted = self.access.admit(user, authentication, TenantChoice::Exactly(tenant_id)).await?;
        Ok(MfaUser { admitted, after_mfa, context: Some(context), origin })
    }

    /// A context dies with the session or the credential that it came from.
    async fn ensure_still_stands(&self, user: UserId, first: &Authentication, after_mfa: &AfterMfa) -> Result<()> {
        if let AfterMfa::Raise(session) = after_mfa {
            return self.sessions.live_session(*session).await.map(drop);
        }
        let held = credentials::of(&mut self.stores.reader(), user).await?;
        match first.credential_id {
            Some(used) if !held.iter().any(|credential| credential.id == used) => {
                Err(Error::new(Code::InvalidToken, "The credential was changed during the sign-in. Sign in again."))
            }
            _ => Ok(()),
        }
    }

    pub(in crate::app) fn ensure_may_enrol(&self, user: &MfaUser) -> Result<()> {
        let change = AccessChange { by: &user.admitted, is_unfinished: user.context.is_some(), removes: &[] };
        change.ensure_allowed(self.mfa_policy.recent_sign_in, self.stores.now())
    }

    /// A factor that the candidate may answer: one that counts here, or a new one that they could have added.
    pub(super) async fn answerable_factor(&self, mfa_user: &MfaUser, id: FactorId) -> Result<Factor> {
        let (authentication, tenant) = (&mfa_user.admitted.authentication, mfa_user.admitted.tenant_id.as_ref());
        let all = factors::of(&mut self.stores.reader(), mfa_user.id(), self.stores.now()).await?;
        let factor = all
            .into_iter()
            .find(|factor| factor.id == id && (factor.counts_in(tenant) || authentication.has_proved_mailbox()))
            .ok_or_else(no_such_factor)?;
        if !factor.verified {
            self.ensure_may_enrol(mfa_user)?;
        }
        factor.kind.ensure_second_to(authentication).map(|()| factor)
    }

    /// Keeps a sent code or a ceremony to the sign-in or session that asked for it.
    pub(super) fn challenge_slot(&self, mfa_user: &MfaUser, factor: &Factor) -> Digest {
        let owner = match (&mfa_user.context, &mfa_user.after_mfa) {
            (None, AfterMfa::Raise(session)) => session.to_string(),
            (context, _) => context.as_ref().map(|context| context.digest().encode()).unwrap_or_default(),
        };
        self.stores.keyring.mac("challenge", &[owner.as_bytes(), factor.id.0.as_bytes()])
    }
}
