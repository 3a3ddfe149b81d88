//! A token proves what it proved when it was minted.

use crate::support::*;

const BOB: &str = "bob@example.com";
const EXCHANGES: &str = "grant_types = ['token_exchange']\nclaims = { handle = 'name' }";

async fn exchange(service: &Application, token: &str) -> Issued {
    let fields = json!({
        "grant_type": "urn:ietf:params:oauth:grant-type:token-exchange", "subject_token": token,
        "subject_token_type": "urn:ietf:params:oauth:token-type:access_token",
    });
    service.call("token", fields).await.issued()
}

#[tokio::test]
async fn an_exchange_gives_nothing_that_a_third_partys_token_lacked() {
    let clients = [client("partner", "third_party = true\naudience = 'api'"), client("api", EXCHANGES)];
    let node = start(&clients.concat()).await;
    node.user(BOB).await;
    node.grant(BOB, "superadmin", None).await;
    node.site.sql("UPDATE users SET name = 'Bob'").await;
    let (partner, service) = (node.application("partner"), node.application("api"));
    let question = partner.visit(&node, json!({"scope": "openid"})).await.sign_in(BOB).await;
    let mut issued = partner.redeem(&question.press("Allow", &[]).await).await;
    for _ in 0..2 {
        issued = exchange(&service, &issued.access).await;
        let told = ["roles", "permissions", "email", "handle"].map(|claim| &issued.claims[claim]);
        assert_eq!(json!(told), json!([[], [], null, null]));
        assert_eq!(service.userinfo(&issued).await.expect(200).json.get("handle"), None);
    }
}

#[tokio::test]
async fn an_exchange_gives_no_role_that_came_after_its_token_and_none_that_went() {
    let node = start(&client("api", EXCHANGES)).await;
    let (early, service) = (node.user(BOB).await, node.application("api"));
    node.grant(BOB, "admin", None).await;
    let roles = async |pair: &Pair| exchange(&service, &pair.access).await.claims["roles"].as_array().unwrap().len();
    let late = node.login(BOB, PASSWORD).await.pair();
    assert_eq!((roles(&early).await, roles(&late).await), (1, 2));
    node.site.sql("DELETE FROM role_assignments").await;
    assert_eq!(roles(&late).await, 1);
}

#[tokio::test]
async fn a_token_gains_nothing_by_a_later_step_up() {
    let platform = Platform::without_customers("").await;
    for policy in ["required", "adaptive"] {
        let (role, old) = (format!("reader-{policy}"), platform.user(&format!("{policy}@example.com")).await);
        platform
            .root
            .post("/admin/roles", json!({"identifier": role, "permissions": ["user:read"], "mfa": policy}))
            .await
            .expect(201);
        platform.give_role(old.id(), &role, None).await;
        platform.signed_in(&old).get("/admin/users").await.refused(401, "auth.step_up_required");
        let (_, new) = platform.holding(&old).add_totp(&platform).await;
        platform.signed_in(&new).get("/admin/users").await.expect(200);
        platform.signed_in(&old).get("/admin/users").await.refused(401, "auth.step_up_required");
    }
}

#[tokio::test]
async fn no_client_has_a_users_id() {
    let platform = Platform::start("").await;
    let (bob, administrator) = (platform.user(BOB).await, platform.administrator("admin", Some("acme")).await);
    let machine = |id: &str| json!({"id": id, "grantTypes": ["client_credentials"]});
    for id in [bob.id().to_owned(), bob.id().replace('-', "")] {
        administrator.post("/admin/clients", machine(&id)).await.invalid(&["id"]);
    }
    let free = uuid::Uuid::new_v4().to_string();
    administrator.post("/admin/clients", machine(&free)).await.expect(201);
    let realm = json!({"realm": "old", "users": [{"id": free, "username": "mallory", "enabled": true}]});
    let file = platform.site.write("realm.json", realm.to_string());
    let imported = platform.site.run(&["users", "import", file.to_str().unwrap()], "").await;
    assert!(format!("{}{}", imported.stdout, imported.stderr).contains("its ID is a client's"));

    let declared = platform.sibling(&client(bob.id(), "grant_types = ['client_credentials']")).await;
    let refused = declared.application(bob.id()).call("token", json!({"grant_type": "client_credentials"})).await;
    refused.oauth_error(400, "unauthorized_client");
}
