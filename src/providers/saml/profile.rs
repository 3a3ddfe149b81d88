//! The checks of the Web Browser SSO profile.

use chrono::{DateTime, Datelike, NaiveDateTime};
use roxmltree::Node;

use super::{
    OwnKey,
    xml::{ASSERTION, Element, PROTOCOL},
};
use crate::domain::{
    clock::{PROVIDER_SKEW, Time},
    error::{Code, Error, Result},
    federation::connection::SamlProvider,
    text,
};

const SUCCESS: &str = "urn:oasis:names:tc:SAML:2.0:status:Success";
const BEARER: &str = "urn:oasis:names:tc:SAML:2.0:cm:bearer";

pub struct Expected<'a> {
    pub provider: &'a SamlProvider,
    pub sp_entity_id: &'a str,
    pub acs_url: &'a str,
    /// `None` for a sign-in that the provider began.
    pub request_id: Option<&'a str>,
    pub allow_sha1: bool,
    pub keys: &'a [OwnKey],
    pub now: Time,
}

pub fn check_status(response: Node<'_, '_>) -> Result<()> {
    let status = response.only(PROTOCOL, "Status")?;
    let code = status.map(|status| status.only(PROTOCOL, "StatusCode")).transpose()?.flatten();
    if code.and_then(|code| code.value("Value")) == Some(SUCCESS) {
        return Ok(());
    }
    let said: Vec<String> = (status.iter().flat_map(Node::descendants))
        .filter_map(|node| match node.tag_name().name() {
            "StatusCode" => node.value("Value").map(str::to_owned),
            "StatusMessage" => Some(node.whole_text()),
            _ => None,
        })
        .collect();
    let said = Some(said.join(", ")).filter(|said| !said.is_empty());
    Err(Error::mismatch(Code::StatusFailure, "status", "Success", said.as_deref()))
}

pub fn check_version(element: Node<'_, '_>) -> Result<()> {
    match element.value("Version") {
        Some("2.0") => Ok(()),
        other => Err(Error::mismatch(Code::ResponseMalformed, "SAML version", "2.0", other)),
    }
}

/// A response whose assertion is covered by a verified signature.
pub struct Message<'a> {
    pub response: Node<'a, 'a>,
    pub response_is_signed: bool,
    pub assertion: Node<'a, 'a>,
    pub expected: &'a Expected<'a>,
}

impl<'a> Message<'a> {
    pub fn check_issuer(&self) -> Result<()> {
        let expected = &self.expected.provider.entity_id;
        let of_assertion = self.assertion.only(ASSERTION, "Issuer")?.map(Element::whole_text);
        let of_response = self.response.only(ASSERTION, "Issuer")?.map(Element::whole_text);
        match [Some(of_assertion), of_response.map(Some)]
            .into_iter()
            .flatten()
            .find(|issuer| issuer.as_ref() != Some(expected))
        {
            Some(wrong) => Err(Error::mismatch(Code::IssuerMismatch, "issuer", expected, wrong.as_deref())),
            None => Ok(()),
        }
    }

    pub fn check_destination(&self) -> Result<()> {
        match self.response.value("Destination") {
            Some(destination) if destination.trim() != self.expected.acs_url => {
                Err(Error::mismatch(Code::DestinationMismatch, "destination", self.expected.acs_url, Some(destination)))
            }
            _ => Ok(()),
        }
    }

    /// There must be a restriction, and every one must name us.
    pub fn check_audience(&self) -> Result<()> {
        let ours = self.expected.sp_entity_id;
        let conditions = self.assertion.only(ASSERTION, "Conditions")?;
        let restrictions: Vec<Vec<String>> =
            (conditions.iter().flat_map(|conditions| conditions.all(ASSERTION, "AudienceRestriction")))
                .map(|restriction| restriction.all(ASSERTION, "Audience").map(Element::whole_text).collect())
                .collect();
        if restrictions.is_empty() {
            return Err(Error::mismatch(Code::AudienceMismatch, "audience", ours, None));
        }
        if let Some(others) = restrictions.iter().find(|audiences| !audiences.iter().any(|audience| audience == ours)) {
            return Err(Error::mismatch(Code::AudienceMismatch, "audience", ours, Some(&others.join(", "))));
        }
        let understood = ["AudienceRestriction", "OneTimeUse", "ProxyRestriction"];
        let mut all = conditions.iter().flat_map(Node::children).filter(Node::is_element);
        match all.find(|condition| !understood.iter().any(|name| condition.has_tag_name((ASSERTION, *name)))) {
            None => Ok(()),
            Some(unknown) => Err(Error::new(
                Code::ConditionUnknown,
                format!(
                    "The assertion has a condition that we cannot honour: {}.",
                    text::quote(unknown.tag_name().name())
                ),
            )),
        }
    }

