//! What actix lacks: a restart after a panic, and a bound on queued work.
//!
//! A panic fails only the message that caused it. Other messages under way finish on the old state;
//! later ones meet a new one, built from the actor's seed.

use std::{
    panic::AssertUnwindSafe,
    rc::Rc,
    sync::Arc,
    time::{Duration, Instant},
};

use actix::{ActorContext, Addr, AsyncContext, Context, ResponseFuture, Supervisor, WrapFuture};
use futures_util::{FutureExt, future::LocalBoxFuture};
use prometheus_client::metrics::{counter::Counter, family::Family, gauge::Gauge};
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tracing::{Instrument, Span};

use crate::{
    domain::error::{Error, Result},
    per_worker::PerWorker,
};

const FIRST_BACK_OFF: Duration = Duration::from_millis(5);
const LONGEST_BACK_OFF: Duration = Duration::from_secs(1);
/// After this long without a panic, the back-off starts over.
const CALM: Duration = Duration::from_secs(30);

pub trait Actor: Sized + 'static {
    const NAME: &'static str;
    /// How many messages may be queued or under way. The next one gets 503.
    const CAPACITY: usize;
    /// How often `tick` runs.
    const PERIOD: Option<Duration> = None;
    const TICKS_AT_START: bool = false;

    /// What outlives a restart.
    type Seed: Clone + Unpin + 'static;

    fn new(seed: Self::Seed) -> Self;

    async fn tick(&self) -> Result<()> {
        Ok(())
    }
}

/// Handlers run concurrently on the actor's one thread, and must not block it.
pub trait Handle<M>: Actor {
    type Reply: Send + 'static;

    async fn handle(&self, message: M) -> Result<Self::Reply>;
}

/// Runs the periodic work now.
pub struct Tick;

impl<A: Actor> Handle<Tick> for A {
    type Reply = ();

    async fn handle(&self, _: Tick) -> Result<()> {
        self.tick().await
    }
}

struct Ping;

impl<A: Actor> Handle<Ping> for A {
    type Reply = ();

    async fn handle(&self, _: Ping) -> Result<()> {
        Ok(())
    }
}

type ByActor<M> = Family<[(&'static str, &'static str); 1], M>;

#[derive(Clone, Default)]
pub struct ActorMetrics {
    pub restarts: ByActor<Counter>,
    pub refusals: ByActor<Counter>,
    pub in_flight: ByActor<Gauge>,
}

struct Gauges {
    restarts: Counter,
    refusals: Counter,
    in_flight: Gauge,
}

pub struct Address<A: Actor> {
    shells: PerWorker<Addr<Shell<A>>>,
    permits: Arc<Semaphore>,
    gauges: Arc<Gauges>,
    #[cfg(feature = "test-hooks")]
    panic_next: Arc<std::sync::atomic::AtomicBool>,
    #[cfg(feature = "test-hooks")]
    ticks_stopped: Arc<std::sync::atomic::AtomicBool>,
}

impl<A: Actor> Address<A> {
    /// Starts the actor on the current thread's arbiter.
    pub fn start(seed: A::Seed, metrics: &ActorMetrics) -> Self {
        Self::of(metrics, |restarts| PerWorker::one_for_all(Shell::start(seed, restarts)))
    }

    /// The same, with a copy on each HTTP worker. The copies share the seed and the capacity, and only the first one ticks.
    pub fn start_on_each_worker(seed: A::Seed, metrics: &ActorMetrics) -> Self
    where
        A::Seed: Send + Sync,
    {
        Self::of(metrics, |restarts| PerWorker::new(move || Shell::start(seed.clone(), restarts.clone())))
    }

    fn of(metrics: &ActorMetrics, start: impl FnOnce(Counter) -> PerWorker<Addr<Shell<A>>>) -> Self {
        let label = [("actor", A::NAME)];
        let gauges = Arc::new(Gauges {
            restarts: metrics.restarts.get_or_create(&label).clone(),
            refusals: metrics.refusals.get_or_create(&label).clone(),
            in_flight: metrics.in_flight.get_or_create(&label).clone(),
        });
        Self {
            shells: start(gauges.restarts.clone()),
            permits: Arc::new(Semaphore::new(A::CAPACITY)),
            gauges,
            #[cfg(feature = "test-hooks")]
            panic_next: Arc::default(),
            #[cfg(feature = "test-hooks")]
            ticks_stopped: Arc::default(),
        }
    }

    /// A tick is a message like any other, so a panic in it is caught too.
    async fn keep_ticking(self, period: Duration) {
        let mut pause = if A::TICKS_AT_START { Duration::ZERO } else { period };
        loop {
            tokio::time::sleep(std::mem::replace(&mut pause, period)).await;
            #[cfg(feature = "test-hooks")]
            if self.ticks_stopped.load(std::sync::atomic::Ordering::SeqCst) {
                return;
            }
            let address = self.clone();
            // Not awaited: one slow round must not put off the work that the next could do.
            actix::spawn(async move {
                if let Err(error) = address.deliver(Tick, false).await {
                    tracing::warn!(actor = A::NAME, %error, "periodic work failed");
                }
            });
        }
    }

