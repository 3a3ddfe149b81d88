//! From a provider's claims to an identity.

use chrono::DateTime;
use serde_json::Value;

use crate::{
    domain::{
        accounts::{
            identity::{ExternalIdentity, clean_groups, is_usable_subject},
            user::{Profile, ProfileChange},
        },
        clock::Time,
        error::{Code, Error, Result},
        federation::connection::Mapping,
    },
    providers::jwk::Claims,
};

/// A claim by its whole name (Auth0's are URLs), or else by a dotted path.
fn find<'a>(claims: &'a Claims, name: &str) -> Option<&'a Value> {
    let nested = || {
        let mut path = name.split('.');
        let first = claims.get(path.next()?)?;
        path.try_fold(first, |value, step| value.get(step))
    };
    claims.get(name).or_else(nested).filter(|value| !value.is_null())
}

pub fn string<'a>(claims: &'a Claims, name: &str) -> Option<&'a str> {
    find(claims, name).and_then(Value::as_str)
}

/// A claim that is one string or a list of them.
pub fn strings(claim: Option<&Value>) -> Vec<&str> {
    match claim {
        Some(Value::Array(several)) => several.iter().filter_map(Value::as_str).collect(),
        one => one.and_then(Value::as_str).into_iter().collect(),
    }
}

pub fn time(claims: &Claims, name: &str) -> Option<Time> {
    DateTime::from_timestamp(claims.get(name)?.as_f64()? as i64, 0)
}

fn name_of<'a>(mapped: &'a Option<String>, usual: &'a str) -> &'a str {
    mapped.as_deref().unwrap_or(usual)
}

pub fn has_email(claims: &Claims, mapping: &Mapping) -> bool {
    find(claims, name_of(&mapping.email, "email")).is_some()
}

/// Whether userinfo could add something that we store.
pub fn is_thin(claims: &Claims, mapping: &Mapping) -> bool {
    let mapped = [&mapping.subject, &mapping.name, &mapping.last_name, &mapping.groups].into_iter().flatten();
    let mut wanted = mapped.map(String::as_str).chain([name_of(&mapping.first_name, "given_name"), "email_verified"]);
    !has_email(claims, mapping) || wanted.any(|name| find(claims, name).is_none())
}

/// The ID token wins. `email_verified` is taken only from the source of the address it speaks of.
pub fn fill(claims: &mut Claims, mut userinfo: Claims) -> Result<()> {
    if userinfo.get("sub") != claims.get("sub") {
        return Err(Error::new(Code::SubjectInvalid, "Userinfo describes another subject than the ID token."));
    }
    match find(claims, "email") {
        None => drop(claims.remove("email_verified")),
        Some(email) if userinfo.get("email") != Some(email) => drop(userinfo.remove("email_verified")),
        Some(_) => {}
    }
    claims.retain(|_, value| !value.is_null());
    for (name, value) in userinfo {
        claims.entry(name).or_insert(value);
    }
    Ok(())
}

pub fn identity(claims: &Claims, issuer: &str, mapping: &Mapping) -> Result<ExternalIdentity> {
    let string = |name: &str| string(claims, name).map(str::to_owned);
    let subject_claim = name_of(&mapping.subject, "sub");
    let subject = string(subject_claim).filter(|subject| is_usable_subject(subject)).ok_or_else(|| {
        Error::new(
            Code::SubjectInvalid,
            format!("The provider sent no usable {subject_claim} claim to identify the user."),
        )
    })?;
    let email = string(name_of(&mapping.email, "email"));
    // The claim speaks of `email`, and not of another that was mapped in its place.
    let says = |verified: bool| {
        let is_it = |flag: &Value| {
            *flag == verified || flag.as_str().is_some_and(|text| text.eq_ignore_ascii_case(&verified.to_string()))
        };
        let is_about_it =
            email.as_ref().zip(string("email")).is_some_and(|(used, claimed)| used.eq_ignore_ascii_case(&claimed));
        is_about_it && find(claims, "email_verified").is_some_and(is_it)
    };
    let groups = match &mapping.groups {
        Some(name) => find(claims, name),
        None => find(claims, "groups").or_else(|| find(claims, "cognito:groups")),
    };
    Ok(ExternalIdentity {
        issuer: issuer.to_owned(),
        subject,
        email_verified: says(true),
        email_doubted: says(false),
        email: email.and_then(|email| email.parse().ok()),
        profile: Profile::from_provider(&ProfileChange {
            name: string(name_of(&mapping.name, "name")),
            first_name: string(name_of(&mapping.first_name, "given_name")),
            last_name: string(name_of(&mapping.last_name, "family_name")),
            avatar: string("picture"),
            birthday: string("birthdate"),
            locale: string("locale"),
        }),
        groups: clean_groups(mapping.split_groups(strings(groups))),
    })
}
