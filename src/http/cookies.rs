//! Our cookies. Over HTTPS the `__Host-` prefix keeps a sibling domain from planting one.

use std::collections::HashMap;

use actix_web::{
    HttpRequest,
    cookie::{Cookie, SameSite, time::Duration},
    http::header,
};
use chrono::TimeDelta;

use crate::{
    app::Broker,
    domain::{ids::UserId, public_url::PublicUrl, requests::rate::Rule, secret::Secret},
};

pub const REGISTRATION: &str = "vestibule-registration";
pub const BROWSER: &str = "vestibule-browser";
/// Tells browsers at one address apart for the limit on starting sign-ins, and opens nothing.
pub const VISITOR: &str = "vestibule-visitor";
pub const SESSION: &str = "vestibule-session";
/// The `sessionContext` of a hosted sign-in that owes a second factor.
pub const UNFINISHED: &str = "vestibule-unfinished";
/// The login flow that the browser left for a provider or a mailbox.
pub const LOGIN_FLOW: &str = "vestibule-journey";
/// Where the browser goes when it is back from a provider's logout.
pub const WAY_ON: &str = "vestibule-way-on";

fn prefix(issuer: &PublicUrl) -> &'static str {
    if issuer.is_https() { "__Host-" } else { "" }
}

pub fn set(issuer: &PublicUrl, name: &str, value: &Secret, lifetime: TimeDelta) -> Cookie<'static> {
    Cookie::build(format!("{}{name}", prefix(issuer)), value.expose().to_owned())
        .path("/")
        .http_only(true)
        .secure(issuer.is_https())
        .same_site(SameSite::Lax)
        .max_age(Duration::seconds(lifetime.num_seconds()))
        .finish()
}

pub fn receipt(broker: &Broker, user: UserId) -> Cookie<'static> {
    set(
        &broker.issuer,
        REGISTRATION,
        &broker.authentication.registration_receipt(user),
        broker.policy.accounts.registration_lifetime,
    )
}

pub fn browser(broker: &Broker, secret: &Secret) -> Cookie<'static> {
    set(&broker.issuer, BROWSER, secret, broker.policy.mfa.remember_for)
}

pub fn visitor(broker: &Broker, value: &Secret) -> Cookie<'static> {
    set(&broker.issuer, VISITOR, value, broker.policy.rates.allowance(Rule::SsoStartBrowser).window)
}

pub fn flow(broker: &Broker, name: &str, value: &Secret) -> Cookie<'static> {
    set(&broker.issuer, name, value, broker.policy.sso.flow_lifetime + broker.policy.sso.code_lifetime)
}

pub fn remove(issuer: &PublicUrl, name: &str) -> Cookie<'static> {
    set(issuer, name, &"".into(), TimeDelta::zero())
}

/// Another application's malformed cookie on the same host is passed over; actix would drop them all.
pub fn all(issuer: &PublicUrl, request: &HttpRequest) -> HashMap<String, Secret> {
    let headers = request.headers().get_all(header::COOKIE).map(|header| String::from_utf8_lossy(header.as_bytes()));
    let mut cookies = HashMap::new();
    for header in headers {
        let pairs = header.split(';').filter_map(|pair| pair.trim().strip_prefix(prefix(issuer))?.split_once('='));
        cookies.extend(pairs.map(|(name, value)| (name.to_owned(), value.into())));
    }
    cookies
}

pub fn get(issuer: &PublicUrl, request: &HttpRequest, name: &str) -> Option<Secret> {
    all(issuer, request).remove(name)
}
