//! NATS JetStream: publishing our events, and fetching those for the inbox.

use std::time::Duration;

use anyhow::{Context as _, Result};
use async_nats::{
    ConnectOptions, HeaderMap, jetstream,
    jetstream::{
        Context, Message,
        consumer::{PullConsumer, pull},
        stream,
    },
};
use futures_util::StreamExt;
use tokio::sync::Mutex;
use url::Url;

use crate::domain::{
    events::delivery::{CLOUD_EVENT, StoredEvent},
    secret::Secret,
};

const CONSUMER: &str = "vestibule";
const MOST_FETCHED: usize = 100;
/// Of a stream that we make. One that exists keeps its own settings.
const KEPT_FOR: Duration = Duration::from_secs(7 * 24 * 3600);

#[derive(Clone)]
pub struct NatsSettings {
    pub url: Secret,
    pub stream: String,
    pub subject_prefix: String,
    pub inbox_stream: String,
    pub inbox_subjects: String,
}

/// Connects when first needed, and again after any failure, so that it also makes a lost stream again.
pub struct Nats {
    settings: NatsSettings,
    publisher: Mutex<Option<Context>>,
    consumer: Mutex<Option<PullConsumer>>,
}

pub struct Fetched(Message);

impl Fetched {
    pub fn body(&self) -> &[u8] {
        &self.0.payload
    }

    /// Names a message that does not name itself.
    pub fn position(&self) -> String {
        self.0.info().map(|info| format!("{}/{}", info.stream, info.stream_sequence)).unwrap_or_default()
    }

    pub async fn acknowledge(&self) -> Result<()> {
        self.0.double_ack().await.map_err(anyhow::Error::from_boxed)
    }
}

fn decoded(part: &str) -> String {
    let encoded = format!("={}", part.replace('+', "%2B").replace('&', "%26"));
    url::form_urlencoded::parse(encoded.as_bytes()).map(|(_, value)| value.into_owned()).collect()
}

impl Nats {
    pub fn new(settings: NatsSettings) -> Self {
        Self { settings, publisher: Mutex::new(None), consumer: Mutex::new(None) }
    }

    async fn open(&self, name: &str, subjects: String) -> Result<(Context, stream::Stream)> {
        let url = Url::parse(self.settings.url.expose())?;
        let options = match (decoded(url.username()), url.password().map(decoded)) {
            (user, Some(password)) => ConnectOptions::with_user_and_password(user, password),
            (token, None) if !token.is_empty() => ConnectOptions::with_token(token),
            _ => ConnectOptions::new(),
        };
        let server =
            format!("{}://{}:{}", url.scheme(), url.host_str().unwrap_or_default(), url.port().unwrap_or(4222));
        let context =
            jetstream::new(options.name("vestibule").connect(server).await.context("cannot connect to NATS")?);
        let config =
            stream::Config { name: name.to_owned(), subjects: vec![subjects], max_age: KEPT_FOR, ..Default::default() };
        let stream =
            context.get_or_create_stream(config).await.with_context(|| format!("cannot use the stream {name}"))?;
        Ok((context, stream))
    }

    /// Returns once the stream has the event. The stream drops a duplicate by its ID.
    pub async fn publish(&self, event: &StoredEvent, body: String) -> Result<()> {
        let (settings, mut slot) = (&self.settings, self.publisher.lock().await);
        let context = match &*slot {
            Some(context) => context.clone(),
            None => slot.insert(self.open(&settings.stream, format!("{}.>", settings.subject_prefix)).await?.0).clone(),
        };
        drop(slot);
        let mut headers = HeaderMap::new();
        headers.insert("Nats-Msg-Id", event.id.to_string());
        headers.insert("Content-Type", CLOUD_EVENT);
        let subject = format!("{}.{}", settings.subject_prefix, event.kind);
        let published =
            async { Ok(context.publish_with_headers(subject, headers, body.into()).await?.await.map(drop)?) }.await;
        if published.is_err() {
            self.publisher.lock().await.take();
        }
        published
    }

    /// What is waiting now. A message comes again until it is acknowledged.
    pub async fn fetch(&self) -> Result<Vec<Fetched>> {
        let (settings, mut slot) = (&self.settings, self.consumer.lock().await);
        let consumer = match slot.take() {
            Some(consumer) => consumer,
            None => {
                let (_, stream) = self.open(&settings.inbox_stream, settings.inbox_subjects.clone()).await?;
                let (durable_name, filter_subject) = (Some(CONSUMER.to_owned()), settings.inbox_subjects.clone());
                stream
                    .get_or_create_consumer(
                        CONSUMER,
                        pull::Config { durable_name, filter_subject, ..Default::default() },
                    )
                    .await?
            }
        };
        let (mut batch, mut fetched) = (consumer.fetch().max_messages(MOST_FETCHED).messages().await?, Vec::new());
        while let Some(message) = batch.next().await {
            fetched.push(Fetched(message.map_err(anyhow::Error::from_boxed)?));
        }
        *slot = Some(consumer);
        Ok(fetched)
    }
}
