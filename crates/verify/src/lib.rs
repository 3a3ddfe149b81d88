//! Accepts Vestibule's tokens in a Rust service.
//!
//! A [`Verifier`] turns an access token, an API key or a client-signed token into [`Claims`]. [`DeviceAuthorities`]
//! checks a device certificate offline. The feature `actix` adds middleware, guards and an extractor for actix-web.
//!
//! ```no_run
//! # async fn handle(token: &str) -> Result<(), Box<dyn std::error::Error>> {
//! use vestibule_verify::Verifier;
//!
//! let verifier = Verifier::builder("https://sso.example", "https://pay.example").build()?;
//! let claims = verifier.verify_bearer(token).await?;
//! println!("{} may read users: {}", claims.sub, claims.has_permission("user:read"));
//! # Ok(())
//! # }
//! ```

#[cfg(feature = "actix")]
pub mod actix;
mod broker;
mod builder;
mod claims;
mod clock;
mod device;
mod dpop;
mod error;
mod jose;
mod key_cache;
mod replay;
mod verifier;

pub use builder::VerifierBuilder;
pub use claims::{Acr, Claims, Confirmation, Role};
pub use device::{CertificateError, DeviceAuthorities, DeviceCertificate};
pub use dpop::DpopRequest;
pub use error::{Refusal, SetupError};
pub use verifier::Verifier;
