use crate::support::*;

const LASTING: &str = "[tokens]\nlifetime = '30d'\n";

async fn alerts(node: &Node, kind: &str) -> usize {
    node.site.count(&format!("outbox_events WHERE type = '{kind}'")).await
}

#[tokio::test]
async fn an_invitation_makes_one_pending_user_who_waits_for_the_owner_of_the_address() {
    let node = start_with_saml(LASTING).await;
    let root = node.administrator("admin", None).await;
    let event = json!({"id": "1", "source": "crm", "type": INVITED, "data": {"email": " Ada@acme.example", "tenantId": "acme"}});
    let replies = join_all((0..6).map(|_| root.post("/admin/events", event.clone()))).await;
    assert_eq!(replies.iter().filter(|reply| reply.json["duplicate"] == false).count(), 1);
    assert_eq!(node.submit_event(&root, INVITED, json!({"email": ADA})).await["state"], "done");

    node.advance(TimeDelta::days(8));
    node.controls.tick().await.unwrap();
    let listed = root.get("/admin/users?source=invite&tenantId=acme").await.json["items"].clone();
    assert_eq!(json!([listed.as_array().unwrap().len(), listed[0]["status"]]), json!([1, "pending_verification"]));
    assert_eq!(SamlResponse::begin(&node).await.post(&node).await.pair().id(), listed[0]["id"]);
}

#[tokio::test]
async fn an_event_is_retried_ten_times_then_parked_with_an_alert_and_can_be_replayed() {
    let node = start(&format!("{LASTING}{METRICS}")).await;
    let root = node.administrator("superadmin", None).await;
    let entry = node.submit_event(&root, INVITED, json!({"email": ADA, "tenantId": "initech"})).await;
    let path = format!("/admin/events/{}", entry["id"].text());
    root.post(&format!("{path}/replay"), json!({})).await.expect(409);
    let reaches = async |state: &str| {
        let step = async || {
            node.advance(TimeDelta::minutes(10));
            node.controls.tick().await.unwrap();
            Some(root.get(&path).await.json).filter(|entry| entry["state"] == state)
        };
        eventually(state, step).await
    };
    let parked = reaches("dead").await;
    assert_eq!(json!([parked["attempts"], parked["lastError"]]), json!([11, "There is no tenant initech."]));
    assert_eq!(
        (alerts(&node, "identity.inbox.dead_lettered.v1").await, node.metric("vestibule_alerts_total").await),
        (1, 1)
    );
    assert_eq!(node.site.count("users WHERE source = 'invite'").await, 0);

    root.post("/admin/tenants", json!({"id": "initech"})).await.expect(201);
    let email = root.get("/users/me").await.json["email"].clone();
    node.stranger()
        .open("/admin/inbox")
        .await
        .sign_in(email.text())
        .await
        .shows("no tenant initech")
        .press("Replay", &[])
        .await
        .shows("Done.");
    reaches("done").await;
    assert_eq!(node.site.count("memberships WHERE tenant_id = 'initech'").await, 1);
}

#[tokio::test]
async fn an_event_does_nothing_that_its_sender_could_not_and_an_open_erasure_raises_an_alert() {
    let node = start(&format!("{LASTING}[[roles]]\nid = 'hooks'\npermissions = ['webhook:manage']")).await;
    let (root, admin) = (node.administrator("superadmin", None).await, node.administrator("admin", None).await);
    let data = json!({"userId": root.get("/users/me").await.json["id"]});
    let event = json!({"id": "1", "type": ERASE, "data": data});
    node.administrator("hooks", None).await.post("/admin/events", event.clone()).await.expect(403).says("user:delete");
    assert!(node.submit_event(&admin, ERASE, data.clone()).await["lastError"].text().contains("above"));
    assert!(node.submit_event(&root, ERASE, data.clone()).await["lastError"].text().contains("last superadmin"));

    for (patch, field) in [
        (json!({"type": "other.v1"}), "type"),
        (json!({"id": ""}), "id"),
        (json!({"data": {"userId": 7}}), "data.userId"),
        (json!({"data": patched(data, &json!({"requestType": "access"}))}), "data.requestType"),
    ] {
        root.post("/admin/events", patched(event.clone(), &patch)).await.invalid(&[field]);
    }
    node.advance(TimeDelta::hours(59));
    node.controls.tick().await.unwrap();
    assert_eq!(alerts(&node, "gdpr.subject_request.overdue.v1").await, 0);
    node.advance(TimeDelta::hours(2));
    eventually("the alerts", async || (alerts(&node, "gdpr.subject_request.overdue.v1").await == 2).then_some(()))
        .await;
}

#[tokio::test]
async fn an_invited_account_outlasts_other_ways_in_and_no_event_moves_a_superior() {
    let node = start(&format!("{ACME}{GLOBEX}")).await;
    let (admin, root) = (node.administrator("admin", None).await, node.administrator("superadmin", None).await);
    node.submit_event(&admin, INVITED, json!({"email": ADA, "tenantId": "acme"})).await;
    admin.post("/admin/users", json!({"email": ADA})).await.expect(409);
    admin.post("/admin/tenants/globex/invitations", json!({"email": ADA})).await.expect(201);
    node.post(
        "/auth/invitations/accept",
        json!({"token": node.site.last_mail(ADA).await.token(), "password": PASSWORD}),
    )
    .await;
    assert_eq!(node.login(ADA, PASSWORD).await.pair().user["availableTenants"], json!(["acme", "globex"]));

    let superior = json!({"email": root.get("/users/me").await.json["email"], "tenantId": "acme"});
    assert!(node.submit_event(&admin, INVITED, superior).await["lastError"].text().contains("role above"));
}
