//! What an assertion says of its user, found under each vendor's usual names.

use std::collections::BTreeMap;

use roxmltree::Node;

use super::xml::{ASSERTION, Element};
use crate::domain::{
    accounts::{
        identity::{ExternalIdentity, clean_groups, is_usable_subject},
        user::{Profile, ProfileChange},
    },
    error::{Code, Error, Result},
    federation::connection::Mapping,
    identifier::Email,
};

const TRANSIENT: &str = "urn:oasis:names:tc:SAML:2.0:nameid-format:transient";

// Best first. Names are compared by their letters and digits alone, whatever the case.
const EMAIL: &[&str] = &[
    "http://schemas.xmlsoap.org/ws/2005/05/identity/claims/emailaddress",
    "urn:oid:0.9.2342.19200300.100.1.3",
    "urn:oid:1.2.840.113549.1.9.1",
    "urn:mace:dir:attribute-def:mail",
    "http://schemas.xmlsoap.org/claims/EmailAddress",
    "email",
    "mail",
    "emailAddress",
    "User.email",
];
/// Sign-in names, which are addresses more often than not.
const PRINCIPAL: &[&str] = &[
    "http://schemas.xmlsoap.org/ws/2005/05/identity/claims/upn",
    "http://schemas.xmlsoap.org/ws/2005/05/identity/claims/name",
];
const NAME: &[&str] = &[
    "http://schemas.microsoft.com/identity/claims/displayname",
    "urn:oid:2.16.840.1.113730.3.1.241",
    "displayName",
    "fullName",
    "name",
];
const FIRST_NAME: &[&str] = &[
    "http://schemas.xmlsoap.org/ws/2005/05/identity/claims/givenname",
    "urn:oid:2.5.4.42",
    "givenName",
    "firstName",
    "User.FirstName",
];
const LAST_NAME: &[&str] = &[
    "http://schemas.xmlsoap.org/ws/2005/05/identity/claims/surname",
    "urn:oid:2.5.4.4",
    "surname",
    "sn",
    "lastName",
    "familyName",
    "User.LastName",
];
const GROUPS: &[&str] = &[
    "http://schemas.microsoft.com/ws/2008/06/identity/claims/groups",
    "http://schemas.xmlsoap.org/claims/Group",
    "urn:oid:1.3.6.1.4.1.5923.1.5.1.1",
    "groups",
    "group",
    "memberOf",
    "http://schemas.microsoft.com/ws/2008/06/identity/claims/role",
    "Role",
];
/// What can stand in for a NameID: identifiers that their providers never give to another person.
const STABLE_SUBJECT: &[&str] = &[
    "urn:oasis:names:tc:SAML:attribute:subject-id",
    "urn:oasis:names:tc:SAML:attribute:pairwise-id",
    "urn:oid:1.3.6.1.4.1.5923.1.1.1.13",
    "urn:oid:1.3.6.1.4.1.5923.1.1.1.10",
    "http://schemas.microsoft.com/identity/claims/objectidentifier",
];

/// What Entra sends in place of too many groups.
const GROUPS_LINK: &str = "http://schemas.microsoft.com/claims/groups.link";
const METHODS: &str = "http://schemas.microsoft.com/claims/authnmethodsreferences";

#[derive(Debug)]
pub struct Statements {
    pub name_id: Option<String>,
    pub qualifiers: Vec<(String, String)>,
    transient: bool,
    pub attributes: BTreeMap<String, Vec<String>>,
    /// From an attribute's `FriendlyName` to its `Name`.
    friendly_names: BTreeMap<String, String>,
}

fn same_name(left: &str, right: &str) -> bool {
    let letters = |name: &'_ str| {
        name.chars().filter(char::is_ascii_alphanumeric).map(|c| c.to_ascii_lowercase()).collect::<String>()
    };
    // Without its dots, one OID could read as another.
    if right.starts_with("urn:oid:") { left == right } else { letters(left) == letters(right) }
}

impl Statements {
    pub fn read(assertion: Node<'_, '_>) -> Result<Self> {
        let subject = assertion.only(ASSERTION, "Subject")?;
        let name_id = subject.map(|subject| subject.only(ASSERTION, "NameID")).transpose()?.flatten();
        let mut statements = Self {
            name_id: name_id.map(Element::whole_text).filter(|text| !text.is_empty()),
            qualifiers: ["Format", "NameQualifier", "SPNameQualifier"]
                .into_iter()
                .filter_map(|name| Some((name.to_owned(), name_id?.value(name)?.to_owned())))
                .collect(),
            transient: name_id.is_some_and(|name_id| name_id.value("Format") == Some(TRANSIENT)),
            attributes: BTreeMap::new(),
            friendly_names: BTreeMap::new(),
        };
        for attribute in
            assertion.all(ASSERTION, "AttributeStatement").flat_map(|statement| statement.all(ASSERTION, "Attribute"))
        {
            let Some(name) = attribute.value("Name") else { continue };
            // Keycloak repeats the Attribute for each value.
            let values = statements.attributes.entry(name.to_owned()).or_default();
            values.extend(attribute.all(ASSERTION, "AttributeValue").map(Element::whole_text));
            if let Some(friendly) = attribute.value("FriendlyName") {
                statements.friendly_names.insert(friendly.to_owned(), name.to_owned());
            }
        }
        Ok(statements)
    }

