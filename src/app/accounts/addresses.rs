//! Gathering what is known of an address, and moving one onto or off an account. `domain::attachment` decides.

use serde_json::json;

use super::{AccountService, identifiers::taken};
use crate::{
    app::events::admin_actions::{ActionKind, missing},
    domain::{
        accounts::{
            attachment::{Account, AddressFacts, Availability, Holding, Relation},
            state::AccountState,
        },
        directory::scim::schema::Resource,
        error::{Code, Error, Result},
        events::{
            audit::{Action, AuditEntry, Party},
            event::{Event, EventKind},
        },
        identifier::{Email, Identifier},
        ids::{ConnectionId, IdentifierId, TenantId, UserId},
        rights::{
            authority::{Authority, need::ManageTenant},
            scope::AccessScope,
        },
        tenants::tenant::Membership,
    },
    store::{
        Tx, address_history, address_history::Namesake, factors, identifiers, identifiers::StoredIdentifier, journal,
        memberships, scim, tenants, users,
    },
};

const RELEASE: ActionKind = ActionKind("address.release", "identity.address.released.v1");

/// Who would attach something.
#[derive(Clone, Copy)]
pub(in crate::app) struct Viewpoint<'a> {
    pub tenant: Option<&'a TenantId>,
    pub connection: Option<ConnectionId>,
}

impl<'a> From<Option<&'a TenantId>> for Viewpoint<'a> {
    fn from(tenant: Option<&'a TenantId>) -> Self {
        Self { tenant, connection: None }
    }
}

impl AccountService {
    /// Holds the address and the rows of the accounts that it names, so that the facts still stand at the commit.
    pub(in crate::app) async fn address_facts(
        &self,
        tx: &mut Tx,
        email: &Email,
        view: Viewpoint<'_>,
    ) -> Result<AddressFacts> {
        let address = Identifier::from(email.clone());
        address_history::lock(tx, email).await?;
        let domain_owner = tenants::domain_owner(tx, email.domain()).await?;
        let namesakes = match view.tenant {
            Some(tenant) => address_history::namesakes(tx, &self.stores.keyring, tenant, email).await?,
            None => Vec::new(),
        };
        let mut ids: Vec<UserId> = namesakes.iter().map(|namesake| namesake.user_id).collect();
        ids.extend(identifiers::holder(tx, &address).await?.map(|held| held.user_id).filter(|id| !ids.contains(id)));
        users::lock_all(tx, ids.iter().copied()).await?;
        let held = if ids.is_empty() { None } else { identifiers::holder(tx, &address).await? };

        let mut accounts = Vec::new();
        for id in ids {
            let Some(account_state) = self.stores.account_state(tx, id).await? else { continue };
            // A registration that nobody has verified holds nothing against the address's owner.
            let own = held.as_ref().filter(|held| {
                held.user_id == id && (held.verified || held.is_awaited() || account_state.is_platform_user())
            });
            let holding = match own {
                Some(held) => {
                    Some(self.holding(tx, (held, email), &account_state, domain_owner.as_ref(), view.tenant).await?)
                }
                None => None,
            };
            let is = |tie: fn(&Namesake) -> bool| namesakes.iter().any(|own| own.user_id == id && tie(own));
            let mut account = Account {
                id,
                status: account_state.user.status,
                relation: account_state.relation_to(view.tenant),
                is_platform_user: account_state.is_platform_user(),
                is_in_directory: false,
                left_as: None,
                holding,
                is_contact: is(|own| own.is_contact),
                is_sent_by_provider: is(|own| own.is_sent_by_provider),
                is_listed: is(|own| own.is_listed),
                subjects: Vec::new(),
            };
            if let Some(tenant) = view.tenant.filter(|_| account.relation != Relation::Stranger) {
                account.is_in_directory = scim::find(tx, tenant, Resource::User, id.0).await?.is_some();
                account.left_as = memberships::left_as(tx, tenant, id).await?;
            }
            if let Some(connection) = view.connection {
                account.subjects = address_history::subjects(tx, connection, id).await?;
            }
            accounts.push(account);
        }
        Ok(AddressFacts { domain_owner, accounts })
    }

    /// While a domain has no owner, its last one still counts, and so does a tenant that is about to prove it.
    async fn holding(
        &self,
        tx: &mut Tx,
        (held, email): (&StoredIdentifier, &Email),
        holder: &AccountState,
        owner: Option<&TenantId>,
        viewer: Option<&TenantId>,
    ) -> Result<Holding> {
        let employer = match owner {
            Some(owner) => Some(owner.clone()),
            None => address_history::last_owner(tx, email.domain()).await?.filter(|last| Some(last) != viewer),
        };
        Ok(Holding {
            confined_to: held.confined_to.clone(),
            has_left_domain_owner: holder.relation_to(employer.as_ref()) == Relation::Leaver,
            predates_domain_owner: match owner.or(viewer) {
                Some(mfa_caller) => address_history::predates(tx, held, email.domain(), mfa_caller).await?,
                None => false,
            },
        })
    }

