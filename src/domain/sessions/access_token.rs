//! The claims of the one kind of JWT that services see.

use chrono::TimeDelta;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};
use utoipa::ToSchema;

use super::{
    scope::{ACCOUNT_SCOPE, Scope},
    session::Session,
};
use crate::domain::{
    access::{api_key::ApiKey, gate::Grant},
    assurance::{Acr, Amr, Authentication},
    clock::Time,
    error::{Error, Result},
    ids::{ApiKeyId, SessionId, TenantId, UserId},
    rights::role::RoleClaim,
    secret::{base64url, random_bytes},
};

/// The `typ` header (RFC 9068), which no other token of ours has.
pub const TOKEN_TYPE: &str = "at+jwt";
/// The `client_id` of tokens from the JSON API.
pub const OWN_CLIENT: &str = "vestibule";
pub const LARGEST_TOKEN: usize = 4000;
/// In the order in which they give way.
pub(in crate::domain) const LISTS: [&str; 3] = ["groups", "permissions", "roles"];

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct AccessClaims {
    pub iss: String,
    pub sub: UserId,
    pub aud: String,
    pub exp: i64,
    pub iat: i64,
    /// Random, after the ID of the session or family whose end ends this token.
    pub jti: String,
    pub sid: SessionId,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub tid: Option<TenantId>,
    pub client_id: String,
    pub scope: Scope,
    pub auth_time: i64,
    pub acr: Acr,
    pub amr: Vec<Amr>,
    pub idp: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub email: Option<String>,
    pub email_verified: bool,
    pub roles: Vec<RoleClaim>,
    pub permissions: Vec<String>,
    pub groups: Vec<String>,
    /// The lists that were cut to keep the token small.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub truncated: Vec<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cnf: Option<Confirmation>,
    /// The client that exchanged another token for this one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub act: Option<Actor>,
    /// The client's own claims.
    #[serde(flatten)]
    #[schema(ignore)]
    pub mapped: Map<String, Value>,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Confirmation {
    pub jkt: String,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Actor {
    pub sub: String,
}

/// What a token ends with: a session, an application's family or an API key.
#[derive(Clone, Copy)]
pub struct TokenParent {
    id: SessionId,
    sid: SessionId,
    ends_at: Option<Time>,
}

impl From<&Session> for TokenParent {
    fn from(session: &Session) -> Self {
        Self { id: session.id, sid: session.sid(), ends_at: Some(session.ends_at) }
    }
}

impl From<&ApiKey> for TokenParent {
    fn from(key: &ApiKey) -> Self {
        Self { id: SessionId(key.id.0), sid: SessionId(key.id.0), ends_at: key.expires_at }
    }
}

fn shed(list: &mut Vec<impl Serialize>, mut excess: usize) -> Result<()> {
    while excess > 0
        && let Some(last) = list.pop()
    {
        excess = excess.saturating_sub(to_json(&last)?.len() + usize::from(!list.is_empty()));
    }
    Ok(())
}

fn to_json(value: &impl Serialize) -> Result<Vec<u8>> {
    serde_json::to_vec(value).map_err(Error::internal)
}

impl AccessClaims {
    pub fn new(issuer: &str, grant: &Grant, parent: TokenParent, lifetime: TimeDelta, now: Time) -> Self {
        Self {
            iss: issuer.to_owned(),
            sub: grant.user.id,
            aud: issuer.to_owned(),
            exp: parent.ends_at.map_or(now + lifetime, |end| end.min(now + lifetime)).timestamp(),
            iat: now.timestamp(),
            jti: format!("{}.{}", parent.id, base64url(random_bytes::<12>())),
            sid: parent.sid,
            tid: grant.tenant_id.clone(),
            client_id: OWN_CLIENT.to_owned(),
            scope: ACCOUNT_SCOPE.into(),
            auth_time: grant.authentication.auth_time.timestamp(),
            acr: grant.authentication.acr,
            amr: grant.authentication.amr.clone(),
            idp: grant.idp.clone(),
            email: grant.user.email.clone(),
            email_verified: grant.user.email_verified,
            roles: grant.roles.clone(),
            permissions: grant.power.permissions.iter().cloned().collect(),
            groups: grant.groups.clone(),
            truncated: Vec::new(),
            cnf: None,
            act: None,
            mapped: Map::new(),
        }
    }

    /// What this token proved when it was minted, though its session may have been stepped up since.
    pub fn authentication(&self, session: &Session) -> Authentication {
        let present = session.authentication_in(self.tid.as_ref());
        if (self.acr, self.auth_time, &self.amr) == (present.acr, present.auth_time.timestamp(), &present.amr) {
            return present;
        }
        let auth_time = Time::from_timestamp(self.auth_time, 0).unwrap_or_default();
        Authentication { acr: self.acr, amr: self.amr.clone(), auth_time, answered: Vec::new(), ..present }
    }

    /// The API key that it was exchanged for.
    pub fn api_key(&self) -> Option<ApiKeyId> {
        self.amr.contains(&Amr::ApiKey).then_some(ApiKeyId(self.sid.0))
    }

    pub fn session_id(&self) -> SessionId {
        self.jti.split('.').next().and_then(|id| id.parse().ok()).unwrap_or(self.sid)
    }

    /// The claims as JSON of at most `budget` bytes. A client's own claims give way first, then groups, permissions and roles.
    pub fn into_json(mut self, budget: usize) -> Result<Vec<u8>> {
        if !self.mapped.is_empty() && to_json(&self)?.len() > budget {
            self.truncated.extend(std::mem::take(&mut self.mapped).into_iter().map(|(name, _)| name));
        }
        for list in LISTS {
            let json = to_json(&self)?;
            if json.len() <= budget {
                return Ok(json);
            }
            if !self.truncated.iter().any(|cut| cut == list) {
                self.truncated.push(list.to_owned());
            }
            let excess = to_json(&self)?.len() - budget;
            match list {
                "groups" => shed(&mut self.groups, excess)?,
                "permissions" => shed(&mut self.permissions, excess)?,
                _ => shed(&mut self.roles, excess)?,
            }
        }
        to_json(&self)
    }
}
