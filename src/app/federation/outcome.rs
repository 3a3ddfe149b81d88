//! How a flow with a provider ends.

use serde::Serialize;
use url::Url;

use crate::{
    app::sessions::{issuing::TokenPair, next_step::NextStep},
    domain::{authentication::login_flow::LoginFlow, error::Result, ids::CredentialId},
};

pub(crate) enum FlowOutcome {
    SignIn(NextStep),
    Linked(CredentialId),
    Tested { trace_id: String },
}

/// `spent_cookie` names the flow's cookie, which the browser no longer needs.
pub(crate) enum CallbackOutcome {
    Redirect(Url),
    Json { completion: Completion, spent_cookie: Option<String> },
    Page { outcome: FlowOutcome, login_flow: Box<LoginFlow>, spent_cookie: Option<String> },
}

#[derive(Serialize)]
#[serde(untagged)]
pub enum Completion {
    SignedIn(Box<TokenPair>),
    Linked {
        id: CredentialId,
    },
    #[serde(rename_all = "camelCase")]
    Tested {
        trace_id: String,
    },
}

pub enum SsoOutcome {
    Redirect(Url),
    Done {
        /// On a login flow this can also be a refusal that leads to another page.
        completion: Result<Completion>,
        journey: Option<Box<LoginFlow>>,
        spent_cookie: Option<String>,
    },
}

impl FlowOutcome {
    pub fn into_completion(self) -> Result<Completion> {
        Ok(match self {
            Self::SignIn(step) => Completion::SignedIn(Box::new(step.into_tokens()?)),
            Self::Linked(id) => Completion::Linked { id },
            Self::Tested { trace_id } => Completion::Tested { trace_id },
        })
    }
}

impl From<CallbackOutcome> for SsoOutcome {
    fn from(outcome: CallbackOutcome) -> Self {
        match outcome {
            CallbackOutcome::Redirect(url) => Self::Redirect(url),
            CallbackOutcome::Json { completion, spent_cookie } => {
                Self::Done { completion: Ok(completion), journey: None, spent_cookie }
            }
            CallbackOutcome::Page { outcome, login_flow, spent_cookie } => {
                Self::Done { completion: outcome.into_completion(), journey: Some(login_flow), spent_cookie }
            }
        }
    }
}
