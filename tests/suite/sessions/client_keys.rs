//! Clients that sign their own tokens.

use crate::support::*;

const ADA: &str = "ada@example.com";

fn with_token(node: &Node, key: &KeyPair, header: Value, claims: Value) -> Browser {
    let now = node.site.clock.now().timestamp();
    let token = key.sign(header, patched(json!({"iat": now, "exp": now + 900}), &claims));
    node.stranger().bearing(&token).with("x-key-id", &key.id)
}

fn signing(node: &Node, key: &KeyPair) -> Browser {
    with_token(node, key, json!({}), json!({}))
}

async fn status(node: &Node, key: &KeyPair) -> u16 {
    signing(node, key).get("/users/me").await.status
}

async fn login(node: &Node, email: &str, offer: Value) -> Reply {
    node.post("/auth/login", patched(offer, &json!({"email": email, "password": PASSWORD}))).await
}

async fn register(node: &Node, key: &KeyPair) -> Reply {
    node.post("/auth/register", patched(key.offer(), &json!({"email": ADA, "password": PASSWORD}))).await.expect(201)
}

#[tokio::test]
async fn identity_and_rights_come_from_the_session_whatever_the_token_says() {
    let node = start(ACME).await;
    let root = node.administrator("superadmin", None).await.get("/auth/who-am-i").await.json;
    node.user(ADA).await;
    for key in [KeyPair::p256(), KeyPair::rsa()] {
        let pair = login(&node, ADA, key.offer()).await.pair();
        let boast = patched(root.clone(), &json!({"acr": "phr", "tid": "acme", "iat": null, "exp": null}));
        let boaster = with_token(&node, &key, json!({"typ": "JWT"}), boast);
        let claims = boaster.get("/auth/who-am-i").await.expect(200).json;
        for name in ["sub", "sid", "tid", "acr", "roles", "permissions", "email"] {
            assert_eq!(claims[name], pair.claims[name], "{name}");
        }
        boaster.get("/admin/users").await.refused(403, "auth.forbidden");
    }
}

#[tokio::test]
async fn only_a_short_current_token_of_that_key_counts() {
    let (node, key) = (start("").await, KeyPair::p256());
    node.user(ADA).await;
    let (pair, now) = (login(&node, ADA, key.offer()).await.pair(), node.site.clock.now().timestamp());
    for (header, claims, cause) in [
        (json!({}), json!({"iat": now, "exp": now + 901}), "15 minutes"),
        (json!({}), json!({"iat": null}), "iat and exp"),
        (json!({}), json!({"exp": null}), "iat and exp"),
        (json!({}), json!({"iat": now - 60, "exp": now - 1}), "expired"),
        (json!({}), json!({"iat": now + 600, "exp": now + 900}), "not valid yet"),
        (json!({}), json!({"nbf": now + 600}), "not valid yet"),
        (json!({"typ": "dpop+jwt"}), json!({}), "typ"),
        (json!({"alg": "none"}), json!({}), "not a JWT that the key"),
    ] {
        with_token(&node, &key, header, claims).get("/users/me").await.refused(401, "auth.invalid_token").says(cause);
    }
    assert_eq!(status(&node, &KeyPair { id: key.id.clone(), ..KeyPair::p256() }).await, 401);
    node.signed_in(&pair).with("x-key-id", &key.id).get("/users/me").await.expect(401);
    node.bearing(&key.sign(json!({"typ": "at+jwt"}), pair.claims)).get("/users/me").await.expect(401);
}

#[tokio::test]
async fn a_bad_offer_is_refused_by_field_and_takes_nobodys_key() {
    let (node, key) = (start("").await, KeyPair::p256());
    node.user(ADA).await;
    for (patch, fields) in [
        (json!({"fingerprint": "00", "algorithm": "RS256"}), &["fingerprint", "algorithm"][..]),
        (json!({"publicKey": "nonsense", "keyId": "two words"}), &["publicKey", "keyId"]),
        (json!({"keyId": null}), &["keyId"]),
    ] {
        login(&node, ADA, patched(key.offer(), &patch)).await.invalid(fields);
    }
    let ada = login(&node, ADA, patched(key.offer(), &json!({"publicKey": key.pem()}))).await.pair();
    node.user("eve@example.com").await;
    login(&node, "eve@example.com", key.offer()).await.refused(409, "resource.conflict");
    login(&node, "eve@example.com", patched(KeyPair::p256().offer(), &json!({"oldKeyId": key.id}))).await.pair();
    assert_eq!(signing(&node, &key).get("/users/me").await.json["id"], ada.id());

    login(&node, ADA, patched(KeyPair::p256().offer(), &json!({"oldKeyId": key.id}))).await.pair();
    assert_eq!(status(&node, &key).await, 401);
}

