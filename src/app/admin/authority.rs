//! Evidence that a caller holds a permission, and how far it reaches.

use std::{marker::PhantomData, ops::Deref};

use crate::{
    app::Caller,
    domain::{
        api_key::ApiKey,
        assurance::Authentication,
        error::{Code, Error, Result},
        gate::{AccountState, Admission, Grant},
        ids::{ApiKeyId, SessionId, TenantId, UserId},
        journal::{Party, RequestContext},
        power::EffectiveRights,
        rate::Rule,
        rights::AccessScope,
        secret::{Digest, Secret},
        user::UserStatus,
    },
};

pub trait Need {
    const PERMISSION: &'static str;
    const PLATFORM_WIDE: bool;
}

pub mod need {
    use crate::domain::rights;

    macro_rules! needs {
        ($($name:ident = $permission:ident, platform_wide: $platform_wide:literal;)*) => {$(
            pub enum $name {}

            impl super::Need for $name {
                const PERMISSION: &'static str = rights::$permission;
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

pub struct Authority<N>(AdminContext, PhantomData<N>);

#[derive(Clone)]
pub struct AdminContext {
    pub reach: AccessScope,
    pub(super) user: UserId,
    pub(super) actor: Party,
    pub(super) origin: RequestContext,
    pub(super) rate: Rule,
    pub(super) source: Source,
    /// The tenant that the caller is signed in to, where `rights` are held.
    pub(super) tenant: Option<TenantId>,
    rights: EffectiveRights,
    platform_rights: EffectiveRights,
}

/// What the caller's authority rests on.
#[derive(Clone)]
pub(super) enum Source {
    Session(Box<SessionSource>),
    ApiKey(ApiKeyId),
    SetupLink(Digest),
}

#[derive(Clone)]
pub(super) struct SessionSource {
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

impl<N: Need> Authority<N> {
    fn of(admitted: &Admission, actor: Party, source: Source, origin: &RequestContext) -> Result<Self> {
        let reach = admitted.reach(N::PERMISSION)?;
        if N::PLATFORM_WIDE {
            admitted.require_platform_wide(N::PERMISSION)?;
        }
        // The role may be newer than the session, and come with a policy that the session has not met.
        if admitted.shortfall().is_some() {
            return Err(Error::new(Code::StepUpRequired, "This needs a second factor. Step the session up.")
                .with("acrValues", "aal2"));
        }
        let (user, origin, tenant) = (admitted.user.id, origin.clone(), admitted.tenant_id.clone());
        let (rights, platform_rights) = (admitted.power.clone(), admitted.platform_power.clone());
        let acting =
            AdminContext { reach, user, actor, source, origin, rate: Rule::Writes, tenant, rights, platform_rights };
        Ok(Self(acting, PhantomData))
    }

    pub(in crate::app) fn of_key(key: &ApiKey, grant: &Grant, origin: &RequestContext) -> Result<Self> {
        let Self(acting, need) = Self::of(grant, Party::ApiKey(key.id), Source::ApiKey(key.id), origin)?;
        // Its maker must not reach their own account through a directory's key either.
        Ok(Self(AdminContext { user: key.owner_id, rate: Rule::Administration, ..acting }, need))
    }

    /// A set-up link acts for its maker, in its one tenant, for as long as the maker still may.
    pub(super) fn of_link(
        maker: &Admission,
        tenant: &TenantId,
        token: &Secret,
        origin: &RequestContext,
    ) -> Option<Self> {
        let acting = AdminContext {
            reach: AccessScope::Tenant(tenant.clone()),
            user: maker.user.id,
            actor: Party::SetupLink(maker.user.id),
            source: Source::SetupLink(token.digest()),
            origin: origin.clone(),
            tenant: Some(tenant.clone()),
            rate: Rule::Writes,
            rights: maker.power.clone(),
            platform_rights: EffectiveRights::default(),
        };
        (maker.power.permissions.contains(N::PERMISSION) && !N::PLATFORM_WIDE).then_some(Self(acting, PhantomData))
    }
}

impl Authority<need::SyncDirectory> {
    /// The scope `scim` opens the directory. Whom it may then change, and which groups it may fill, is for the owner's rights.
    pub(super) fn within(self, owner_rights: &EffectiveRights) -> AdminContext {
        AdminContext { rights: owner_rights.clone(), rate: Rule::Scim, ..self.0 }
    }
}

impl Caller {
    pub fn authority<N: Need>(&self) -> Result<Authority<N>> {
        let (id, is_applications) = (self.session.id, self.session.client_id.is_some());
        let source = SessionSource { id, is_applications, authentication: self.admitted.authentication.clone() };
        Authority::of(&self.admitted, Party::User(self.id()), Source::Session(Box::new(source)), &self.origin)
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
    pub(super) fn session(&self, action: &str) -> Result<&SessionSource> {
        match &self.source {
            Source::Session(session) => Ok(session),
            Source::ApiKey(_) => Err(Error::new(Code::Forbidden, format!("An API key cannot {action}."))),
            Source::SetupLink(_) => Err(Error::new(Code::Forbidden, format!("A set-up link cannot {action}."))),
        }
    }

    /// For what would let its holder act as a user, beyond a key's scopes and life.
    pub(super) fn ensure_not_api_key(&self, action: &str) -> Result<()> {
        match self.actor {
            Party::ApiKey(_) => Err(Error::new(Code::Forbidden, format!("An API key cannot {action}."))),
            _ => Ok(()),
        }
    }

    pub(super) fn rights_in(&self, tenant: Option<&TenantId>) -> &EffectiveRights {
        if tenant.is_some() && tenant == self.tenant.as_ref() { &self.rights } else { &self.platform_rights }
    }

    /// For a change to what a user has in one tenant, or platform-wide.
    pub(super) fn ensure_may_act_on(&self, target: &AccountState, tenant: Option<&TenantId>) -> Result<()> {
        if target.user.id == self.user {
            self.ensure_not_api_key("act on its owner's account")?;
        }
        if tenant.is_some_and(|tenant| !target.is_member(tenant)) {
            return Err(Error::new(Code::NotFound, "The user is not a member of this tenant."));
        }
        self.rights_in(tenant).ensure_outranks(
            target.potential(&tenant.cloned().map_or(AccessScope::Platform, AccessScope::Tenant)).priority,
        )
    }

    /// A role in a tenant may come from a provider's group, and given again it would outlast that group.
    pub(super) fn ensure_may_give_to(&self, user: UserId) -> Result<()> {
        if user == self.user && self.reach.tenant().is_some() {
            return Err(Error::new(Code::Forbidden, "Your own roles are for another administrator to give."));
        }
        Ok(())
    }

    /// For a change to the account itself.
    pub(super) fn ensure_may_change(&self, target: &AccountState) -> Result<()> {
        if target.user.status == UserStatus::Disabled {
            return Err(Error::new(Code::Conflict, "This account was erased."));
        }
        if self.reach.tenant().is_some_and(|tenant| target.is_shared_beyond(tenant)) {
            return Err(Error::new(
                Code::Forbidden,
                "This account is also used outside your tenant, so only the platform's administrators can do this.",
            ));
        }
        self.ensure_may_act_on(target, self.reach.tenant())
    }

    /// For a change that could let the caller in as this user.
    pub(super) fn ensure_may_open(&self, target: &AccountState) -> Result<()> {
        self.ensure_may_change(target)?;
        self.rights_in(self.reach.tenant()).ensure_covers(&target.potential(&self.reach))
    }
}
