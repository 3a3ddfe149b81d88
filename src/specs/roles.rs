//! A role, as the API takes it.

use super::{among, section::Section};
use crate::domain::{
    ids::parse_slug,
    rights::role::{HIGHEST_PRIORITY, Role},
};

pub fn read(section: &Section<'_>, known_permissions: &[&str]) -> Option<Role> {
    let permissions = section.list("permissions", |name| among(name, "permission", known_permissions.iter().copied()));
    let (priority, mfa) = (section.number("priority", 0..=HIGHEST_PRIORITY - 1, 0), section.choice("mfa"));
    Some(Role { identifier: section.required("identifier", parse_slug)?, priority, permissions, mfa })
}
