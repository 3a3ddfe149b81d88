//! What may they do: roles, permissions, overrides, and the `Authority` that administration needs.

pub mod authority;
pub mod effective;
pub mod role;
pub mod scope;
