//! Signatures, a kill -9 and NATS are in `tests/interop`.

use crate::support::*;

const LOOPBACK: &str = "[outbound]\nallowed_ranges = ['127.0.0.1']\n";

async fn subscribe(owner: &Browser, receiver: &StandIn, path: &str, more: Value) -> String {
    receiver.serve(path, 204, "");
    let made = owner.post("/admin/webhooks", patched(json!({"url": format!("{}{path}", receiver.url)}), &more)).await;
    format!("/admin/webhooks/{}", made.expect(201).json["id"].text())
}

async fn settle(node: &Node, waiting: &str) {
    let is_settled = async || {
        node.controls.tick().await.unwrap();
        (node.site.count(waiting).await == 0).then_some(())
    };
    eventually("the deliveries", is_settled).await;
}

fn events(receiver: &StandIn, path: &str) -> Vec<Value> {
    receiver.received(path).iter().map(|request| serde_json::from_str(&request.body).unwrap()).collect()
}

#[tokio::test]
async fn each_webhook_gets_its_types_and_its_tenant_once_from_two_nodes() {
    let (node, receiver) = (start(&format!("{LOOPBACK}{ACME}{GLOBEX}")).await, StandIn::start());
    let (root, acme) = (node.administrator("superadmin", None).await, node.administrator("admin", Some("acme")).await);
    let other_node = node.sibling(&node.settings).await;
    let of_root = subscribe(
        &root,
        &receiver,
        "/all",
        json!({"types": ["identity.user.reg*", "identity.user.registered.v1", "identity.user"]}),
    )
    .await;
    subscribe(&acme, &receiver, "/acme", json!({})).await;
    for (number, tenant) in ["acme", "globex"].iter().cycle().take(20).enumerate() {
        root.post("/admin/users", json!({"email": format!("u{number}@example.com"), "tenantId": tenant}))
            .await
            .expect(201);
    }
    root.post("/admin/users", json!({"email": "u0@example.com", "tenantId": "acme"})).await.expect(409);
    let waiting = "deliveries WHERE state <> 'delivered'";
    tokio::join!(settle(&node, waiting), settle(&other_node, waiting));

    let (all, own) = (events(&receiver, "/all"), events(&receiver, "/acme"));
    assert_eq!((all.len(), own.len()), (20, 11));
    assert!(own.iter().all(|event| event["tenantid"] == "acme"));
    let (event, request) = (&all[0], &receiver.received("/all")[0]);
    assert_eq!(
        json!([
            event["specversion"],
            event["source"],
            event["type"],
            event["subject"],
            event["id"],
            request.headers["content-type"]
        ]),
        json!([
            "1.0",
            node.issuer,
            "identity.user.registered.v1",
            event["data"]["userId"],
            request.headers["webhook-id"],
            "application/cloudevents+json"
        ])
    );
    assert!(!root.get(&of_root).await.text.contains("whsec_"));
    for reply in
        [acme.get(&of_root).await, acme.get(&format!("{of_root}/deliveries")).await, acme.delete(&of_root).await]
    {
        reply.expect(404);
    }
    acme.post("/admin/webhooks", json!({"url": receiver.url, "tenantId": "globex"})).await.expect(403);
}

#[tokio::test]
async fn a_failing_delivery_backs_off_is_given_up_and_can_be_replayed() {
    let (node, receiver) =
        (start(&format!("{LOOPBACK}[tokens]\nlifetime = '30d'\n[events]\nretention = '1d'")).await, StandIn::start());
    let root = node.administrator("superadmin", None).await;
    let webhook = subscribe(&root, &receiver, "/hook", json!({"types": ["identity.user.registered.v1"]})).await;
    receiver.serve("/hook", 500, "");
    node.register("ada@example.com").await.expect(201);
    let delivery = async || root.get(&format!("{webhook}/deliveries")).await.json["items"][0].clone();
    settle(&node, "deliveries WHERE last_error IS NULL").await;
    assert!(delivery().await["lastError"].text().contains("500"));

    for (days, state) in [(2, "pending"), (2, "failed")] {
        node.site.sql("UPDATE deliveries SET last_error = NULL").await;
        node.advance(TimeDelta::days(days));
        eventually("another attempt", async || delivery().await["lastError"].as_str().map(drop)).await;
        assert_eq!(delivery().await["state"], state);
        if state == "pending" {
            node.controls.tick().await.unwrap();
        }
    }
    receiver.serve("/hook", 200, "");
    assert_eq!(root.post(&format!("{webhook}/replay"), json!({})).await.json["queued"], 1);
    eventually("the replay", async || (delivery().await["state"] == "delivered").then_some(())).await;
    let ids: std::collections::HashSet<String> =
        receiver.received("/hook").iter().map(|sent| sent.headers["webhook-id"].clone()).collect();
    assert_eq!(ids.len(), 1);
}

#[tokio::test]
async fn a_webhook_reaches_no_private_address_unless_the_operator_allows_it() {
    let (node, receiver) = (start(LOOPBACK).await, StandIn::start());
    let root = node.administrator("superadmin", None).await;
    subscribe(&root, &receiver, "/hook", json!({"types": ["identity.user.registered.v1"]})).await;
    let site = node.site.clone();
    drop(node);
    eventually("the node to stop", async || {
        reqwest::Client::builder().no_proxy().build().unwrap().get(&root.url).send().await.err()
    })
    .await;

    let strict = Node::start(site, "", None).await;
    let root = strict.administrator("superadmin", None).await;
    for url in [receiver.url.clone(), receiver.url.replace("http:", "https:"), "ftp://localhost".to_owned()] {
        root.post("/admin/webhooks", json!({"url": url})).await.invalid(&["url"]);
    }
    settle(&strict, "deliveries WHERE last_error IS NULL").await;
    assert!(receiver.received("/hook").is_empty());
}

#[tokio::test]
async fn the_console_shows_deliveries_and_sends_them_again() {
    let (node, receiver) = (start(LOOPBACK).await, StandIn::start());
    node.user("root@example.com").await;
    node.grant("root@example.com", "superadmin", None).await;
    let list = node.stranger().open("/admin/webhooks").await.sign_in("root@example.com").await;
    let url = format!("{}/hook", receiver.url);
    let page = list.press("Add webhook", &[("url", &url)]).await.shows("whsec_").follow(&url).await;
    settle(&node, "deliveries WHERE last_error IS NULL").await;
    receiver.serve("/hook", 200, "");
    page.reload().await.shows("It answered 404").press("Send again", &[]).await.shows("Done.");
    settle(&node, "deliveries WHERE state <> 'delivered'").await;
    page.press("Delete webhook", &[]).await.shows("There are none.");
}
