//! Webhooks, and what was delivered to them.

use std::time::Instant;

use serde::Serialize;
use serde_json::json;
use utoipa::ToSchema;
use uuid::Uuid;

use super::{
    EventService,
    admin_actions::{ActionKind, AdminAction, missing, read_only},
};
use crate::{
    domain::{
        error::{Code, Error, Result},
        events::{
            audit::Party,
            delivery::{Delivery, DeliveryState, Receiver},
        },
        ids::{ReceiverId, TenantId},
        rights::authority::{AdminContext, Authority, need::ManageWebhooks},
        secret::Secret,
    },
    providers::webhook,
    specs,
    specs::{Spec, webhooks::Webhook},
    store::{Conn, PURGE_BATCH, Tx, Window, batch_delay::rest_after, deliveries, receivers},
};

const CREATE: ActionKind = ActionKind("webhook.create", "identity.webhook.created.v1");
const UPDATE: ActionKind = ActionKind("webhook.update", "identity.webhook.updated.v1");
const NEW_SECRET: ActionKind = ActionKind("webhook.replace_secret", "identity.webhook.updated.v1");
const DELETE: ActionKind = ActionKind("webhook.delete", "identity.webhook.deleted.v1");
const REPLAY: ActionKind = ActionKind("webhook.replay", "identity.webhook.replayed.v1");
const MOST_PER_OWNER: i64 = 20;

#[derive(Serialize, ToSchema)]
pub struct WebhookView {
    #[serde(flatten)]
    pub webhook: Receiver,
    /// When it is made, and never again.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub secret: Option<Secret>,
}

async fn reached(conn: &mut Conn, by: &AdminContext, id: ReceiverId) -> Result<Receiver> {
    receivers::find(conn, id)
        .await?
        .filter(|receiver| by.reach.covers(receiver.tenant_id.as_ref()))
        .ok_or_else(|| missing("webhook"))
}

impl EventService {
    /// Alone, so that no change undoes another.
    async fn begin_webhook_change(&self, by: &AdminContext, id: ReceiverId) -> Result<(Tx, Receiver)> {
        let mut tx = self.stores.db.begin_alone().await?;
        let webhook = Some(reached(&mut tx, by, id).await?).filter(|receiver| receiver.url.is_some());
        Ok((tx, webhook.ok_or_else(|| read_only("receiver"))?))
    }

    fn read_webhook(&self, spec: &Spec, base: Receiver) -> Result<Receiver> {
        let check_reach = |url: &_| self.http.trusting(false).check_reach(url);
        let Webhook { url, types, enabled } =
            specs::read(spec, |section| specs::webhooks::read(&section, check_reach))?;
        Ok(Receiver { url: Some(url), types, enabled, ..base })
    }

    async fn save_webhook(
        &self,
        mut tx: Tx,
        action: AdminAction,
        mut webhook: Receiver,
        secret: Option<Secret>,
    ) -> Result<WebhookView> {
        if let Some(secret) = &secret {
            webhook.sealed_secret = Some(self.stores.keyring.seal(&webhook.sealing_purpose(), secret)?);
        }
        receivers::save(&mut tx, &webhook, &action.entry, self.stores.now()).await?;
        self.commit_action(tx, action.in_tenant(webhook.tenant_id.as_ref()), json!({"webhookId": webhook.id})).await?;
        Ok(WebhookView { webhook, secret })
    }

    pub async fn list_webhooks(
        &self,
        by: &Authority<ManageWebhooks>,
        tenant: Option<TenantId>,
        window: Window<ReceiverId>,
    ) -> Result<Vec<Receiver>> {
        receivers::list(&mut self.stores.reader(), &by.reach.narrowed_to(tenant)?, window).await
    }

    pub async fn show_webhook(&self, by: &Authority<ManageWebhooks>, id: ReceiverId) -> Result<Receiver> {
        reached(&mut self.stores.reader(), by, id).await
    }