    /// Makes the address a verified identifier of the account, on the authority of the tenant that `cause` is in.
    pub(in crate::app) async fn attach_address(
        &self,
        tx: &mut Tx,
        (user, email): (UserId, &Email),
        facts: &AddressFacts,
        confined_to: Option<&TenantId>,
        cause: &AuditEntry,
    ) -> Result<IdentifierId> {
        let (address, tenant) = (Identifier::from(email.clone()), cause.tenant_id.as_ref());
        match facts.availability(Some(user), tenant) {
            Availability::Taken => return Err(taken(&address)),
            Availability::FromLeaver(leaver) => self.release_address(tx, leaver, email, cause).await?,
            Availability::Free | Availability::AlreadyOwn => {}
        }
        if let Some(own) = identifiers::of(tx, user).await?.iter().find(|own| own.is(&address)) {
            if own.verified {
                return Ok(own.id);
            }
            identifiers::remove(tx, own.id).await?;
        }
        let id = identifiers::propose(tx, user, &address, confined_to, self.stores.now()).await?;
        self.take_identifier(tx, id, &address, &cause.origin).await.map(|()| id)
    }

    /// The address is a new person's from now on, in the tenant that `cause` is in.
    pub(in crate::app) async fn release_address(
        &self,
        tx: &mut Tx,
        user: UserId,
        email: &Email,
        cause: &AuditEntry,
    ) -> Result<()> {
        let (address, tenant) = (Identifier::from(email.clone()), cause.tenant_id.as_ref());
        self.retire_address_subject(tx, user, email, cause).await?;
        let Some(held) = identifiers::holder(tx, &address).await?.filter(|held| held.user_id == user) else {
            return Ok(());
        };
        if let Some(tenant) = tenant {
            tenants::remove_break_glass(tx, tenant, email.as_str()).await?;
        }
        self.detach_address(tx, &held, None, cause).await?;
        let what_happened = format!("{email} now belongs to somebody else, and no longer opens your account.");
        self.events.notify(tx, user, "An address was removed from your account", &what_happened).await
    }

    /// The tenant's connections no longer know the account by this address, nor by a subject that is this address.
    pub(in crate::app) async fn retire_address_subject(
        &self,
        tx: &mut Tx,
        user: UserId,
        email: &Email,
        cause: &AuditEntry,
    ) -> Result<()> {
        address_history::forget(tx, &self.stores.keyring, cause.tenant_id.as_ref(), user, email).await
    }

    /// A factor whose codes went there follows to the `successor`. Without one it ends, and its owner is told.
    pub(in crate::app) async fn detach_address(
        &self,
        tx: &mut Tx,
        held: &StoredIdentifier,
        successor: Option<IdentifierId>,
        cause: &AuditEntry,
    ) -> Result<()> {
        let entry = |action: Action| {
            AuditEntry::new(action, &cause.origin, cause.actor.clone(), Party::User(held.user_id))
                .in_tenant(cause.tenant_id.clone())
                .because(cause.action)
        };
        let successor = match successor {
            Some(id) => identifiers::find(tx, id).await?,
            None => None,
        };
        for factor in factors::verified(tx, held.user_id).await?.iter().filter(|own| own.identifier_id == Some(held.id))
        {
            match &successor {
                Some(new) => drop(factors::redirect(tx, factor.id, new.id, new.confined_to.as_ref()).await?),
                None => self.drop_factor(tx, factor, &entry(Action::RemoveFactor)).await?,
            }
        }
        identifiers::remove(tx, held.id).await?;
        // A tenant that they have left must go on knowing them by it, unless the change is that tenant's own.
        let has_left_another = |own: &Membership| !own.active && Some(&own.tenant_id) != cause.tenant_id.as_ref();
        if successor.is_some() && memberships::of(tx, held.user_id).await?.iter().any(has_left_another) {
            address_history::remember(tx, &self.stores.keyring, held.user_id, &held.value).await?;
        }
        let data = json!({"identifierId": held.id, "kind": held.kind});
        let event = Event::new(EventKind::IdentifierRemoved, held.user_id, data);
        journal::record(tx, &entry(Action::RemoveIdentifier), event, self.stores.now()).await
    }

    /// For a tenant without a provider or a directory that could tell a leaver's successor from the leaver.
    pub(crate) async fn release_leavers_address(
        &self,
        by: &Authority<ManageTenant>,
        tenant: &TenantId,
        typed: &str,
    ) -> Result<()> {
        self.events.administer(by, RELEASE, Party::Tenant(tenant.clone()), async |action| {
            self.events.ensure_tenant_in_scope(by, tenant).await?;
            let email: Email = typed.parse().map_err(|cause| Error::field("email", cause))?;
            let mut tx = self.stores.db.begin().await?;
            let facts = self.address_facts(&mut tx, &email, Some(tenant).into()).await?;
            let Some(leaver) = facts.releasable_by(tenant).map(|holder| holder.id) else {
                let detail = "No former member, and no account from the domain's earlier owner, holds this address in the tenant's domains.";
                return Err(Error::new(Code::NotFound, detail));
            };
            let rank = self.stores.account_state(&mut tx, leaver).await?.ok_or_else(|| missing("user"))?.potential(&AccessScope::Tenant(tenant.clone())).priority;
            by.rights_in(Some(tenant)).ensure_outranks(rank)?;
            let action = action.on(Party::User(leaver));
            self.release_address(&mut tx, leaver, &email, &action.entry).await?;
            self.events.commit_action(tx, action, json!({})).await
        })
        .await
    }
}
