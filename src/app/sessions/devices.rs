//! A user's own devices: adding, trusting, certifying and removing them.

use chrono::SubsecRound;
use serde::{Deserialize, Serialize};
use serde_json::json;
use utoipa::ToSchema;
use uuid::Uuid;

use super::SessionService;
use crate::{
    actors::{
        device_authority,
        device_authority::{Certificates, Certify, RevocationLists, Selection},
    },
    domain::{
        assurance::Acr,
        clock::Time,
        error::{Code, Error, Result, Validation},
        events::{
            audit::{Action, Party},
            event::{Event, EventKind},
        },
        ids::DeviceId,
        requests::rate::Rule,
        sessions::{caller::Caller, device::Device},
        text,
    },
    providers::{device_ca::Subject, peer_key::PeerKey},
    specs::parse_name,
    store::{Conn, Tx, devices, journal, users},
};

#[derive(Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct NewDevice {
    /// The client's own name for the device: 1 to 200 characters.
    pub fingerprint: String,
    /// SPKI, as PEM or base64: P-256, or RSA of 2048 to 8192 bits.
    pub public_key: String,
    /// By default the request's.
    pub user_agent: Option<String>,
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct OfflineCertificate {
    /// X.509, as PEM.
    pub certificate: String,
    #[schema(value_type = String, format = DateTime)]
    pub expires_at: Time,
}

/// A session that a tenant vouched for is shown only that tenant's devices of a shared account.
async fn visible(conn: &mut Conn, caller: &Caller) -> Result<Vec<Device>> {
    let (mut all, admitted) = (devices::of(conn, caller.id()).await?, &caller.admitted);
    all.retain(|device| {
        !admitted.confined_on_shared_account || device.confined_to == admitted.authentication.confined_to
    });
    Ok(all)
}

async fn own_device(conn: &mut Conn, caller: &Caller, id: DeviceId) -> Result<Device> {
    let found = visible(conn, caller).await?.into_iter().find(|device| device.id == id);
    found.ok_or_else(|| Error::new(Code::NotFound, "You have no such device."))
}

async fn trusted_device(conn: &mut Conn, caller: &Caller, id: DeviceId) -> Result<Device> {
    let device = own_device(conn, caller, id).await?;
    match device.is_trusted_in(caller.admitted.tenant_id.as_ref()) {
        true => Ok(device),
        false => {
            Err(Error::new(Code::Forbidden, "Only a device that is trusted here gets a certificate. Trust it first."))
        }
    }
}

impl SessionService {
    pub async fn devices_of(&self, caller: &Caller) -> Result<Vec<Device>> {
        visible(&mut self.stores.reader(), caller).await
    }

    async fn begin_device_change(&self, caller: &Caller) -> Result<Tx> {
        caller.admitted.ensure_may_change_account()?;
        let mut tx = self.stores.db.begin().await?;
        users::lock(&mut tx, caller.id()).await.map(|()| tx)
    }

    async fn commit_device_change(
        &self,
        mut tx: Tx,
        caller: &Caller,
        id: DeviceId,
        action: Action,
        kind: EventKind,
    ) -> Result<()> {
        let event = Event::new(kind, caller.id(), json!({"deviceId": id}));
        journal::record(&mut tx, &caller.entry(action).on(Party::Device(id)), event, self.stores.now()).await?;
        self.events.commit_and_send(tx).await
    }

