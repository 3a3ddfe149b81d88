//! What each version stored must open in this one. `make released` writes this version's, once.

use std::{collections::BTreeMap, fs};

use crate::support::*;

const ADA: &str = "ada@example.com";
/// A start adds entries of its own.
const AUDIT_OF_PEOPLE: &str = "audit_log WHERE actor_type = 'user'";
const LASTING_TABLES: [&str; 9] = [
    "users",
    "identifiers",
    "credentials",
    "factors",
    "sessions",
    "tenants",
    "connections",
    "api_keys",
    AUDIT_OF_PEOPLE,
];

fn this_version() -> Fixture {
    Fixture::at(concat!("stored/", env!("CARGO_PKG_VERSION")))
}

async fn row_counts(site: &Installation) -> Value {
    let mut counts = BTreeMap::new();
    for table in LASTING_TABLES {
        counts.insert(table, site.count(table).await);
    }
    json!(counts)
}

async fn saml_certificate(node: &Node) -> String {
    base64(our_certificates(node, "signing").await[0].to_der().unwrap())
}

#[tokio::test]
#[ignore = "writes the fixtures"]
async fn write_this_versions_fixtures() {
    let node = Node::start(Installation::new().await, "", FIXTURE_ISSUER).await;
    let admin = node.administrator("superadmin", None).await;
    admin.post("/admin/tenants", json!({"id": "acme"})).await.expect(201);
    let connection = json!({"id": "acme-saml", "tenantId": "acme", "kind": "saml", "metadata": saml_metadata(&[0])});
    admin.post("/admin/connections", connection).await.expect(201);
    let key =
        admin.post("/api-keys", json!({"tenantId": "acme", "name": "Sync", "scopes": ["scim"]})).await.expect(201);
    let spent = node.user(ADA).await;
    let enrolled = node.holding(&spent).enroll("totp").await.expect(200).json;
    let spent = node.holding(&spent).answer(Totp::of(&enrolled).next(&node)).await.pair();
    let pair = node.refresh(&spent.refresh).await.pair();
    node.site.all_mail(ADA).await;
    let facts = json!({
        "samlCertificate": saml_certificate(&node).await, "rows": row_counts(&node.site).await,
        "user": pair.id(), "totp": {"factorId": enrolled["factorId"], "provisioningUri": enrolled["provisioningUri"]},
        "accessToken": pair.access, "refreshToken": pair.refresh, "spentToken": spent.refresh, "apiKey": key.json["rawKey"],
    });
    this_version().write(&node, facts).await;
}

#[tokio::test]
async fn what_each_version_stored_opens_whole_and_signs_in() {
    assert!(this_version().0.exists(), "run `make released`");
    for version in fs::read_dir(Fixture::at("stored").0).unwrap() {
        let (node, facts) = Fixture(version.unwrap().path()).open("").await;
        assert_eq!(row_counts(&node.site).await, facts["rows"]);
        assert_eq!(saml_certificate(&node).await, facts["samlCertificate"]);
        node.bearing(facts["accessToken"].text()).get("/users/me").await.expect(200);
        node.bearing(facts["apiKey"].text()).get("/scim/v2/acme/Users").await.expect(200);
        node.refresh(facts["refreshToken"].text()).await.pair();
        node.refresh(facts["spentToken"].text()).await.expect(401).says("already used");
        let code = Totp::of(&facts["totp"]).next(&node);
        assert_eq!(node.challenged(node.login(ADA, PASSWORD).await).answer(code).await.pair().id(), facts["user"]);
    }
}
