use std::{io::BufRead, os::unix::fs::PermissionsExt};

use crate::support::*;

const ADA: &str = "ada@example.com";

#[tokio::test]
async fn a_panic_in_each_actor_fails_one_request() {
    let provider = OidcProvider::start();
    let node = start_with_saml(&provider.connection("corp", &format!("{METRICS}[rate_limits]"))).await;
    let pair = node.user(ADA).await;
    node.site.all_mail(ADA).await;
    let request = async |actor: &str| match actor {
        "Sessions" | "TokenMinter" => node.me(&pair).await,
        "PasswordHasher" | "RateLimiter" => node.login(ADA, PASSWORD).await,
        "OidcFlows" => node.post("/auth/sso/corp/start", json!({})).await,
        "SamlFlows" => node.post("/auth/sso/acme-saml/start", json!({})).await,
        "MfaChallenges" => node.post("/auth/passkey/start", json!({})).await,
        _ => node.get("/readyz").await,
    };
    for actor in [
        "Sessions",
        "TokenMinter",
        "PasswordHasher",
        "RateLimiter",
        "OidcFlows",
        "SamlFlows",
        "MfaChallenges",
        "Janitor",
        "Outbox",
        "Recorder",
        "Inbox",
    ] {
        for _ in 0..2 {
            node.controls.panic_next(actor);
            assert_eq!(request(actor).await.refused(503, "service.unavailable").says(actor).header("retry-after"), "1");
            request(actor).await.expect(200);
        }
        assert_eq!(node.metric(&format!("vestibule_actor_restarts_total{{actor=\"{actor}\"}}")).await, 2);
    }
}

#[tokio::test]
async fn a_panic_spares_the_requests_around_it_and_the_open_flows() {
    let provider = OidcProvider::start();
    let node = start(&provider.connection("corp", "")).await;
    let (pair, open) = (node.user(ADA).await, node.start_sso("corp", json!({})).await);
    node.controls.panic_next("Sessions");
    let replies = join_all((0..30).map(|_| node.me(&pair))).await;
    assert_eq!((count_status(&replies, 503), count_status(&replies, 200)), (1, 29));
    node.controls.panic_next("OidcFlows");
    node.get("/readyz").await.expect(503);
    node.get("/healthz").await.expect(200);
    node.get(&provider.answer(&node, &open, &json!({}))).await.pair();
}

#[tokio::test]
async fn users_sessions_and_keys_survive_kill_9() {
    let site = Installation::new().await;
    let serve = || Process::serve(site.command(&["serve"]).env("VESTIBULE_ISSUER", "https://sso.example"));
    let first = serve();
    first.browser.register(ADA).await.expect(201);
    first.browser.post("/auth/verify-email", json!({"token": site.next_mail(ADA).await.token()})).await.expect(200);
    let keys = first.browser.get("/.well-known/jwks.json").await.json;
    let spent = first.browser.login(ADA, PASSWORD).await.pair();
    let pair = first.browser.refresh(&spent.refresh).await.pair();
    drop(first);

    let second = serve();
    assert_eq!(second.browser.get("/.well-known/jwks.json").await.json, keys);
    second.browser.me(&pair).await.expect(200);
    assert_eq!(second.browser.login(ADA, PASSWORD).await.pair().id(), pair.id());
    second.browser.refresh(&pair.refresh).await.pair();
    second.browser.refresh(&spent.refresh).await.expect(401).says("already used");
}

#[tokio::test]
async fn with_no_settings_it_serves_from_any_folder_and_guards_its_key() {
    let folder = tempfile::TempDir::new().unwrap();
    let serve = || {
        let mut command = program(&["serve"]);
        command.current_dir(&folder).env("VESTIBULE_LISTEN", "127.0.0.1:0");
        command
    };
    let (mut server, mut line) = (Process::serve(&mut serve()), String::new());
    server.stdout.read_line(&mut line).unwrap();
    server.browser.get(line.split_whitespace().last().unwrap()).await.expect(200).says("first administrator");
    server.browser.get("/assets/style.css").await.expect(200);
    server.browser.get("/readyz").await.expect(200);
    drop(server);

    let data = folder.path().join("vestibule-data");
    assert_eq!(
        ["master.key", "vestibule.db"].map(|file| data.join(file).metadata().unwrap().permissions().mode() & 0o777),
        [0o600; 2]
    );
    finish(serve().env("VESTIBULE_MASTER_KEY", base64([1; 32])), "")
        .await
        .failed("not the one that this database was created with");
    std::fs::remove_file(data.join("master.key")).unwrap();
    finish(&mut serve(), "").await.failed("restore that file");
}

#[tokio::test]
async fn a_store_that_cannot_be_used_stops_the_start_without_showing_its_password() {
    let (site, neither) = (Installation::new().await, StandIn::start());
    let address = neither.url.trim_start_matches("http://");
    for (key, scheme) in [("database_url", "postgres"), ("redis_url", "rediss")] {
        let mut command = site.command(&["serve"]);
        command.env("VESTIBULE_LISTEN", "127.0.0.1:0").env("VESTIBULE_MASTER_KEY", base64([7; 32]));
        command.env(format!("VESTIBULE_{}", key.to_uppercase()), format!("{scheme}://user:hunter2@{address}/0"));
        assert!(!finish(&mut command, "").await.failed(&format!("cannot use {key}")).stderr.contains("hunter2"));
    }
}
