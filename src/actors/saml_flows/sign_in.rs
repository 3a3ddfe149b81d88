//! A sign-in's request and its response.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use url::Url;

use super::{Expectations, SamlFlows, settings};
use crate::{
    actors::{
        open_flows::{Begin, Flow},
        supervision::Handle,
    },
    domain::{
        error::{Code, Error, Result},
        federation::{
            connection::Connection,
            flow::{Ending, Intent, Purpose},
            trace::Checks,
        },
        secret::{Digest, Secret},
        text,
    },
    providers::{
        proof::Proof,
        saml,
        saml::{Expected, Outgoing, SamlAssertion, Sender},
    },
    store::ephemeral::Key,
};

const FLOWS: &str = "saml-flow";
const USED_ASSERTIONS: &str = "saml-assertion";
/// Anybody can post a response without a state, so only a small one is worth parsing to word its refusal.
const LARGEST_EXPLAINED: usize = 64 << 10;

#[derive(Serialize, Deserialize)]
struct Attempt {
    request_id: String,
    form: Option<Outgoing>,
}

/// What the browser must post to a provider that takes requests by POST.
pub struct ShowForm {
    pub connection: Connection,
    pub state: Secret,
}

pub struct Finish {
    pub connection: Connection,
    pub relay_state: Secret,
    pub saml_response: Secret,
    pub checks: Checks,
}

impl SamlFlows {
    /// Why the response was sent, and the ID of the request that it must answer.
    async fn occasion(
        &self,
        connection: &Connection,
        relay_state: &Secret,
        message: Arc<[u8]>,
    ) -> Result<(Intent, Option<String>)> {
        let is_allowed = settings(connection)?.idp_initiated;
        let refusal = match self.flows.take::<Attempt>(FLOWS, connection, relay_state).await {
            Ok(Flow { intent, attempt }) => return Ok((intent, Some(attempt.request_id))),
            Err(refusal)
                if refusal.code == Code::StateInvalid && (is_allowed || message.len() <= LARGEST_EXPLAINED) =>
            {
                refusal
            }
            Err(refusal) => return Err(refusal),
        };
        match (self.compute(move || saml::is_unsolicited(&message)).await?, is_allowed) {
            (false, _) => Err(refusal),
            (true, false) => Err(Error::new(
                Code::Unsolicited,
                "The provider began this sign-in. Start it from the application instead.",
            )),
            (true, true) => {
                let ending = Ending::Unsolicited { relay_state: text::single_line(relay_state.expose(), 80) };
                Ok((Intent { ending, purpose: Purpose::SignIn, fresh_since: None }, None))
            }
        }
    }

    async fn use_once(&self, connection: &Connection, assertion: &SamlAssertion) -> Result<()> {
        let stores = &self.flows.stores;
        let id = stores.keyring.mac(USED_ASSERTIONS, &[connection.id.0.as_bytes(), assertion.id.as_bytes()]);
        let is_new = if settings(connection)?.idp_initiated {
            self.flows.spend(connection, Digest::of(assertion.id.as_bytes()), assertion.usable_until).await?
        } else {
            // Losing this record admits nothing: the request ID that the assertion answers is spent too.
            let lifetime = (assertion.usable_until - stores.clock.now()).min(self.flows.lifetime);
            stores.ephemeral.put_if_absent(Key::new(USED_ASSERTIONS, id), &(), lifetime).await?
        };
        is_new
            .then_some(())
            .ok_or_else(|| Error::new(Code::AssertionReplayed, "An assertion with this ID was already used."))
    }
}

impl Handle<Begin> for SamlFlows {
    type Reply = (Url, Secret);

    async fn handle(&self, Begin { connection, intent, login_hint }: Begin) -> Result<(Url, Secret)> {
        let (settings, cache) = (settings(&connection)?, self.enter(&connection)?);
        let (provider, state) = (self.provider(&cache, &connection).await?, self.flows.new_state(&connection));
        let key = match settings.sign_requests.unwrap_or(provider.wants_signed_requests) {
            true => Some(self.signing_key(&cache, &connection).await?),
            false => None,
        };
        let sender = Sender { key, relay_state: Some(state.expose().to_owned()), now: self.flows.stores.clock.now() };
        let (us, service, fresh) =
            (self.us(&connection), provider.sign_on_service(settings.binding)?.clone(), intent.fresh_since.is_some());
        let (request, request_id) =
            self.compute_unless(sender.key.is_none(), move || us.ask_to_sign_in(&service, fresh, &sender)).await?;
        let (url, form) = match request {
            Outgoing::Redirect(mut url) => {
                url.query_pairs_mut().extend_pairs(login_hint.map(|hint| ("login_hint", hint)));
                (url, None)
            }
            form => {
                let page = Url::parse_with_params(
                    &self.flows.issuer.sso(&connection.slug, "request"),
                    [("state", state.expose())],
                );
                (page.map_err(Error::internal)?, Some(form))
            }
        };
        self.flows
            .keep(FLOWS, &state, &Flow { intent, attempt: Attempt { request_id, form } })
            .await
            .map(|()| (url, state))
    }
}

impl Handle<ShowForm> for SamlFlows {
    type Reply = Outgoing;

    async fn handle(&self, ShowForm { connection, state }: ShowForm) -> Result<Outgoing> {
        let flow = self.flows.peek::<Attempt>(FLOWS, &connection, &state).await?;
        flow.attempt.form.ok_or_else(|| Error::new(Code::NotFound, "This sign-in does not use the POST binding."))
    }
}

impl Handle<Finish> for SamlFlows {
    type Reply = (Proof, Intent);

    async fn handle(
        &self,
        Finish { connection, relay_state, saml_response, checks }: Finish,
    ) -> Result<(Proof, Intent)> {
        let cache = self.enter(&connection)?;
        let is_small = saml_response.expose().len() <= LARGEST_EXPLAINED;
        let message: Arc<[u8]> =
            self.compute_unless(is_small, move || saml::decode_base64_message(saml_response.expose())).await?.into();
        let (intent, request_id) = checks.step(
            "state",
            "that of an open sign-in",
            self.occasion(&connection, &relay_state, message.clone()).await,
        )?;
        let mut expectations = Expectations { url: self.us(&connection).acs_url, request_id, keys: Vec::new() };
        let check = move |expected: &Expected<'_>, checks: &Checks| saml::validate(&message, expected, checks);
        let mut assertion = self.validate(&cache, &connection, &expectations, &checks, check.clone()).await;
        if assertion.as_ref().is_err_and(|error| error.code == Code::AssertionEncrypted) {
            expectations.keys = self.current_keys(&connection).await?.all;
            assertion = self.validate(&cache, &connection, &expectations, &checks, check).await;
        }
        let assertion = assertion?;
        checks.step("replay", "an unused assertion", self.use_once(&connection, &assertion).await)?;
        Ok((assertion.prove(&connection, intent.fresh_since, &checks, self.flows.stores.clock.now())?, intent))
    }
}
