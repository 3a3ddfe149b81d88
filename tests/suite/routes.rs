//! Every route, as nobody, as a plain user, as a tenant's administrator and with an API key.

use crate::support::*;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Access {
    Anybody,
    SignedIn,
    /// The holder of a role in a tenant, or platform-wide.
    Administrator,
    /// The same, but not another tenant's administrator.
    TenantsOwn,
    Platform,
    /// An application, by its own credentials.
    Client,
    /// The bearer of an application's token.
    Application,
    /// The holder of an API key.
    ApiKey,
    /// A client that signs its own tokens.
    Signer,
    /// A page that leads a stranger to sign-in.
    Owner,
}

use Access::*;

/// Written by hand, so that adding a route means deciding who may call it.
const ROUTES: &[(&str, Access)] = &[
    ("GET /healthz", Anybody),
    ("GET /readyz", Anybody),
    ("GET /metrics", Platform),
    ("GET /.well-known/jwks.json", Anybody),
    ("GET /api/v1/openapi.json", Anybody),
    ("GET /assets/{name}", Anybody),
    ("GET /setup", Anybody),
    ("POST /setup", Anybody),
    ("GET /verify-email", Anybody),
    ("POST /verify-email", Anybody),
    ("POST /api/v1/auth/register", Anybody),
    ("POST /api/v1/auth/verify-email", Anybody),
    ("POST /api/v1/auth/verify-email/resend", Anybody),
    ("POST /api/v1/auth/login", Anybody),
    ("POST /api/v1/auth/refresh", Anybody),
    ("POST /api/v1/auth/logout", SignedIn),
    ("POST /api/v1/auth/password/reset/complete", Anybody),
    ("GET /api/v1/auth/who-am-i", SignedIn),
    ("POST /api/v1/auth/sso/discover", Anybody),
    ("POST /api/v1/auth/sso/exchange", Anybody),
    ("POST /api/v1/auth/sso/{provider}/start", Anybody),
    ("GET /api/v1/auth/sso/{provider}/callback", Anybody),
    ("POST /api/v1/auth/sso/{provider}/callback", Anybody),
    ("GET /api/v1/auth/sso/{provider}/metadata", Anybody),
    ("GET /api/v1/auth/sso/{provider}/request", Anybody),
    ("GET /api/v1/users/me", SignedIn),
    ("PATCH /api/v1/users/me", SignedIn),
    ("GET /api/v1/users/me/sessions", SignedIn),
    ("DELETE /api/v1/users/me/sessions", SignedIn),
    ("DELETE /api/v1/users/me/sessions/{id}", SignedIn),
    ("GET /reset-password", Anybody),
    ("POST /reset-password", Anybody),
    ("GET /reactivate", Anybody),
    ("POST /reactivate", Anybody),
    ("POST /api/v1/auth/codes", Anybody),
    ("POST /api/v1/auth/codes/verify", Anybody),
    ("POST /api/v1/auth/exists", Anybody),
    ("POST /api/v1/auth/passkey/start", Anybody),
    ("POST /api/v1/auth/passkey/finish", Anybody),
    ("POST /api/v1/auth/password/reset/request", Anybody),
    ("POST /api/v1/auth/reactivate", Anybody),
    ("POST /api/v1/auth/reactivate/request", Anybody),
    ("PUT /api/v1/users/me/password", SignedIn),
    ("POST /api/v1/users/me/deactivate", SignedIn),
    ("GET /api/v1/users/me/credentials", SignedIn),
    ("POST /api/v1/users/me/credentials", SignedIn),
    ("DELETE /api/v1/users/me/credentials/{id}", SignedIn),
    ("GET /api/v1/users/me/identifiers", SignedIn),
    ("POST /api/v1/users/me/identifiers", SignedIn),
    ("DELETE /api/v1/users/me/identifiers/{id}", SignedIn),
    ("GET /api/v1/users/me/mfa", SignedIn),
    ("POST /api/v1/users/me/mfa/enroll", SignedIn),
    ("POST /api/v1/users/me/mfa/challenge", SignedIn),
    ("POST /api/v1/users/me/mfa/{id}/start", SignedIn),
    ("DELETE /api/v1/users/me/mfa/{id}", SignedIn),
    ("GET /oauth2/authorize", Anybody),
    ("POST /oauth2/authorize", Anybody),
    ("GET /oauth2/logout", Anybody),
    ("POST /oauth2/logout", Anybody),
    ("GET /sign-in", Anybody),
    ("POST /sign-in", Anybody),
    ("GET /sign-in/password", Anybody),
    ("POST /sign-in/password", Anybody),
    ("GET /sign-in/code", Anybody),
    ("POST /sign-in/code", Anybody),
    ("GET /device", Anybody),
    ("POST /device", Anybody),
    ("GET /register", Anybody),
    ("POST /register", Anybody),
    ("GET /forgot-password", Anybody),
    ("POST /forgot-password", Anybody),
    ("GET /sign-out", Anybody),
    ("POST /sign-out", Anybody),
    ("GET /", Anybody),
    ("GET /.well-known/openid-configuration", Anybody),
    ("GET /.well-known/oauth-authorization-server", Anybody),
    ("GET /sign-in/resume", Anybody),
    ("GET /sign-in/another", Anybody),
    ("GET /api/v1/admin/users", Administrator),
    ("POST /api/v1/admin/users", Administrator),
    ("GET /api/v1/admin/users/{id}", Administrator),
    ("PATCH /api/v1/admin/users/{id}", Administrator),
    ("POST /api/v1/admin/users/{id}/lock", Administrator),
    ("POST /api/v1/admin/users/{id}/unlock", Administrator),
    ("DELETE /api/v1/admin/users/{id}/mfa", Administrator),
    ("GET /api/v1/admin/users/{id}/credentials", Administrator),
    ("POST /api/v1/admin/users/{id}/credentials", Administrator),
    ("DELETE /api/v1/admin/users/{id}/credentials/{credential}", Administrator),
    ("GET /api/v1/admin/sessions", Administrator),
    ("DELETE /api/v1/admin/sessions/{id}", Administrator),
    ("GET /api/v1/admin/users/{id}/rights", Administrator),
    ("POST /api/v1/admin/users/{id}/roles", Administrator),
    ("DELETE /api/v1/admin/users/{id}/roles/{role}", Administrator),
    ("POST /api/v1/admin/users/{id}/overrides", Administrator),
    ("DELETE /api/v1/admin/users/{id}/overrides/{permission}", Administrator),
    ("GET /api/v1/admin/roles", Administrator),
    ("POST /api/v1/admin/roles", Platform),
    ("PATCH /api/v1/admin/roles/{role}", Platform),
    ("DELETE /api/v1/admin/roles/{role}", Platform),
    ("GET /api/v1/admin/permissions", Administrator),
    ("POST /api/v1/admin/permissions", Platform),
    ("DELETE /api/v1/admin/permissions/{permission}", Platform),
    ("GET /api/v1/admin/tenants", Administrator),
    ("POST /api/v1/admin/tenants", Platform),
    ("GET /api/v1/admin/tenants/{tenant}", TenantsOwn),
    ("PATCH /api/v1/admin/tenants/{tenant}", TenantsOwn),
    ("GET /api/v1/admin/tenants/{tenant}/domains", TenantsOwn),
    ("POST /api/v1/admin/tenants/{tenant}/domains", TenantsOwn),
    ("POST /api/v1/admin/tenants/{tenant}/domains/{domain}/verify", TenantsOwn),
    ("DELETE /api/v1/admin/tenants/{tenant}/domains/{domain}", TenantsOwn),
    ("POST /api/v1/admin/tenants/{tenant}/setup-link", TenantsOwn),
    ("DELETE /api/v1/admin/tenants/{tenant}/setup-link", TenantsOwn),
    ("GET /api/v1/admin/tenants/{tenant}/members", TenantsOwn),
    ("POST /api/v1/admin/tenants/{tenant}/members", Platform),
    ("DELETE /api/v1/admin/tenants/{tenant}/members/{user}", TenantsOwn),
    ("GET /api/v1/admin/tenants/{tenant}/invitations", TenantsOwn),
    ("POST /api/v1/admin/tenants/{tenant}/invitations", TenantsOwn),
    ("DELETE /api/v1/admin/tenants/{tenant}/invitations/{id}", TenantsOwn),
    ("GET /api/v1/admin/tenants/{tenant}/groups", TenantsOwn),
    ("POST /api/v1/admin/tenants/{tenant}/groups", TenantsOwn),
    ("PATCH /api/v1/admin/tenants/{tenant}/groups/{group}", TenantsOwn),
    ("DELETE /api/v1/admin/tenants/{tenant}/groups/{group}", TenantsOwn),
    ("GET /api/v1/admin/tenants/{tenant}/groups/{group}/members", TenantsOwn),
    ("PUT /api/v1/admin/tenants/{tenant}/groups/{group}/members/{user}", TenantsOwn),
    ("DELETE /api/v1/admin/tenants/{tenant}/groups/{group}/members/{user}", TenantsOwn),
    ("GET /api/v1/admin/connections", Administrator),
    ("POST /api/v1/admin/connections", Administrator),
    ("GET /api/v1/admin/connections/{id}", Administrator),
    ("PATCH /api/v1/admin/connections/{id}", Administrator),
    ("DELETE /api/v1/admin/connections/{id}", Administrator),
    ("POST /api/v1/admin/connections/{id}/test", Administrator),
    ("GET /api/v1/admin/clients", Administrator),
    ("POST /api/v1/admin/clients", Administrator),
    ("GET /api/v1/admin/clients/{id}", Administrator),
    ("PATCH /api/v1/admin/clients/{id}", Administrator),
    ("POST /api/v1/admin/clients/{id}/secret", Administrator),
    ("DELETE /api/v1/admin/clients/{id}", Administrator),
    ("GET /api/v1/admin/traces", Administrator),
    ("GET /api/v1/admin/traces/{id}", Administrator),
    ("GET /api/v1/admin/audit", Administrator),
    ("GET /api/v1/admin/audit/export", Administrator),
    ("GET /api/v1/admin/sign-in-counts", Administrator),
    ("POST /api/v1/auth/invitations/accept", Anybody),
    ("GET /invitation", Anybody),
    ("POST /invitation", Anybody),
    ("GET /connect", Anybody),
    ("POST /connect", Anybody),
    ("GET /admin", Owner),
    ("GET /admin/users", Owner),
    ("POST /admin/users", Owner),
    ("GET /admin/users/{id}", Owner),
    ("POST /admin/users/{id}", Owner),
    ("GET /admin/identity-changes", Owner),
    ("POST /admin/identity-changes", Owner),
    ("GET /admin/sessions", Owner),
    ("POST /admin/sessions", Owner),
    ("GET /admin/tenants", Owner),
    ("POST /admin/tenants", Owner),
    ("GET /admin/tenants/{id}", Owner),
    ("POST /admin/tenants/{id}", Owner),
    ("GET /admin/groups", Owner),
    ("POST /admin/groups", Owner),
    ("GET /admin/groups/{id}", Owner),
    ("POST /admin/groups/{id}", Owner),
    ("GET /admin/connections", Owner),
    ("POST /admin/connections", Owner),
    ("GET /admin/connections/{id}", Owner),
    ("POST /admin/connections/{id}", Owner),
    ("GET /admin/clients", Owner),
    ("POST /admin/clients", Owner),
    ("GET /admin/clients/{id}", Owner),
    ("POST /admin/clients/{id}", Owner),
    ("GET /admin/api-keys", Owner),
    ("POST /admin/api-keys", Owner),
    ("GET /admin/webhooks", Owner),
    ("POST /admin/webhooks", Owner),
    ("GET /admin/webhooks/{id}", Owner),
    ("POST /admin/webhooks/{id}", Owner),
    ("GET /admin/inbox", Owner),
    ("POST /admin/inbox", Owner),
    ("GET /admin/roles", Owner),
    ("POST /admin/roles", Owner),
    ("GET /admin/roles/{id}", Owner),
    ("POST /admin/roles/{id}", Owner),
    ("GET /admin/traces", Owner),
    ("GET /admin/traces/{id}", Owner),
    ("GET /admin/audit", Owner),
    ("GET /admin/audit/export", Owner),
    ("GET /signed-out", Anybody),
    ("POST /account/link", Owner),
    ("POST /api/v1/users/me/credentials/link", SignedIn),
    ("POST /api/v1/auth/sso/logout", SignedIn),
    ("POST /api/v1/auth/sso/{provider}/token", Anybody),
    ("GET /api/v1/auth/sso/{provider}/logout", Anybody),
    ("POST /api/v1/auth/sso/{provider}/logout", Anybody),
    ("POST /api/v1/auth/sso/{provider}/backchannel-logout", Anybody),
    ("GET /api/v1/auth/sso/{provider}/frontchannel-logout", Anybody),
    ("GET /brand/theme/{color}", Anybody),
    ("GET /brand/logo", Anybody),
    ("POST /sign-in/provider", Anybody),
    ("POST /sign-in/send-code", Anybody),
    ("POST /sign-in/passkey", Anybody),
    ("POST /register/resend", Anybody),
    ("POST /reactivate/send", Anybody),
    ("POST /oauth2/token", Client),
    ("POST /oauth2/device_authorization", Client),
    ("POST /oauth2/introspect", Client),
    ("POST /oauth2/revoke", Client),
    ("GET /oauth2/userinfo", Application),
    ("POST /oauth2/userinfo", Application),
    ("GET /account", Owner),
    ("GET /mfa", Owner),
    ("GET /choose-tenant", Owner),
    ("POST /mfa", Owner),
    ("POST /mfa/send", Owner),
    ("POST /mfa/enroll", Owner),
    ("POST /choose-tenant", Owner),
    ("POST /consent", Owner),
    ("POST /account/profile", Owner),
    ("POST /account/password", Owner),
    ("POST /account/trust", Owner),
    ("GET /.well-known/device-ca.pem", Anybody),
    ("GET /.well-known/device-ca.crl", Anybody),
    ("GET /api/v1/users/me/devices", SignedIn),
    ("POST /api/v1/users/me/devices", SignedIn),
    ("POST /api/v1/users/me/devices/{id}/trust", SignedIn),
    ("POST /api/v1/users/me/devices/{id}/bind-offline", SignedIn),
    ("DELETE /api/v1/users/me/devices/{id}", SignedIn),
    ("GET /api/v1/auth/keys/current", Signer),
    ("POST /api/v1/auth/keys/rotate", Signer),
    ("GET /api/v1/api-keys", Administrator),
    ("POST /api/v1/api-keys", Administrator),
    ("DELETE /api/v1/api-keys/{id}", Administrator),
    ("POST /api/v1/api-keys/token", ApiKey),
    ("DELETE /api/v1/admin/users/{id}", Administrator),
    ("DELETE /api/v1/admin/tenants/{tenant}", Platform),
    ("POST /api/v1/admin/tenants/{tenant}/released-addresses", TenantsOwn),
    ("GET /api/v1/admin/identity-changes", Administrator),
    ("POST /api/v1/admin/identity-changes/{id}", Administrator),
    ("GET /api/v1/admin/webhooks", Administrator),
    ("POST /api/v1/admin/webhooks", Administrator),
    ("GET /api/v1/admin/webhooks/{id}", Administrator),
    ("PATCH /api/v1/admin/webhooks/{id}", Administrator),
    ("DELETE /api/v1/admin/webhooks/{id}", Administrator),
    ("POST /api/v1/admin/webhooks/{id}/secret", Administrator),
    ("GET /api/v1/admin/webhooks/{id}/deliveries", Administrator),
    ("POST /api/v1/admin/webhooks/{id}/replay", Administrator),
    ("GET /api/v1/admin/events", Platform),
    ("POST /api/v1/admin/events", Platform),
    ("GET /api/v1/admin/events/{id}", Platform),
    ("DELETE /api/v1/admin/events/{id}", Platform),
    ("POST /api/v1/admin/events/{id}/replay", Platform),
    ("GET /scim/v2/{tenant}/{resource}", ApiKey),
    ("POST /scim/v2/{tenant}/{resource}", ApiKey),
    ("POST /scim/v2/{tenant}/{resource}/.search", ApiKey),
    ("GET /scim/v2/{tenant}/{resource}/{id}", ApiKey),
    ("PUT /scim/v2/{tenant}/{resource}/{id}", ApiKey),
    ("PATCH /scim/v2/{tenant}/{resource}/{id}", ApiKey),
    ("DELETE /scim/v2/{tenant}/{resource}/{id}", ApiKey),
    ("POST /account/remove", Owner),
];

