//! `private_key_jwt` and DPoP.

use crate::support::*;

const ADA: &str = "ada@example.com";

fn proof(node: &Node, key: usize, patch: Value) -> String {
    let (now, token_endpoint) = (node.site.clock.now().timestamp(), format!("{}/oauth2/token", node.issuer));
    let claims = patched(json!({"jti": unique(), "htm": "POST", "htu": token_endpoint, "iat": now}), &patch);
    sign_jwt(&json!({"alg": "RS256", "typ": "dpop+jwt", "jwk": public_jwk(key)}), &claims, &RSA_KEYS[key])
}

fn proving(application: &Application, proof: &str) -> Application {
    Application { backend: application.backend.with("dpop", proof), ..application.clone() }
}

#[tokio::test]
async fn an_assertion_works_once_and_only_as_its_client_made_it_for_us() {
    let site = Installation::new().await;
    site.write("keys.json", json!({"keys": [public_jwk(0)]}).to_string());
    let node =
        Node::start(site, &public_client("job", "jwks_file = 'keys.json'\ngrant_types = ['client_credentials']"), None)
            .await;
    let (job, now) = (node.public_application("job"), node.site.clock.now().timestamp());
    let request = |key: usize, patch: Value| {
        let claims =
            patched(json!({"iss": "job", "sub": "job", "aud": node.issuer, "exp": now + 60, "jti": unique()}), &patch);
        json!({
            "grant_type": "client_credentials",
            "client_assertion_type": "urn:ietf:params:oauth:client-assertion-type:jwt-bearer",
            "client_assertion": sign_jwt(&json!({"alg": "RS256"}), &claims, &RSA_KEYS[key]),
        })
    };
    let good = request(0, json!({}));
    job.call("token", good.clone()).await.issued();
    for bad in [
        good,
        request(1, json!({})),
        request(0, json!({"iss": "other"})),
        request(0, json!({"jti": null})),
        request(0, json!({"aud": "https://other.example"})),
        request(0, json!({"aud": [node.issuer, "https://other.example"]})),
        request(0, json!({"exp": now - 1})),
        request(0, json!({"exp": now + 86400})),
        request(0, json!({"nbf": now + 600})),
        json!({"grant_type": "client_credentials"}),
    ] {
        job.call("token", bad).await.oauth_error(401, "invalid_client");
    }
}

#[tokio::test]
async fn a_bound_token_is_of_no_use_without_its_key() {
    let node = start(&public_client("spa", "scopes = ['account']")).await;
    node.user(ADA).await;
    let spa = node.public_application("spa");
    let tab = spa.visit(&node, json!({"scope": "openid account"})).await.sign_in(ADA).await;
    let stale = node.site.clock.now().timestamp() - 600;
    for patch in [json!({"htm": "GET"}), json!({"htu": "https://other.example/oauth2/token"}), json!({"iat": stale})] {
        proving(&spa, &proof(&node, 0, patch))
            .redeem_with(&tab, json!({}))
            .await
            .oauth_error(400, "invalid_dpop_proof");
    }
    let claims = jwt_part(&proof(&node, 0, json!({})), 1);
    let forged = sign_jwt(&json!({"alg": "RS256", "typ": "dpop+jwt", "jwk": public_jwk(0)}), &claims, &RSA_KEYS[1]);
    proving(&spa, &forged).redeem_with(&tab, json!({})).await.oauth_error(400, "invalid_dpop_proof");
    let once = proving(&spa, &proof(&node, 0, json!({})));
    let issued = once.redeem(&tab).await;
    assert_eq!(issued.json["token_type"], "DPoP");

    once.refresh(&issued).await.oauth_error(400, "invalid_dpop_proof");
    spa.refresh(&issued).await.oauth_error(400, "invalid_grant");
    proving(&spa, &proof(&node, 1, json!({}))).refresh(&issued).await.oauth_error(400, "invalid_grant");
    proving(&spa, &proof(&node, 0, json!({}))).refresh(&issued).await.issued();

    for path in ["/oauth2/userinfo", "/api/v1/users/me"] {
        let call = async |key: usize, token: &str| {
            let proof = proof(
                &node,
                key,
                json!({"htm": "GET", "htu": format!("{}{path}", node.issuer), "ath": challenge_of(token)}),
            );
            node.with("authorization", &format!("DPoP {}", issued.access)).with("dpop", &proof).get(path).await.status
        };
        assert_eq!(
            [call(0, &issued.access).await, call(1, &issued.access).await, call(0, "other").await],
            [200, 401, 401]
        );
        node.bearing(&issued.access).get(path).await.expect(401);
    }

    let tab = spa.visit(&node, json!({"dpop_jkt": issued.claims["cnf"]["jkt"]})).await;
    proving(&spa, &proof(&node, 1, json!({}))).redeem_with(&tab, json!({})).await.oauth_error(400, "invalid_grant");

    let unbound = spa.enter(&node, json!({})).await;
    let bound_later = proving(&spa, &proof(&node, 0, json!({}))).refresh(&unbound).await.issued();
    spa.refresh(&bound_later).await.oauth_error(400, "invalid_grant");
}
