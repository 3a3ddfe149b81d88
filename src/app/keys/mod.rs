//! What we sign and encrypt with.

pub mod sealing;
pub mod signing_keys;

use std::sync::Arc;

use super::Parts;
use crate::{
    actors::{supervision::Address, token_minter::TokenMinter},
    store::Stores,
};

pub struct KeyService {
    stores: Stores,
    minter: Address<TokenMinter>,
}

impl KeyService {
    pub(super) fn new(parts: &Parts) -> Arc<Self> {
        Arc::new(Self { stores: parts.stores.clone(), minter: parts.actors.minter.clone() })
    }
}
