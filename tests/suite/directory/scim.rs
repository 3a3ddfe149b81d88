//! Entra ID's two dialects and Okta's sequences, as their documentation gives them.

use crate::support::*;

const USERS: &str = "/scim/v2/acme/Users";
const GROUPS: &str = "/scim/v2/acme/Groups";
const ENTERPRISE: &str = "urn:ietf:params:scim:schemas:extension:enterprise:2.0:User";

/// Gives its path and its ID.
async fn create(directory: &Browser, list: &str, body: Value) -> (String, String) {
    let made = directory.post(list, body).await.expect(201);
    assert_eq!(
        json!([made.header("location"), made.header("content-type")]),
        json!([made.json["meta"]["location"], "application/scim+json"])
    );
    (format!("{list}/{}", made.json["id"].text()), made.json["id"].text().to_owned())
}

async fn patch(directory: &Browser, path: &str, operations: Value) -> Reply {
    directory
        .patch(path, json!({"schemas": ["urn:ietf:params:scim:api:messages:2.0:PatchOp"], "Operations": operations}))
        .await
}

async fn find(directory: &Browser, list: &str, filter: &str) -> Value {
    let query = url::form_urlencoded::Serializer::new(String::new()).append_pair("filter", filter).finish();
    directory.get(&format!("{list}?{query}&startIndex=1&count=100")).await.expect(200).json
}

async fn members(directory: &Browser, group: &str) -> Vec<String> {
    directory.get(group).await.json["members"]
        .as_array()
        .unwrap()
        .iter()
        .map(|member| member["value"].text().to_owned())
        .collect()
}

#[track_caller]
fn refused(reply: Reply, status: u16, scim_type: &str) {
    assert_eq!(
        (reply.json["status"].text(), reply.json["scimType"].as_str().unwrap_or_default()),
        (&*status.to_string(), scim_type),
        "{}",
        reply.text
    );
    assert_eq!(
        (reply.status, &reply.json["schemas"][0]),
        (status, &json!("urn:ietf:params:scim:api:messages:2.0:Error"))
    );
}

async fn by_saml(node: &Node) -> Reply {
    SamlResponse::begin(node).await.post(node).await
}

#[tokio::test]
async fn entra_provisions_in_both_dialects() {
    for flagged in [false, true] {
        let node = start_with_saml("").await;
        let entra = node.directory("acme").await;
        let op = |name: &str| if flagged { name.to_lowercase() } else { name.to_owned() };
        for (list, filter) in [(USERS, "userName eq \"0b1f\""), (GROUPS, "displayName eq \"0b1f\"")] {
            let empty = find(&entra, list, filter).await;
            assert_eq!(json!([empty["totalResults"], empty["Resources"]]), json!([0, []]));
        }
        let sent = json!({
            "externalId": "Ext-1", "userName": "A.Byron@acme.example", "active": true, "name": {"givenName": "A", "familyName": "Byron"},
            "roles": [], "meta": {"resourceType": "User"},
        });
        let ((user, id), (_, boss)) =
            (create(&entra, USERS, sent).await, create(&entra, USERS, json!({"userName": "boss"})).await);

        let changes = [
            ("name.givenName".to_owned(), json!("Ada")),
            ("emails[type eq \"work\"].Value".to_owned(), json!("Ada@acme.example")),
            (format!("{ENTERPRISE}:department"), json!("Engines")),
            (format!("{ENTERPRISE}:manager"), json!(boss)),
            ("urn:ietf:params:scim:schemas:extension:Custom:2.0:User:tag".to_owned(), json!("x")),
        ];
        let operations = match flagged {
            true => json!([{"op": "replace", "value": Value::from_iter(changes)}]),
            false => changes.iter().map(|(path, value)| json!({"op": "Add", "path": path, "value": value})).collect(),
        };
        let read = patch(&entra, &user, operations).await.expect(200).json;
        assert_eq!(
            json!([read["userName"], read["name"], read["emails"], read[ENTERPRISE], read["schemas"][1]]),
            json!([
                "A.Byron@acme.example", {"givenName": "Ada", "familyName": "Byron"}, [{"type": "work", "value": "Ada@acme.example"}],
                {"department": "Engines", "manager": {"value": boss}}, ENTERPRISE,
            ])
        );
        for filter in [
            "userName eq \"a.byron@acme.example\"",
            "externalId eq \"Ext-1\" and active eq true",
            "emails[type eq \"work\"].value eq \"ada@acme.example\"",
        ] {
            assert_eq!(find(&entra, USERS, filter).await["Resources"][0]["id"], id, "{filter}");
        }

        let (group, _) =
            create(&entra, GROUPS, json!({"displayName": "Finance", "externalId": "g", "members": []})).await;
        refused(entra.post(GROUPS, json!({"displayName": "finance"})).await, 409, "uniqueness");
        patch(&entra, &group, json!([{"op": op("Add"), "path": "members", "value": [{"value": id}, {"value": boss}]}]))
            .await
            .expect(204);
        assert_eq!(entra.get(&format!("{group}?excludedAttributes=members")).await.json.get("members"), None);
        let removal = match flagged {
            true => json!([{"op": "remove", "path": format!("members[value eq \"{boss}\"]")}]),
            false => json!([{"op": "Remove", "path": "members", "value": [{"$ref": null, "value": boss}]}]),
        };
        patch(&entra, &group, removal).await.expect(204);
        assert_eq!(members(&entra, &group).await, [id.as_str()]);

        let pair = by_saml(&node).await.pair();
        assert_eq!(
            json!([pair.id(), pair.claims["groups"][0], node.me(&pair).await.json["name"]]),
            json!([id, "Finance", "Ada Byron"])
        );
        let active = |is: bool| json!([{"op": op("Replace"), "path": "active", "value": if flagged { json!(is) } else { json!(if is { "True" } else { "False" }) }}]);
        patch(&entra, &user, active(false)).await.expect(200);
        assert_eq!(entra.get(&user).await.json["active"], false);
        node.me(&pair).await.expect(401);
        by_saml(&node).await.expect(403);
        patch(&entra, &user, active(true)).await.expect(200);
        assert_eq!(by_saml(&node).await.pair().claims["groups"][0], "Finance");

        entra.delete(&user).await.expect(204);
        refused(entra.get(&user).await, 404, "");
        by_saml(&node).await.expect(403);
    }
}

