//! What each hot operation may spend. A feature that needs more must raise its figure here, and in docs/performance.md.

use crate::support::*;

/// Round trips to PostgreSQL, calls to Redis, and signatures.
type Spent = [u64; 3];

async fn counters(node: &Node) -> Spent {
    let text = node.stranger().bearing("scraper").get("/metrics").await.expect(200).text;
    ["postgres_round_trips", "redis_calls", "signatures"].map(|name| {
        let value = text.lines().find_map(|line| line.strip_prefix(&format!("vestibule_{name}_total ")));
        value.unwrap().parse().unwrap()
    })
}

/// The least of several runs, since one may make an account or reload a key.
async fn least_spent(node: &Node, mut operation: impl AsyncFnMut()) -> Spent {
    let mut least = [u64::MAX; 3];
    for _ in 0..5 {
        let before = counters(node).await;
        operation().await;
        let after = counters(node).await;
        least = [0, 1, 2].map(|kind| least[kind].min(after[kind] - before[kind]));
    }
    least
}

#[tokio::test]
async fn each_hot_operation_keeps_to_its_budget() {
    if !on_shared_stores() {
        return skipped("budgets are counted on PostgreSQL and Redis");
    }
    let provider = OidcProvider::start();
    let grants = "grant_types = ['authorization_code', 'refresh_token', 'client_credentials']";
    let more = format!("{}{}{METRICS}", provider.connection("corp", "tenant = 'acme'"), client("shop", grants));
    let node = start_with_saml(&more).await;
    node.controls.stop_ticking();
    let (shop, mut pair) = (node.application("shop"), node.user("ada@example.com").await);
    node.grant("ada@example.com", "admin", Some("acme")).await;
    let by_oidc = async || {
        let away = shop.visit(&node.stranger(), json!({"connection": "corp"})).await;
        shop.redeem(&away.pass(&node, &provider, json!({})).await).await
    };
    let by_saml = async || {
        let away = shop.visit(&node.stranger(), json!({"connection": "acme-saml"})).await;
        let response = SamlResponse::to(&away.url, node.site.clock.now()).with(json!({"email": "bob@acme.example"}));
        let posted = response.post(&node.stranger().with("accept", "text/html")).await;
        shop.redeem(&away.go(posted.header("location")).await).await;
    };
    let mut issued = by_oidc().await;

    let scrape = least_spent(&node, async || ()).await;
    let spent = [
        least_spent(&node, async || drop(by_oidc().await)).await,
        least_spent(&node, by_saml).await,
        least_spent(&node, async || pair = node.refresh(&pair.refresh).await.pair()).await,
        least_spent(&node, async || issued = shop.refresh(&issued).await.issued()).await,
        least_spent(&node, async || {
            drop(shop.call("token", json!({"grant_type": "client_credentials"})).await.expect(200))
        })
        .await,
        least_spent(&node, async || drop(node.login("ada@example.com", PASSWORD).await.pair())).await,
    ];
    let budgets: [(&str, Spent); 6] = [
        ("OIDC sign-in", [6, 5, 2]),
        ("SAML sign-in", [7, 8, 2]),
        ("refresh, JSON API", [2, 0, 1]),
        ("refresh, token endpoint", [2, 0, 2]),
        ("client credentials", [1, 0, 1]),
        ("password sign-in", [6, 0, 1]),
    ];
    let named =
        budgets.iter().zip(spent).map(|((name, _), spent)| (*name, [0, 1, 2].map(|kind| spent[kind] - scrape[kind])));
    // Equal, so that a saving is kept, and a counter that has stopped counting is noticed.
    assert_eq!(named.collect::<Vec<_>>(), budgets);
}
