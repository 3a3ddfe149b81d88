//! What we write to people, by mail or SMS.

use chrono::TimeDelta;
use serde::{Deserialize, Serialize};

use crate::domain::{identifier::Identifier, secret::Secret, text};

const IGNORE: &str = "If you did not ask for this, ignore this message.";

/// Stored as sealed JSON while it waits to be sent.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Message {
    pub to: Identifier,
    pub subject: String,
    pub paragraphs: Vec<String>,
    pub action: Option<Action>,
    pub footnote: String,
}

/// The one thing a message asks its reader to use.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Action {
    Link { label: String, url: Secret },
    Code(Secret),
}

impl Message {
    fn new(to: Identifier, subject: &str, text: &str, action: Option<Action>, footnote: &str) -> Self {
        Self {
            to,
            subject: subject.to_owned(),
            paragraphs: vec![text.to_owned()],
            action,
            footnote: footnote.to_owned(),
        }
    }

    fn with_link(to: Identifier, subject: &str, text: &str, label: &str, url: Secret) -> Self {
        Self::new(to, subject, text, Some(Action::Link { label: label.to_owned(), url }), IGNORE)
    }

    pub fn verify_address(to: Identifier, url: Secret) -> Self {
        let subject =
            if matches!(to, Identifier::Phone(_)) { "Verify your phone number" } else { "Verify your e-mail address" };
        Self::with_link(to, subject, "Confirm that this address is yours.", "Verify address", url)
    }

    pub fn reset_password(to: Identifier, url: Secret) -> Self {
        Self::with_link(
            to,
            "Reset your password",
            "Use this link to choose a new password. It works once.",
            "Choose a password",
            url,
        )
    }

    pub fn reactivate(to: Identifier, url: Secret) -> Self {
        Self::with_link(
            to,
            "Reactivate your account",
            "Your account is deactivated. This link brings it back.",
            "Reactivate",
            url,
        )
    }

    pub fn code(to: Identifier, code: Secret, to_do: &str, lifetime: TimeDelta) -> Self {
        let text =
            format!("Enter this code within {} minutes. Never tell it to anybody.", lifetime.num_minutes().max(1));
        Self::new(to, &format!("Your code to {to_do}"), &text, Some(Action::Code(code)), IGNORE)
    }

    pub fn invitation(to: Identifier, tenant: &str, url: Secret) -> Self {
        let text = format!("You are invited to join the organisation \"{}\".", text::single_line(tenant, 80));
        Self::with_link(to, "You are invited", &text, "See the invitation", url)
    }

    pub fn already_registered(to: Identifier) -> Self {
        let text = "Somebody tried to register this address, but it has an account. Sign in, or reset your password.";
        Self::new(to, "You already have an account", text, None, IGNORE)
    }

    /// Tells an account's owner that the ways into it have changed.
    pub fn notice(to: Identifier, subject: &str, what_happened: &str) -> Self {
        Self::new(to, subject, what_happened, None, "If this was not you, contact your administrator at once.")
    }

    pub fn to_administrator(to: Identifier, subject: &str, what_to_do: &str) -> Self {
        Self::new(to, subject, what_to_do, None, "You get this because you administer your organisation's sign-in.")
    }

    /// Only for a verified address: otherwise a stranger's "name" would be a way to send their words in our mail.
    pub fn greeting(mut self, name: Option<&str>) -> Self {
        self.paragraphs.splice(..0, name.map(|name| format!("Hello {},", text::single_line(name, 80))));
        self
    }

    pub fn as_sms(&self) -> String {
        match &self.action {
            Some(Action::Link { url: secret, .. } | Action::Code(secret)) => {
                format!("{}: {}", self.subject, secret.expose())
            }
            None => self.paragraphs.last().unwrap_or(&self.subject).clone(),
        }
    }
}
