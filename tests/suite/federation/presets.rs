//! Each preset, against a stand-in with that vendor's oddities.

use crate::support::*;

const DIRECTORY: &str = "11111111-1111-4111-8111-111111111111";
const OTHER_DIRECTORY: &str = "22222222-2222-4222-8222-222222222222";

/// The vendor's real issuer stays; only its discovery document is fetched from the stand-in.
async fn preset(issuer: &str, settings: &str) -> (OidcProvider, Node) {
    let provider = OidcProvider::start();
    provider.describe(json!({"issuer": issuer}));
    let url = &provider.server.url;
    let endpoints = format!("endpoints = {{ discovery = '{url}/.well-known/openid-configuration', api = '{url}' }}");
    let node = start(&format!(
        "{ACME}[[connections]]\nid = 'vendor'\nclient_id = 'broker'\nclient_secret = 's3cret'\n{endpoints}\n{settings}"
    ))
    .await;
    (provider, node)
}

async fn logout_url(node: &Node, pair: &Pair) -> String {
    let way_out = node.signed_in(pair).post("/auth/sso/logout", json!({})).await.expect(200).json;
    node.get(way_out["redirectUrl"].text()).await.location()
}

#[tokio::test]
async fn google_has_two_issuers_and_a_signed_domain() {
    let issuer = "https://accounts.google.com";
    let (google, node) = preset(issuer, "kind = 'google'\ntenant = 'acme'").await;
    assert_eq!(parameter(&node.start_sso("vendor", json!({})).await, "hd"), "acme.example");
    let sign_in = async |iss: &str, hd: Value| google.sign_in(&node, "vendor", json!({"iss": iss, "hd": hd})).await;
    let pair = sign_in(issuer, json!("acme.example")).await.pair();
    assert_eq!(sign_in("accounts.google.com", json!("acme.example")).await.pair().id(), pair.id());
    sign_in("http://accounts.google.com", json!("acme.example")).await.refused(400, "sso.issuer_mismatch");
    for hd in [Value::Null, json!("other.example")] {
        sign_in(issuer, hd).await.refused(403, "sso.organisation_refused");
    }
    assert_eq!(logout_url(&node, &pair).await, "/signed-out");
}

fn of_entra(directory: &str, patch: Value) -> Value {
    let issuer = format!("https://login.microsoftonline.com/{directory}/v2.0");
    let mut claims = json!({"iss": issuer, "tid": directory, "oid": "object", "email_verified": null});
    claims.as_object_mut().unwrap().extend(patch.as_object().unwrap().clone());
    claims
}

#[tokio::test]
async fn entra_for_many_directories_has_a_templated_issuer_and_unverified_addresses() {
    let settings = format!("kind = 'microsoft'\ndirectory_id = 'organizations'\nallowed_tenants = ['{DIRECTORY}']");
    let (entra, node) = preset("https://login.microsoftonline.com/{tenantid}/v2.0", &settings).await;
    let owner = node.user("ada@acme.example").await;
    let sign_in =
        async |directory: &str, patch: Value| entra.sign_in(&node, "vendor", of_entra(directory, patch)).await;
    sign_in(OTHER_DIRECTORY, json!({})).await.refused(403, "sso.organisation_refused");
    sign_in(OTHER_DIRECTORY, json!({"tid": DIRECTORY})).await.refused(400, "sso.issuer_mismatch");
    sign_in("{tenantid}", json!({})).await.refused(400, "sso.issuer_mismatch");

    let unverified = sign_in(DIRECTORY, json!({"email_verified": true})).await.pair();
    assert!(unverified.id() != owner.id() && unverified.claims["email_verified"] == false);
    assert_eq!(sign_in(DIRECTORY, json!({"sub": "for another app"})).await.pair().id(), unverified.id());
    let by_name = json!({"oid": "by name", "email": null, "preferred_username": "ada@acme.example", "xms_edov": true});
    assert_ne!(sign_in(DIRECTORY, by_name).await.pair().id(), owner.id());
    for (flag, email) in [(json!(true), "bob@acme.example"), (json!("1"), "eve@acme.example")] {
        let (owner, claims) = (node.user(email).await, json!({"oid": unique(), "email": email, "xms_edov": flag}));
        assert_eq!(sign_in(DIRECTORY, claims).await.pair().id(), owner.id());
    }
}

