//! The one check between a proof and a token. Only what passes it becomes a [`Grant`], and only a grant can be minted.

use super::{
    api_key::ApiKey,
    delegation::{Delegation, DirectoryRights},
};
use crate::domain::{
    accounts::{
        factor::{Factor, discount_borrowed_mfa},
        identity::{LOCAL_IDP, clean_groups},
        state::AccountState,
        user::{Profile, User, UserSource, UserStatus},
    },
    assurance::{Acr, Authentication},
    clock::Time,
    error::{Code, Error, Result},
    ids::{TenantId, UserId},
    mfa_policy::{MfaPolicy, MfaRequirement},
    rights::{
        effective::{EffectiveRights, Override},
        role::{HeldRole, RoleClaim, SCIM, USER},
        scope::AccessScope,
    },
    tenants::tenant::{Membership, TenantStatus},
};

#[derive(Clone, Debug)]
pub enum TenantChoice {
    /// The home tenant, else the first membership, else none.
    Default,
    /// As `Default`, but passes over tenants that this sign-in does not open, while there is one that it does.
    AnyThatOpens,
    Exactly(Option<TenantId>),
}

/// An admission that also meets every MFA policy.
#[derive(Clone, Debug)]
pub struct Grant(Admission);

/// Who somebody is and what they may do, in one tenant.
#[derive(Clone, Debug)]
pub struct Admission {
    pub user: User,
    pub authentication: Authentication,
    pub tenant_id: Option<TenantId>,
    pub available_tenants: Vec<TenantId>,
    pub idp: String,
    /// Highest priority first.
    pub roles: Vec<RoleClaim>,
    pub power: EffectiveRights,
    /// What does not come from the tenant.
    pub platform_power: EffectiveRights,
    pub groups: Vec<String>,
    /// A tenant vouches for this sign-in, but the account has a platform role or another tenant.
    pub confined_on_shared_account: bool,
    /// The verified factors that count here.
    pub factors: Vec<Factor>,
    /// Those that another tenant's sessions added.
    pub foreign_factors: Vec<Factor>,
    /// Of all the user's roles, in any tenant.
    pub highest_priority: i64,
    policies: Vec<MfaPolicy>,
    has_platform_rights: bool,
}

impl std::ops::Deref for Grant {
    type Target = Admission;

    fn deref(&self) -> &Admission {
        &self.0
    }
}

impl Admission {
    /// For a directory's key that this user makes. `None` if they may not sync a directory.
    pub(crate) fn directory_rights(&self) -> Option<DirectoryRights> {
        self.power.permissions.contains(SCIM).then(|| DirectoryRights {
            roles: self.roles.iter().map(|role| role.id).collect(),
            denied: self.power.denied().clone(),
        })
    }

    /// The strictest policy decides.
    pub fn shortfall(&self) -> Option<MfaRequirement> {
        let owed = self
            .policies
            .iter()
            .filter_map(|policy| policy.shortfall(!self.factors.is_empty(), self.authentication.low_risk));
        owed.max().filter(|_| self.authentication.acr < Acr::Aal2)
    }

    /// The tenant whose familiar browsers and trusted devices lower the risk. None does for platform rights.
    pub fn familiar_within(&self) -> Option<&TenantId> {
        self.tenant_id.as_ref().filter(|_| !self.has_platform_rights)
    }

    pub fn also_under(mut self, policy: Option<MfaPolicy>) -> Self {
        self.policies.extend(policy);
        self
    }

    pub fn grant(&self) -> Option<Grant> {
        self.shortfall().is_none().then(|| Grant(self.clone()))
    }

    pub fn usable_factors(&self) -> impl Iterator<Item = &Factor> {
        let foreign = self.foreign_factors.iter().filter(|_| self.authentication.has_proved_mailbox());
        self.factors.iter().chain(foreign).filter(|factor| factor.kind.is_second_to(&self.authentication))
    }

    pub fn require(&self, permission: &str) -> Result<()> {
        self.power.ensure_holds(permission)
    }

    /// How far the caller may use a permission.
    pub fn reach(&self, permission: &str) -> Result<AccessScope> {
        if self.platform_power.permissions.contains(permission) {
            return Ok(AccessScope::Platform);
        }
        self.require(permission)?;
        self.tenant_id.clone().map(AccessScope::Tenant).ok_or_else(|| Error::internal("a permission from nowhere"))
    }

    pub fn require_platform_wide(&self, permission: &str) -> Result<()> {
        if self.platform_power.permissions.contains(permission) {
            return Ok(());
        }
        Err(Error::new(Code::Forbidden, format!("This needs the permission {permission}, held platform-wide.")))
    }

    pub fn ensure_may_change_account(&self) -> Result<()> {
        if !self.confined_on_shared_account {
            return Ok(());
        }
        Err(Error::new(
            Code::Forbidden,
            "This account is also used outside the tenant you signed in through. Sign in another way to change it.",
        ))
    }
}

