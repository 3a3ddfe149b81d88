//! A provider's logout request.

use chrono::TimeDelta;
use roxmltree::Node;

use super::{
    Expected, Incoming, profile, signature, xml,
    xml::{ASSERTION, Element, PROTOCOL},
};
use crate::domain::{
    clock::{PROVIDER_SKEW, Time},
    error::{Code, Error, Result},
    federation::{
        connection::{Binding, ProviderLogout},
        trace::Checks,
    },
};

const LIFETIME: TimeDelta = TimeDelta::minutes(5);

pub struct LogoutRequest {
    pub id: String,
    pub logout: ProviderLogout,
    pub usable_until: Time,
}

/// Here `expected.acs_url` is our logout URL.
pub fn validate_logout(incoming: &Incoming, expected: &Expected<'_>, checks: &Checks) -> Result<LogoutRequest> {
    let mut text = xml::decode(&incoming.request()?)?;
    if incoming.binding == Binding::Redirect {
        checks.step(
            "signature",
            "the provider's",
            incoming.verify_query(&expected.provider.certificates, expected.allow_sha1),
        )?;
    } else {
        text = signature::signed_text(&[xml::parse(&text)?.root_element()], expected, checks)?;
    }
    read(xml::parse(&text)?.root_element(), expected, checks)
}

fn read(request: Node<'_, '_>, expected: &Expected<'_>, checks: &Checks) -> Result<LogoutRequest> {
    let malformed =
        || Error::new(Code::ResponseMalformed, "The message is not a LogoutRequest with an ID and a plain NameID.");
    let id = request.value("ID").filter(|_| request.has_tag_name((PROTOCOL, "LogoutRequest"))).ok_or_else(malformed)?;
    profile::check_version(request)?;
    let issuer = request.only(ASSERTION, "Issuer")?.map(Element::whole_text);
    for (name, code, expected, arrived) in [
        ("issuer", Code::IssuerMismatch, &*expected.provider.entity_id, issuer.as_deref()),
        ("logout destination", Code::DestinationMismatch, expected.acs_url, request.value("Destination")),
    ] {
        checks.compare(
            name,
            expected,
            arrived,
            (arrived == Some(expected)).then_some(()).ok_or_else(|| Error::mismatch(code, name, expected, arrived)),
        )?;
    }
    let (issued, now) = (profile::required_time(request, "IssueInstant")?, expected.now);
    let usable_until = profile::time(request, "NotOnOrAfter")?
        .map_or(issued + LIFETIME, |end| end.min(issued + LIFETIME))
        + PROVIDER_SKEW;
    let untimely = || Error::new(Code::Expired, format!("The logout request was made at {issued}; it is now {now}."));
    checks.step(
        "times",
        format!("valid at {now}"),
        (issued - PROVIDER_SKEW..usable_until).contains(&now).then_some(()).ok_or_else(untimely),
    )?;
    let subject = request.only(ASSERTION, "NameID")?.map(Element::whole_text).ok_or_else(malformed)?;
    let ids = request.all(PROTOCOL, "SessionIndex").map(Element::whole_text).take(100).collect();
    Ok(LogoutRequest { id: id.to_owned(), logout: ProviderLogout { subject: Some(subject), ids }, usable_until })
}
