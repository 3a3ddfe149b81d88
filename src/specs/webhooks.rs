//! A webhook.

use url::Url;

use super::section::Section;
use crate::domain::{events::delivery::parse_type_pattern, public_url::parse_web_url};

const MOST_TYPES: usize = 100;

pub struct Webhook {
    pub url: String,
    pub types: Vec<String>,
    pub enabled: bool,
}

/// `check_reach` refuses an address that we may not call.
pub fn read(section: &Section<'_>, check_reach: impl Fn(&Url) -> Result<(), &'static str>) -> Option<Webhook> {
    let parse_url = |text: &str| match parse_web_url(text)? {
        url if url.as_str().len() > 2000 || !url.username().is_empty() || url.password().is_some() => {
            Err("must have at most 2000 characters, and no user name or password")
        }
        url => check_reach(&url).map(|()| String::from(url)),
    };
    let (types, enabled) = (section.list("types", parse_type_pattern), section.flag("enabled", true));
    if types.len() > MOST_TYPES {
        section.refuse("types", format!("must have at most {MOST_TYPES} entries"));
    }
    Some(Webhook { url: section.required("url", parse_url)?, types, enabled })
}
