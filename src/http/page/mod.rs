//! What every template is given: the look, the language, the login flow's link and any problem to show.

mod texts;

use actix_web::{
    HttpMessage, HttpRequest, HttpResponse, ResponseError,
    http::{header, header::AcceptLanguage},
};
use askama::Template;

pub use self::texts::Texts;
use crate::{
    domain::{
        error::{Code, Error, FieldError, Result},
        tenants::brand::Color,
    },
    http::State,
};

#[derive(Clone, Default)]
pub struct Page {
    /// The issuer's path.
    pub base: String,
    pub language: String,
    pub name: String,
    pub color: Option<Color>,
    pub logo: Option<String>,
    /// The sealed login flow.
    pub flow: Option<String>,
    pub problem: Option<Error>,
    texts: Texts,
}

impl Page {
    /// `preferred` is an application's `ui_locales`, which goes before the browser's own.
    pub fn new(state: &State, request: &HttpRequest, preferred: Option<&str>) -> Self {
        let (brand, translations) = (&state.settings.brand, &state.settings.translations);
        let accepted = request.get_header::<AcceptLanguage>().map(|header| header.ranked()).unwrap_or_default();
        let tags = preferred
            .unwrap_or_default()
            .split_whitespace()
            .map(str::to_owned)
            .chain(accepted.iter().map(ToString::to_string));
        let mut candidates =
            tags.map(|tag| tag.to_ascii_lowercase()).flat_map(|tag| [tag.clone(), tag.split('-').take(1).collect()]);
        let language =
            candidates.find(|tag| tag == "en" || translations.contains_key(tag)).unwrap_or_else(|| "en".to_owned());
        let is_sealed = |flow: &str| flow.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_".contains(&byte));
        let flow = request
            .query_string()
            .split('&')
            .find_map(|pair| pair.strip_prefix("flow="))
            .filter(|flow| is_sealed(flow));
        Self {
            base: state.broker.issuer.prefix().to_owned(),
            name: state.broker.policy.display_name.clone(),
            color: brand.color,
            logo: brand.logo.as_ref().map(|_| "/brand/logo".to_owned()),
            flow: flow.map(str::to_owned),
            problem: None,
            texts: translations.get(&language).cloned().unwrap_or_default(),
            language,
        }
    }

    pub fn t<'a>(&'a self, key: &'a str) -> &'a str {
        self.texts.get(key).unwrap_or(key)
    }

    /// With `value` in the place of `{}`.
    pub fn tv(&self, key: &str, value: impl AsRef<str>) -> String {
        self.t(key).replace("{}", value.as_ref())
    }

    /// The entry `name` of a topic, if there is one.
    pub fn of(&self, topic: &str, name: impl AsRef<str>) -> Option<&str> {
        self.texts.get(&format!("{topic}.{}", name.as_ref()))
    }

    /// In the catalogue's words where it has any, and else in the error's own.
    pub fn explain(&self, error: &Error) -> String {
        let field = |field: &FieldError| {
            format!("{} {}.", self.of("fields", &field.field).unwrap_or(&field.field), field.message)
        };
        match self.of("errors", error.code.name()) {
            Some(text) => text.to_owned(),
            None if error.fields.is_empty() => error.detail.clone(),
            None => error.fields.iter().map(field).collect::<Vec<_>>().join(" "),
        }
    }

    /// A path of ours that carries the login flow on.
    pub fn url(&self, path: &str) -> String {
        let separator = if path.contains('?') { '&' } else { '?' };
        format!(
            "{}{path}{}",
            self.base,
            self.flow.as_ref().map(|flow| format!("{separator}flow={flow}")).unwrap_or_default()
        )
    }

    /// Keeps an error that the person can mend by filling the form in again, and passes any other on.
    pub fn note(&mut self, error: Error) -> Result<()> {
        use Code::{
            AccountInactive, Conflict, FieldInvalid, Forbidden, InvalidCredentials, Locked, NotVerified, RateLimited,
            SsoRequired,
        };
        if ![
            FieldInvalid,
            InvalidCredentials,
            Conflict,
            Locked,
            RateLimited,
            NotVerified,
            AccountInactive,
            Forbidden,
            SsoRequired,
        ]
        .contains(&error.code)
        {
            return Err(error);
        }
        self.problem = Some(error);
        Ok(())
    }

    pub fn render(&self, template: &impl Template) -> Result<HttpResponse> {
        let mut response = HttpResponse::build(self.problem.as_ref().map(Error::status_code).unwrap_or_default());
        if let Some(wait) = self.problem.as_ref().and_then(|problem| problem.retry_after) {
            response.insert_header((header::RETRY_AFTER, wait.num_seconds() + 1));
        }
        Ok(response.content_type("text/html; charset=utf-8").body(template.render().map_err(Error::internal)?))
    }
}
