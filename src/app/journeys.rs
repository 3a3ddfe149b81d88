//! Deciding what a visitor to the hosted pages must do next.

use super::{
    Broker, Caller, Claimant, Wishes,
    claimant::Candidate,
    oauth::{Approval, AuthorizationResponse},
    sign_in::Arrival,
};
use crate::domain::{
    assurance::Acr,
    client::Client,
    error::{Code, Error, Result},
    factor::{Factor, FactorKind, Shortfall},
    journal::Origin,
    journey::{Destination, Journey},
    rate::Rule,
    session::Session,
};

pub enum Step {
    /// With the reason, if a sign-in that the visitor already has will not do.
    SignIn(Option<Error>),
    /// The hints name this connection.
    Provider(String),
    SecondFactor,
    Consent {
        client: Box<Client>,
        caller: Box<Caller>,
    },
    Account(Box<Caller>),
    Respond(AuthorizationResponse),
    /// To an application, which then starts a sign-in of its own.
    Leave(String),
    DeviceDecided {
        allowed: bool,
    },
    /// The device's code has ended or was used.
    DeviceCode,
}

/// The visitor's answer on the consent page.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Decision {
    Allow,
    Deny,
}

pub enum FactorChoice {
    Answer(Vec<Factor>),
    Enrol(Vec<FactorKind>),
}

impl Broker {
    pub(crate) async fn next_step(
        &self,
        journey: &Journey,
        session: Option<&Session>,
        decision: Option<Decision>,
        origin: &Origin,
    ) -> Result<Step> {
        let client = self.client_of(journey).await?;
        let step = self.find_step(journey, client, session, decision, origin).await;
        let Destination::Application(request) = &journey.destination else { return step };
        let refusal = match step {
            Err(error) if journey.silent || error.code == Code::LoginRequired => error,
            Ok(Step::SignIn(_) | Step::Provider(_)) if journey.silent => {
                Error::new(Code::LoginRequired, "The user must sign in.")
            }
            Ok(Step::SecondFactor) if journey.silent => {
                Error::new(Code::InteractionRequired, "The user must pass a second factor.")
            }
            Ok(Step::Consent { .. }) if journey.silent => {
                Error::new(Code::ConsentRequired, "The user must give their consent.")
            }
            step => return step,
        };
        Ok(Step::Respond(self.refusal_for(request, &refusal)))
    }

    /// A journey never expires, so the settings may have changed since it began.
    pub(crate) async fn client_of(&self, journey: &Journey) -> Result<Option<Client>> {
        let Some((id, _)) = journey.application() else { return Ok(None) };
        let client = self.client(id).await?;
        match &journey.destination {
            Destination::Application(request) if !client.settings.redirect_uris.contains(&request.redirect_uri) => {
                Err(Error::new(Code::InvalidRequest, "The application's address is no longer registered."))
            }
            _ => Ok(Some(client)),
        }
    }

    async fn find_step(
        &self,
        journey: &Journey,
        client: Option<Client>,
        session: Option<&Session>,
        decision: Option<Decision>,
        origin: &Origin,
    ) -> Result<Step> {
        let Some(session) = session.filter(|session| !journey.fresh_sign_in || journey.saw(session)) else {
            return self.first_step(journey, None).await;
        };
        if journey.subject.is_some_and(|subject| subject != session.user_id) {
            return match journey.saw(session) {
                true => Err(Error::new(Code::LoginRequired, "Another user signed in than the id_token_hint names.")),
                false => self.first_step(journey, None).await,
            };
        }
        let mut caller = match self.browser_caller(session, journey.tenant.as_ref(), origin).await {
            Ok(caller)
                if journey.provider_tried
                    || journey.connection.as_ref().is_none_or(|asked| *asked == caller.admitted.idp) =>
            {
                caller
            }
            Err(error) if error.code.status() >= 500 => return Err(error),
            // Another way in may open the tenant.
            refused => return self.first_step(journey, refused.err().filter(|_| journey.saw(session))).await,
        };
        caller.admitted = caller.admitted.also_under(client.as_ref().and_then(|client| client.settings.mfa));
        if caller.admitted.shortfall() == Some(Shortfall::RiskUnweighed)
            && self.is_low_risk(&caller.admitted, &Arrival::new(&Wishes::default(), origin)?).await?
        {
            caller.admitted.authentication.low_risk = true;
        }
        let authentication = &caller.admitted.authentication;
        if caller.admitted.shortfall().is_some()
            || journey.acr > Some(authentication.acr)
            || journey.finds_stale(authentication)
        {
            return match self.choose_factors(journey, &Candidate::from(&caller)) {
                Ok(Some(_)) => Ok(Step::SecondFactor),
                refused => self.first_step(journey, refused.err()).await,
            };
        }
        match (client, &journey.destination) {
            (Some(client), _) => self.last_step(journey, client, caller, decision).await,
            (None, Destination::Url(url)) => Ok(Step::Leave(url.clone())),
            (None, _) => Ok(Step::Account(Box::new(caller))),
        }
    }

    async fn first_step(&self, journey: &Journey, reason: Option<Error>) -> Result<Step> {
        let hinted = match (&journey.connection, &journey.tenant) {
            _ if journey.provider_tried => None,
            (Some(connection), _) => Some(connection.clone()),
            (None, Some(tenant)) => <[_; 1]>::try_from(self.offers(Some(tenant)).await?).ok().map(|[only]| only.id),
            (None, None) => None,
        };
        Ok(hinted.map_or(Step::SignIn(reason), Step::Provider))
    }

