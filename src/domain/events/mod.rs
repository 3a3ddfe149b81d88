//! What happened, and who is told: the audit log, events, webhooks and mail.

pub mod audit;
pub mod delivery;
pub mod event;
pub mod message;
