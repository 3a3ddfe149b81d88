//! The default limits suit a company behind one address, and still stop guessing.

use futures_util::{StreamExt, stream};

use crate::support::*;

const PEOPLE: usize = 500;
/// The default counts in windows of an hour, so that a slow machine cannot pass by outlasting a minute.
const LONG_WINDOWS: &str = "[rate_limits]
sign_in = { window = '1h' }
sign_in_address = { window = '1h' }
sign_in_step = { window = '1h' }
sso_start = { window = '1h' }
sso_start_browser = { window = '1h' }
writes = { window = '1h' }
";

fn address(person: usize) -> String {
    format!("person-{person}@acme.example")
}

async fn everybody(sign_in: impl AsyncFn(usize)) {
    stream::iter(0..PEOPLE).for_each_concurrent(8, |person| sign_in(person)).await;
}

#[tokio::test]
async fn five_hundred_people_sign_in_through_their_provider_on_the_hosted_pages() {
    let provider = OidcProvider::start();
    let connection = provider.connection("acme", "tenant = 'acme'");
    let node = start(&format!("{ACME}{connection}{}{LONG_WINDOWS}", client("shop", ""))).await;
    let shop = node.application("shop");
    everybody(async |person| {
        let tab = shop.visit(&node.stranger(), json!({})).await.identify(&address(person)).await;
        let tab = tab.pass(&node, &provider, json!({"sub": person.to_string(), "email": address(person)})).await;
        assert_eq!(shop.redeem(&tab).await.claims["email"], address(person));
    })
    .await;
}

#[tokio::test]
async fn five_hundred_people_sign_in_by_password_and_by_code_while_guessing_is_stopped() {
    let node = start(&format!("[passwords.lockout]\nfailures = 1000\n{LONG_WINDOWS}")).await;
    let unlimited = node.sibling("").await;
    let admin = unlimited.administrator("superadmin", None).await;
    everybody(async |person| {
        admin.post("/admin/users", json!({"email": address(person), "password": PASSWORD})).await.expect(201);
        node.login(&address(person), PASSWORD).await.pair();
        node.post("/auth/passkey/start", json!({})).await.expect(200);
        node.send_code(&address(person), "login").await.expect(200);
        let code = node.site.next_mail(&address(person)).await.code().to_owned();
        let token =
            node.verify_code(&address(person), "login", &code).await.expect(200).json["verificationToken"].clone();
        node.post("/auth/login", json!({"email": address(person), "verificationToken": token})).await.pair();
    })
    .await;

    let guesses = join_all((0..30).map(|_| node.login("person-0@acme.example", "a guess"))).await;
    assert_eq!([count_status(&guesses, 401), count_status(&guesses, 429)], [8, 22]);
    let spraying =
        stream::iter(0..250).then(async |person| node.login(&format!("{person}@b.example"), "a guess").await);
    assert_eq!(count_status(&spraying.collect::<Vec<_>>().await, 401), 1200 - 2 * PEOPLE - 8);
}

#[tokio::test]
async fn one_browser_is_held_to_ten_starts_and_a_configured_limit_counts_by_address() {
    let start_in = async |browser: Browser| browser.post("/auth/sso/acme-saml/start", json!({})).await;
    let node = start_with_saml("[rate_limits]").await;
    let browser = node.stranger();
    for _ in 0..10 {
        start_in(browser.clone()).await.expect(200);
    }
    start_in(browser).await.refused(429, "rate.limited");
    assert_eq!(count_status(&join_all((0..150).map(|_| start_in(node.stranger()))).await, 200), 150);

    let strict = start_with_saml("[rate_limits.sso_start]\nlimit = 3").await;
    assert_eq!(count_status(&join_all((0..9).map(|_| start_in(strict.stranger()))).await, 200), 3);
}

#[tokio::test]
async fn only_wrong_client_secrets_are_counted_and_ten_shut_that_address_out() {
    let clients = ["cron", "other"].map(|id| client(id, "grant_types = ['client_credentials']")).concat();
    let node = start(&format!("trusted_proxies = ['127.0.0.1']\n{clients}[rate_limits]")).await;
    let ask = async |address: &str, id: &str, secret: &str| {
        let form = [("grant_type", "client_credentials"), ("client_id", id), ("client_secret", secret)];
        node.with("x-forwarded-for", address).submit("/oauth2/token", &form).await
    };
    assert_eq!(count_status(&join_all((0..30).map(|_| ask("192.0.2.1", "cron", "cron-secret"))).await, 200), 30);
    for _ in 0..10 {
        ask("192.0.2.1", "cron", "a guess").await.oauth_error(401, "invalid_client");
    }
    for secret in ["cron-secret", "a guess"] {
        assert_ne!(ask("192.0.2.1", "cron", secret).await.expect(429).header("retry-after"), "");
    }
    ask("192.0.2.2", "cron", "cron-secret").await.issued();
    ask("192.0.2.1", "other", "other-secret").await.issued();
    node.advance(TimeDelta::minutes(1));
    ask("192.0.2.1", "cron", "cron-secret").await.issued();
}

#[tokio::test]
async fn an_api_key_may_write_more_often_than_a_person() {
    let node = start(&format!("{ACME}[rate_limits]")).await;
    let admin = node.administrator("admin", Some("acme")).await;
    let key = admin.post("/api-keys", json!({"name": "HR", "scopes": ["user:write"]})).await.expect(201).json;
    let backend = node.with("x-api-key", key["rawKey"].text());
    for person in 0..70 {
        backend.post("/admin/users", json!({"email": address(person)})).await.expect(201);
    }
}

#[tokio::test]
async fn two_tabs_that_refresh_together_get_one_successor_until_that_is_used_or_the_grace_ends() {
    let node = start(&client("shop", "")).await;
    node.user("ada@example.com").await;
    let (shop, browser) = (node.application("shop"), node.stranger());
    let first = shop.sign_in(&browser, "ada@example.com").await;
    let (one, other) = tokio::join!(shop.refresh(&first), shop.refresh(&first));
    let (one, other) = (one.issued(), other.issued());
    assert_eq!(one.json["refresh_token"], other.json["refresh_token"]);
    let third = shop.refresh(&other).await.issued();
    shop.refresh(&first).await.oauth_error(400, "invalid_grant");
    shop.refresh(&third).await.oauth_error(400, "invalid_grant");

    let first = shop.enter(&browser, json!({})).await;
    let second = shop.refresh(&first).await.issued();
    node.advance(TimeDelta::seconds(30));
    shop.refresh(&first).await.oauth_error(400, "invalid_grant");
    shop.refresh(&second).await.oauth_error(400, "invalid_grant");
}