    pub async fn add_device(&self, caller: &Caller, new: NewDevice) -> Result<Device> {
        self.events
            .own_command(caller, Action::AddDevice, async {
                let mut validation = Validation::default();
                let fingerprint = validation.check("fingerprint", parse_name(new.fingerprint.trim()));
                let key = validation.check("publicKey", PeerKey::parse(&new.public_key));
                let (fingerprint, key) = validation.finish_with(fingerprint.zip(key))?;
                let user_agent =
                    new.user_agent.map(|agent| text::single_line(&agent, 300)).filter(|agent| !agent.is_empty());
                let device = Device {
                    id: DeviceId::generate(),
                    fingerprint,
                    user_agent: user_agent.or_else(|| caller.origin.user_agent.clone()),
                    trusted: false,
                    created_at: self.stores.now(),
                    last_used_at: None,
                    public_key: key.der,
                    confined_to: caller.admitted.authentication.confined_to.clone(),
                };
                let (mut tx, most) = (self.begin_device_change(caller).await?, self.device_policy.most_per_user);
                let others = devices::of(&mut tx, caller.id()).await?;
                if others
                    .iter()
                    .any(|other| other.fingerprint == device.fingerprint || other.public_key == device.public_key)
                {
                    return Err(Error::new(Code::Conflict, "You have a device with this fingerprint or key already."));
                }
                if others.len() >= most {
                    return Err(Error::new(
                        Code::Conflict,
                        format!("An account has at most {most} devices. Remove one first."),
                    ));
                }
                devices::add(&mut tx, caller.id(), &device).await?;
                self.commit_device_change(tx, caller, device.id, Action::AddDevice, EventKind::DeviceAdded)
                    .await
                    .map(|()| device)
            })
            .await
    }

    /// It then stands in for a second factor under the adaptive policy, so it takes one, even from a user who has none yet.
    pub async fn trust_device(&self, caller: &Caller, id: DeviceId) -> Result<Device> {
        self.events
            .own_command(caller, Action::TrustDevice, async {
                let mut tx = self.begin_device_change(caller).await?;
                let device = own_device(&mut tx, caller, id).await?;
                self.accounts.ensure_recent(&caller.admitted, Acr::Aal2)?;
                self.rights
                    .ensure_still_admitted(&mut tx, caller.session.id, caller.id(), caller.admitted.tenant_id.as_ref())
                    .await?;
                devices::trust(&mut tx, id, caller.admitted.authentication.confined_to.as_ref(), self.stores.now())
                    .await?;
                let what_happened = format!("Your account now trusts the device {}.", text::quote(&device.name()));
                self.events.notify(&mut tx, caller.id(), "A device is now trusted", &what_happened).await?;
                self.commit_device_change(tx, caller, id, Action::TrustDevice, EventKind::DeviceTrusted).await?;
                Ok(Device { trusted: true, ..device })
            })
            .await
    }

    pub async fn remove_device(&self, caller: &Caller, id: DeviceId) -> Result<()> {
        self.events
            .own_command(caller, Action::RemoveDevice, async {
                let mut tx = self.begin_device_change(caller).await?;
                own_device(&mut tx, caller, id).await?;
                device_authority::revoke(&mut tx, caller.id(), Selection::OfDevice(id), self.stores.now()).await?;
                devices::remove(&mut tx, id).await?;
                self.commit_device_change(tx, caller, id, Action::RemoveDevice, EventKind::DeviceRemoved).await
            })
            .await
    }

    pub async fn bind_offline(&self, caller: &Caller, id: DeviceId) -> Result<OfflineCertificate> {
        self.events
            .own_command(caller, Action::BindOffline, async {
                let key = PeerKey::stored(&trusted_device(&mut self.stores.reader(), caller, id).await?.public_key)?;
                self.requests.limit_user(Rule::BindOffline, caller.id(), "").await?;
                let expires_at = (self.stores.now() + self.device_policy.certificate_lifetime).trunc_subsecs(0);
                let tenant = caller.admitted.tenant_id.clone();
                let subject =
                    Subject { serial: Uuid::now_v7(), user: caller.id(), device: id, tenant, key, expires_at };
                let signed = self.device_authority.ask(Certify(subject)).await?;

                // Again, holding the user's row: a revocation meanwhile would have missed this certificate.
                let mut tx = self.begin_device_change(caller).await?;
                trusted_device(&mut tx, caller, id).await?;
                self.rights
                    .ensure_still_admitted(&mut tx, caller.session.id, caller.id(), caller.admitted.tenant_id.as_ref())
                    .await?;
                let certificate = signed.record(&mut tx).await?;
                self.commit_device_change(tx, caller, id, Action::BindOffline, EventKind::DeviceBound).await?;
                Ok(OfflineCertificate { certificate, expires_at })
            })
            .await
    }

    /// PEM.
    pub async fn device_ca_certificates(&self) -> Result<String> {
        self.device_authority.ask(Certificates).await
    }

    /// PEM.
    pub async fn device_revocation_lists(&self) -> Result<String> {
        self.device_authority.ask(RevocationLists).await
    }
}
