use crate::support::*;

const ADA: &str = "ada@example.com";
const NEW: &str = "a whole new password";

#[tokio::test]
async fn a_reset_works_once_ends_every_session_and_clears_the_lock() {
    let node = start("").await;
    let pair = node.user(ADA).await;
    join_all((0..5).map(|_| node.login(ADA, "a wrong guess"))).await;
    let (older, token) = (node.reset_token(ADA).await, node.reset_token(ADA).await);
    assert_eq!(token.text().len(), 43);
    let tries = join_all((0..20).map(|_| node.complete_reset(&token, NEW))).await;
    assert_eq!((count_status(&tries, 200), count_status(&tries, 401)), (1, 19));
    node.complete_reset(&older, "yet another one").await.expect(401);

    node.me(&pair).await.expect(401);
    node.login(ADA, PASSWORD).await.expect(401);
    node.login(ADA, NEW).await.pair();
    assert_eq!(node.site.last_mail(ADA).await.subject, "Your password was changed");
    assert_eq!(node.site.count("outbox_events WHERE type = 'identity.password.reset_requested.v1'").await, 2);
    let late = node.reset_token(ADA).await;
    node.advance(TimeDelta::hours(1));
    node.complete_reset(&late, NEW).await.expect(401);
}

#[tokio::test]
async fn an_unknown_address_gets_the_same_answer_for_the_same_hashing() {
    let node = start(METRICS).await;
    node.user(ADA).await;
    let hashes = node.metric("vestibule_password_hashes_total").await;
    for email in [ADA, "nobody@example.com"] {
        assert_eq!(node.post("/auth/password/reset/request", json!({"email": email})).await.expect(200).text, "{}");
        assert_eq!(node.metric("vestibule_password_hashes_total").await, hashes);
    }
    assert!(node.site.all_mail("nobody@example.com").await.is_empty());
}

#[tokio::test]
async fn the_links_page_sets_the_password() {
    let node = start("").await;
    node.user(ADA).await;
    let token = node.reset_token(ADA).await;
    node.get(&format!("/reset-password?token={}", token.text())).await.expect(200);
    node.submit("/reset-password", &[("token", token.text()), ("password", "short")])
        .await
        .expect(422)
        .says("8 to 128");
    node.submit("/reset-password", &[("token", token.text()), ("password", NEW)]).await.expect(200);
    node.login(ADA, NEW).await.pair();
}

#[tokio::test]
async fn a_change_needs_the_current_password_and_ends_the_other_sessions() {
    let node = start("").await;
    let (own, other) = (node.user(ADA).await, node.login(ADA, PASSWORD).await.pair());
    let change = async |current: &str| {
        node.signed_in(&own).put("/users/me/password", json!({"currentPassword": current, "newPassword": NEW})).await
    };
    change("a wrong guess").await.refused(401, "auth.invalid_credentials");
    change(PASSWORD).await.expect(200);
    node.me(&other).await.expect(401);
    node.refresh(&own.refresh).await.pair();
    node.login(ADA, NEW).await.pair();
    assert_eq!(count_status(&join_all((0..8).map(|_| change("a wrong guess"))).await, 423), 3);
}

#[tokio::test]
async fn a_leaked_password_is_refused_from_a_file_or_a_range_service() {
    let sha1 = |password: &str| hex::encode_upper(openssl::sha::sha1(password.as_bytes()));
    let (site, service) = (Installation::new().await, StandIn::start());
    site.write(
        "leaked.txt",
        [
            &b"\xef\xbb\xbfpassword123 \r\ncaf\xe9 cr\xe8me\r\n"[..],
            sha1("hashed in the file").to_lowercase().as_bytes(),
            b":42",
        ]
        .concat(),
    );
    for (password, count) in [("known to the service", 7), (PASSWORD, 0)] {
        let hash = sha1(password);
        service.serve(
            &format!("/range/{}", &hash[..5]),
            200,
            format!("{}:1\r\n{}:{count}\r\n", "0".repeat(35), &hash[5..]),
        );
    }
    let node = Node::start(
        site,
        &format!("[passwords]\nbreach_file = 'leaked.txt'\nbreach_range_url = '{}/range/'", service.url),
        None,
    )
    .await;
    let (ada, token) = (node.signed_in(&node.user(ADA).await), node.reset_token(ADA).await);
    for leaked in ["password123", "café crème", "hashed in the file", "known to the service"] {
        node.post("/auth/register", json!({"email": "bob@example.com", "password": leaked}))
            .await
            .invalid(&["password"])
            .says("leaked");
        node.complete_reset(&token, leaked).await.invalid(&["newPassword"]);
        ada.put("/users/me/password", json!({"currentPassword": PASSWORD, "newPassword": leaked}))
            .await
            .invalid(&["newPassword"]);
    }
    node.complete_reset(&token, "the service has no answer").await.refused(503, "service.unavailable");
    node.complete_reset(&token, PASSWORD).await.expect(200);
}

#[tokio::test]
async fn a_reset_voids_the_link_to_an_address_that_an_intruder_added() {
    let node = start("").await;
    node.signed_in(&node.user(ADA).await)
        .post("/users/me/identifiers", json!({"email": "mallory@example.com"}))
        .await
        .expect(201);
    node.complete_reset(&node.reset_token(ADA).await, NEW).await.expect(200);
    node.post("/auth/verify-email", json!({"token": node.site.last_mail("mallory@example.com").await.token()}))
        .await
        .expect(401);
}
