//! A change that denies holds on another node at once, though no message passes between the nodes.

use crate::support::*;

#[tokio::test]
async fn each_denial_on_one_node_stops_the_next_request_to_a_busy_other() {
    let one = start("").await;
    let other = one.sibling("").await;
    let root = one.administrator("superadmin", None).await;
    let denials = [
        ("PATCH", "/admin/tenants/{id}", json!({"status": "suspended"})),
        ("PATCH", "/admin/tenants/{id}", json!({"mfa": "required"})),
        ("PATCH", "/admin/clients/{id}", json!({"mfa": "required"})),
        ("POST", "/admin/clients/{id}/secret", json!({})),
        ("DELETE", "/admin/clients/{id}", json!({})),
        ("DELETE", "/admin/tenants/{id}/members/{user}", json!({})),
        ("POST", "/admin/users/{user}/lock", json!({})),
    ];
    for (number, (method, path, body)) in denials.into_iter().enumerate() {
        let (id, email) = (format!("t{number}"), format!("u{number}@example.com"));
        root.post("/admin/tenants", json!({"id": id})).await.expect(201);
        let made = root.post("/admin/clients", json!({"id": id, "redirectUris": [CALLBACK]})).await.expect(201).json;
        let user = one.user(&email).await;
        root.post(&format!("/admin/tenants/{id}/members"), json!({"userId": user.id()})).await;
        let credentials = json!({"client_id": id, "client_secret": made["secret"]});
        let (here, there) =
            (one.application(&id), Application { credentials, backend: other.stranger(), id: id.clone() });
        let here = Application { credentials: there.credentials.clone(), backend: one.stranger(), ..here };
        let issued = there.refresh(&here.sign_in(&one.stranger(), &email).await).await.issued();
        assert_eq!(issued.claims["tid"], id);

        let path = path.replace("{id}", &id).replace("{user}", user.id());
        let denied = send(root.request(method.parse().unwrap(), &path).json(&body)).await;
        assert!(denied.status < 300, "{denied:?}");
        assert!([400, 401].contains(&there.refresh(&issued).await.status), "{method} {path}");
    }
}

#[tokio::test]
async fn a_session_that_another_transaction_holds_delays_no_other_refresh() {
    let node = start("").await;
    let Some(url) = &node.site.database_url else { return skipped("SQLite has no locks on rows") };
    let (ada, bob) = (node.user("ada@example.com").await, node.user("bob@example.com").await);
    let mut holder = <sqlx::PgConnection as sqlx::Connection>::connect(url).await.unwrap();
    let revoke = format!("BEGIN; UPDATE sessions SET revoked_at = now() WHERE user_id = '{}'", ada.id());
    sqlx::raw_sql(sqlx::AssertSqlSafe(revoke)).execute(&mut holder).await.unwrap();
    let meanwhile = async {
        let waiting = "pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock'";
        eventually("Ada's refresh to wait", async || (node.site.count(waiting).await == 1).then_some(())).await;
        node.refresh(&bob.refresh).await.pair();
        sqlx::raw_sql("COMMIT").execute(&mut holder).await.unwrap();
    };
    // It read a live session, and must not be written once the revocation has committed.
    tokio::join!(node.refresh(&ada.refresh), meanwhile).0.refused(401, "auth.invalid_token");
}

#[tokio::test]
async fn a_closed_clients_token_opens_nothing_before_its_family_is_revoked() {
    let node = start(&client("shop", "scopes = ['account']")).await;
    node.user("ada@example.com").await;
    let shop = node.application("shop");
    let issued = shop
        .redeem(&shop.visit(&node, json!({"scope": "openid account"})).await.sign_in("ada@example.com").await)
        .await;
    let bearer = node.stranger().bearing(&issued.access);
    bearer.get("/users/me").await.expect(200);
    node.site.sql("UPDATE clients SET enabled = FALSE").await;
    bearer.get("/users/me").await.refused(401, "auth.invalid_token");
    assert!(shop.userinfo(&issued).await.status == 401);
}
