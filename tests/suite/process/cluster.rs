//! Two nodes on one PostgreSQL and Redis.

use crate::support::*;

const ADA: &str = "ada@example.com";

async fn two_nodes(provider: &OidcProvider, more: &str) -> Option<[Node; 2]> {
    if !on_shared_stores() {
        skipped("two nodes need PostgreSQL and Redis");
        return None;
    }
    let first = start_with_saml(&provider.connection("corp", more)).await;
    let second = first.sibling(&first.settings).await;
    Some([first, second])
}

#[tokio::test]
async fn one_refresh_wins_and_reuse_ends_the_session_on_both_nodes() {
    let Some(nodes) = two_nodes(&OidcProvider::start(), "").await else { return };
    let raced = nodes[0].user(ADA).await;
    let replies = join_all((0..50).map(|number| nodes[number % 2].refresh(&raced.refresh))).await;
    assert_eq!((count_status(&replies, 200), count_status(&replies, 401)), (1, 49));

    let first = nodes[0].login(ADA, PASSWORD).await.pair();
    let second = nodes[1].refresh(&first.refresh).await.pair();
    let third = nodes[0].refresh(&second.refresh).await.pair();
    nodes[1].me(&third).await.expect(200);
    nodes[0].refresh(&first.refresh).await.expect(401);
    nodes[1].me(&third).await.expect(401);
    nodes[1].refresh(&third.refresh).await.expect(401);
}

#[tokio::test]
async fn a_flow_begun_on_one_node_ends_on_the_other() {
    let provider = OidcProvider::start();
    let Some([first, second]) = two_nodes(&provider, "").await else { return };
    let callback = provider.answer(&first, &first.start_sso("corp", json!({})).await, &json!({}));
    first.me(&first.at(&second).get(&callback).await.pair()).await.expect(200);
    first.get(&callback).await.refused(400, "sso.state_replayed");

    let response = SamlResponse::begin(&first).await;
    first.get(&response.post(&second).await.location()).await.pair();
    response.post(&first).await.refused(400, "sso.state_replayed");
}

#[tokio::test]
async fn limits_locks_and_idempotency_hold_across_nodes() {
    let Some(nodes) = two_nodes(&OidcProvider::start(), "[rate_limits]").await else { return };
    let guesses = join_all((0..14).map(|number| nodes[number % 2].login(ADA, "a wrong guess"))).await;
    assert_eq!([401, 423, 429].map(|status| count_status(&guesses, status)), [5, 5, 4]);

    let browsers = nodes.each_ref().map(|node| node.with("idempotency-key", "once"));
    let twins = join_all((0..10).map(|number| browsers[number % 2].register(ADA))).await;
    assert_eq!(count_status(&twins, 201), 10);
    assert_eq!(nodes[0].site.all_mail(ADA).await.len(), 1);
}

#[tokio::test]
async fn nodes_that_start_together_agree_on_one_key() {
    if !on_shared_stores() {
        return skipped("two nodes need PostgreSQL and Redis");
    }
    let (site, settings) =
        (Installation::new().await, format!("{ACME}[[admins]]\nemail = '{ADA}'\npassword = '{PASSWORD}'"));
    join_all((0..3).map(|_| Node::start(site.clone(), &settings, None))).await;
    assert_eq!((site.count("signing_keys").await, site.count("users").await), (1, 1));
}