pub fn admit(
    account_state: AccountState,
    authentication: Authentication,
    choice: TenantChoice,
    default_policy: MfaPolicy,
) -> Result<Admission> {
    account_state.user.status.ensure_active()?;
    if let Some(tenant) = account_state.goes_with_tenant() {
        TenantStatus::Deleted.ensure_active(tenant)?;
    }
    if authentication.connection_id.is_some() && !account_state.is_linked() {
        return Err(Error::new(Code::Forbidden, "The connection you signed in through is switched off or unlinked."));
    }
    let authentication = discount_borrowed_mfa(authentication, &account_state.factors);
    let confined_to = authentication.confined_to.as_ref();
    let tenant_id = choose_tenant(&account_state, confined_to, choice)?;
    if let Some(tenant) = &tenant_id {
        ensure_opens(&account_state, tenant)?;
    }

    let counts = |held: &&HeldRole| match &held.tenant_id {
        _ if held.credential_id.is_some_and(|identity| Some(identity) != authentication.credential_id) => false,
        Some(tenant) => Some(tenant) == tenant_id.as_ref(),
        None => confined_to.is_none() || held.role.identifier == USER,
    };
    let mut roles: Vec<RoleClaim> = account_state.roles.iter().filter(counts).map(|held| held.role.clone()).collect();
    roles.sort_by(|a, b| b.priority.cmp(&a.priority).then_with(|| a.identifier.cmp(&b.identifier)));
    roles.dedup();
    let applies = |own: &&Override| match &own.tenant_id {
        Some(tenant) => Some(tenant) == tenant_id.as_ref(),
        None => confined_to.is_none() || !own.granted,
    };
    let (held, overrides) = (account_state.roles.iter().filter(counts), account_state.overrides.iter().filter(applies));
    let power = EffectiveRights::of(held.clone(), overrides.clone());
    let has_platform_grant = overrides.clone().any(Override::is_platform_grant);
    let has_platform_rights = has_platform_grant || held.clone().any(HeldRole::is_platform_role);
    let platform_power = EffectiveRights::of(
        held.filter(|held| held.tenant_id.is_none()),
        overrides.filter(|own| own.tenant_id.is_none()),
    );
    let shared = confined_to.is_some_and(|tenant| account_state.is_shared_beyond(tenant));
    let membership =
        account_state.memberships.iter().find(|membership| Some(&membership.tenant_id) == tenant_id.as_ref());
    let mut policies = vec![membership.and_then(|membership| membership.mfa).unwrap_or(default_policy)];
    // A tenant cannot lower the bar for platform rights.
    policies.extend(has_platform_grant.then_some(default_policy));
    let role_policy = |held: &HeldRole| held.mfa.or(held.is_platform_role().then_some(default_policy));
    policies.extend(account_state.roles.iter().filter(counts).filter_map(role_policy));
    let (factors, foreign_factors) =
        account_state.factors.into_iter().partition(|factor| factor.counts_in(tenant_id.as_ref()));

    let available_tenants = (account_state.memberships.into_iter())
        .filter(|membership| membership.tenant_status == TenantStatus::Active)
        .map(|membership| membership.tenant_id)
        .filter(|tenant| confined_to.is_none_or(|only| only == tenant))
        .collect();
    let (idp, groups) = match account_state.link {
        // A provider's groups mean something only where that provider speaks.
        Some(link) if link.tenant_id == tenant_id => (link.slug, link.groups),
        Some(link) => (link.slug, Vec::new()),
        None => (LOCAL_IDP.to_owned(), Vec::new()),
    };
    let own_groups =
        account_state.groups.iter().filter(|(tenant, _)| Some(tenant) == tenant_id.as_ref()).map(|(_, name)| name);
    let groups = clean_groups(own_groups.chain(&groups).map(String::as_str));
    Ok(Admission {
        factors,
        foreign_factors,
        policies,
        highest_priority: account_state.roles.iter().map(|held| held.role.priority).max().unwrap_or(0),
        confined_on_shared_account: shared,
        has_platform_rights,
        user: account_state.user,
        authentication,
        tenant_id,
        available_tenants,
        idp,
        roles,
        power,
        platform_power,
        groups,
    })
}

/// What the maker of a key or a link could do in its tenant now, signed in as they were.
///
/// Its MFA policy was met when it was made.
pub fn admit_delegate(
    maker: AccountState,
    delegation: &Delegation,
    status: TenantStatus,
    now: Time,
) -> Result<Admission> {
    let tenant = &delegation.tenant_id;
    status.ensure_active(tenant)?;
    // A platform administrator acts on a tenant without entering it.
    let from_outside = !delegation.confined && maker.is_platform_user() && ensure_opens(&maker, tenant).is_err();
    let choice = TenantChoice::Exactly((!from_outside).then(|| tenant.clone()));
    admit(maker, delegation.authentication(now), choice, MfaPolicy::Off)
}

