//! A request to a hosted page: who is there, where they are going, and how they move on.

use actix_web::{FromRequest, HttpRequest, HttpResponse, cookie::Cookie, dev::Payload, http::header};
use chrono::TimeDelta;
use futures_util::{FutureExt, future::LocalBoxFuture};
use url::Url;

use super::{HUB, Page, forward};
use crate::{
    app::{
        Broker,
        applications::{
            authorize::AuthorizationResponse,
            login_flow::{Decision, Step},
        },
        authentication::sign_in::SignInOptions,
        federation::start::{SsoRedirect, SsoStart},
        sessions::issuing::TokenPair,
    },
    domain::{
        authentication::login_flow::LoginFlow,
        error::{Code, Error, Result},
        ids::TenantId,
        requests::context::RequestContext,
        secret::Secret,
        sessions::session::Session,
    },
    http::{State, cookies, exchange::Exchange, extract},
};

pub(super) const LOGIN_FLOW: &str = "journey";
/// Browsers drop a cookie over 4 KB.
const LARGEST_JOURNEY_COOKIE: usize = 3500;

pub struct PageRequest {
    pub state: State,
    request: HttpRequest,
    pub origin: RequestContext,
    pub login_flow: LoginFlow,
    pub session: Option<Session>,
    pub page: Page,
}

impl FromRequest for PageRequest {
    type Error = Error;
    type Future = LocalBoxFuture<'static, Result<Self>>;

    fn from_request(request: &HttpRequest, _: &mut Payload) -> Self::Future {
        let request = request.clone();
        async move {
            let state =
                request.app_data::<State>().cloned().ok_or_else(|| Error::internal("a request has no state"))?;
            if !request.method().is_safe() {
                ensure_own_form(&state, &request)?;
            }
            Self::unchecked(state, &request).await
        }
        .boxed_local()
    }
}

/// Browsers say where a form was posted from, and a page cannot change what they say.
fn ensure_own_form(state: &State, request: &HttpRequest) -> Result<()> {
    let is_own = match (request.headers().get("sec-fetch-site"), request.headers().get(header::ORIGIN)) {
        (Some(site), _) => site == "same-origin",
        (None, origin) => origin.is_none_or(|origin| origin == state.broker.issuer.origin()),
    };
    if is_own { Ok(()) } else { Err(Error::new(Code::Forbidden, "This form was sent from another site.")) }
}

pub fn see_other(location: &str) -> HttpResponse {
    HttpResponse::SeeOther().insert_header((header::LOCATION, location)).finish()
}

pub fn with_cookies(
    mut response: HttpResponse,
    cookies: impl IntoIterator<Item = Cookie<'static>>,
) -> Result<HttpResponse> {
    cookies.into_iter().try_for_each(|cookie| response.add_cookie(&cookie)).map_err(Error::internal).map(|()| response)
}

impl PageRequest {
    /// For a protocol endpoint, to which other sites do post.
    pub async fn unchecked(state: State, request: &HttpRequest) -> Result<Self> {
        let (broker, page) = (&state.broker, Page::new(&state, request, None));
        let session =
            broker.sessions.browser_session(cookies::get(&broker.issuer, request, cookies::SESSION).as_ref()).await?;
        let origin =
            RequestContext { continues: session.as_ref().map(|session| session.id), ..extract::origin(request)? };
        let login_flow = page.flow.as_ref().and_then(|flow| broker.keys.unwrap(LOGIN_FLOW, &flow.as_str().into()));
        let page_request =
            Self { request: request.clone(), origin, login_flow: LoginFlow::default(), session, page, state };
        match login_flow {
            Some(login_flow) => page_request.on(login_flow).await,
            None => Ok(page_request),
        }
    }

    pub fn broker(&self) -> &Broker {
        &self.state.broker
    }

    pub fn cookie(&self, name: &str) -> Option<Secret> {
        cookies::get(&self.broker().issuer, &self.request, name)
    }

    /// The same request on another login flow, in the look of that login flow's tenant.
    pub async fn on(mut self, login_flow: LoginFlow) -> Result<Self> {
        self.page = Page::new(&self.state, &self.request, login_flow.locales.as_deref());
        self.page.flow = Some(self.broker().keys.wrap(LOGIN_FLOW, &login_flow)?.expose().to_owned());
        self.dress_as(self.broker().tenants.tenant_of(&login_flow).await?.as_ref()).await?;
        Exchange::show_errors_on(&self.page);
        Ok(Self { login_flow, ..self })
    }

