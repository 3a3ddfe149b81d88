//! Where logs and spans go.

use strum::{EnumString, VariantNames};
use url::Url;

use crate::{domain::public_url::parse_web_url, specs::section::Section};

#[derive(Clone, Copy, Default, EnumString, VariantNames)]
#[strum(serialize_all = "lowercase", ascii_case_insensitive)]
pub enum LogFormat {
    #[default]
    Text,
    Json,
}

#[derive(Default)]
pub struct Telemetry {
    pub log_format: LogFormat,
    pub otlp_url: Option<Url>,
}

impl Telemetry {
    pub(super) fn read(root: &mut Section<'_>) -> Self {
        let log_format = root.section("log").choice("format").unwrap_or_default();
        Self { log_format, otlp_url: root.section("otlp").optional("url", parse_web_url) }
    }
}
