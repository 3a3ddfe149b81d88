//! A copy of something for each HTTP worker. Waking another thread costs more than most of the work that it would do.

use std::{
    cell::Cell,
    sync::{Arc, PoisonError, RwLock},
    thread::{self, ThreadId},
};

thread_local! {
    static IS_WORKER: Cell<bool> = const { Cell::new(false) };
}

/// The thread must run an actix arbiter for as long as it lives.
pub fn mark_this_thread_as_worker() {
    IS_WORKER.set(true);
}

#[derive(Clone)]
pub struct PerWorker<T> {
    /// For every thread that is not a worker.
    common: T,
    copies: Option<Arc<Copies<T>>>,
}

struct Copies<T> {
    make: Box<dyn Fn() -> T + Send + Sync>,
    made: RwLock<Vec<(ThreadId, T)>>,
}

impl<T: Clone> PerWorker<T> {
    /// A worker's copy is made on its own thread, when it first asks.
    pub fn new(make: impl Fn() -> T + Send + Sync + 'static) -> Self {
        Self { common: make(), copies: Some(Arc::new(Copies { make: Box::new(make), made: RwLock::default() })) }
    }

    pub fn one_for_all(common: T) -> Self {
        Self { common, copies: None }
    }

    pub fn get(&self) -> T {
        let Some(copies) = self.copies.as_ref().filter(|_| IS_WORKER.get()) else { return self.common.clone() };
        let worker = thread::current().id();
        let made = copies.made.read().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, own)) = made.iter().find(|(owner, _)| *owner == worker) {
            return own.clone();
        }
        drop(made);
        let own = (copies.make)();
        copies.made.write().unwrap_or_else(PoisonError::into_inner).push((worker, own.clone()));
        own
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_worker_keeps_its_own_copy_and_other_threads_share_one() {
        let made_on = PerWorker::new(|| Arc::new(thread::current().id()));
        thread::scope(|threads| {
            assert_eq!(threads.spawn(|| *made_on.get()).join().unwrap(), thread::current().id());
            threads.spawn(|| {
                mark_this_thread_as_worker();
                assert_eq!(*made_on.get(), thread::current().id());
                assert!(Arc::ptr_eq(&made_on.get(), &made_on.get()));
            });
        });
    }
}
