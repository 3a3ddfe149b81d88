//! Where vendors depart from the standard.

use serde_json::{Value, json};
use uuid::Uuid;

use super::{
    RelyingParty,
    claims::{string, strings},
};
use crate::{
    domain::{
        accounts::identity::ExternalIdentity,
        error::{Code, Error, Result},
        federation::connection::{
            ConnectionKind,
            ConnectionKind::{Cognito, Firebase, Google, Microsoft},
        },
    },
    providers::jwk::Claims,
};

/// What stands for the directory in the issuer of Entra's shared endpoints.
pub const DIRECTORY: &str = "{tenantid}";
const PERSONAL_ACCOUNTS: &str = "9188040d-6c67-4c5b-b112-36a304b66dad";
/// Every Keycloak user has these, so they say nothing.
const KEYCLOAK_DEFAULTS: [&str; 4] = ["default-roles-", "offline_access", "uma_authorization", "account:"];

pub fn templated_issuer(kind: ConnectionKind, configured: &str) -> Option<String> {
    let shared =
        ["/common/", "/organizations/"].into_iter().find(|shared| kind == Microsoft && configured.contains(shared))?;
    Some(configured.replace(shared, &format!("/{DIRECTORY}/")))
}

/// The issuer that tokens must name, if the discovery document's is the configured one.
pub fn described_issuer(kind: ConnectionKind, configured: &str, described: &str) -> Option<String> {
    let is_same = |other: &str| other.trim_end_matches('/') == described.trim_end_matches('/');
    // Entra answers for a directory's domain name with its ID.
    let by_name = || configured.strip_suffix("/v2.0")?.rsplit_once('/').filter(|(_, name)| name.contains('.'));
    match kind {
        Google if without_scheme(configured) == described => Some(configured.to_owned()),
        Microsoft
            if templated_issuer(kind, configured).is_some_and(|template| is_same(&template))
                || is_same(&configured.replace("/consumers/", &format!("/{PERSONAL_ACCOUNTS}/")))
                || by_name().is_some_and(|(host, _)| fits(&format!("{host}/{DIRECTORY}/v2.0"), described)) =>
        {
            Some(described.to_owned())
        }
        _ => is_same(configured).then(|| described.to_owned()),
    }
}

pub fn fits(template: &str, issuer: &str) -> bool {
    match template.split_once(DIRECTORY) {
        Some((head, tail)) => issuer
            .strip_prefix(head)
            .and_then(|rest| rest.strip_suffix(tail))
            .is_some_and(|id| id.parse::<Uuid>().is_ok()),
        None => template == issuer,
    }
}

fn without_scheme(issuer: &str) -> &str {
    issuer.split_once("://").map_or(issuer, |(_, rest)| rest)
}

/// Realm roles by their name, and client roles as `client:role`.
pub fn keycloak_roles(claims: &Claims) -> Vec<String> {
    let of = |access: &Value| strings(access.get("roles")).into_iter().map(str::to_owned).collect::<Vec<_>>();
    let clients = claims.get("resource_access").and_then(Value::as_object).into_iter().flatten();
    let of_clients =
        clients.flat_map(|(client, access)| of(access).into_iter().map(move |role| format!("{client}:{role}")));
    let all = claims.get("realm_access").map(of).unwrap_or_default().into_iter().chain(of_clients);
    all.filter(|role| !KEYCLOAK_DEFAULTS.iter().any(|default| role.starts_with(default))).collect()
}

pub fn withholds_groups(claims: &Claims) -> bool {
    claims.get("_claim_names").is_some_and(|names| names.get("groups").is_some()) || claims.contains_key("hasgroups")
}

