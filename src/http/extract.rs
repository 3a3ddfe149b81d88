//! Handlers' arguments. Each is ready at once, so errors come in the order of the arguments: `Caller` goes first.

use std::future::{Ready, ready};

use actix_web::{
    FromRequest, HttpMessage, HttpRequest,
    dev::Payload,
    http::header::HeaderMap,
    web::{Bytes, Path},
};
use serde::de::DeserializeOwned;
use serde_json::Value;

use super::unknown_fields;
use crate::{
    app::{
        applications::parameters::Parameters,
        authentication::mfa_caller::MfaCaller,
        sessions::bearers::{Bearer, Principal},
    },
    domain::{
        error::{Code, Error, Result},
        ids::SessionId,
        requests::context::RequestContext,
        rights::authority::{Authority, Need},
        sessions::caller::Caller,
        text,
    },
};

/// A JSON body whose fields are checked against the OpenAPI document.
pub struct Body<T>(pub T);
/// A JSON body. Fields that `T` does not know are for `T` to ignore or refuse.
pub struct OpenBody<T>(pub T);
pub struct Form<T>(pub T);
/// A page's form, which unlike `Form` is no part of the API's description.
pub struct Fields<T>(pub T);
/// The caller's session, even one that the gate would refuse.
pub struct OwnSession(pub SessionId);
pub struct Query<T>(pub T);

pub struct IdempotencyKey(pub Option<String>);

impl IdempotencyKey {
    pub fn of(headers: &HeaderMap) -> Result<Self> {
        let usable = |value: &actix_web::http::header::HeaderValue| {
            let key = value.to_str().ok().map(str::trim).filter(|key| (1..=255).contains(&key.len()));
            key.map(str::to_owned).ok_or_else(|| Error::field("Idempotency-Key", "must be 1 to 255 ASCII characters"))
        };
        headers.get("idempotency-key").map(usable).transpose().map(Self)
    }
}

macro_rules! extractor {
    ($type:ty $(where $generic:ident)?, |$request:ident| $extract:expr) => {
        impl$(<$generic: DeserializeOwned>)? FromRequest for $type {
            type Error = Error;
            type Future = Ready<Result<Self>>;

            fn from_request($request: &HttpRequest, _: &mut Payload) -> Self::Future {
                ready($extract)
            }
        }
    };
}

extractor!(RequestContext, |request| origin(request));
extractor!(IdempotencyKey, |request| IdempotencyKey::of(request.headers()));
extractor!(Body<T> where T, |request| checked_body(request).map(Body));
extractor!(OpenBody<T> where T, |request| json_body(request).and_then(from_json).map(OpenBody));
extractor!(Form<T> where T, |request| url_encoded(&body(request), "form").map(Form));
extractor!(Fields<T> where T, |request| url_encoded(&body(request), "form").map(Fields));
extractor!(Parameters, |request| parameters(request));
extractor!(Query<T> where T, |request| url_encoded(request.query_string().as_bytes(), "query").map(Query));
extractor!(Caller, |request| from_principal(request, |principal| principal.caller().cloned()));
extractor!(Principal, |request| from_principal(request, |principal| Ok(principal.clone())));
extractor!(OwnSession, |request| from_bearer(request, Bearer::session).map(OwnSession));
extractor!(MfaCaller, |request| mfa_caller(request));

/// On a tenant's routes it also decides whether the caller reaches that tenant.
impl<N: Need> FromRequest for Authority<N> {
    type Error = Error;
    type Future = Ready<Result<Self>>;

    fn from_request(request: &HttpRequest, _: &mut Payload) -> Self::Future {
        let reaching = |authority: Self| match request.match_info().get("tenant") {
            Some(tenant) => authority.ensure_reaches(tenant.parse().ok().as_ref()).map(|()| authority),
            None => Ok(authority),
        };
        ready(from_principal(request, Principal::authority).and_then(reaching))
    }
}

/// A route's parameters. One that is malformed names nothing, like an unknown one.
pub struct Ids<T>(pub T);

extractor!(Ids<T> where T, |request| route_parameters(request).map(Ids));

fn route_parameters<T: DeserializeOwned>(request: &HttpRequest) -> Result<T> {
    Path::<T>::extract(request)
        .into_inner()
        .map(Path::into_inner)
        .map_err(|_| Error::new(Code::NotFound, "There is no such thing."))
}

/// Those of the query for a GET, and only those of the form for a POST.
pub fn parameters(request: &HttpRequest) -> Result<Parameters> {
    let pairs: Vec<(String, String)> = match request.method().is_safe() {
        true => url_encoded(request.query_string().as_bytes(), "query")?,
        false => url_encoded(&body(request), "form")?,
    };
    Ok(pairs.into_iter().collect())
}

pub fn origin(request: &HttpRequest) -> Result<RequestContext> {
    request.extensions().get().cloned().ok_or_else(|| Error::internal("a request has no origin"))
}

fn from_bearer<T>(request: &HttpRequest, part: impl FnOnce(&Bearer) -> Result<T>) -> Result<T> {
    let missing = || Error::new(Code::InvalidToken, "This route needs an access token: Authorization: Bearer <token>.");
    request.extensions().get().ok_or_else(missing).and_then(part)
}

