//! Tenants and their domains.

mod domain_checks;
mod domain_moves;
mod onboarding;
