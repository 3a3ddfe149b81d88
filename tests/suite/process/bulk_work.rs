//! Work that grows with a customer gives the right result when it takes several batches. `make bench` times it.

use crate::support::*;

const MANY: usize = 1200;

/// Runs `insert` over the table `n` of the numbers up to `MANY`. `{id}` in it stands for a new ID.
async fn for_many(node: &Node, insert: &str) {
    let id = if on_shared_stores() { "gen_random_uuid()" } else { "randomblob(16)" };
    let numbers = format!("WITH RECURSIVE n (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < {MANY})");
    node.site.sql(&format!("{numbers} {}", insert.replace("{id}", id))).await;
}

async fn until_cleared(node: &Node) {
    let is_clear = async || {
        node.controls.tick().await.unwrap();
        (node.site.count("closures").await == 0).then_some(())
    };
    eventually("the cleanups to end", is_clear).await;
}

/// Gives the directory, and the IDs of its users as a listing gives them.
async fn large_directory(node: &Node) -> (Browser, Vec<String>) {
    let directory = node.directory("acme").await;
    for_many(
        node,
        "INSERT INTO users (id, status, source, created_at) SELECT {id}, 'active', 'scim', created_at FROM n, tenants",
    )
    .await;
    let synced = "FROM users WHERE source = 'scim'";
    node.site.sql(&format!("INSERT INTO memberships (user_id, tenant_id, active, created_at) SELECT id, 'acme', TRUE, created_at {synced}")).await;
    let columns = "tenant_id, id, kind, user_id, name, document, created_at, updated_at";
    let values =
        r#"'acme', id, 'User', id, CAST(row_number() OVER () AS TEXT), '{"title": "x"}', created_at, created_at"#;
    node.site.sql(&format!("INSERT INTO scim_resources ({columns}) SELECT {values} {synced}")).await;
    let ids = listed(&directory, "").await;
    (directory, ids)
}

async fn listed(directory: &Browser, filter: &str) -> Vec<String> {
    let mut ids = Vec::new();
    while ids.len() < MANY {
        let path = format!("/scim/v2/acme/Users?attributes=id&count=200&startIndex={}&filter={filter}", ids.len() + 1);
        let page = directory.get(path.trim_end_matches("&filter=")).await.expect(200).json;
        assert_eq!([&page["totalResults"], &page["itemsPerPage"]], [MANY, 200]);
        ids.extend(page["Resources"].as_array().unwrap().iter().map(|user| user["id"].text().to_owned()));
    }
    ids
}

#[tokio::test]
async fn a_directory_lists_replaces_and_deletes_a_large_group() {
    let node = start(ACME).await;
    let (directory, ids) = large_directory(&node).await;
    assert!(ids.windows(2).all(|pair| pair[0] < pair[1]));
    assert_eq!(listed(&directory, "title%20pr").await, ids);

    let group = |ids: &[String]| {
        let members: Vec<Value> = ids.iter().map(|id| json!({"value": id, "display": "x".repeat(1000)})).collect();
        json!({"displayName": "All", "members": members})
    };
    node.stranger().post("/scim/v2/acme/Groups", group(&ids)).await.expect(413);
    let with_stranger = [&ids[..], &["ffffffff-ffff-4fff-bfff-ffffffffffff".to_owned()]].concat();
    directory.post("/scim/v2/acme/Groups", group(&with_stranger)).await.expect(400);
    assert_eq!(node.site.count("tenant_groups").await, 0);
    let made = directory.post("/scim/v2/acme/Groups", group(&ids)).await.expect(201).json;
    assert_eq!(made["members"].as_array().unwrap().len(), MANY);

    let (id, first) = (made["id"].text(), &ids[0]);
    let path = format!("/scim/v2/acme/Groups/{id}");
    let has_first = async || {
        let filter = format!("id eq \"{id}\" and members[value eq \"{first}\"]");
        let search = json!({"filter": filter, "excludedAttributes": ["members"]});
        directory.post("/scim/v2/acme/Groups/.search", search).await.expect(200).json["totalResults"] == 1
    };
    let patch = async |operation: Value| directory.patch(&path, json!({"Operations": [operation]})).await.expect(204);
    patch(json!({"op": "remove", "path": format!("members[value eq \"{first}\"]")})).await;
    assert_eq!((has_first().await, node.site.count("group_members").await), (false, MANY - 1));
    patch(json!({"op": "remove", "path": "members", "value": [ids[1]]})).await;
    assert_eq!(node.site.count("group_members").await, MANY - 2);
    patch(json!({"op": "add", "path": "members", "value": [{"value": first}, {"value": ids[1]}]})).await;
    assert_eq!((has_first().await, node.site.count("group_members").await), (true, MANY));
    let replace =
        async |ids| send(directory.request("PUT".parse().unwrap(), &path).json(&group(ids))).await.expect(200);
    replace(&ids[..1]).await;
    join_all(ids[1..9].chunks(1).map(&replace)).await;
    assert_eq!(node.site.count("group_members").await, 1);
    replace(&ids[..600]).await;
    assert_eq!(node.site.count("group_members").await, 600);

    node.controls.stop_ticking();
    directory.delete(&path).await.expect(204);
    directory.get(&path).await.expect(404);
    assert_eq!(directory.get(&format!("/scim/v2/acme/Users/{}", ids[599])).await.json["groups"], json!([]));
    directory.post("/scim/v2/acme/Groups", group(&[])).await.expect(201);
    until_cleared(&node).await;
    assert_eq!([node.site.count("group_members").await, node.site.count("tenant_groups").await], [0, 1]);
}