#[tokio::test]
async fn entra_for_one_directory_asks_graph_on_overage_and_logs_out_by_front_channel() {
    let settings =
        format!("kind = 'microsoft'\ntenant = 'acme'\ndirectory_id = '{DIRECTORY}'\nroles = {{ it = 'admin' }}");
    let (entra, node) = preset(&format!("https://login.microsoftonline.com/{DIRECTORY}/v2.0"), &settings).await;
    entra.sign_in(&node, "vendor", of_entra(OTHER_DIRECTORY, json!({}))).await.refused(400, "sso.issuer_mismatch");
    let owner = node.user("ada@acme.example").await;
    for doubt in [json!({"oid": "guest", "acct": 1}), json!({"oid": "denied", "xms_edov": false})] {
        assert_ne!(entra.sign_in(&node, "vendor", of_entra(DIRECTORY, doubt)).await.pair().id(), owner.id());
    }
    let overage = of_entra(DIRECTORY, json!({"_claim_names": {"groups": "src1"}, "sid": "at entra"}));
    entra.sign_in(&node, "vendor", overage.clone()).await.refused(400, "sso.groups_unavailable");
    entra.server.serve("/v1.0/me/getMemberGroups", 200, json!({"value": ["it"]}));
    let pair = entra.sign_in(&node, "vendor", overage).await.pair();
    assert_eq!((pair.id(), pair.roles()), (owner.id(), vec!["admin", "user"]));
    node.get("/auth/sso/vendor/frontchannel-logout?sid=other").await.expect(200);
    node.me(&pair).await.expect(200);
    node.get("/auth/sso/vendor/frontchannel-logout?sid=at+entra").await.expect(200);
    node.me(&pair).await.refused(401, "auth.invalid_token");
}

#[tokio::test]
async fn oktas_thin_token_is_filled_from_userinfo() {
    for (server, issuer, asks_groups) in [
        ("", "https://acme.okta.com", true),
        ("authorization_server = 'default'", "https://acme.okta.com/oauth2/default", false),
    ] {
        let (okta, node) =
            preset(issuer, &format!("kind = 'okta'\ndomain = 'https://acme-admin.okta.com/'\n{server}")).await;
        assert_eq!(parameter(&node.start_sso("vendor", json!({})).await, "scope").contains("groups"), asks_groups);
        okta.server.serve(
            "/userinfo",
            200,
            json!({"sub": "ada", "given_name": "Augusta", "groups": ["Everyone"], "amr": ["mfa"]}),
        );
        let pair =
            okta.sign_in(&node, "vendor", json!({"iss": issuer, "given_name": null, "family_name": null})).await.pair();
        assert_eq!(
            (&pair.claims["groups"], &node.me(&pair).await.json["firstName"]),
            (&json!(["Everyone"]), &json!("Augusta"))
        );
    }
}

#[tokio::test]
async fn cognito_has_string_booleans_a_token_use_and_its_own_logout() {
    let issuer = "https://cognito-idp.eu-west-1.amazonaws.com/eu-west-1_AbC";
    let (cognito, node) = preset(issuer, "kind = 'cognito'\ntenant = 'acme'\nuser_pool_id = 'eu-west-1_AbC'").await;
    let owner = node.user("ada@acme.example").await;
    let sign_in = async |sub: &str, verified: &str, token_use: &str| {
        let claims = json!({"iss": issuer, "sub": sub, "token_use": token_use, "email_verified": verified, "cognito:groups": ["staff"]});
        cognito.sign_in(&node, "vendor", claims).await
    };
    sign_in("ada", "true", "access").await.refused(400, "sso.token_type_refused");
    sign_in("mallory", "false", "id").await.refused(403, "sso.foreign_user");
    let pair = sign_in("ada", "true", "id").await.pair();
    assert_eq!((pair.id(), &pair.claims["groups"]), (owner.id(), &json!(["staff"])));
    let url = logout_url(&node, &pair).await;
    assert!(url.starts_with(&format!("{}/logout?logout_uri=", cognito.server.url)));
    assert_eq!(node.get(&parameter(&url, "logout_uri")).await.location(), "/signed-out");
}

