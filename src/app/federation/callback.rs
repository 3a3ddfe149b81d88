//! What a provider's assertion leads to, whether a browser brings it or an application does.

use std::collections::HashMap;

use serde::{Deserialize, Serialize};
use url::Url;

use super::{
    FederationService,
    discovery::unknown,
    outcome::{CallbackOutcome, Completion, FlowOutcome},
    traces::Tracer,
};
use crate::{
    actors::oidc_flows::ExchangeToken,
    app::{
        authentication::sign_in::{SignInOptions, SignInRequest},
        sessions::next_step::NextStep,
    },
    domain::{
        authentication::login_flow::{Destination, LoginFlow},
        error::{Code, Error, Result},
        events::audit::{Action, AuditEntry},
        federation::{
            connection::Protocol,
            flow,
            flow::{Ending, Intent, Purpose},
            trace::{Activity, Check, Verdict},
        },
        requests::context::RequestContext,
        secret::{Digest, Secret},
    },
    protocols::{Answer, protocol_of},
    providers::proof::{Proof, SealedProof},
    store::{clients, ephemeral::Key, read_ahead},
};

const PENDING_CALLBACKS: &str = "sso-parked";
const CODES: &str = "sso-code";

pub struct Callback {
    pub answer: Answer,
    pub cookies: HashMap<String, Secret>,
    /// A POST from another site carries none of our cookies.
    pub posted: bool,
    pub wants_page: bool,
    pub session_cookie: Option<Secret>,
}

/// What the caller wants of a sign-in that belongs to a login flow.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Holding {
    Cookie,
    Tokens,
}

/// A proof put aside until the next request, with its trace so far.
#[derive(Serialize, Deserialize)]
struct PendingCallback {
    proof: SealedProof,
    intent: Intent,
    connection: String,
    checks: Vec<Check>,
    flow: Option<Digest>,
}

fn started_in_another_browser() -> Error {
    let detail = "This sign-in was started in another browser, or cookies are blocked. Start it again in this browser.";
    Error::new(Code::BrowserMismatch, detail)
}

impl FederationService {
    pub(crate) async fn finish_sso(
        &self,
        provider: &str,
        callback: Callback,
        holding: Holding,
        origin: &RequestContext,
    ) -> Result<CallbackOutcome> {
        let Callback { answer, cookies, posted, wants_page, session_cookie } = callback;
        let connection = self.any_connection(provider).await?;
        let tracer =
            Tracer::new(connection.clone(), if connection.enabled { Activity::SignIn } else { Activity::Test }, origin);
        self.traced(tracer, async |tracer| {
            let (proof, intent) = self.finish_flow(tracer, answer).await?;
            tracer.activity = (&intent.purpose).into();
            tracer.note(&proof);
            let (login_flow, spent_cookie) = match &intent.ending {
                Ending::Return { .. } => return self.defer_callback(tracer, proof, intent).await,
                Ending::Browser { cookie_name, cookie_digest, login_flow } => match cookies.get(cookie_name) {
                    Some(cookie) if cookie.digest() == *cookie_digest => {
                        (login_flow.clone(), Some(cookie_name.clone()))
                    }
                    None if posted => return self.defer_callback(tracer, proof, intent).await,
                    _ => return Err(started_in_another_browser()),
                },
                Ending::Unsolicited { relay_state } => match self.landing(tracer, relay_state, wants_page).await? {
                    Some(_) if posted => return self.defer_callback(tracer, proof, intent).await,
                    login_flow => (login_flow, None),
                },
            };
            if login_flow.is_some() {
                let session = self.sessions.browser_session(session_cookie.as_ref()).await?;
                tracer.origin.continues = session.map(|session| session.id);
            }
            let hosted = login_flow.is_some();
            let options =
                SignInOptions { hosted, cookie_only: hosted && holding == Holding::Cookie, ..Default::default() };
            let client = login_flow.as_ref().and_then(|login_flow| login_flow.application()).map(|(id, _)| id);
            if let Some(assertion) = proof.assertion() {
                read_ahead::for_identity(&self.stores, assertion.connection, &assertion.identity, client).await?;
            }
            let outcome = self.complete(tracer, proof, intent.purpose, &options).await?;
            Ok(match login_flow {
                Some(login_flow) => CallbackOutcome::Page { outcome, login_flow, spent_cookie },
                None => CallbackOutcome::Json { completion: outcome.into_completion()?, spent_cookie },
            })
        })
        .await
    }

