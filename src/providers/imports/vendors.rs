//! A user as Keycloak, Auth0 and Firebase export one.

use chrono::DateTime;
use csv::StringRecord;
use serde_json::{Value, json};

use super::{
    Format, Options,
    draft::{Draft, parse_flag, user_id},
};
use crate::{
    domain::{accounts::user::ProfileChange, clock::Time, directory::scim::each, text},
    providers::stored_hash::{any_base64, argon2_text, firebase_text, pbkdf2_text},
};

/// A project's "password hash parameters".
#[derive(Clone)]
pub struct FirebaseConfig {
    signer_key: Vec<u8>,
    separator: Vec<u8>,
    rounds: u32,
    mem_cost: u32,
}

impl FirebaseConfig {
    /// As the Firebase console shows them, or the same names in JSON.
    pub fn parse(text: &str) -> Result<Self, String> {
        let words: Vec<&str> =
            text.split(|c: char| c.is_whitespace() || ":,\"{}".contains(c)).filter(|word| !word.is_empty()).collect();
        fn read<T>(words: &[&str], name: &str, parse: impl Fn(&str) -> Option<T>) -> Result<T, String> {
            words
                .iter()
                .skip_while(|word| **word != name)
                .nth(1)
                .and_then(|value| parse(value))
                .ok_or_else(|| format!("it has no usable {name}"))
        }
        Ok(Self {
            signer_key: read(&words, "base64_signer_key", any_base64)?,
            separator: read(&words, "base64_salt_separator", any_base64)?,
            rounds: read(&words, "rounds", |value| value.parse().ok())?,
            mem_cost: read(&words, "mem_cost", |value| value.parse().ok())?,
        })
    }
}

fn text_of(value: &Value) -> Option<String> {
    value.as_str().map(str::trim).filter(|text| !text.is_empty()).map(str::to_owned)
}

fn flag_of(value: &Value) -> Result<Option<bool>, String> {
    match value {
        Value::Null => Ok(None),
        Value::String(text) if text.trim().is_empty() => Ok(None),
        Value::String(text) => parse_flag(text).map(Some),
        other => parse_flag(&other.to_string()).map(Some),
    }
}

fn number_of(value: &Value) -> Option<u64> {
    let value = each(Some(value)).first()?;
    value.as_u64().or_else(|| value.as_str()?.parse().ok())
}

fn time_of(milliseconds: &Value) -> Option<Time> {
    DateTime::from_timestamp_millis(number_of(milliseconds).filter(|time| *time < 1 << 42)?.cast_signed())
}

/// `None` for an entry that is no person.
pub fn read(entry: &Value, options: &Options) -> Result<Option<Draft>, String> {
    let has = |names: &[&str]| names.iter().any(|name| entry.get(name).is_some());
    match options.format {
        _ if !entry.is_object() => Err("it is not a JSON object".to_owned()),
        _ if has(&["serviceAccountClientId"]) => Ok(None),
        Some(Format::Firebase) => firebase(entry, options).map(Some),
        Some(Format::Keycloak) => keycloak(entry).map(Some),
        None if has(&["localId"]) => firebase(entry, options).map(Some),
        None if has(&["credentials", "createdTimestamp", "enabled", "emailVerified", "firstName"]) => {
            keycloak(entry).map(Some)
        }
        _ => auth0(entry).map(Some),
    }
}

fn keycloak(entry: &Value) -> Result<Draft, String> {
    let attribute = |name: &str| text_of(&entry["attributes"][name][0]);
    let (first_name, last_name) = (text_of(&entry["firstName"]), text_of(&entry["lastName"]));
    let mut draft = Draft {
        email: text_of(&entry["email"]),
        username: text_of(&entry["username"]),
        profile: ProfileChange { first_name, last_name, locale: attribute("locale"), ..ProfileChange::default() },
        ..Draft::default()
    };
    let user = &mut draft.user;
    (user.id, user.created_at) =
        (text_of(&entry["id"]).map(|id| user_id("keycloak", &id)), time_of(&entry["createdTimestamp"]));
    (user.email_verified, user.suspended) =
        (flag_of(&entry["emailVerified"])?, flag_of(&entry["enabled"])? == Some(false));
    user.change_required = each(entry.get("requiredActions")).iter().any(|action| action == "UPDATE_PASSWORD");
    let link = |link: &Value| text_of(&link["identityProvider"]).zip(text_of(&link["userId"]));
    user.links = each(entry.get("federatedIdentities")).iter().filter_map(link).collect();
    for credential in each(entry.get("credentials")) {
        let inner = |name: &str| {
            credential[name].as_str().and_then(|text| serde_json::from_str::<Value>(text).ok()).unwrap_or_default()
        };
        let (secret, data) = (inner("secretData"), inner("credentialData"));
        match credential["type"].as_str().unwrap_or_default() {
            "password" => {
                draft.password_hash =
                    Some(keycloak_hash(&secret, &data).ok_or("its password is no PBKDF2 or Argon2 hash")?)
            }
            "otp" => user.totp_secrets.push(keycloak_totp(&secret, &data)?),
            other => draft.warnings.push(format!("a credential of the type {} is left out", text::quote(other))),
        }
    }
    Ok(draft)
}

