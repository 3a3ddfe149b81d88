//! Screening a message's signatures, and reducing it to what they cover.

use std::collections::HashSet;

use openssl::pkey::Id;
use roxmltree::Node;
use samael::crypto::{CertificateDer, Crypto, CryptoProvider, ReduceMode};

use super::{
    Expected, certificate, xml,
    xml::{DSIG, Element},
};
use crate::domain::{
    error::{Code, Error, Result},
    federation::trace::Checks,
    text,
};

const ENVELOPED: &str = "http://www.w3.org/2000/09/xmldsig#enveloped-signature";
const EXCLUSIVE: [&str; 2] =
    ["http://www.w3.org/2001/10/xml-exc-c14n#", "http://www.w3.org/2001/10/xml-exc-c14n#WithComments"];
const INCLUSIVE: &str = "http://www.w3.org/TR/2001/REC-xml-c14n-20010315";
const SIGNATURE_METHODS: [(&str, Id); 8] = [
    ("http://www.w3.org/2000/09/xmldsig#rsa-sha1", Id::RSA),
    ("http://www.w3.org/2001/04/xmldsig-more#rsa-sha256", Id::RSA),
    ("http://www.w3.org/2001/04/xmldsig-more#rsa-sha384", Id::RSA),
    ("http://www.w3.org/2001/04/xmldsig-more#rsa-sha512", Id::RSA),
    ("http://www.w3.org/2001/04/xmldsig-more#ecdsa-sha1", Id::EC),
    ("http://www.w3.org/2001/04/xmldsig-more#ecdsa-sha256", Id::EC),
    ("http://www.w3.org/2001/04/xmldsig-more#ecdsa-sha384", Id::EC),
    ("http://www.w3.org/2001/04/xmldsig-more#ecdsa-sha512", Id::EC),
];
const DIGEST_METHODS: [&str; 4] = [
    "http://www.w3.org/2000/09/xmldsig#sha1",
    "http://www.w3.org/2001/04/xmlenc#sha256",
    "http://www.w3.org/2001/04/xmldsig-more#sha384",
    "http://www.w3.org/2001/04/xmlenc#sha512",
];
/// xmlsec's work grows with this list times the size of the document.
const MOST_INCLUSIVE_PREFIXES: usize = 32;

/// Shows that a document's signatures are safe to hand to xmlsec, which would follow any URL in them.
struct Screened<'a> {
    text: &'a str,
    key_type: Id,
    /// The ID of the outermost signed element.
    signed_id: &'a str,
}

fn structure(cause: impl std::fmt::Display) -> Error {
    Error::new(Code::SignatureStructure, format!("The signature is not of the form SAML allows: {cause}."))
}

/// `signable` are the elements that may carry a signature, the document's root first.
fn screen<'a>(signable: &[Node<'a, 'a>], allow_sha1: bool) -> Result<Screened<'a>> {
    let mut screened = None;
    let mut signatures = 0;
    for element in signable.iter().rev() {
        if let Some(signature) = element.all(DSIG, "Signature").next() {
            let (signed_id, key_type) = screen_signature(signature, *element, allow_sha1)?;
            screened = Some(Screened { text: element.document().input_text(), key_type, signed_id });
            signatures += 1;
        }
    }
    let everything = || signable.iter().take(1).flat_map(Node::descendants);
    if everything().filter(|node| node.has_tag_name((DSIG, "Signature"))).count() != signatures {
        return Err(structure("a Signature may only stand once, directly in the Response or the Assertion"));
    }
    let mut ids = HashSet::new();
    for attribute in everything().flat_map(|node| node.attributes()) {
        // samael refuses these, and would leave us to blame the certificate.
        if attribute.name() == "ID"
            && !attribute.value().starts_with(|first: char| first.is_alphabetic() || first == '_')
        {
            return Err(structure(format!("the ID {} must start with a letter or _", text::quote(attribute.value()))));
        }
        if attribute.name().eq_ignore_ascii_case("id") && !ids.insert(attribute.value().trim()) {
            return Err(structure(format!("two elements have the ID {}", text::quote(attribute.value()))));
        }
    }
    screened.ok_or_else(|| Error::new(Code::SignatureMissing, "Neither the response nor its assertion is signed."))
}

