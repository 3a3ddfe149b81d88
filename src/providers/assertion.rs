//! From what a provider has verifiably said, in either protocol, to a proof.

use super::proof::{Proof, ProofMethod, VerifiedAssertion};
use crate::domain::{
    accounts::identity::ExternalIdentity,
    assurance::Acr,
    clock::{PROVIDER_SKEW, Time},
    error::{Code, Error, Result},
    federation::{
        connection::{Connection, ProviderSession},
        trace::{Checks, Verdict},
    },
};

const MULTI_FACTOR: [&str; 9] = [
    "mfa",
    "ngcmfa",
    "urn:okta:loa:2fa:any",
    "https://refeds.org/profile/mfa",
    "http://schemas.microsoft.com/claims/multipleauthn",
    "http://schemas.openid.net/pape/policies/2007/06/multi-factor",
    "urn:oasis:names:tc:SAML:2.0:ac:classes:MobileTwoFactorContract",
    "urn:oasis:names:tc:SAML:2.0:ac:classes:MobileTwoFactorUnregistered",
    "aal2",
];
const PHISHING_RESISTANT: [&str; 2] = ["phr", "phrh"];

pub struct Assertion {
    pub identity: ExternalIdentity,
    /// The provider left the groups out because there are too many.
    pub groups_withheld: bool,
    /// `amr`, `acr` and authentication contexts.
    pub methods: Vec<String>,
    pub authenticated_at: Option<Time>,
    pub session: Option<ProviderSession>,
    pub session_not_after: Option<Time>,
}

#[derive(Clone, Copy)]
pub enum AssertionUse {
    /// With the time since which the provider must have asked the user, if any.
    Browser(Option<Time>),
    TokenExchange,
}

impl Assertion {
    pub fn prove(self, connection: &Connection, occasion: AssertionUse, checks: &Checks, now: Time) -> Result<Proof> {
        let settings = &connection.settings;
        if self.groups_withheld {
            let (expected, arrived) = ("the user's groups", "a note that there are too many to send");
            if !settings.roles.is_empty() {
                let refusal =
                    Error::new(Code::GroupsUnavailable, "The user is in more groups than the provider will send.");
                return checks.compare("groups", expected, Some(arrived), Err(refusal));
            }
            checks.add("groups", Verdict::Warning, expected, arrived);
        }
        let acr = if settings.trust_mfa { self.level(&settings.mfa_values) } else { Acr::Aal1 };
        checks.add("assurance", Verdict::Ok, format!("counts as {}", <&str>::from(acr)), self.methods.join(", "));
        let authenticated_at = match occasion {
            AssertionUse::Browser(Some(since)) => self.ensure_fresh(since, checks).map(|()| None)?,
            AssertionUse::Browser(None) if acr == Acr::Aal1 => None,
            _ => self.authenticated_at.map(|at| at.min(now)),
        };
        let Self { identity, session, session_not_after, .. } = self;
        let assertion = VerifiedAssertion {
            connection: connection.id,
            identity,
            session_not_after,
            acr,
            authenticated_at,
            session,
        };
        Ok(Proof::new(ProofMethod::Provider(Box::new(assertion)), now))
    }

    fn level(&self, own_values: &[String]) -> Acr {
        let has = |values: &[&str]| self.methods.iter().any(|method| values.contains(&method.as_str()));
        if has(&PHISHING_RESISTANT) {
            Acr::Phr
        } else if has(&MULTI_FACTOR)
            || (has(&["pwd"]) && has(&["otp", "sms", "hwk", "swk"]))
            || own_values.iter().any(|value| has(&[value]))
        {
            Acr::Aal2
        } else {
            Acr::Aal1
        }
    }

    fn ensure_fresh(&self, since: Time, checks: &Checks) -> Result<()> {
        let expected = format!("a sign-in at the provider after {since}");
        let Some(at) = self.authenticated_at else {
            checks.add("freshness", Verdict::Warning, expected, "no time of sign-in");
            return Ok(());
        };
        let stale = || {
            Error::new(Code::AuthenticationStale, "We asked the provider for a new sign-in, and it used an old one.")
        };
        checks.compare("freshness", expected, Some(at), (at >= since - PROVIDER_SKEW).then_some(()).ok_or_else(stale))
    }
}
