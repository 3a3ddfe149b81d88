use reqwest::Method;

use crate::support::*;

#[tokio::test]
async fn cors_admits_only_the_configured_origins() {
    let settings = "return_urls = ['https://a.example/in']\ncors_origins = ['https://b.example']\n\
                    [[clients]]\nid = 'shop'\nredirect_uris = ['http://localhost:3000/callback']";
    let node = start(settings).await;
    for (origin, admitted) in [
        ("https://a.example", true),
        ("https://b.example", true),
        ("http://localhost:3000", true),
        ("https://a.example.evil.example", false),
        ("http://a.example", false),
        ("null", false),
    ] {
        let page = node.with("origin", origin);
        let preflight = page
            .with("access-control-request-method", "POST")
            .with("access-control-request-headers", "idempotency-key");
        for reply in [send(preflight.request(Method::OPTIONS, "/auth/login")).await, page.get("/users/me").await] {
            assert_eq!(reply.header("access-control-allow-origin"), if admitted { origin } else { "" });
        }
    }
}

#[tokio::test]
async fn unknown_routes_and_methods_are_problems_too() {
    let node = start("").await;
    node.get("/auth/nothing").await.refused(404, "resource.not_found");
    node.get("/nothing").await.refused(404, "resource.not_found");
    node.get("/auth/login").await.refused(405, "request.method_not_allowed");
}

#[tokio::test]
async fn every_url_derives_from_an_issuer_with_a_path() {
    let (site, provider) = (Installation::new().await, OidcProvider::start());
    let node = Node::start(site, &provider.connection("corp", ""), Some("{url}/id/")).await;
    let issuer = format!("{}/id", node.url);
    node.with("x-forwarded-host", "evil.example")
        .post("/id/api/v1/auth/register", json!({"email": "a@example.com", "password": PASSWORD}))
        .await
        .expect(201);
    let mail = node.site.next_mail("a@example.com").await;
    assert!(mail.link().starts_with(&format!("{issuer}/verify-email?token=")));
    node.get(mail.link()).await.expect(200).says("href=\"/id/assets/style.css\"");
    assert_eq!(provider.sign_in(&node, "corp", json!({})).await.pair().claims["iss"], issuer);
}

#[tokio::test]
async fn cookies_are_bound_to_the_host_over_https() {
    let (site, provider) = (Installation::new().await, OidcProvider::start());
    let node = Node::start(site, &provider.connection("corp", ""), Some("https://sso.example")).await;
    let started = node.post("/auth/sso/corp/start", json!({})).await;
    let cookie = started.header("set-cookie");
    assert!(
        cookie.starts_with("__Host-")
            && ["HttpOnly", "Secure", "SameSite=Lax"].iter().all(|flag| cookie.contains(flag)),
        "{cookie}"
    );
    assert_eq!(started.header("cache-control"), "no-store");
    let planted = node.stranger().with("cookie", cookie.split(';').next().unwrap().trim_start_matches("__Host-"));
    planted
        .get(&provider.answer(&node, started.json["redirectUrl"].text(), &json!({})))
        .await
        .refused(400, "sso.browser_mismatch");
}

#[tokio::test]
async fn an_unknown_field_is_named_in_a_warning_or_refused_if_the_api_is_strict() {
    let node = start(ACME).await;
    let root = node.administrator("superadmin", None).await;
    let body = json!({"email": "ann@example.com", "emial": 1, "say \"\r\nhi": 2});
    for _first_and_replayed in 0..2 {
        let made = root.with("idempotency-key", "once").post("/admin/users", body.clone()).await.expect(201);
        assert_eq!(made.header("warning"), "299 - \"Unknown fields were ignored: emial, say????hi\"");
    }
    assert_eq!(root.post("/admin/users", json!({"email": "bob@example.com"})).await.expect(201).header("warning"), "");
    root.post("/admin/tenants", json!({"id": "initech", "nmae": "x"})).await.expect(422).says("did you mean name?");

    let node = start(&format!("{ACME}[api]\nstrict = true")).await;
    let root = node.administrator("superadmin", None).await;
    let refused = root.post("/admin/users", body).await.expect(422);
    assert_eq!(refused.json["fields"][0]["field"], "emial");
    assert_eq!(node.site.count("users").await, 1);
    // Its path also fits a route with another method.
    root.post("/users/me/credentials/link", json!({"connection": "corp", "retrunUrl": ""}))
        .await
        .expect(422)
        .says("retrunUrl");
    root.post(
        "/admin/events",
        json!({"specversion": "1.0", "id": "1", "type": ERASE, "data": {"email": "nobody@example.com"}}),
    )
    .await
    .expect(202);
    // What was read can still be sent back.
    let shown = root.post("/admin/tenants", json!({"id": "initech"})).await.expect(201).json;
    root.patch("/admin/tenants/initech", shown).await.expect(200);
}
