//! `vestibule keys`.

use crate::support::*;

const ADA: &str = "ada@example.com";

async fn keys(node: &Node, arguments: &[&str]) -> Finished {
    node.site.run(&[&["keys"], arguments].concat(), "").await
}

/// The given column of each listed key.
fn column(listed: Finished, index: usize) -> Vec<String> {
    listed
        .succeeded()
        .stdout
        .lines()
        .skip(1)
        .map(|line| line.split_whitespace().nth(index).unwrap().to_owned())
        .collect()
}

async fn header(node: &Node) -> Value {
    jwt_part(&node.login(ADA, PASSWORD).await.pair().access, 0)
}

#[tokio::test]
async fn a_leaked_key_is_replaced_and_withdrawn() {
    let node = start("").await;
    let pair = node.user(ADA).await;
    let old = jwt_part(&pair.access, 0)["kid"].text().to_owned();
    keys(&node, &["remove", &old]).await.failed("signs now");
    keys(&node, &["remove", "-unknown"]).await.failed("no key");

    assert_eq!(column(keys(&node, &["rotate", "--after", "1h"]).await, 3), ["signing", "next"]);
    node.advance(TimeDelta::seconds(5));
    assert_eq!(node.get("/.well-known/jwks.json").await.json["keys"].as_array().unwrap().len(), 2);
    assert_eq!(header(&node).await["kid"], old);

    node.site.sql("UPDATE signing_keys SET signs_from = created_at").await;
    assert_eq!(column(keys(&node, &["remove", &old]).await, 3), ["signing"]);
    node.advance(TimeDelta::seconds(5));
    node.me(&pair).await.refused(401, "auth.invalid_token");
    assert_ne!(header(&node).await["kid"], old);
}

#[tokio::test]
async fn an_imported_key_outlives_a_restart_and_the_settings_own_theirs() {
    let node = start("").await;
    node.user(ADA).await;
    node.site.write("key.pem", RSA_KEYS[0].private_key_to_pem_pkcs8().unwrap());
    node.site.write("public.pem", KeyPair::rsa().pem());
    keys(&node, &["import", "public.pem"]).await.failed("must be an unencrypted private key");
    keys(&node, &["import", "--env", "ABSENT"]).await.failed("ABSENT is not set");
    for _ in 0..2 {
        assert_eq!(column(keys(&node, &["import", "key.pem"]).await, 4), ["generated", "imported"]);
    }
    let restarted = node.sibling("").await;
    node.advance(TimeDelta::days(200));
    restarted.controls.tick().await.unwrap();
    node.advance(TimeDelta::days(2));
    assert_eq!(header(&restarted).await["alg"], "RS256");

    node.site.write("other.pem", RSA_KEYS[1].private_key_to_pem_pkcs8().unwrap());
    node.sibling("[tokens]\nsigning_key_file = 'other.pem'").await;
    keys(&node, &["import", "key.pem"]).await.failed("tokens.signing_key");
    assert!(keys(&node, &["rotate"]).await.stderr.contains("tokens.signing_key"));
    assert_eq!(column(keys(&node, &["list"]).await, 4), ["imported", "settings"]);
}
