//! Userinfo, introspection (RFC 7662) and revocation (RFC 7009).

use serde::Deserialize;
use serde_json::{Value, json};

use super::{ApplicationService, client_authentication::ClientRequest, parameters::invalid_grant};
use crate::{
    actors::sessions::{Presented, Revocation, Write},
    app::sessions::access_tokens::PresentedToken,
    domain::{
        applications::{client::Client, identity_claims},
        error::{Code, Error, Result},
        events::audit::Party,
        requests::context::RequestContext,
        secret::Secret,
        sessions::{
            access_token::{AccessClaims, OWN_CLIENT},
            refresh::Presentation,
            session::RevocationReason,
        },
    },
    store::spent,
};

/// A refusal becomes `None`; a failure stays one.
fn unless_refused<T>(outcome: Result<T>) -> Result<Option<T>> {
    outcome.map(Some).or_else(|error| if error.code.status() < 500 { Ok(None) } else { Err(error) })
}

fn is_jwt(token: &Secret) -> bool {
    token.expose().contains('.')
}

impl ApplicationService {
    pub async fn userinfo(&self, presented: PresentedToken, origin: RequestContext) -> Result<Value> {
        let claims = self.sessions.verify_presented(presented).await?;
        if !claims.scope.has("openid") {
            return Err(Error::new(Code::InsufficientScope, "This needs the scope openid."));
        }
        let ended = || Error::new(Code::InvalidToken, "The token's user or application is no longer admitted.");
        let mut client = unless_refused(self.client(&claims.client_id).await)?.ok_or_else(ended)?;
        if claims.act.is_some() {
            client
                .settings
                .claims
                .retain(|name, _| claims.mapped.contains_key(name) || claims.truncated.contains(name));
        }
        let caller = unless_refused(self.sessions.admit_caller(&claims, origin).await)?.ok_or_else(ended)?;
        Ok(identity_claims::by_scope(&caller.admitted, &client, &claims.scope, usize::MAX).into())
    }

    pub async fn introspect(&self, request: &ClientRequest) -> Result<Value> {
        let client = self.authenticate_confidential_client(request).await?;
        let token = Secret::from(request.parameters.required("token")?);
        let described = match is_jwt(&token) {
            true => self.describe_access_token(&client, token, &request.origin).await,
            false => self.describe_refresh_token(&client, &token).await,
        };
        let Some(mut claims) = unless_refused(described)?.flatten() else { return Ok(json!({"active": false})) };
        claims["active"] = json!(true);
        Ok(claims)
    }

    /// A third party learns only of its own tokens, and of those meant for it.
    async fn describe_access_token(
        &self,
        client: &Client,
        token: Secret,
        origin: &RequestContext,
    ) -> Result<Option<Value>> {
        let mut claims = self.sessions.read_any_access_token(token.clone()).await?;
        if !client.is_operators_own() && claims["client_id"] != *client.id && claims["aud"] != client.audience() {
            return Ok(None);
        }
        if let Some(id) = claims["client_id"].as_str().filter(|id| *id != OWN_CLIENT) {
            self.client(id).await?;
        }
        if claims["sid"].is_string() {
            self.sessions.admit_token(self.sessions.read_access_token(token).await?, origin.clone()).await?;
        }
        claims["token_type"] = json!(if claims["cnf"].is_null() { "Bearer" } else { "DPoP" });
        Ok(Some(claims))
    }

    async fn describe_refresh_token(&self, client: &Client, token: &Secret) -> Result<Option<Value>> {
        let (family, presentation) = self.sessions.inspect(&Presented::new(&self.stores.keyring, token, None)).await?;
        if presentation != Presentation::First || family.client_id.as_ref() != Some(&client.id) {
            return Ok(None);
        }
        family.ensure_live(self.stores.now())?;
        self.grant_for(client, family.user_id, family.authentication.clone(), family.tenant_id.clone()).await?;
        Ok(Some(json!({
            "iss": self.issuer.as_str(), "sub": family.user_id, "sid": family.sid(), "client_id": client.id,
            "scope": family.scope, "exp": family.expires_at.timestamp(),
        })))
    }

    /// Either token of a family ends the family. A token that is no good needs no revoking.
    pub async fn revoke_token(&self, request: &ClientRequest) -> Result<()> {
        let (client, token) =
            (self.authenticate_client(request).await?, Secret::from(request.parameters.required("token")?));
        let foreign = || invalid_grant("The token was issued to another client.");
        let family = if is_jwt(&token) {
            let Some(claims) = unless_refused(self.sessions.read_any_access_token(token).await)? else { return Ok(()) };
            if claims["client_id"] != *client.id {
                return Err(foreign());
            }
            // An exchanged token rides on a family that is not this client's to end.
            match AccessClaims::deserialize(&claims) {
                Ok(of_user) if of_user.act.is_none() => {
                    unless_refused(self.sessions.live_session(of_user.session_id()).await)?
                }
                _ => return self.mark_revoked(&claims).await,
            }
        } else {
            let inspected = self.sessions.inspect(&Presented::new(&self.stores.keyring, &token, None)).await;
            unless_refused(inspected)?.map(|(family, _)| family)
        };
        let Some(family) = family else { return Ok(()) };
        if family.client_id.as_ref() != Some(&client.id) {
            return Err(foreign());
        }
        let revocation =
            Revocation::of(&family, RevocationReason::RevokedByClient, Party::Client(client.id), &request.origin);
        self.session_actor.ask(Write::Revoke(revocation)).await
    }

    async fn mark_revoked(&self, claims: &Value) -> Result<()> {
        let until =
            claims["exp"].as_i64().and_then(|seconds| chrono::DateTime::from_timestamp(seconds, 0)).unwrap_or_default();
        let mut tx = self.stores.db.begin().await?;
        spent::spend(&mut tx, self.sessions.revocation_mark(claims), until).await?;
        tx.commit().await
    }
}