impl RelyingParty<'_> {
    /// Gives the issuer in the one spelling that identities are stored under.
    pub(super) fn check_issuer(&self, claims: &Claims) -> Result<String> {
        let (arrived, described) = (string(claims, "iss"), &self.discovery.issuer);
        let expected = match string(claims, "tid").filter(|id| id.parse::<Uuid>().is_ok()) {
            Some(directory) => described.replace(DIRECTORY, directory),
            None => described.clone(),
        };
        let is_legacy = self.connection.kind == Google && arrived == Some(without_scheme(&expected));
        let outcome = match is_legacy || (arrived == Some(&expected) && !expected.contains(DIRECTORY)) {
            true => Ok(expected.clone()),
            false => Err(Error::mismatch(Code::IssuerMismatch, "ID token issuer", &expected, arrived)),
        };
        self.checks.compare("issuer", &expected, arrived, outcome)
    }

    pub(super) fn check_organisation(&self, memberships: &[&str]) -> Result<()> {
        let allowed = &self.settings.organisations;
        if allowed.is_empty() {
            return Ok(());
        }
        let is_member = memberships.iter().any(|own| allowed.iter().any(|allowed| allowed.eq_ignore_ascii_case(own)));
        let refusal =
            || Error::new(Code::OrganisationRefused, "This account belongs to no organisation that may sign in here.");
        self.checks.compare(
            "organisation",
            allowed.join(" or "),
            Some(memberships.join(", ")),
            is_member.then_some(()).ok_or_else(refusal),
        )
    }

    pub(super) fn check_vendor(&self, claims: &Claims) -> Result<()> {
        match self.connection.kind {
            Google => self.check_organisation(&strings(claims.get("hd"))),
            Microsoft => self.check_organisation(&strings(claims.get("tid"))),
            Cognito if string(claims, "token_use") != Some("id") => {
                Err(Error::mismatch(Code::TokenTypeRefused, "token_use", "id", string(claims, "token_use")))
            }
            Firebase
                if string(claims, "sub").is_some_and(|sub| sub.len() > 128)
                    || string(claims, "firebase.sign_in_provider") == Some("anonymous") =>
            {
                Err(Error::new(
                    Code::SubjectInvalid,
                    "The Firebase user is anonymous, or has an ID of over 128 characters.",
                ))
            }
            _ => Ok(()),
        }
    }

    /// Whether the user may have typed the address. At some vendors that is so unless they say otherwise.
    pub(super) fn doubts_address(&self, claims: &Claims, identity: &ExternalIdentity) -> bool {
        let is_guest = claims.get("acct").is_some_and(|kind| *kind == 1) || string(claims, "idp").is_some();
        !identity.email_verified
            && match self.connection.kind {
                // Entra sends no `email_verified`: what stands there is our translation.
                Microsoft => self.discovery.issuer.contains(DIRECTORY) || is_guest || claims.contains_key("xms_edov"),
                kind => identity.email_doubted || kind == Google || kind.admits_strangers(),
            }
    }

    /// Puts what a vendor says in its own way under the standard's names.
    pub(super) fn translate(&self, claims: &mut Claims) {
        match self.connection.kind {
            Microsoft => {
                let owns_domain = claims.get("xms_edov").is_some_and(|flag| {
                    [json!(true), json!(1), json!("1"), json!("true"), json!("True")].contains(flag)
                });
                claims.insert("email_verified".to_owned(), json!(owns_domain && string(claims, "email").is_some()));
                if string(claims, "email").is_none()
                    && let Some(name) = string(claims, "preferred_username").filter(|name| !name.contains("#EXT#"))
                {
                    claims.insert("email".to_owned(), json!(name));
                }
            }
            Firebase if string(claims, "firebase.sign_in_second_factor").is_some() => {
                drop(claims.insert("amr".to_owned(), json!(["mfa"])))
            }
            _ => {}
        }
    }

    pub(super) fn authorization_parameters(&self, fresh: bool) -> Vec<(&'static str, &str)> {
        let mut parameters = match (self.connection.kind, fresh) {
            (_, false) => Vec::new(),
            // Neither offers a new sign-in on demand.
            (Google | ConnectionKind::Github, true) => vec![("prompt", "select_account")],
            // `max_age` obliges the provider to say when the user signed in.
            (_, true) => vec![("prompt", "login"), ("max_age", "0")],
        };
        if let (Google, [only]) = (self.connection.kind, &self.settings.organisations[..]) {
            parameters.push(("hd", only));
        }
        parameters
    }

    pub(super) fn api(&self, path: &str) -> String {
        format!("{}{path}", self.settings.endpoints.api.as_ref().map_or("", |api| api.as_str().trim_end_matches('/')))
    }

    /// `None` if Microsoft Graph will not say.
    pub(super) async fn groups_from_graph(&self, access_token: &str) -> Option<Value> {
        let asked = Some(json!({"securityEnabledOnly": false}));
        let answer = self.http.call(&self.api("/v1.0/me/getMemberGroups"), access_token, asked).await;
        answer.ok()??.get("value").filter(|groups| groups.is_array()).cloned()
    }
}
