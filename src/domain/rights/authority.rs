//! Evidence that a caller holds a permission, and how far it reaches.

use std::{marker::PhantomData, ops::Deref};

use super::{effective::EffectiveRights, scope::AccessScope};
use crate::domain::{
    assurance::Authentication,
    error::{Code, Error, Result},
    events::audit::Party,
    ids::{ApiKeyId, SessionId, TenantId, UserId},
    requests::{context::RequestContext, rate::Rule},
    secret::Digest,
};

pub trait Need {
    const PERMISSION: &'static str;
    const PLATFORM_WIDE: bool;
}

pub mod need {
    use crate::domain::rights::role;

    macro_rules! needs {
        ($($name:ident = $permission:ident, platform_wide: $platform_wide:literal;)*) => {$(
            pub enum $name {}

            impl super::Need for $name {
                const PERMISSION: &'static str = role::$permission;
                const PLATFORM_WIDE: bool = $platform_wide;
            }
        )*};
    }

    needs! {
        ReadUsers = READ_USERS, platform_wide: false;
        WriteUsers = WRITE_USERS, platform_wide: false;
        AssignRoles = MANAGE_ROLES, platform_wide: false;
        DefineRoles = MANAGE_ROLES, platform_wide: true;
        DefinePermissions = MANAGE_PERMISSIONS, platform_wide: true;
        ManageTenant = MANAGE_TENANT, platform_wide: false;
        CreateTenants = MANAGE_TENANT, platform_wide: true;
        ManageConnections = MANAGE_CONNECTIONS, platform_wide: false;
        ManageClients = MANAGE_CLIENTS, platform_wide: false;
        ManageApiKeys = MANAGE_API_KEYS, platform_wide: false;
        EraseUsers = ERASE_USERS, platform_wide: false;
        ManageWebhooks = MANAGE_WEBHOOKS, platform_wide: false;
        ManageInbox = MANAGE_WEBHOOKS, platform_wide: true;
        SyncDirectory = SCIM, platform_wide: false;
        ReadAudit = READ_AUDIT, platform_wide: false;
    }
}

/// Only the gate's admission becomes one, so no administrative use case can be called unchecked.
pub struct Authority<N>(pub(in crate::domain) AdminContext, pub(in crate::domain) PhantomData<N>);

#[derive(Clone)]
pub struct AdminContext {
    pub reach: AccessScope,
    pub(crate) user: UserId,
    pub(crate) actor: Party,
    pub(crate) origin: RequestContext,
    pub(crate) rate: Rule,
    pub(crate) source: Source,
    /// The tenant that the caller is signed in to, where `rights` are held.
    pub(crate) tenant: Option<TenantId>,
    pub(in crate::domain) rights: EffectiveRights,
    pub(in crate::domain) platform_rights: EffectiveRights,
}

/// What the caller's authority rests on.
#[derive(Clone)]
pub(crate) enum Source {
    Session(Box<SessionSource>),
    ApiKey(ApiKeyId),
    SetupLink(Digest),
}

#[derive(Clone)]
pub struct SessionSource {
    pub id: SessionId,
    /// An application holds the token.
    pub is_applications: bool,
    pub authentication: Authentication,
}

impl<N> Deref for Authority<N> {
    type Target = AdminContext;

    fn deref(&self) -> &AdminContext {
        &self.0
    }
}

impl Authority<need::SyncDirectory> {
    /// The scope `scim` opens the directory. Whom it may then change, and which groups it may fill, is for the owner's rights.
    pub(crate) fn within(self, owner_rights: &EffectiveRights) -> AdminContext {
        AdminContext { rights: owner_rights.clone(), rate: Rule::Scim, ..self.0 }
    }
}

impl AdminContext {
    pub fn ensure_reaches(&self, owner: Option<&TenantId>) -> Result<()> {
        self.reach
            .covers(owner)
            .then_some(())
            .ok_or_else(|| Error::new(Code::Forbidden, "Your role reaches only your own tenant."))
    }

    /// For what needs a person's own sign-in.
    pub(crate) fn session(&self, action: &str) -> Result<&SessionSource> {
        match &self.source {
            Source::Session(session) => Ok(session),
            Source::ApiKey(_) => Err(Error::new(Code::Forbidden, format!("An API key cannot {action}."))),
            Source::SetupLink(_) => Err(Error::new(Code::Forbidden, format!("A set-up link cannot {action}."))),
        }
    }

    /// For what would let its holder act as a user, beyond a key's scopes and life.
    pub(crate) fn ensure_not_api_key(&self, action: &str) -> Result<()> {
        match self.actor {
            Party::ApiKey(_) => Err(Error::new(Code::Forbidden, format!("An API key cannot {action}."))),
            _ => Ok(()),
        }
    }

    pub(crate) fn platform_rights(&self) -> &EffectiveRights {
        &self.platform_rights
    }

    /// Over what this tenant owns. `None` is what the platform owns.
    pub(crate) fn rights_in(&self, tenant: Option<&TenantId>) -> &EffectiveRights {
        if tenant.is_some() && tenant == self.tenant.as_ref() { &self.rights } else { &self.platform_rights }
    }

    /// A role in a tenant may come from a provider's group, and given again it would outlast that group.
    pub(crate) fn ensure_may_give_to(&self, user: UserId) -> Result<()> {
        if user == self.user && self.reach.tenant().is_some() {
            return Err(Error::new(Code::Forbidden, "Your own roles are for another administrator to give."));
        }
        Ok(())
    }
}
