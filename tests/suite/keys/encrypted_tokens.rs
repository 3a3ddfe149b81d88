//! That others can decrypt them is shown with `jose`, in `tests/interop`.

use crate::support::*;

async fn start_encrypting(key: &KeyPair, own: &str, more: &str) -> Node {
    let site = Installation::new().await;
    site.write("shop.pem", key.pem());
    Node::start(site, &format!("{more}{}", client("shop", &format!("encryption_key_file = 'shop.pem'\n{own}"))), None)
        .await
}

fn parts(token: &Value) -> usize {
    token.text().split('.').count()
}

#[tokio::test]
async fn it_stays_small_and_our_own_endpoints_read_it_unless_it_was_changed() {
    for (key, algorithm) in [(KeyPair::rsa(), "RSA-OAEP-256"), (KeyPair::p256(), "ECDH-ES")] {
        let provider = OidcProvider::start();
        let node = start_encrypting(&key, "", &provider.connection("corp", "")).await;
        let (shop, groups) =
            (node.application("shop"), (0..900).map(|number| format!("group-{number}")).collect::<Vec<_>>());
        let tab = shop
            .visit(&node, json!({"connection": "corp"}))
            .await
            .pass(&node, &provider, json!({"groups": groups}))
            .await;
        let issued = shop.redeem_with(&tab, json!({})).await.expect(200).json;
        let token = issued["access_token"].text();
        assert_eq!((parts(&issued["access_token"]), parts(&issued["id_token"])), (5, 3));
        assert_eq!(json!([jwt_part(token, 0)["alg"], jwt_part(token, 0)["cty"]]), json!([algorithm, "JWT"]));
        assert!((3900..=4000).contains(&token.len()), "{}", token.len());

        node.stranger().bearing(token).get("/oauth2/userinfo").await.expect(200);
        assert!(shop.finds_active(token).await);
        let (body, tag) = token.rsplit_once('.').unwrap();
        for forged in [format!("{body}.{}", base64url([0; 16])), format!("{body}.{}", &tag[..16]), format!("{body}.")] {
            assert!(!shop.finds_active(&forged).await);
        }
        shop.call("revoke", json!({"token": token})).await.expect(200);
        assert!(!shop.finds_active(token).await);
    }
}

#[tokio::test]
async fn a_token_for_another_audience_is_not_encrypted_to_this_client() {
    let own = "grant_types = ['client_credentials', 'token_exchange']\nexchange_audiences = ['billing']";
    let node = start_encrypting(&KeyPair::p256(), own, "").await;
    let (shop, user) = (node.application("shop"), node.user("ada@example.com").await);
    assert_eq!(parts(&shop.call("token", json!({"grant_type": "client_credentials"})).await.json["access_token"]), 5);
    for (audience, expected) in [("shop", 5), ("billing", 3)] {
        let exchange = json!({
            "grant_type": "urn:ietf:params:oauth:grant-type:token-exchange", "audience": audience,
            "subject_token": user.access, "subject_token_type": "urn:ietf:params:oauth:token-type:access_token",
        });
        assert_eq!(parts(&shop.call("token", exchange).await.expect(200).json["access_token"]), expected);
    }
}

#[tokio::test]
async fn the_api_takes_a_public_key_and_keeps_it_through_other_changes() {
    let (node, key) = (start("").await, KeyPair::p256());
    let (root, private) =
        (node.administrator("superadmin", None).await, key.private.private_key_to_pem_pkcs8().unwrap());
    let create = async |more: Value| root.post("/admin/clients", patched(json!({"id": "shop"}), &more)).await;
    create(json!({"encryptionKey": String::from_utf8(private).unwrap()}))
        .await
        .invalid(&["encryptionKey"])
        .says("not the private one");
    create(json!({"encryptIdToken": true})).await.invalid(&["encryptIdToken"]);
    create(json!({"encryptionKey": key.pem()})).await.expect(201);
    assert_eq!(
        root.patch("/admin/clients/shop", json!({"name": "Shop"})).await.json["encryptionKey"],
        key.offer()["publicKey"]
    );
}