#[tokio::test]
async fn a_deleted_role_stops_counting_before_its_rows_are_gone() {
    let node = start(ACME).await;
    let root = node.administrator("superadmin", None).await;
    root.post("/admin/roles", json!({"identifier": "staff"})).await.expect(201);
    for_many(
        &node,
        "INSERT INTO users (id, status, source, created_at) SELECT {id}, 'active', 'scim', created_at FROM n, tenants",
    )
    .await;
    node.user("ada@example.com").await;
    node.site.sql("INSERT INTO role_assignments (user_id, role_id) SELECT u.id, r.id FROM users u, roles r WHERE identifier = 'staff'").await;
    node.controls.stop_ticking();
    root.delete("/admin/roles/staff").await.expect(204);
    root.post("/admin/roles", json!({"identifier": "staff"})).await.expect(201);
    assert!(node.site.count("role_assignments").await > 500);
    assert_eq!(node.login("ada@example.com", PASSWORD).await.pair().roles(), ["user"]);
    until_cleared(&node).await;
    assert_eq!(node.site.count("role_assignments").await, 1);
}

#[tokio::test]
async fn a_webhooks_backlog_is_given_up_replayed_and_deleted_in_batches() {
    let node = start("[outbound]\nallowed_ranges = ['127.0.0.1']").await;
    let root = node.administrator("superadmin", None).await;
    node.controls.stop_ticking();
    let made = root
        .post("/admin/webhooks", json!({"url": "http://127.0.0.1:9/", "types": ["identity.tenant.*"]}))
        .await
        .expect(201);
    let path = format!("/admin/webhooks/{}", made.json["id"].text());
    for_many(&node, "INSERT INTO outbox_events (id, type, data, trace_id, occurred_at) SELECT {id}, 'x', '{}', '', created_at FROM n, users").await;
    let queue = "INSERT INTO deliveries (receiver_id, event_id, state, attempts, queued_at, due_at)
        SELECT r.id, e.id, 'pending', 0, occurred_at, '2999-01-01T00:00:00+00:00' FROM receivers r, outbox_events e WHERE e.type = 'x'";
    node.site.sql(queue).await;
    root.patch(&path, json!({"enabled": false})).await.expect(200);
    until_cleared(&node).await;
    assert_eq!(node.site.count("deliveries WHERE state = 'failed'").await, MANY);
    root.patch(&path, json!({"enabled": true})).await.expect(200);
    assert_eq!(root.post(&format!("{path}/replay"), json!({})).await.json["queued"], MANY);
    root.delete(&path).await.expect(204);
    root.get(&path).await.expect(404);
    until_cleared(&node).await;
    assert_eq!([node.site.count("deliveries").await, node.site.count("receivers").await], [0, 0]);
}