    pub async fn ask<M: Send + 'static>(&self, message: M) -> Result<<A as Handle<M>>::Reply>
    where
        A: Handle<M>,
    {
        #[cfg(feature = "test-hooks")]
        let sabotaged = self.panic_next.swap(false, std::sync::atomic::Ordering::SeqCst);
        #[cfg(not(feature = "test-hooks"))]
        let sabotaged = false;
        self.deliver(message, sabotaged).await
    }

    async fn deliver<M: Send + 'static>(&self, message: M, sabotaged: bool) -> Result<<A as Handle<M>>::Reply>
    where
        A: Handle<M>,
    {
        let Ok(permit) = self.permits.clone().try_acquire_owned() else {
            self.gauges.refusals.inc();
            return Err(Error::unavailable(format!("The server is overloaded ({}).", A::NAME)));
        };
        self.gauges.in_flight.inc();
        let slot = Slot { _permit: permit, gauges: self.gauges.clone() };
        let work = Box::new(move |state: Rc<A>| {
            async move {
                assert!(!sabotaged, "a test asked {} to panic", A::NAME);
                state.handle(message).await
            }
            .boxed_local()
        });
        let reply = self.shells.get().send(Envelope { work, slot, span: Span::current() }).await;
        reply.unwrap_or_else(|_| Err(Error::unavailable("The server is shutting down.")))
    }
}

impl<A: Actor> Clone for Address<A> {
    fn clone(&self) -> Self {
        Self {
            shells: self.shells.clone(),
            permits: self.permits.clone(),
            gauges: self.gauges.clone(),
            #[cfg(feature = "test-hooks")]
            panic_next: self.panic_next.clone(),
            #[cfg(feature = "test-hooks")]
            ticks_stopped: self.ticks_stopped.clone(),
        }
    }
}

/// What can be asked of any actor.
pub trait Probe {
    fn ping(&self) -> LocalBoxFuture<'_, Result<()>>;

    /// Only a server does periodic work: a command may run with other settings.
    fn start_ticking(&self);

    /// Makes the next request's message panic, if this is the actor named.
    #[cfg(feature = "test-hooks")]
    fn panic_next(&self, name: &str);

    #[cfg(feature = "test-hooks")]
    fn stop_ticking(&self);

    #[cfg(feature = "test-hooks")]
    fn tick(&self) -> LocalBoxFuture<'_, Result<()>>;
}

impl<A: Actor> Probe for Address<A> {
    fn ping(&self) -> LocalBoxFuture<'_, Result<()>> {
        self.ask(Ping).boxed_local()
    }

    fn start_ticking(&self) {
        if let Some(period) = A::PERIOD {
            actix::spawn(self.clone().keep_ticking(period));
        }
    }

    #[cfg(feature = "test-hooks")]
    fn panic_next(&self, name: &str) {
        self.panic_next.fetch_or(name == A::NAME, std::sync::atomic::Ordering::SeqCst);
    }

    #[cfg(feature = "test-hooks")]
    fn stop_ticking(&self) {
        self.ticks_stopped.store(true, std::sync::atomic::Ordering::SeqCst);
    }

    #[cfg(feature = "test-hooks")]
    fn tick(&self) -> LocalBoxFuture<'_, Result<()>> {
        self.ask(Tick).boxed_local()
    }
}

/// One unit of an actor's capacity. It travels in the message and is freed when the work ends.
struct Slot {
    _permit: OwnedSemaphorePermit,
    gauges: Arc<Gauges>,
}

impl Drop for Slot {
    fn drop(&mut self) {
        self.gauges.in_flight.dec();
    }
}

type Work<A, R> = Box<dyn FnOnce(Rc<A>) -> LocalBoxFuture<'static, Result<R>> + Send>;

struct Envelope<A, R> {
    work: Work<A, R>,
    slot: Slot,
    span: Span,
}

impl<A, R: 'static> actix::Message for Envelope<A, R> {
    type Result = Result<R>;
}

struct Restart;

impl actix::Message for Restart {
    type Result = ();
}

/// The actix actor, which keeps the address and the mailbox while the state inside it is replaced.
struct Shell<A: Actor> {
    state: Rc<A>,
    seed: A::Seed,
    restarts: Counter,
    last_restart: Option<Instant>,
    back_off: Duration,
}

impl<A: Actor> Shell<A> {
    fn start(seed: A::Seed, restarts: Counter) -> Addr<Self> {
        Supervisor::start(move |_| Self {
            state: Rc::new(A::new(seed.clone())),
            seed,
            restarts,
            last_restart: None,
            back_off: Duration::ZERO,
        })
    }
}

impl<A: Actor> actix::Actor for Shell<A> {
    type Context = Context<Self>;
}

