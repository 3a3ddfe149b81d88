//! For actix-web: [`Authentication`] wraps the app, [`Require`] wraps a route, and handlers take a [`CurrentUser`].

mod authentication;
mod current_user;
mod problem;
mod public_route;
mod require;
mod strategy;

use std::pin::Pin;

pub use authentication::Authentication;
pub use current_user::CurrentUser;
pub use require::Require;
pub use strategy::{BasicCredentials, Strategy};

type LocalFuture<T> = Pin<Box<dyn Future<Output = T>>>;
