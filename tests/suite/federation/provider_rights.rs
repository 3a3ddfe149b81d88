//! What a provider's word is worth: roles, MFA, linking, and how far a tenant's provider reaches.

use crate::support::*;

async fn set_up(acme: &str) -> (OidcProvider, Node) {
    let provider = OidcProvider::start();
    let connections = [
        provider.connection("public", ""),
        provider.connection("globex", "tenant = 'globex'"),
        provider.connection("acme", &format!("tenant = 'acme'\n{acme}")),
    ];
    let node = start(&format!("{ACME}{GLOBEX}{}", connections.concat())).await;
    (provider, node)
}

#[tokio::test]
async fn groups_give_roles_in_the_tenant_again_at_every_sign_in() {
    let (provider, node) =
        set_up("mapping.groups_separator = ';'\nroles = { it = ['admin'], owners = 'superadmin' }").await;
    let sign_in = async |groups: &str| provider.sign_in(&node, "acme", json!({"groups": groups})).await.pair();
    let first = sign_in("staff; it; owners").await;
    assert_eq!(first.roles(), ["superadmin", "admin", "user"]);
    node.signed_in(&first).get("/metrics").await.refused(403, "auth.forbidden");
    node.grant(ADA, "admin", Some("acme")).await;
    assert_eq!(sign_in("IT").await.roles(), ["admin", "user"]);
    assert_eq!(node.refresh(&first.refresh).await.pair().roles(), ["admin", "user"]);

    sign_in("owners").await;
    assert_eq!(node.login_by_code(ADA).await.pair().roles(), ["admin", "user"]);
    provider.server.serve("/userinfo", 500, "");
    provider.sign_in(&node, "acme", json!({})).await.refused(503, "sso.provider_unreachable");
}

#[tokio::test]
async fn the_providers_mfa_counts_only_where_the_connection_says_so() {
    let provider = OidcProvider::start();
    let trusted = provider.connection("trusted", "trust_mfa = true\nmfa_values = ['gold']");
    let node = start(&format!("[mfa]\npolicy = 'required'\n{trusted}{}", provider.connection("plain", ""))).await;
    node.challenged(provider.sign_in(&node, "plain", json!({"amr": ["mfa"]})).await);
    provider.server.serve("/userinfo", 200, json!({"sub": "ada", "amr": ["mfa"]}));
    for weak in [json!({"amr": ["otp"], "acr": "1"}), json!({"given_name": null})] {
        node.challenged(provider.sign_in(&node, "trusted", weak).await);
    }
    let earlier = node.site.clock.now().timestamp() - 7200;
    for (claims, acr) in [
        (json!({"amr": ["mfa"]}), "aal2"),
        (json!({"amr": ["pwd", "otp"]}), "aal2"),
        (json!({"acr": "gold"}), "aal2"),
        (json!({"acr": "phr"}), "phr"),
    ] {
        let claims =
            provider.sign_in(&node, "trusted", patched(claims, &json!({"auth_time": earlier}))).await.pair().claims;
        assert_eq!(json!([claims["acr"], claims["amr"], claims["auth_time"]]), json!([acr, ["fed", "mfa"], earlier]));
    }

    let node = start_with_saml("trust_mfa = true").await;
    let context = "><saml:AuthnContext><saml:AuthnContextClassRef>https://refeds.org/profile/mfa</saml:AuthnContextClassRef></saml:AuthnContext></saml:AuthnStatement>";
    let response =
        SamlResponse::begin(&node).await.rewritten("{sessionEnd}\"/>", &format!("{{sessionEnd}}\"{context}"));
    assert_eq!(response.post(&node).await.pair().claims["acr"], "aal2");
}

#[tokio::test]
async fn a_provider_that_was_asked_for_a_new_sign_in_cannot_use_an_old_one() {
    let (provider, node) = set_up("").await;
    let now = node.site.clock.now().timestamp();
    for (auth_time, status) in [(now - 600, 400), (now, 200)] {
        let request = node.start_sso("public", json!({"fresh": true})).await;
        node.get(&provider.answer(&node, &request, &json!({"auth_time": auth_time}))).await.expect(status);
    }
}

#[tokio::test]
async fn entras_overage_by_saml_is_not_taken_for_no_groups() {
    let node = start_with_saml("roles = { it = 'admin' }").await;
    let response = SamlResponse::begin(&node)
        .await
        .rewritten("Name=\"groups\"", "Name=\"http://schemas.microsoft.com/claims/groups.link\"");
    response.post(&node).await.refused(400, "sso.groups_unavailable");
}