#[tokio::test]
async fn okta_provisions_and_pushes_groups() {
    let node = start_with_saml("").await;
    let (okta, earlier) = (node.directory("acme").await, by_saml(&node).await.pair());
    assert_eq!(find(&okta, USERS, &format!("userName eq \"{ADA}\"")).await["totalResults"], 0);
    let sent = |email: &str| json!({"userName": email, "emails": [{"primary": true, "value": email, "type": "work"}], "groups": [], "password": PASSWORD, "active": true});
    let ((user, id), (_, bob)) =
        (create(&okta, USERS, sent(ADA)).await, create(&okta, USERS, sent("bob@acme.example")).await);
    assert_eq!(id, earlier.id());
    refused(okta.post(USERS, sent("ADA@acme.example")).await, 409, "uniqueness");
    refused(okta.post(USERS, patched(sent(ADA), &json!({"userName": "second"}))).await, 409, "uniqueness");
    node.login("bob@acme.example", PASSWORD).await.expect(401);
    assert!(!node.site.dump().await.contains(PASSWORD));

    let (group, group_id) = create(&okta, GROUPS, json!({"displayName": "Sales", "members": []})).await;
    let rename = json!({"op": "replace", "value": {"id": group_id, "displayName": "Sellers"}});
    patch(&okta, &group, json!([rename, {"op": "add", "path": "members", "value": [{"value": id, "display": ADA}]}]))
        .await
        .expect(204);
    let mut whole = okta.get(&user).await.json;
    assert_eq!(whole["groups"][0]["display"], "Sellers");
    (whole["displayName"], whole["emails"][0]["value"]) = (json!("Ada L"), json!("lovelace@acme.example"));
    whole["userName"] = json!("lovelace@acme.example");
    assert_eq!(okta.put(&user, whole.clone()).await.expect(200).json["groups"], whole["groups"]);
    let account = node.me(&earlier).await.json;
    assert_eq!(json!([account["name"], account["email"]]), json!(["Ada L", "lovelace@acme.example"]));

    patch(&okta, &group, json!([{"op": "replace", "path": "members", "value": [{"value": bob}]}])).await.expect(204);
    assert_eq!(members(&okta, &group).await, [bob.as_str()]);
    okta.put(&group, json!({"displayName": "Sellers", "members": [{"value": id}]})).await.expect(200);
    patch(&okta, &group, json!([{"op": "remove", "path": format!("members[value eq \"{id}\"]")}])).await.expect(204);
    assert!(members(&okta, &group).await.is_empty());
    okta.delete(&group).await.expect(204);

    assert_eq!(patch(&okta, &user, json!([{"op": "replace", "value": {"active": false}}])).await.json["active"], false);
    node.refresh(&earlier.refresh).await.expect(401);
    assert_eq!(okta.put(&user, patched(whole.clone(), &json!({"active": null}))).await.json["active"], false);
    okta.put(&user, whole.clone()).await.expect(200);
    let again = by_saml(&node).await.pair();
    okta.put(&user, patched(whole, &json!({"active": false}))).await.expect(200);
    node.me(&again).await.expect(401);
}

