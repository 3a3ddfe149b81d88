//! Tenants, and membership in them.

use serde::{Deserialize, Serialize};
use strum::{EnumString, IntoStaticStr};
use utoipa::ToSchema;

use super::brand::Brand;
use crate::domain::{
    error::{Code, Error, Result},
    identifier::{Email, parse_domain},
    ids::TenantId,
    mfa_policy::MfaPolicy,
};

/// Whoever proved one of these would speak for strangers' mailboxes.
const PUBLIC_MAIL: &str = "gmail.com googlemail.com outlook.com hotmail.com hotmail.co.uk hotmail.fr live.com msn.com yahoo.com \
    yahoo.co.uk yahoo.co.jp ymail.com aol.com icloud.com me.com mac.com privaterelay.appleid.com proton.me protonmail.com pm.me \
    gmx.com gmx.de gmx.net web.de t-online.de mail.com mail.ru yandex.com yandex.ru qq.com 163.com 126.com naver.com zoho.com \
    fastmail.com hey.com tuta.com tutanota.com orange.fr free.fr libero.it comcast.net";

#[derive(Clone, Debug)]
pub struct Tenant {
    pub id: TenantId,
    pub name: String,
    /// Verified: the tenant's connections have authority over addresses in these.
    pub domains: Vec<String>,
    pub require_sso: bool,
    /// Who may still use a password when SSO is required.
    pub break_glass: Vec<Email>,
    pub brand: Brand,
    pub mfa: Option<MfaPolicy>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema, EnumString, IntoStaticStr)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
#[non_exhaustive]
pub enum TenantStatus {
    Active,
    Suspended,
    /// No route shows such a tenant.
    Deleted,
}

impl TenantStatus {
    pub(crate) fn ensure_active(self, tenant: &TenantId) -> Result<()> {
        let state = match self {
            Self::Active => return Ok(()),
            Self::Suspended => "is suspended",
            Self::Deleted => "was deleted",
        };
        Err(Error::new(Code::Forbidden, format!("The organisation {tenant} {state}. Contact its administrator.")))
    }
}

/// A membership, with the tenant's rules for this member.
#[derive(Clone, Debug)]
pub struct Membership {
    pub tenant_id: TenantId,
    pub tenant_status: TenantStatus,
    /// `false` once the member was removed or deactivated.
    pub active: bool,
    pub made_account: bool,
    pub require_sso: bool,
    pub break_glass: bool,
    pub mfa: Option<MfaPolicy>,
}

impl Membership {
    pub fn is_current(&self) -> bool {
        self.active && self.tenant_status != TenantStatus::Deleted
    }
}

/// A domain that a tenant may set out to prove.
pub fn parse_claimable(typed: &str) -> Result<String, &'static str> {
    match parse_domain(typed.trim().trim_start_matches('@').trim_end_matches('.'))? {
        domain if !domain.contains('.') => Err("must be a domain name such as example.com"),
        domain if PUBLIC_MAIL.split_whitespace().any(|public| public == domain) => {
            Err("is a public mail service's, which no tenant can own")
        }
        domain => Ok(domain),
    }
}
