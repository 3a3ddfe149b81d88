//! What the fuzz targets call, and the suite replays. Besides not crashing, each parser keeps one promise.

use std::{fs, io::Write, sync::LazyLock};

use serde_json::json;

use crate::{
    domain::{
        clock::Clock,
        directory::scim::{filter::Filter, patch, schema::Resource},
        error::Code,
        federation::{
            connection::{Binding, SamlProvider},
            trace::Checks,
        },
    },
    providers::{
        imports,
        imports::{Found, Options},
        saml,
        saml::{Expected, Incoming, OwnKey},
        stored_hash::StoredHash,
    },
};

/// Nothing that the provider's key has not signed is accepted, and no input is our own error.
pub fn saml(input: &[u8]) {
    static KEY: LazyLock<Vec<OwnKey>> = LazyLock::new(|| OwnKey::generate(Clock::system().now()).into_iter().collect());
    let certificates = KEY.iter().map(|key| key.certificate.clone()).collect();
    let provider = SamlProvider { entity_id: "urn:idp".to_owned(), certificates, ..SamlProvider::default() };
    let expected = Expected {
        provider: &provider,
        sp_entity_id: "urn:sp",
        acs_url: "https://sso.example/acs",
        request_id: Some("_request"),
        allow_sha1: true,
        keys: &KEY,
        now: Clock::system().now(),
    };
    let response =
        saml::decode_saved_message(input).and_then(|xml| saml::validate(&xml, &expected, &Checks::default()));
    let logout = |binding: Binding| {
        let encoded = String::from_utf8_lossy(input).into_owned();
        saml::validate_logout(&Incoming { binding, encoded }, &expected, &Checks::default()).err()
    };
    for refusal in [response.err(), logout(Binding::Redirect), logout(Binding::Post)] {
        assert!(refusal.as_ref().is_some_and(|error| error.code != Code::Internal), "{refusal:?}");
    }
    assert!(saml::read_metadata(input, None).err().is_none_or(|error| error.code != Code::Internal));
}

/// A filter's negation matches exactly when the filter does not, and a refusal is the client's fault.
pub fn scim(input: &[u8]) {
    let text = String::from_utf8_lossy(input);
    let body = json!({
        "userName": "ada@acme.example", "displayName": "Ada", "active": true, "name": {"givenName": "Ada"},
        "emails": [{"type": "work", "value": "ada@acme.example", "primary": true}], "members": [{"value": "1"}],
    });
    let on_path = |op: &str| json!({"Operations": [{"op": op, "path": text, "value": "new"}]});
    let patches: Vec<_> =
        serde_json::from_slice(input).into_iter().chain(["add", "replace", "remove"].map(on_path)).collect();
    for resource in [Resource::User, Resource::Group] {
        let document = resource.read(&body).unwrap_or_default();
        if let Ok(filter) = Filter::parse(&text, resource)
            && let Ok(negation) = Filter::parse(&format!("not ({text})"), resource)
        {
            filter.lookup();
            assert_ne!(filter.matches(&document), negation.matches(&document));
        }
        for body in &patches {
            let outcomes = [patch::apply(resource, document.clone(), body), resource.read(body)];
            assert!(
                outcomes.iter().all(|outcome| outcome.as_ref().err().is_none_or(|error| error.code.status() < 500))
            );
        }
    }
}

/// A hash that is let in can be read again at sign-in.
pub fn import(input: &[u8]) {
    let path = std::env::temp_dir().join(format!("vestibule-fuzz-{}", uuid::Uuid::new_v4()));
    assert!(fs::File::create_new(&path).and_then(|mut file| file.write_all(input)).is_ok());
    let mut check = |found: Found| {
        if let Found::Row(row) = found
            && let Some(hash) = row.user.ok().and_then(|user| user.password_hash)
        {
            assert!(StoredHash::parse(hash.expose()).is_ok());
        }
        Ok(())
    };
    imports::read(&path, &Options::default(), &mut check).ok();
    fs::remove_file(path).ok();
}
