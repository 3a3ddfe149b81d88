//! Reading an access token, and finding its caller.

use serde::Deserialize;
use serde_json::Value;

use super::SessionService;
use crate::{
    actors::{sessions::Find, token_minter::Verify},
    domain::{
        access::gate::TenantChoice,
        applications::client::Client,
        error::{Code, Error, Result},
        ids::SessionId,
        requests::context::RequestContext,
        secret::{Digest, Secret},
        sessions::{
            access_token::{AccessClaims, OWN_CLIENT, TOKEN_TYPE},
            caller::Caller,
            scope::ACCOUNT_SCOPE,
            session::Session,
        },
    },
    providers::client_proofs,
    store::{clients, ephemeral::Key, spent},
};

pub struct PresentedToken {
    pub token: Secret,
    /// With the `DPoP` scheme: the proof, the method and the path.
    pub dpop: Option<(Secret, String, String)>,
}

impl SessionService {
    pub(in crate::app) fn revocation_mark(&self, claims: &Value) -> Digest {
        self.stores.keyring.mac("revoked token", &[claims["jti"].to_string().as_bytes()])
    }

    /// A user's or a client's. One that has no family of its own is revoked by a mark.
    pub(in crate::app) async fn read_any_access_token(&self, token: Secret) -> Result<Value> {
        let claims = self.minter.ask(Verify { token, token_type: TOKEN_TYPE }).await?;
        let has_own_family = claims["sid"].is_string() && claims["act"].is_null();
        if !has_own_family && spent::contains(&mut self.stores.reader(), self.revocation_mark(&claims)).await? {
            return Err(Error::new(Code::InvalidToken, "The token was revoked."));
        }
        Ok(claims)
    }

    pub(in crate::app) async fn read_access_token(&self, token: Secret) -> Result<AccessClaims> {
        let claims = AccessClaims::deserialize(self.read_any_access_token(token).await?).ok();
        let claims = claims.filter(|claims| claims.client_id != OWN_CLIENT || claims.aud == self.issuer.as_str());
        let claims = claims
            .ok_or_else(|| Error::new(Code::InvalidToken, "The token is not a user's, or has another audience."))?;
        // An exchanged token has no family of its own to end with the consent.
        if claims.act.is_some() {
            let client = self.usable_client(&claims.client_id).await?;
            if !clients::has_consent(&mut self.stores.reader(), claims.sub, &client, &claims.scope).await? {
                return Err(Error::new(Code::InvalidToken, "The user has withdrawn their consent."));
            }
        }
        Ok(claims)
    }

    async fn usable_client(&self, id: &str) -> Result<Client> {
        let client = clients::usable(&mut self.stores.reader(), id).await?;
        client.ok_or_else(|| Error::new(Code::InvalidToken, "The token's application is switched off."))
    }

    /// A bound token counts only with a proof of its key.
    pub(in crate::app) async fn verify_presented(
        &self,
        PresentedToken { token, dpop }: PresentedToken,
    ) -> Result<AccessClaims> {
        let claims = self.read_access_token(token.clone()).await?;
        let proved = match dpop {
            Some((proof, method, path)) => Some(self.spend_dpop(&proof, &method, &path, Some(&token)).await?),
            None => None,
        };
        if claims.cnf.as_ref().map(|bound| &bound.jkt) != proved.as_ref() {
            return Err(Error::new(Code::InvalidToken, "The token and the DPoP key do not belong together."));
        }
        Ok(claims)
    }

    pub(super) async fn verify_account_token(&self, presented: PresentedToken) -> Result<AccessClaims> {
        let claims = self.verify_presented(presented).await.map_err(|error| match error.code {
            Code::InvalidDpopProof => Error::new(Code::InvalidToken, error.detail.clone()),
            _ => error,
        })?;
        if !claims.scope.has(ACCOUNT_SCOPE) {
            return Err(Error::new(Code::Forbidden, "An application's token needs the scope account for this."));
        }
        Ok(claims)
    }

    pub(in crate::app) async fn live_session(&self, id: SessionId) -> Result<Session> {
        self.ensure_session_is_live(self.session_actor.ask(Find(id)).await?)
    }

    pub(in crate::app) fn ensure_session_is_live(&self, session: Option<Session>) -> Result<Session> {
        let session = session.ok_or_else(|| Error::new(Code::InvalidToken, "The session has ended. Sign in again."))?;
        session.ensure_live(self.stores.now()).map(|()| session)
    }

    /// Reads the session and passes the gate at every call, so that a revocation holds at once on every node.
    pub(in crate::app) async fn admit_caller(&self, claims: &AccessClaims, origin: RequestContext) -> Result<Caller> {
        let session = self.live_session(claims.session_id()).await?;
        // A closed client's families are revoked in batches, and must open nothing meanwhile.
        if let Some(client) = &session.client_id {
            self.usable_client(client).await?;
        }
        let admitted = self
            .access
            .admit(session.user_id, claims.authentication(&session), TenantChoice::Exactly(claims.tid.clone()))
            .await?;
        Ok(Caller { admitted, session, acr: claims.acr, auth_time: claims.auth_time, origin })
    }

    /// Gives the thumbprint of the proof's key.
    pub(in crate::app) async fn spend_dpop(
        &self,
        proof: &Secret,
        method: &str,
        path: &str,
        token: Option<&Secret>,
    ) -> Result<String> {
        let (key, fresh) = client_proofs::check_dpop(proof, method, &self.issuer.at(path), token, self.stores.now())?;
        let id = self.stores.keyring.mac("dpop proof", &[key.as_bytes(), fresh.id.as_bytes()]);
        match self.stores.ephemeral.put_if_absent(Key::new("dpop", id), &(), fresh.until - self.stores.now()).await? {
            true => Ok(key),
            false => Err(Error::new(Code::InvalidDpopProof, "The DPoP proof was already used.")),
        }
    }
}