    async fn finish_flow(&self, tracer: &mut Tracer, answer: Answer) -> Result<(Proof, Intent)> {
        if let Some(handle) = answer.resume {
            let pending: Option<PendingCallback> =
                self.stores.ephemeral.take(Key::new(PENDING_CALLBACKS, handle.digest())).await?;
            return self.resume_callback(
                tracer,
                pending
                    .filter(|pending| pending.connection == tracer.connection.slug)
                    .ok_or_else(flow::already_used)?,
            );
        }
        tracer.flow = Some(answer.state().unwrap_or_else(|| "".into()).digest());
        let (connection, checks) = (tracer.connection.clone(), tracer.checks.clone());
        protocol_of(connection.kind).finish(&self.actors, connection, answer, checks).await
    }

    /// Where a sign-in that the provider began leads: to the application that it names, or else the connection's.
    async fn landing(&self, tracer: &Tracer, relay_state: &str, wants_page: bool) -> Result<Option<Box<LoginFlow>>> {
        let Protocol::Saml(settings) = &tracer.connection.settings.protocol else { return Ok(None) };
        for id in [Some(relay_state), settings.idp_initiated_client.as_deref()].into_iter().flatten() {
            let client = clients::usable(&mut self.stores.reader(), id).await?;
            if let Some(uri) = client.and_then(|client| client.settings.initiate_login_uri) {
                let url = Url::parse_with_params(&uri, [("iss", self.issuer.as_str())]).map_err(Error::internal)?;
                return Ok(Some(Box::new(LoginFlow::to(Destination::Url(url.into()), self.stores.now()))));
            }
        }
        Ok(wants_page.then(Box::default))
    }

    /// Sends the browser on with a one-time handle: to the application, or to our own GET, which does carry cookies.
    async fn defer_callback(&self, tracer: &mut Tracer, proof: Proof, intent: Intent) -> Result<CallbackOutcome> {
        let (kind, url, parameter) = match &intent.ending {
            Ending::Return { url, .. } => {
                let advice = "Have the application exchange the code that arrives at its returnUrl.".to_owned();
                tracer.await_that(
                    "The application has not exchanged its code.",
                    self.issuer.at("/api/v1/auth/sso/exchange"),
                    advice,
                );
                (CODES, url.clone(), "code")
            }
            _ => {
                let url = self.issuer.sso(&tracer.connection.slug, "callback");
                tracer.await_that(
                    "The browser has not followed our redirect.",
                    url.clone(),
                    "Start the sign-in again.".to_owned(),
                );
                (PENDING_CALLBACKS, url, "resume")
            }
        };
        let handle = Secret::random();
        if matches!(intent.ending, Ending::Unsolicited { .. }) {
            tracer.flow = Some(self.stores.keyring.mac("unsolicited flow", &[&handle.digest().0]));
        }
        let (connection, checks) = (tracer.connection.slug.clone(), tracer.checks.list());
        if kind == PENDING_CALLBACKS {
            tracer.forget_person();
        }
        let pending =
            PendingCallback { proof: proof.seal(&self.stores.keyring)?, intent, connection, checks, flow: tracer.flow };
        self.stores.ephemeral.put(Key::new(kind, handle.digest()), &pending, self.sso_policy.code_lifetime).await?;
        Url::parse_with_params(&url, [(parameter, handle.expose())])
            .map(CallbackOutcome::Redirect)
            .map_err(Error::internal)
    }

    fn resume_callback(&self, tracer: &mut Tracer, pending: PendingCallback) -> Result<(Proof, Intent)> {
        tracer.checks.extend(pending.checks);
        tracer.flow = pending.flow;
        Ok((pending.proof.open(&self.stores.keyring)?, pending.intent))
    }