    pub async fn dress_as(&mut self, tenant: Option<&TenantId>) -> Result<()> {
        let Some(tenant) = tenant else { return Ok(()) };
        if let Some((name, color, has_logo)) = self
            .state
            .broker
            .tenants
            .tenant_look(tenant)
            .await?
            .filter(|(_, color, has_logo)| color.is_some() || *has_logo)
        {
            let logo = has_logo.then(|| format!("/brand/logo?tenant={tenant}"));
            (self.page.name, self.page.color, self.page.logo) = (name, color.or(self.page.color), logo);
        }
        Ok(())
    }

    /// Picks up the login flow that this browser left for a provider or a mailbox.
    pub async fn resumed(self) -> Result<Self> {
        match self
            .cookie(cookies::LOGIN_FLOW)
            .filter(|_| self.page.flow.is_none())
            .and_then(|flow| self.broker().keys.unwrap(LOGIN_FLOW, &flow))
        {
            Some(login_flow) => self.on(login_flow).await,
            None => Ok(self),
        }
    }

    pub fn bookmark(&self) -> Result<Option<Cookie<'static>>> {
        let flow = Some(self.broker().keys.wrap(LOGIN_FLOW, &self.login_flow)?)
            .filter(|flow| flow.expose().len() <= LARGEST_JOURNEY_COOKIE);
        Ok(flow.map(|flow| cookies::set(&self.broker().issuer, cookies::LOGIN_FLOW, &flow, TimeDelta::days(1))))
    }

    pub fn redirect(&self, path: &str) -> HttpResponse {
        see_other(&self.page.url(path))
    }

    pub fn options(&self) -> SignInOptions {
        SignInOptions {
            tenant_id: self.login_flow.tenant.as_ref().map(ToString::to_string),
            hosted: true,
            cookie_only: true,
            ..SignInOptions::default()
        }
    }

    pub fn respond(&self, response: AuthorizationResponse) -> Result<HttpResponse> {
        if response.form_post {
            return forward(&self.page, &response.redirect_uri, &response.fields);
        }
        Ok(see_other(
            Url::parse_with_params(&response.redirect_uri, &response.fields).map_err(Error::internal)?.as_str(),
        ))
    }

    pub async fn step(&self, decision: Option<Decision>) -> Result<Step> {
        self.broker().applications.next_step(&self.login_flow, self.session.as_ref(), decision, &self.origin).await
    }

    pub async fn leave_for(mut self, connection: &str) -> Result<HttpResponse> {
        let login_flow = LoginFlow { provider_tried: true, ..self.login_flow.clone() };
        self = self.on(login_flow).await?;
        let start = SsoStart {
            login_hint: self.login_flow.login_hint.clone(),
            journey: Some(Box::new(self.login_flow.clone())),
            ..SsoStart::default()
        };
        let visitor = self.cookie(cookies::VISITOR).unwrap_or_else(Secret::random);
        let redirect = self.broker().federation.start_sso_in(&visitor, connection, start, &self.origin).await?;
        with_cookies(self.begin_flow(redirect)?, [cookies::visitor(self.broker(), &visitor)])
    }

    pub fn begin_flow(&self, SsoRedirect { url, cookie }: SsoRedirect) -> Result<HttpResponse> {
        let flow_cookie = cookie.map(|(name, value)| cookies::flow(self.broker(), &name, &value));
        with_cookies(see_other(url.as_str()), flow_cookie.into_iter().chain(self.bookmark()?))
    }

    pub fn signed_in(&self, tokens: &TokenPair, next: &str) -> Result<HttpResponse> {
        self.keep_session(self.redirect(next), &tokens.refresh_token)
    }

    /// The one that a sign-in or a step-up gave.
    pub fn keep_session(&self, response: HttpResponse, refresh_token: &Secret) -> Result<HttpResponse> {
        let (broker, issuer) = (self.broker(), &self.broker().issuer);
        let session = cookies::set(
            issuer,
            cookies::SESSION,
            &broker.sessions.session_cookie(refresh_token)?,
            broker.policy.sessions.lifetime,
        );
        with_cookies(response, [session, cookies::remove(issuer, cookies::UNFINISHED)])
    }

    pub fn after_sign_in(&self, has_several_tenants: bool) -> &'static str {
        let has_choice =
            self.login_flow.tenant.is_none() && self.login_flow.application().is_some() && has_several_tenants;
        if has_choice { "/choose-tenant" } else { HUB }
    }
}
