//! An administrator's decision on who somebody is, where an address and a provider leave that open.

use serde::{Deserialize, Serialize};
use serde_json::json;
use utoipa::ToSchema;

use super::FederationService;
use crate::{
    app::events::admin_actions::{ActionKind, missing},
    domain::{
        accounts::{attachment::Relation, state::AccountState},
        clock::Time,
        error::{Code, Error, Result},
        events::audit::{AuditEntry, Party},
        federation::connection::ProviderLogin,
        ids::{IdentityChangeId, TenantId, UserId},
        rights::{
            authority::{
                AdminContext, Authority,
                need::{ReadUsers, WriteUsers},
            },
            role::MANAGE_TENANT,
            scope::AccessScope,
        },
    },
    store::{
        Tx, Window, connections, credentials, identity_changes, identity_changes::StoredChange, memberships, users,
    },
};

const DECIDE: ActionKind = ActionKind("identity_change.decide", "identity.credential.change_decided.v1");

/// A sign-in that was refused, because it may or may not be the person whose account has its address.
#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct IdentityChange {
    pub id: IdentityChangeId,
    pub connection: String,
    pub tenant_id: Option<TenantId>,
    /// The account in question.
    pub user_id: UserId,
    pub user_name: Option<String>,
    /// That account was removed from the tenant, or deactivated there.
    pub user_has_left: bool,
    /// As the provider sent it, like `email` and `name`.
    pub subject: String,
    pub email: Option<String>,
    pub name: Option<String>,
    #[schema(value_type = String, format = DateTime)]
    pub arrived_at: Time,
}

#[derive(Clone, Copy, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum IdentityDecision {
    /// The identity replaces the account's earlier one. A leaver is a member again.
    SamePerson,
    /// The identity gets the address and an account of its own.
    NewPerson,
}

impl AdminContext {
    fn ensure_may_take_address(&self, holder: &AccountState, tenant: Option<&TenantId>) -> Result<()> {
        match tenant {
            Some(tenant) if holder.relation_to(Some(tenant)) == Relation::Leaver && !holder.is_platform_user() => self
                .rights_in(Some(tenant))
                .ensure_outranks(holder.potential(&AccessScope::Tenant(tenant.clone())).priority),
            _ => self.ensure_may_open(holder),
        }
    }
}

impl FederationService {
    pub(crate) async fn list_identity_changes(
        &self,
        by: &Authority<ReadUsers>,
        tenant: Option<TenantId>,
        window: Window<IdentityChangeId>,
    ) -> Result<Vec<IdentityChange>> {
        let (reader, mut changes) = (&mut self.stores.reader(), Vec::new());
        for stored in identity_changes::list(reader, &by.reach.narrowed_to(tenant)?, window).await? {
            let StoredChange { id, slug, tenant_id, user_id, identity, arrived_at, .. } = stored;
            let Some(account) = self.stores.account_state(reader, user_id).await? else { continue };
            changes.push(IdentityChange {
                id,
                connection: slug,
                user_id,
                user_has_left: account.relation_to(tenant_id.as_ref()) == Relation::Leaver,
                user_name: account.user.profile.name,
                tenant_id,
                subject: identity.subject,
                email: identity.email.map(|email| email.to_string()),
                name: identity.profile.name,
                arrived_at,
            });
        }
        Ok(changes)
    }

    /// Gives the account that the identity now opens.
    pub(crate) async fn decide_identity_change(
        &self,
        by: &Authority<WriteUsers>,
        id: IdentityChangeId,
        decision: IdentityDecision,
    ) -> Result<UserId> {
        self.events
            .administer(by, DECIDE, Party::Anonymous, async |action| {
                let mut tx = self.stores.db.begin().await?;
                let change = identity_changes::find(&mut tx, id)
                    .await?
                    .filter(|change| by.reach.covers(change.tenant_id.as_ref()));
                let StoredChange { connection_id, user_id, identity, .. } =
                    change.ok_or_else(|| missing("identity change"))?;
                let connection = connections::enabled_by_id(&mut tx, &self.stores.keyring, connection_id).await?;
                let connection = connection.ok_or_else(|| missing("identity change"))?;
                let action = action.in_tenant(connection.tenant_id.as_ref()).on(Party::User(user_id));
                users::lock(&mut tx, user_id).await?;
                let is_open = identity_changes::remove(&mut tx, id).await?;
                let linked = credentials::external(&mut tx, connection.id, &identity).await?.map(|known| known.stored);
                let other = linked.filter(|link| link.user_id != user_id);
                let is_leavers = match &other {
                    Some(link) => {
                        self.account(&mut tx, link.user_id).await?.relation_to(connection.tenant_id.as_ref())
                            == Relation::Leaver
                    }
                    None => true,
                };
                if !is_open || !is_leavers {
                    return Err(Error::new(Code::Conflict, "This identity has been given an account meanwhile."));
                }
                if let Some(link) = other {
                    credentials::remove(&mut tx, link.id).await?;
                }
                let login = self.provider_login(&mut tx, &connection, &identity).await?;
                login.ensure_within_domains()?;
                let user = match decision {
                    IdentityDecision::SamePerson => {
                        self.confirm_same_person(&mut tx, by, &login, user_id, &action.entry).await?
                    }
                    IdentityDecision::NewPerson => {
                        self.admit_new_person(&mut tx, by, &login, user_id, &action.entry).await?
                    }
                };
                let data = json!({"changeId": id, "decision": decision, "accountId": user});
                self.events.commit_action(tx, action, data).await.map(|()| user)
            })
            .await
    }

    pub(in crate::app) async fn account(&self, tx: &mut Tx, user: UserId) -> Result<AccountState> {
        self.stores.account_state(tx, user).await?.ok_or_else(|| missing("user"))
    }

    async fn confirm_same_person(
        &self,
        tx: &mut Tx,
        by: &AdminContext,
        login: &ProviderLogin<'_>,
        user: UserId,
        cause: &AuditEntry,
    ) -> Result<UserId> {
        if let Some(tenant) = &login.connection.tenant_id
            && !self.account(tx, user).await?.is_member(tenant)
        {
            by.rights_in(Some(tenant)).ensure_holds(MANAGE_TENANT)?;
            memberships::admit(tx, tenant, user, self.stores.now()).await?;
        }
        self.accounts.ensure_may_change_ways_in(by, &self.account(tx, user).await?, &[]).await?;
        self.join_account(tx, login, user, cause).await.map(|_| user)
    }

    async fn admit_new_person(
        &self,
        tx: &mut Tx,
        by: &AdminContext,
        login: &ProviderLogin<'_>,
        predecessor: UserId,
        cause: &AuditEntry,
    ) -> Result<UserId> {
        let (&ProviderLogin { connection, identity, .. }, account) = (login, self.account(tx, predecessor).await?);
        by.ensure_may_take_address(&account, connection.tenant_id.as_ref())?;
        if let Some(email) = &identity.email {
            match login.has_authority() {
                true => self.accounts.release_address(tx, predecessor, email, cause).await?,
                false => self.accounts.retire_address_subject(tx, predecessor, email, cause).await?,
            }
        }
        let login = self.provider_login(tx, connection, identity).await?;
        Ok(self.create_account_for(tx, &login, cause.clone()).await?.user_id)
    }
}
