//! What other systems tell us about people: SCIM and the inbox.

pub mod inbound;
pub mod scim;
