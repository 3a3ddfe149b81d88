//! Clients that sign their own tokens: taking a key, checking a token, and rotation.

use serde::Deserialize;
use utoipa::ToSchema;

use super::{
    SessionService,
    bearers::{Kind, Principal},
};
use crate::{
    actors::{
        mfa_challenges::AfterMfa,
        sessions::{Leased, Write},
    },
    domain::{
        access::gate::TenantChoice,
        error::{Code, Error, Result, Validation},
        events::audit::Action,
        requests::{context::RequestContext, rate::Rule},
        secret::{Digest, Secret},
        sessions::{
            access_token::AccessClaims,
            caller::Caller,
            client_key::{ClientKey, KeyLease, NewClientKey, parse_key_id},
            session::Session,
        },
    },
    providers::{client_proofs, client_proofs::OwnToken, peer_key, peer_key::PeerKey},
    store::client_keys,
};

/// A key with which the client will sign its own tokens. All but `oldKeyId` go together.
#[derive(Default, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct OfferedKey {
    /// SPKI, as PEM or base64.
    pub public_key: Option<String>,
    /// What the client will send as `X-Key-Id`. It must be unique, such as a UUID.
    pub key_id: Option<String>,
    /// The SHA-256 of the SPKI's DER, in hex.
    pub fingerprint: Option<String>,
    /// `ES256` or `RS256`.
    pub algorithm: Option<String>,
    /// An earlier key of this user, which then ends.
    pub old_key_id: Option<String>,
}

fn given(field: &Option<String>) -> Option<&str> {
    field.as_deref().map(str::trim).filter(|text| !text.is_empty())
}

impl OfferedKey {
    pub(in crate::app) fn check(&self, validation: &mut Validation) -> Option<NewClientKey> {
        const MISSING: &str = "is required with a key";
        given(&self.public_key).or(given(&self.key_id))?;
        let read = |text: &str| peer_key::decode(text).and_then(|der| Ok((PeerKey::from_der(&der)?, Digest::of(&der))));
        let key = validation.check("publicKey", given(&self.public_key).ok_or(MISSING).and_then(read));
        let key_id = validation.check("keyId", given(&self.key_id).ok_or(MISSING).and_then(parse_key_id));
        let (key, digest) = key?;
        if !given(&self.fingerprint)
            .is_some_and(|typed| typed.replace(':', "").eq_ignore_ascii_case(&hex::encode(digest.0)))
        {
            validation.refuse("fingerprint", "must be the SHA-256 of the public key's DER, in hex");
        }
        if given(&self.algorithm).and_then(|name| name.parse().ok()) != Some(key.algorithm) {
            validation.refuse("algorithm", format!("must be {} for this key", <&str>::from(key.algorithm)));
        }
        Some(NewClientKey {
            key_id: key_id?,
            public_key: key.der,
            replaces: given(&self.old_key_id).map(str::to_owned),
        })
    }
}

impl Principal {
    /// Neither an access token nor a token for a service is enough, or whoever got one could turn it into a key.
    fn signer(&self) -> Result<(&Caller, &ClientKey)> {
        match &self.kind {
            Kind::Person { caller, signer: Some(key) } => Ok((caller, key)),
            _ => Err(Error::new(
                Code::Forbidden,
                "This needs a token that the present key signed, for no other audience than us.",
            )),
        }
    }

    pub fn key_lease(&self) -> Result<KeyLease> {
        let (caller, key) = self.signer()?;
        Ok(KeyLease { key_id: key.key_id.clone(), expires_at: key.expires_at, session_ends_at: caller.session.ends_at })
    }
}

impl SessionService {
    pub(super) async fn verify_signed(&self, key_id: &str, token: &Secret) -> Result<(Session, ClientKey, OwnToken)> {
        let key_id = parse_key_id(key_id).map_err(|_| client_proofs::not_signed_by_key())?;
        let key = client_keys::find(&mut self.stores.reader(), &key_id).await?;
        let key = key.filter(|key| key.expires_at > self.stores.now()).ok_or_else(client_proofs::not_signed_by_key)?;
        let token = client_proofs::check_own_token(
            token,
            &PeerKey::stored(&key.public_key)?,
            self.issuer.as_str(),
            self.stores.now(),
        )?;
        Ok((self.live_session(key.session_id).await?, key, token))
    }

    /// No refresh ever meets these tokens with an MFA policy, so every call does.
    pub(super) async fn admit_signed(
        &self,
        session: Session,
        key: ClientKey,
        token: OwnToken,
        origin: RequestContext,
    ) -> Result<Principal> {
        let tenant = TenantChoice::Exactly(session.tenant_id.clone());
        let admitted = self.access.admit(session.user_id, session.authentication.clone(), tenant).await?;
        if admitted.shortfall().is_some() {
            self.requests.limit_user(Rule::Refresh, session.user_id, "").await?;
        }
        let (grant, now) = (self.grant_or_challenge(&admitted, AfterMfa::Raise(session.id)).await?, self.stores.now());
        let claims = AccessClaims::new(
            self.issuer.as_str(),
            &grant,
            (&session).into(),
            token.end.min(key.expires_at) - now,
            now,
        );
        let caller = Box::new(Caller { admitted, session, acr: claims.acr, auth_time: claims.auth_time, origin });
        Ok(Principal { claims, kind: Kind::Person { caller, signer: (!token.is_for_another).then_some(key) } })
    }

    /// The present key stops at once.
    pub async fn rotate_client_key(&self, principal: &Principal, offered: &OfferedKey) -> Result<KeyLease> {
        let (caller, signer) = principal.signer()?;
        self.events
            .own_command(caller, Action::RotateClientKey, async {
                let mut validation = Validation::default();
                let key = offered.check(&mut validation);
                validation.finish()?;
                let key = key.ok_or_else(|| Error::field("publicKey", "is required"))?;
                if key.public_key == signer.public_key {
                    return Err(Error::field("publicKey", "must be a new key"));
                }
                let successor = Leased::new(key, &caller.session, &self.session_policy, self.stores.now());
                let (lease, session, origin) =
                    (successor.lease.clone(), Box::new(caller.session.clone()), caller.origin.clone());
                self.session_actor
                    .ask(Write::RotateKey { session, signer: signer.clone(), successor, origin })
                    .await
                    .map(|()| lease)
            })
            .await
    }
}
