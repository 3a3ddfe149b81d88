//! What stops when a person or a tenant goes.

mod erasure;
mod tenant_status;
