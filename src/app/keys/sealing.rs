//! Values that a browser carries, and can neither read nor change.

use serde::{Serialize, de::DeserializeOwned};

use super::KeyService;
use crate::domain::{
    error::Result,
    secret::{Secret, base64url, from_base64url},
};

impl KeyService {
    /// For what a browser carries between requests, and can neither read nor change.
    pub(crate) fn wrap(&self, purpose: &str, value: &impl Serialize) -> Result<Secret> {
        Ok(base64url(self.stores.keyring.seal(purpose, value)?).into())
    }

    pub(crate) fn unwrap<T: DeserializeOwned>(&self, purpose: &str, wrapped: &Secret) -> Option<T> {
        self.stores.keyring.open(purpose, &from_base64url(wrapped.expose())?).ok()
    }
}
