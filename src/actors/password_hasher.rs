//! Owns the hashing threads and their memory, so that a flood of sign-ins starves nothing else.

use std::{cell::RefCell, rc::Rc, sync::Arc, time::Duration};

use prometheus_client::metrics::counter::Counter;
use tokio::sync::Semaphore;

use super::supervision::{Actor, Handle, off_thread};
use crate::{
    domain::{
        clock::Clock,
        error::{Error, Result},
        password::{Argon2Cost, Password},
        secret::Secret,
    },
    providers::{
        argon2_memory::Argon2Memory,
        password::{self, Verified},
        proof::PasswordRecord,
    },
};

#[derive(Clone)]
pub struct PasswordHasher {
    pub cost: Argon2Cost,
    /// Outlives a restart, since hashes begun before it still hold their memory.
    pub threads: Arc<Semaphore>,
    pub clock: Clock,
    pub hashes: Counter,
    /// Of the hashes that have ended, for the next ones.
    pub spare: Rc<RefCell<Vec<Argon2Memory>>>,
}

pub struct Hash(pub Password);

pub struct Verify {
    pub password: Password,
    pub stored: Option<(PasswordRecord, Secret)>,
}

impl Actor for PasswordHasher {
    const NAME: &'static str = "PasswordHasher";
    const CAPACITY: usize = 256;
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
    async fn in_turn<T: Send + 'static>(
        &self,
        work: impl FnOnce(Argon2Cost, &mut Argon2Memory) -> Result<T> + Send + 'static,
    ) -> Result<T> {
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
