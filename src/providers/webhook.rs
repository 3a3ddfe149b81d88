//! Requests that are signed as Standard Webhooks says.

use aws_lc_rs::hmac;
use base64::{Engine, engine::general_purpose::STANDARD};
use openidconnect::HttpRequest;
use url::Url;
use uuid::Uuid;

use super::http::post;
use crate::domain::{
    clock::Time,
    error::Result,
    secret::{Secret, random_bytes},
};

pub fn new_secret() -> Secret {
    format!("whsec_{}", STANDARD.encode(random_bytes::<32>())).into()
}

/// A secret of the form `whsec_<base64>` counts by its bytes, any other by its text.
pub fn key(secret: &Secret) -> Result<hmac::Key, &'static str> {
    let bytes = match secret.expose().strip_prefix("whsec_") {
        Some(encoded) => STANDARD.decode(encoded).map_err(|_| "must be base64 after whsec_")?,
        None => secret.expose().as_bytes().to_vec(),
    };
    Ok(hmac::Key::new(hmac::HMAC_SHA256, &bytes))
}

/// `id` is the same on every attempt, so a receiver can drop a duplicate.
pub fn request(url: &Url, key: &hmac::Key, id: Uuid, media_type: &str, body: String, now: Time) -> Result<HttpRequest> {
    let (id, timestamp) = (id.to_string(), now.timestamp().to_string());
    let signature = format!("v1,{}", STANDARD.encode(hmac::sign(key, format!("{id}.{timestamp}.{body}").as_bytes())));
    post(
        url,
        media_type,
        &[("webhook-id", &id), ("webhook-timestamp", &timestamp), ("webhook-signature", &signature)],
        body,
    )
}
