//! Owns delivery. A message or an event is queued in the transaction of its cause and sent afterwards, at least once.

mod events;
mod lag;

use std::{sync::Arc, time::Duration};

use chrono::TimeDelta;
use futures_util::future::join_all;
use serde::{Serialize, de::DeserializeOwned};
use tokio::sync::Mutex;

pub use self::lag::{Lag, MeasureLag};
use super::{
    supervision::{Actor, Address, Handle},
    token_minter::{MintLogoutToken, TokenMinter},
};
use crate::{
    domain::{
        error::{Error, Result},
        events::{delivery::back_off, message::Message},
        identifier::Channel,
        ids::UserId,
        public_url::PublicUrl,
        sessions::session::LogoutNotice,
    },
    providers::{
        delivery::Undelivered,
        http::{Http, post},
        mail::Mailer,
        nats::Nats,
        sms::SmsSender,
    },
    store::{Stores, Tx, messages, messages::Queued},
};

const SEALING_PURPOSE: &str = "message";
const BATCH: i64 = 8;
const SEND_TIMEOUT: Duration = Duration::from_secs(45);
/// Longer than a send can take: after it, a node is presumed to have died with the message.
const LEASE: TimeDelta = TimeDelta::seconds(60);

pub struct Outbox {
    stores: Stores,
    transports: Transports,
    /// Apart, so that a slow mail server holds up neither text messages nor sign-outs.
    lanes: [(Route, DeliveryQueue); 3],
    receivers: events::DeliveryQueues,
}

#[derive(Clone)]
pub struct Transports {
    pub mailer: Mailer,
    pub sms_sender: SmsSender,
    pub http: Http,
    pub minter: Address<TokenMinter>,
    pub nats: Option<Arc<Nats>>,
    /// The `source` of our events.
    pub issuer: PublicUrl,
    pub give_up_after: TimeDelta,
}

#[derive(Clone, Copy, strum::IntoStaticStr)]
#[strum(serialize_all = "snake_case")]
enum Route {
    Email,
    Sms,
    Logout,
}

/// One round sends and one waits behind it, which is enough to leave no message unseen.
#[derive(Default)]
struct DeliveryQueue {
    sending: Mutex<()>,
    next_in_line: Mutex<()>,
}

/// Queues a message in the caller's transaction. It is dropped if it cannot be sent within `useful_for`.
pub async fn queue(
    tx: &mut Tx,
    stores: &Stores,
    user: Option<UserId>,
    message: &Message,
    useful_for: TimeDelta,
) -> Result<()> {
    let route = match message.to.kind().channel().ok_or_else(|| Error::internal("a message to a username"))? {
        Channel::Email => Route::Email,
        Channel::Sms => Route::Sms,
    };
    add(tx, stores, user, route, message, useful_for).await
}

pub async fn queue_logout(tx: &mut Tx, stores: &Stores, notice: &LogoutNotice, useful_for: TimeDelta) -> Result<()> {
    add(tx, stores, None, Route::Logout, notice, useful_for).await
}

async fn add(
    tx: &mut Tx,
    stores: &Stores,
    user: Option<UserId>,
    route: Route,
    content: &impl Serialize,
    useful_for: TimeDelta,
) -> Result<()> {
    let (sealed, now) = (stores.keyring.seal(SEALING_PURPOSE, content)?, stores.clock.now());
    messages::add(tx, user, route.into(), &sealed, now, now + useful_for).await.map(drop)
}

impl Address<Outbox> {
    /// Call after the commit. It does not wait, so delivery never delays an answer.
    pub fn wake(&self) {
        let outbox = self.clone();
        actix::spawn(async move {
            if let Err(error) = outbox.ask(Wake).await {
                tracing::warn!(%error, "delivery will be tried again");
            }
        });
    }
}

impl Actor for Outbox {
    const NAME: &'static str = "Outbox";
    const CAPACITY: usize = 256;
    const PERIOD: Option<Duration> = Some(Duration::from_secs(1));
    type Seed = (Stores, Transports);

