//! `vestibule users import`. A realm from real Keycloak is in `tests/interop`.

use std::path::PathBuf;

use openssl::{hash::MessageDigest, pkcs5::pbkdf2_hmac};

use crate::support::*;

async fn import(node: &Node, content: impl AsRef<[u8]>, more: &[&str]) -> Finished {
    let file = node.site.write(&unique(), content);
    node.site.run(&[&["users", "import", file.to_str().unwrap()], more].concat(), "").await
}

async fn accounts(node: &Node) -> Vec<String> {
    let select = "SELECT i.value || ' ' || u.status || ' ' || COALESCE(u.name, '-') || ' ' || COALESCE(c.secret, '-') FROM users u
         JOIN identifiers i ON i.user_id = u.id LEFT JOIN credentials c ON c.user_id = u.id AND c.kind = 'password' ORDER BY 1";
    node.site.sql(select).await
}

fn pbkdf2(password: &str) -> String {
    let mut key = [0; 32];
    pbkdf2_hmac(password.as_bytes(), b"salt", 10, MessageDigest::sha256(), &mut key).unwrap();
    base64(key)
}

fn django(password: &str) -> String {
    format!("pbkdf2_sha256$10$salt${}", pbkdf2(password))
}

fn keycloak_user(name: &str, more: Value) -> Value {
    let password = json!({
        "type": "password", "secretData": json!({"value": pbkdf2(PASSWORD), "salt": base64("salt")}).to_string(),
        "credentialData": json!({"hashIterations": 10, "algorithm": "pbkdf2-sha256"}).to_string(),
    });
    let usual = json!({"id": uuid::Uuid::new_v4(), "username": name, "email": format!("{name}@example.com"), "enabled": true, "credentials": [password]});
    patched(usual, &more)
}

#[tokio::test]
async fn csv_gives_the_same_users_however_it_was_saved() {
    const ARGON2: &str = "$argon2id$v=19$m=64,t=1,p=1$c29tZXNhbHQ$AAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAA";
    let node = start("").await;
    let with = |separator: &str| {
        format!("email|name|password_hash\nzoe@example.com|\"Müller, Zoë\"|\"{ARGON2}\"\nbob@example.com|Bob’s|\n")
            .replace('|', separator)
    };
    let plain = with(",");
    let utf16 = |text: &str, convert: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(convert).collect::<Vec<u8>>();
    let variants: Vec<Vec<u8>> = vec![
        plain.clone().into(),
        format!("\u{feff}{}", plain.replace('\n', "\r\n")).into(),
        plain.replace('\n', "\r").trim_end().into(),
        utf16(&format!("\u{feff}{}", with("\t")), u16::to_le_bytes),
        utf16(&plain, u16::to_be_bytes),
        encoding_rs::WINDOWS_1252.encode(&with(";")).0.into_owned(),
        format!("sep=|\n{}", with("|")).into(),
        plain.replace("email,name,password_hash", " E-Mail Address ,Full Name,passwordHash,").into(),
        format!("Email\nExported today, by IT\n,,\n{}\n , ,\n", plain.replace("\nbob", "\n\n,,\nbob")).into(),
        plain.replace(&format!("\"{ARGON2}\""), ARGON2).replace("zoe@example.com", " Zoe@Example.com ").into(),
        plain.replace(",\"", ", \"").into(),
    ];
    for (number, variant) in variants.into_iter().enumerate() {
        import(&node, variant, &[]).await.succeeded();
        let expected =
            ["bob@example.com active Bob’s -".to_owned(), format!("zoe@example.com active Müller, Zoë {ARGON2}")];
        assert_eq!(accounts(&node).await, expected, "variant {number}");
        for table in ["credentials", "identifiers", "users"] {
            node.site.sql(&format!("DELETE FROM {table}")).await;
        }
    }
}

#[tokio::test]
async fn an_ambiguous_file_is_refused_with_its_cause() {
    let node = start("").await;
    for (content, cause) in [
        (b"email,E-Mail\na@example.com,b@example.com\n".to_vec(), "columns 1 and 2 are both"),
        (b"a@example.com,Ada\n".to_vec(), "header"),
        (
            ["email,name\na@example.com,Zoë\nb@example.com,Zo".as_bytes(), b"\xeb\n"].concat(),
            "line 2 is UTF-8, but line 3 is not",
        ),
        (b"PK\x03\x04".to_vec(), "workbook"),
        (format!("email,name\na@example.com,\"Ada\n{}", "b@example.com,Bob\n".repeat(70_000)).into(), "quote"),
        (b"{\"realm\": \"acme\"}".to_vec(), "holds no users"),
    ] {
        import(&node, content, &[]).await.failed(cause);
    }
    import(&node, "email\na@example.com", &["--tenant", "nowhere"]).await.failed("no tenant nowhere");
    assert_eq!(node.site.count("users").await, 0);
}

