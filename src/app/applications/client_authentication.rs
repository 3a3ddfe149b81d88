//! Which client is calling, and with which DPoP key.

use super::{
    ApplicationService,
    parameters::{Parameters, invalid_request},
};
use crate::{
    domain::{
        applications::client::Client,
        error::{Code, Error, Result},
        requests::{context::RequestContext, rate::Rule},
        secret::Secret,
    },
    providers::{client_proofs, client_proofs::asserted_client},
    store::{clients, spent},
};

const JWT_BEARER: &str = "urn:ietf:params:oauth:client-assertion-type:jwt-bearer";

/// A request to an endpoint that authenticates clients.
pub struct ClientRequest {
    pub parameters: Parameters,
    /// HTTP Basic's name and password, still form-encoded.
    pub basic: Option<(String, Secret)>,
    pub dpop: Option<Secret>,
    pub path: String,
    pub origin: RequestContext,
}

fn unknown_client() -> Error {
    Error::new(Code::InvalidClient, "The client is unknown, or its credentials are wrong or missing.")
}

fn form_decoded(text: &str) -> String {
    let encoded = format!("={}", text.replace('&', "%26"));
    url::form_urlencoded::parse(encoded.as_bytes()).next().map(|(_, value)| value.into_owned()).unwrap_or_default()
}

/// Whom the request names, before its credentials are checked.
pub(super) fn claimed_client(request: &ClientRequest) -> Option<String> {
    let given = |name| request.parameters.optional(name).ok().flatten();
    let by_basic = request.basic.as_ref().map(|(id, _)| form_decoded(id));
    by_basic
        .or_else(|| asserted_client(&given("client_assertion")?.into()))
        .or_else(|| given("client_id").map(str::to_owned))
}

impl ApplicationService {
    pub(super) async fn client(&self, id: &str) -> Result<Client> {
        clients::usable(&mut self.stores.reader(), id).await?.ok_or_else(unknown_client)
    }

    /// Of a client that was made through the API.
    pub async fn is_clients_origin(&self, origin: &str) -> bool {
        clients::has_origin(&mut self.stores.reader(), origin).await.unwrap_or(false)
    }

    pub(super) async fn authenticate_client(&self, request: &ClientRequest) -> Result<Client> {
        let parameters = &request.parameters;
        let (named, posted) = (parameters.optional("client_id")?, parameters.optional("client_secret")?);
        let assertion = parameters.optional("client_assertion")?.map(Secret::from);
        if [request.basic.is_some(), posted.is_some(), assertion.is_some()].into_iter().filter(|used| *used).count() > 1
        {
            return Err(invalid_request("The client authenticates in more than one way."));
        }
        let client = self.client(&claimed_client(request).ok_or_else(unknown_client)?).await?;
        if named.is_some_and(|named| named != client.id) {
            return Err(unknown_client());
        }
        if let Some(assertion) = assertion {
            return Box::pin(self.spend_assertion(&client, &assertion, request)).await.map(|()| client);
        }
        let is_secret = |secret: &str| client.secret_hash == Some(clients::secret_hash(&self.stores.keyring, secret));
        let authenticated = match (
            request.basic.as_ref().map(|(_, secret)| secret.expose()).filter(|secret| !secret.is_empty()),
            posted,
        ) {
            // Many clients skip the encoding that RFC 6749 asks for.
            (Some(secret), _) => is_secret(&form_decoded(secret)) || is_secret(secret),
            (_, Some(secret)) => is_secret(secret),
            (None, None) => client.is_public(),
        };
        if client.secret_hash.is_some() {
            self.requests.limit_failures(Rule::ClientSecret, &request.origin, &client.id, !authenticated).await?;
        }
        if authenticated { Ok(client) } else { Err(unknown_client()) }
    }

    pub(super) async fn authenticate_confidential_client(&self, request: &ClientRequest) -> Result<Client> {
        Some(self.authenticate_client(request).await?).filter(|client| !client.is_public()).ok_or_else(unknown_client)
    }

    async fn spend_assertion(&self, client: &Client, assertion: &Secret, request: &ClientRequest) -> Result<()> {
        let is_jwt = request.parameters.optional("client_assertion_type")? == Some(JWT_BEARER);
        let jwks = client.settings.jwks.as_ref().filter(|_| is_jwt).ok_or_else(unknown_client)?;
        let audiences = ["", "/oauth2/token", &request.path].map(|path| self.issuer.at(path));
        let fresh = client_proofs::check_assertion(assertion, &client.id, jwks, &audiences, self.stores.now())?;
        let mut tx = self.stores.db.begin().await?;
        let id = self.stores.keyring.mac("client assertion", &[client.id.as_bytes(), fresh.id.as_bytes()]);
        if !spent::spend(&mut tx, id, fresh.until).await? {
            return Err(Error::new(Code::InvalidClient, "The client_assertion was already used."));
        }
        tx.commit().await
    }
}
