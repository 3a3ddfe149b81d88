//! The actor that finishes cleanups, also those that a restart interrupted. Every node may run it at once.

use std::{sync::Weak, time::Duration};

use tokio::sync::Mutex;

use crate::{actors::supervision::Actor, app::Broker, domain::error::Result};

pub struct Sweeper {
    broker: Weak<Broker>,
    /// A second run beside the first would fill its pauses.
    turn: Mutex<()>,
}

impl Actor for Sweeper {
    const NAME: &'static str = "Sweeper";
    const CAPACITY: usize = 256;
    const PERIOD: Option<Duration> = Some(Duration::from_secs(2));
    type Seed = Weak<Broker>;

    fn new(broker: Self::Seed) -> Self {
        Self { broker, turn: Mutex::new(()) }
    }

    async fn tick(&self) -> Result<()> {
        match (self.broker.upgrade(), self.turn.try_lock()) {
            (Some(broker), Ok(_turn)) => broker.finish_cleanups().await,
            _ => Ok(()),
        }
    }
}
