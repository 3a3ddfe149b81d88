//! The hosted pages and the console.

mod console;
mod hosted_look;
mod hosted_pages;
