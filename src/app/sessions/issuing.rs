//! Opening and raising sessions, and minting their tokens.

use chrono::TimeDelta;
use serde::Serialize;
use utoipa::ToSchema;

use super::SessionService;
use crate::{
    actors::{
        mfa_challenges::SessionTerms,
        sessions::{Leased, Write},
        token_minter::Mint,
    },
    domain::{
        access::gate::Grant,
        assurance::Authentication,
        clock::Time,
        error::{Code, Error, Result},
        ids::{SessionId, TenantId, UserId},
        requests::context::RequestContext,
        secret::Secret,
        sessions::{client_key::KeyLease, refresh, session::Session},
    },
};

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct TokenPair {
    pub access_token: Secret,
    pub refresh_token: Secret,
    #[schema(example = "Bearer")]
    pub token_type: &'static str,
    /// Seconds until the access token expires.
    pub expires_in: i64,
    pub user: SignedInUser,
    /// If the sign-in carried one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub key: Option<KeyLease>,
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct SignedInUser {
    pub id: UserId,
    pub email: Option<String>,
    pub tenant_id: Option<TenantId>,
    pub available_tenants: Vec<TenantId>,
}

pub(crate) struct BrowserSession {
    pub session: Session,
    pub refresh_token: Secret,
    pub has_several_tenants: bool,
}

impl TokenPair {
    pub fn has_several_tenants(&self) -> bool {
        self.user.available_tenants.len() > 1
    }
}

impl SessionService {
    pub(in crate::app) async fn open_session(
        &self,
        grant: Grant,
        terms: SessionTerms,
        origin: &RequestContext,
    ) -> Result<TokenPair> {
        let (session, refresh_token, create, lease) = self.plan_session(&grant, terms, origin).await?;
        Ok(TokenPair { key: lease, ..self.mint_then_commit(grant, session, refresh_token, create).await? })
    }

    /// A browser holds only a cookie, so no access token is signed for it.
    pub(in crate::app) async fn open_browser_session(
        &self,
        grant: Grant,
        terms: SessionTerms,
        origin: &RequestContext,
    ) -> Result<BrowserSession> {
        let (session, refresh_token, create, _) = self.plan_session(&grant, terms, origin).await?;
        self.session_actor.ask(create).await?;
        Ok(BrowserSession { session, refresh_token, has_several_tenants: grant.available_tenants.len() > 1 })
    }

    async fn plan_session(
        &self,
        grant: &Grant,
        SessionTerms { ends_at, device_id, at_provider, key }: SessionTerms,
        origin: &RequestContext,
    ) -> Result<(Session, Secret, Write, Option<KeyLease>)> {
        let (now, origin) = (self.stores.now(), origin.clone());
        if ends_at - now < TimeDelta::seconds(1) {
            return Err(Error::new(Code::Expired, "The provider's session has ended. Sign in again."));
        }
        let earlier = match origin.continues {
            Some(id) => self.live_session(id).await.ok(),
            None => None,
        };
        // Another user's sign-in in this browser signs the earlier one out.
        if let Some(other) = earlier.as_ref().filter(|earlier| earlier.user_id != grant.user.id) {
            self.logout(other.id, &origin).await?;
        }
        let new = self.new_session(grant.user.id, grant.authentication.clone(), ends_at, &origin);
        let id = earlier.filter(|earlier| earlier.user_id == grant.user.id).map_or(new.id, |earlier| earlier.id);
        let session = Session { id, tenant_id: grant.tenant_id.clone(), device_id, ..new };
        let key = key.map(|key| Leased::new(key, &session, &self.session_policy, now));
        let lease = key.as_ref().map(|key| key.lease.clone());
        let refresh_token = refresh::new_token(&self.stores.keyring, session.id);
        let create = Write::Create {
            session: Box::new(session.clone()),
            token: refresh_token.digest(),
            idp: grant.idp.clone(),
            at_provider,
            key,
            origin,
        };
        Ok((session, refresh_token, create, lease))
    }

    pub(in crate::app) fn new_session(
        &self,
        user_id: UserId,
        authentication: Authentication,
        ends_at: Time,
        origin: &RequestContext,
    ) -> Session {
        let now = self.stores.now();
        Session {
            id: SessionId::generate(),
            parent_id: None,
            client_id: None,
            scope: None,
            dpop_key: None,
            user_id,
            tenant_id: None,
            authentication,
            ip: origin.ip.map(|ip| ip.to_string()),
            user_agent: origin.user_agent.clone(),
            device_id: None,
            created_at: now,
            last_used_at: now,
            expires_at: (now + self.session_policy.refresh_lifetime).min(ends_at),
            ends_at,
            revoked_at: None,
        }
    }

    /// In this order, a failure to mint changes nothing, and no token leaves before its session is durable.
    pub(super) async fn mint_then_commit(
        &self,
        grant: Grant,
        session: Session,
        refresh_token: Secret,
        write: Write,
    ) -> Result<TokenPair> {
        let user = SignedInUser {
            id: grant.user.id,
            email: grant.user.email.clone(),
            tenant_id: grant.tenant_id.clone(),
            available_tenants: grant.available_tenants.clone(),
        };
        let minted = self.minter.ask(Mint { grant, parent: (&session).into(), terms: None }).await?;
        self.session_actor.ask(write).await?;
        Ok(TokenPair {
            access_token: minted.token,
            refresh_token,
            token_type: "Bearer",
            expires_in: minted.expires_in,
            user,
            key: None,
        })
    }

    pub(in crate::app) async fn raise_session(
        &self,
        grant: Grant,
        id: SessionId,
        origin: &RequestContext,
    ) -> Result<TokenPair> {
        let (authentication, tenant_id) = (grant.authentication.clone(), grant.tenant_id.clone());
        let session = Session { authentication, tenant_id, ..self.live_session(id).await? };
        let refresh_token = refresh::new_token(&self.stores.keyring, session.id);
        let write =
            Write::StepUp { session: Box::new(session.clone()), token: refresh_token.digest(), origin: origin.clone() };
        self.mint_then_commit(grant, session, refresh_token, write).await
    }
}
