//! Validating a response, check by check.

use roxmltree::{Document, Node};

use super::{
    attributes::Statements,
    certificate::decode_base64,
    encryption,
    encryption::Plaintext,
    profile,
    profile::{Expected, Message},
    signature, xml,
    xml::{ASSERTION, DSIG, Element, PROTOCOL},
};
use crate::{
    domain::{
        clock::Time,
        error::{Code, Error, Result},
        federation::{
            connection::{Connection, ProviderSession},
            trace::{Checks, Verdict},
        },
        text,
    },
    providers::{
        assertion::{Assertion, AssertionUse},
        proof::Proof,
    },
};

/// An assertion that passed every check but replay, which needs a store.
#[derive(Debug)]
pub struct SamlAssertion {
    pub id: String,
    pub statements: Statements,
    pub usable_until: Time,
    issuer: String,
    session_not_after: Option<Time>,
    session_index: Option<String>,
    authenticated_at: Option<Time>,
    contexts: Vec<String>,
}

/// The `SAMLResponse` field of the POST binding.
pub fn decode_base64_message(field: &str) -> Result<Vec<u8>> {
    decode_base64(field).ok_or_else(|| Error::new(Code::ResponseMalformed, "The SAMLResponse is not base64."))
}

/// A response as people save one: XML, base64, or a form body or field copied from a browser.
pub fn decode_saved_message(file: &[u8]) -> Result<Vec<u8>> {
    // XML in another encoding names it, and is read by `validate`.
    let Some(saved) = text::decode(file).ok().filter(|text| !text.trim_start().starts_with('<')) else {
        return Ok(file.to_vec());
    };
    let field = saved.split_once("SAMLResponse").map_or(&*saved, |(_, rest)| rest.trim_start_matches(['=', ':']));
    let field = field.split('&').next().unwrap_or_default().split("RelayState").next().unwrap_or_default();
    // In base64 a plus sign is itself, never a space.
    let field = field.trim().trim_matches('"').replace('+', "%2B").replace('=', "%3D");
    let decoded = url::form_urlencoded::parse(field.as_bytes()).next().map(|(text, _)| text).unwrap_or_default();
    decode_base64(&decoded).filter(|message| !message.is_empty()).ok_or_else(|| {
        Error::new(
            Code::ResponseMalformed,
            "The response is neither XML, nor base64, nor a form body with a SAMLResponse.",
        )
    })
}

/// Whether a readable response answers no request. Nothing is verified: this only chooses which checks apply.
pub fn is_unsolicited(message: &[u8]) -> Result<bool> {
    let text = xml::decode(message)?;
    Ok(xml::parse(&text)?.root_element().value("InResponseTo").is_none_or(str::is_empty))
}

pub fn validate(message: &[u8], expected: &Expected<'_>, checks: &Checks) -> Result<SamlAssertion> {
    let text = xml::decode(message)?;
    let document = checks.step("xml", "a SAML 2.0 Response", xml::parse(&text).and_then(only_a_response))?;
    let envelope = document.root_element();
    checks.step("status", "Success", profile::check_status(envelope))?;
    let assertion = only_assertion(envelope)?;
    let is_encrypted = assertion.has_tag_name((ASSERTION, "EncryptedAssertion"));
    if is_encrypted && envelope.all(DSIG, "Signature").next().is_none() {
        let text = open_unsigned(assertion, expected, checks)?;
        return check_profile(
            &Message {
                response: envelope,
                response_is_signed: false,
                assertion: xml::parse(&text)?.root_element(),
                expected,
            },
            checks,
        );
    }
    let signed_text =
        signature::signed_text(&[envelope, assertion][..if is_encrypted { 1 } else { 2 }], expected, checks)?;
    let signed_document = xml::parse(&signed_text)?;
    let signed = signed_document.root_element();
    if !signed.has_tag_name((PROTOCOL, "Response")) {
        return check_profile(
            &Message { response: envelope, response_is_signed: false, assertion: signed, expected },
            checks,
        );
    }
    profile::check_status(signed)?;
    let assertion = only_assertion(signed)?;
    let plaintext = is_encrypted.then(|| decrypt(assertion, expected, checks, Ok)).transpose()?;
    let decrypted = plaintext.as_ref().map(|plaintext| xml::parse(&plaintext.text)).transpose()?;
    let assertion = decrypted.as_ref().map_or(assertion, Document::root_element);
    check_profile(&Message { response: signed, response_is_signed: true, assertion, expected }, checks)
}

