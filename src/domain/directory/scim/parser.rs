//! The grammar of filters and paths (RFC 7644, section 3.4.2.2).

use serde_json::Value;

use super::{
    filter::{Filter, Path},
    refusal,
    schema::{Attribute, ENTERPRISE_URN, Kind, Resource},
};
use crate::domain::{error::Result, text};

const LONGEST: usize = 4000;
const DEEPEST: usize = 16;

type Parsed<T> = Result<T, String>;

#[derive(Clone, Copy)]
enum Scope {
    Whole(Resource),
    /// Between the brackets after this attribute.
    Within(&'static Attribute),
}

struct Parser<'a> {
    rest: &'a str,
    depth: usize,
}

fn without_prefix<'a>(text: &'a str, prefix: &str) -> Option<&'a str> {
    text.split_at_checked(prefix.len()).filter(|(head, _)| head.eq_ignore_ascii_case(prefix)).map(|(_, rest)| rest)
}

fn parse<T>(text: &str, read: impl FnOnce(&mut Parser<'_>) -> Parsed<T>) -> Parsed<T> {
    if text.len() > LONGEST {
        return Err(format!("is longer than {LONGEST} bytes"));
    }
    let mut parser = Parser { rest: text, depth: 0 };
    let parsed = read(&mut parser)?;
    if parser.rest.trim().is_empty() { Ok(parsed) } else { Err(parser.expected("its end")) }
}

impl Filter {
    pub fn parse(text: &str, resource: Resource) -> Result<Self> {
        parse(text, |parser| parser.any(Scope::Whole(resource)))
            .map_err(|cause| refusal("invalidFilter", format!("The filter {cause}.")))
    }
}

impl Path {
    pub fn parse(text: &str, resource: Resource) -> Result<Self> {
        parse(text, |parser| parser.path(Scope::Whole(resource)))
            .map_err(|cause| refusal("invalidPath", format!("The path {cause}.")))
    }

    /// Directories send these whatever our schemas say, and a refusal would stop the rest of the change.
    pub(super) fn is_ignored(text: &str, resource: Resource) -> bool {
        let is_foreign = without_prefix(text, "urn:").is_some()
            && [&resource.urn(), ENTERPRISE_URN].iter().all(|ours| without_prefix(text, ours).is_none());
        is_foreign || text.rsplit(':').next().is_some_and(|name| name.eq_ignore_ascii_case("password"))
    }
}

impl<'a> Parser<'a> {
    fn expected(&self, what: &str) -> String {
        format!("needs {what} at {}", text::quote(self.rest))
    }

    fn take(&mut self, mark: char) -> bool {
        self.rest.trim_start().strip_prefix(mark).map(|rest| self.rest = rest).is_some()
    }

    fn peek_word(&self) -> (&'a str, &'a str) {
        let rest = self.rest.trim_start();
        rest.split_at(rest.find(|c: char| c.is_whitespace() || "[]()\"".contains(c)).unwrap_or(rest.len()))
    }

    fn word(&mut self) -> &'a str {
        let word;
        (word, self.rest) = self.peek_word();
        word
    }

    fn keyword(&mut self, keyword: &str) -> bool {
        self.peek_word().0.eq_ignore_ascii_case(keyword) && !self.word().is_empty()
    }

    fn joined(
        &mut self,
        by: &str,
        join: fn(Vec<Filter>) -> Filter,
        mut next: impl FnMut(&mut Self) -> Parsed<Filter>,
    ) -> Parsed<Filter> {
        let (first, mut more) = (next(self)?, Vec::new());
        while self.keyword(by) {
            more.push(next(self)?);
        }
        Ok(if more.is_empty() { first } else { join([first].into_iter().chain(more).collect()) })
    }

    fn any(&mut self, scope: Scope) -> Parsed<Filter> {
        self.joined("or", Filter::Any, |parser| parser.joined("and", Filter::All, |parser| parser.term(scope)))
    }

    fn enclosed(&mut self, scope: Scope, closer: char) -> Parsed<Filter> {
        self.depth += 1;
        if self.depth > DEEPEST {
            return Err(format!("is nested deeper than {DEEPEST}"));
        }
        let inner = self.any(scope)?;
        self.depth -= 1;
        if self.take(closer) { Ok(inner) } else { Err(self.expected(&closer.to_string())) }
    }

    fn term(&mut self, scope: Scope) -> Parsed<Filter> {
        let is_negated = self.keyword("not");
        match (is_negated, self.take('(')) {
            (true, true) => return Ok(Filter::Not(Box::new(self.enclosed(scope, ')')?))),
            (false, true) => return self.enclosed(scope, ')'),
            (true, false) => return Err(self.expected("(")),
            (false, false) => {}
        }
        let path = self.path(scope)?;
        if (path.filter.is_some() && path.part.is_none()) || self.keyword("pr") {
            return Ok(Filter::Present(path));
        }
        let operator = self.peek_word().0.parse().map_err(|_| self.expected("an operator such as eq"))?;
        self.word();
        let value = match (self.value()?, path.part.unwrap_or(path.attribute)) {
            // Entra writes `primary eq "True"`.
            (text @ Value::String(_), flag) if flag.kind == Kind::Boolean => {
                flag.read_one(&text).ok().flatten().unwrap_or(text)
            }
            (value, _) => value,
        };
        Ok(Filter::Compare(path, operator, value))
    }

    fn value(&mut self) -> Parsed<Value> {
        let (rest, unusable) = (self.rest.trim_start(), self.expected("a value, with text in double quotes"));
        if !rest.starts_with('"') {
            let literal = serde_json::from_str::<Value>(&self.word().to_ascii_lowercase()).ok();
            return literal.filter(|literal| !literal.is_object()).ok_or(unusable);
        }
        let mut strings = serde_json::Deserializer::from_str(rest).into_iter::<String>();
        let text = strings.next().and_then(Result::ok).filter(|text| !text.contains('\0')).ok_or(unusable)?;
        self.rest = &rest[strings.byte_offset()..];
        Ok(text.into())
    }

    fn path(&mut self, scope: Scope) -> Parsed<Path> {
        let word = self.word();
        let unknown = || format!("names the unknown attribute {}", text::quote(word));
        let mut names: Vec<&str> = match (scope, without_prefix(word, ENTERPRISE_URN)) {
            (_, Some("")) => vec![ENTERPRISE_URN],
            (_, Some(rest)) => {
                [ENTERPRISE_URN].into_iter().chain(rest.strip_prefix(':').ok_or_else(unknown)?.split('.')).collect()
            }
            (Scope::Whole(resource), None) => {
                without_prefix(word, &(resource.urn() + ":")).unwrap_or(word).split('.').collect()
            }
            (Scope::Within(_), None) => vec![word],
        };
        let first = match scope {
            Scope::Whole(resource) => resource.attribute(names.remove(0)),
            Scope::Within(parent) => parent.part(names.remove(0)),
        };
        let mut path = Path { parents: Vec::new(), attribute: first.ok_or_else(unknown)?, filter: None, part: None };
        for name in names {
            let next = path.part.unwrap_or(path.attribute).part(name).ok_or_else(unknown)?;
            match path.attribute.many {
                true => path.part = Some(next),
                false => path.parents.push(std::mem::replace(&mut path.attribute, next)),
            }
        }
        if path.attribute.many && path.part.is_none() && self.take('[') {
            path.filter = Some(Box::new(self.enclosed(Scope::Within(path.attribute), ']')?));
            if self.take('.') {
                path.part = Some(path.attribute.part(self.word()).ok_or_else(unknown)?);
            }
        }
        Ok(path)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use serde_json::json;

    use super::*;
    use crate::domain::directory::scim::filter::Lookup;

    fn matches(filter: &str) -> bool {
        let user = json!({
            "userName": "Ada@acme.example", "externalId": "Ab1", "active": true, "name": {"familyName": "O\"Neil"},
            "emails": [{"type": "work", "value": "ada@acme.example", "primary": true}, {"type": "home", "value": "a@home.example"}],
            "meta": {"created": "2030-01-01T12:00:00Z"}, ENTERPRISE_URN: {"manager": {"value": "7"}},
        });
        Filter::parse(filter, Resource::User).unwrap().matches(user.as_object().unwrap())
    }

    #[test]
    fn each_form_selects_what_the_rfc_says() {
        for (filter, expected) in [
            (r#"USERNAME EQ "ada@ACME.example""#, true),
            (r#"urn:ietf:params:scim:schemas:core:2.0:User:userName sw "ada""#, true),
            (r#"externalId eq "ab1""#, false),
            (r#"name.familyName co "\"n""#, true),
            (r#"emails[type eq "work"].Value eq "ada@acme.example""#, true),
            (r#"emails[type eq "work"].value eq "a@home.example""#, false),
            (r#"emails[type eq "home" and primary eq "True"]"#, false),
            (r#"emails ew "home.example""#, true),
            (r#"title pr or active eq true and userName pr"#, true),
            (r#"(title pr or active eq true) and not (userName pr)"#, false),
            (r#"title ne "x" and title eq null and active ne false"#, true),
            (r#"meta.created gt "2030-01-01T12:30:00+01:00""#, true),
            (r#"urn:ietf:params:scim:schemas:extension:enterprise:2.0:User:manager eq "7""#, true),
        ] {
            assert_eq!(matches(filter), expected, "{filter}");
        }
    }

    #[test]
    fn a_bad_filter_is_refused_with_its_cause() {
        let (deep, long) = (format!("{}title pr{}", "(".repeat(17), ")".repeat(17)), "title pr or ".repeat(400));
        for (filter, cause) in [
            ("userName eq ada", "double quotes"),
            ("userName is \"a\"", "operator"),
            ("shoe pr", "unknown attribute"),
            ("(title pr", "needs )"),
            ("title pr title", "its end"),
            ("title eq \"\\u0000\"", "a value"),
            (&deep, "deeper"),
            (&long, "longer"),
        ] {
            assert!(Filter::parse(filter, Resource::User).unwrap_err().detail.contains(cause), "{filter}");
        }
    }

    #[test]
    fn only_what_every_match_has_is_looked_up() {
        let lookup = |filter: &str| Filter::parse(filter, Resource::User).unwrap().lookup();
        assert_eq!(lookup(r#"title pr and userName eq "A""#), Some(Lookup::Name("a".into())));
        for filter in [
            r#"title pr or userName eq "a""#,
            r#"not (userName eq "a")"#,
            r#"displayName eq "a""#,
            r#"emails.type eq "a""#,
        ] {
            assert_eq!(lookup(filter), None, "{filter}");
        }
    }

    proptest! {
        #![proptest_config(crate::seeded_cases())]

        #[test]
        fn whatever_parses_is_the_opposite_of_its_negation(
            filter in r#"(emails|name|active|type|value|userName|é|[.\[\]()"]| (eq|ne|gt|pr|and|or|not) |"work"|true|title pr){1,7}"#
        ) {
            if Filter::parse(&filter, Resource::User).is_ok() {
                prop_assert_ne!(matches(&filter), matches(&format!("not ({filter})")));
            }
        }

        #[test]
        fn any_text_comes_through_its_quotes(text in "[^\0]{0,40}") {
            let filter = Filter::parse(&format!("externalId eq {}", json!(text)), Resource::User).unwrap();
            prop_assert_eq!(filter.lookup(), Some(Lookup::ExternalId(text)));
        }
    }
}
