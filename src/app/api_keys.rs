//! Calling with an API key, and exchanging one for an access token.

use chrono::TimeDelta;
use serde::Serialize;
use utoipa::ToSchema;

use super::{
    Broker, Principal,
    bearers::{KeyCaller, Kind},
};
use crate::{
    actors::token_minter::Mint,
    domain::{
        access_token::AccessClaims,
        api_key::ApiKey,
        error::{Code, Error, Result},
        gate::{self},
        ids::ApiKeyId,
        journal::{Action, AuditEntry, Origin, Party},
        rate::Rule,
        secret::Secret,
    },
    store::{api_keys, journal, standing},
};

/// So that a busy key costs no write for each call.
const USE_NOTED_EVERY: TimeDelta = TimeDelta::minutes(1);

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct KeyToken {
    pub access_token: Secret,
    #[schema(example = "Bearer")]
    pub token_type: &'static str,
    pub expires_in: i64,
}

fn unknown_key() -> Error {
    Error::new(Code::InvalidToken, "The API key is unknown or revoked.")
}

impl Broker {
    async fn admit_key(&self, key: Option<ApiKey>, origin: Origin, is_raw: bool) -> Result<Box<KeyCaller>> {
        let (key, now) = (key.ok_or_else(unknown_key)?, self.now());
        let owner = standing::load(&mut self.reader(), key.owner_id, Some(&key.authentication()), now)
            .await?
            .ok_or_else(unknown_key)?;
        let (grant, owners_power) = gate::admit_key(owner, &key, now)?;
        if key.last_used_at.is_none_or(|last| now - last >= USE_NOTED_EVERY) {
            let mut tx = self.stores.db.begin().await?;
            api_keys::note_use(&mut tx, key.id, now).await?;
            tx.commit().await?;
        }
        Ok(Box::new(KeyCaller { key, grant, owners_power, origin, is_raw }))
    }

    pub(super) async fn admit_raw_key(&self, raw: &Secret, origin: Origin) -> Result<Principal> {
        let calling = self.admit_key(api_keys::by_hash(&mut self.reader(), raw.digest()).await?, origin, true).await?;
        let (issuer, lifetime) = (self.issuer.as_str(), self.policy.tokens.lifetime);
        let claims = AccessClaims::new(issuer, &calling.grant, (&calling.key).into(), lifetime, self.now());
        Ok(Principal { claims, kind: Kind::Key(calling) })
    }

    pub(super) async fn admit_exchanged_key(&self, id: ApiKeyId, origin: Origin) -> Result<Box<KeyCaller>> {
        self.admit_key(api_keys::find(&mut self.reader(), id).await?, origin, false).await
    }

    /// Only the key itself earns a token, or a token could renew itself for ever.
    pub async fn exchange_api_key(&self, principal: Principal) -> Result<KeyToken> {
        let KeyCaller { key, grant, origin, .. } = match principal.kind {
            Kind::Key(calling) if calling.is_raw => *calling,
            _ => return Err(Error::new(Code::InvalidToken, "This route needs an API key: X-API-Key: <key>.")),
        };
        self.limit_user(Rule::Refresh, key.owner_id, &key.id.to_string()).await?;
        let minted = self.actors.minter.ask(Mint { grant, anchor: (&key).into(), terms: None }).await?;
        let entry = AuditEntry::new(Action::ExchangeApiKey, &origin, Party::ApiKey(key.id), Party::User(key.owner_id));
        let mut tx = self.stores.db.begin().await?;
        journal::audit(&mut tx, &entry.in_tenant(Some(key.tenant_id)), self.now()).await?;
        tx.commit().await?;
        Ok(KeyToken { access_token: minted.token, token_type: "Bearer", expires_in: minted.expires_in })
    }
}