#[tokio::test]
async fn pages_are_stable_with_and_without_a_filter() {
    let node = start(ACME).await;
    let directory = node.directory("acme").await;
    for number in 0..7 {
        let title = ["Even", "Odd"][number % 2];
        create(&directory, USERS, json!({"userName": format!("u{number}"), "title": title})).await;
    }
    for (query, total, names) in [
        ("startIndex=3&count=2", 7, json!(["u2", "u3"])),
        ("startIndex=-1&count=1", 7, json!(["u0"])),
        ("count=0", 7, json!([])),
        ("startIndex=8", 7, json!([])),
        ("filter=title+eq+%22even%22&startIndex=2&count=2", 4, json!(["u2", "u4"])),
    ] {
        let page = directory.get(&format!("{USERS}?{query}")).await.expect(200).json;
        let listed: Value = page["Resources"].as_array().unwrap().iter().map(|user| user["userName"].clone()).collect();
        assert_eq!((&page["totalResults"], listed), (&json!(total), names), "{query}");
    }
    refused(directory.get(&format!("{USERS}?filter=title+eq")).await, 400, "invalidFilter");
    refused(directory.get(&format!("{USERS}?count=many")).await, 400, "invalidValue");
}

#[tokio::test]
async fn one_tenants_key_reaches_nothing_of_anothers() {
    let node = start(&format!("{ACME}{GLOBEX}")).await;
    let (acme, globex) = (node.directory("acme").await, node.directory("globex").await);
    let (user, id) = create(&acme, USERS, json!({"userName": ADA})).await;
    let (group, _) = create(&acme, GROUPS, json!({"displayName": "Finance"})).await;
    let change = json!({"userName": "x", "displayName": "x", "Operations": [{"op": "replace", "path": "externalId", "value": "x"}]});
    for (path, status) in
        [&user, &group].into_iter().flat_map(|path| [(path.clone(), 403), (path.replace("acme", "globex"), 404)])
    {
        for reply in [
            globex.get(&path).await,
            globex.put(&path, change.clone()).await,
            globex.patch(&path, change.clone()).await,
            globex.delete(&path).await,
        ] {
            refused(reply, status, "");
        }
    }
    refused(globex.get(USERS).await, 403, "");
    assert_eq!(globex.post("/scim/v2/globex/.search", json!({})).await.json["totalResults"], 0);
    refused(
        globex.post("/scim/v2/globex/Groups", json!({"displayName": "Spies", "members": [{"value": id}]})).await,
        400,
        "invalidValue",
    );
    assert_ne!(create(&globex, "/scim/v2/globex/Users", json!({"userName": ADA})).await.1, id);
    assert_eq!(node.login_by_code(ADA).await.pair().user["availableTenants"], json!(["acme"]));

    let owner = node.administrator("admin", Some("acme")).await;
    let other_scope = owner.post("/api-keys", json!({"name": "Reader", "scopes": ["user:read"]})).await.json;
    refused(node.stranger().bearing(other_scope["rawKey"].text()).get(USERS).await, 403, "");
    refused(owner.get(USERS).await, 401, "");
    acme.get("/admin/users").await.expect(401);
}