#[tokio::test]
async fn every_route_is_known_and_decides_who_may_call_before_it_reads_the_request() {
    let node = start(&format!("{ACME}{GLOBEX}")).await;
    let callers = ["user@example.com", "admin@acme.example", "root@example.com"];
    for email in callers {
        node.user(email).await;
    }
    node.grant(callers[1], "superadmin", Some("acme")).await;
    node.grant(callers[2], "superadmin", None).await;

    let document = node.get("/api/v1/openapi.json").await.json;
    let mut walked = 0;
    for (path, operations) in document["paths"].as_object().unwrap() {
        for (method, operation) in operations.as_object().unwrap() {
            let route = format!("{} {path}", method.to_uppercase());
            let (_, access) =
                ROUTES.iter().find(|(known, _)| *known == route).unwrap_or_else(|| panic!("{route} is not listed"));
            assert_eq!(operation.get("security").is_some(), ![Anybody, Owner].contains(access), "{route}");
            let verdict = async |browser: &Browser| {
                let browser =
                    if path.starts_with("/admin/") { browser.with("accept", "text/html") } else { browser.clone() };
                let request = browser.request(
                    method.to_uppercase().parse().unwrap(),
                    &path.replace("{tenant}", "globex").replace(['{', '}'], "~"),
                );
                let reply = send(request.header("content-type", "application/json").body("{broken")).await;
                assert!(reply.status < 500, "{route}: {reply:?}");
                Some(reply.status).filter(|status| [401, 403].contains(status))
            };
            let mut verdicts = vec![verdict(&node).await];
            for email in callers {
                // Deactivation is among the routes.
                node.site.sql("UPDATE users SET status = 'active'").await;
                verdicts.push(verdict(&node.signed_in(&node.login(email, PASSWORD).await.pair())).await);
            }
            let expected = match access {
                Anybody | Owner => [None; 4],
                Administrator => [Some(401), Some(403), None, None],
                Client | ApiKey => [Some(401); 4],
                Application | Signer => [Some(401), Some(403), Some(403), Some(403)],
                SignedIn => [Some(401), None, None, None],
                Platform | TenantsOwn => [Some(401), Some(403), Some(403), None],
            };
            assert_eq!(verdicts, expected, "{route}");
            walked += 1;
        }
    }
    assert_eq!(walked, ROUTES.len());
}

