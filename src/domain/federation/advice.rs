//! What to change when a sign-in through a provider fails.

use super::connection::{Connection, ConnectionKind};
use crate::domain::{
    error::{Code, Error},
    public_url::PublicUrl,
};

/// How providers word "this user may not use this application", in lower case.
const NOT_ASSIGNED: [&str; 6] =
    ["not assigned", "aadsts50105", "requestdenied", "access_denied", "not_configured_for_user", "no access"];

/// For a flow that has had no callback. Providers refuse these mistakes on a page of their own.
pub fn for_silence(connection: &Connection, issuer: &PublicUrl) -> String {
    let (callback, entity_id) = (issuer.sso(&connection.slug, "callback"), issuer.sso(&connection.slug, "metadata"));
    let values = match connection.kind {
        ConnectionKind::Saml => {
            format!("its ACS URL is {callback}, its entity ID is {entity_id}, it has our current certificate")
        }
        _ => format!("its redirect URI is {callback}, the client ID is right"),
    };
    format!(
        "The user may have given up. If the provider showed an error, check in its application that {values}, and the user is assigned to it."
    )
}

pub fn for_refusal(error: &Error, connection: &Connection, issuer: &PublicUrl) -> String {
    let (callback, entity_id) = (issuer.sso(&connection.slug, "callback"), issuer.sso(&connection.slug, "metadata"));
    let (is_saml, said) = (connection.kind == ConnectionKind::Saml, error.detail.to_lowercase());
    let by_provider = matches!(error.code, Code::ExchangeFailed | Code::ProviderRefused | Code::StatusFailure);
    let says = |signs: &[&str]| by_provider && signs.iter().any(|sign| said.contains(sign));
    match error.code {
        Code::AudienceMismatch if is_saml => format!("At the provider, set the audience (entity ID, identifier) to {entity_id}."),
        Code::DestinationMismatch if said.contains("logout") => format!("At the provider, set the logout URL to {}.", issuer.sso(&connection.slug, "logout")),
        Code::DestinationMismatch | Code::RecipientMismatch => format!("At the provider, set the ACS URL (reply URL, recipient) to {callback}."),
        _ if says(&["redirect", "aadsts50011"]) => format!("At the provider, add the redirect URI {callback}, exactly."),
        _ if says(&["invalid_client", "unauthorized_client", "client_credentials", "secret"]) => {
            "Copy the client ID and a current client secret from the provider into the connection: the secret's value, not its ID.".to_owned()
        }
        _ if says(&NOT_ASSIGNED) => "Unless the user cancelled, assign them, or one of their groups, to the application at the provider.".to_owned(),
        _ if says(&["scope"]) => "Allow the connection's scopes at the provider, or take the refused one out of scopes.".to_owned(),
        Code::ResponseMalformed if said.contains("plain nameid") => "At the provider, switch encryption of the NameID off, or set offer_encryption to false.".to_owned(),
code => general(code, is_saml).to_owned(),
    }
}

fn general(code: Code, is_saml: bool) -> &'static str {
    match code {
        Code::AudienceMismatch => "Use a token that was issued for the connection's client ID, or correct that ID.",
        Code::SignatureInvalid | Code::CertificateMissing if is_saml => {
            "Give the connection the provider's current metadata or signing certificate."
        }
        Code::SignatureInvalid | Code::CertificateMissing | Code::KeyUnknown => {
            "Check that the connection's issuer and key set are those of the provider that signs the tokens."
        }
        Code::SignatureMissing => {
            "At the provider, switch on signing of the assertion or the response, and of logout messages."
        }
        Code::AlgorithmRefused => "At the provider, sign with RSA and SHA-256.",
        Code::DecryptionFailed => {
            "Give the provider the encryption certificate in our metadata, with AES and RSA-OAEP. If it has that, the assertion inside is unsigned or signed with an unknown certificate: switch encryption off for one sign-in to see which."
        }
        Code::NotYetValid | Code::Expired => {
            "Set the clocks of the provider and of this server by NTP: they may differ by 2 minutes."
        }
        Code::EmailMissing => {
            "At the provider, send the user's address as the attribute or claim email, or name the one that holds it in mapping.email."
        }
        Code::TransientNameId | Code::SubjectInvalid => {
            "At the provider, send a persistent NameID or subject, or name an attribute that never changes in mapping.subject."
        }
        Code::IssuerMismatch => {
            "Set the connection's issuer or entity ID to the one that arrived, if that is your provider."
        }
        Code::Unsolicited => "Start from the application, or set idp_initiated on the connection.",
        Code::GroupsUnavailable => {
            "At the provider, send only the groups that are assigned to the application. With OIDC, check that the application may read userinfo or Microsoft Graph."
        }
        Code::AuthenticationStale => "Have the provider honour prompt=login or ForceAuthn.",
        Code::OrganisationRefused => {
            "Sign in with an account of the organisation, or add the user's organisation to the connection."
        }
        Code::NotProvisioned => "Create the user's account first, or set jit on the connection.",
        Code::ForeignUser => {
            "Send the user's address in your own domain. To admit others, set allow_guests on the connection and clear domains_only."
        }
        Code::IdentityChanged => {
            "The provider knows this member by a new subject. Under Identity changes, say whether it is the same person. While moving to another provider, set rematch_until on the connection."
        }
        Code::IdentityTaken => "Unlink the identity from its other account first.",
        Code::ProviderUnreachable | Code::DiscoveryInvalid | Code::MetadataInvalid => {
            "Check the connection's issuer or metadata URL, and that this server can reach it."
        }
        Code::ProviderRefused | Code::StatusFailure | Code::ExchangeFailed => {
            "Look the refusal up in the provider's sign-in log, and check that the user is assigned to the application."
        }
        Code::StateInvalid | Code::StateForeign | Code::InResponseToMismatch | Code::NonceMismatch => {
            "Start the sign-in again from the application. The provider must send our state and request ID back unchanged."
        }
        Code::StateExpired
        | Code::StateReplayed
        | Code::AssertionReplayed
        | Code::TokenReplayed
        | Code::BrowserMismatch
        | Code::VerifierMismatch => "Nothing at the provider: start the sign-in again, and finish it in one browser.",
        Code::AccountInactive | Code::Forbidden | Code::SsoRequired => {
            "Nothing at the provider: check the user's status and membership here."
        }
        _ => "The provider's answer is not of a form that we accept. Compare its settings with its page in the manual.",
    }
}