#[tokio::test]
async fn erasure_scrubs_an_offices_nameless_entries_in_batches() {
    let node = start("").await;
    let (root, ada) = (node.administrator("superadmin", None).await, node.user("ada@example.com").await);
    let columns = "id, action, actor_type, target_type, result, ip, trace_id, occurred_at";
    let values = "{id}, 'x', 'anonymous', 'anonymous', 'failure', '127.0.0.1', '', (SELECT MIN(created_at) FROM users)";
    for_many(&node, &format!("INSERT INTO audit_log ({columns}) SELECT {values} FROM n")).await;
    root.delete(&format!("/admin/users/{}", ada.id())).await.expect(204);
    until_cleared(&node).await;
    assert_eq!(node.site.count("audit_log WHERE action = 'x' AND ip IS NULL").await, MANY);
}

#[tokio::test]
async fn a_start_rewrites_only_what_differs_from_the_file() {
    let provider = OidcProvider::start();
    let settings = |more| {
        format!(
            "{ACME}break_glass = ['it@acme.example']\n{}{}",
            provider.connection("kept", ""),
            provider.connection("changed", more)
        )
    };
    let node = start(&settings("")).await;
    let hex = if on_shared_stores() { "encode(sealed_settings, 'hex')" } else { "hex(sealed_settings)" };
    let stored = async || node.site.sql(&format!("SELECT {hex} FROM connections ORDER BY slug")).await;
    let before = stored().await;
    node.site.sql("DELETE FROM tenant_break_glass").await;
    node.sibling(&settings("jit = false")).await;
    assert_eq!(node.site.count("tenant_break_glass").await, 1);
    let after = stored().await;
    assert_eq!([before[0] == after[0], before[1] == after[1]], [false, true]);
}

#[tokio::test]
async fn a_pruned_refresh_token_is_still_known_for_reuse() {
    let node = start("").await;
    let first = node.user("ada@example.com").await;
    let second = node.refresh(&first.refresh).await.pair();
    let third = node.refresh(&second.refresh).await.pair();
    node.pass_days(2).await;
    assert_eq!(node.site.count("refresh_tokens").await, 1);
    let fourth = node.refresh(&third.refresh).await.pair();
    node.refresh(&format!("{}AAAA", &second.refresh[..82])).await.refused(401, "auth.invalid_token");
    let fifth = node.refresh(&fourth.refresh).await.pair();
    node.refresh(&second.refresh).await.refused(401, "auth.invalid_token").says("revoked");
    node.refresh(&fifth.refresh).await.refused(401, "auth.invalid_token");
}

#[tokio::test]
async fn routine_grants_can_be_counted_and_so_are_retries_with_a_dead_token() {
    let job = client("job", "grant_types = ['client_credentials']");
    let node = start(&format!("{job}[audit]\nroutine_grants = 'counted'\n[rate_limits]\nenabled = true")).await;
    // To the start of an hour, so that the test stays within one.
    node.advance(TimeDelta::seconds(3600 - node.site.clock.now().timestamp() % 3600));
    let mut pair = node.user("ada@example.com").await;
    for _ in 0..3 {
        pair = node.refresh(&pair.refresh).await.pair();
        node.application("job").call("token", json!({"grant_type": "client_credentials"})).await.expect(200);
    }
    node.signed_in(&pair).post("/auth/logout", json!({})).await.expect(204);
    for _ in 0..20 {
        node.refresh(&pair.refresh).await.refused(401, "auth.invalid_token");
    }
    node.controls.tick().await.unwrap();
    let root = node.administrator("superadmin", None).await;
    let reasons = async |filter: &str| {
        let page = root.get(&format!("/admin/audit?{filter}")).await.expect(200).json;
        page["items"].as_array().unwrap().iter().map(|entry| entry["reason"].text().to_owned()).collect::<Vec<_>>()
    };
    assert_eq!(reasons("action=auth.refresh&result=success").await, ["3 times in this hour"]);
    assert_eq!(reasons("actorId=job").await, ["3 times in this hour"]);
    let mut refusals = reasons("action=auth.refresh&result=failure").await;
    refusals.sort();
    assert_eq!(refusals[..5], ["auth.invalid_token"; 5]);
    assert_eq!(refusals[5..], ["auth.invalid_token, 15 times in this hour"]);
}
