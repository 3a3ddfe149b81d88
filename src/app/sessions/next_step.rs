//! What a sign-in or a refresh leads to.

use serde_json::json;

use super::SessionService;
use crate::{
    actors::mfa_challenges::{AfterMfa, Open, Unfinished},
    domain::{
        access::gate::{Admission, Grant},
        error::{Code, Error, Result},
    },
};

pub(in crate::app) const ONLY_FACTOR_IS_FIRST: &str =
    "Your only factor is the mailbox or phone that you came in by. Sign in another way, or ask an administrator.";

impl SessionService {
    /// Fails with `auth.mfa_required` and a `sessionContext` that leads to `after_mfa`, while a policy is unmet.
    pub(in crate::app) async fn grant_or_challenge(&self, admitted: &Admission, after_mfa: AfterMfa) -> Result<Grant> {
        if let Some(grant) = admitted.grant() {
            return Ok(grant);
        }
        let (user, authentication, tenant_id) =
            (admitted.user.id, admitted.authentication.clone(), admitted.tenant_id.clone());
        let context = self.mfa_challenges.ask(Open(Unfinished { user, authentication, tenant_id, after_mfa })).await?;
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
}