    pub async fn create_webhook(&self, by: &Authority<ManageWebhooks>, mut spec: Spec) -> Result<WebhookView> {
        let id = ReceiverId::generate();
        self.administer(by, CREATE, Party::Webhook(id), async |action| {
            let tenant_id = by.reach.within(specs::take(&mut spec, "tenantId", "a tenant's ID")?)?;
            if let Some(tenant) = &tenant_id {
                self.ensure_tenant_in_scope(by, tenant).await?;
            }
            let blank = Receiver { id, tenant_id, url: None, types: Vec::new(), enabled: true, sealed_secret: None };
            let (webhook, mut tx) = (self.read_webhook(&spec, blank)?, self.stores.db.begin_alone().await?);
            if receivers::count_owned(&mut tx, webhook.tenant_id.as_ref()).await? >= MOST_PER_OWNER {
                return Err(Error::new(
                    Code::Conflict,
                    format!("A tenant, or the platform, has at most {MOST_PER_OWNER} webhooks."),
                ));
            }
            self.save_webhook(tx, action, webhook, Some(webhook::new_secret())).await
        })
        .await
    }

    pub async fn update_webhook(
        &self,
        by: &Authority<ManageWebhooks>,
        id: ReceiverId,
        change: Spec,
    ) -> Result<WebhookView> {
        self.administer(by, UPDATE, Party::Webhook(id), async |action| {
            let (tx, old) = self.begin_webhook_change(by, id).await?;
            let spec = specs::patch(json!(old), change, &["id", "tenantId"], &["id", "tenantId"])?;
            self.save_webhook(tx, action, self.read_webhook(&spec, old)?, None).await
        })
        .await
    }

    pub async fn replace_webhook_secret(&self, by: &Authority<ManageWebhooks>, id: ReceiverId) -> Result<WebhookView> {
        self.administer(by, NEW_SECRET, Party::Webhook(id), async |action| {
            let (tx, webhook) = self.begin_webhook_change(by, id).await?;
            self.save_webhook(tx, action, webhook, Some(webhook::new_secret())).await
        })
        .await
    }

    pub async fn delete_webhook(&self, by: &Authority<ManageWebhooks>, id: ReceiverId) -> Result<()> {
        self.administer(by, DELETE, Party::Webhook(id), async |action| {
            let (mut tx, webhook) = self.begin_webhook_change(by, id).await?;
            receivers::remove(&mut tx, id, &action.entry, self.stores.now()).await?;
            self.commit_action(tx, action.in_tenant(webhook.tenant_id.as_ref()), json!({"webhookId": id})).await
        })
        .await
    }

    pub async fn list_deliveries(
        &self,
        by: &Authority<ManageWebhooks>,
        id: ReceiverId,
        state: Option<DeliveryState>,
        window: Window<Uuid>,
    ) -> Result<Vec<Delivery>> {
        reached(&mut self.stores.reader(), by, id).await?;
        deliveries::list(&mut self.stores.reader(), id, state, window).await
    }

    /// Sends one event again now, or else all that have not arrived. Gives how many.
    pub async fn replay_deliveries(
        &self,
        by: &Authority<ManageWebhooks>,
        id: ReceiverId,
        event: Option<Uuid>,
    ) -> Result<u64> {
        self.administer(by, REPLAY, Party::Webhook(id), async |action| {
            let (mut queued, mut after) = (0, None);
            let (tx, receiver) = loop {
                let (mut tx, started) = (self.stores.db.begin().await?, Instant::now());
                let receiver = Some(reached(&mut tx, by, id).await?).filter(|receiver| receiver.enabled);
                let receiver = receiver.ok_or_else(|| Error::new(Code::Conflict, "Switch it on first."))?;
                let events = deliveries::replay(&mut tx, id, event, after, self.stores.now()).await?;
                (queued, after) = (queued + events.len() as u64, events.last().copied());
                if (events.len() as i64) < PURGE_BATCH {
                    break (tx, receiver);
                }
                tx.commit().await?;
                rest_after(started).await;
            };
            if event.is_some() && queued == 0 {
                return Err(missing("delivery"));
            }
            let data = json!({"webhookId": id, "queued": queued});
            self.commit_action(tx, action.in_tenant(receiver.tenant_id.as_ref()), data).await.map(|()| queued)
        })
        .await
    }
}
