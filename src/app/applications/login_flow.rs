//! Deciding what a visitor to the hosted pages must do next.

use super::{
    ApplicationService,
    authorize::{Approval, AuthorizationResponse},
};
use crate::{
    app::{
        access::risk::RiskContext,
        authentication::mfa_caller::{MfaCaller, MfaUser},
        sessions::next_step::ONLY_FACTOR_IS_FIRST,
    },
    domain::{
        accounts::factor::{Factor, FactorKind},
        applications::client::Client,
        assurance::Acr,
        authentication::login_flow::{Destination, LoginFlow},
        error::{Code, Error, Result},
        mfa_policy::MfaRequirement,
        requests::{context::RequestContext, rate::Rule},
        sessions::{caller::Caller, session::Session},
    },
    store::clients,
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

impl ApplicationService {
    pub(crate) async fn next_step(
        &self,
        login_flow: &LoginFlow,
        session: Option<&Session>,
        decision: Option<Decision>,
        origin: &RequestContext,
    ) -> Result<Step> {
        let client = self.client_of(login_flow).await?;
        let step = self.find_step(login_flow, client, session, decision, origin).await;
        let Destination::Application(request) = &login_flow.destination else { return step };
        let refusal = match step {
            Err(error) if login_flow.silent || error.code == Code::LoginRequired => error,
            Ok(Step::SignIn(_) | Step::Provider(_)) if login_flow.silent => {
                Error::new(Code::LoginRequired, "The user must sign in.")
            }
            Ok(Step::SecondFactor) if login_flow.silent => {
                Error::new(Code::InteractionRequired, "The user must pass a second factor.")
            }
            Ok(Step::Consent { .. }) if login_flow.silent => {
                Error::new(Code::ConsentRequired, "The user must give their consent.")
            }
            step => return step,
        };
        Ok(Step::Respond(self.refusal_for(request, &refusal)))
    }

    /// A login flow never expires, so the settings may have changed since it began.
    pub(crate) async fn client_of(&self, login_flow: &LoginFlow) -> Result<Option<Client>> {
        let Some((id, _)) = login_flow.application() else { return Ok(None) };
        let client = self.client(id).await?;
        match &login_flow.destination {
            Destination::Application(request) if !client.settings.redirect_uris.contains(&request.redirect_uri) => {
                Err(Error::new(Code::InvalidRequest, "The application's address is no longer registered."))
            }
            _ => Ok(Some(client)),
        }
    }

    async fn find_step(
        &self,
        login_flow: &LoginFlow,
        client: Option<Client>,
        session: Option<&Session>,
        decision: Option<Decision>,
        origin: &RequestContext,
    ) -> Result<Step> {
        let Some(session) = session.filter(|session| !login_flow.fresh_sign_in || login_flow.saw(session)) else {
            return self.first_step(login_flow, None).await;
        };
        if login_flow.subject.is_some_and(|subject| subject != session.user_id) {
            return match login_flow.saw(session) {
                true => Err(Error::new(Code::LoginRequired, "Another user signed in than the id_token_hint names.")),
                false => self.first_step(login_flow, None).await,
            };
        }
        let mut caller = match self.sessions.browser_caller(session, login_flow.tenant.as_ref(), origin).await {
            Ok(caller)
                if login_flow.provider_tried
                    || login_flow.connection.as_ref().is_none_or(|asked| *asked == caller.admitted.idp) =>
            {
                caller
            }
            Err(error) if error.code.status() >= 500 => return Err(error),
            // Another way in may open the tenant.
            refused => return self.first_step(login_flow, refused.err().filter(|_| login_flow.saw(session))).await,
        };
        caller.admitted = caller.admitted.also_under(client.as_ref().and_then(|client| client.settings.mfa));
        if caller.admitted.shortfall() == Some(MfaRequirement::RiskUnweighed)
            && self
                .access
                .is_low_risk(&caller.admitted, &RiskContext { origin, device_proof: None, after_failures: false })
                .await?
        {
            caller.admitted.authentication.low_risk = true;
        }
        let authentication = &caller.admitted.authentication;
        if caller.admitted.shortfall().is_some()
            || login_flow.acr > Some(authentication.acr)
            || login_flow.finds_stale(authentication)
        {
            return match self.choose_factors(login_flow, &MfaUser::from(&caller)) {
                Ok(Some(_)) => Ok(Step::SecondFactor),
                refused => self.first_step(login_flow, refused.err()).await,
            };
        }
        match (client, &login_flow.destination) {
            (Some(client), _) => self.last_step(login_flow, client, caller, decision).await,
            (None, Destination::Url(url)) => Ok(Step::Leave(url.clone())),
            (None, _) => Ok(Step::Account(Box::new(caller))),
        }
    }

    async fn first_step(&self, login_flow: &LoginFlow, reason: Option<Error>) -> Result<Step> {
        let hinted = match (&login_flow.connection, &login_flow.tenant) {
            _ if login_flow.provider_tried => None,
            (Some(connection), _) => Some(connection.clone()),
            (None, Some(tenant)) => {
                <[_; 1]>::try_from(self.federation.offers(Some(tenant)).await?).ok().map(|[only]| only.id)
            }
            (None, None) => None,
        };
        Ok(hinted.map_or(Step::SignIn(reason), Step::Provider))
    }

    async fn last_step(
        &self,
        login_flow: &LoginFlow,
        client: Client,
        caller: Caller,
        decision: Option<Decision>,
    ) -> Result<Step> {
        let scope = login_flow.application().map(|(_, scope)| scope.clone()).unwrap_or_default();
        // A device's code can come from a stranger's link, so the user always confirms it.
        let always_asks = matches!(login_flow.destination, Destination::Device { .. })
            || (login_flow.ask_consent && client.settings.third_party);
        match decision {
            None if always_asks
                || !clients::has_consent(&mut self.stores.reader(), caller.id(), &client, &scope).await? =>
            {
                return Ok(Step::Consent { client: Box::new(client), caller: Box::new(caller) });
            }
            Some(Decision::Allow) if client.settings.third_party => self.give_consent(&caller, &client, &scope).await?,
            _ => {}
        }
        self.requests.limit_user(Rule::Writes, caller.id(), "authorize").await?;
        let (session, authentication, tenant_id) =
            (caller.session.id, caller.admitted.authentication.clone(), caller.admitted.tenant_id.clone());
        let approval = (decision != Some(Decision::Deny)).then_some(Approval {
            session,
            ends_at: caller.session.ends_at,
            authentication,
            tenant_id,
        });
        Ok(match (&login_flow.destination, approval) {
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
    pub(crate) async fn factor_choice(
        &self,
        login_flow: &LoginFlow,
        mfa_caller: MfaCaller,
    ) -> Result<Option<FactorChoice>> {
        let mut mfa_user = self.authentication.mfa_user(mfa_caller).await?;
        mfa_user.admitted =
            mfa_user.admitted.also_under(self.client_of(login_flow).await?.and_then(|client| client.settings.mfa));
        self.choose_factors(login_flow, &mfa_user)
    }

    fn choose_factors(&self, login_flow: &LoginFlow, mfa_user: &MfaUser) -> Result<Option<FactorChoice>> {
        let (admitted, authentication) = (&mfa_user.admitted, &mfa_user.admitted.authentication);
        // While a passkey check is recent, only another one renews `auth_time`.
        let renews_phr = authentication.acr == Acr::Phr
            && self.stores.now() - authentication.auth_time <= self.mfa_policy.recent_sign_in;
        let needs_passkey = login_flow.acr == Some(Acr::Phr) || renews_phr;
        let usable: Vec<Factor> = admitted.usable_factors().cloned().collect();
        let suitable: Vec<Factor> =
            usable.iter().filter(|factor| !needs_passkey || factor.kind == FactorKind::Webauthn).cloned().collect();
        if !suitable.is_empty() {
            return Ok(Some(FactorChoice::Answer(suitable)));
        }
        if admitted.shortfall().is_none() && login_flow.acr <= Some(authentication.acr) {
            return Ok(None);
        }
        match self.authentication.ensure_may_enrol(mfa_user) {
            Ok(()) if needs_passkey => Ok(Some(FactorChoice::Enrol(vec![FactorKind::Webauthn]))),
            Ok(()) => Ok(Some(FactorChoice::Enrol(vec![FactorKind::Webauthn, FactorKind::Totp]))),
            Err(_) if !usable.is_empty() => Ok(Some(FactorChoice::Answer(usable))),
            Err(_) if !admitted.factors.is_empty() => Err(Error::new(Code::Forbidden, ONLY_FACTOR_IS_FIRST)),
            Err(error) if error.code == Code::StepUpRequired => Ok(None),
            Err(error) => Err(error),
        }
    }

    pub(crate) fn login_flow_to(&self, destination: Destination) -> LoginFlow {
        LoginFlow::to(destination, self.stores.now())
    }

    /// The same destination, as whoever signs in next.
    pub(crate) fn login_flow_as_another(&self, login_flow: &LoginFlow) -> LoginFlow {
        LoginFlow {
            fresh_sign_in: true,
            login_hint: None,
            provider_tried: true,
            started_at: self.stores.now(),
            ..login_flow.clone()
        }
    }

    /// Back to the account page, by way of whatever a change to the account needs.
    pub(crate) fn login_flow_to_confirm(&self, caller: &Caller) -> LoginFlow {
        let has_factor = !caller.admitted.factors.is_empty() || caller.admitted.usable_factors().next().is_some();
        let acr = has_factor.then_some(Acr::Aal2);
        let max_age = u32::try_from(self.mfa_policy.recent_sign_in.num_seconds()).ok();
        LoginFlow {
            acr,
            max_age,
            login_hint: caller.admitted.user.email.clone(),
            ..LoginFlow::to(Destination::Account, self.stores.now())
        }
    }
}
