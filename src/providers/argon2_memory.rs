//! Argon2 in memory that serves one hash after another: fresh pages cost a tenth of a hash's time.

use argon2::{Algorithm, Argon2, Block, Params, Version};

use crate::domain::error::{Error, Result};

#[derive(Default)]
pub struct Argon2Memory(Vec<Block>);

impl Argon2Memory {
    pub fn derive(
        &mut self,
        (algorithm, version, params): (Algorithm, Version, Params),
        password: &[u8],
        salt: &[u8],
        key: &mut [u8],
    ) -> Result<()> {
        if self.0.len() != params.block_count() {
            self.0 = Vec::new();
            self.0.try_reserve_exact(params.block_count()).map_err(Error::internal)?;
            self.0.resize(params.block_count(), Block::default());
        }
        Argon2::new(algorithm, version, params)
            .hash_password_into_with_memory(password, salt, key, &mut self.0)
            .map_err(Error::internal)
    }
}