    async fn last_step(
        &self,
        journey: &Journey,
        client: Client,
        caller: Caller,
        decision: Option<Decision>,
    ) -> Result<Step> {
        let scope = journey.application().map(|(_, scope)| scope.clone()).unwrap_or_default();
        // A device's code can come from a stranger's link, so the user always confirms it.
        let always_asks = matches!(journey.destination, Destination::Device { .. })
            || (journey.ask_consent && client.settings.third_party);
        match decision {
            None if always_asks || !self.has_consent(caller.id(), &client, &scope).await? => {
                return Ok(Step::Consent { client: Box::new(client), caller: Box::new(caller) });
            }
            Some(Decision::Allow) if client.settings.third_party => self.give_consent(&caller, &client, &scope).await?,
            _ => {}
        }
        self.limit_user(Rule::Writes, caller.id(), "authorize").await?;
        let (session, authentication, tenant_id) =
            (caller.session.id, caller.admitted.authentication.clone(), caller.admitted.tenant_id.clone());
        let approval = (decision != Some(Decision::Deny)).then_some(Approval {
            session,
            ends_at: caller.session.ends_at,
            authentication,
            tenant_id,
        });
        Ok(match (&journey.destination, approval) {
            (Destination::Application(request), Some(approval)) => {
                Step::Respond(self.issue_code(request, approval).await?)
            }
            (Destination::Application(request), None) => {
                Step::Respond(self.refusal_for(request, &Error::new(Code::AccessDenied, "The user refused.")))
            }
            (Destination::Device { user_code, device, .. }, approval) => {
                let allowed = approval.is_some();
                if self.decide_device(user_code, *device, approval).await? {
                    Step::DeviceDecided { allowed }
                } else {
                    Step::DeviceCode
                }
            }
            (Destination::Account | Destination::Url(_) | Destination::Report(_), _) => Step::Account(Box::new(caller)),
        })
    }

    /// `None`: no factor will do, and the visitor must sign in again.
    pub(crate) async fn factor_choice(&self, journey: &Journey, claimant: Claimant) -> Result<Option<FactorChoice>> {
        let mut candidate = self.candidate(claimant).await?;
        candidate.admitted =
            candidate.admitted.also_under(self.client_of(journey).await?.and_then(|client| client.settings.mfa));
        self.choose_factors(journey, &candidate)
    }

    fn choose_factors(&self, journey: &Journey, candidate: &Candidate) -> Result<Option<FactorChoice>> {
        let (admitted, authentication) = (&candidate.admitted, &candidate.admitted.authentication);
        // While a passkey check is recent, only another one renews `auth_time`.
        let renews_phr =
            authentication.acr == Acr::Phr && self.now() - authentication.auth_time <= self.policy.mfa.recent_sign_in;
        let needs_passkey = journey.acr == Some(Acr::Phr) || renews_phr;
        let usable: Vec<Factor> = admitted.usable_factors().cloned().collect();
        let suitable: Vec<Factor> =
            usable.iter().filter(|factor| !needs_passkey || factor.kind == FactorKind::Webauthn).cloned().collect();
        if !suitable.is_empty() {
            return Ok(Some(FactorChoice::Answer(suitable)));
        }
        if admitted.shortfall().is_none() && journey.acr <= Some(authentication.acr) {
            return Ok(None);
        }
        match self.ensure_may_change_access(candidate) {
            Ok(()) if needs_passkey => Ok(Some(FactorChoice::Enrol(vec![FactorKind::Webauthn]))),
            Ok(()) => Ok(Some(FactorChoice::Enrol(vec![FactorKind::Webauthn, FactorKind::Totp]))),
            Err(_) if !usable.is_empty() => Ok(Some(FactorChoice::Answer(usable))),
            Err(_) if !admitted.factors.is_empty() => {
                Err(Error::new(Code::Forbidden, super::claimant::ONLY_FACTOR_IS_FIRST))
            }
            Err(error) if error.code == Code::StepUpRequired => Ok(None),
            Err(error) => Err(error),
        }
    }

    pub(crate) fn journey_to(&self, destination: Destination) -> Journey {
        Journey::to(destination, self.now())
    }

    /// The same destination, as whoever signs in next.
    pub(crate) fn journey_as_another(&self, journey: &Journey) -> Journey {
        Journey {
            fresh_sign_in: true,
            login_hint: None,
            provider_tried: true,
            started_at: self.now(),
            ..journey.clone()
        }
    }

    /// Back to the account page, by way of whatever a change to the account needs.
    pub(crate) fn journey_to_confirm(&self, caller: &Caller) -> Journey {
        let has_factor = !caller.admitted.factors.is_empty() || caller.admitted.usable_factors().next().is_some();
        let acr = has_factor.then_some(Acr::Aal2);
        let max_age = u32::try_from(self.policy.mfa.recent_sign_in.num_seconds()).ok();
        Journey {
            acr,
            max_age,
            login_hint: caller.admitted.user.email.clone(),
            ..Journey::to(Destination::Account, self.now())
        }
    }
}