#[tokio::test]
async fn auth0_keeps_its_slash_and_may_have_no_end_session_endpoint() {
    let (auth0, node) = preset("https://acme.eu.auth0.com/", "kind = 'auth0'\ndomain = 'acme.eu.auth0.com'").await;
    auth0
        .sign_in(&node, "vendor", json!({"iss": "https://acme.eu.auth0.com"}))
        .await
        .refused(400, "sso.issuer_mismatch");
    let claims =
        json!({"iss": "https://acme.eu.auth0.com/", "sub": "auth0|1", "updated_at": "2026-01-01T00:00:00.000Z"});
    let pair = auth0.sign_in(&node, "vendor", claims).await.pair();
    assert!(logout_url(&node, &pair).await.contains("/v2/logout?returnTo="));
}

#[tokio::test]
async fn firebase_has_a_key_map_that_all_projects_share() {
    let firebase = OidcProvider::start();
    firebase.server.serve(
        "/x509",
        200,
        json!({"key-0": String::from_utf8(CERTIFICATES[0].to_pem().unwrap()).unwrap()}),
    );
    let node = start(&format!(
        "[[connections]]\nid = 'app'\nkind = 'firebase'\nproject_id = 'shop'\nendpoints.jwks = '{}/x509'",
        firebase.server.url
    ))
    .await;
    let exchange = async |patch: Value| {
        let claims = patched(json!({"iss": "https://securetoken.google.com/shop", "aud": "shop"}), &patch);
        node.post("/auth/sso/app/token", json!({"token": firebase.token(&node, claims)})).await
    };
    assert_eq!(exchange(json!({})).await.pair().claims["idp"], "app");
    for verified in [false, true] {
        let pair = exchange(json!({"sub": "bob", "email": "bob@example.com", "email_verified": verified})).await.pair();
        assert_eq!(pair.claims["email_verified"], verified);
    }
    exchange(json!({"aud": "other"})).await.refused(400, "sso.audience_mismatch");
    exchange(json!({"iss": "https://securetoken.google.com/other"})).await.refused(400, "sso.issuer_mismatch");
    for patch in [json!({"sub": "x".repeat(129)}), json!({"firebase": {"sign_in_provider": "anonymous"}})] {
        exchange(patch).await.refused(400, "sso.subject_invalid");
    }
    node.post("/auth/sso/app/start", json!({})).await.refused(400, "sso.flow_unsupported");
    assert!(!node.open("/sign-in").await.html.contains("Continue with"));
}

