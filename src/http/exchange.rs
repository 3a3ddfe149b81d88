//! What is known of the request that is being answered.

use std::cell::RefCell;

use super::page::Page;

/// What an error needs to know of the request it answers.
#[derive(Clone, Default)]
pub struct Exchange {
    pub trace_id: String,
    /// Present when the caller prefers HTML.
    pub page: Option<Page>,
    pub is_scim: bool,
}

tokio::task_local! {
    static EXCHANGE: RefCell<Exchange>;
}

impl Exchange {
    pub(super) fn around<T>(self, answering: impl Future<Output = T>) -> impl Future<Output = T> {
        EXCHANGE.scope(RefCell::new(self), answering)
    }

    pub fn current() -> Self {
        EXCHANGE.try_with(|exchange| exchange.borrow().clone()).unwrap_or_default()
    }

    /// So that an error's page has the login flow's look, and can lead on.
    pub fn show_errors_on(page: &Page) {
        EXCHANGE.try_with(|exchange| exchange.borrow_mut().page.as_mut().map(|shown| shown.clone_from(page))).ok();
    }
}
