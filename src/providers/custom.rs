//! A way to sign in that the program which embeds the broker brings along.

use super::proof::{Proof, ProofMethod};
use crate::domain::{
    clock::Time,
    error::Result,
    identifier::{Channel, Identifier},
};

/// One attempt at such a sign-in. It counts as one factor, and everything after it is the broker's.
pub trait SignInMethod {
    /// Checks the evidence. It must fail unless that proves who the visitor is.
    fn verify(self, now: Time) -> impl Future<Output = Result<Vouched>>;
}

pub struct Vouched {
    /// An identifier that an account has verified.
    pub identifier: Identifier,
    /// Set if the evidence came by mail or SMS, which then is no second factor.
    pub channel: Option<Channel>,
    /// For evidence that must work once: its ID, and when it expires anyway.
    pub once: Option<(String, Time)>,
}

/// Also gives what must not be seen again.
pub async fn prove(method: impl SignInMethod, now: Time) -> Result<(Proof, Option<(String, Time)>)> {
    let Vouched { identifier, channel, once } = method.verify(now).await?;
    Ok((Proof::new(ProofMethod::Custom { identifier, channel }, now), once))
}
