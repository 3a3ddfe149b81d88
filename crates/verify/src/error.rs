//! Why a caller is refused, and why a verifier cannot be built. No message quotes a credential or a key.

use std::time::Duration;

use crate::Acr;

/// Why a request is not served. The message is fit to show to the caller.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Refusal {
    /// The request lacks a credential that the service asks for.
    #[error("The request lacks the credentials that this service asks for.")]
    MissingCredentials,
    /// A token, key or password is no good.
    #[error("{0}")]
    InvalidToken(String),
    /// The DPoP proof is no good.
    #[error("The DPoP proof {0}.")]
    InvalidProof(&'static str),
    /// The user must authenticate more strongly, or again.
    #[error("This needs a stronger or more recent sign-in.")]
    StepUpRequired {
        /// The weakest level that will do.
        acr: Acr,
        /// How long ago the user may have reached it.
        max_age: Duration,
    },
    /// The caller is known, and may not do this.
    #[error("{0}")]
    Forbidden(String),
    /// The broker limits this caller, or this service.
    #[error("The broker has had too many requests.")]
    RateLimited {
        /// The wait that the broker asks for.
        retry_after: Duration,
    },
    /// The credential could not be checked, and may well be good.
    #[error("{0}")]
    Unavailable(String),
}

impl Refusal {
    pub(crate) fn token(cause: &str) -> Self {
        Self::InvalidToken(format!("The token {cause}."))
    }

    /// The HTTP status to answer with.
    pub fn status(&self) -> u16 {
        match self {
            Self::MissingCredentials | Self::InvalidToken(_) | Self::InvalidProof(_) => 401,
            Self::StepUpRequired { .. } => 401,
            Self::Forbidden(_) => 403,
            Self::RateLimited { .. } => 429,
            Self::Unavailable(_) => 503,
        }
    }

    /// The problem's `code`, as the broker would name it.
    pub fn code(&self) -> &'static str {
        match self {
            Self::MissingCredentials | Self::InvalidToken(_) | Self::InvalidProof(_) => "auth.invalid_token",
            Self::StepUpRequired { .. } => "auth.step_up_required",
            Self::Forbidden(_) => "auth.forbidden",
            Self::RateLimited { .. } => "rate.limited",
            Self::Unavailable(_) => "service.unavailable",
        }
    }

    /// The `WWW-Authenticate` header of a 401 (RFC 6750, RFC 9449 and RFC 9470).
    pub fn challenge(&self) -> Option<String> {
        match self {
            Self::MissingCredentials => Some("Bearer".to_owned()),
            Self::InvalidToken(_) => Some(r#"Bearer error="invalid_token""#.to_owned()),
            Self::InvalidProof(_) => Some(r#"DPoP error="invalid_dpop_proof""#.to_owned()),
            Self::StepUpRequired { acr, max_age } => Some(format!(
                r#"Bearer error="insufficient_user_authentication", acr_values="{}", max_age="{}""#,
                acr.as_str(),
                max_age.as_secs()
            )),
            Self::Forbidden(_) | Self::RateLimited { .. } | Self::Unavailable(_) => None,
        }
    }

    /// The `Retry-After` header of a 429 or 503.
    pub fn retry_after(&self) -> Option<Duration> {
        match self {
            Self::RateLimited { retry_after } => Some(*retry_after),
            Self::Unavailable(_) => Some(Duration::from_secs(5)),
            _ => None,
        }
    }
}

/// A setting or a key that cannot be used.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct SetupError(pub(crate) &'static str);
