//! The tokens that only applications get: ID tokens, logout tokens, and a client's own access token.

use serde_json::{Value, json};
use uuid::Uuid;

use super::{Chain, Minted, TokenMinter, enclose};
use crate::{
    actors::supervision::Handle,
    domain::{
        access::gate::Grant,
        applications::{identity_claims, identity_claims::MOST_GROUPS_IN_ID_TOKEN, token::TokenTerms},
        error::Result,
        ids::SessionId,
        secret::{Secret, base64url},
        sessions::{access_token::TOKEN_TYPE, session::LogoutNotice},
    },
};

pub const ID_TOKEN_TYPE: &str = "JWT";
const LOGOUT_TOKEN_SECONDS: i64 = 120;

pub struct MintIdToken {
    pub grant: Grant,
    pub sid: SessionId,
    pub terms: TokenTerms,
    pub nonce: Option<String>,
    pub access_token: Secret,
}

/// For a client acting for itself. It has no `sid`, so it is never taken for a user's.
pub struct MintForClient(pub TokenTerms);

pub struct MintLogoutToken(pub LogoutNotice);

impl TokenMinter {
    async fn sign(&self, chain: Chain, token_type: &str, mut claims: Value, seconds: i64) -> Result<Secret> {
        let (keys, now) = (self.signing_keys(chain).await?, self.store().stores.clock.now());
        (claims["iss"], claims["jti"]) = (json!(self.issuer.as_str()), json!(Uuid::new_v4()));
        (claims["iat"], claims["exp"]) = (json!(now.timestamp()), json!(now.timestamp() + seconds));
        if let Some(members) = claims.as_object_mut() {
            members.retain(|_, value| !value.is_null());
        }
        self.signatures.inc();
        keys.signing(now)?.sign(token_type, claims.to_string().as_bytes())
    }
}

impl Handle<MintIdToken> for TokenMinter {
    type Reply = Secret;

    async fn handle(&self, MintIdToken { grant, sid, terms, nonce, access_token }: MintIdToken) -> Result<Secret> {
        let (client, authentication) = (&terms.client, &grant.authentication);
        let mut claims = json!({
            "aud": client.id, "sid": sid, "nonce": nonce, "at_hash": base64url(&access_token.digest().0[..16]), "idp": grant.idp,
            "auth_time": authentication.auth_time.timestamp(), "acr": authentication.acr, "amr": authentication.amr,
        });
        for (name, value) in identity_claims::by_scope(&grant, client, &terms.scope, MOST_GROUPS_IN_ID_TOKEN) {
            claims[name] = value;
        }
        let (settings, seconds) = (&client.settings, self.store().policy.lifetime.num_seconds());
        let envelope = self.envelope(settings.encryption_key.as_deref().filter(|_| settings.encrypt_id_token))?;
        enclose(self.sign(Chain::Id(settings.id_token_alg), ID_TOKEN_TYPE, claims, seconds).await?, envelope)
    }
}

impl Handle<MintForClient> for TokenMinter {
    type Reply = Minted;

    async fn handle(&self, MintForClient(TokenTerms { client, scope, dpop_key, .. }): MintForClient) -> Result<Minted> {
        let (expires_in, cnf) = (self.store().policy.lifetime.num_seconds(), dpop_key.map(|key| json!({"jkt": key})));
        let claims =
            json!({"sub": client.id, "client_id": client.id, "aud": client.audience(), "scope": scope, "cnf": cnf});
        let envelope = self.envelope(client.settings.encryption_key.as_deref())?;
        Ok(Minted {
            token: enclose(self.sign(Chain::Access, TOKEN_TYPE, claims, expires_in).await?, envelope)?,
            expires_in,
        })
    }
}

impl Handle<MintLogoutToken> for TokenMinter {
    type Reply = Secret;

    async fn handle(&self, MintLogoutToken(notice): MintLogoutToken) -> Result<Secret> {
        let events = json!({"http://schemas.openid.net/event/backchannel-logout": {}});
        let claims = json!({"aud": notice.client_id, "sub": notice.user, "sid": notice.sid, "events": events});
        self.sign(Chain::Id(notice.algorithm), "logout+jwt", claims, LOGOUT_TOKEN_SECONDS).await
    }
}
