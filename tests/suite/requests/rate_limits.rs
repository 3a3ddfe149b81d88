use crate::support::*;

const ADA: &str = "ada@example.com";

/// Makes the request until it is limited, and gives how many got through and the wait.
async fn allowance(mut request: impl AsyncFnMut() -> Reply) -> (usize, i64) {
    for passed in 0..100 {
        let reply = request().await;
        if reply.status == 429 {
            return (passed, reply.refused(429, "rate.limited").header("retry-after").parse().unwrap());
        }
    }
    panic!("no limit applied");
}

#[tokio::test]
async fn each_rule_has_its_default() {
    let node = start_with_saml("[rate_limits]").await;
    let mut pair = node.user(ADA).await;
    let ada = node.signed_in(&pair);
    let measured = [
        allowance(async || node.login("nobody@example.com", "a guess").await).await,
        allowance(async || node.register(&format!("{}@example.com", unique())).await).await,
        allowance(async || node.post("/auth/verify-email/resend", json!({"email": ADA})).await).await,
        allowance(async || node.post("/auth/sso/acme-saml/start", json!({})).await).await,
        allowance(async || ada.patch("/users/me", json!({})).await).await,
        allowance(async || {
            let reply = node.refresh(&pair.refresh).await;
            pair.refresh = reply.json["refreshToken"].as_str().unwrap_or(&pair.refresh).to_owned();
            reply
        })
        .await,
    ];
    assert_eq!(
        measured.map(|(count, wait)| (count, (wait + 59) / 60)),
        [(10, 1), (4, 5), (3, 15), (10, 1), (60, 1), (30, 1)]
    );
    node.login(ADA, PASSWORD).await.pair();
    node.advance(TimeDelta::minutes(1));
    node.refresh(&pair.refresh).await.pair();
}

#[tokio::test]
async fn only_a_trusted_proxy_can_name_the_address() {
    let limits = "[rate_limits]\nexempt = ['198.51.100.0/24']\nregister = { limit = 1 }";
    let (direct, proxied) = (start(limits).await, start(&format!("trusted_proxies = ['127.0.0.1']\n{limits}")).await);
    let from = async |node: &Node, address: &str| {
        let body = json!({"email": format!("{}@example.com", unique()), "password": PASSWORD});
        node.with("x-forwarded-for", address).post("/auth/register", body).await.status
    };
    assert_eq!([from(&direct, "192.0.2.1").await, from(&direct, "198.51.100.1").await], [201, 429]);
    for (address, status) in [
        ("192.0.2.1", 201),
        ("192.0.2.2", 201),
        ("198.51.100.1, 192.0.2.1", 429),
        ("2001:db8:0:1::1", 201),
        ("2001:db8:0:1::2", 429),
        ("2001:db8:0:2::1", 201),
        ("198.51.100.1", 201),
        ("198.51.100.1", 201),
    ] {
        assert_eq!(from(&proxied, address).await, status, "{address}");
    }
}

#[tokio::test]
async fn the_limit_does_not_shield_a_stolen_session() {
    let node = start("[rate_limits.refresh]\nlimit = 1").await;
    let stolen = node.user(ADA).await;
    let thiefs = node.refresh(&stolen.refresh).await.pair();
    node.refresh(&thiefs.refresh).await.expect(429);
    node.refresh(&stolen.refresh).await.expect(401);
    node.me(&thiefs).await.expect(401);
}
