//! Import.

mod import;