#[tokio::test]
async fn each_bad_row_is_named_the_rest_come_in_and_a_second_run_changes_nothing() {
    let node = start(ACME).await;
    node.user("here@example.com").await;
    node.register("squatted@example.com").await.expect(201);
    // Hashed as it was typed, which is not its normal form.
    let (typed, bcrypt) = ("ﬁnal passwo\u{308}rd", "N9qo8uLOickgx2ZMRZoMyeIjZAgcfl7p92ldGxad68LJZdL17lhWy");
    let rows = [
        "email,password_hash,phone,email_verified".to_owned(),
        format!("ada@example.com,{},555,", django(typed)),
        String::new(),
        "not an address,,,".to_owned(),
        format!("slow@example.com,$2b$31${bcrypt},,"),
        "big@example.com,\"$argon2id$v=19$m=4000000,t=1,p=1$c29tZXNhbHQ$AAAAAAAAAAAAAAAAAAAAAA\",,".to_owned(),
        "plain@example.com,hunter2hunter2,,".to_owned(),
        "ADA@example.com,,,".to_owned(),
        "maybe@example.com,,,perhaps".to_owned(),
        format!("here@example.com,{},,", django("planted password")),
        format!("waiting@example.com,{},,no", django(PASSWORD)),
        "squatted@example.com,,,".to_owned(),
    ]
    .join("\r\n");
    assert!(
        import(&node, &rows, &["--dry-run"])
            .await
            .stdout
            .starts_with("Would import 3 users; 1 were here already, and 6")
    );
    assert_eq!(node.site.count("users").await, 2);

    let report = import(&node, &rows, &["--tenant", "acme"]).await.failed("6 rows were refused").stderr;
    for line in [
        "warning: line 2: the phone is left out",
        "refused: line 4: the address",
        "refused: line 5: the password hash would stall",
        "refused: line 6: the password hash would stall",
        "refused: line 7: the password hash is not",
        "refused: line 8: it repeats",
        "refused: line 9: \"perhaps\"",
    ] {
        assert!(report.contains(line) && !report.contains("hunter2"), "{line} is not in {report}");
    }
    let before = accounts(&node).await;
    assert!(import(&node, &rows, &[]).await.stdout.starts_with("Imported 0 users; 4 were here"));
    assert_eq!(accounts(&node).await, before);

    node.login("here@example.com", "planted password").await.expect(401);
    node.login("squatted@example.com", PASSWORD).await.expect(401);
    node.advance(TimeDelta::days(8));
    node.login("waiting@example.com", PASSWORD).await.refused(403, "auth.not_verified");
    for _ in 0..2 {
        assert_eq!(node.login("ada@example.com", typed).await.pair().claims["tid"], "acme");
        assert!(accounts(&node).await[0].contains("$argon2id$"));
    }
}

#[tokio::test]
async fn keycloak_users_keep_their_ids_states_and_provider_links() {
    let provider = OidcProvider::start();
    let node = start(&provider.connection("corp", "")).await;
    let links = json!([{"identityProvider": "corp", "userId": "at-corp"}, {"identityProvider": "gone", "userId": "1"}]);
    let odd_otp = json!([{"type": "otp", "secretData": "{}", "credentialData": "{\"digits\": 8}"}]);
    let users = [
        keycloak_user("linked", json!({"federatedIdentities": links})),
        keycloak_user("barred", json!({"enabled": false})),
        keycloak_user("temporary", json!({"requiredActions": ["UPDATE_PASSWORD"]})),
        keycloak_user("unverified", json!({"emailVerified": false})),
        keycloak_user("service", json!({"serviceAccountClientId": "shop"})),
        keycloak_user("guarded", json!({"credentials": odd_otp})),
    ];
    let report = import(&node, format!("{:#}", json!({"realm": "r", "clients": [], "users": users})), &[])
        .await
        .failed("user 6: its one-time password has the digits 8");
    assert!(report.stdout.starts_with("Imported 4 users") && report.stderr.contains("\"gone\" is left out"));

    assert_eq!(provider.sign_in(&node, "corp", json!({"sub": "at-corp"})).await.pair().id(), users[0]["id"]);
    node.login("barred@example.com", PASSWORD).await.refused(403, "auth.account_inactive");
    node.login("temporary@example.com", PASSWORD).await.refused(403, "auth.password_change_required");
    node.login("unverified@example.com", PASSWORD).await.expect(401);
    let by_name = node.post("/auth/login", json!({"username": "unverified", "password": PASSWORD})).await.pair();
    assert_eq!(by_name.claims["email_verified"], false);

    node.administrator("admin", None).await.delete(&format!("/admin/users/{}", by_name.id())).await.expect(204);
    import(&node, json!({"users": [users[3]]}).to_string(), &[]).await.succeeded();
    assert!(!node.site.dump().await.contains("unverified"));
}

