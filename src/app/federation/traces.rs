//! Writing traces.

use super::FederationService;
use crate::{
    actors::recorder::FlushTraces,
    domain::{
        error::{Code, Error, Result},
        events::audit::{Action, AuditEntry, Party},
        federation::{
            advice,
            connection::Connection,
            flow::Purpose,
            trace::{Activity, Checks, Finding, MappedUser, Outcome, Trace, Verdict},
        },
        ids::UserId,
        public_url::PublicUrl,
        requests::{context::RequestContext, rate::Rule},
        secret::{Digest, Secret},
        text,
    },
    providers::proof::Proof,
};

const MOST_GROUPS: usize = 100;

/// A trace in the making.
pub(super) struct Tracer {
    pub connection: Connection,
    pub activity: Activity,
    pub origin: RequestContext,
    pub checks: Checks,
    pub flow: Option<Digest>,
    pub user: Option<UserId>,
    /// What is still to come, if the flow goes on in another request.
    pub awaited: Option<Finding>,
    identity: Option<MappedUser>,
}

impl From<&Purpose> for Activity {
    fn from(purpose: &Purpose) -> Self {
        match purpose {
            Purpose::SignIn => Self::SignIn,
            Purpose::Link(_) => Self::Link,
            Purpose::Test => Self::Test,
        }
    }
}

impl Tracer {
    pub fn new(connection: Connection, activity: Activity, origin: &RequestContext) -> Self {
        Self {
            connection,
            activity,
            origin: origin.clone(),
            checks: Checks::default(),
            flow: None,
            user: None,
            awaited: None,
            identity: None,
        }
    }

    pub fn await_callback(&mut self, state: &Secret, issuer: &PublicUrl) {
        self.flow = Some(state.digest());
        self.await_that(
            "The provider has not sent the browser back.",
            issuer.sso(&self.connection.slug, "callback"),
            advice::for_silence(&self.connection, issuer),
        );
    }

    pub fn await_that(&mut self, detail: &str, url: String, advice: String) {
        let (expected, arrived) = (Some(format!("a request to {url}")), Some("nothing".to_owned()));
        self.awaited = Some(Finding { code: None, detail: detail.to_owned(), expected, arrived, advice });
    }

    /// For a trace that the next request replaces at once, and that should hold nothing personal until then.
    pub fn forget_person(&mut self) {
        (self.identity, self.checks) = (None, Checks::default());
    }

    pub fn note(&mut self, proof: &Proof) {
        self.identity = proof.assertion().map(|assertion| &assertion.identity).map(|identity| MappedUser {
            subject: identity.subject.clone(),
            email: identity.email.as_ref().map(ToString::to_string),
            name: identity.profile.name.clone(),
            groups: identity.groups.iter().take(MOST_GROUPS).cloned().collect(),
            roles: self.connection.settings.roles_of(&identity.groups).into_iter().collect(),
        });
    }

    fn finding(&self, error: &Error, issuer: &PublicUrl) -> Finding {
        let mut checks = self.checks.list();
        let (expected, arrived) = if error.code == Code::EmailMissing {
            let sent = checks
                .into_iter()
                .find(|check| ["attributes", "claims"].contains(&&*check.name))
                .and_then(|check| check.arrived);
            (
                Some("an e-mail address".to_owned()),
                Some(format!("no address among: {}", sent.as_deref().unwrap_or("nothing"))),
            )
        } else {
            checks
                .pop_if(|last| last.result == Verdict::Failed)
                .map_or((None, None), |failed| (failed.expected, failed.arrived))
        };
        let advice = advice::for_refusal(error, &self.connection, issuer);
        Finding {
            code: Some(error.code.name().to_owned()),
            detail: text::single_line(&error.detail, 1000),
            expected,
            arrived,
            advice,
        }
    }
}

impl FederationService {
    /// Runs a step of a provider's, and leaves its trace and, if it fails, its audit entry.
    pub(super) async fn traced<T>(
        &self,
        mut tracer: Tracer,
        step: impl AsyncFnOnce(&mut Tracer) -> Result<T>,
    ) -> Result<T> {
        let action = if tracer.activity == Activity::Logout { Action::ProviderLogout } else { Action::Login };
        let attempt =
            AuditEntry::anonymous(action, &tracer.origin).on(Party::Connection(tracer.connection.slug.clone()));
        let outcome =
            self.events.audited(attempt.in_tenant(tracer.connection.tenant_id.clone()), step(&mut tracer)).await;
        self.record(tracer, outcome.as_ref().err().filter(|error| error.code != Code::MfaRequired)).await;
        outcome
    }

    /// A sign-in does not fail for want of its trace.
    pub(super) async fn record(&self, tracer: Tracer, refusal: Option<&Error>) {
        // Anybody can send what proves nothing, and that must not be a way to fill the disk.
        let proves_nothing = tracer.identity.is_none() && tracer.user.is_none() && tracer.awaited.is_none();
        if refusal.is_some_and(|error| matches!(error.code, Code::RateLimited | Code::Unavailable))
            || (proves_nothing && self.requests.limit_address(Rule::Writes, &tracer.origin, "trace").await.is_err())
        {
            return;
        }
        let (result, problem) = match refusal {
            Some(error) => (Outcome::Failure, Some(tracer.finding(error, &self.issuer))),
            None if tracer.awaited.is_some() => (Outcome::Unfinished, tracer.awaited),
            None => (Outcome::Success, None),
        };
        // Erasure can find a trace that names no user only once it is written.
        let is_nameless = tracer.identity.is_some() && tracer.user.is_none();
        let trace = Trace {
            id: tracer.origin.trace_id,
            connection: tracer.connection.slug,
            tenant_id: tracer.connection.tenant_id,
            activity: tracer.activity,
            result,
            user_id: tracer.user,
            identity: tracer.identity,
            problem,
            checks: tracer.checks.list(),
            occurred_at: self.stores.now(),
        };
        self.actors.backlog.traces.add(trace, tracer.connection.id, tracer.flow);
        // Whoever is told of a failure or a test may look its trace up at once, on any node.
        if is_nameless || result == Outcome::Failure || tracer.activity != Activity::SignIn {
            self.flush_traces().await;
        }
    }

    /// Before traces are read, so that this node shows its own at once.
    pub(in crate::app) async fn flush_traces(&self) {
        if let Err(error) = self.actors.recorder.ask(FlushTraces).await {
            tracing::warn!(%error, "some traces were not saved");
        }
    }
}
