//! A role or a permission, as the API takes it.

use super::{among, parse_name, parse_permission, section::Section};
use crate::domain::{
    ids::parse_slug,
    rights::role::{HIGHEST_PRIORITY, Permission, Role},
};

pub fn read(section: &Section<'_>, known_permissions: &[&str]) -> Option<Role> {
    let permissions = section.list("permissions", |name| among(name, "permission", known_permissions.iter().copied()));
    let (priority, mfa) = (section.number("priority", 0..=HIGHEST_PRIORITY - 1, 0), section.choice("mfa"));
    Some(Role { identifier: section.required("identifier", parse_slug)?, priority, permissions, mfa })
}

pub fn read_permission(section: Section<'_>) -> Option<Permission> {
    let description = section.optional("description", parse_name).unwrap_or_default();
    Some(Permission { identifier: section.required("identifier", parse_permission)?, description })
}
