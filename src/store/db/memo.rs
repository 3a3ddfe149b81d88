//! What was read ahead for the request under way. It goes with the request, or with the request's first commit.

use std::{any::Any, cell::RefCell};

use super::Conn;
use crate::domain::{
    ids::{ConnectionId, CredentialId, SessionId, TenantId, UserId},
    secret::Digest,
};

#[derive(PartialEq)]
pub enum Key {
    Client(String),
    Connection(String),
    EnabledConnection(ConnectionId),
    TenantStatus(TenantId),
    Identity(ConnectionId, String, String),
    MappedRoles(CredentialId),
    Account(UserId, Option<(CredentialId, ConnectionId)>),
    Session(SessionId),
    RefreshToken(Digest),
}

tokio::task_local! {
    static MEMO: RefCell<Vec<(Key, Box<dyn Any + Send>)>>;
}

pub fn around<T>(request: impl Future<Output = T>) -> impl Future<Output = T> {
    MEMO.scope(RefCell::default(), request)
}

pub(in crate::store) fn is_open() -> bool {
    MEMO.try_with(|_| ()).is_ok()
}

pub(in crate::store) fn keep<T: Any + Send>(key: Key, value: T) {
    MEMO.try_with(|memo| memo.borrow_mut().push((key, Box::new(value)))).ok();
}

/// A transaction always reads for itself.
pub(in crate::store) fn recall<T: Any + Clone>(conn: &Conn, key: &Key) -> Option<T> {
    let find = |memo: &RefCell<Vec<(Key, Box<dyn Any + Send>)>>| {
        memo.borrow().iter().rfind(|(kept, _)| kept == key)?.1.downcast_ref().cloned()
    };
    MEMO.try_with(find).ok().flatten().filter(|_| matches!(conn, Conn::Pool(_)))
}

pub(super) fn forget() {
    MEMO.try_with(RefCell::take).ok();
}
