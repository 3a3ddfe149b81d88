//! The one error type: a stable code for programs, a detail for people and a cause for the log.

use std::fmt;

use chrono::TimeDelta;
use serde::Serialize;
use serde_json::{Map, Value};
use utoipa::ToSchema;

use super::{ids::UserId, text};

pub type Result<T, E = Error> = std::result::Result<T, E>;

macro_rules! codes {
    ($($variant:ident = $status:literal $name:literal,)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Code { $($variant,)* }

        impl Code {
            #[cfg(test)]
            const ALL: &[Code] = &[$(Code::$variant,)*];

            pub fn name(self) -> &'static str {
                match self { $(Code::$variant => $name,)* }
            }

            pub fn status(self) -> u16 {
                match self { $(Code::$variant => $status,)* }
            }
        }
    };
}

codes! {
    MalformedRequest = 400 "request.malformed",
    MethodNotAllowed = 405 "request.method_not_allowed",
    RequestTimeout = 408 "request.timeout",
    TooLarge = 413 "request.too_large",
    UnsupportedMediaType = 415 "request.unsupported_media_type",
    FieldInvalid = 422 "validation.field_invalid",
    IdempotencyKeyRequired = 400 "idempotency.key_required",
    IdempotencyKeyReused = 422 "idempotency.key_reused",
    NotFound = 404 "resource.not_found",
    Conflict = 409 "resource.conflict",
    DomainUnproved = 409 "tenant.domain_unproved",
    RateLimited = 429 "rate.limited",
    InvalidCredentials = 401 "auth.invalid_credentials",
    InvalidToken = 401 "auth.invalid_token",
    MfaRequired = 401 "auth.mfa_required",
    StepUpRequired = 401 "auth.step_up_required",
    Forbidden = 403 "auth.forbidden",
    NotVerified = 403 "auth.not_verified",
    AccountInactive = 403 "auth.account_inactive",
    SsoRequired = 403 "auth.sso_required",
    PasswordChangeRequired = 403 "auth.password_change_required",
    Locked = 423 "auth.locked",
    Internal = 500 "service.internal_error",
    Unavailable = 503 "service.unavailable",

    InvalidRequest = 400 "oauth.invalid_request",
    InvalidClient = 401 "oauth.invalid_client",
    InvalidGrant = 400 "oauth.invalid_grant",
    UnauthorizedClient = 400 "oauth.unauthorized_client",
    UnsupportedGrantType = 400 "oauth.unsupported_grant_type",
    UnsupportedResponseType = 400 "oauth.unsupported_response_type",
    InvalidScope = 400 "oauth.invalid_scope",
    InvalidTarget = 400 "oauth.invalid_target",
    InvalidDpopProof = 400 "oauth.invalid_dpop_proof",
    InsufficientScope = 403 "oauth.insufficient_scope",
    AccessDenied = 400 "oauth.access_denied",
    LoginRequired = 400 "oauth.login_required",
    InteractionRequired = 400 "oauth.interaction_required",
    ConsentRequired = 400 "oauth.consent_required",
    RequestNotSupported = 400 "oauth.request_not_supported",
    RequestUriNotSupported = 400 "oauth.request_uri_not_supported",
    AuthorizationPending = 400 "oauth.authorization_pending",
    SlowDown = 400 "oauth.slow_down",
    ExpiredToken = 400 "oauth.expired_token",

    StateInvalid = 400 "sso.state_invalid",
    StateForeign = 400 "sso.state_foreign",
    StateExpired = 400 "sso.state_expired",
    StateReplayed = 400 "sso.state_replayed",
    BrowserMismatch = 400 "sso.browser_mismatch",
    OneTimeCodeInvalid = 400 "sso.code_invalid",
    VerifierMismatch = 400 "sso.verifier_mismatch",
    ProviderUnreachable = 503 "sso.provider_unreachable",
    ProviderRefused = 400 "sso.provider_refused",
    DiscoveryInvalid = 400 "sso.discovery_invalid",
    MetadataInvalid = 400 "sso.metadata_invalid",
    ExchangeFailed = 400 "sso.code_exchange_failed",
    ResponseMalformed = 400 "sso.response_malformed",
    XmlMalformed = 400 "sso.xml_malformed",
    XmlTooLarge = 400 "sso.xml_too_large",
    XmlTooDeep = 400 "sso.xml_too_deep",
    DoctypeForbidden = 400 "sso.doctype_forbidden",
    StatusFailure = 400 "sso.status_failure",
    AssertionCount = 400 "sso.assertion_count",
    AssertionEncrypted = 400 "sso.assertion_encrypted",
    DecryptionFailed = 400 "sso.decryption_failed",
    CertificateMissing = 400 "sso.certificate_missing",
    SignatureMissing = 400 "sso.signature_missing",
    SignatureStructure = 400 "sso.signature_structure",
    ReferenceInvalid = 400 "sso.signature_reference",
    AlgorithmRefused = 400 "sso.algorithm_refused",
    KeyUnknown = 400 "sso.key_unknown",
    SignatureInvalid = 400 "sso.signature_invalid",
    TokenTypeRefused = 400 "sso.token_type_refused",
    IssuerMismatch = 400 "sso.issuer_mismatch",
    DestinationMismatch = 400 "sso.destination_mismatch",
    RecipientMismatch = 400 "sso.recipient_mismatch",
    AudienceMismatch = 400 "sso.audience_mismatch",
    ConfirmationMissing = 400 "sso.bearer_confirmation_missing",
    ConditionUnknown = 400 "sso.condition_unknown",
    InResponseToMismatch = 400 "sso.in_response_to_mismatch",
    Unsolicited = 400 "sso.unsolicited",
    NonceMismatch = 400 "sso.nonce_mismatch",
    NotYetValid = 400 "sso.not_yet_valid",
    Expired = 400 "sso.expired",
    AssertionReplayed = 400 "sso.assertion_replayed",
    SubjectInvalid = 400 "sso.subject_invalid",
    TransientNameId = 400 "sso.transient_name_id",
    EmailMissing = 400 "sso.email_missing",
    GroupsUnavailable = 400 "sso.groups_unavailable",
    AuthenticationStale = 400 "sso.authentication_stale",
    TokenReplayed = 400 "sso.token_replayed",
    FlowUnsupported = 400 "sso.flow_unsupported",
    OrganisationRefused = 403 "sso.organisation_refused",
    IdentityTaken = 409 "sso.identity_taken",
    NotProvisioned = 403 "sso.user_not_provisioned",
    ForeignUser = 403 "sso.foreign_user",
    IdentityChanged = 403 "sso.identity_changed",
}

