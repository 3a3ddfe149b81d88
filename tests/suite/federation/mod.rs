//! Sign-in through a provider.

mod identity_changes;
mod linking;
mod oidc;
mod presets;
mod provider_logout;
mod provider_outages;
mod provider_rights;
mod renames;
mod saml;
mod saml_check;
mod saml_encryption;
mod saml_options;
mod sso_flows;
mod token_exchange;
mod traces;