fn only_a_response(document: Document<'_>) -> Result<Document<'_>> {
    let envelope = document.root_element();
    if !envelope.has_tag_name((PROTOCOL, "Response")) {
        let name = text::quote(envelope.tag_name().name());
        return Err(Error::new(
            Code::ResponseMalformed,
            format!("The message is not a SAML 2.0 Response, but {name}."),
        ));
    }
    profile::check_version(envelope).map(|()| document)
}

/// A failure of `then` counts as a failure to decrypt.
fn decrypt<T>(
    encrypted: Node<'_, '_>,
    expected: &Expected<'_>,
    checks: &Checks,
    then: impl FnOnce(Plaintext) -> Result<T>,
) -> Result<T> {
    if expected.keys.is_empty() {
        return Err(Error::new(
            Code::AssertionEncrypted,
            "The assertion is encrypted, and only the server has the key. Read the sign-in's trace.",
        ));
    }
    let is_one_assertion = |plaintext: &Plaintext| {
        xml::parse(&plaintext.text).is_ok_and(|document| {
            document.root_element().has_tag_name((ASSERTION, "Assertion"))
                && document.descendants().filter(is_assertion).count() == 1
        })
    };
    let opened = encryption::decrypt(encrypted, expected.keys)
        .filter(is_one_assertion)
        .and_then(|plaintext| then(plaintext).ok());
    checks.step("decryption", "an assertion encrypted to our certificate", opened.ok_or_else(encryption::failed))
}

/// The signed text of an encrypted assertion whose envelope is unsigned. Under CBC, until the signature holds, nothing
/// may show whether a changed ciphertext still decrypted.
fn open_unsigned(encrypted: Node<'_, '_>, expected: &Expected<'_>, checks: &Checks) -> Result<String> {
    let inner = Checks::default();
    let verified = decrypt(encrypted, expected, checks, |plaintext| {
        let verified = signature::signed_text(&[xml::parse(&plaintext.text)?.root_element()], expected, &inner);
        if plaintext.authenticated { Ok(verified) } else { verified.map(Ok) }
    })?;
    checks.extend(inner.list());
    verified
}

fn check_profile(message: &Message<'_>, checks: &Checks) -> Result<SamlAssertion> {
    let Message { response, assertion, expected, .. } = *message;
    profile::check_version(assertion)?;
    let id = assertion.value("ID").ok_or_else(|| Error::new(Code::ResponseMalformed, "The assertion has no ID."))?;
    let within = |name: &'static str| assertion.descendants().filter(move |node| node.has_tag_name((ASSERTION, name)));
    let texts = |name: &'static str| within(name).map(Element::whole_text).collect::<Vec<_>>();
    checks.compare("issuer", &expected.provider.entity_id, texts("Issuer").first(), message.check_issuer())?;
    checks.compare("destination", expected.acs_url, response.value("Destination"), message.check_destination())?;
    checks.compare("audience", expected.sp_entity_id, Some(texts("Audience").join(", ")), message.check_audience())?;
    let recipient = within("SubjectConfirmationData").find_map(|data| data.value("Recipient"));
    let confirmation = checks.compare("recipient", expected.acs_url, recipient, message.confirmation())?;
    checks.step(
        "in response to",
        expected.request_id.unwrap_or("no request"),
        message.check_in_response_to(confirmation),
    )?;
    let usable_until = checks.step("times", format!("valid at {}", expected.now), message.check_times(confirmation))?;
    let statement = assertion.all(ASSERTION, "AuthnStatement").next();
    Ok(SamlAssertion {
        id: id.to_owned(),
        usable_until,
        session_not_after: message.session_not_after()?,
        statements: Statements::read(assertion)?,
        issuer: expected.provider.entity_id.clone(),
        session_index: statement.and_then(|statement| statement.value("SessionIndex")).map(str::to_owned),
        authenticated_at: statement.and_then(|statement| profile::time(statement, "AuthnInstant").ok()?),
        contexts: texts("AuthnContextClassRef"),
    })
}

fn is_assertion(node: &Node<'_, '_>) -> bool {
    ["Assertion", "EncryptedAssertion"].iter().any(|name| node.has_tag_name((ASSERTION, *name)))
}

fn only_assertion<'a>(response: Node<'a, 'a>) -> Result<Node<'a, 'a>> {
    let found: Vec<Node<'a, 'a>> = response.descendants().filter(is_assertion).collect();
    match found[..] {
        [only] if only.parent() == Some(response) => Ok(only),
        [_] => Err(Error::new(Code::AssertionCount, "The assertion is not directly in the Response.")),
        _ => Err(Error::new(
            Code::AssertionCount,
            format!("A response must hold one assertion; this one has {}.", found.len()),
        )),
    }
}

impl SamlAssertion {
    pub fn prove(
        self,
        connection: &Connection,
        fresh_since: Option<Time>,
        checks: &Checks,
        now: Time,
    ) -> Result<Proof> {
        let (statements, mapping) = (&self.statements, &connection.settings.mapping);
        checks.add("attributes", Verdict::Ok, "", statements.attributes.keys().cloned().collect::<Vec<_>>().join(", "));
        let expected = mapping
            .subject
            .as_ref()
            .map_or_else(|| "a persistent NameID".to_owned(), |name| format!("the attribute {name}"));
        let identity = checks.compare(
            "subject",
            expected,
            statements.described_name_id(),
            statements.identity(&self.issuer, mapping),
        )?;
        let session = statements.name_id.clone().map(|subject| ProviderSession {
            connection: connection.id,
            subject,
            id: self.session_index,
            id_token: None,
            qualifiers: statements.qualifiers.clone(),
        });
        let assertion = Assertion {
            identity,
            groups_withheld: statements.withholds_groups(mapping),
            methods: [self.contexts, statements.methods()].concat(),
            authenticated_at: self.authenticated_at,
            session,
            session_not_after: self.session_not_after,
        };
        assertion.prove(connection, AssertionUse::Browser(fresh_since), checks, now)
    }
}
