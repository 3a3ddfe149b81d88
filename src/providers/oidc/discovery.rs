//! A provider's discovery document. Only what we use is read, so vendors' private values do no harm.

use serde_json::Value;
use url::Url;

use super::vendors;
use crate::{
    domain::{
        error::{Code, Error, Result},
        federation::connection::{ConnectionKind, OidcSettings},
        text,
    },
    providers::http::is_as_secure,
};

#[derive(Debug)]
pub struct Discovery {
    pub issuer: String,
    /// Absent at Firebase, as is `token_endpoint`.
    pub authorization_endpoint: Option<Url>,
    pub token_endpoint: Option<Url>,
    /// Absent at GitHub.
    pub jwks_uri: Option<Url>,
    pub userinfo_endpoint: Option<Url>,
    pub end_session_endpoint: Option<Url>,
    /// The provider takes the client secret in the body, and not by HTTP Basic.
    pub secret_in_body: bool,
    /// The provider promises an `iss` parameter in its answers (RFC 9207).
    pub names_itself: bool,
}

fn invalid(cause: impl std::fmt::Display) -> Error {
    Error::new(Code::DiscoveryInvalid, format!("The provider's discovery document {cause}."))
}

pub fn discovery_url(settings: &OidcSettings) -> Result<Url> {
    let url = format!("{}/.well-known/openid-configuration", settings.issuer.trim_end_matches('/'));
    settings.endpoints.discovery.clone().map_or_else(|| url.parse().map_err(|_| invalid("has no valid address")), Ok)
}

impl Discovery {
    /// For a provider that has no document, or whose settings name all that a sign-in needs.
    pub fn without_document(kind: ConnectionKind, settings: &OidcSettings) -> Option<Self> {
        let own = settings.endpoints.clone();
        let is_complete =
            own.authorization.is_some() && own.token.is_some() && own.jwks.is_some() && own.discovery.is_none();
        (is_complete || matches!(kind, ConnectionKind::Firebase | ConnectionKind::Github)).then(|| Self {
            issuer: vendors::templated_issuer(kind, &settings.issuer).unwrap_or_else(|| settings.issuer.clone()),
            authorization_endpoint: own.authorization,
            token_endpoint: own.token,
            jwks_uri: own.jwks,
            userinfo_endpoint: own.userinfo,
            end_session_endpoint: own.end_session,
            secret_in_body: kind == ConnectionKind::Github,
            names_itself: false,
        })
    }

    pub fn parse(document: &[u8], kind: ConnectionKind, settings: &OidcSettings) -> Result<Self> {
        let document = text::decode(document).map_err(|cause| invalid(format!("cannot be read: {cause}")))?;
        let json: Value = serde_json::from_str(&document).map_err(|cause| invalid(format!("is not JSON: {cause}")))?;
        let issuer = json["issuer"].as_str().ok_or_else(|| invalid("has no issuer"))?;
        if issuer.contains(vendors::DIRECTORY) && kind != ConnectionKind::Microsoft {
            return Err(invalid(format!(
                "has the templated issuer {}, which serves many tenants. Use the kind microsoft",
                text::quote(issuer)
            )));
        }
        let Some(issuer) = vendors::described_issuer(kind, &settings.issuer, issuer) else {
            return Err(Error::mismatch(
                Code::IssuerMismatch,
                "issuer in the discovery document",
                &settings.issuer,
                Some(issuer),
            ));
        };
        let (source, own) = (discovery_url(settings)?, &settings.endpoints);
        let optional = |name: &str, own: &Option<Url>| {
            let parse = |text: &str| text.parse().ok().filter(|url| is_as_secure(url, &source));
            let described =
                || json[name].as_str().map(|text| parse(text).ok_or_else(|| invalid(format!("has no HTTPS {name}"))));
            own.clone().map(Ok).or_else(described).transpose()
        };
        let required = |name: &str, own: &Option<Url>| {
            optional(name, own)?.ok_or_else(|| invalid(format!("has no {name}"))).map(Some)
        };
        let methods = json["token_endpoint_auth_methods_supported"].as_array();
        let offers = |method: &str| methods.is_some_and(|methods| methods.iter().any(|listed| listed == method));
        Ok(Self {
            issuer,
            authorization_endpoint: required("authorization_endpoint", &own.authorization)?,
            token_endpoint: required("token_endpoint", &own.token)?,
            jwks_uri: required("jwks_uri", &own.jwks)?,
            userinfo_endpoint: optional("userinfo_endpoint", &own.userinfo)?,
            end_session_endpoint: optional("end_session_endpoint", &own.end_session).unwrap_or_default(),
            secret_in_body: offers("client_secret_post") && !offers("client_secret_basic"),
            names_itself: json["authorization_response_iss_parameter_supported"] == true,
        })
    }

    /// The defence against mix-up: an answer must not come from another provider than we sent the user to.
    pub fn check_responder(&self, iss: Option<&str>) -> Result<()> {
        if iss.map_or(!self.names_itself, |iss| vendors::fits(&self.issuer, iss)) {
            return Ok(());
        }
        Err(Error::mismatch(Code::IssuerMismatch, "iss parameter", &self.issuer, iss))
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    fn parse(document: &[u8], kind: ConnectionKind, issuer: &str) -> Result<Discovery> {
        let settings = json!({"issuer": issuer, "client_id": "c", "scopes": [], "organisations": [], "token_exchange": true, "endpoints": {}});
        Discovery::parse(document, kind, &serde_json::from_value(settings).unwrap())
    }

    #[test]
    fn samples_load_and_vendors_oddities_only_under_their_preset() {
        for (folder, case) in crate::samples("oidc-discovery") {
            let document = std::fs::read(folder.join("openid-configuration.json")).unwrap();
            let expected = &case["expected"];
            let (kind, configured, issuer) = match expected["issuer"].as_str().unwrap() {
                templated if templated.contains("{tenantid}") => {
                    (ConnectionKind::Microsoft, templated.replace("{tenantid}", "common"), templated.to_owned())
                }
                bare if !bare.starts_with("https://") => {
                    (ConnectionKind::Google, format!("https://{bare}"), format!("https://{bare}"))
                }
                issuer => (ConnectionKind::Oidc, issuer.trim_end_matches('/').to_owned(), issuer.to_owned()),
            };
            assert_eq!(parse(&document, ConnectionKind::Oidc, &configured).is_ok(), kind == ConnectionKind::Oidc);
            let found = parse(&document, kind, &configured).unwrap();
            assert_eq!(found.issuer, issuer);
            assert_eq!(json!(found.authorization_endpoint), expected["authorization_endpoint"]);
            assert_eq!(json!(found.token_endpoint), expected["token_endpoint"]);
            assert_eq!(json!(found.jwks_uri), expected["jwks_uri"]);
            assert_eq!(json!(found.userinfo_endpoint), expected["userinfo_endpoint"]);
        }
    }

    #[test]
    fn an_https_issuer_cannot_name_a_plain_endpoint() {
        let document = json!({
                    "issuer": "https://idp.example",
                    "authorization_endpoint": "https://idp.example/authorize",
                    "token_endpoint": "http://idp.example/token",
                    "jwks_uri": "https://idp.example/keys",
        });
        let refusal = parse(document.to_string().as_bytes(), ConnectionKind::Oidc, "https://idp.example").unwrap_err();
        assert!(refusal.detail.contains("no HTTPS token_endpoint"), "{refusal}");
    }
}