/// Firebase's published test vector.
#[tokio::test]
async fn a_firebase_hash_signs_in_from_json_and_from_csv() {
    let (hash, salt) = (
        "lSrfV15cpx95/sZS2W9c9Kp6i/LVgQNDNC/qzrCnh1SAyZvqmZqAjTdn3aoItz+VHjoZilo78198JAdRuid5lQ==",
        "42xEC+ixf3L2lw==",
    );
    let signer_key = "jxspr8Ki0RYycVU8zykbdLGjFQ3McFUH0uiiTvC8pVMXAn210wjLNmdZJzxUECKbm0QsEmYUSDzZvpjeJ9WmXA==";
    let node = start("").await;
    let config = format!(
        "hash_config {{\n  base64_signer_key: {signer_key},\n  base64_salt_separator: Bw==,\n  rounds: 8,\n  mem_cost: 14,\n}}"
    );
    node.site.write("hash.txt", config);
    let as_json = json!({"users": [{"localId": "a", "email": "a@example.com", "emailVerified": true, "passwordHash": hash, "salt": salt}]});
    for (email, export) in [
        ("a@example.com", as_json.to_string()),
        ("b@example.com", format!("b,b@example.com,true,{hash},{salt}{}", ",".repeat(23))),
    ] {
        import(&node, &export, &[]).await.failed("--firebase-config");
        import(&node, &export, &["--firebase-config", "hash.txt"]).await.succeeded();
        node.login(email, "user2password").await.expect(401);
        node.login(email, "user1password").await.pair();
    }
}

#[tokio::test]
async fn auth0s_two_files_complete_each_other_until_the_user_has_signed_in() {
    let node = start("").await;
    let profiles = ["ada", "bob"].map(|id| {
        json!({"user_id": format!("auth0|{id}"), "email": format!("{id}@example.com"), "name": id}).to_string()
    });
    import(&node, format!("{}\n{{broken\n{}", profiles[0], profiles[1]), &[]).await.failed("line 2: it is not JSON");
    node.login_by_code("bob@example.com").await.pair();
    let hash = bcrypt::hash(PASSWORD, 4).unwrap();
    let passwords = ["ada", "bob"].map(|id| {
        json!({"_id": {"$oid": id}, "identifiers": [{"type": "email", "value": format!("{id}@example.com")}], "passwordHash": hash}).to_string()
    });
    import(&node, passwords.join("\n"), &[]).await.succeeded();
    assert_eq!(node.me(&node.login("ada@example.com", PASSWORD).await.pair()).await.json["name"], "ada");
    node.login("bob@example.com", PASSWORD).await.expect(401);
}

#[tokio::test]
async fn real_exports_import() {
    let samples = PathBuf::from(env!("CARGO_MANIFEST_DIR")).join("../shared/samples/user-exports");
    if !samples.exists() {
        return skipped("the recorded user exports are absent");
    }
    let node = start("").await;
    for file in ["keycloak-1/users-0.json", "keycloak-2/realm.json", "auth0-1/passwords.ndjson", "auth0-1/users.ndjson"]
    {
        import(&node, std::fs::read(samples.join(file)).unwrap(), &[]).await.succeeded();
    }
    for (rows, expected) in [
        ("users", 7),
        ("credentials WHERE secret LIKE '$2b$10$%'", 5),
        ("credentials WHERE secret LIKE '$pbkdf2-sha256$i=27500$%'", 2),
    ] {
        assert_eq!(node.site.count(rows).await, expected, "{rows}");
    }
    assert!(accounts(&node).await.iter().any(|account| account.starts_with("john@example.com active John Doe $2b$")));
    node.login("admin@example.com", "password").await.pair();
}

#[tokio::test]
async fn an_import_links_to_no_strangers_connection_and_undoes_no_administration() {
    let provider = OidcProvider::start();
    let node = start(&format!("{ACME}{}", provider.connection("google", "tenant = 'acme'"))).await;
    let user = keycloak_user("ada", json!({"federatedIdentities": [{"identityProvider": "google", "userId": "1"}]}));
    let (export, root) = (json!({"users": [user]}).to_string(), node.administrator("admin", None).await);
    import(&node, &export, &[]).await.succeeded();
    assert_eq!(node.site.count("memberships").await, 0);

    root.patch(&format!("/admin/users/{}", user["id"].text()), json!({"name": "Ada"})).await.expect(200);
    node.site.sql("DELETE FROM credentials WHERE secret LIKE '$pbkdf2%'").await;
    import(&node, &export, &[]).await.succeeded();
    node.login("ada@example.com", PASSWORD).await.expect(401);
    let twin = json!({"users": [keycloak_user("ada", json!({}))]}).to_string();
    assert!(import(&node, twin, &[]).await.succeeded().stderr.contains("it is skipped"));
}