#[tokio::test]
async fn a_directory_changes_no_shared_account_and_nobody_above_its_keys_owner() {
    let node = start(&format!("{ACME}{GLOBEX}")).await;
    let directory = node.directory("acme").await;
    let mut pairs = Vec::new();
    for (email, role, tenant) in [
        (ADA, "user", Some("globex")),
        ("boss@acme.example", "superadmin", Some("acme")),
        ("root@acme.example", "admin", None),
    ] {
        pairs.push(node.user(email).await);
        node.grant(email, role, tenant).await;
    }
    refused(directory.post(USERS, json!({"userName": "root@acme.example"})).await, 409, "uniqueness");
    for (pair, deactivation) in pairs.iter().zip([200, 403]) {
        let (user, _) = create(&directory, USERS, json!({"userName": pair.user["email"]})).await;
        let renamed = json!({"userName": format!("{}@acme.example", unique()), "displayName": "Planted"});
        directory.put(&user, renamed.clone()).await.expect(200);
        directory.put(&user, patched(renamed, &json!({"active": false}))).await.expect(deactivation);
        let account = node.me(pair).await.expect(200).json;
        assert_eq!(json!([account["email"], account["name"]]), json!([pair.user["email"], null]));
    }

    let ((group, id), (_, member)) = (
        create(&directory, GROUPS, json!({"displayName": "Board"})).await,
        create(&directory, USERS, json!({"userName": "m"})).await,
    );
    let root = node.administrator("superadmin", None).await;
    for (role, status) in [("admin", 204), ("superadmin", 403)] {
        root.patch(&format!("/admin/tenants/acme/groups/{id}"), json!({"roles": [role]})).await.expect(200);
        patch(&directory, &group, json!([{"op": "add", "path": "members", "value": [{"value": member}]}]))
            .await
            .expect(status);
    }
}

#[tokio::test]
async fn deactivation_ends_api_keys_and_a_routine_update_undoes_no_removal() {
    let node = start(ACME).await;
    let (directory, root) = (node.directory("acme").await, node.administrator("superadmin", None).await);
    let sent = json!({"userName": ADA, "active": true});
    let (user, id) = create(&directory, USERS, sent.clone()).await;
    node.grant(ADA, "admin", Some("acme")).await;
    let key = node
        .signed_in(&node.login_by_code(ADA).await.pair())
        .post("/api-keys", json!({"name": "Own", "scopes": ["user:read"]}))
        .await
        .json;
    for active in [false, true] {
        directory.put(&user, json!({"userName": ADA, "active": active})).await.expect(200);
        node.with("x-api-key", key["rawKey"].text()).get("/admin/users").await.expect(401);
    }
    root.delete(&format!("/admin/tenants/acme/members/{id}")).await.expect(204);
    assert_eq!(directory.put(&user, sent).await.json["active"], false);
}

#[tokio::test]
async fn a_guest_is_one_user_too_but_their_address_opens_nothing() {
    const GUEST: &str = "guest@home.example";
    let node = start_with_saml("").await;
    let (directory, private) = (node.directory("acme").await, node.user(GUEST).await);
    let (user, id) = create(&directory, USERS, json!({"userName": GUEST})).await;
    let sign_in = async || SamlResponse::begin(&node).await.with(json!({"email": GUEST})).post(&node).await;
    assert_eq!(sign_in().await.pair().id(), id);
    assert_eq!(node.login_by_code(GUEST).await.pair().id(), private.id());
    directory.delete(&user).await.expect(204);
    sign_in().await.expect(403);
    assert_eq!(create(&directory, USERS, json!({"userName": GUEST})).await.1, id);
}

#[tokio::test]
async fn an_invitation_neither_undoes_a_deactivation_nor_brings_old_roles_back() {
    let node = start(ACME).await;
    let (admin, directory) = (node.administrator("admin", Some("acme")).await, node.directory("acme").await);
    let invite = async || {
        admin.post("/admin/tenants/acme/invitations", json!({"email": ADA})).await.expect(201);
        json!({"token": node.site.last_mail(ADA).await.token()})
    };
    node.user(ADA).await;
    let earlier = invite().await;
    let (user, _) = create(&directory, USERS, json!({"userName": ADA})).await;
    node.grant(ADA, "admin", Some("acme")).await;
    directory.put(&user, json!({"userName": ADA, "active": false})).await.expect(200);
    node.post("/auth/invitations/accept", earlier).await.expect(401);
    node.post("/auth/invitations/accept", invite().await).await;
    let pair = node.login(ADA, PASSWORD).await.pair();
    assert_eq!(json!([pair.user["tenantId"], pair.roles()]), json!(["acme", ["user"]]));
}

#[tokio::test]
async fn a_group_with_roles_takes_nobody_above_the_keys_owner() {
    let node = start(ACME).await;
    let (root, directory) = (node.administrator("superadmin", None).await, node.directory("acme").await);
    let (_, boss) = create(&directory, USERS, json!({"userName": ADA})).await;
    node.grant(ADA, "superadmin", Some("acme")).await;
    let (group, id) = create(&directory, GROUPS, json!({"displayName": "IT", "members": [{"value": boss}]})).await;
    root.patch(&format!("/admin/tenants/acme/groups/{id}"), json!({"roles": ["admin"]})).await.expect(200);
    patch(&directory, &group, json!([{"op": "remove", "path": "members"}])).await.expect(403);
}
