//! Where the server listens, stores and sends.

use std::{
    net::{SocketAddr, ToSocketAddrs},
    path::PathBuf,
    thread::available_parallelism,
};

use chrono::TimeDelta;
use ipnet::IpNet;
use lettre::message::Mailbox;
use url::Url;

use super::{Telemetry, declared, factors, look, policy};
use crate::{
    app::{policy::Policy, transfer::declarations::Declarations},
    domain::{
        keys::keyring::Keyring,
        network::parse_range,
        public_url::{PublicUrl, parse_web_url},
        secret::Secret,
    },
    http::HttpSettings,
    providers::{
        mail::check_smtp_url,
        nats::NatsSettings,
        pkcs11::Pkcs11Settings,
        signing::SigningKey,
        sms::SmsGateway,
        webauthn::{Passkeys, WebauthnSettings},
    },
    specs::{
        read_brand,
        section::{Section, any_text},
    },
    store::ephemeral::Topology,
};

pub struct Settings {
    /// `None`: localhost, at the port we listen on.
    pub(crate) issuer: Option<PublicUrl>,
    pub listen: SocketAddr,
    pub(crate) storage: Storage,
    pub(crate) smtp_url: Option<Secret>,
    pub(crate) mail_from: Option<Mailbox>,
    pub(crate) sms: Option<SmsGateway>,
    pub(crate) webauthn: WebauthnSettings,
    pub(crate) signing_key: Option<SigningKey>,
    pub(crate) pkcs11: Option<Pkcs11Settings>,
    pub(crate) nats: Option<NatsSettings>,
    pub(crate) hashing_threads: usize,
    pub(crate) provider_timeout: TimeDelta,
    pub(crate) allowed_ranges: Vec<IpNet>,
    pub(crate) http: HttpSettings,
    pub(crate) drain_time: TimeDelta,
    pub(crate) telemetry: Telemetry,
    pub(crate) policy: Policy,
    pub(crate) declarations: Declarations,
}

pub struct Storage {
    pub data_dir: PathBuf,
    pub database_url: Option<Secret>,
    pub database_connections: u32,
    pub redis_url: Option<Topology>,
    pub redis_key_prefix: String,
    pub master_key: Option<Secret>,
    pub previous_master_key: Option<Secret>,
}

impl Settings {
    pub(super) fn read(mut root: Section<'_>) -> Self {
        let cores = available_parallelism().map_or(1, usize::from);
        let (mut passwords, tokens, sso) = (root.section("passwords"), root.section("tokens"), root.section("sso"));
        let signing_key = tokens.secret("signing_key", |text| SigningKey::import(&text));
        let (mut devices, mut events) = (root.section("devices"), root.section("events"));
        let policy = policy::read(&mut root, &mut passwords, &tokens, &sso, &devices, &events);
        if tokens.has("algorithm") && signing_key.as_ref().is_some_and(|key| key.algorithm() != policy.tokens.algorithm)
        {
            tokens.refuse("algorithm", "does not match the type of signing_key");
        }
        let nats = events.has("nats").then(|| read_nats(&events.section("nats"))).flatten();
        let declarations = Declarations { has_nats: nats.is_some(), ..declared::read(&mut root, &policy.passwords) };
        let (issuer, webauthn_section) = (root.optional("issuer", str::parse), root.section("webauthn"));
        let webauthn = factors::read_webauthn(&webauthn_section);
        webauthn_section
            .check("rp_id", Passkeys::new(&webauthn, issuer.as_ref().unwrap_or(&PublicUrl::localhost(80)), ""));
        let telemetry = Telemetry::read(&mut root);
        Self {
            issuer,
            webauthn,
            sms: factors::read_sms(root.section("sms")),
            listen: root.optional("listen", parse_listen).unwrap_or(SocketAddr::from(([127, 0, 0, 1], 8400))),
            storage: Storage::read(&root),
            smtp_url: root.secret("smtp_url", |url| check_smtp_url(&url).map(|()| url)),
            mail_from: root.optional("mail_from", |text| {
                text.parse().map_err(|_| "must be like \"Acme <no-reply@acme.example>\"")
            }),
            signing_key,
            pkcs11: devices.has("pkcs11").then(|| read_pkcs11(&devices.section("pkcs11"))).flatten(),
            nats,
            hashing_threads: passwords.number("hashing_threads", 1..=256, cores.saturating_sub(1).max(1)),
            provider_timeout: sso.duration("provider_timeout", TimeDelta::seconds(10)),
            allowed_ranges: root.section("outbound").list("allowed_ranges", parse_range),
            http: read_http(&mut root, &policy, &declarations, &telemetry, cores),
            drain_time: root.duration("drain_time", TimeDelta::seconds(5)),
            telemetry,
            policy,
            declarations,
        }
    }
}

