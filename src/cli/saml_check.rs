//! `vestibule saml check`.

use std::{
    path::{Path, PathBuf},
    process::ExitCode,
};

use chrono::DateTime;
use clap::Args;
use serde_json::json;

use crate::{
    domain::{
        clock::{Clock, Time},
        error::{Code, Error, Result},
        federation::{
            connection::{Mapping, SamlProvider},
            trace::{Check, Checks, Verdict},
        },
        text,
    },
    providers::{
        saml,
        saml::{Expected, SamlAssertion},
    },
    specs::files,
};

#[derive(Args)]
pub struct SamlCheck {
    /// The provider's metadata
    #[arg(long, value_name = "FILE", required_unless_present = "cert", conflicts_with = "cert")]
    metadata: Option<PathBuf>,
    /// The provider's certificate: PEM, DER or base64
    #[arg(long, value_name = "FILE", requires = "idp_entity_id")]
    cert: Option<PathBuf>,
    /// The provider's entity ID
    #[arg(long, value_name = "ID")]
    idp_entity_id: Option<String>,
    /// The response: XML, base64, or a form body copied from a browser
    #[arg(long, value_name = "FILE")]
    response: PathBuf,
    /// Our entity ID: the audience
    #[arg(long, value_name = "ID")]
    sp_entity_id: String,
    /// Our callback: the destination and the recipient
    #[arg(long, value_name = "URL")]
    acs_url: String,
    /// The request that it answers; without one, the provider began the sign-in
    #[arg(long, value_name = "ID", allow_hyphen_values = true)]
    request_id: Option<String>,
    /// Check as at this time, not now
    #[arg(long, value_name = "RFC3339", value_parser = parse_time)]
    at: Option<Time>,
    /// Accept SHA-1 signatures and digests
    #[arg(long)]
    allow_sha1: bool,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
}

fn parse_time(text: &str) -> Result<Time, &'static str> {
    DateTime::parse_from_rfc3339(text.trim())
        .map(|time| time.to_utc())
        .map_err(|_| "must be a time such as 2026-01-31T12:00:00Z")
}

fn read(path: &Path, code: Code) -> Result<Vec<u8>> {
    files::read(path).map_err(|cause| Error::new(code, format!("Cannot read {}: {cause}.", path.display())))
}

impl SamlCheck {
    pub fn run(&self) -> ExitCode {
        let checks = Checks::default();
        let outcome = self.validate(&checks);
        let report = if self.json { as_json(&outcome) } else { as_text(&outcome, &checks) };
        println!("{report}");
        if outcome.is_ok() { ExitCode::SUCCESS } else { ExitCode::FAILURE }
    }

    fn validate(&self, checks: &Checks) -> Result<SamlAssertion> {
        let provider = self.provider()?;
        let message = saml::decode_saved_message(&read(&self.response, Code::ResponseMalformed)?)?;
        let expected = Expected {
            provider: &provider,
            sp_entity_id: self.sp_entity_id.trim(),
            acs_url: self.acs_url.trim(),
            request_id: self.request_id.as_deref().map(str::trim).filter(|id| !id.is_empty()),
            allow_sha1: self.allow_sha1,
            keys: &[],
            now: self.at.unwrap_or_else(|| Clock::system().now()),
        };
        let assertion = saml::validate(&message, &expected, checks)?;
        // With any attribute to map, a connection can be set up that accepts this response.
        if assertion.statements.attributes.is_empty() || !assertion.statements.lacks_lasting_name_id() {
            checks.step("subject", "", assertion.statements.subject(&Mapping::default()))?;
        }
        Ok(assertion)
    }

    fn provider(&self) -> Result<SamlProvider> {
        let entity_id = self.idp_entity_id.as_deref().map(str::trim);
        let Some(path) = &self.cert else {
            return saml::read_metadata(
                &read(&self.metadata.clone().unwrap_or_default(), Code::MetadataInvalid)?,
                entity_id,
            );
        };
        let certificates = saml::read_certificates(&read(path, Code::CertificateMissing)?).map_err(|cause| {
            Error::new(Code::CertificateMissing, format!("Cannot use {}: {cause}.", path.display()))
        })?;
        Ok(SamlProvider {
            entity_id: entity_id.unwrap_or_default().to_owned(),
            certificates,
            ..SamlProvider::default()
        })
    }
}

fn as_json(outcome: &Result<SamlAssertion>) -> String {
    let statements = outcome.as_ref().ok().map(|assertion| &assertion.statements);
    let report = json!({
        "valid": outcome.is_ok(),
        "nameId": statements.and_then(|statements| statements.name_id.as_ref()),
        "email": statements.and_then(|statements| statements.email(&Mapping::default())),
        "attributes": statements.map_or(json!({}), |statements| json!(statements.attributes)),
        "warning": statements.and_then(|statements| statements.subject(&Mapping::default()).err()).map(|error| error.to_string()),
        "problem": outcome.as_ref().err().map(|error| json!({"code": error.code.name(), "message": error.detail})),
    });
    format!("{report:#}")
}

fn as_text(outcome: &Result<SamlAssertion>, checks: &Checks) -> String {
    let line =
        |check: Check| format!("{:<8}{}", if check.result == Verdict::Failed { "FAILED" } else { "ok" }, check.name);
    let mut lines: Vec<String> = checks.list().into_iter().map(line).collect();
    match outcome {
        Err(error) => lines.push(format!("\nRefused ({}): {}", error.code.name(), error.detail)),
        Ok(SamlAssertion { statements, .. }) => {
            let shown = |value: Option<&str>| value.map_or_else(|| "none".to_owned(), text::quote);
            lines.push(format!("\nAccepted.\nNameID: {}", shown(statements.name_id.as_deref())));
            lines.push(format!(
                "E-mail: {}",
                shown(statements.email(&Mapping::default()).as_ref().map(|email| email.as_str()))
            ));
            for (name, values) in &statements.attributes {
                let values: Vec<String> = values.iter().map(|value| text::quote(value)).collect();
                lines.push(format!("Attribute {}: {}", text::quote(name), values.join(", ")));
            }
            lines.extend(statements.subject(&Mapping::default()).err().map(|error| format!("Warning: {error}")));
        }
    }
    lines.join("\n")
}