    /// The `SubjectConfirmationData` that lets the bearer present this assertion to us.
    pub fn confirmation(&self) -> Result<Node<'a, 'a>> {
        let subject = self.assertion.only(ASSERTION, "Subject")?;
        let bearers: Vec<Node<'a, 'a>> =
            (subject.iter().flat_map(|subject| subject.all(ASSERTION, "SubjectConfirmation")))
                .filter(|confirmation| confirmation.value("Method") == Some(BEARER))
                .flat_map(|confirmation| confirmation.all(ASSERTION, "SubjectConfirmationData"))
                .collect();
        let Some(first) = bearers.first() else {
            return Err(Error::new(Code::ConfirmationMissing, "The assertion has no bearer SubjectConfirmationData."));
        };
        let acs_url = self.expected.acs_url;
        (bearers.iter().copied().find(|data| data.value("Recipient").map(str::trim) == Some(acs_url)))
            .ok_or_else(|| Error::mismatch(Code::RecipientMismatch, "recipient", acs_url, first.value("Recipient")))
    }

    /// Every `InResponseTo` must be ours, and one must be under the signature.
    pub fn check_in_response_to(&self, confirmation: Node<'a, 'a>) -> Result<()> {
        let of = |element: Node<'a, 'a>| element.value("InResponseTo").filter(|id| !id.is_empty());
        let (outer, inner) = (of(self.response), of(confirmation));
        let stray = [outer, inner].into_iter().flatten().find(|id| Some(*id) != self.expected.request_id);
        let signed = inner.or(outer.filter(|_| self.response_is_signed));
        match (self.expected.request_id, stray) {
            (None, None) => Ok(()),
            (None, Some(id)) => Err(Error::new(
                Code::InResponseToMismatch,
                format!(
                    "The response answers the request {} (InResponseTo), but no request ID is known.",
                    text::quote(id)
                ),
            )),
            (Some(_), None) if signed.is_some() => Ok(()),
            (Some(ours), stray) => Err(Error::mismatch(Code::InResponseToMismatch, "signed InResponseTo", ours, stray)),
        }
    }

    /// Gives the time at which the assertion can no longer be presented.
    pub fn check_times(&self, confirmation: Node<'a, 'a>) -> Result<Time> {
        let now = self.expected.now;
        let conditions = self.assertion.only(ASSERTION, "Conditions")?;
        let bounded = || [Some(confirmation), conditions].into_iter().flatten();
        let mut starts =
            vec![required_time(self.response, "IssueInstant")?, required_time(self.assertion, "IssueInstant")?];
        let mut end = required_time(confirmation, "NotOnOrAfter")?;
        for element in bounded() {
            starts.extend(time(element, "NotBefore")?);
            end = time(element, "NotOnOrAfter")?.map_or(end, |other| other.min(end));
        }
        if let Some(start) = starts.into_iter().max().filter(|start| *start > now + PROVIDER_SKEW) {
            return Err(Error::new(
                Code::NotYetValid,
                format!("The assertion is not valid before {start}; it is now {now}."),
            ));
        }
        if end <= now - PROVIDER_SKEW {
            return Err(Error::new(Code::Expired, format!("The assertion expired at {end}; it is now {now}.")));
        }
        if let Some(session_end) = self.session_not_after()?.filter(|session_end| *session_end <= now) {
            let detail =
                format!("The provider's session ended at {session_end} (SessionNotOnOrAfter); it is now {now}.");
            return Err(Error::new(Code::Expired, detail));
        }
        Ok(end + PROVIDER_SKEW)
    }

    pub fn session_not_after(&self) -> Result<Option<Time>> {
        let ends =
            self.assertion.all(ASSERTION, "AuthnStatement").map(|statement| time(statement, "SessionNotOnOrAfter"));
        Ok(ends.collect::<Result<Vec<_>>>()?.into_iter().flatten().min())
    }
}

/// SAML's times are UTC, whether or not they say so.
pub fn time(element: Node<'_, '_>, name: &str) -> Result<Option<Time>> {
    let Some(written) = element.value(name).map(str::trim) else { return Ok(None) };
    let parsed = (DateTime::parse_from_rfc3339(written).map(|time| time.to_utc()))
        .or_else(|_| written.parse::<NaiveDateTime>().map(|time| time.and_utc()));
    match parsed {
        Ok(time) if (0..=9999).contains(&time.year()) => Ok(Some(time)),
        _ => Err(Error::new(Code::ResponseMalformed, format!("{name} is not a time: {}.", text::quote(written)))),
    }
}

pub fn required_time(element: Node<'_, '_>, name: &str) -> Result<Time> {
    time(element, name)?
        .ok_or_else(|| Error::new(Code::ResponseMalformed, format!("The {} has no {name}.", element.tag_name().name())))
}