#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct FieldError {
    pub field: String,
    pub message: String,
}

#[derive(Clone, Debug)]
pub struct Error(Box<ErrorDetails>);

#[derive(Clone, Debug)]
pub struct ErrorDetails {
    pub code: Code,
    pub detail: String,
    pub fields: Vec<FieldError>,
    pub retry_after: Option<TimeDelta>,
    pub members: Members,
    /// For the log alone.
    pub cause: Option<String>,
    /// For the audit log alone.
    pub user: Option<UserId>,
}

/// Further members of the problem document. Some are secrets, so `Debug` shows only their names.
#[derive(Clone, Default)]
pub struct Members(pub Map<String, Value>);

impl fmt::Debug for Members {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_set().entries(self.0.keys()).finish()
    }
}

impl Error {
    pub fn new(code: Code, detail: impl Into<String>) -> Self {
        Self(Box::new(ErrorDetails {
            code,
            detail: detail.into(),
            fields: Vec::new(),
            retry_after: None,
            members: Members::default(),
            cause: None,
            user: None,
        }))
    }

    pub fn field(field: &str, message: impl fmt::Display) -> Self {
        let mut error = Self::new(Code::FieldInvalid, "");
        error.push_field(field, message);
        error
    }

    /// A failed comparison with something a provider sent.
    pub fn mismatch(code: Code, what: &str, expected: &str, arrived: Option<&str>) -> Self {
        let arrived = arrived.map_or_else(|| "none".to_owned(), text::quote);
        Self::new(code, format!("Wrong {what}: expected {}, but {arrived} arrived.", text::quote(expected)))
    }