fn from_principal<T>(request: &HttpRequest, part: impl FnOnce(&Principal) -> Result<T>) -> Result<T> {
    from_bearer(request, |bearer| part(bearer.principal.as_ref().map_err(Error::clone)?))
}

/// The body's `sessionContext`, or else the bearer token.
fn mfa_caller(request: &HttpRequest) -> Result<MfaCaller> {
    let json: Value = json_body(request).unwrap_or_default();
    match json["sessionContext"].as_str() {
        Some(context) => Ok(MfaCaller::Unfinished { context: context.into(), origin: origin(request)? }),
        None => from_principal(request, |principal| Ok(MfaCaller::SignedIn(Box::new(principal.caller()?.clone())))),
    }
}

pub fn body(request: &HttpRequest) -> Bytes {
    request.extensions().get().cloned().unwrap_or_default()
}

fn malformed(what: &str, cause: impl std::fmt::Display) -> Error {
    Error::new(Code::MalformedRequest, format!("The {what} cannot be read: {cause}."))
}

fn checked_body<T: DeserializeOwned>(request: &HttpRequest) -> Result<T> {
    let json = json_body(request)?;
    unknown_fields::check(request, &json)?;
    from_json(json)
}

fn json_body(request: &HttpRequest) -> Result<Value> {
    let text = text::decode(&body(request)).map_err(|cause| malformed("body", cause))?;
    // Another site can make a browser send a form or plain text, but not this type.
    if !text.is_empty()
        && !request.content_type().eq_ignore_ascii_case("application/json")
        && !request.content_type().ends_with("+json")
    {
        return Err(Error::new(Code::UnsupportedMediaType, "Send the body with Content-Type: application/json."));
    }
    let text = if text.trim().is_empty() { "{}" } else { &text };
    let json: Value =
        serde_json::from_str(text).map_err(|cause| malformed("body", format!("it is not valid JSON ({cause})")))?;
    if !json.is_object() {
        return Err(malformed("body", "it is not a JSON object"));
    }
    Ok(json)
}

pub fn from_json<T: DeserializeOwned>(mut json: Value) -> Result<T> {
    if let Some(field) = field_with_nul(&json) {
        return Err(Error::field(&text::single_line(field, 100), "must not hold a NUL character"));
    }
    serde_path_to_error::deserialize(&json).map_err(|error| {
        let message = error.inner().to_string();
        let path = Some(error.path().to_string()).filter(|path| path != "." || message.starts_with("missing field"));
        invalid_field(&path.unwrap_or_else(|| flattened_culprit::<T>(&mut json, &message)), &message)
    })
}

/// serde loses the path inside a flattened struct. The field at fault is the one without which the error changes.
fn flattened_culprit<T: DeserializeOwned>(json: &mut Value, message: &str) -> String {
    let Some(fields) = json.as_object_mut() else { return "body".to_owned() };
    let names: Vec<String> = fields.keys().take(32).cloned().collect();
    let is_culprit = |name: &String| {
        let removed = fields.remove_entry(name);
        let without = T::deserialize(&*fields).err().map(|error| error.to_string());
        fields.extend(removed);
        without.is_none_or(|other| other != message && !other.starts_with("missing field"))
    };
    names.into_iter().find(is_culprit).unwrap_or_else(|| "body".to_owned())
}

fn field_with_nul(json: &Value) -> Option<&str> {
    fn has_nul(value: &Value) -> bool {
        match value {
            Value::String(text) => text.contains('\0'),
            Value::Array(elements) => elements.iter().any(has_nul),
            nested => field_with_nul(nested).is_some(),
        }
    }
    json.as_object()?.iter().find(|(name, value)| name.contains('\0') || has_nul(value)).map(|(name, _)| name.as_str())
}

pub fn url_encoded<T: DeserializeOwned>(bytes: &[u8], what: &str) -> Result<T> {
    let pairs = url::form_urlencoded::parse(bytes);
    if pairs.clone().any(|(name, value)| name.contains('\0') || value.contains('\0')) {
        return Err(malformed(what, "it holds a NUL byte"));
    }
    serde_path_to_error::deserialize(serde_urlencoded::Deserializer::new(pairs))
        .map_err(|error| invalid_field(&error.path().to_string(), &error.inner().to_string()))
}

/// serde quotes the value it refused, which may be a password, so only what it expected is passed on.
fn invalid_field(path: &str, message: &str) -> Error {
    let named = |lead: &str| message.strip_prefix(lead).map(|name| name.trim_matches('`'));
    let within = |name: &str| if path == "." { name.to_owned() } else { format!("{path}.{name}") };
    match (named("missing field "), named("duplicate field "), message.rsplit_once(", expected ")) {
        (Some(name), ..) => Error::field(&within(name), "is required"),
        (_, Some(name), _) => Error::field(&within(name), "must be sent once"),
        (.., Some((_, expected))) => Error::field(path, format!("must be {}", expected.replace('`', ""))),
        _ => Error::field(path, "is not valid"),
    }
}