impl<A: Actor> actix::Supervised for Shell<A> {
    fn restarting(&mut self, context: &mut Context<Self>) {
        let calm = self.last_restart.replace(Instant::now()).is_none_or(|last| last.elapsed() > CALM);
        self.back_off = if calm { FIRST_BACK_OFF } else { (self.back_off * 2).min(LONGEST_BACK_OFF) };
        self.state = Rc::new(A::new(self.seed.clone()));
        self.restarts.inc();
        tracing::error!(actor = A::NAME, back_off = ?self.back_off, "restarting after a panic");
        context.wait(tokio::time::sleep(self.back_off).into_actor(self));
    }
}

impl<A: Actor> actix::Handler<Restart> for Shell<A> {
    type Result = ();

    fn handle(&mut self, _: Restart, context: &mut Context<Self>) {
        context.stop();
    }
}

impl<A: Actor, R: 'static> actix::Handler<Envelope<A, R>> for Shell<A> {
    type Result = ResponseFuture<Result<R>>;

    fn handle(&mut self, Envelope { work, slot, span }: Envelope<A, R>, context: &mut Context<Self>) -> Self::Result {
        let (guarded, shell) = (AssertUnwindSafe(work(self.state.clone())).catch_unwind(), context.address());
        let answer = async move {
            let _slot = slot;
            guarded.await.unwrap_or_else(|_| {
                shell.do_send(Restart);
                Err(Error::unavailable(format!("{} failed on this request and was restarted.", A::NAME)))
            })
        };
        // Only OTLP wants the actor's own span, and only within a request.
        let own =
            span.id().map_or_else(Span::none, |id| tracing::trace_span!(parent: id, "actor", otel.name = A::NAME));
        Box::pin(answer.instrument(own).instrument(span))
    }
}

/// Runs CPU-bound work off the actor's thread. A panic in it is the actor's own.
pub async fn off_thread<T: Send + 'static>(work: impl FnOnce() -> Result<T> + Send + 'static) -> Result<T> {
    match tokio::task::spawn_blocking(work).await.map_err(tokio::task::JoinError::try_into_panic) {
        Ok(result) => result,
        Err(Ok(panic)) => std::panic::resume_unwind(panic),
        Err(Err(_)) => Err(Error::unavailable("The server is shutting down.")),
    }
}

#[cfg(test)]
mod tests {
    use std::cell::Cell;

    use tokio::sync::oneshot;

    use super::*;
    use crate::domain::error::Code;

    struct Tally(Cell<u32>);

    enum Order {
        Count,
        Wait(oneshot::Receiver<()>),
        PanicOffThread,
    }

    impl Actor for Tally {
        const NAME: &'static str = "Tally";
        const CAPACITY: usize = 2;
        type Seed = ();

        fn new((): ()) -> Self {
            Self(Cell::new(0))
        }
    }

    impl Handle<Order> for Tally {
        type Reply = u32;

        async fn handle(&self, order: Order) -> Result<u32> {
            match order {
                Order::Count => self.0.set(self.0.get() + 1),
                Order::Wait(release) => release.await.unwrap(),
                Order::PanicOffThread => off_thread(|| panic!("on purpose")).await?,
            }
            Ok(self.0.get())
        }
    }

    #[actix::test]
    async fn a_panic_spares_work_under_way_and_resets_the_state() {
        let tally = Address::<Tally>::start((), &ActorMetrics::default());
        assert_eq!(tally.ask(Order::Count).await.unwrap(), 1);
        assert_eq!(tally.ask(Order::Count).await.unwrap(), 2);
        let (release, released) = oneshot::channel();
        let (waited, ()) = tokio::join!(tally.ask(Order::Wait(released)), async {
            assert_eq!(tally.ask(Order::PanicOffThread).await.unwrap_err().code, Code::Unavailable);
            assert_eq!(tally.ask(Order::Count).await.unwrap(), 1);
            release.send(()).unwrap();
        });
        assert_eq!(waited.unwrap(), 2);
        assert_eq!(tally.gauges.restarts.get(), 1);
    }

    #[actix::test]
    async fn work_past_the_bound_is_refused_until_there_is_room() {
        let tally = Address::<Tally>::start((), &ActorMetrics::default());
        let ((first, first_wait), (second, second_wait)) = (oneshot::channel(), oneshot::channel());
        let (one, two, ()) = tokio::join!(biased; tally.ask(Order::Wait(first_wait)), tally.ask(Order::Wait(second_wait)), async {
            assert!(tally.ask(Order::Count).await.unwrap_err().detail.contains("overloaded"));
            first.send(()).and(second.send(())).unwrap();
        });
        assert!(one.is_ok() && two.is_ok());
        assert_eq!(tally.ask(Order::Count).await.unwrap(), 1);
        assert_eq!((tally.gauges.refusals.get(), tally.gauges.in_flight.get()), (1, 0));
    }
}
