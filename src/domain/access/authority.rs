//! From an admission to an `Authority`.

use std::marker::PhantomData;

use super::{
    api_key::ApiKey,
    gate::{Admission, Grant},
};
use crate::domain::{
    error::{Code, Error, Result},
    events::audit::Party,
    ids::TenantId,
    requests::{context::RequestContext, rate::Rule},
    rights::{
        authority::{AdminContext, Authority, Need, Source},
        effective::EffectiveRights,
        scope::AccessScope,
    },
    secret::Secret,
};

impl<N: Need> Authority<N> {
    pub(in crate::domain) fn of(
        admitted: &Admission,
        actor: Party,
        source: Source,
        origin: &RequestContext,
    ) -> Result<Self> {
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

    pub(crate) fn of_key(key: &ApiKey, grant: &Grant, origin: &RequestContext) -> Result<Self> {
        let Self(acting, need) = Self::of(grant, Party::ApiKey(key.id), Source::ApiKey(key.id), origin)?;
        // Its maker must not reach their own account through a directory's key either.
        Ok(Self(AdminContext { user: key.owner_id, rate: Rule::Administration, ..acting }, need))
    }

    /// A set-up link acts for its maker, in its one tenant, for as long as the maker still may.
    pub(crate) fn of_link(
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