#[tokio::test]
async fn an_administrator_links_an_identity_while_signed_in() {
    let (provider, node) = set_up("").await;
    let root = node.user("root@example.com").await;
    node.grant("root@example.com", "superadmin", None).await;
    provider.sign_in(&node, "public", json!({"sub": "taken"})).await.pair();
    provider.link(&node, &root, "public", json!({"sub": "taken"})).await.refused(409, "sso.identity_taken");
    let linked = provider.link(&node, &root, "public", json!({})).await.expect(200).json;
    assert!(linked["id"].is_string() && linked.get("accessToken").is_none());
    assert_eq!(node.site.last_mail("root@example.com").await.subject, "A new way to sign in was added");
    assert_eq!(provider.sign_in(&node, "public", json!({})).await.pair().roles(), ["superadmin", "user"]);
    assert_ne!(provider.sign_in(&node, "acme", json!({"email": "root@example.com"})).await.pair().id(), root.id());
    provider.link(&node, &root, "acme", json!({})).await.expect(200);
    let through_acme = provider.sign_in(&node, "acme", json!({})).await.pair();
    assert_eq!((through_acme.id(), through_acme.roles()), (root.id(), vec!["user"]));

    let started = node.signed_in(&root).post("/users/me/credentials/link", json!({"connection": "public"})).await.json;
    let callback = provider.answer(&node, started["redirectUrl"].text(), &json!({"sub": "victim"}));
    node.stranger().get(&callback).await.refused(400, "sso.browser_mismatch");
    node.advance(TimeDelta::minutes(11));
    provider.link(&node, &root, "globex", json!({})).await.refused(401, "auth.step_up_required");
}

#[tokio::test]
async fn the_account_page_links_too() {
    let (provider, node) = set_up("").await;
    node.user("bob@example.com").await;
    let away = node.open("/").await.sign_in("bob@example.com").await.press("+ public", &[]).await;
    away.pass(&node, &provider, json!({})).await.shows("identity is linked").shows("Unlink");
}

#[tokio::test]
async fn a_tenants_provider_gains_nothing_by_naming_an_administrator_or_another_tenants_member() {
    let (provider, node) = set_up("roles = { it = 'superadmin' }").await;
    let (root, member) = (node.user("root@acme.example").await, node.user("bob@acme.example").await);
    node.user("carol@globex.example").await;
    node.grant("root@acme.example", "superadmin", None).await;
    node.grant("bob@acme.example", "admin", Some("globex")).await;
    let naming = async |email: &str| {
        provider.sign_in(&node, "acme", json!({"sub": email, "email": email, "groups": ["it"]})).await
    };
    naming("carol@globex.example").await.refused(403, "sso.foreign_user");
    assert_ne!(naming("root@acme.example").await.pair().id(), root.id());

    let as_member = naming("bob@acme.example").await.pair();
    assert_eq!((as_member.id(), &as_member.user["availableTenants"]), (member.id(), &json!(["acme"])));
    node.post("/auth/refresh", json!({"refreshToken": as_member.refresh, "tenantId": "globex"}))
        .await
        .refused(403, "auth.forbidden");
    node.signed_in(&as_member).get("/admin/traces?tenantId=globex").await.refused(403, "auth.forbidden");
    node.signed_in(&as_member)
        .post("/users/me/credentials", json!({"password": PASSWORD}))
        .await
        .refused(403, "auth.forbidden");
    node.holding(&as_member).enroll("webauthn").await.refused(403, "auth.forbidden");
    provider.link(&node, &as_member, "public", json!({})).await.refused(403, "auth.forbidden");
}

#[tokio::test]
async fn what_a_tenants_provider_planted_opens_nothing_that_the_account_gains_later() {
    let (provider, node) = set_up("").await;
    let planter = provider.sign_in(&node, "acme", json!({})).await.pair();
    node.signed_in(&planter).post("/users/me/credentials", json!({"password": PASSWORD})).await.expect(201);
    provider.link(&node, &planter, "public", json!({"sub": "planted"})).await.expect(200);
    provider.link(&node, &planter, "globex", json!({})).await.refused(403, "auth.forbidden");
    let mut passkey = Authenticator::new(&node);
    let (factor, _) = passkey.enrol(&node.holding(&planter)).await;
    node.grant(ADA, "superadmin", None).await;
    node.grant(ADA, "admin", Some("globex")).await;

    let mut pairs = vec![passkey.sign_in(&node, json!({})).await.pair()];
    for first in [
        node.login(ADA, PASSWORD).await,
        provider.sign_in(&node, "public", json!({"sub": "planted"})).await,
        provider.sign_in(&node, "acme", json!({})).await,
    ] {
        let claimant = node.challenged(first);
        pairs.push(claimant.answer(passkey.answer_for(&claimant, &factor).await).await.pair());
    }
    for pair in pairs {
        assert_eq!((pair.roles(), &pair.claims["tid"]), (vec!["user"], &json!("acme")));
        node.post("/auth/refresh", json!({"refreshToken": pair.refresh, "tenantId": "globex"}))
            .await
            .refused(403, "auth.forbidden");
    }
}
