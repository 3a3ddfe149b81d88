//! What each version stored must open in this one. `make fixtures` writes this version's, once.

use std::{
    collections::BTreeMap,
    fs,
    path::{Path, PathBuf},
    process::Command,
};

use chrono::{DateTime, Utc};

use crate::support::*;

const ADA: &str = "ada@example.com";
const ISSUER: Option<&str> = Some("https://sso.example");
const DATA_FILES: [&str; 2] = ["vestibule.db", "master.key"];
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

fn fixtures() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/stored")
}

fn facts_file(version: &Path) -> PathBuf {
    version.join(if on_shared_stores() { "postgres.json" } else { "data.json" })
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
    let version = fixtures().join(env!("CARGO_PKG_VERSION"));
    assert!(!facts_file(&version).exists(), "a version's fixtures never change");
    let node = Node::start(Installation::new().await, "", ISSUER).await;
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
        "time": node.site.clock.now(), "user": pair.id(), "totp": {"factorId": enrolled["factorId"], "provisioningUri": enrolled["provisioningUri"]},
        "accessToken": pair.access, "refreshToken": pair.refresh, "spentToken": spent.refresh, "apiKey": key.json["rawKey"],
    });
    fs::create_dir_all(&version).unwrap();
    if let Some(url) = &node.site.database_url {
        let dumped = Command::new("pg_dump").args(["--no-owner", url]).output().unwrap();
        assert!(dumped.status.success(), "{dumped:?}");
        // An older psql does not know these two commands.
        let is_portable = |line: &&str| !line.starts_with("\\restrict") && !line.starts_with("\\unrestrict");
        let dump = String::from_utf8(dumped.stdout).unwrap();
        fs::write(version.join("postgres.sql"), dump.split_inclusive('\n').filter(is_portable).collect::<String>())
            .unwrap();
    } else {
        node.site.run(&["backup", version.join("data").to_str().unwrap()], "").await.succeeded();
    }
    fs::write(facts_file(&version), format!("{facts:#}\n")).unwrap();
}

async fn open(version: &Path, facts: &Value) -> Node {
    let site = Installation::new().await;
    if let Some(url) = &site.database_url {
        let mut restore = Command::new("psql");
        let done =
            restore.args(["-Xq", "--set=ON_ERROR_STOP=1", url, "--file"]).arg(version.join("postgres.sql")).output();
        assert!(done.as_ref().unwrap().status.success(), "{done:?}");
    } else {
        fs::create_dir(site.path("data")).unwrap();
        for file in DATA_FILES {
            fs::copy(version.join("data").join(file), site.path("data").join(file)).unwrap();
        }
    }
    site.clock.advance(facts["time"].text().parse::<DateTime<Utc>>().unwrap() - site.clock.now());
    Node::start(site, "", ISSUER).await
}

#[tokio::test]
async fn what_each_version_stored_opens_whole_and_signs_in() {
    let versions: Vec<PathBuf> = fs::read_dir(fixtures()).unwrap().map(|entry| entry.unwrap().path()).collect();
    assert!(versions.contains(&fixtures().join(env!("CARGO_PKG_VERSION"))), "run `make fixtures`");
    for version in versions {
        let facts: Value = serde_json::from_slice(&fs::read(facts_file(&version)).unwrap()).unwrap();
        let node = open(&version, &facts).await;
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
