//! The checks of OpenID Connect Core, section 3.1.3.7, and their kin for exchanged and logout tokens.

use super::{
    RelyingParty, claims,
    claims::{string, strings},
    exchange::NONCE_MARK,
};
use crate::{
    domain::{
        clock::{PROVIDER_SKEW, Time},
        error::{Code, Error, Result},
        federation::connection::ConnectionKind,
        secret::{Digest, Secret},
        text,
    },
    providers::jwk::{Claims, Jws, KeySet},
};

const LOGOUT_EVENT: &str = "http://schemas.openid.net/event/backchannel-logout";
/// For a logout token without `exp`.
const LOGOUT_LIFETIME: chrono::TimeDelta = chrono::TimeDelta::minutes(5);

/// What a token is presented as.
#[derive(Clone, Copy)]
pub enum Role<'a> {
    IdToken { nonce: &'a Secret },
    Exchanged,
    Logout,
}

/// A token that passed every check but replay, which needs a store.
pub struct Verified {
    pub(super) claims: Claims,
    pub(super) issuer: String,
    pub content: Digest,
    pub usable_until: Time,
}

impl RelyingParty<'_> {
    pub fn verify(&self, token: &Secret, role: Role<'_>, keys: &KeySet) -> Result<Verified> {
        let token = Jws::parse(token.expose().trim())
            .ok_or_else(|| Error::new(Code::ResponseMalformed, "The token is not a signed JWT."))?;
        let signer =
            format!("{} by the key {}", token.header.alg, token.header.kid.as_deref().unwrap_or("without a name"));
        let claims =
            self.checks.compare("signature", "a key that the provider publishes", Some(signer), keys.verify(&token))?;
        self.checks.step("token type", "a token made for this purpose", check_type(&token, &claims, role))?;
        let issuer = self.check_issuer(&claims)?;
        let audiences = strings(claims.get("aud")).join(", ");
        self.checks.compare(
            "audience",
            &self.settings.client_id,
            Some(audiences),
            self.check_audience(&claims, role),
        )?;
        if let Role::IdToken { nonce } = role {
            let is_ours = string(&claims, "nonce").map(|nonce| Digest::of(nonce.as_bytes())) == Some(nonce.digest());
            let foreign =
                || Error::new(Code::NonceMismatch, "The ID token's nonce is not the one sent for this sign-in.");
            self.checks.step("nonce", "the one sent for this sign-in", is_ours.then_some(()).ok_or_else(foreign))?;
        }
        let expires =
            self.checks.step("times", format!("valid at {}", self.now), check_times(&claims, role, self.now))?;
        if !matches!(role, Role::Logout) {
            self.check_vendor(&claims)?;
        }
        Ok(Verified { claims, issuer, content: token.content(), usable_until: expires + PROVIDER_SKEW })
    }

    fn check_audience(&self, claims: &Claims, role: Role<'_>) -> Result<()> {
        let (ours, audiences) = (&*self.settings.client_id, strings(claims.get("aud")));
        let party = ["azp", "client_id", "cid", "appid"].iter().find_map(|name| string(claims, name));
        // Keycloak leaves the client itself out of an access token's audience.
        if matches!(role, Role::Exchanged) && self.connection.kind == ConnectionKind::Keycloak && party == Some(ours) {
            return Ok(());
        }
        if !audiences.contains(&ours) {
            let arrived = Some(audiences.join(", ")).filter(|list| !list.is_empty());
            return Err(Error::mismatch(Code::AudienceMismatch, "ID token audience", ours, arrived.as_deref()));
        }
        // Google gives a mobile app a token for its server's client. Keycloak names us in another client's token when
        // the user merely has one of our roles, so elsewhere the audience alone is not enough.
        let is_for_our_server = matches!(role, Role::Exchanged) && self.connection.kind == ConnectionKind::Google;
        if !is_for_our_server && party.map_or(audiences.len() > 1, |party| party != ours) {
            return Err(Error::mismatch(Code::AudienceMismatch, "authorised party (azp)", ours, party));
        }
        Ok(())
    }
}

fn check_type(token: &Jws<'_>, claims: &Claims, role: Role<'_>) -> Result<()> {
    let refuse = |cause: &str| Err(Error::new(Code::TokenTypeRefused, format!("The token {cause}.")));
    let own_types: &[&str] = match role {
        Role::IdToken { .. } => &["id_token+jwt"],
        Role::Exchanged => &["id_token+jwt", "at+jwt"],
        Role::Logout => &["logout+jwt"],
    };
    let typ = token.header.typ.as_deref().unwrap_or("jwt").to_ascii_lowercase();
    if !["jwt", "jose"].iter().chain(own_types).any(|known| *known == typ.trim_start_matches("application/")) {
        return refuse(&format!("has the type {}", text::quote(&typ)));
    }
    let is_logout = claims.get("events").is_some_and(|events| events.get(LOGOUT_EVENT).is_some());
    let is_a_clients_own = string(claims, "sub").is_some_and(|sub| {
        ["client_id", "azp", "cid", "oid"].iter().any(|name| string(claims, name) == Some(sub))
            || sub.ends_with("@clients")
    }) || string(claims, "preferred_username")
        .is_some_and(|name| name.starts_with("service-account-"));
    match role {
        Role::Logout if !is_logout || claims.contains_key("nonce") => refuse("is no logout token"),
        Role::Logout => Ok(()),
        _ if is_logout => refuse("is a logout token"),
        Role::IdToken { .. } => Ok(()),
        _ if !matches!(string(claims, "typ"), None | Some("ID" | "Bearer")) || is_a_clients_own => {
            refuse("is not a user's ID token or access token")
        }
        _ if claims.contains_key("cnf") => refuse("is bound to a key"),
        // Such a token travels in the browser's URL at sign-out.
        _ if string(claims, "nonce").is_some_and(|nonce| nonce.starts_with(NONCE_MARK)) => {
            refuse("has been used for a sign-in here")
        }
        Role::Exchanged => Ok(()),
    }
}

/// Gives the token's end.
fn check_times(claims: &Claims, role: Role<'_>, now: Time) -> Result<Time> {
    let time = |name: &str| {
        let sane = claims::time(claims, name).filter(|time| (0..1 << 37).contains(&time.timestamp()));
        sane.ok_or_else(|| Error::new(Code::ResponseMalformed, format!("The token has no valid {name} claim.")))
    };
    let expires = if matches!(role, Role::Logout) && !claims.contains_key("exp") {
        time("iat")? + LOGOUT_LIFETIME
    } else {
        time("exp")?
    };
    if expires <= now - PROVIDER_SKEW {
        return Err(Error::new(Code::Expired, format!("The token expired at {expires}; it is now {now}.")));
    }
    let starts = if claims.contains_key("nbf") { time("nbf")?.max(time("iat")?) } else { time("iat")? };
    if starts > now + PROVIDER_SKEW {
        return Err(Error::new(Code::NotYetValid, format!("The token is valid from {starts}; it is now {now}.")));
    }
    Ok(expires)
}
