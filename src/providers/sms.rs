//! Sending text messages: through a Twilio-compatible API, to a signed webhook, or to one file each.

use std::path::PathBuf;

use aws_lc_rs::hmac;
use base64::{Engine, engine::general_purpose::STANDARD};
use openidconnect::HttpRequest;
use serde_json::json;
use url::{Url, form_urlencoded};
use uuid::Uuid;

use super::{
    delivery::{Undelivered, write_file},
    http::{Http, post},
    webhook,
};
use crate::domain::{clock::Time, error::Result, events::message::Message, secret::Secret};

#[derive(Clone)]
pub enum SmsGateway {
    Twilio { url: Url, account_sid: String, auth_token: Secret, from: String },
    Webhook { url: Url, key: hmac::Key },
}

#[derive(Clone)]
pub struct SmsSender {
    pub gateway: Option<SmsGateway>,
    pub folder: PathBuf,
    pub http: Http,
}

impl SmsSender {
    /// `id` is the same on every attempt, so a receiver can drop a duplicate.
    pub async fn send(&self, id: Uuid, message: &Message, now: Time) -> Result<(), Undelivered> {
        let (to, body) = (message.to.as_str(), message.as_sms());
        let Some(gateway) = &self.gateway else {
            return write_file(&self.folder, &format!("{id}.txt"), format!("To: {to}\n\n{body}\n").as_bytes()).await;
        };
        let request = gateway.request(id, to, &body, now).map_err(|error| Undelivered::ForGood(error.to_string()))?;
        let status = self.http.send(request).await.map_err(|error| Undelivered::ForNow(error.to_string()))?.status();
        match status.as_u16() {
            200..=299 => Ok(()),
            // These speak of the message. Other refusals, such as a wrong token, the operator can mend.
            400 | 422 => Err(Undelivered::ForGood(format!("the gateway answered {status}"))),
            _ => Err(Undelivered::ForNow(format!("the gateway answered {status}"))),
        }
    }
}

impl SmsGateway {
    fn request(&self, id: Uuid, to: &str, body: &str, now: Time) -> Result<HttpRequest> {
        match self {
            Self::Twilio { url, account_sid, auth_token, from } => {
                let sender = if from.starts_with("MG") && from.len() == 34 { "MessagingServiceSid" } else { "From" };
                let form = form_urlencoded::Serializer::new(String::new())
                    .extend_pairs([("To", to), (sender, from), ("Body", body)])
                    .finish();
                let basic = format!("Basic {}", STANDARD.encode(format!("{account_sid}:{}", auth_token.expose())));
                post(url, "application/x-www-form-urlencoded", &[("authorization", &basic)], form)
            }
            Self::Webhook { url, key } => {
                webhook::request(url, key, id, "application/json", json!({"to": to, "body": body}).to_string(), now)
            }
        }
    }
}
