//! Whose are they: tenants, their domains, members and groups.

pub mod brand;
pub mod domain_proof;
pub mod tenant;