fn keycloak_hash(secret: &Value, data: &Value) -> Option<String> {
    let (salt, key) = (any_base64(secret["salt"].as_str()?)?, any_base64(secret["value"].as_str()?)?);
    let (iterations, more) = (number_of(&data["hashIterations"])?, &data["additionalParameters"]);
    match data["algorithm"].as_str()? {
        "pbkdf2" => Some(pbkdf2_text("sha1", iterations, &salt, &key)),
        "argon2" => {
            let costs = [number_of(&more["memory"])?, iterations, number_of(&more["parallelism"])?];
            Some(argon2_text(
                more["type"][0].as_str()?,
                if more["version"][0] == "1.0" { 16 } else { 19 },
                costs,
                &salt,
                &key,
            ))
        }
        other => Some(pbkdf2_text(other.strip_prefix("pbkdf2-")?, iterations, &salt, &key)),
    }
}

/// One that we cannot check refuses the user, who would otherwise lose their second factor in silence.
fn keycloak_totp(secret: &Value, data: &Value) -> Result<Vec<u8>, String> {
    let usual =
        [("subType", json!("totp")), ("digits", json!(6)), ("period", json!(30)), ("algorithm", json!("HmacSHA1"))];
    if let Some((name, expected)) =
        usual.iter().find(|(name, expected)| data.get(name).is_some_and(|given| given != expected))
    {
        return Err(format!(
            "its one-time password has the {name} {}, and only {expected} can be imported",
            data[name]
        ));
    }
    let value = secret["value"].as_str().unwrap_or_default();
    let bytes = match data["secretEncoding"] == "BASE32" {
        true => totp_rs::Secret::try_from_base32(value.trim_end_matches('='))
            .map(|secret| secret.as_bytes().to_vec())
            .unwrap_or_default(),
        false => value.as_bytes().to_vec(),
    };
    Some(bytes)
        .filter(|bytes| (16..=128).contains(&bytes.len()))
        .ok_or_else(|| "its one-time password has no secret of 16 to 128 bytes".to_owned())
}

fn auth0(entry: &Value) -> Result<Draft, String> {
    let get = |name: &str| text_of(&entry[name]);
    let listed = |kind: &str| {
        each(entry.get("identifiers")).iter().find(|identifier| identifier["type"] == kind).unwrap_or(&Value::Null)
    };
    let mut draft = Draft {
        email: get("email").or_else(|| text_of(&listed("email")["value"])),
        username: get("username").or_else(|| text_of(&listed("username")["value"])),
        phone: get("phone_number"),
        phone_verified: flag_of(&entry["phone_verified"])?,
        password_hash: get("passwordHash").or_else(|| get("password_hash")),
        profile: ProfileChange {
            name: get("name"),
            first_name: get("given_name"),
            last_name: get("family_name"),
            avatar: get("picture"),
            locale: get("locale"),
            birthday: None,
        },
        ..Draft::default()
    };
    // The export of passwords and that of profiles name a user alike, so either completes the other.
    let own = get("alt_id").or_else(|| text_of(&entry["_id"]["$oid"])).or_else(|| text_of(&entry["_ID"]["$oid"]));
    let id = get("user_id").or_else(|| Some(format!("auth0|{}", own?)));
    draft.user.id = id.map(|id| user_id("auth0", &id));
    draft.user.email_verified = flag_of(&entry["email_verified"])?.or(flag_of(&listed("email")["verified"])?);
    draft.user.suspended = flag_of(&entry["blocked"])? == Some(true);
    Ok(draft)
}

fn firebase(entry: &Value, options: &Options) -> Result<Draft, String> {
    let get = |name: &str| text_of(&entry[name]);
    let mut draft = Draft {
        email: get("email"),
        phone: get("phoneNumber"),
        profile: ProfileChange { name: get("displayName"), avatar: get("photoUrl"), ..ProfileChange::default() },
        ..Draft::default()
    };
    if let Some(hash) = get("passwordHash") {
        let config = options
            .firebase
            .as_ref()
            .ok_or("its password needs the project's hash parameters: give --firebase-config")?;
        let (key, salt) = any_base64(&hash)
            .zip(get("salt").and_then(|salt| any_base64(&salt)))
            .ok_or("its hash or salt is not base64")?;
        let salt = [salt, config.separator.clone()].concat();
        draft.password_hash = Some(firebase_text(config.mem_cost, config.rounds, [&salt, &config.signer_key, &key]));
    }
    let user = &mut draft.user;
    (user.id, user.created_at) = (get("localId").map(|id| user_id("firebase", &id)), time_of(&entry["createdAt"]));
    (user.email_verified, user.suspended) =
        (flag_of(&entry["emailVerified"])?, flag_of(&entry["disabled"])? == Some(true));
    let link =
        |link: &Value| Some((link["providerId"].as_str()?.strip_suffix(".com")?.to_owned(), text_of(&link["rawId"])?));
    user.links = each(entry.get("providerUserInfo")).iter().filter_map(link).collect();
    if !each(entry.get("mfaInfo")).is_empty() {
        draft.warnings.push("its second factor is left out".to_owned());
    }
    Ok(draft)
}

/// Firebase's CSV has no header.
pub fn is_firebase_row(row: &StringRecord) -> bool {
    row.len() >= 26 && ["true", "false"].contains(&row[2].trim())
}

pub fn firebase_row(row: &StringRecord, options: &Options) -> Result<Draft, String> {
    let cell = |position: usize| row.get(position).unwrap_or_default();
    let entry = json!({
        "localId": cell(0), "email": cell(1), "emailVerified": cell(2), "passwordHash": cell(3), "salt": cell(4), "displayName": cell(5),
        "photoUrl": cell(6), "createdAt": cell(23), "phoneNumber": cell(25), "disabled": cell(26),
        "providerUserInfo": [{"providerId": "google.com", "rawId": cell(7)}, {"providerId": "github.com", "rawId": cell(19)}],
    });
    firebase(&entry, options)
}
