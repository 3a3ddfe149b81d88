use openssl::{hash::MessageDigest, pkey::PKey, sign::Signer};

use crate::support::*;

const PHONE: &str = "+15555550100";

#[tokio::test]
async fn a_twilio_compatible_api_gets_the_code_after_an_outage_and_beside_a_stuck_mail_server() {
    let (gateway, path) = (StandIn::start(), "/2010-04-01/Accounts/AC1/Messages.json");
    let silent = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    gateway.serve(path, 503, "");
    let twilio =
        format!("[sms.twilio]\nurl = '{}'\naccount_sid = 'AC1'\nauth_token = 't'\nfrom = '+15555550199'", gateway.url);
    let node = start(&format!("smtp_url = 'smtp://{}'\n{twilio}", silent.local_addr().unwrap())).await;
    node.register("ada@example.com").await.expect(201);
    node.send_code(PHONE, "registration").await.expect(200);
    eventually("a first attempt", async || gateway.received(path).pop()).await;
    gateway.serve(path, 201, "{}");
    let sent = eventually("a second attempt", async || gateway.received(path).get(1).cloned()).await;
    assert_eq!(node.site.sql("SELECT channel FROM outbox_messages WHERE attempts = 1").await, ["email"]);
    assert_eq!(
        [&*sent.headers["authorization"], &sent.field("To"), &sent.field("From")],
        [&format!("Basic {}", base64("AC1:t")), PHONE, "+15555550199"]
    );
    node.verify_code(PHONE, "registration", sent.field("Body").rsplit(' ').next().unwrap()).await.expect(200);
}

#[tokio::test]
async fn a_webhook_gets_a_signed_message() {
    let gateway = StandIn::start();
    gateway.serve("/sms", 204, "");
    let node =
        start(&format!("[sms.webhook]\nurl = '{}/sms'\nsecret = 'whsec_{}'", gateway.url, base64("the key"))).await;
    node.send_code(PHONE, "registration").await.expect(200);
    let sent = eventually("the message", async || gateway.received("/sms").pop()).await;
    let signed = format!("{}.{}.{}", sent.headers["webhook-id"], sent.headers["webhook-timestamp"], sent.body);
    let key = PKey::hmac(b"the key").unwrap();
    let signature = Signer::new(MessageDigest::sha256(), &key).unwrap().sign_oneshot_to_vec(signed.as_bytes()).unwrap();
    assert_eq!(sent.headers["webhook-signature"], format!("v1,{}", base64(signature)));
    assert!(sent.body.contains(PHONE));
}
