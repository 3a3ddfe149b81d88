//! `vestibule serve`.

use std::net::TcpListener;

use actix_web::web::Data;
use anyhow::{Context, Result};
use tokio::signal::unix::{SignalKind, signal};
use tokio_util::sync::CancellationToken;

use super::{storage, wiring};
use crate::{
    actors::token_minter::{Chain, KeyStore},
    app::Broker,
    config::Settings,
    domain::{clock::Clock, keys::key_schedule::SigningAlgorithm, public_url::PublicUrl, secret::Secret},
    http,
    http::{HostRoutes, Shared, metrics::Metrics},
};

pub struct Server {
    shared: Data<Shared>,
    http: actix_web::dev::Server,
    setup_link: Option<Secret>,
}

impl Server {
    /// Must run on an actix system, whose thread the actors share.
    pub async fn start(settings: Settings, listener: TcpListener, clock: Clock, routes: HostRoutes) -> Result<Self> {
        let issuer = settings.issuer.clone().unwrap_or(PublicUrl::localhost(listener.local_addr()?.port()));
        let stores = storage::open(&settings.storage, clock).await?;
        let keys = |chain: Chain| KeyStore { chain, stores: stores.clone(), policy: settings.policy.tokens };
        keys(Chain::Access).prepare(settings.signing_key.as_ref()).await?;
        for algorithm in [SigningAlgorithm::RS256, SigningAlgorithm::ES256] {
            if settings.declarations.clients.iter().any(|client| client.settings.id_token_alg == algorithm) {
                keys(Chain::Id(algorithm)).prepare(None).await?;
            }
        }
        let (broker, registry) = wiring::broker(&settings, stores, issuer)?;
        broker.transfer.apply(&settings.declarations).await?;
        if settings.pkcs11.is_some() {
            broker.sessions.device_ca_certificates().await.context("cannot use devices.pkcs11")?;
        }
        broker.probes().for_each(|actor| actor.start_ticking());
        let setup_link = broker.accounts.first_administrator_link().await?;
        let shared = Data::new(Shared {
            broker: broker.into(),
            settings: settings.http,
            metrics: Metrics::new(registry),
            draining: CancellationToken::new(),
        });
        Ok(Self { http: http::serve(listener, shared.clone(), routes)?, shared, setup_link })
    }

    /// The use cases, for calls outside a request.
    pub fn broker(&self) -> Data<Broker> {
        self.shared.broker.clone()
    }

    /// Serves until `stop`, and then lets the requests under way finish.
    pub async fn run_until(self, stop: impl Future<Output = ()> + 'static) -> Result<()> {
        let handle = self.http.handle();
        actix::spawn(async move {
            stop.await;
            handle.stop(true).await;
        });
        self.http.await?;
        self.shared.broker.flush_records().await.context("the last audit entries were not written")
    }

    #[cfg(feature = "test-hooks")]
    pub fn controls(&self) -> Controls {
        Controls {
            shared: self.shared.clone(),
            setup_link: self.setup_link.as_ref().map(|link| link.expose().to_owned()),
        }
    }
}

pub async fn serve(settings: Settings, routes: HostRoutes) -> Result<()> {
    let listener =
        TcpListener::bind(settings.listen).with_context(|| format!("cannot listen on {}", settings.listen))?;
    let (address, drain_time) = (listener.local_addr()?, settings.drain_time.to_std()?);
    let (mut interrupt, mut terminate) = (signal(SignalKind::interrupt())?, signal(SignalKind::terminate())?);
    let server = Server::start(settings, listener, Clock::system(), routes).await?;
    println!("Vestibule is listening on {address} as {}", server.shared.broker.issuer.as_str());
    if let Some(link) = &server.setup_link {
        println!("There is no administrator yet. Create one at {}", link.expose());
    }
    #[cfg(feature = "test-hooks")]
    server.controls().panic_on_signal()?;
    let draining = server.shared.draining.clone();
    let stop = async move {
        let drained = async {
            terminate.recv().await;
            // A load balancer needs a while to notice, and sends requests until it has.
            tracing::info!(?drain_time, "draining");
            draining.cancel();
            tokio::time::timeout(drain_time, terminate.recv()).await
        };
        tokio::select! {
            _ = interrupt.recv() => {}
            _ = drained => {}
        }
    };
    server.run_until(stop).await
}

#[cfg(feature = "test-hooks")]
pub struct Controls {
    shared: Data<Shared>,
    pub setup_link: Option<String>,
}

#[cfg(feature = "test-hooks")]
impl Controls {
    pub fn panic_next(&self, actor: &str) {
        self.shared.broker.probes().for_each(|probe| probe.panic_next(actor));
    }

    /// For the fault tests, which run the server as a process.
    fn panic_on_signal(self) -> Result<()> {
        let mut signals = signal(SignalKind::user_defined1())?;
        actix::spawn(async move {
            while signals.recv().await.is_some() {
                for actor in ["Sessions", "TokenMinter", "PasswordHasher", "RateLimiter"] {
                    self.panic_next(actor);
                }
            }
        });
        Ok(())
    }

    /// From now on periodic work runs only at `tick`.
    pub fn stop_ticking(&self) {
        self.shared.broker.probes().for_each(|probe| probe.stop_ticking());
    }

    /// Runs all periodic work now.
    pub async fn tick(&self) -> Result<()> {
        for probe in self.shared.broker.probes() {
            probe.tick().await?;
        }
        Ok(())
    }
}

/// The tasks that are left at the end are dropped inside the runtime: one may hold a pooled SQL connection, whose drop
/// panics outside it.
pub fn run_system<T>(main: impl Future<Output = T>) -> T {
    let system = actix::System::new();
    let (runtime, output) = (system.runtime().tokio_runtime().handle().clone(), system.block_on(main));
    let _inside = runtime.enter();
    drop(system);
    output
}

#[cfg(test)]
mod tests {
    use std::{cell::Cell, future::pending, rc::Rc};

    struct Witness(Rc<Cell<bool>>);

    impl Drop for Witness {
        fn drop(&mut self) {
            self.0.set(tokio::runtime::Handle::try_current().is_ok());
        }
    }

    #[test]
    fn an_unfinished_task_is_dropped_inside_the_runtime() {
        let was_inside = Rc::new(Cell::new(false));
        let witness = Witness(was_inside.clone());
        super::run_system(async {
            actix::spawn(async move {
                pending::<()>().await;
                drop(witness);
            });
        });
        assert!(was_inside.get());
    }
}
