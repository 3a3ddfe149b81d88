//! Who is working with factors: an unfinished sign-in, or a session. And what each may change.

use crate::domain::protection::{self, AccessChange};
use serde_json::json;

use super::{Broker, Caller};
use crate::{
    actors::mfa_challenges::{Goal, Open, Resume, Unfinished},
    domain::{
        assurance::{Acr, Authentication},
        error::{Code, Error, Result},
        factor::Factor,
        gate::{Admitted, Grant, TenantChoice},
        ids::{FactorId, UserId},
        journal::{Action, AuditEntry, Origin},
        secret::{Digest, Secret},
    },
    store::{credentials, factors},
};

pub(super) const ONLY_FACTOR_IS_FIRST: &str =
    "Your only factor is the mailbox or phone that you came in by. Sign in another way, or ask an administrator.";

pub enum Claimant {
    Unfinished { context: Secret, origin: Origin },
    SignedIn(Box<Caller>),
}

pub(super) struct Candidate {
    pub admitted: Admitted,
    pub goal: Goal,
    pub context: Option<Secret>,
    pub origin: Origin,
}

impl Candidate {
    pub fn id(&self) -> UserId {
        self.admitted.user.id
    }

    pub fn entry(&self, action: Action) -> AuditEntry {
        AuditEntry::own(action, &self.origin, self.id()).in_tenant(self.admitted.tenant_id.clone())
    }
}

impl From<&Caller> for Candidate {
    fn from(caller: &Caller) -> Self {
        let (admitted, origin, goal) = (caller.admitted.clone(), caller.origin.clone(), Goal::Raise(caller.session.id));
        Self { admitted, goal, context: None, origin }
    }
}

pub(super) fn no_such_factor() -> Error {
    Error::new(Code::NotFound, "You have no such factor.")
}

impl Broker {
    /// Fails with `auth.mfa_required` and a `sessionContext` that leads to `goal`, while a policy is unmet.
    pub(super) async fn grant_or_challenge(&self, admitted: &Admitted, goal: Goal) -> Result<Grant> {
        if let Some(grant) = admitted.grant() {
            return Ok(grant);
        }
        let (user, authentication, tenant_id) =
            (admitted.user.id, admitted.authentication.clone(), admitted.tenant_id.clone());
        let context = self.actors.challenges.ask(Open(Unfinished { user, authentication, tenant_id, goal })).await?;
        let usable: Vec<_> =
            admitted.usable_factors().map(|factor| json!({"id": factor.id, "kind": factor.kind})).collect();
        let detail = match (admitted.factors.is_empty(), usable.is_empty()) {
            (true, _) => "A second factor is required. Enrol one to finish signing in.",
            (_, true) => ONLY_FACTOR_IS_FIRST,
            _ => "A second factor is required to finish signing in.",
        };
        let refusal =
            Error::new(Code::MfaRequired, detail).with("sessionContext", context.expose()).with("factors", usable);
        Err(refusal.with("enrollmentRequired", admitted.factors.is_empty()))
    }

    pub(super) async fn candidate(&self, claimant: Claimant) -> Result<Candidate> {
        let (context, origin) = match claimant {
            Claimant::SignedIn(caller) if caller.session.client_id.is_some() => {
                return Err(Error::new(
                    Code::Forbidden,
                    "An application steps up through /oauth2/authorize, with acr_values.",
                ));
            }
            Claimant::SignedIn(caller) => return Ok(Candidate::from(&*caller)),
            Claimant::Unfinished { context, origin } => (context, origin),
        };
        let Unfinished { user, authentication, tenant_id, goal } =
            self.actors.challenges.ask(Resume(context.clone())).await?;
        self.ensure_still_stands(user, &authentication, &goal).await?;
        let admitted = self.admit(user, authentication, TenantChoice::Exactly(tenant_id)).await?;
        Ok(Candidate { admitted, goal, context: Some(context), origin })
    }

    /// A context dies with the session or the credential that it came from.
    async fn ensure_still_stands(&self, user: UserId, first: &Authentication, goal: &Goal) -> Result<()> {
        if let Goal::Raise(session) = goal {
            return self.live_session(*session).await.map(drop);
        }
        let held = credentials::of(&mut self.reader(), user).await?;
        match first.credential_id {
            Some(used) if !held.iter().any(|credential| credential.id == used) => {
                Err(Error::new(Code::InvalidToken, "The credential was changed during the sign-in. Sign in again."))
            }
            _ => Ok(()),
        }
    }

    pub(super) fn ensure_may_change_access(&self, candidate: &Candidate) -> Result<()> {
        self.ensure_may_remove(candidate, &[])
    }

    pub(super) fn ensure_may_remove(&self, candidate: &Candidate, removes: &[Factor]) -> Result<()> {
        let change = AccessChange { by: &candidate.admitted, is_unfinished: candidate.context.is_some(), removes };
        change.ensure_allowed(self.policy.mfa.recent_sign_in, self.now())
    }

    pub(super) fn ensure_recent(&self, candidate: &Candidate, needed: Acr) -> Result<()> {
        protection::ensure_recent(
            &candidate.admitted.authentication,
            needed,
            self.policy.mfa.recent_sign_in,
            self.now(),
        )
    }

    /// A factor that the candidate may answer: one that counts here, or a new one that they could have added.
    pub(super) async fn answerable_factor(&self, candidate: &Candidate, id: FactorId) -> Result<Factor> {
        let (authentication, tenant) = (&candidate.admitted.authentication, candidate.admitted.tenant_id.as_ref());
        let all = factors::of(&mut self.reader(), candidate.id(), self.now()).await?;
        let factor = all
            .into_iter()
            .find(|factor| factor.id == id && (factor.counts_in(tenant) || authentication.has_proved_mailbox()))
            .ok_or_else(no_such_factor)?;
        if !factor.verified {
            self.ensure_may_change_access(candidate)?;
        }
        factor.kind.ensure_second_to(authentication).map(|()| factor)
    }

    /// Keeps a sent code or a ceremony to the sign-in or session that asked for it.
    pub(super) fn challenge_slot(&self, candidate: &Candidate, factor: &Factor) -> Digest {
        let owner = match (&candidate.context, &candidate.goal) {
            (None, Goal::Raise(session)) => session.to_string(),
            (context, _) => context.as_ref().map(|context| context.digest().encode()).unwrap_or_default(),
        };
        self.stores.keyring.mac("challenge", &[owner.as_bytes(), factor.id.0.as_bytes()])
    }
}
