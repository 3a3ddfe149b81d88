//! Every way of attaching an identity or an address to an account makes the same checks.

use crate::support::*;

const SAM: &str = "sam@mail.example";

#[tokio::test]
async fn a_link_is_refused_where_the_first_sign_in_is() {
    let platform = Platform::start("").await;
    let issuer = format!("{}/", platform.provider.server.url);
    platform.provider.describe(json!({"issuer": issuer}));
    platform.connect("auth0", json!({"tenantId": "acme", "kind": "auth0", "issuer": issuer})).await;
    let (sam, claims) = (platform.user(SAM).await, json!({"iss": issuer, "sub": "sam", "email": SAM}));
    platform.provider.sign_in(&platform, "auth0", claims.clone()).await.refused(403, "sso.foreign_user");
    platform.provider.link(&platform, &sam, "auth0", claims).await.refused(403, "sso.foreign_user");
    platform.login_to("acme", SAM).await.refused(403, "auth.forbidden");
}

#[tokio::test]
async fn a_link_makes_no_member_where_a_sign_in_makes_none() {
    let platform = Platform::start("").await;
    let sam = platform.user(SAM).await;
    platform.change_connection("acme", json!({"jit": false})).await;
    platform.link(&sam, "acme", "sam", "sam@acme.example").await.expect(403);
    platform.change_connection("acme", json!({"jit": true, "domainsOnly": true})).await;
    platform.link(&sam, "acme", "sam", SAM).await.refused(403, "sso.foreign_user");
    platform.link(&sam, "acme", "sam", "sam@acme.example").await.expect(200);
}

#[tokio::test]
async fn a_directorys_member_cannot_take_their_identity_to_another_account() {
    let platform = Platform::start("").await;
    platform.directory("acme").await.provision("acme", ADA, "ada").await.expect(201);
    let private = platform.user(SAM).await;
    platform.link(&private, "acme", "ada", ADA).await.refused(409, "sso.identity_taken");
}

#[tokio::test]
async fn an_address_proved_later_adds_no_way_into_a_shared_account() {
    let platform = Platform::without_customers("").await;
    platform.add_customer("acme").await;
    let ada = platform.by_oidc("acme", "ada", ADA).await.pair();
    platform.by_oidc("acme", "bob", "bob@acme.example").await.pair();
    platform.give_role(ada.id(), "admin", None).await;
    platform.prove("acme", "acme.example").await;

    let again = platform.by_oidc("acme", "ada", ADA).await.pair();
    assert_eq!((again.id(), &again.claims["email_verified"]), (ada.id(), &json!(false)));
    platform.send_code(ADA, "login").await.expect(200);
    assert!(platform.site.all_mail(ADA).await.is_empty());
    assert_eq!(platform.by_oidc("acme", "bob", "bob@acme.example").await.pair().claims["email_verified"], true);
}

#[tokio::test]
async fn a_pending_account_with_a_platform_role_is_not_joined() {
    let platform = Platform::start("").await;
    platform.submit_event(&platform.root, INVITED, json!({"email": SAM})).await;
    let pending = platform.root.get(&format!("/admin/users?email={SAM}")).await.json["items"][0]["id"].take();
    platform.give_role(pending.text(), "admin", None).await;
    let apart = platform.by_oidc("public", "sam", SAM).await.pair();
    assert!(apart.id() != pending && apart.roles() == ["user"]);
}

#[tokio::test]
async fn a_provider_that_denies_an_address_has_no_authority_over_it() {
    let platform = Platform::start("").await;
    let ada = platform.user(ADA).await;
    for denial in [json!(false), json!("false"), json!("False")] {
        let claims = json!({"sub": unique(), "email_verified": denial});
        let apart = platform.provider.sign_in(&platform, "acme", claims).await.pair();
        assert!(apart.id() != ada.id() && apart.claims["email_verified"] == false);
    }
    assert_eq!(platform.by_oidc("acme", "ada", ADA).await.pair().id(), ada.id());
}

#[tokio::test]
async fn a_connection_can_be_held_to_its_tenants_domains() {
    let platform = Platform::start("").await;
    platform.add_customer("globex").await;
    platform.prove("globex", "globex.example").await;
    platform.by_saml("known", "known@mail.example").await.pair();
    platform.change_connection("acme-saml", json!({"domainsOnly": true})).await;
    for (subject, email) in [("sam", SAM), ("hank", "hank@globex.example"), ("known", "known@mail.example")] {
        platform.by_saml(subject, email).await.refused(403, "sso.foreign_user");
    }
    platform.by_saml("ada", ADA).await.pair();
    platform.root.patch("/admin/connections/public", json!({"domainsOnly": true})).await.expect(409);
    let shared = json!({"id": "shared", "kind": "saml", "metadata": saml_metadata(&[0]), "domainsOnly": true});
    platform.root.post("/admin/connections", shared).await.invalid(&["domainsOnly"]);
}
