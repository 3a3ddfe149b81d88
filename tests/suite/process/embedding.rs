//! The example of a program that embeds the broker.

#[path = "../../../examples/embedded/intranet.rs"]
mod intranet;

use openssl::pkey::PKey;

use crate::support::*;

const SECRET: &str = "a secret of at least thirty-two characters";

async fn embedding(site: std::sync::Arc<Installation>, settings: &str) -> Node {
    Node::embedding(site, settings, None, |config| intranet::routes(config, SECRET)).await
}

fn ticket(node: &Node, email: &str, secret: &str) -> Value {
    let claims = json!({"email": email, "jti": unique(), "exp": node.site.clock.now().timestamp() + 60});
    json!({"ticket": sign_jwt(&json!({"alg": "HS256"}), &claims, &PKey::hmac(secret.as_bytes()).unwrap())})
}

async fn sign_in(node: &Node, email: &str) -> Reply {
    node.post("/intranet/sign-in", ticket(node, email, SECRET)).await
}

#[tokio::test]
async fn a_flow_of_the_hosts_own_ends_in_an_ordinary_session_once() {
    let node = embedding(Installation::new().await, "").await;
    let (by_password, once) = (node.user(ADA).await, ticket(&node, ADA, SECRET));
    let pair = node.post("/intranet/sign-in", once.clone()).await.pair();
    assert_eq!(
        json!([pair.id(), pair.claims["amr"], pair.claims["acr"]]),
        json!([by_password.id(), ["custom"], "aal1"])
    );
    assert_eq!(
        node.signed_in(&node.refresh(&pair.refresh).await.pair()).get("/intranet/badge").await.json["email"],
        ADA
    );
    node.get("/intranet/badge").await.refused(401, "auth.invalid_token");

    node.register("pending@example.com").await.expect(201);
    for refused in [once, ticket(&node, ADA, "a guess"), ticket(&node, "pending@example.com", SECRET)] {
        node.post("/intranet/sign-in", refused).await.refused(401, "auth.invalid_credentials");
    }
}

#[tokio::test]
async fn it_passes_the_same_gate() {
    let node = embedding(Installation::new().await, &format!("{ACME}require_sso = true")).await;
    let (totp, _) = node.holding(&node.user(ADA).await).add_totp(&node).await;
    let pair = node.challenged(sign_in(&node, ADA).await).answer(totp.next(&node)).await.pair();
    assert_eq!(pair.claims["amr"], json!(["custom", "otp", "mfa"]));
    node.grant(ADA, "user", Some("acme")).await;
    sign_in(&node, ADA).await.refused(403, "auth.sso_required");
    node.site.sql("UPDATE users SET status = 'suspended'").await;
    sign_in(&node, ADA).await.refused(403, "auth.account_inactive");

    let limited = embedding(Installation::new().await, "[rate_limits.writes]\nlimit = 1").await;
    sign_in(&limited, ADA).await.expect(401);
    sign_in(&limited, ADA).await.refused(429, "rate.limited");
}

#[tokio::test]
async fn an_address_that_a_tenant_added_opens_that_tenant_alone() {
    let node = embedding(Installation::new().await, &format!("{ACME}{GLOBEX}")).await;
    node.user(ADA).await;
    for tenant in ["globex", "acme"] {
        node.grant(ADA, "user", Some(tenant)).await;
    }
    node.site.sql("UPDATE identifiers SET confined_to = 'acme'").await;
    assert_eq!(sign_in(&node, ADA).await.pair().user["availableTenants"], json!(["acme"]));
}
