//! Starts the actors on the current thread and joins them into a broker.

use std::sync::Arc;

use anyhow::{Context, Result};
use lettre::message::Mailbox;
use prometheus_client::{metrics::counter::Counter, registry::Registry};
use url::Url;

use crate::{
    actors::{
        Actors,
        janitor::Janitor,
        mfa_challenges::MfaChallenges,
        oidc_flows::OidcFlows,
        open_flows::OpenFlows,
        outbox::Transports,
        password_hasher::PasswordHasher,
        rate_limiter::RateLimiter,
        recorder::Backlog,
        saml_flows::{ExpiryGauges, SamlFlows},
        supervision::{ActorMetrics, Address},
        token_minter::{Chain, KeyStore, TokenMinter},
    },
    app::{Broker, Parts, directory::inbox::entries::Alerts},
    config::Settings,
    domain::{clock::Clock, public_url::PublicUrl},
    providers::{http::Http, mail::Mailer, nats::Nats, pkcs11::Hsm, sms::SmsSender, webauthn::Passkeys},
    store::Stores,
};

pub fn broker(settings: &Settings, stores: Stores, issuer: PublicUrl) -> Result<(Arc<Broker>, Registry)> {
    let (policy, metrics, hashes) = (&settings.policy, ActorMetrics::default(), Counter::default());
    let mut registry = Registry::with_prefix("vestibule");
    registry.register("actor_restarts", "Restarts after a panic", metrics.restarts.clone());
    registry.register("actor_refusals", "Messages refused because the actor was full", metrics.refusals.clone());
    registry.register("actor_in_flight", "Messages queued or under way", metrics.in_flight.clone());
    registry.register("password_hashes", "Password hashes computed", hashes.clone());
    registry.register("redis_calls", "Calls to Redis", stores.ephemeral.redis_calls());
    registry.register(
        "postgres_round_trips",
        "Statements and other calls to PostgreSQL",
        stores.db.postgres_round_trips(),
    );
    let expiring = ExpiryGauges::default();
    registry.register(
        "saml_certificate_end_timestamp_seconds",
        "For connections with a certificate that ends within 30 days",
        expiring.clone(),
    );

    let http = Http::new(settings.provider_timeout.to_std()?, &settings.allowed_ranges);
    let flows = OpenFlows {
        stores: stores.clone(),
        http: http.clone(),
        issuer: issuer.clone(),
        lifetime: policy.sso.flow_lifetime,
    };
    let passkeys = Passkeys::new(&settings.webauthn, &issuer, &policy.display_name).map_err(anyhow::Error::msg)?;
    let sms_sender =
        SmsSender { gateway: settings.sms.clone(), folder: settings.storage.data_dir.join("sms"), http: http.clone() };
    let keys = KeyStore { chain: Chain::Access, stores: stores.clone(), policy: policy.tokens };
    let signatures = Counter::default();
    registry.register("signatures", "Tokens signed", signatures.clone());
    let minter = Address::start_on_each_worker(TokenMinter::over(&keys, issuer.clone(), signatures), &metrics);
    let (nats, alerts) = (settings.nats.clone().map(Nats::new).map(Arc::new), Alerts::default());
    registry.register("alerts", "Parked events and overdue erasures", alerts.clone());
    let transports = Transports {
        mailer: mailer(settings, &issuer)?,
        sms_sender,
        http: http.clone(),
        minter: minter.clone(),
        nats: nats.clone(),
        issuer: issuer.clone(),
        give_up_after: policy.events_given_up_after,
    };
    let key_service = settings.pkcs11.clone().map(Hsm::load).transpose().context("cannot use devices.pkcs11")?;
    let backlog = Backlog::default();
    registry.register("sign_ins", "Federated sign-ins that ended on this node", backlog.traces.sign_ins.clone());
    let actors = Actors {
        recorder: Address::start((stores.db.clone(), backlog.clone()), &metrics),
        backlog,
        sessions: Address::start((stores.clone(), policy.sessions, policy.routine_grants), &metrics),
        minter,
        oidc: Address::start_on_each_worker(OidcFlows::over(flows.clone()), &metrics),
        saml: Address::start_on_each_worker(SamlFlows::over(flows, expiring), &metrics),
        challenges: Address::start(
            MfaChallenges { stores: stores.clone(), policy: policy.mfa.challenges, passkeys },
            &metrics,
        ),
        device_authority: Address::start((stores.clone(), policy.devices, key_service.map(Arc::new)), &metrics),
        limiter: Address::start_on_each_worker(RateLimiter::over(stores.clone()), &metrics),
        hasher: Address::start(
            PasswordHasher::with_threads(settings.hashing_threads, policy.argon2, stores.clock.clone(), hashes),
            &metrics,
        ),
        outbox: Address::start((stores.clone(), transports), &metrics),
        janitor: Address::start(Janitor { stores: stores.clone(), retention: policy.retention }, &metrics),
    };
    let parts = Parts { stores, actors, policy: policy.clone(), issuer, http, alerts };
    Ok((Broker::new(parts, nats, &metrics), registry))
}

fn mailer(settings: &Settings, issuer: &PublicUrl) -> Result<Mailer> {
    let from: Mailbox = match &settings.mail_from {
        Some(from) => from.clone(),
        None => {
            let address = format!("no-reply@{}", Url::parse(issuer.as_str())?.domain().unwrap_or("localhost"));
            Mailbox::new(Some(settings.policy.display_name.clone()), address.parse()?)
        }
    };
    Mailer::new(from, settings.smtp_url.as_ref(), settings.storage.data_dir.join("mail")).context("cannot use smtp_url")
}

/// A broker on the database alone, for a command that may run beside a server.
pub async fn for_command(mut settings: Settings) -> Result<Arc<Broker>> {
    // Recovery must work while Redis or the key service is down.
    (settings.storage.redis_url, settings.pkcs11) = (None, None);
    if settings.storage.database_url.is_none() {
        eprintln!("Using the database in {}.", std::path::absolute(&settings.storage.data_dir)?.display());
    }
    let issuer = settings.issuer.clone().unwrap_or(PublicUrl::localhost(settings.listen.port()));
    let (broker, _) = broker(&settings, super::storage::open(&settings.storage, Clock::system()).await?, issuer)?;
    broker.transfer.prepare_for_command(&settings.declarations.catalogue).await?;
    Ok(broker)
}