/// A key has what its owner has now, within its scopes and its tenant. Also gives all that the owner has there.
pub fn admit_key(
    owner: AccountState,
    key: &ApiKey,
    status: TenantStatus,
    now: Time,
) -> Result<(Grant, EffectiveRights)> {
    key.ensure_unexpired(now)?;
    let is_shared = owner.is_shared_beyond(&key.tenant_id);
    let Admission { user, power, .. } = admit_delegate(owner, &key.delegation(), status, now)?;
    Ok((key_grant(key, user, &power, is_shared), power))
}

/// A directory's key rests on no person, so its tokens name the key itself.
pub fn admit_directory_key(
    key: &ApiKey,
    power: EffectiveRights,
    status: TenantStatus,
    now: Time,
) -> Result<(Grant, EffectiveRights)> {
    key.ensure_unexpired(now)?;
    status.ensure_active(&key.tenant_id)?;
    let nobody = User {
        id: UserId(key.id.0),
        status: UserStatus::Active,
        source: UserSource::Scim,
        email: None,
        email_verified: false,
        phone: None,
        username: None,
        profile: Profile::default(),
        home_tenant_id: None,
        created_at: key.created_at,
        last_login_at: None,
    };
    Ok((key_grant(key, nobody, &power, false), power))
}

/// It has no roles, since those would say more than its scopes.
fn key_grant(key: &ApiKey, user: User, power: &EffectiveRights, is_shared: bool) -> Grant {
    Grant(Admission {
        user,
        authentication: key.authentication(),
        tenant_id: Some(key.tenant_id.clone()),
        available_tenants: vec![key.tenant_id.clone()],
        idp: LOCAL_IDP.to_owned(),
        roles: Vec::new(),
        highest_priority: power.priority,
        power: power.clone().limited_to(&key.scopes),
        platform_power: EffectiveRights::default(),
        groups: Vec::new(),
        confined_on_shared_account: is_shared,
        factors: Vec::new(),
        foreign_factors: Vec::new(),
        policies: Vec::new(),
        has_platform_rights: false,
    })
}

fn choose_tenant(
    account_state: &AccountState,
    confined_to: Option<&TenantId>,
    choice: TenantChoice,
) -> Result<Option<TenantId>> {
    match (choice, confined_to) {
        (TenantChoice::Exactly(asked), Some(only)) if asked.as_ref() != Some(only) => Err(Error::new(
            Code::Forbidden,
            format!("You signed in through the tenant {only}, which opens no other tenant."),
        )),
        (_, Some(only)) => Ok(Some(only.clone())),
        (TenantChoice::Exactly(asked), None) => Ok(asked),
        (choice, None) => {
            // A suspended tenant is chosen only for want of another, so that the refusal names it.
            let is_active = |membership: &&Membership| membership.tenant_status == TenantStatus::Active;
            let has_active = account_state.memberships.iter().any(|membership| is_active(&membership));
            let tenants = || {
                account_state.memberships.iter().filter(|own| is_active(own) || !has_active).map(|own| &own.tenant_id)
            };
            let home = tenants().find(|tenant| Some(*tenant) == account_state.user.home_tenant_id.as_ref());
            // A tenant's demand for SSO must not shut a platform administrator out of the platform.
            let is_platform_user = account_state.is_platform_user();
            let opening = home.into_iter().chain(tenants()).find(|tenant| ensure_opens(account_state, tenant).is_ok());
            Ok(opening
                .filter(|_| matches!(choice, TenantChoice::AnyThatOpens))
                .or(home)
                .or_else(|| tenants().next())
                .filter(|tenant| !is_platform_user || ensure_opens(account_state, tenant).is_ok())
                .cloned())
        }
    }
}

fn ensure_opens(account_state: &AccountState, tenant: &TenantId) -> Result<()> {
    let Some(membership) = account_state.memberships.iter().find(|membership| membership.tenant_id == *tenant) else {
        return Err(Error::new(Code::Forbidden, format!("You are not a member of the tenant {tenant}.")));
    };
    membership.tenant_status.ensure_active(tenant)?;
    let through_its_provider = account_state.link.as_ref().is_some_and(|link| link.tenant_id.as_ref() == Some(tenant));
    if membership.require_sso && !through_its_provider && !membership.break_glass {
        return Err(sso_required(tenant));
    }
    Ok(())
}

pub fn sso_required(tenant: &TenantId) -> Error {
    let detail = format!("The tenant {tenant} requires signing in through its own provider.");
    Error::new(Code::SsoRequired, detail).with("tenantId", tenant.as_str())
}

/// The tenant whose provider would get a user past this refusal of the gate's.
pub fn provider_needed_by(refusal: &Error) -> Option<TenantId> {
    refusal.members.0.get("tenantId").filter(|_| refusal.code == Code::SsoRequired)?.as_str()?.parse().ok()
}
