//! Our side of the code flow: the authorization request and the code exchange.

use std::time::Duration;

use openidconnect::{
    AccessToken, AuthType, AuthUrl, AuthorizationCode, ClientId, ClientSecret, CsrfToken, EmptyAdditionalClaims,
    EndpointNotSet, EndpointSet, IssuerUrl, JsonWebKeySet, LoginHint, Nonce, OAuth2TokenResponse, PkceCodeChallenge,
    PkceCodeVerifier, RedirectUrl, RefreshToken, RequestTokenError, Scope, StandardErrorResponse, TokenUrl, core,
    core::{CoreAuthenticationFlow, CoreErrorResponseType, CoreTokenType},
    http,
};
use serde::{Deserialize, Serialize};
use url::Url;

use super::RelyingParty;
use crate::domain::{
    error::{Code, Error, Result},
    federation::connection::ConnectionKind,
    secret::Secret,
    text,
};

/// Starts each of our nonces, so that an ID token from our own flow is known again.
pub(super) const NONCE_MARK: &str = "vestibule-";

type Client = openidconnect::Client<
    EmptyAdditionalClaims,
    core::CoreAuthDisplay,
    core::CoreGenderClaim,
    core::CoreJweContentEncryptionAlgorithm,
    core::CoreJsonWebKey,
    core::CoreAuthPrompt,
    StandardErrorResponse<CoreErrorResponseType>,
    Tokens,
    core::CoreTokenIntrospectionResponse,
    core::CoreRevocableToken,
    core::CoreRevocationErrorResponse,
    EndpointSet,
    EndpointNotSet,
    EndpointNotSet,
    EndpointNotSet,
    EndpointSet,
    EndpointNotSet,
>;

/// The secrets of one sign-in, kept from its start to its callback.
#[derive(Serialize, Deserialize)]
pub struct Attempt {
    verifier: Secret,
    pub nonce: Secret,
}

/// The ID token stays text here: the library's claim types refuse values that real providers send.
#[derive(Debug, Serialize, Deserialize)]
pub struct Tokens {
    pub(super) access_token: AccessToken,
    pub(super) id_token: Option<Secret>,
}

impl Tokens {
    pub fn id_token(&self) -> Result<&Secret> {
        self.id_token
            .as_ref()
            .ok_or_else(|| Error::new(Code::ResponseMalformed, "The provider's token response has no ID token."))
    }
}

impl RelyingParty<'_> {
    fn client(&self) -> Result<Client> {
        let Some((authorization, token)) =
            self.discovery.authorization_endpoint.clone().zip(self.discovery.token_endpoint.clone())
        else {
            return Err(Error::new(
                Code::FlowUnsupported,
                "This provider has no sign-in page. Exchange its token instead.",
            ));
        };
        let issuer = IssuerUrl::new(self.settings.issuer.clone()).map_err(Error::internal)?;
        let client_id = ClientId::new(self.settings.client_id.clone());
        let client: Client = openidconnect::Client::new(client_id, issuer, JsonWebKeySet::default())
            .set_auth_uri(AuthUrl::from_url(authorization))
            .set_token_uri(TokenUrl::from_url(token))
            .set_redirect_uri(RedirectUrl::new(self.redirect_uri.clone()).map_err(Error::internal)?)
            .set_auth_type(if self.discovery.secret_in_body { AuthType::RequestBody } else { AuthType::BasicAuth });
        Ok(match &self.settings.client_secret {
            Some(secret) => client.set_client_secret(ClientSecret::new(secret.expose().to_owned())),
            None => client,
        })
    }

    pub fn begin(&self, state: &Secret, login_hint: Option<String>, fresh: bool) -> Result<(Url, Attempt)> {
        let (challenge, verifier) = PkceCodeChallenge::new_random_sha256();
        let attempt = Attempt {
            verifier: verifier.into_secret().into(),
            nonce: format!("{NONCE_MARK}{}", Secret::random().expose()).into(),
        };
        let (state, nonce) = (CsrfToken::new(state.expose().to_owned()), Nonce::new(attempt.nonce.expose().to_owned()));
        let client = match self.connection.kind {
            ConnectionKind::Github => self.client()?.disable_openid_scope(),
            _ => self.client()?,
        };
        let mut request = client
            .authorize_url(CoreAuthenticationFlow::AuthorizationCode, || state, || nonce)
            .add_scopes(self.settings.scopes.iter().filter(|scope| *scope != "openid").cloned().map(Scope::new))
            .set_pkce_challenge(challenge);

        for (name, value) in self.authorization_parameters(fresh) {
            request = request.add_extra_param(name, value);
        }

        if let Some(hint) = login_hint {
            request = request.set_login_hint(LoginHint::new(hint));
        }
        Ok((request.url().0, attempt))
    }

    pub async fn exchange(&self, code: &Secret, attempt: &Attempt) -> Result<Tokens> {
        let client = self.client()?;
        let request = client
            .exchange_code(AuthorizationCode::new(code.expose().to_owned()))
            .set_pkce_verifier(PkceCodeVerifier::new(attempt.verifier.expose().to_owned()));
        let send = |request| async {
            let mut answer = self.http.send(request).await?;
            // GitHub refuses with status 200.
            if serde_json::from_slice::<serde_json::Value>(answer.body()).is_ok_and(|body| body["error"].is_string()) {
                *answer.status_mut() = http::StatusCode::BAD_REQUEST;
            }
            Ok::<_, Error>(answer)
        };
        let outcome = request.request_async(&send).await.map_err(|failure| {
            let cause = match failure {
                RequestTokenError::Request(error) => return error,
                RequestTokenError::ServerResponse(refusal) => {
                    // Some providers repeat what they were sent.
                    let sent =
                        [code, &attempt.verifier].into_iter().chain(&self.settings.client_secret).map(Secret::expose);
                    let said = sent
                        .filter(|secret| secret.len() > 5)
                        .fold(refusal.to_string(), |said, secret| said.replace(secret, "[secret]"));
                    format!("refused it with {}", text::quote(&said))
                }
                // The body may hold tokens, so it is not quoted.
                RequestTokenError::Parse(..) | RequestTokenError::Other(_) => "gave no token response".to_owned(),
            };
            Error::new(
                Code::ExchangeFailed,
                format!("We sent the code to the provider's token endpoint, which {cause}."),
            )
        });
        let expected =
            format!("tokens for the client {} and the redirect URI {}", self.settings.client_id, self.redirect_uri);
        self.checks.step("code exchange", expected, outcome)
    }
}

impl OAuth2TokenResponse for Tokens {
    type TokenType = CoreTokenType;

    fn access_token(&self) -> &AccessToken {
        &self.access_token
    }

    fn token_type(&self) -> &CoreTokenType {
        &CoreTokenType::Bearer
    }

    fn expires_in(&self) -> Option<Duration> {
        None
    }

    fn refresh_token(&self) -> Option<&RefreshToken> {
        None
    }

    fn scopes(&self) -> Option<&Vec<Scope>> {
        None
    }
}

impl
    openidconnect::TokenResponse<
        EmptyAdditionalClaims,
        core::CoreGenderClaim,
        core::CoreJweContentEncryptionAlgorithm,
        core::CoreJwsSigningAlgorithm,
    > for Tokens
{
    fn id_token(&self) -> Option<&core::CoreIdToken> {
        None
    }
}
