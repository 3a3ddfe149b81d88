//! An application.

use serde_json::{Value, json};

use super::{
    Spec, parse_name, parse_redirect_target,
    section::{Section, any_text},
};
use crate::{
    domain::{
        applications::{
            client::{Client, ClientSettings, DeclaredClient, GrantType},
            identity_claims::RESERVED,
        },
        ids::parse_slug,
        keys::key_schedule::SigningAlgorithm,
        public_url::parse_web_url,
        sessions::{access_token::OWN_CLIENT, scope::ACCOUNT_SCOPE},
        text,
    },
    providers::{jwk::KeySet, peer_key, peer_key::PeerKey},
};

fn parse_id(id: &str) -> Result<String, &'static str> {
    match id {
        OWN_CLIENT => Err("is reserved for the JSON API"),
        // Unlike a slug, a client's ID keeps its case: OAuth compares it exactly.
        _ => parse_slug(id).map(|_| id.to_owned()),
    }
}

fn parse_scope(name: &str) -> Result<String, &'static str> {
    let well_formed =
        (1..=100).contains(&name.len()) && name.bytes().all(|byte| byte.is_ascii_graphic() && !b"\"\\".contains(&byte));
    if well_formed { Ok(name.to_owned()) } else { Err("must be 1 to 100 ASCII characters, without spaces or quotes") }
}

fn parse_jwks(file: &[u8]) -> Result<Value, &'static str> {
    const UNUSABLE: &str = "it is not a JWKS of public RSA, P-256, P-384 or Ed25519 keys";
    KeySet::parse(file).map_err(|_| UNUSABLE)?;
    let jwks: Option<Value> = text::decode(file).ok().and_then(|text| serde_json::from_str(&text).ok());
    jwks.filter(|jwks| jwks["keys"].as_array().is_some_and(|keys| keys.iter().all(|key| key.get("d").is_none())))
        .ok_or(UNUSABLE)
}

fn parse_encryption_key(file: &[u8]) -> Result<Vec<u8>, String> {
    PeerKey::parse(&text::decode(file)?).map(|key| key.der).map_err(|cause| format!("it {cause}"))
}

pub fn read(mut section: Section<'_>) -> Option<DeclaredClient> {
    let id = section.required("id", parse_id);
    let mapped = section.section("claims");
    let read_claim = |name: String| {
        if RESERVED.contains(&name.as_str()) {
            mapped.refuse(&name, "is a claim of ours, which cannot be replaced");
        }
        mapped.choice(&name).map(|source| (name, source))
    };
    let usual_grants = [GrantType::AuthorizationCode, GrantType::RefreshToken];
    let settings = ClientSettings {
        name: section.optional("name", parse_name).or_else(|| id.clone()).unwrap_or_default(),
        jwks: section.file("jwks_file", parse_jwks),
        redirect_uris: section.list("redirect_uris", parse_redirect_target),
        post_logout_redirect_uris: section.list("post_logout_redirect_uris", parse_redirect_target),
        backchannel_logout_uri: section.optional("backchannel_logout_uri", parse_web_url).map(String::from),
        initiate_login_uri: section.optional("initiate_login_uri", parse_web_url).map(String::from),
        grant_types: if section.has("grant_types") { section.choices("grant_types") } else { usual_grants.into() },
        third_party: section.flag("third_party", false),
        require_pkce: section.flag("require_pkce", false),
        audience: section.optional("audience", any_text),
        exchange_audiences: section.list("exchange_audiences", any_text),
        scopes: section.list("scopes", parse_scope),
        id_token_alg: section.choice("id_token_alg").unwrap_or(SigningAlgorithm::RS256),
        claims: mapped.keys().into_iter().filter_map(read_claim).collect(),
        mfa: section.choice("mfa"),
        encryption_key: section.file("encryption_key_file", parse_encryption_key),
        encrypt_id_token: section.flag("encrypt_id_token", false),
    };
    let needs_credentials = [GrantType::ClientCredentials, GrantType::TokenExchange]
        .iter()
        .any(|grant| settings.grant_types.contains(grant));
    if needs_credentials && !section.has_secret("secret") && !section.has("jwks_file") {
        section.refuse("grant_types", "has client credentials or token exchange, which need a secret or a jwks_file");
    }
    if settings.encrypt_id_token && !section.has("encryption_key_file") {
        section.refuse("encrypt_id_token", "needs an encryption key");
    }
    if settings.third_party && settings.scopes.iter().any(|scope| scope == ACCOUNT_SCOPE) {
        section.refuse("scopes", "cannot give a third party the scope account");
    }
    let (secret, id) = (section.plain_secret("secret"), id?);

    Some(DeclaredClient { id, secret, settings })
}

/// What `read` makes this client of, but for its secret.
pub fn spec_of(client: &Client) -> Spec {
    let settings = &client.settings;
    let claims: Spec =
        settings.claims.iter().map(|(name, source)| (name.clone(), json!(<&str>::from(source)))).collect();
    let spec = json!({
    "id": client.id, "name": settings.name, "jwks": settings.jwks, "redirectUris": settings.redirect_uris,
        "postLogoutRedirectUris": settings.post_logout_redirect_uris, "backchannelLogoutUri": settings.backchannel_logout_uri,
        "initiateLoginUri": settings.initiate_login_uri, "grantTypes": settings.grant_types.iter().map(<&str>::from).collect::<Vec<_>>(),
        "thirdParty": settings.third_party, "requirePkce": settings.require_pkce, "audience": settings.audience,
        "exchangeAudiences": settings.exchange_audiences, "scopes": settings.scopes, "idTokenAlg": settings.id_token_alg,
        "claims": claims, "mfa": settings.mfa.map(<&str>::from),
        "encryptionKey": settings.encryption_key.as_deref().map(peer_key::encode), "encryptIdToken": settings.encrypt_id_token,
    });
    spec.as_object().cloned().unwrap_or_default()
}
