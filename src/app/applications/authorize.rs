//! Reading an authorization request, and answering it.

use serde::{Deserialize, Serialize};
use uuid::Uuid;

use super::{
    ApplicationService,
    parameters::{Parameters, invalid_request, oauth_error},
};
use crate::{
    domain::{
        applications::client::{Client, GrantType},
        assurance::{Acr, Authentication},
        authentication::login_flow::{AuthRequest, Destination, LoginFlow},
        clock::Time,
        error::{Code, Error, Result},
        federation::flow::parse_code_challenge,
        ids::{SessionId, TenantId, parse_slug},
        secret::Secret,
        text,
    },
    store::{ephemeral::Key, read_ahead},
};

/// What goes to a client's redirect URI.
pub struct AuthorizationResponse {
    pub redirect_uri: String,
    pub form_post: bool,
    pub fields: Vec<(&'static str, String)>,
}

pub enum Authorized {
    Begin(Box<LoginFlow>),
    Refuse(AuthorizationResponse),
}

/// A user's yes to an application, waiting to be turned into tokens.
#[derive(Serialize, Deserialize)]
pub struct Approval {
    pub session: SessionId,
    /// Of the sign-in that approved. The browser may have signed in another way since.
    pub ends_at: Time,
    pub authentication: Authentication,
    pub tenant_id: Option<TenantId>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct IssuedCode {
    pub request: AuthRequest,
    pub approval: Approval,
}

pub(super) fn code_key(code: &Secret) -> Key {
    Key::new("authorization-code", code.digest())
}

/// Any of the values is acceptable, so the weakest one that we know is the demand.
pub(super) fn least_acr(parameters: &Parameters) -> Result<Option<Acr>> {
    Ok(parameters
        .optional("acr_values")?
        .unwrap_or_default()
        .split_whitespace()
        .filter_map(|value| value.parse().ok())
        .min())
}

fn read_request(client: &Client, request: AuthRequest, parameters: &Parameters) -> Result<AuthRequest> {
    for (name, code) in [("request", Code::RequestNotSupported), ("request_uri", Code::RequestUriNotSupported)] {
        if parameters.optional(name)?.is_some() {
            return Err(Error::new(code, format!("The parameter {name} is not supported.")));
        }
    }
    if parameters.required("response_type")? != "code" {
        return Err(Error::new(Code::UnsupportedResponseType, "The only response_type is code."));
    }
    if !matches!(parameters.optional("response_mode")?, None | Some("query" | "form_post")) {
        return Err(invalid_request("The response_mode must be query or form_post."));
    }
    client.ensure_may_use(GrantType::AuthorizationCode)?;
    let code_challenge = match (parameters.optional("code_challenge")?, parameters.optional("code_challenge_method")?) {
        (Some(challenge), Some("S256")) => Some(
            parse_code_challenge(challenge).map_err(|cause| invalid_request(format!("The code_challenge {cause}.")))?,
        ),
        (None, None) if !client.is_public() && !client.settings.require_pkce => None,
        _ => return Err(invalid_request("Send a code_challenge with code_challenge_method=S256 (PKCE).")),
    };
    Ok(AuthRequest {
        scope: client.allowed_of(parameters.optional("scope")?.unwrap_or_default()),
        nonce: parameters.bounded("nonce", 512)?.map(str::to_owned),
        dpop_key: parameters.bounded("dpop_jkt", 64)?.map(str::to_owned),
        code_challenge,
        ..request
    })
}

impl ApplicationService {
    /// An `Err` is for the visitor's eyes: the request gave no address that it may be sent to.
    pub async fn authorize(&self, parameters: &Parameters) -> Result<Authorized> {
        let (id, redirect_uri) = (parameters.required("client_id")?, parameters.required("redirect_uri")?);
        let slug = parameters.optional("connection").ok().flatten().and_then(|name| parse_slug(name).ok());
        read_ahead::for_authorization(&self.stores, id, slug).await?;
        let unknown = || invalid_request(format!("There is no application with the client_id {}.", text::quote(id)));
        let client = self.client(id).await.map_err(|error| error.replace(Code::InvalidClient, unknown))?;
        if !client.settings.redirect_uris.iter().any(|registered| registered == redirect_uri) {
            return Err(invalid_request(format!(
                "The redirect_uri {} is not registered for this application.",
                text::quote(redirect_uri)
            )));
        }
        let request = AuthRequest {
            client_id: client.id.clone(),
            redirect_uri: redirect_uri.to_owned(),
            form_post: parameters.optional("response_mode").is_ok_and(|mode| mode == Some("form_post")),
            state: parameters.bounded("state", 2048)?.map(str::to_owned),
            scope: Default::default(),
            nonce: None,
            code_challenge: None,
            dpop_key: None,
        };
        Ok(match self.read_login_flow(&client, request.clone(), parameters).await {
            Ok(login_flow) => Authorized::Begin(Box::new(login_flow)),
            Err(refusal) => Authorized::Refuse(self.refusal_for(&request, &refusal)),
        })
    }

