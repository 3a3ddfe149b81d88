//! `vestibule backup`, and rotating the master key.

use std::{
    fs,
    os::unix::fs::{MetadataExt, PermissionsExt, chown},
};

use crate::support::*;

const ADA: &str = "ada@example.com";
const WRONG_KEY: &str = "the master key is not the one";

#[tokio::test]
async fn a_backup_taken_under_traffic_is_all_that_a_restore_needs() {
    let (node, elsewhere) = (start("").await, Installation::new().await);
    let target = elsewhere.path("data");
    let arguments = ["backup", target.to_str().unwrap()];
    if on_shared_stores() {
        node.site.run(&arguments, "").await.failed("pg_dump");
        return assert!(!target.exists());
    }
    let (totp, pair) = node.holding(&node.user(ADA).await).add_totp(&node).await;
    let mut busy = node.user("bob@example.com").await;
    let traffic = async {
        loop {
            busy = node.refresh(&busy.refresh).await.pair();
        }
    };
    tokio::select! {
        finished = node.site.run(&arguments, "") => finished.succeeded(),
        never = traffic => never,
    };
    let modes = fs::read_dir(&target).unwrap().map(|file| file.unwrap().metadata().unwrap().permissions().mode());
    assert_eq!(modes.map(|mode| mode & 0o777).collect::<Vec<_>>(), [0o600; 2]);
    node.site.run(&arguments, "").await.failed("not an empty folder");

    let issuer = node.issuer.clone();
    drop(node);
    let restored = Node::start(elsewhere, "", Some(&issuer)).await;
    restored.advance(TimeDelta::minutes(1));
    restored.me(&pair).await.expect(200);
    restored.refresh(&pair.refresh).await.pair();
    restored.challenged(restored.login(ADA, PASSWORD).await).answer(totp.next(&restored)).await.pair();
    assert_eq!(restored.site.sql("PRAGMA integrity_check").await, ["ok"]);
}

#[tokio::test]
async fn a_backup_that_could_not_be_restored_is_not_made() {
    if on_shared_stores() {
        return;
    }
    Installation::new().await.run(&["backup", "copy"], "").await.failed("there is no database");
    let node = start("").await;
    finish(node.site.command(&["backup", "copy"]).env("VESTIBULE_MASTER_KEY", base64([1; 32])), "")
        .await
        .failed(WRONG_KEY);
    assert_eq!(fs::read_dir(node.site.path("copy")).unwrap().count(), 0);
}

fn current_key(site: &Installation) -> String {
    fs::read_to_string(site.path("data/master.key")).unwrap_or_else(|_| base64([7; 32]))
}

#[tokio::test]
async fn after_a_rotation_only_the_new_master_key_opens_the_database() {
    let node = start("").await;
    let pair = node.user(ADA).await;
    let (old, new) = (current_key(&node.site), base64([9; 32]));
    let with = |key: &str, arguments: &[&str]| {
        let mut command = node.site.command(arguments);
        command.env("VESTIBULE_MASTER_KEY", key).env("VESTIBULE_ISSUER", &node.issuer);
        command
    };
    let rotate = ["keys", "rotate-master"];
    finish(&mut with(&old, &rotate), "").await.failed("previous_master_key");
    finish(with(&new, &rotate).env("VESTIBULE_PREVIOUS_MASTER_KEY", base64([1; 32])), "").await.failed(WRONG_KEY);
    finish(with(&new, &rotate).env("VESTIBULE_PREVIOUS_MASTER_KEY", &old), "").await.succeeded();
    finish(&mut with(&old, &["keys", "list"]), "").await.failed(WRONG_KEY);

    let pair = node.refresh(&pair.refresh).await.pair();
    let next = Process::serve(&mut with(&new, &["serve"]));
    next.browser.me(&pair).await.expect(200);
    next.browser.refresh(&pair.refresh).await.pair();
}

#[tokio::test]
async fn a_generated_master_key_is_rotated_in_place_even_if_that_is_cut_short() {
    if on_shared_stores() {
        return;
    }
    let node = start("").await;
    let (totp, _) = node.holding(&node.user(ADA).await).add_totp(&node).await;
    let first = current_key(&node.site);
    node.site.run(&["keys", "rotate-master"], "").await.succeeded();
    assert!(current_key(&node.site) != first && !node.site.path("data/master.key.previous").exists());

    node.site.write("data/master.key.previous", current_key(&node.site));
    node.site.write("data/master.key", base64([9; 32]));
    node.sibling("").await;
    fs::remove_file(node.site.path("data/master.key.previous")).unwrap();
    let next = node.sibling("").await;
    next.challenged(next.login(ADA, PASSWORD).await).answer(totp.next(&next)).await.pair();
}

#[tokio::test]
async fn rotations_at_once_lose_no_key_and_leave_it_to_its_owner() {
    if on_shared_stores() {
        return;
    }
    let (rotate, nowhere) = (["keys", "rotate-master"], Installation::new().await);
    nowhere.run(&rotate, "").await.failed("there is no database");
    assert!(!nowhere.path("data").exists());

    let node = start("").await;
    let file = node.site.path("data/master.key");
    // Only root can give a file away, and only root could take one over.
    chown(&file, Some(4242), None).ok();
    let owner = fs::metadata(&file).unwrap().uid();
    for finished in join_all((0..8).map(|_| node.site.run(&rotate, ""))).await {
        finished.succeeded();
    }
    node.site.run(&["keys", "list"], "").await.succeeded();
    assert_eq!(fs::metadata(&file).unwrap().uid(), owner);
}
