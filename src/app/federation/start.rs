//! Sending a browser to a provider.

use serde::Deserialize;
use url::Url;
use utoipa::ToSchema;

use super::{FederationService, traces::Tracer};
use crate::{
    actors::{open_flows, open_flows::Begin, saml_flows::ShowForm},
    domain::{
        authentication::login_flow::LoginFlow,
        error::{Error, Result},
        events::audit::{Action, AuditEntry},
        federation::{
            connection::Connection,
            flow,
            flow::{Ending, Intent, Purpose},
        },
        requests::{context::RequestContext, rate::Rule},
        secret::{Secret, random_bytes},
        text,
    },
    protocols::protocol_of,
    providers::saml::Outgoing,
};

#[derive(Default, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct SsoStart {
    /// One of the `return_urls` setting, exactly. Needs `codeChallenge`.
    pub return_url: Option<String>,
    /// The base64url of the SHA-256 of a verifier that the caller keeps (PKCE, S256).
    pub code_challenge: Option<String>,
    pub login_hint: Option<String>,
    /// The provider must ask the user again, whatever session it has.
    pub fresh: Option<bool>,
    #[serde(skip)]
    pub journey: Option<Box<LoginFlow>>,
}

pub struct SsoRedirect {
    pub url: Url,
    /// The name and value of the cookie that the browser must hold.
    pub cookie: Option<(String, Secret)>,
}

impl FederationService {
    pub async fn start_sso(&self, provider: &str, start: SsoStart, origin: &RequestContext) -> Result<SsoRedirect> {
        self.events
            .audited(AuditEntry::anonymous(Action::StartSso, origin), async {
                self.requests.limit_address(Rule::SsoStart, origin, "").await?;
                let connection = self.connection(provider).await?;
                self.ensure_tenant_is_active(&mut self.stores.reader(), &connection).await?;
                self.begin_flow(connection, start, Purpose::SignIn, origin).await
            })
            .await
    }

    /// The same for a browser, which its cookie tells apart from others at its address.
    pub(crate) async fn start_sso_in(
        &self,
        browser: &Secret,
        provider: &str,
        start: SsoStart,
        origin: &RequestContext,
    ) -> Result<SsoRedirect> {
        self.requests.limit_browser(Rule::SsoStartBrowser, origin, browser).await?;
        self.start_sso(provider, start, origin).await
    }

    pub(super) async fn begin_flow(
        &self,
        connection: Connection,
        start: SsoStart,
        purpose: Purpose,
        origin: &RequestContext,
    ) -> Result<SsoRedirect> {
        let (ending, cookie) = self.choose_ending(&start)?;
        let login_hint = start.login_hint.map(|hint| text::single_line(&hint, 254)).filter(|hint| !hint.is_empty());
        let fresh = start.fresh == Some(true) || start.journey.is_some_and(|login_flow| login_flow.needs_fresh_proof());
        let mut tracer = Tracer::new(connection.clone(), (&purpose).into(), origin);
        let begin = Begin {
            connection,
            intent: Intent { ending, purpose, fresh_since: fresh.then(|| self.stores.now()) },
            login_hint,
        };
        let begun = protocol_of(begin.connection.kind).begin(&self.actors, begin).await;
        if let Ok((_, state)) = &begun {
            tracer.await_callback(state, &self.issuer);
        }
        self.record(tracer, begun.as_ref().err()).await;
        Ok(SsoRedirect { url: begun?.0, cookie })
    }

    fn choose_ending(&self, start: &SsoStart) -> Result<(Ending, Option<(String, Secret)>)> {
        let challenge = start.code_challenge.as_deref().map(flow::parse_code_challenge).transpose();
        let challenge = challenge.map_err(|cause| Error::field("codeChallenge", cause))?;
        let Some(url) = &start.return_url else {
            // A cookie of its own for each flow lets several be open in one browser.
            let (name, value) = (format!("vestibule-flow-{}", hex::encode(random_bytes::<6>())), Secret::random());
            return Ok((
                Ending::Browser {
                    cookie_name: name.clone(),
                    cookie_digest: value.digest(),
                    login_flow: start.journey.clone(),
                },
                Some((name, value)),
            ));
        };
        self.ensure_return_url(url)?;
        let code_challenge = challenge.ok_or_else(|| Error::field("codeChallenge", "is required with a returnUrl"))?;
        Ok((Ending::Return { url: url.clone(), code_challenge }, None))
    }

    pub(super) fn ensure_return_url(&self, url: &String) -> Result<()> {
        self.return_urls
            .contains(url)
            .then_some(())
            .ok_or_else(|| Error::field("returnUrl", "must be exactly one of the server's return_urls"))
    }

    /// The login flow of a hosted flow whose callback has failed.
    pub async fn login_flow_of_state(&self, state: Option<Secret>) -> Result<Option<LoginFlow>> {
        let Some(state) = state else { return Ok(None) };
        open_flows::login_flow_of(&self.stores, &state).await
    }

    pub async fn saml_request_form(&self, provider: &str, state: Secret) -> Result<Outgoing> {
        self.actors.saml.ask(ShowForm { connection: self.any_connection(provider).await?, state }).await
    }
}
