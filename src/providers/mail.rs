//! Sending mail: by SMTP, or to one `.eml` file per message.

use std::{path::PathBuf, time::Duration};

use askama::Template;
use lettre::{
    AsyncSmtpTransport, AsyncTransport, Tokio1Executor,
    message::{Body, Mailbox, MultiPart, header::ContentTransferEncoding},
};
use uuid::Uuid;

use super::delivery::{Undelivered, write_file};
use crate::domain::{
    events::message::{Action, Message},
    secret::Secret,
};

const SMTP_TIMEOUT: Duration = Duration::from_secs(20);

#[derive(Template)]
#[template(path = "mail/message.txt")]
struct Text<'a> {
    mail: &'a Message,
}

#[derive(Template)]
#[template(path = "mail/message.html")]
struct Html<'a> {
    mail: &'a Message,
}

#[derive(Clone)]
enum Transport {
    Smtp(AsyncSmtpTransport<Tokio1Executor>),
    Files(PathBuf),
}

#[derive(Clone)]
pub struct Mailer {
    from: Mailbox,
    transport: Transport,
}

pub fn check_smtp_url(url: &Secret) -> Result<(), &'static str> {
    AsyncSmtpTransport::<Tokio1Executor>::from_url(url.expose())
        .map(drop)
        .map_err(|_| "must be smtp://host:port, with ?tls=required for STARTTLS, or smtps://host:port")
}

impl Mailer {
    pub fn new(
        from: Mailbox,
        smtp_url: Option<&Secret>,
        folder: PathBuf,
    ) -> Result<Self, lettre::transport::smtp::Error> {
        let transport = match smtp_url {
            None => Transport::Files(folder),
            Some(url) => {
                let builder = AsyncSmtpTransport::<Tokio1Executor>::from_url(url.expose())?;
                Transport::Smtp(builder.timeout(Some(SMTP_TIMEOUT)).build())
            }
        };
        Ok(Self { from, transport })
    }

    /// `id` is the same on every attempt, so a receiver can drop a duplicate.
    pub async fn send(&self, id: Uuid, mail: &Message) -> Result<(), Undelivered> {
        let message = self.compose(id, mail).map_err(|cause| Undelivered::ForGood(cause.to_string()))?;
        match &self.transport {
            Transport::Files(folder) => write_file(folder, &format!("{id}.eml"), &message.formatted()).await,
            Transport::Smtp(smtp) => match smtp.send(message).await {
                Ok(_) => Ok(()),
                // 550 to 553 speak of the recipient. Other refusals, such as a wrong password, the operator can mend.
                Err(error) if error.status().is_some_and(|code| (550..=553).contains(&u16::from(code))) => {
                    Err(Undelivered::ForGood(error.to_string()))
                }
                Err(error) => Err(Undelivered::ForNow(error.to_string())),
            },
        }
    }

    fn compose(&self, id: Uuid, mail: &Message) -> anyhow::Result<lettre::Message> {
        let parts = MultiPart::alternative_plain_html(readable_body(Text { mail }.render()?), Html { mail }.render()?);
        Ok(lettre::Message::builder()
            .message_id(Some(format!("<{id}@{}>", self.from.email.domain())))
            .from(self.from.clone())
            .to(Mailbox::new(None, mail.to.as_str().parse()?))
            .subject(&mail.subject)
            .multipart(parts)?)
    }
}

/// lettre would fold a long link into quoted-printable, where it cannot be copied from the file.
fn readable_body(text: String) -> Body {
    let plain = |line: &str| line.len() <= 998 && line.bytes().all(|byte| (b' '..=b'~').contains(&byte));
    if text.split('\n').all(plain) {
        Body::dangerous_pre_encoded(text.replace('\n', "\r\n").into_bytes(), ContentTransferEncoding::SevenBit)
    } else {
        Body::new(text)
    }
}
