//! SCIM and the inbox.

mod inbox;
mod scim;
