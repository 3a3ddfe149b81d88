//! A server in the test's own process.

use std::{net::TcpListener, ops::Deref, sync::Arc};

use tokio::sync::oneshot;
use vestibule::{Clock, HostRoutes, Server, load_settings, run_system, test_hooks::Controls};

use super::{Value, eventually, *};

pub struct Node {
    pub site: Arc<Installation>,
    pub issuer: String,
    pub controls: Controls,
    pub settings: String,
    browser: Browser,
    _stop: oneshot::Sender<()>,
}

/// A node can be used as a browser that talks to it.
impl Deref for Node {
    type Target = Browser;

    fn deref(&self) -> &Browser {
        &self.browser
    }
}

pub async fn start(settings: &str) -> Node {
    Node::start(Installation::new().await, settings, None).await
}

impl Node {
    pub async fn start(site: Arc<Installation>, settings: &str, issuer: Option<&str>) -> Self {
        Self::embedding(site, settings, issuer, |_| {}).await
    }

    pub async fn embedding(site: Arc<Installation>, settings: &str, issuer: Option<&str>, routes: HostRoutes) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let url = format!("http://localhost:{}", listener.local_addr().unwrap().port());
        let issuer = issuer.map_or(url.clone(), |issuer| issuer.replace("{url}", &url));
        let mut variables = site.variables(settings);
        variables.push(("VESTIBULE_ISSUER".to_owned(), issuer.clone()));
        let file = site.write("vestibule.toml", settings);
        let (loaded, _) = load_settings(Some(&file), variables).unwrap_or_else(|report| panic!("{report}"));

        let (clock, (started, ready), (stop, stopped)) = (site.clock.clone(), oneshot::channel(), oneshot::channel());
        std::thread::spawn(move || {
            run_system(async move {
                let server =
                    Server::start(loaded, listener, Clock::from_fn(move || clock.now()), routes).await.unwrap();
                started.send(server.controls()).ok();
                server.run_until(async { stopped.await.unwrap_or(()) }).await.unwrap();
            });
        });
        let controls = ready.await.expect("the server did not start");
        Self { site, issuer, controls, settings: settings.to_owned(), browser: Browser::new(&url), _stop: stop }
    }

    /// Another node of the same installation, as after a restart or behind one load balancer.
    pub async fn sibling(&self, settings: &str) -> Self {
        Self::start(self.site.clone(), settings, Some(&self.issuer)).await
    }

    pub fn advance(&self, by: TimeDelta) {
        self.site.clock.advance(by);
    }

    /// Runs the periodic work once a day.
    pub async fn pass_days(&self, days: usize) {
        for _ in 0..days {
            self.advance(TimeDelta::days(1));
            self.controls.tick().await.unwrap();
        }
    }

    /// Registers, verifies and signs in.
    pub async fn user(&self, email: &str) -> Pair {
        self.register(email).await.expect(201);
        self.post("/auth/verify-email", json!({"token": self.site.next_mail(email).await.token()})).await.expect(200);
        self.login(email, PASSWORD).await.pair()
    }

    pub async fn grant(&self, email: &str, role: &str, tenant: Option<&str>) {
        let mut arguments = vec!["admin", "grant", "--email", email, "--role", role];
        arguments.extend(tenant.iter().flat_map(|tenant| ["--tenant", tenant]));
        self.site.run(&arguments, "").await.succeeded();
    }

    /// Signs a new holder of a role in, in a browser of their own.
    pub async fn administrator(&self, role: &str, tenant: Option<&str>) -> Browser {
        let email = format!("{}@example.com", unique());
        self.user(&email).await;
        self.grant(&email, role, tenant).await;
        self.stranger().signed_in(&self.login(&email, PASSWORD).await.pair())
    }

    /// Sends a CloudEvent to the inbox, and gives its entry once that has been tried.
    pub async fn submit_event(&self, sender: &Browser, kind: &str, data: Value) -> Value {
        let accepted =
            sender.post("/admin/events", json!({"id": unique(), "type": kind, "data": data})).await.expect(202).json;
        eventually("the inbox to try the event", async || {
            self.controls.tick().await.unwrap();
            Some(sender.get(&format!("/admin/events/{}", accepted["id"].text())).await.json)
                .filter(|entry| entry["attempts"] != 0)
        })
        .await
    }

    /// The bearer of a new `scim` key of the tenant.
    pub async fn directory(&self, tenant: &str) -> Browser {
        let issued = self
            .administrator("admin", Some(tenant))
            .await
            .post("/api-keys", json!({"name": "Sync", "scopes": ["scim"]}))
            .await;
        self.stranger().bearing(issued.expect(201).json["rawKey"].text())
    }

    pub async fn metric(&self, line_start: &str) -> u64 {
        let text = self.bearing("scraper").get("/metrics").await.expect(200).text;
        let line = text
            .lines()
            .find(|line| line.starts_with(line_start))
            .unwrap_or_else(|| panic!("no {line_start} in {text}"));
        line.rsplit(' ').next().unwrap().parse().unwrap()
    }
}

/// Settings that let `Node::metric` read.
pub const METRICS: &str = "[metrics]\ntoken = 'scraper'\n";

pub const INVITED: &str = "tenant.org.user_invited.v1";
pub const ERASE: &str = "gdpr.subject_request.received.v1";
