//! A provider that hangs, fails or floods.

use std::sync::{Mutex, mpsc};

use crate::support::*;

const DISCOVERY: &str = "/.well-known/openid-configuration";

#[tokio::test]
async fn a_hanging_provider_holds_up_neither_another_nor_its_own_good_keys() {
    let (hanging, sound) = (OidcProvider::start(), OidcProvider::start());
    let node = start(&format!(
        "[sso]\nprovider_timeout = '10m'\n{}{}",
        hanging.connection("hanging", ""),
        sound.connection("sound", "")
    ))
    .await;
    let exchange =
        async || node.post("/auth/sso/hanging/token", json!({"token": hanging.token(&node, json!({}))})).await;
    exchange().await.pair();
    let callbacks =
        join_all((0..20).map(async |_| hanging.answer(&node, &node.start_sso("hanging", json!({})).await, &json!({}))))
            .await;

    let ((release, released), (entered, mut has_entered)) =
        (mpsc::channel::<()>(), tokio::sync::mpsc::unbounded_channel());
    let released = Mutex::new(released);
    hanging.server.on("/token", move |_| {
        entered.send(()).ok();
        released.lock().unwrap().recv().ok();
        (500, String::new())
    });
    let stuck = join_all(callbacks.iter().map(|callback| node.get(callback)));
    let meanwhile = async {
        has_entered.recv().await;
        sound.sign_in(&node, "sound", json!({})).await.pair();
        exchange().await.pair();
        drop(release);
    };
    assert_eq!(count_status(&tokio::join!(stuck, meanwhile).0, 503), 20);
}

#[tokio::test]
async fn the_last_good_documents_outlive_errors_and_floods() {
    let (provider, metadata) = (OidcProvider::start(), StandIn::start());
    metadata.serve("/metadata", 200, saml_metadata(&[0]));
    let saml =
        format!("[[connections]]\nid = 'acme-saml'\nkind = 'saml'\nmetadata_url = '{}/metadata'\n", metadata.url);
    let node = start(&format!("{saml}{}", provider.connection("corp", ""))).await;
    for fault in [None, Some((500, 0)), Some((200, 100 << 20))] {
        if let Some((status, size)) = fault {
            for (server, path) in [(&provider.server, DISCOVERY), (&provider.server, "/keys"), (&metadata, "/metadata")]
            {
                server.on(path, move |_| (status, " ".repeat(size)));
            }
        }
        node.advance(TimeDelta::hours(25));
        provider.sign_in(&node, "corp", json!({})).await.pair();
        SamlResponse::begin(&node).await.post(&node).await.pair();
    }
    assert_eq!([provider.server.received("/keys").len(), metadata.received("/metadata").len()], [3, 3]);
}

#[tokio::test]
async fn a_request_that_met_a_connection_timing_out_is_sent_again() {
    let provider = OidcProvider::start();
    let node = start(&provider.connection("corp", "")).await;
    let answers = Mutex::new(vec![(200, json!({"keys": [public_jwk(0)]}).to_string()), (408, String::new())]);
    provider.server.on("/keys", move |_| answers.lock().unwrap().pop().unwrap());
    provider.sign_in(&node, "corp", json!({})).await.pair();
}