fn screen_signature<'a>(signature: Node<'a, 'a>, parent: Node<'a, 'a>, allow_sha1: bool) -> Result<(&'a str, Id)> {
    for node in signature.descendants().filter(Node::is_element) {
        if ["Object", "Manifest", "RetrievalMethod", "KeyInfoReference", "EncryptedKey"]
            .contains(&node.tag_name().name())
        {
            return Err(structure(format!("it has an element {}", node.tag_name().name())));
        }
        if node.value("PrefixList").is_some_and(|list| list.split(' ').count() > MOST_INCLUSIVE_PREFIXES) {
            return Err(structure(format!("it lists more than {MOST_INCLUSIVE_PREFIXES} inclusive namespaces")));
        }
    }
    let [signed_info, _] = parts(signature, ["SignedInfo", "SignatureValue"], Some("KeyInfo"))?;
    if signed_info.all(DSIG, "Reference").count() != 1 {
        return Err(Error::new(Code::ReferenceInvalid, "A signature must have exactly one Reference."));
    }
    let [canonicalization, method, reference] =
        parts(signed_info, ["CanonicalizationMethod", "SignatureMethod", "Reference"], None)?;
    let id = check_reference(reference, parent)?;
    let [transforms, digest, _] = parts(reference, ["Transforms", "DigestMethod", "DigestValue"], None)?;

    let steps: Vec<&str> = transforms.children().filter(Node::is_element).map(algorithm).collect::<Result<_>>()?;
    if !matches!(steps[..], [ENVELOPED]) && !matches!(steps[..], [ENVELOPED, last] if EXCLUSIVE.contains(&last)) {
        return Err(structure("its transforms must be enveloped-signature and exclusive canonicalisation"));
    }
    let (canonicalization, method, digest) = (algorithm(canonicalization)?, algorithm(method)?, algorithm(digest)?);
    if !EXCLUSIVE.contains(&canonicalization) && canonicalization != INCLUSIVE {
        return Err(refused(canonicalization));
    }
    let key_type = key_type_of(method, allow_sha1)?;
    if !DIGEST_METHODS.contains(&digest) {
        return Err(refused(digest));
    }
    check_strength(digest, allow_sha1).map(|()| (id, key_type))
}

fn refused(uri: &str) -> Error {
    Error::new(Code::AlgorithmRefused, format!("The algorithm {} is not allowed.", text::quote(uri)))
}

fn check_strength(uri: &str, allow_sha1: bool) -> Result<()> {
    let detail = "The signature uses SHA-1. Switch the provider to SHA-256, or allow SHA-1 for this connection.";
    if allow_sha1 || !uri.ends_with("sha1") { Ok(()) } else { Err(Error::new(Code::AlgorithmRefused, detail)) }
}

pub fn key_type_of(method: &str, allow_sha1: bool) -> Result<Id> {
    let (_, key_type) = SIGNATURE_METHODS.iter().find(|(uri, _)| *uri == method).ok_or_else(|| refused(method))?;
    check_strength(method, allow_sha1).map(|()| *key_type)
}

pub fn no_match() -> Error {
    Error::new(
        Code::SignatureInvalid,
        "The signature matches none of the provider's certificates, or the message was changed after signing.",
    )
}