    /// The values of the mapped attribute, or else of the first usual one that has any.
    fn values(&self, mapped: &Option<String>, usual: &[&str]) -> Vec<&str> {
        let of = |name: &String| -> Vec<&str> {
            self.attributes
                .get(name)
                .into_iter()
                .flatten()
                .map(String::as_str)
                .filter(|value| !value.is_empty())
                .collect()
        };
        if let Some(name) = mapped {
            return of(self.friendly_names.get(name).filter(|_| !self.attributes.contains_key(name)).unwrap_or(name));
        }
        let known_as = || self.attributes.keys().map(|name| (name, name)).chain(&self.friendly_names);
        (usual.iter().flat_map(|wanted| known_as().filter(|(alias, _)| same_name(alias, wanted))))
            .map(|(_, name)| of(name))
            .find(|values| !values.is_empty())
            .unwrap_or_default()
    }

    fn first(&self, mapped: &Option<String>, usual: &[&str]) -> Option<String> {
        self.values(mapped, usual).first().map(|value| (*value).to_owned())
    }

    pub fn email(&self, mapping: &Mapping) -> Option<Email> {
        let name_id = self.name_id.as_deref().filter(|_| !self.transient);
        // A guest's Entra UPN looks like an address, but nothing can be sent to it.
        let guesses = name_id
            .into_iter()
            .chain(self.values(&None, PRINCIPAL))
            .filter(|name| mapping.email.is_none() && !name.contains("#EXT#"));
        self.values(&mapping.email, EMAIL).into_iter().chain(guesses).find_map(|value| value.parse().ok())
    }

    pub fn withholds_groups(&self, mapping: &Mapping) -> bool {
        self.attributes.contains_key(GROUPS_LINK) && self.values(&mapping.groups, &GROUPS[..1]).is_empty()
    }

    pub fn methods(&self) -> Vec<String> {
        self.attributes.get(METHODS).cloned().unwrap_or_default()
    }

    pub fn described_name_id(&self) -> Option<String> {
        let format =
            self.qualifiers.iter().find(|(name, _)| name == "Format").map_or("unspecified", |(_, format)| format);
        self.name_id.as_ref().map(|name_id| format!("the NameID {name_id}, of the format {format}"))
    }

    /// Whether only an attribute, if any, could identify the user.
    pub fn lacks_lasting_name_id(&self) -> bool {
        self.transient || self.name_id.is_none()
    }

    pub fn subject(&self, mapping: &Mapping) -> Result<String> {
        let lasting_name_id = self.name_id.clone().filter(|_| mapping.subject.is_none() && !self.transient);
        let single_attribute = || match self.values(&mapping.subject, STABLE_SUBJECT)[..] {
            [only] => Some(only.to_owned()),
            _ => None,
        };
        match (lasting_name_id.or_else(single_attribute), &mapping.subject) {
            (Some(subject), _) if is_usable_subject(&subject) => Ok(subject),
            (Some(_), _) => {
                Err(Error::new(Code::SubjectInvalid, "The subject is over 1024 bytes or holds control characters."))
            }
            (None, Some(name)) => {
                Err(Error::new(Code::SubjectInvalid, format!("The attribute {name} must have exactly one value.")))
            }
            (None, None) if self.transient => Err(Error::new(
                Code::TransientNameId,
                "The NameID is transient, so it cannot identify an account. Send a persistent one, or set mapping.subject.",
            )),
            (None, None) => {
                Err(Error::new(Code::SubjectInvalid, "The assertion has no NameID. Send one, or set mapping.subject."))
            }
        }
    }

    pub fn identity(&self, issuer: &str, mapping: &Mapping) -> Result<ExternalIdentity> {
        Ok(ExternalIdentity {
            issuer: issuer.to_owned(),
            subject: self.subject(mapping)?,
            email: self.email(mapping),
            // SAML has no way to say so.
            email_verified: false,
            email_doubted: false,
            profile: Profile::from_provider(&ProfileChange {
                name: self.first(&mapping.name, NAME),
                first_name: self.first(&mapping.first_name, FIRST_NAME),
                last_name: self.first(&mapping.last_name, LAST_NAME),
                ..ProfileChange::default()
            }),
            groups: clean_groups(mapping.split_groups(self.values(&mapping.groups, GROUPS))),
        })
    }
}
