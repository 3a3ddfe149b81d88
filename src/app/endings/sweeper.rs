//! The actor that finishes cleanups, also those that a restart interrupted. Every node may run it at once.

use std::{sync::Weak, time::Duration};

use tokio::sync::Mutex;

use crate::{actors::supervision::Actor, app::endings::EndingService, domain::error::Result};

pub struct Sweeper {
    service: Weak<EndingService>,
    /// A second run beside the first would fill its pauses.
    turn: Mutex<()>,
}

impl Actor for Sweeper {
    const NAME: &'static str = "Sweeper";
    const CAPACITY: usize = 256;
    const PERIOD: Option<Duration> = Some(Duration::from_secs(2));
    type Seed = Weak<EndingService>;

    fn new(service: Self::Seed) -> Self {
        Self { service, turn: Mutex::new(()) }
    }

    async fn tick(&self) -> Result<()> {
        match (self.service.upgrade(), self.turn.try_lock()) {
            (Some(service), Ok(_turn)) => service.finish_cleanups().await,
            _ => Ok(()),
        }
    }
}