    async fn read_login_flow(
        &self,
        client: &Client,
        request: AuthRequest,
        parameters: &Parameters,
    ) -> Result<LoginFlow> {
        let destination = Destination::Application(Box::new(read_request(client, request, parameters)?));
        let prompt: Vec<&str> = parameters.optional("prompt")?.unwrap_or_default().split_whitespace().collect();
        if prompt.contains(&"none") && prompt.len() > 1 {
            return Err(invalid_request("prompt=none cannot be combined with another value."));
        }
        let subject = match parameters.optional("id_token_hint")? {
            Some(hint) => Some(self.read_id_token_hint(hint).await?.sub),
            None => None,
        };
        let connection = match parameters.optional("connection")? {
            Some(name) => {
                let unknown = || invalid_request(format!("There is no connection {}.", text::quote(name)));
                Some(
                    self.federation
                        .connection(name)
                        .await
                        .map_err(|error| error.replace(Code::NotFound, unknown))?
                        .slug,
                )
            }
            None => None,
        };
        Ok(LoginFlow {
            silent: prompt.contains(&"none"),
            fresh_sign_in: prompt.contains(&"login") || prompt.contains(&"select_account"),
            ask_consent: prompt.contains(&"consent"),
            max_age: parameters.parsed("max_age")?,
            acr: least_acr(parameters)?,
            subject,
            tenant: client.tenant_id.clone().or(parameters.parsed("tenant")?),
            connection,
            login_hint: parameters.optional("login_hint")?.map(|hint| text::single_line(hint, 254)),
            locales: parameters.optional("ui_locales")?.map(|locales| text::single_line(locales, 100)),
            ..LoginFlow::to(destination, self.stores.now())
        })
    }

    fn response_to(&self, request: &AuthRequest, mut fields: Vec<(&'static str, String)>) -> AuthorizationResponse {
        fields.extend(request.state.clone().map(|state| ("state", state)));
        fields.push(("iss", self.issuer.as_str().to_owned()));
        AuthorizationResponse { redirect_uri: request.redirect_uri.clone(), form_post: request.form_post, fields }
    }

    pub(super) fn refusal_for(&self, request: &AuthRequest, refusal: &Error) -> AuthorizationResponse {
        let (error, description) = oauth_error(refusal, "access_denied");
        self.response_to(request, vec![("error", error.to_owned()), ("error_description", description)])
    }

    pub(super) async fn issue_code(&self, request: &AuthRequest, approval: Approval) -> Result<AuthorizationResponse> {
        let (code, issued) = (Secret::random(), IssuedCode { request: request.clone(), approval });
        self.stores.ephemeral.put_reusable(code_key(&code), &issued, self.oauth_policy.code_lifetime).await?;
        Ok(self.response_to(request, vec![("code", code.expose().to_owned())]))
    }

    /// A family is named after its code, so the table's key makes the code single use, and a replay finds what to revoke.
    pub(super) fn family_of(&self, code: &Secret) -> SessionId {
        let mut bytes = [0; 16];
        bytes.copy_from_slice(&self.stores.keyring.mac("family", &[&code.digest().0]).0[..16]);
        SessionId(Uuid::from_bytes(bytes))
    }
}
