//! An OIDC connection from its vendor's own few values.

use url::Url;
use uuid::Uuid;

use crate::{
    domain::{
        federation::connection::{
            ConnectionKind,
            ConnectionKind::{Auth0, Cognito, Firebase, Github, Google, Keycloak, Microsoft, Okta},
            Endpoints, OidcSettings,
        },
        identifier::parse_domain,
        public_url::parse_web_url,
    },
    specs::section::{Section, any_text},
};

const FIREBASE_KEYS: &str = "https://www.googleapis.com/robot/v1/metadata/x509/securetoken@system.gserviceaccount.com";
const GITHUB: &str = "https://github.com";

/// `tenant_domains` is `None` for a connection that is offered to everybody.
pub fn read(
    section: &mut Section<'_>,
    kind: ConnectionKind,
    tenant_domains: Option<&[String]>,
    maps_roles: bool,
) -> Option<OidcSettings> {
    let given = section.optional("issuer", |text| {
        parse_web_url(text).map(|_| text.trim_end_matches("/.well-known/openid-configuration").to_owned())
    });
    let usual = usual_issuer(section, kind);
    let issuer = given.or(usual);
    let organisations = read_organisations(section, kind, issuer.as_deref(), tenant_domains);
    let client_id = section.required(if kind == Firebase { "project_id" } else { "client_id" }, any_text);
    let client_secret = section.plain_secret("client_secret");
    let (mut scopes, has_scopes) = (section.list("scopes", any_text), section.has("scopes"));
    let token_exchange = section.flag("token_exchange", true);
    let endpoints = read_endpoints(&section.section("endpoints"), kind, issuer.as_deref().unwrap_or_default());
    let issuer = issuer?;
    if !has_scopes {
        scopes = usual_scopes(kind, &issuer).split(' ').map(str::to_owned).collect();
    }
    if kind == Github && (maps_roles || !organisations.is_empty()) && !scopes.iter().any(|scope| scope == "read:org") {
        scopes.push("read:org".to_owned());
    }
    Some(OidcSettings {
        issuer,
        client_id: client_id?,
        client_secret,
        scopes,
        organisations,
        token_exchange,
        endpoints,
    })
}

/// People paste a host with or without its scheme.
fn parse_base(text: &str) -> Result<String, &'static str> {
    let url = if text.contains("://") { text.to_owned() } else { format!("https://{text}") };
    parse_web_url(&url)
        .map(|url| url.as_str().trim_end_matches('/').to_owned())
        .map_err(|_| "must be a host name or a URL")
}

fn parse_segment(text: &str) -> Result<String, &'static str> {
    let is_plain = !text.is_empty() && !text.contains(|c: char| c.is_control() || "/?#\\".contains(c));
    is_plain.then(|| text.replace(' ', "%20")).ok_or("must be a name, not a URL")
}

/// The vendor's values are required unless `issuer` is given.
fn usual_issuer(section: &Section<'_>, kind: ConnectionKind) -> Option<String> {
    let value = |key: &str, parse: fn(&str) -> Result<String, &'static str>| {
        if section.has("issuer") { section.optional(key, parse) } else { section.required(key, parse) }
    };
    match kind {
        Google => Some("https://accounts.google.com".to_owned()),
        Microsoft => Some(format!(
            "https://login.microsoftonline.com/{}/v2.0",
            value("directory_id", parse_segment)?.to_ascii_lowercase()
        )),
        Okta => {
            let server = section.optional("authorization_server", parse_segment).map(|id| format!("/oauth2/{id}"));
            Some(value("domain", parse_base)?.replace("-admin.okta", ".okta") + &server.unwrap_or_default())
        }
        Cognito => {
            let pool = value("user_pool_id", |id| {
                parse_segment(id).ok().filter(|id| id.contains('_')).ok_or("must be like eu-west-1_AbC123")
            })?;
            Some(format!("https://cognito-idp.{}.amazonaws.com/{pool}", pool.split('_').next()?))
        }
        Auth0 => Some(format!("{}/", value("domain", parse_base)?)),
        Firebase => Some(format!("https://securetoken.google.com/{}", section.optional("project_id", parse_segment)?)),
        Github => Some(section.optional("url", parse_base).unwrap_or_else(|| GITHUB.to_owned())),
        Keycloak => value("url", parse_base)
            .zip(value("realm", parse_segment))
            .map(|(url, realm)| format!("{url}/realms/{realm}")),
        _ => section.required("issuer", any_text),
    }
}

/// These vendors serve everybody, so a tenant's connection must say whose people it speaks for.
fn read_organisations(
    section: &Section<'_>,
    kind: ConnectionKind,
    issuer: Option<&str>,
    tenant_domains: Option<&[String]>,
) -> Vec<String> {
    let is_shared = issuer.is_some_and(|issuer| {
        ["/common/", "/organizations/", "/consumers/", "{tenantid}", "9188040d-6c67-4c5b-b112-36a304b66dad"]
            .iter()
            .any(|shared| issuer.contains(shared))
    });
    let (key, mut listed) = match kind {
        Google => ("hd", section.one_or_list("hd", parse_domain)),
        Github => ("organizations", section.one_or_list("organizations", parse_segment)),
        Microsoft => {
            let parse = |id: &str| {
                if id == "*" || id.parse::<Uuid>().is_ok() {
                    Ok(id.to_owned())
                } else {
                    Err("must be a directory's ID, or *")
                }
            };
            ("allowed_tenants", section.one_or_list("allowed_tenants", parse))
        }
        _ => return Vec::new(),
    };
    if kind == Google && listed.is_empty() {
        listed = tenant_domains.unwrap_or_default().to_vec();
    }
    if kind == Microsoft && is_shared && !section.has(key) {
        section.refuse(key, "is required with a shared directory_id: list directories' IDs, or \"*\" for all");
    } else {
        if listed.iter().any(|entry| entry == "*") {
            listed.clear();
        }
        if tenant_domains.is_some() && listed.is_empty() && (kind != Microsoft || is_shared) {
            section.refuse(key, "must name the tenant's own, or anybody could sign in to the tenant");
        }
    }
    listed
}

fn usual_scopes(kind: ConnectionKind, issuer: &str) -> &'static str {
    match kind {
        Github => "read:user user:email",
        // For asking Graph about a user with too many groups for a token.
        Microsoft => "openid email profile User.Read",
        // A custom authorization server refuses a scope that it was not taught.
        Okta if !issuer.contains("/oauth2/") => "openid email profile groups",
        _ => "openid email profile",
    }
}

fn read_endpoints(section: &Section<'_>, kind: ConnectionKind, issuer: &str) -> Endpoints {
    let issuer = issuer.trim_end_matches('/');
    let read = |key: &str| {
        let usual = match (kind, key) {
            (Firebase, "jwks") => FIREBASE_KEYS.to_owned(),
            (Microsoft, "api") => "https://graph.microsoft.com".to_owned(),
            (Github, "authorization") => format!("{issuer}/login/oauth/authorize"),
            (Github, "token") => format!("{issuer}/login/oauth/access_token"),
            (Github, "api") if issuer == GITHUB => "https://api.github.com".to_owned(),
            (Github, "api") => format!("{issuer}/api/v3"),
            _ => String::new(),
        };
        section.optional(key, parse_web_url).or_else(|| Url::parse(&usual).ok())
    };
    Endpoints {
        discovery: read("discovery"),
        authorization: read("authorization"),
        token: read("token"),
        userinfo: read("userinfo"),
        jwks: read("jwks"),
        end_session: read("end_session"),
        api: read("api"),
    }
}