#[tokio::test]
async fn github_has_no_id_token_and_refuses_with_status_200() {
    let github = StandIn::start();
    github.on("/login/oauth/access_token", |request| {
        assert_eq!((&*request.headers["accept"], &*request.field("client_secret")), ("application/json", "s3cret"));
        let good = json!({"access_token": "gho_1", "token_type": "bearer", "scope": "read:org,user:email"});
        (
            200,
            if request.field("code") == "good" { good } else { json!({"error": "bad_verification_code"}) }.to_string(),
        )
    });
    github.serve("/api/v3/user", 200, json!({"id": 7, "login": "ada", "email": null}));
    let emails = json!([{"email": "old@acme.example", "primary": false, "verified": true}, {"email": "ada@acme.example", "primary": true, "verified": true}]);
    github.serve("/api/v3/user/emails", 200, emails);
    github.serve("/api/v3/user/orgs", 200, json!([{"login": "other"}]));
    github.serve("/api/v3/user/teams", 200, json!([{"slug": "it", "organization": {"login": "Acme"}}]));
    let settings = format!(
        "[[connections]]\nid = 'hub'\nkind = 'github'\nurl = '{}'\nclient_id = 'broker'\nclient_secret = 's3cret'\norganizations = ['acme']",
        github.url
    );
    let node = start(&settings).await;
    let sign_in = async |code: &str| {
        let url = node.start_sso("hub", json!({})).await;
        assert_eq!(parameter(&url, "scope"), "read:user user:email read:org");
        node.get(&format!("/auth/sso/hub/callback?code={code}&state={}", parameter(&url, "state"))).await
    };
    sign_in("bad").await.refused(400, "sso.code_exchange_failed").says("bad_verification_code");
    sign_in("good").await.refused(403, "sso.organisation_refused");
    github.serve("/api/v3/user/orgs", 200, json!([{"login": "Acme"}]));
    let pair = sign_in("good").await.pair();
    assert_eq!(
        json!([pair.claims["email"], pair.claims["email_verified"], pair.claims["groups"]]),
        json!(["ada@acme.example", true, ["Acme/it"]])
    );
    assert!(github.received("/api/v3/user")[0].headers["user-agent"].starts_with("vestibule/"));
    github.serve("/api/v3/user", 200, json!({"id": 7, "login": "renamed"}));
    assert_eq!(sign_in("good").await.pair().id(), pair.id());
    github.serve("/api/v3/user", 200, json!({"id": 8, "login": "ada"}));
    github.serve(
        "/api/v3/user/emails",
        200,
        json!([{"email": "ada@acme.example", "primary": true, "verified": false}]),
    );
    assert_ne!(sign_in("good").await.pair().id(), pair.id());
}

#[tokio::test]
async fn keycloaks_roles_count_only_from_the_same_users_signed_access_token() {
    let issuer = "https://keycloak.example/realms/corp";
    let (keycloak, node) = preset(issuer, "kind = 'keycloak'\nurl = 'keycloak.example'\nrealm = 'corp'").await;
    let roles = json!({"realm_access": {"roles": ["it", "offline_access"]}, "resource_access": {"broker": {"roles": ["editor"]}}});
    for (sub, key, groups) in [("ada", 0, json!(["it", "broker:editor"])), ("bob", 0, json!([])), ("ada", 1, json!([]))]
    {
        let request = node.start_sso("vendor", json!({})).await;
        let access_token =
            sign_jwt(&json!({"alg": "RS256"}), &patched(json!({"iss": issuer, "sub": sub}), &roles), &RSA_KEYS[key]);
        let id_token = keycloak.token(&node, json!({"iss": issuer, "nonce": parameter(&request, "nonce")}));
        keycloak.server.serve("/token", 200, json!({"access_token": access_token, "id_token": id_token}));
        assert_eq!(node.get(&keycloak.answer(&node, &request, &json!({}))).await.pair().claims["groups"], groups);
    }
}

#[tokio::test]
async fn a_preset_names_the_value_that_it_lacks() {
    let site = Installation::new().await;
    for (settings, complaint) in [
        ("kind = 'okta'", "domain is required"),
        ("kind = 'cognito'\nuser_pool_id = 'pool'", "must be like eu-west-1_"),
        ("kind = 'microsoft'\ndirectory_id = 'common'", "allowed_tenants is required"),
        (
            "kind = 'microsoft'\ntenant = 'acme'\ndirectory_id = 'common'\nallowed_tenants = '*'",
            "anybody could sign in",
        ),
        ("kind = 'microsoft'\nissuer = 'https://entra.example/{tenantid}/v2.0'", "allowed_tenants is required"),
        ("kind = 'github'\ntenant = 'acme'", "anybody could sign in"),
        ("kind = 'google'\nroles = { it = 'admin' }", "needs a tenant"),
        ("kind = 'google'\ntenant = 'acme'\nroles = { it = 'amdin' }", "did you mean admin"),
    ] {
        site.write("bad.toml", format!("{ACME}[[connections]]\nid = 'vendor'\nclient_id = 'broker'\n{settings}"));
        site.run(&["config", "check", "--config", "bad.toml"], "").await.failed(complaint);
    }
}
