//! How a provider vouches: connections, flows, traces and set-up links.

pub mod advice;
pub mod connection;
pub mod flow;
pub mod trace;
pub mod vendor;
