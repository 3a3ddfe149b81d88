mod application;
mod authenticator;
mod binary;
mod browser;
mod customer;
mod dns;
mod fixtures;
mod installation;
mod key_pair;
mod mailbox;
mod node;
mod oidc_provider;
mod platform;
mod saml_provider;
mod second_factor;
mod stand_in;
mod tab;

pub use chrono::TimeDelta;
pub use futures_util::future::join_all;
pub use serde_json::{Value, json};

pub use self::{
    application::*, authenticator::*, binary::*, browser::*, dns::*, fixtures::*, installation::*, key_pair::*,
    mailbox::*, node::*, oidc_provider::*, platform::*, saml_provider::*, second_factor::*, stand_in::*, tab::*,
};

pub const ADA: &str = "ada@acme.example";
pub const PASSWORD: &str = "correct horse battery";

pub trait Text {
    fn text(&self) -> &str;
}

impl Text for Value {
    #[track_caller]
    fn text(&self) -> &str {
        self.as_str().unwrap_or_else(|| panic!("{self} is not a string"))
    }
}

/// Merges objects; `null` removes a member.
pub fn patched(mut base: Value, patch: &Value) -> Value {
    for (name, value) in patch.as_object().unwrap() {
        match value {
            Value::Null => base.as_object_mut().unwrap().remove(name),
            _ => base.as_object_mut().unwrap().insert(name.clone(), value.clone()),
        };
    }
    base
}

pub fn parameter(url: &str, name: &str) -> String {
    let url = url::Url::parse(url).unwrap();
    url.query_pairs().find(|(key, _)| key == name).unwrap_or_else(|| panic!("{url} has no {name}")).1.into_owned()
}

pub fn base64url(bytes: impl AsRef<[u8]>) -> String {
    base64::Engine::encode(&base64::engine::general_purpose::URL_SAFE_NO_PAD, bytes)
}

pub fn base64(bytes: impl AsRef<[u8]>) -> String {
    openssl::base64::encode_block(bytes.as_ref())
}

pub fn challenge_of(verifier: &str) -> String {
    base64url(openssl::sha::sha256(verifier.as_bytes()))
}

pub fn unique() -> String {
    uuid::Uuid::new_v4().simple().to_string()
}

pub async fn eventually<T>(what: &str, mut attempt: impl AsyncFnMut() -> Option<T>) -> T {
    for _ in 0..2000 {
        if let Some(found) = attempt().await {
            return found;
        }
        tokio::time::sleep(std::time::Duration::from_millis(15)).await;
    }
    panic!("gave up waiting for {what}");
}

/// Not `eprintln!`, which the test runner would hide.
pub fn skipped(reason: &str) {
    std::io::Write::write_all(&mut std::io::stderr(), format!("skipped: {reason}\n").as_bytes()).unwrap();
}