    fn new((stores, transports): Self::Seed) -> Self {
        Self {
            stores,
            transports,
            receivers: events::DeliveryQueues::default(),
            lanes: [Route::Email, Route::Sms, Route::Logout].map(|route| (route, DeliveryQueue::default())),
        }
    }

    async fn tick(&self) -> Result<()> {
        let (messages, events) = tokio::join!(self.send_messages(), self.deliver_events());
        messages.and(events)
    }
}

/// Sends the waiting messages now. Events wait for the next tick, so that they go in batches.
struct Wake;

impl Handle<Wake> for Outbox {
    type Reply = ();

    async fn handle(&self, _: Wake) -> Result<()> {
        self.send_messages().await
    }
}

impl Outbox {
    async fn send_messages(&self) -> Result<()> {
        join_all(self.lanes.iter().map(|(route, lane)| self.drain(*route, lane))).await.into_iter().collect()
    }

    async fn drain(&self, route: Route, lane: &DeliveryQueue) -> Result<()> {
        let Ok(place) = lane.next_in_line.try_lock() else { return Ok(()) };
        let _sending = lane.sending.lock().await;
        drop(place);
        let (db, clock) = (&self.stores.db, &self.stores.clock);
        while messages::any_due(&mut db.reader(), route.into(), clock.now()).await? {
            let mut tx = db.begin().await?;
            let claimed = messages::claim(&mut tx, route.into(), BATCH, clock.now(), clock.now() + LEASE).await?;
            tx.commit().await?;
            join_all(claimed.iter().map(|queued| self.settle(route, queued)))
                .await
                .into_iter()
                .collect::<Result<()>>()?;
        }
        Ok(())
    }

    async fn settle(&self, route: Route, queued: &Queued) -> Result<()> {
        let timed_out = |_| Err(Undelivered::ForNow("no answer in time".to_owned()));
        let outcome = tokio::time::timeout(SEND_TIMEOUT, self.send(route, queued)).await.unwrap_or_else(timed_out);
        let mut tx = self.stores.db.begin().await?;
        match outcome {
            Ok(()) => messages::remove(&mut tx, queued.id).await?,
            Err(Undelivered::ForGood(cause)) => {
                tracing::error!(message_id = %queued.id, cause, "a message was given up");
                messages::remove(&mut tx, queued.id).await?
            }
            Err(Undelivered::ForNow(cause)) => {
                tracing::warn!(message_id = %queued.id, attempts = queued.attempts, cause, "a message was not sent");

                messages::postpone(&mut tx, queued.id, self.stores.clock.now() + back_off(queued.attempts)).await?
            }
        };
        tx.commit().await
    }

    async fn send(&self, route: Route, queued: &Queued) -> Result<(), Undelivered> {
        let now = self.stores.clock.now();
        if queued.expires_at <= now {
            return Err(Undelivered::ForGood("it is too old to be of use".to_owned()));
        }
        match route {
            Route::Email => self.transports.mailer.send(queued.id, &self.open(queued)?).await,
            Route::Sms => self.transports.sms_sender.send(queued.id, &self.open(queued)?, now).await,
            Route::Logout => {
                self.send_logout(self.open(queued)?).await.map_err(|error| Undelivered::ForNow(error.to_string()))?
            }
        }
    }

    fn open<T: DeserializeOwned>(&self, queued: &Queued) -> Result<T, Undelivered> {
        self.stores
            .keyring
            .open(SEALING_PURPOSE, &queued.sealed_message)
            .map_err(|error| Undelivered::ForGood(error.to_string()))
    }

    /// Signed at each attempt, since a logout token is short-lived.
    async fn send_logout(&self, notice: LogoutNotice) -> Result<Result<(), Undelivered>> {
        let (url, client) = (notice.uri.parse().map_err(Error::internal)?, notice.client_id.clone());
        let http = self.transports.http.trusting(notice.trusted);
        let form = format!("logout_token={}", self.transports.minter.ask(MintLogoutToken(notice)).await?.expose());
        let status = http.send(post(&url, "application/x-www-form-urlencoded", &[], form)?).await?.status();
        Ok(if status.is_success() {
            Ok(())
        } else {
            Err(Undelivered::ForGood(format!("{client} answered a logout token with {status}")))
        })
    }
}
