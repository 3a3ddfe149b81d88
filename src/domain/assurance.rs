//! How strongly, when and through what a user proved who they are.

use serde::{Deserialize, Serialize};
use strum::{EnumString, IntoStaticStr};
use utoipa::ToSchema;

use super::{
    clock::Time,
    identifier::Channel,
    ids::{ConnectionId, CredentialId, FactorId, TenantId},
};

/// In rising order.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, ToSchema, EnumString, IntoStaticStr,
)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
pub enum Acr {
    Aal1,
    Aal2,
    Phr,
}

/// A value of the `amr` claim.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Amr {
    Pwd,
    Fed,
    Otp,
    Email,
    Sms,
    Hwk,
    Mfa,
    ApiKey,
    /// A method of the program that embeds the broker.
    Custom,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Authentication {
    pub acr: Acr,
    pub amr: Vec<Amr>,
    pub auth_time: Time,
    pub credential_id: Option<CredentialId>,
    pub connection_id: Option<ConnectionId>,
    /// Set when the proof comes from one tenant's provider or administrator: it then opens nothing else.
    pub confined_to: Option<TenantId>,
    /// The channel that the first factor rests on, which therefore is no second one.
    pub channel: Option<Channel>,
    /// The adaptive policy found this sign-in safe enough for one factor.
    pub low_risk: bool,
    /// The factors that were answered since the sign-in.
    #[serde(default)]
    pub answered: Vec<FactorId>,
}

impl Authentication {
    pub fn by(method: Amr, at: Time) -> Self {
        let (acr, amr) =
            if method == Amr::Hwk { (Acr::Phr, vec![method, Amr::Mfa]) } else { (Acr::Aal1, vec![method]) };
        Self {
            acr,
            amr,
            auth_time: at,
            credential_id: None,
            connection_id: None,
            confined_to: None,
            channel: None,
            low_risk: false,
            answered: Vec::new(),
        }
    }

    /// Whether the user has proved a mailbox that no tenant's provider put on the account.
    pub fn has_proved_mailbox(&self) -> bool {
        self.channel == Some(Channel::Email) && self.confined_to.is_none()
    }
}

impl From<Channel> for Amr {
    fn from(channel: Channel) -> Self {
        match channel {
            Channel::Email => Self::Email,
            Channel::Sms => Self::Sms,
        }
    }
}