    pub fn internal(cause: impl fmt::Display) -> Self {
        Self::new(Code::Internal, "The server failed. Its log has the cause under this trace ID.").caused_by(cause)
    }

    pub fn unavailable(detail: impl Into<String>) -> Self {
        Self::new(Code::Unavailable, detail).retry_after(TimeDelta::seconds(1))
    }

    pub fn renaming_fields(mut self, name_for: impl Fn(&str) -> Option<&'static str>) -> Self {
        for refused in &mut self.0.fields {
            if let Some(name) = name_for(&refused.field) {
                name.clone_into(&mut refused.field);
            }
        }
        self
    }

    pub fn retry_after(mut self, wait: TimeDelta) -> Self {
        self.0.retry_after = Some(wait);
        self
    }

    pub fn with(mut self, member: &str, value: impl Into<Value>) -> Self {
        self.0.members.0.insert(member.to_owned(), value.into());
        self
    }

    pub fn caused_by(mut self, cause: impl fmt::Display) -> Self {
        self.0.cause = Some(cause.to_string());
        self
    }

    pub fn about(mut self, user: impl Into<Option<UserId>>) -> Self {
        self.0.user = user.into();
        self
    }

    /// Rewords an error of one code where the caller knows better what it means.
    pub fn replace(self, code: Code, better: impl FnOnce() -> Error) -> Self {
        if self.code == code { better() } else { self }
    }

    fn push_field(&mut self, field: &str, message: impl fmt::Display) {
        let separator = if self.detail.is_empty() { "" } else { " " };
        self.0.detail += &format!("{separator}{field} {message}.");
        self.0.fields.push(FieldError { field: field.to_owned(), message: message.to_string() });
    }
}

impl std::ops::Deref for Error {
    type Target = ErrorDetails;

    fn deref(&self) -> &ErrorDetails {
        &self.0
    }
}

impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (&self.cause, self.code) {
            (Some(cause), Code::Internal) => formatter.write_str(cause),
            (Some(cause), _) => write!(formatter, "{} ({cause})", self.detail),
            (None, _) => formatter.write_str(&self.detail),
        }
    }
}

impl std::error::Error for Error {}

/// Collects every invalid field of a request, so that one answer names them all.
#[derive(Default)]
pub struct Validation(Option<Error>);

impl Validation {
    pub fn check<T>(&mut self, field: &str, result: Result<T, impl fmt::Display>) -> Option<T> {
        result.map_err(|message| self.refuse(field, message)).ok()
    }

    pub fn refuse(&mut self, field: &str, message: impl fmt::Display) {
        self.0.get_or_insert_with(|| Error::new(Code::FieldInvalid, "")).push_field(field, message);
    }

    pub fn finish(self) -> Result<()> {
        self.0.map_or(Ok(()), Err)
    }

    /// `values` are what `check` gave, so they are all there unless a field was refused.
    pub fn finish_with<T>(self, values: Option<T>) -> Result<T> {
        self.finish()?;
        values.ok_or_else(|| Error::internal("a field is missing but was not refused"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_manual_lists_every_code() {
        let manual = include_str!("../../docs/errors.md");
        for code in Code::ALL {
            let row = format!("| `{}` | {} |", code.name(), code.status());
            assert!(manual.contains(&row), "docs/errors.md lacks {row}");
        }
    }

    #[test]
    fn debug_hides_members() {
        let error = Error::new(Code::PasswordChangeRequired, "Change it.").with("token", "hush");
        assert!(!format!("{error:?} {error}").contains("hush"));
    }
}
