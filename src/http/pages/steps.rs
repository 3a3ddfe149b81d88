//! Taking the browser to the next step of its login flow.

use actix_web::HttpResponse;

use super::{
    HUB, consent, message, recovery,
    request::{LOGIN_FLOW, PageRequest, with_cookies},
    see_other, sign_in,
};
use crate::{
    app::{
        applications::login_flow::{Decision, Step},
        sessions::next_step::NextStep,
    },
    domain::{
        access::gate::sso_required,
        authentication::login_flow::{Destination, LoginFlow},
        error::Result,
    },
    http::cookies,
};

impl PageRequest {
    pub async fn advance(self, decision: Option<Decision>) -> Result<HttpResponse> {
        let step = self.step(decision).await?;
        self.take(step).await
    }

    pub async fn take(mut self, step: Step) -> Result<HttpResponse> {
        match step {
            Step::SignIn(reason) => {
                self.page.problem = reason;
                sign_in::show(&self, None).await
            }
            Step::Leave(url) => Ok(see_other(&url)),
            Step::DeviceCode => Ok(self.redirect("/device")),
            Step::Provider(connection) => self.leave_for(&connection).await,
            // The session's own challenge, not one that an abandoned sign-in left behind.
            Step::SecondFactor => {
                with_cookies(self.redirect("/mfa"), [cookies::remove(&self.broker().issuer, cookies::UNFINISHED)])
            }
            Step::Consent { client, caller } => {
                self.dress_as(caller.admitted.tenant_id.as_ref()).await?;
                consent::show(&self, &client, &caller)
            }
            Step::Account(_) => Ok(see_other(&format!("{}/account", self.page.base))),
            Step::Respond(response) => self.respond(response),
            Step::DeviceDecided { allowed } => {
                message(&self.page, if allowed { "device_allowed" } else { "device_denied" }, "", None)
            }
        }
    }

    /// The same, but straight on to the application if nothing more is needed. That saves the browser a request.
    pub async fn follow_through(mut self, step: NextStep) -> Result<HttpResponse> {
        if let NextStep::SignedInBrowser(browser) = &step
            && matches!(self.login_flow.destination, Destination::Application(_))
            && self.after_sign_in(browser.has_several_tenants) == HUB
        {
            self.session = Some(browser.session.clone());
            // The hub shows any other step, and any failure, once the browser has its cookie.
            if let Ok(Step::Respond(response)) = self.step(None).await {
                return self.keep_session(self.respond(response)?, &browser.refresh_token);
            }
        }
        self.follow(step)
    }

    /// Takes the browser to where a first factor leads.
    pub fn follow(&mut self, step: NextStep) -> Result<HttpResponse> {
        let broker = &self.state.broker;
        match step {
            NextStep::SignedIn(tokens) => self.signed_in(&tokens, self.after_sign_in(tokens.has_several_tenants())),
            NextStep::SignedInBrowser(browser) => self
                .keep_session(self.redirect(self.after_sign_in(browser.has_several_tenants)), &browser.refresh_token),
            NextStep::NeedsFactor(challenge) => {
                let lifetime = broker.policy.mfa.challenges.lifetime;
                let unfinished = cookies::set(&broker.issuer, cookies::UNFINISHED, &challenge.context, lifetime);
                with_cookies(self.redirect("/mfa"), [unfinished])
            }
            NextStep::NeedsNewPassword { token, .. } => recovery::ask_for_password(&self.page, &token),
            NextStep::NeedsProvider { tenant, .. } if self.login_flow.tenant.is_some() => Err(sso_required(&tenant)),
            NextStep::NeedsProvider { tenant, .. } => {
                let login_flow = LoginFlow { tenant: Some(tenant), provider_tried: false, ..self.login_flow.clone() };
                self.page.flow = Some(broker.keys.wrap(LOGIN_FLOW, &login_flow)?.expose().to_owned());
                Ok(self.redirect(HUB))
            }
        }
    }
}