impl Storage {
    pub const DATABASE_FILE: &str = "vestibule.db";

    pub fn database_file(&self) -> PathBuf {
        self.data_dir.join(Self::DATABASE_FILE)
    }

    fn read(root: &Section<'_>) -> Self {
        if root.has_secret("database_url") && !root.has_secret("master_key") {
            root.refuse("master_key", "is required with database_url; make one with `openssl rand -base64 32`");
        }
        let master_key = |name: &str| root.secret(name, |key| Keyring::from_master_key(&key).map(|_| key));
        Self {
            data_dir: root.path("data_dir").unwrap_or_else(|| "vestibule-data".into()),
            database_url: root.secret("database_url", |url| with_scheme(&url, &["postgres", "postgresql"])),
            database_connections: root.number("database_connections", 2..=1000, 10),
            redis_url: root.secret("redis_url", |url| Topology::parse(&url)),
            redis_key_prefix: root.optional("redis_key_prefix", any_text).unwrap_or_else(|| "vestibule:".to_owned()),
            master_key: master_key("master_key"),
            previous_master_key: master_key("previous_master_key"),
        }
    }
}

fn read_http(
    root: &mut Section<'_>,
    policy: &Policy,
    declarations: &Declarations,
    telemetry: &Telemetry,
    cores: usize,
) -> HttpSettings {
    let origin = |url: &str| parse_web_url(url).map(|url| url.origin().ascii_serialization());
    let redirect_uris = declarations.clients.iter().flat_map(|client| &client.settings.redirect_uris);
    let implied = policy.return_urls.iter().chain(redirect_uris).filter_map(|url| origin(url).ok());
    let (pages, api) = (root.section("pages"), root.section("api"));
    HttpSettings {
        brand: read_brand(&pages),
        translations: look::read_translations(&pages),
        workers: root.number("workers", 1..=256, cores),
        trusted_proxies: root.list("trusted_proxies", parse_range),
        cors_origins: implied.chain(root.list("cors_origins", origin)).collect(),
        require_idempotency_key: api.flag("require_idempotency_key", false),
        strict: api.flag("strict", false),
        metrics_token: root.section("metrics").plain_secret("token"),
        exports_spans: telemetry.otlp_url.is_some(),
    }
}

fn read_nats(section: &Section<'_>) -> Option<NatsSettings> {
    let name = |key: &str, default: &str, more: &str| {
        let parse = |text: &str| {
            let is_usable = !text.is_empty()
                && text.chars().all(|c| c.is_ascii_alphanumeric() || "-_".contains(c) || more.contains(c));
            is_usable.then(|| text.to_owned()).ok_or_else(|| format!("must be letters, digits or \"-_{more}\""))
        };
        section.optional(key, parse).unwrap_or_else(|| default.to_owned())
    };
    let (stream, subject_prefix) = (name("stream", "VESTIBULE", ""), name("subject_prefix", "vestibule", "."));
    let (inbox_stream, inbox_subjects) =
        (name("inbox_stream", "VESTIBULE_INBOX", ""), name("inbox_subjects", "vestibule-inbox.>", ".*>"));
    let url = section.required_secret("url", |url| with_scheme(&url, &["nats", "tls"]))?;
    Some(NatsSettings { url, stream, subject_prefix, inbox_stream, inbox_subjects })
}

fn read_pkcs11(section: &Section<'_>) -> Option<Pkcs11Settings> {
    let module = section.required("module", any_text).and_then(|_| section.path("module"));
    let (token, pin) = (section.required("token", any_text), section.required_secret("pin", Ok::<_, &str>));
    let key_label = section.optional("key_label", any_text).unwrap_or_else(|| "vestibule-device-ca".to_owned());
    Some(Pkcs11Settings { module: module?, token: token?, pin: pin?, key_label })
}

fn parse_listen(text: &str) -> Result<SocketAddr, &'static str> {
    let addresses = text.to_socket_addrs().ok();
    addresses
        .and_then(|all| all.min_by_key(SocketAddr::is_ipv6))
        .ok_or("must be an address and a port such as 127.0.0.1:8400")
}

fn with_scheme(url: &Secret, schemes: &[&str]) -> Result<Secret, String> {
    match Url::parse(url.expose().trim()) {
        Ok(parsed) if schemes.contains(&parsed.scheme()) => Ok(url.expose().trim().into()),
        _ => Err(format!("must be a URL that starts with {}://", schemes[0])),
    }
}
