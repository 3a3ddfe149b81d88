//! Who is calling our own endpoints.

use serde::Deserialize;
use serde_json::Value;

use super::Broker;
use crate::{
    actors::{sessions, sessions::Find, token_minter::Verify},
    domain::{
        access::gate::TenantChoice,
        error::{Code, Error, Result},
        ids::{SessionId, TenantId, UserId},
        requests::context::RequestContext,
        secret::{Digest, Secret},
        sessions::{
            access_token::{AccessClaims, OWN_CLIENT, TOKEN_TYPE},
            caller::Caller,
            scope::ACCOUNT_SCOPE,
            session::Session,
        },
    },
    store::{Tx, clients, memberships, spent},
};

pub struct PresentedToken {
    pub token: Secret,
    /// With the `DPoP` scheme: the proof, the method and the path.
    pub dpop: Option<(Secret, String, String)>,
}

impl Broker {
    pub(super) fn revocation_mark(&self, claims: &Value) -> Digest {
        self.stores.keyring.mac("revoked token", &[claims["jti"].to_string().as_bytes()])
    }

    /// A user's or a client's. One that has no family of its own is revoked by a mark.
    pub(super) async fn read_any_access_token(&self, token: Secret) -> Result<Value> {
        let claims = self.actors.minter.ask(Verify { token, token_type: TOKEN_TYPE }).await?;
        let has_own_family = claims["sid"].is_string() && claims["act"].is_null();
        if !has_own_family && spent::contains(&mut self.reader(), self.revocation_mark(&claims)).await? {
            return Err(Error::new(Code::InvalidToken, "The token was revoked."));
        }
        Ok(claims)
    }

    pub(super) async fn read_access_token(&self, token: Secret) -> Result<AccessClaims> {
        let claims = AccessClaims::deserialize(self.read_any_access_token(token).await?).ok();
        let claims = claims.filter(|claims| claims.client_id != OWN_CLIENT || claims.aud == self.issuer.as_str());
        let claims = claims
            .ok_or_else(|| Error::new(Code::InvalidToken, "The token is not a user's, or has another audience."))?;
        // An exchanged token has no family of its own to end with the consent.
        if claims.act.is_some() {
            let client = clients::usable(&mut self.reader(), &claims.client_id).await?;
            let client =
                client.ok_or_else(|| Error::new(Code::InvalidToken, "The token's application is switched off."))?;
            if !clients::has_consent(&mut self.reader(), claims.sub, &client, &claims.scope).await? {
                return Err(Error::new(Code::InvalidToken, "The user has withdrawn their consent."));
            }
        }
        Ok(claims)
    }

    /// A bound token counts only with a proof of its key.
    pub(super) async fn verify_presented(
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

    pub(super) async fn live_session(&self, id: SessionId) -> Result<Session> {
        let session = self.actors.sessions.ask(Find(id)).await?;
        let session = session.ok_or_else(|| Error::new(Code::InvalidToken, "The session has ended. Sign in again."))?;
        session.ensure_live(self.now()).map(|()| session)
    }

    /// For what outlives the session: it must be wholly before or after a revocation. The caller holds the user's row.
    pub(super) async fn ensure_still_admitted(
        &self,
        tx: &mut Tx,
        session: SessionId,
        user: UserId,
        tenant: Option<&TenantId>,
    ) -> Result<()> {
        sessions::ensure_still_live(tx, session, self.now()).await?;
        match tenant {
            Some(tenant) if !memberships::is_current(tx, tenant, user).await? => {
                Err(Error::new(Code::Forbidden, format!("You are no longer a member of the tenant {tenant}.")))
            }
            _ => Ok(()),
        }
    }

    /// Reads the session and passes the gate at every call, so that a revocation holds at once on every node.
    pub(super) async fn admit_caller(&self, claims: &AccessClaims, origin: RequestContext) -> Result<Caller> {
        let session = self.live_session(claims.session_id()).await?;
        let admitted = self
            .admit(session.user_id, claims.authentication(&session), TenantChoice::Exactly(claims.tid.clone()))
            .await?;
        Ok(Caller { admitted, session, acr: claims.acr, auth_time: claims.auth_time, origin })
    }
}