#[tokio::test]
async fn an_api_key_opens_no_route_of_its_owners_account_or_beyond_its_scopes() {
    let node = start(ACME).await;
    let new = json!({"tenantId": "acme", "name": "narrow", "scopes": ["auth:self:manage", "metrics:read"]});
    let issued = node.administrator("superadmin", None).await.post("/api-keys", new).await.expect(201).json;
    let direct = node.stranger().with("x-api-key", issued["rawKey"].text());
    let exchanged = node.stranger().bearing(direct.post("/api-keys/token", json!({})).await.json["accessToken"].text());
    let guarded = |access: &Access| [SignedIn, Signer, Administrator, TenantsOwn, Platform].contains(access);
    for (route, _) in ROUTES.iter().filter(|(route, access)| guarded(access) && !route.ends_with("who-am-i")) {
        let (method, path) = route.split_once(' ').unwrap();
        for key in [&direct, &exchanged] {
            let request =
                key.request(method.parse().unwrap(), &path.replace("{tenant}", "acme").replace(['{', '}'], "~"));
            assert_eq!(send(request).await.status, 403, "{route}");
        }
    }
}

#[tokio::test]
async fn a_bearer_token_opens_none_of_the_owners_pages() {
    let node = start("").await;
    let bearer = node.signed_in(&node.user("user@example.com").await).with("accept", "text/html");
    let id = uuid::Uuid::new_v4().to_string();
    let fields = [
        ("id", &*id),
        ("device", &id),
        ("user", &id),
        ("kind", "totp"),
        ("decision", "allow"),
        ("tenant", "acme"),
        ("connection", "corp"),
        ("new_password", PASSWORD),
    ];
    for (route, _) in ROUTES.iter().filter(|(_, access)| *access == Owner) {
        let (method, path) = route.split_once(' ').unwrap();
        let reply = send(bearer.request(method.parse().unwrap(), path).form(&fields)).await;
        Tab::settle(bearer.clone(), path.to_owned(), reply).await.shows("Create an account");
    }
}

#[tokio::test]
async fn the_openapi_document_changes_only_on_purpose() {
    let node = Node::start(Installation::new().await, "", Some("https://sso.example")).await;
    let reply = node.get("/api/v1/openapi.json").await;
    for reference in reply.text.split("\"$ref\":\"#").skip(1).map(|rest| rest.split('"').next().unwrap()) {
        assert!(reply.json.pointer(reference).is_some(), "{reference} is not defined");
    }
    insta::assert_json_snapshot!("openapi", reply.json);
}
