//! Calling with an API key, and exchanging one for an access token.

use chrono::TimeDelta;
use serde::Serialize;
use utoipa::ToSchema;

use super::{
    SessionService,
    bearers::{KeyCaller, Kind, Principal},
};
use crate::{
    actors::token_minter::Mint,
    domain::{
        access::gate,
        error::{Code, Error, Result},
        events::audit::{Action, AuditEntry, Party},
        ids::ApiKeyId,
        requests::{context::RequestContext, rate::Rule},
        rights::role::SCIM,
        secret::Secret,
        sessions::access_token::AccessClaims,
        tenants::tenant::TenantStatus,
    },
    store::{Tx, api_keys, api_keys::StoredKey, journal, roles, tenants},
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

impl SessionService {
    async fn admit_key(
        &self,
        stored: Option<StoredKey>,
        origin: RequestContext,
        is_raw: bool,
    ) -> Result<Box<KeyCaller>> {
        let (StoredKey { key, directory_rights }, now) = (stored.ok_or_else(unknown_key)?, self.stores.now());
        let status = tenants::status(&mut self.stores.reader(), &key.tenant_id).await?.ok_or_else(unknown_key)?;
        let (grant, owner_rights) = match directory_rights {
            Some(rights) => {
                let defined = roles::all(&mut self.stores.reader()).await?;
                let power = rights.0.power(defined.iter().map(|stored| (stored.id, &stored.role)));
                gate::admit_directory_key(&key, power, status, now)?
            }
            None => {
                let owner = self
                    .stores
                    .account_state_for(&mut self.stores.reader(), key.owner_id, &key.authentication())
                    .await?;
                gate::admit_key(owner.ok_or_else(unknown_key)?, &key, status, now)?
            }
        };
        if key.last_used_at.is_none_or(|last| now - last >= USE_NOTED_EVERY) {
            let mut tx = self.stores.db.begin().await?;
            api_keys::note_use(&mut tx, key.id, now).await?;
            tx.commit().await?;
        }
        Ok(Box::new(KeyCaller { key, grant, owner_rights, origin, is_raw }))
    }

    /// Only 0.1.0 made directory keys that belong to a person. One that has stopped with its maker stays stopped.
    pub(in crate::app) async fn hand_directory_keys_to_tenants(&self, tx: &mut Tx) -> Result<()> {
        for key in api_keys::personal_with_scopes(tx, &[SCIM]).await? {
            let Some(mut maker) = self.stores.account_state_for(tx, key.owner_id, &key.authentication()).await? else {
                continue;
            };
            // That version did not hold keys to this.
            maker.memberships.iter_mut().for_each(|membership| membership.require_sso = false);
            let admitted = gate::admit_delegate(maker, &key.delegation(), TenantStatus::Active, self.stores.now());
            if let Some(rights) = admitted.ok().and_then(|admitted| admitted.directory_rights()) {
                api_keys::hand_to_tenant(tx, key.id, &rights).await?;
            }
        }
        Ok(())
    }

    pub(super) async fn admit_raw_key(&self, raw: &Secret, origin: RequestContext) -> Result<Principal> {
        let calling =
            self.admit_key(api_keys::by_hash(&mut self.stores.reader(), raw.digest()).await?, origin, true).await?;
        let (issuer, lifetime) = (self.issuer.as_str(), self.token_policy.lifetime);
        let claims = AccessClaims::new(issuer, &calling.grant, (&calling.key).into(), lifetime, self.stores.now());
        Ok(Principal { claims, kind: Kind::Key(calling) })
    }

    pub(super) async fn admit_exchanged_key(&self, id: ApiKeyId, origin: RequestContext) -> Result<Box<KeyCaller>> {
        self.admit_key(api_keys::find(&mut self.stores.reader(), id).await?, origin, false).await
    }

    /// Only the key itself earns a token, or a token could renew itself for ever.
    pub async fn exchange_api_key(&self, principal: Principal) -> Result<KeyToken> {
        let KeyCaller { key, grant, origin, .. } = match principal.kind {
            Kind::Key(calling) if calling.is_raw => *calling,
            _ => return Err(Error::new(Code::InvalidToken, "This route needs an API key: X-API-Key: <key>.")),
        };
        self.requests.limit_user(Rule::Refresh, key.owner_id, &key.id.to_string()).await?;
        let minted = self.minter.ask(Mint { grant, parent: (&key).into(), terms: None }).await?;
        let entry = AuditEntry::new(Action::ExchangeApiKey, &origin, Party::ApiKey(key.id), Party::User(key.owner_id));
        let mut tx = self.stores.db.begin().await?;
        journal::audit(&mut tx, &entry.in_tenant(Some(key.tenant_id)), self.stores.now()).await?;
        tx.commit().await?;
        Ok(KeyToken { access_token: minted.token, token_type: "Bearer", expires_in: minted.expires_in })
    }
}
