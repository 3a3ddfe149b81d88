//! The audit log, the outbox and what it sends.

mod journal;
mod mail;
mod sms;
mod webhooks;
