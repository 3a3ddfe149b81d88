//! A tenant, as the API takes it. Its domains are proved one by one.

use super::{parse_name, read_brand, section::Section};
use crate::domain::{ids::TenantId, tenants::tenant::Tenant};

pub fn read(section: Section<'_>) -> Option<Tenant> {
    let (name, mfa, brand) = (section.optional("name", parse_name), section.choice("mfa"), read_brand(&section));
    let (require_sso, break_glass) = (section.flag("require_sso", false), section.list("break_glass", str::parse));
    let id: TenantId = section.required("id", str::parse)?;
    let name = name.unwrap_or_else(|| id.to_string());
    Some(Tenant { id, name, domains: Vec::new(), require_sso, break_glass, brand, mfa })
}
