//! From what a request presents to who is calling: an access token, a client's own token or an API key.

use super::{SessionService, access_tokens::PresentedToken};
use crate::domain::{
    access::{api_key::ApiKey, gate::Grant},
    error::{Code, Error, Result},
    ids::SessionId,
    requests::context::RequestContext,
    rights::{
        authority::{Authority, Need, need::SyncDirectory},
        effective::EffectiveRights,
    },
    secret::Secret,
    sessions::{
        access_token::AccessClaims,
        caller::{Caller, Holder},
        client_key::ClientKey,
    },
};

pub enum Presented {
    Token(PresentedToken),
    Signed { key_id: String, token: Secret },
    ApiKey(Secret),
}

/// A refusal here counts only on a route that needs a caller.
pub struct Bearer {
    /// Whose it is, if it is good in itself, whatever the gate says. That is enough to sign out.
    pub holder: Result<Holder>,
    pub principal: Result<Principal>,
}

/// A person or an API key that has passed the gate.
#[derive(Clone)]
pub struct Principal {
    pub claims: AccessClaims,
    pub(super) kind: Kind,
}

#[derive(Clone)]
pub(super) enum Kind {
    Person { caller: Box<Caller>, signer: Option<ClientKey> },
    Key(Box<KeyCaller>),
}

#[derive(Clone)]
pub(super) struct KeyCaller {
    pub key: ApiKey,
    pub grant: Grant,
    pub owner_rights: EffectiveRights,
    pub origin: RequestContext,
    /// It is the key itself, and not a token for it.
    pub is_raw: bool,
}

impl Principal {
    /// The routes of an account take a [`Caller`], which no API key becomes.
    pub fn caller(&self) -> Result<&Caller> {
        match &self.kind {
            Kind::Person { caller, .. } => Ok(caller),
            Kind::Key(_) => Err(Error::new(Code::Forbidden, "An API key cannot do this. It needs a user's sign-in.")),
        }
    }

    pub fn authority<N: Need>(&self) -> Result<Authority<N>> {
        match &self.kind {
            Kind::Person { caller, .. } => caller.authority(),
            Kind::Key(calling) => Authority::of_key(&calling.key, &calling.grant, &calling.origin),
        }
    }

    /// With the rights that limit whom the directory may change.
    pub(in crate::app) fn as_directory(&self) -> Result<(Authority<SyncDirectory>, &EffectiveRights)> {
        let Kind::Key(calling) = &self.kind else {
            return Err(Error::new(Code::InvalidToken, "The bearer token must be an API key with the scope scim."));
        };
        Ok((self.authority()?, &calling.owner_rights))
    }
}

impl Bearer {
    /// The session that a sign-out ends.
    pub fn session(&self) -> Result<SessionId> {
        if let Ok(principal) = &self.principal {
            principal.caller()?;
        }
        self.holder.clone().map(|holder| holder.sid)
    }
}

impl SessionService {
    pub async fn authenticate(&self, presented: Presented, origin: RequestContext) -> Bearer {
        let resolved = async {
            Ok(match presented {
                Presented::Token(token) => {
                    let claims = self.verify_account_token(token).await?;
                    (Holder::from(&claims), self.admit_token(claims, origin).await)
                }
                Presented::Signed { key_id, token } => {
                    let (session, signer, token) = self.verify_signed(&key_id, &token).await?;
                    let holder = Holder { user: session.user_id, tenant: session.tenant_id.clone(), sid: session.id };
                    (holder, self.admit_signed(session, signer, token, origin).await)
                }
                Presented::ApiKey(raw) => {
                    let principal = self.admit_raw_key(&raw, origin).await?;
                    (Holder::from(&principal.claims), Ok(principal))
                }
            })
        };
        match resolved.await {
            Ok((holder, principal)) => Bearer { holder: Ok(holder), principal },
            Err(refusal) => Bearer { holder: Err(Error::clone(&refusal)), principal: Err(refusal) },
        }
    }

    pub(in crate::app) async fn admit_token(&self, claims: AccessClaims, origin: RequestContext) -> Result<Principal> {
        let kind = match claims.api_key() {
            Some(id) => Kind::Key(self.admit_exchanged_key(id, origin).await?),
            None => Kind::Person { caller: Box::new(self.admit_caller(&claims, origin).await?), signer: None },
        };
        Ok(Principal { claims, kind })
    }
}
