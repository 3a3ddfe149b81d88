//! Owns the hashing threads and their memory, so that a flood of sign-ins starves nothing else.

use std::{cell::RefCell, rc::Rc, sync::Arc, time::Duration};

use prometheus_client::metrics::counter::Counter;
use tokio::sync::Semaphore;

use super::supervision::{Actor, Handle, off_thread};
use crate::{
    domain::{
        accounts::password::{Argon2Cost, Password},
        clock::Clock,
        error::{Error, Result},
        secret::Secret,
    },
    providers::{argon2_memory::Argon2Memory, password, password::Verified, proof::PasswordRecord},
};

/// A wait of about two seconds at the default cost. A longer line would only be answered after its callers have left.
const PLACES_PER_THREAD: usize = 64;

#[derive(Clone)]
pub struct PasswordHasher {
    cost: Argon2Cost,
    /// Outlives a restart, since hashes begun before it still hold their memory.
    threads: Arc<Semaphore>,
    places_in_line: Arc<Semaphore>,
    clock: Clock,
    hashes: Counter,
    /// Of the hashes that have ended, for the next ones.
    spare: Rc<RefCell<Vec<Argon2Memory>>>,
}

pub struct Hash(pub Password);

pub struct Verify {
    pub password: Password,
    pub stored: Option<(PasswordRecord, Secret)>,
}

impl Actor for PasswordHasher {
    const NAME: &'static str = "PasswordHasher";
    const CAPACITY: usize = 4096;
    const PERIOD: Option<Duration> = Some(Duration::from_secs(30));
    type Seed = Self;

    fn new(seed: Self) -> Self {
        seed
    }

    /// A quiet server gives the memory back.
    async fn tick(&self) -> Result<()> {
        self.spare.take();
        Ok(())
    }
}

impl PasswordHasher {
    pub fn with_threads(threads: usize, cost: Argon2Cost, clock: Clock, hashes: Counter) -> Self {
        let [threads, places_in_line] = [threads, threads * PLACES_PER_THREAD].map(Semaphore::new).map(Arc::new);
        Self { cost, threads, places_in_line, clock, hashes, spare: Rc::default() }
    }

    async fn in_turn<T: Send + 'static>(
        &self,
        work: impl FnOnce(Argon2Cost, &mut Argon2Memory) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let full = |_| Error::unavailable("The server is overloaded (PasswordHasher).");
        let _place = self.places_in_line.try_acquire().map_err(full)?;
        let _thread = self.threads.acquire().await.map_err(Error::internal)?;
        self.hashes.inc();
        let (cost, mut memory) = (self.cost, self.spare.borrow_mut().pop().unwrap_or_default());
        let (outcome, memory) = off_thread(move || Ok((work(cost, &mut memory), memory))).await?;
        self.spare.borrow_mut().push(memory);
        outcome
    }
}

impl Handle<Hash> for PasswordHasher {
    type Reply = Secret;

    async fn handle(&self, Hash(password): Hash) -> Result<Secret> {
        self.in_turn(move |cost, memory| password::hash(&password, cost, memory)).await
    }
}

impl Handle<Verify> for PasswordHasher {
    type Reply = Option<Verified>;

    async fn handle(&self, Verify { password, stored }: Verify) -> Result<Option<Verified>> {
        let now = self.clock.now();
        self.in_turn(move |cost, memory| password::verify(&password, stored, cost, now, memory)).await
    }
}
