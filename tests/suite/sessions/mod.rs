//! Sessions, tokens, API keys and devices.

mod api_keys;
mod batches;
mod client_keys;
mod devices;
mod refresh;
mod tokens;