    pub async fn exchange_sso_code(
        &self,
        code: &Secret,
        verifier: &Secret,
        options: &SignInOptions,
        origin: &RequestContext,
    ) -> Result<Completion> {
        // A mistyped request must not cost the code.
        SignInRequest::new(options, origin)?;
        let pending = self
            .events
            .audited(AuditEntry::anonymous(Action::Login, origin), async {
                let pending: Option<PendingCallback> =
                    self.stores.ephemeral.take(Key::new(CODES, code.digest())).await?;
                pending.ok_or_else(|| {
                    Error::new(Code::OneTimeCodeInvalid, "The code is unknown, expired or already used.")
                })
            })
            .await?;
        let tracer =
            Tracer::new(self.any_connection(&pending.connection).await?, (&pending.intent.purpose).into(), origin);
        self.traced(tracer, async |tracer| {
            let (proof, intent) = self.resume_callback(tracer, pending)?;
            tracer.note(&proof);
            if !matches!(intent.ending, Ending::Return { code_challenge, .. } if code_challenge == verifier.digest()) {
                return Err(Error::new(
                    Code::VerifierMismatch,
                    "The codeVerifier does not match this sign-in's codeChallenge.",
                ));
            }
            self.complete(tracer, proof, intent.purpose, options).await?.into_completion()
        })
        .await
    }

    pub async fn exchange_provider_token(
        &self,
        provider: &str,
        token: Secret,
        options: &SignInOptions,
        origin: &RequestContext,
    ) -> Result<Completion> {
        self.requests.limit_step(origin, "token exchange").await?;
        // A mistyped request must not cost the token.
        SignInRequest::new(options, origin)?;
        let connection = self.connection(provider).await?;
        self.traced(Tracer::new(connection.clone(), Activity::TokenExchange, origin), async |tracer| {
            let proof =
                self.actors.oidc.ask(ExchangeToken { connection, token, checks: tracer.checks.clone() }).await?;
            tracer.note(&proof);
            self.complete(tracer, proof, Purpose::SignIn, options).await?.into_completion()
        })
        .await
    }

    async fn complete(
        &self,
        tracer: &mut Tracer,
        proof: Proof,
        purpose: Purpose,
        options: &SignInOptions,
    ) -> Result<FlowOutcome> {
        if proof.assertion().is_some_and(|assertion| assertion.identity.email.is_none()) {
            tracer.checks.add("e-mail", Verdict::Warning, "an e-mail address", "none");
        }
        if let Purpose::Test = purpose {
            return self
                .test_sign_in(&tracer.connection, proof, &tracer.checks)
                .await
                .map(|()| FlowOutcome::Tested { trace_id: tracer.origin.trace_id.clone() });
        }
        if !tracer.connection.enabled {
            return Err(unknown(&tracer.connection.slug));
        }
        if let Purpose::Link(session) = purpose {
            let (user, id) = self.link_identity(&tracer.connection, proof, session, &tracer.origin).await?;
            tracer.user = Some(user);
            return Ok(FlowOutcome::Linked(id));
        }
        let identity = proof.assertion().map(|assertion| assertion.identity.clone());
        let request = SignInRequest::new(options, &tracer.origin)?;
        let outcome = match self.identify_external(proof, &tracer.checks, &tracer.origin).await {
            Ok(identified) => self.authentication.finish_sign_in(identified, request).await,
            Err(refusal) => Err(refusal),
        };
        match &outcome {
            Ok(step) => {
                tracer.user = Some(step.user());
                if let NextStep::NeedsFactor(_) = step {
                    tracer.checks.add("second factor", Verdict::Ok, "the user is asked for one here", "");
                }
            }
            Err(error) => {
                if let (Code::Forbidden, Some(identity), Some(user)) = (error.code, identity, error.user) {
                    self.ask_about_leaver(&tracer.connection, &identity, user, &tracer.origin).await?;
                }
            }
        }
        outcome.map(FlowOutcome::SignIn)
    }
}