/// Screens and verifies, and gives the text of the outermost signed element.
pub fn signed_text(signable: &[Node<'_, '_>], expected: &Expected<'_>, checks: &Checks) -> Result<String> {
    let screened = checks.step(
        "structure",
        "a signature on the message or its assertion",
        screen(signable, expected.allow_sha1),
    )?;
    let certificates = &expected.provider.certificates;
    let described = |der: &Vec<u8>| format!("the certificate with SHA-256 {}", certificate::fingerprint(der));
    let named = signable
        .iter()
        .flat_map(|element| element.all(DSIG, "Signature"))
        .flat_map(|signature| signature.descendants())
        .find(|node| node.has_tag_name((DSIG, "X509Certificate")));
    let named = named.and_then(|node| certificate::decode_base64(&node.whole_text()));
    let arrived = named.as_ref().map_or_else(|| "a signature that names no certificate".to_owned(), described);
    let text = checks.compare(
        "signature",
        certificates.iter().map(described).collect::<Vec<_>>().join(" or "),
        Some(arrived),
        screened.verify(certificates),
    )?;
    let document = xml::parse(&text)?;
    let is_named = |element: &Node<'_, '_>| {
        element.value("ID") == Some(screened.signed_id) && document.root_element().has_tag_name(element.tag_name())
    };
    if document.root_element().value("ID") != Some(screened.signed_id) || !signable.iter().any(is_named) {
        return Err(Error::new(Code::ReferenceInvalid, "The signature covers another element than it names."));
    }
    Ok(text.clone())
}

fn check_reference<'a>(reference: Node<'a, 'a>, parent: Node<'a, 'a>) -> Result<&'a str> {
    // xmlsec builds an XPointer expression from the ID.
    let plain = |id: &&str| !id.is_empty() && id.chars().all(|c| c.is_ascii_alphanumeric() || "_-.".contains(c));
    let id = parent.value("ID").filter(plain).ok_or_else(|| structure("the signed element has no plain ID"))?;
    let uri = unambiguous(reference, "URI")?;
    if uri.and_then(|uri| uri.strip_prefix('#')) != Some(id) {
        return Err(Error::mismatch(Code::ReferenceInvalid, "signature Reference", &format!("#{id}"), uri));
    }
    Ok(id)
}

fn algorithm<'a>(element: Node<'a, 'a>) -> Result<&'a str> {
    unambiguous(element, "Algorithm")?
        .ok_or_else(|| structure(format!("its {} has no Algorithm", element.tag_name().name())))
}

/// xmlsec reads an attribute whatever its namespace, so `x:URI` could stand in for the `URI` that we checked.
fn unambiguous<'a>(element: Node<'a, 'a>, name: &str) -> Result<Option<&'a str>> {
    if element.attributes().any(|attribute| attribute.namespace().is_some() && attribute.name() == name) {
        return Err(structure(format!("its {name} attribute has a namespace")));
    }
    Ok(element.value(name))
}

/// The children of `parent`, which must be exactly `names`, and then perhaps `optional`.
fn parts<'a, const N: usize>(
    parent: Node<'a, 'a>,
    names: [&str; N],
    optional: Option<&str>,
) -> Result<[Node<'a, 'a>; N]> {
    let mut children: Vec<Node<'a, 'a>> = parent.children().filter(Node::is_element).collect();
    children.pop_if(|last| optional.is_some_and(|name| last.has_tag_name((DSIG, name))));
    let exact = <[Node<'a, 'a>; N]>::try_from(children).ok();
    exact
        .filter(|children| children.iter().zip(names).all(|(child, name)| child.has_tag_name((DSIG, name))))
        .ok_or_else(|| structure(format!("its {} must hold {}", parent.tag_name().name(), names.join(", "))))
}

impl Screened<'_> {
    /// The outermost signed element, exactly as it was digested. A key inside the message is never used.
    fn verify(&self, certificates: &[Vec<u8>]) -> Result<String> {
        if certificates.is_empty() {
            return Err(Error::new(Code::CertificateMissing, "The connection has no signing certificate."));
        }
        let fits = |der: &&Vec<u8>| certificate::key_type(der) == Some(self.key_type);
        // One at a time: samael gives up at the first certificate that xmlsec cannot use.
        (certificates.iter().filter(fits))
            .find_map(|der| {
                Crypto::reduce_xml_to_signed(self.text, &[CertificateDer::from(der.clone())], ReduceMode::PreDigest)
                    .ok()
            })
            .ok_or_else(no_match)
    }
}
