//! What a sign-in leads to. The pages follow each step; the JSON API reports an unmet one as a refusal.

use serde_json::{Value, json};

use super::{
    SessionService,
    issuing::{BrowserSession, TokenPair},
};
use crate::{
    actors::mfa_challenges::{AfterMfa, Open, Unfinished},
    domain::{
        access::gate::{Admission, Grant, sso_required},
        error::{Code, Error, Result},
        ids::{TenantId, UserId},
        secret::Secret,
    },
};

pub(in crate::app) const ONLY_FACTOR_IS_FIRST: &str =
    "Your only factor is the mailbox or phone that you came in by. Sign in another way, or ask an administrator.";

pub(crate) enum NextStep {
    SignedIn(Box<TokenPair>),
    /// For a sign-in that asked for no tokens.
    SignedInBrowser(Box<BrowserSession>),
    NeedsFactor(FactorChallenge),
    /// The password is a temporary one. The token resets it.
    NeedsNewPassword {
        user: UserId,
        token: Secret,
    },
    /// The tenant admits only those whom its own provider sends.
    NeedsProvider {
        user: UserId,
        tenant: TenantId,
    },
}

pub(crate) struct FactorChallenge {
    user: UserId,
    /// Stands for the unfinished sign-in until a factor is shown.
    pub context: Secret,
    usable_factors: Vec<Value>,
    must_enrol: bool,
}

impl NextStep {
    pub fn user(&self) -> UserId {
        match self {
            Self::SignedIn(tokens) => tokens.user.id,
            Self::SignedInBrowser(browser) => browser.session.user_id,
            Self::NeedsFactor(FactorChallenge { user, .. })
            | Self::NeedsNewPassword { user, .. }
            | Self::NeedsProvider { user, .. } => *user,
        }
    }

    /// How the JSON API and the audit log word a step that is still to be taken.
    pub fn refusal(&self) -> Option<Error> {
        let refusal = match self {
            Self::SignedIn(_) | Self::SignedInBrowser(_) => return None,
            Self::NeedsFactor(challenge) => challenge.refusal(),
            Self::NeedsNewPassword { token, .. } => {
                let detail = "Choose a new password: send it with this token to /api/v1/auth/password/reset/complete.";
                Error::new(Code::PasswordChangeRequired, detail).with("token", token.expose())
            }
            Self::NeedsProvider { tenant, .. } => sso_required(tenant),
        };
        Some(refusal.about(self.user()))
    }

    pub fn into_tokens(self) -> Result<TokenPair> {
        match self {
            Self::SignedIn(tokens) => Ok(*tokens),
            other => Err(other.refusal().unwrap_or_else(|| Error::internal("tokens of a sign-in that asked for none"))),
        }
    }
}

impl FactorChallenge {
    fn refusal(&self) -> Error {
        let detail = match (self.must_enrol, self.usable_factors.is_empty()) {
            (true, _) => "A second factor is required. Enrol one to finish signing in.",
            (_, true) => ONLY_FACTOR_IS_FIRST,
            _ => "A second factor is required to finish signing in.",
        };
        Error::new(Code::MfaRequired, detail)
            .with("sessionContext", self.context.expose())
            .with("factors", self.usable_factors.clone())
            .with("enrollmentRequired", self.must_enrol)
    }
}

impl SessionService {
    /// Opens a challenge that leads to `after_mfa`.
    pub(in crate::app) async fn challenge(&self, admitted: &Admission, after_mfa: AfterMfa) -> Result<FactorChallenge> {
        let (user, authentication, tenant_id) =
            (admitted.user.id, admitted.authentication.clone(), admitted.tenant_id.clone());
        let context = self.mfa_challenges.ask(Open(Unfinished { user, authentication, tenant_id, after_mfa })).await?;
        let usable_factors =
            admitted.usable_factors().map(|factor| json!({"id": factor.id, "kind": factor.kind})).collect();
        Ok(FactorChallenge { user, context, usable_factors, must_enrol: admitted.factors.is_empty() })
    }

    /// For calls that have no page to lead to: while a policy is unmet they are refused, with an open challenge.
    pub(in crate::app) async fn grant_or_challenge(&self, admitted: &Admission, after_mfa: AfterMfa) -> Result<Grant> {
        match admitted.grant() {
            Some(grant) => Ok(grant),
            None => Err(self.challenge(admitted, after_mfa).await?.refusal()),
        }
    }
}
