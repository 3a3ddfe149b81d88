//! The adaptive policy: whether one factor is enough for this sign-in.

use serde_json::json;

use super::AccessService;
use crate::{
    actors::mfa_challenges::factor_lock,
    domain::{
        access::{
            gate::Admission,
            risk::{PRIVILEGED, Signal},
        },
        assurance::Authentication,
        authentication::lockout,
        error::Result,
        events::{
            audit::{Action, AuditEntry},
            event::{Event, EventKind},
        },
        ids::{TenantId, UserId},
        network::neighbourhood,
        requests::context::RequestContext,
        secret::{Digest, Secret},
    },
    providers::client_proofs,
    store::{Tx, devices, familiar, journal, lockouts, spent},
};

/// What a sign-in shows of itself.
pub(in crate::app) struct RiskContext<'a> {
    pub origin: &'a RequestContext,
    pub device_proof: Option<&'a Secret>,
    /// Wrong passwords came just before it.
    pub after_failures: bool,
}

impl AccessService {
    /// The browser and the network. What a tenant's session made familiar is so in that tenant alone.
    fn places(
        &self,
        browser: Option<&Secret>,
        origin: &RequestContext,
        within: Option<&TenantId>,
    ) -> [Option<Digest>; 2] {
        let hash = |kind: &str, place: &str| {
            self.stores.keyring.mac(kind, &[place, within.map_or("", TenantId::as_str)].map(str::as_bytes))
        };
        [
            browser.map(|secret| hash("browser", secret.expose())),
            origin.ip.map(|ip| hash("network", &neighbourhood(ip))),
        ]
    }

    /// The right password clears the count of failures. This mark keeps a second try from dodging their weight.
    fn failure_mark(&self) -> Digest {
        self.stores.keyring.mac("recent failures", &[])
    }

    /// For an application's policy, which is weighed after the sign-in.
    pub(in crate::app) async fn remember_failures(&self, user: UserId) -> Result<()> {
        let mut tx = self.stores.db.begin().await?;
        familiar::remember(&mut tx, user, self.failure_mark(), self.stores.now() + lockout::MEMORY).await?;
        tx.commit().await
    }

    /// Gives the browser's new secret. One that it brought could have been planted.
    pub(in crate::app) async fn remember_place(
        &self,
        tx: &mut Tx,
        user: UserId,
        passed: &Authentication,
        origin: &RequestContext,
    ) -> Result<Secret> {
        familiar::remember(tx, user, self.failure_mark(), self.stores.now()).await?;
        let browser = Secret::random();
        for place in self.places(Some(&browser), origin, passed.confined_to.as_ref()).into_iter().flatten() {
            familiar::remember(tx, user, place, self.stores.now() + self.mfa_policy.remember_for).await?;
        }
        Ok(browser)
    }

    async fn signals(&self, admitted: &Admission, request: &RiskContext<'_>) -> Result<Vec<Signal>> {
        let (user, origin, reader) = (admitted.user.id, request.origin, &mut self.stores.reader());
        let mut known = [false; 2];
        for within in [None, admitted.familiar_within()] {
            for (known, place) in known.iter_mut().zip(self.places(origin.browser.as_ref(), origin, within)) {
                *known = *known || familiar::knows(reader, user, place, self.stores.now()).await?;
            }
        }
        if let Some(proof) = request.device_proof {
            known[0] |= self.proves_trusted_device(admitted, proof).await?;
        }
        let failed_factors = lockouts::find(reader, factor_lock(&self.stores.keyring, user)).await?.is_some();
        let marked = familiar::knows(reader, user, Some(self.failure_mark()), self.stores.now()).await?;
        let observed = [
            (Signal::UnknownDevice, !known[0]),
            (Signal::NewNetwork, !known[1]),
            (Signal::RecentFailures, request.after_failures || failed_factors || marked),
            (Signal::Privilege, admitted.highest_priority >= PRIVILEGED),
        ];
        Ok(observed.into_iter().filter_map(|(signal, present)| present.then_some(signal)).collect())
    }

    /// Records its reasons either way.
    pub(in crate::app) async fn is_low_risk(&self, admitted: &Admission, request: &RiskContext<'_>) -> Result<bool> {
        let (policy, user, origin) = (&self.mfa_policy, admitted.user.id, request.origin);
        let signals = self.signals(admitted, request).await?;
        let (mut score, mut reasons) =
            (policy.risk.score(&signals), signals.iter().map(<&str>::from).collect::<Vec<_>>());
        if let Some(classifier) = &policy.classifier {
            let sign_in = json!({
                "userId": user, "tenantId": admitted.tenant_id, "idp": admitted.idp,
                "ip": origin.ip, "userAgent": origin.user_agent, "score": score, "reasons": reasons,
            });
            let (added, reason) = classifier.score(&sign_in, &self.http).await.map_or_else(
                |error| {
                    tracing::warn!(%error, "the risk classifier failed, so a second factor is required");
                    (policy.risk.threshold, "classifier_failed")
                },
                |added| (added, "classifier"),
            );
            score += added;
            reasons.extend((added > 0).then_some(reason));
        }
        let is_low = score < policy.risk.threshold;
        let entry = AuditEntry::own(Action::WeighRisk, origin, user)
            .in_tenant(admitted.tenant_id.clone())
            .because(&reasons.join(","));
        let event = Event::new(
            EventKind::RiskWeighed,
            user,
            json!({"score": score, "reasons": reasons, "mfaRequired": !is_low}),
        );
        let mut tx = self.stores.db.begin().await?;
        if request.after_failures && !is_low {
            familiar::remember(&mut tx, user, self.failure_mark(), self.stores.now() + lockout::MEMORY).await?;
        }
        journal::record(&mut tx, &entry, event, self.stores.now()).await?;
        tx.commit().await.map(|()| is_low)
    }

    /// Spends the proof. One that is no good makes an unknown device, not a refusal.
    async fn proves_trusted_device(&self, admitted: &Admission, proof: &Secret) -> Result<bool> {
        let (mut trusted, now) = (devices::of(&mut self.stores.reader(), admitted.user.id).await?, self.stores.now());
        trusted.retain(|device| device.is_trusted_in(admitted.familiar_within()));
        let Some((device, fresh)) = client_proofs::check_device_proof(proof, &trusted, self.issuer.as_str(), now)
        else {
            return Ok(false);
        };
        let mark = self.stores.keyring.mac("device proof", &[device.id.0.as_bytes(), fresh.id.as_bytes()]);
        let mut tx = self.stores.db.begin().await?;
        if !spent::spend(&mut tx, mark, fresh.until).await? {
            return Ok(false);
        }
        devices::note_use(&mut tx, device.id, now).await?;
        tx.commit().await.map(|()| true)
    }
}
