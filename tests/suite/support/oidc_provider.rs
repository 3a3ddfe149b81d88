//! A stand-in OpenID provider that signs whatever a test asks for.

use std::{
    collections::HashMap,
    sync::{Arc, LazyLock, Mutex},
};

use openssl::{
    hash::MessageDigest,
    pkey::{PKey, Private},
    rsa::Rsa,
    sign::Signer,
};

use super::*;

pub static RSA_KEYS: LazyLock<[PKey<Private>; 2]> =
    LazyLock::new(|| [(); 2].map(|()| PKey::from_rsa(Rsa::generate(2048).unwrap()).unwrap()));

pub fn public_jwk(key: usize) -> Value {
    let rsa = RSA_KEYS[key].rsa().unwrap();
    json!({"kty": "RSA", "kid": format!("key-{key}"), "n": base64url(rsa.n().to_vec()), "e": base64url(rsa.e().to_vec())})
}

/// Signs with SHA-256, whatever the header says.
pub fn sign_jwt(header: &Value, claims: &Value, key: &PKey<Private>) -> String {
    let signed = format!("{}.{}", base64url(header.to_string()), base64url(claims.to_string()));
    let signature = Signer::new(MessageDigest::sha256(), key).unwrap().sign_oneshot_to_vec(signed.as_bytes()).unwrap();
    format!("{signed}.{}", base64url(signature))
}

pub struct OidcProvider {
    pub server: StandIn,
    /// From a code to its PKCE challenge and ID token.
    codes: Arc<Mutex<HashMap<String, (String, String)>>>,
}

impl OidcProvider {
    pub fn start() -> Self {
        let provider = Self { server: StandIn::start(), codes: Arc::default() };
        provider.describe(json!({}));
        provider.publish(0);
        let codes = provider.codes.clone();
        provider.server.on("/token", move |request| {
            if request.headers.get("authorization") != Some(&format!("Basic {}", base64("broker:s3cret"))) {
                return (401, json!({"error": "invalid_client"}).to_string());
            }
            match codes.lock().unwrap().remove(&request.field("code")) {
                Some((challenge, id_token)) if challenge == challenge_of(&request.field("code_verifier")) => {
                    (200, json!({"access_token": "opaque", "token_type": "Bearer", "id_token": id_token}).to_string())
                }
                _ => (400, json!({"error": "invalid_grant"}).to_string()),
            }
        });
        provider
    }

    pub fn describe(&self, patch: Value) {
        let url = &self.server.url;
        let document = json!({
            "issuer": url,
            "authorization_endpoint": format!("{url}/authorize"),
            "token_endpoint": format!("{url}/token"),
            "userinfo_endpoint": format!("{url}/userinfo"),
            "jwks_uri": format!("{url}/keys"),
        });
        self.server.serve("/.well-known/openid-configuration", 200, patched(document, &patch));
    }

    pub fn publish(&self, key: usize) {
        self.server.serve("/keys", 200, json!({"keys": [public_jwk(key)]}));
    }

    pub fn connection(&self, id: &str, more: &str) -> String {
        let issuer = &self.server.url;
        format!(
            "[[connections]]\nid = '{id}'\nkind = 'oidc'\nissuer = '{issuer}'\nclient_id = 'broker'\nclient_secret = 's3cret'\n{more}\n"
        )
    }

    /// Answers an authorization request with the token that `sign` makes of the right claims. Gives the callback URL.
    pub fn answer_with(&self, node: &Node, request: &str, sign: impl FnOnce(Value) -> String) -> String {
        let now = node.site.clock.now().timestamp();
        let claims = json!({
            "iss": self.server.url, "aud": "broker", "sub": "ada", "nonce": parameter(request, "nonce"),
            "iat": now, "exp": now + 300, "email": "ada@acme.example", "email_verified": true,
            "given_name": "Ada", "family_name": "Byron",
        });
        let code = unique();
        self.codes.lock().unwrap().insert(code.clone(), (parameter(request, "code_challenge"), sign(claims)));
        format!("{}?code={code}&state={}", parameter(request, "redirect_uri"), parameter(request, "state"))
    }

    /// A token as the provider would give our client, outside any flow of ours.
    pub fn token(&self, node: &Node, patch: Value) -> String {
        let now = node.site.clock.now().timestamp();
        let claims = json!({"iss": self.server.url, "aud": "broker", "sub": "ada", "jti": unique(), "iat": now, "exp": now + 300, "email": "ada@acme.example", "email_verified": true});
        sign_jwt(&json!({"alg": "RS256", "kid": "key-0"}), &patched(claims, &patch), &RSA_KEYS[0])
    }

    pub fn answer(&self, node: &Node, request: &str, patch: &Value) -> String {
        self.answer_with(node, request, |claims| {
            sign_jwt(&json!({"alg": "RS256", "kid": "key-0"}), &patched(claims, patch), &RSA_KEYS[0])
        })
    }

    pub async fn link(&self, node: &Node, pair: &Pair, connection: &str, patch: Value) -> Reply {
        let started = node.signed_in(pair).post("/users/me/credentials/link", json!({"connection": connection})).await;
        match started.json["redirectUrl"].as_str() {
            Some(url) => node.get(&self.answer(node, url, &patch)).await,
            None => started,
        }
    }

    pub async fn sign_in(&self, node: &Node, connection: &str, patch: Value) -> Reply {
        node.get(&self.answer(node, &node.start_sso(connection, json!({})).await, &patch)).await
    }
}
