//! Requests that share a statement or a transaction must not notice.

use crate::support::*;

async fn crowd(node: &Node) -> Vec<Pair> {
    let member = async |number: usize| {
        let email = format!("u{number}@example.com");
        node.user(&email).await;
        if number.is_multiple_of(3) {
            node.grant(&email, "admin", Some("acme")).await;
        }
        node.login(&email, PASSWORD).await.pair()
    };
    join_all((0..9).map(member)).await
}

#[tokio::test]
async fn each_of_many_at_once_gets_its_own_answer_and_its_own_refusal() {
    let node = start(ACME).await;
    let pairs = crowd(&node).await;
    node.refresh(&pairs[1].refresh).await.pair();
    node.site.sql("UPDATE users SET status = 'suspended' WHERE id IN (SELECT user_id FROM identifiers WHERE value = 'u2@example.com')").await;
    // This user's write fails in the database, and takes its batch with it.
    let trap = format!(
        "CREATE UNIQUE INDEX trap ON audit_log (actor_id) WHERE actor_id = '{}' AND action IN ('auth.login', 'auth.refresh') AND result = 'success'",
        pairs[4].id()
    );
    node.site.sql("DELETE FROM audit_log WHERE action = 'auth.refresh'").await;
    node.refresh(&node.login("u4@example.com", PASSWORD).await.pair().refresh).await.pair();
    node.site.sql("DELETE FROM audit_log WHERE action = 'auth.login'").await;
    node.site.sql(&trap).await;

    let replies = join_all(pairs.iter().map(|pair| node.refresh(&pair.refresh))).await;
    assert_eq!(
        replies.iter().map(|reply| reply.status).collect::<Vec<_>>(),
        [200, 401, 403, 200, 409, 200, 200, 200, 200]
    );
    for (reply, before) in replies.into_iter().zip(&pairs).filter(|(reply, _)| reply.status == 200) {
        let after = reply.pair();
        assert_eq!(
            (after.id(), after.roles(), &after.claims["sid"]),
            (before.id(), before.roles(), &before.claims["sid"])
        );
        node.refresh(&after.refresh).await.pair();
    }
    node.site.sql("DROP INDEX trap").await;
    node.refresh(&pairs[4].refresh).await.pair();
}

#[tokio::test]
async fn a_clients_own_grants_are_audited_even_after_an_outage() {
    let node = start(&client("job", "grant_types = ['client_credentials']")).await;
    let job = node.application("job");
    node.site.sql("ALTER TABLE audit_log RENAME TO elsewhere").await;
    let replies = join_all((0..5).map(|_| job.call("token", json!({"grant_type": "client_credentials"})))).await;
    assert_eq!(count_status(&replies, 200), 5);
    assert!(node.controls.tick().await.is_err());
    node.site.sql("ALTER TABLE elsewhere RENAME TO audit_log").await;
    node.controls.tick().await.unwrap();
    assert_eq!(node.site.count("audit_log WHERE actor_id = 'job' AND result = 'success'").await, 5);
}

#[tokio::test]
async fn a_session_in_use_outlasts_the_janitors_visit_and_an_idle_one_does_not() {
    let node = start("").await;
    let (used, _idle) = (node.user("ada@example.com").await, node.user("bob@example.com").await);
    node.advance(TimeDelta::days(20));
    let used = node.refresh(&used.refresh).await.pair();
    node.advance(TimeDelta::days(20));
    node.controls.tick().await.unwrap();
    assert_eq!(node.site.count("sessions").await, 1);
    node.refresh(&used.refresh).await.pair();
    node.advance(TimeDelta::days(32));
    node.controls.tick().await.unwrap();
    assert_eq!(node.site.count("sessions").await, 0);
}

#[tokio::test]
async fn a_plan_made_on_empty_tables_does_not_read_other_users_addresses() {
    if !on_shared_stores() {
        return;
    }
    const OTHERS: usize = 1000;
    let node = start("").await;
    let pair = node.user("ada@example.com").await;
    let others = format!(
        "WITH added AS (INSERT INTO users (id, status, source, created_at)
             SELECT gen_random_uuid(), 'active', 'self', now() FROM generate_series(1, {OTHERS}) RETURNING id)
         INSERT INTO identifiers (id, user_id, kind, value, reserved, created_at) SELECT id, id, 'email', id, TRUE, now() FROM added"
    );
    node.site.sql(&others).await;
    node.refresh(&pair.refresh).await.pair();
    // A connection reports its statistics when it ends.
    let end = "SELECT pg_terminate_backend(pid, 5000)::text FROM pg_stat_activity WHERE datname = current_database() AND pid <> pg_backend_pid()";
    node.site.sql(end).await;
    let read =
        node.site.sql("SELECT sum(idx_tup_read)::text FROM pg_stat_user_indexes WHERE relname = 'identifiers'").await;
    assert!((1..OTHERS).contains(&read[0].parse::<usize>().unwrap()), "{read:?}");
}