#[tokio::test]
async fn one_rotation_wins_and_logout_ends_the_key() {
    let (node, first) = (start("").await, KeyPair::p256());
    node.user(ADA).await;
    let pair = login(&node, ADA, first.offer()).await.pair();
    node.signed_in(&pair).post("/auth/keys/rotate", KeyPair::p256().offer()).await.refused(403, "auth.forbidden");
    let at_service = with_token(&node, &first, json!({}), json!({"aud": "https://api.example"}));
    at_service.post("/auth/keys/rotate", KeyPair::p256().offer()).await.refused(403, "auth.forbidden");
    signing(&node, &first).post("/auth/keys/rotate", first.offer()).await.invalid(&["publicKey"]);

    let (signer, successors) = (signing(&node, &first), [(); 6].map(|()| KeyPair::p256()));
    let replies = join_all(successors.iter().map(|key| signer.post("/auth/keys/rotate", key.offer()))).await;
    assert_eq!([200, 401].map(|status| count_status(&replies, status)), [1, 5]);
    let winner = &successors[replies.iter().position(|reply| reply.status == 200).unwrap()];
    assert_eq!([status(&node, &first).await, status(&node, winner).await], [401, 200]);

    signing(&node, winner).post("/auth/logout", json!({})).await.expect(204);
    assert_eq!(status(&node, winner).await, 401);
    node.refresh(&pair.refresh).await.expect(401);
}

#[tokio::test]
async fn a_key_outlasts_the_refresh_token_but_not_its_session() {
    let (node, key, next) = (start("[sessions]\nlifetime = '100d'").await, KeyPair::p256(), KeyPair::p256());
    let idle = KeyPair::p256();
    node.user(ADA).await;
    login(&node, ADA, idle.offer()).await.pair();
    let pair = node.refresh(&login(&node, ADA, key.offer()).await.pair().refresh).await.pair();
    node.advance(TimeDelta::days(89));
    node.controls.tick().await.unwrap();
    node.refresh(&pair.refresh).await.refused(401, "auth.invalid_token").says("expired");

    let lease = signing(&node, &key).post("/auth/keys/rotate", next.offer()).await.expect(200).json;
    assert_eq!(lease["expiresAt"], lease["sessionEndsAt"]);
    node.advance(TimeDelta::days(2));
    assert_eq!([status(&node, &idle).await, status(&node, &next).await], [401, 200]);
    node.advance(TimeDelta::days(9));
    assert_eq!(status(&node, &next).await, 401);
}

#[tokio::test]
async fn a_key_meets_the_mfa_policy_at_sign_in_and_at_every_call() {
    let (node, early, late) = (start("").await, KeyPair::p256(), KeyPair::p256());
    let pair = node.user(ADA).await;
    login(&node, ADA, early.offer()).await.pair();
    let (totp, _) = node.holding(&pair).add_totp(&node).await;
    node.challenged(signing(&node, &early).get("/users/me").await).answer(totp.next(&node)).await.pair();
    assert_eq!(signing(&node, &early).get("/auth/who-am-i").await.json["acr"], "aal2");

    let unfinished = node.challenged(login(&node, ADA, late.offer()).await);
    assert_eq!(status(&node, &late).await, 401);
    assert_eq!(unfinished.answer(totp.next(&node)).await.json["key"]["keyId"], late.id);
    assert_eq!(status(&node, &late).await, 200);
}

#[tokio::test]
async fn a_registrations_key_waits_for_verification_and_dies_if_another_proves_the_address() {
    let (node, key) = (start("").await, KeyPair::p256());
    register(&node, &key).await;
    signing(&node, &key).get("/users/me").await.refused(403, "auth.not_verified");
    node.post("/auth/verify-email", json!({"token": node.site.next_mail(ADA).await.token()})).await.expect(200);
    assert_eq!(status(&node, &key).await, 200);

    let squatted = start("").await;
    register(&squatted, &key).await;
    squatted.login_by_code(ADA).await.pair();
    assert_eq!(status(&squatted, &key).await, 401);

    let concealing = start("[accounts]\nconceal_existence = true").await;
    assert_eq!(register(&concealing, &key).await.json.get("key"), None);
    assert_eq!(status(&concealing, &key).await, 401);
}

#[tokio::test]
async fn a_tenants_sign_in_gives_a_key_of_that_tenant_and_ends_no_other() {
    let (provider, own, theirs) = (OidcProvider::start(), KeyPair::p256(), KeyPair::p256());
    let node =
        start(&format!("{ACME}{GLOBEX}{}", provider.connection("corp", "tenant = 'acme'\ntoken_exchange = true")))
            .await;
    node.user("ada@acme.example").await;
    node.grant("ada@acme.example", "user", Some("globex")).await;
    login(&node, "ada@acme.example", own.offer()).await.pair();
    let exchange = async |offer: Value| {
        let token = provider.token(&node, json!({"jti": unique()}));
        node.post("/auth/sso/corp/token", patched(offer, &json!({"token": token}))).await
    };
    exchange(own.offer()).await.refused(409, "resource.conflict");
    exchange(patched(theirs.offer(), &json!({"oldKeyId": own.id}))).await.pair();
    for (key, tenant) in [(own, "globex"), (theirs, "acme")] {
        assert_eq!(signing(&node, &key).get("/auth/who-am-i").await.json["tid"], tenant);
    }
}
