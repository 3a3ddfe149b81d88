//! The device authorization grant (RFC 8628).

use chrono::TimeDelta;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{
    ApplicationService,
    authorize::{Approval, least_acr},
    client_authentication::ClientRequest,
    grants::TokenResponse,
    parameters::{Parameters, invalid_grant},
};
use crate::{
    domain::{
        applications::{client::GrantType, token::TokenTerms},
        authentication::{
            code,
            login_flow::{Destination, LoginFlow},
        },
        clock::Time,
        error::{Code, Error, Result},
        requests::{context::RequestContext, rate::Rule},
        secret::{Digest, Secret},
        sessions::scope::Scope,
    },
    store::ephemeral::Key,
};

const DEVICES: &str = "device";
const USER_CODES: &str = "device-user-code";
const DECISIONS: &str = "device-decision";
/// For a poll that is a little early.
const POLL_LEEWAY: TimeDelta = TimeDelta::milliseconds(500);

#[derive(Serialize, ToSchema)]
pub struct DeviceAuthorization {
    device_code: Secret,
    user_code: String,
    verification_uri: String,
    verification_uri_complete: String,
    expires_in: i64,
    interval: i64,
}

#[derive(Serialize, Deserialize)]
struct WaitingDevice {
    client_id: String,
    scope: Scope,
    until: Time,
}

fn unknown_user_code() -> Error {
    Error::new(Code::InvalidCredentials, "The code is wrong, expired or already used.")
}

impl ApplicationService {
    pub async fn authorize_device(&self, request: &ClientRequest) -> Result<DeviceAuthorization> {
        let (client, policy, store) =
            (self.authenticate_client(request).await?, &self.oauth_policy, &self.stores.ephemeral);
        client.ensure_may_use(GrantType::DeviceCode)?;
        self.requests.limit_step(&request.origin, "device").await?;
        let (device_code, typed, scope) = (
            Secret::random(),
            code::recovery_code(),
            client.allowed_of(request.parameters.optional("scope")?.unwrap_or_default()),
        );
        let user_code = format!("{}-{}", &typed.expose()[..4], &typed.expose()[4..]);
        let device = device_code.digest();
        let destination = Destination::Device {
            client_id: client.id.clone(),
            scope: scope.clone(),
            user_code: user_code.clone(),
            device,
        };
        let login_flow = LoginFlow {
            tenant: client.tenant_id,
            acr: least_acr(&request.parameters)?,
            ..LoginFlow::to(destination, self.stores.now())
        };
        if !store.put_if_absent(Key::new(USER_CODES, typed.digest()), &login_flow, policy.device_lifetime).await? {
            return Err(Error::unavailable("Two devices drew the same code."));
        }
        // Kept past its end, to tell an expired code from an unknown one.
        let waiting = WaitingDevice { client_id: client.id, scope, until: self.stores.now() + policy.device_lifetime };
        store.put(Key::new(DEVICES, device), &waiting, policy.device_lifetime * 2).await?;
        Ok(DeviceAuthorization {
            device_code,
            verification_uri: self.issuer.at("/device"),
            verification_uri_complete: self.issuer.at(&format!("/device?user_code={user_code}")),
            user_code,
            expires_in: policy.device_lifetime.num_seconds(),
            interval: policy.device_interval.num_seconds(),
        })
    }

    pub async fn login_flow_of_device(&self, typed: &Secret, origin: &RequestContext) -> Result<LoginFlow> {
        let login_flow = self.stores.ephemeral.get(Key::new(USER_CODES, code::as_issued(typed).digest())).await?;
        self.requests.limit_failures(Rule::SignIn, origin, "device", login_flow.is_none()).await?;
        login_flow.ok_or_else(unknown_user_code)
    }

    /// `None` denies. Gives `false` if the code has ended, or another decision came first.
    pub(super) async fn decide_device(
        &self,
        user_code: &str,
        device: Digest,
        decision: Option<Approval>,
    ) -> Result<bool> {
        let (store, key) = (&self.stores.ephemeral, Key::new(USER_CODES, code::as_issued(&user_code.into()).digest()));
        if store.take::<LoginFlow>(key).await?.is_none() {
            return Ok(false);
        }
        store.put(Key::new(DECISIONS, device), &decision, self.oauth_policy.device_lifetime).await.map(|()| true)
    }

    pub(super) async fn device_grant(
        &self,
        terms: TokenTerms,
        parameters: &Parameters,
        origin: &RequestContext,
    ) -> Result<TokenResponse> {
        let (code, store) = (Secret::from(parameters.required("device_code")?), &self.stores.ephemeral);
        let waiting: Option<WaitingDevice> = store.get(Key::new(DEVICES, code.digest())).await?;
        let waiting = waiting.filter(|waiting| waiting.client_id == terms.client.id);
        let waiting =
            waiting.ok_or_else(|| invalid_grant("The device_code is unknown, already used or another client's."))?;
        if waiting.until <= self.stores.now() {
            return Err(Error::new(Code::ExpiredToken, "The device_code has expired."));
        }
        let Some(decision) = store.take::<Option<Approval>>(Key::new(DECISIONS, code.digest())).await? else {
            let polls = store
                .count(Key::new("device-polls", code.digest()), self.oauth_policy.device_interval - POLL_LEEWAY)
                .await?;
            return Err(match polls.hits {
                1 => Error::new(Code::AuthorizationPending, "The user has not decided yet."),
                _ => Error::new(Code::SlowDown, "Wait longer between polls."),
            });
        };
        store.take::<WaitingDevice>(Key::new(DEVICES, code.digest())).await?;
        let approval = decision.ok_or_else(|| Error::new(Code::AccessDenied, "The user refused."))?;
        self.begin_family(self.family_of(&code), approval, TokenTerms { scope: waiting.scope, ..terms }, None, origin)
            .await
    }
}
