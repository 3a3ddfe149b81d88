//! Finding, joining or creating the account of an external identity.

use serde_json::json;

use super::FederationService;
use crate::{
    app::{accounts::addresses::Viewpoint, authentication::sign_in::Identified},
    domain::{
        accounts::{
            attachment::{AddressFacts, Relation, provider::Placement},
            identity::ExternalIdentity,
            user::{UserSource, UserStatus},
        },
        assurance::{Acr, Amr, Authentication},
        error::{Code, Error, Result},
        events::{
            audit::{Action, AuditEntry, Party},
            event::{Event, EventKind},
        },
        federation::{
            connection::{Connection, ProviderLogin},
            trace::{Checks, Verdict},
        },
        identifier::Channel,
        ids::{CredentialId, TenantId, UserId},
        requests::context::RequestContext,
    },
    providers::proof::{Proof, ProofDetails, ProofMethod},
    store::{
        Tx, address_history, connections, credentials, credentials::StoredIdentity, identifiers, identity_changes,
        journal, memberships, roles, tenants, users, users::NewUser,
    },
};

pub(super) fn by_provider(action: Action, connection: &Connection, origin: &RequestContext) -> AuditEntry {
    let provider = Party::Connection(connection.slug.clone());
    AuditEntry::new(action, origin, provider, Party::Anonymous).in_tenant(connection.tenant_id.clone())
}

impl FederationService {
    pub(super) async fn identify_external(
        &self,
        proof: Proof,
        checks: &Checks,
        origin: &RequestContext,
    ) -> Result<Identified> {
        let ProofDetails { by: ProofMethod::Provider(assertion), at } = proof.into_details() else {
            return Err(Error::internal("a flow ended without a provider's assertion"));
        };
        let connection =
            connections::enabled_by_id(&mut self.stores.reader(), &self.stores.keyring, assertion.connection).await?;
        let connection = connection.ok_or_else(|| Error::new(Code::NotFound, "The connection was switched off."))?;
        let StoredIdentity { id, user_id: user, channel, confined_to, .. } =
            match self.account_for(&connection, &assertion.identity, checks, origin).await {
                // Two first sign-ins raced, and the other one has made the account.
                Err(error) if error.code == Code::Conflict => {
                    self.account_for(&connection, &assertion.identity, checks, origin).await?
                }
                found => found?,
            };
        self.map_roles(&connection, user, id, &assertion.identity.groups, origin).await?;
        let confined_to = connection.tenant_id.or(confined_to);
        let usual = match confined_to {
            Some(_) => self.sso_policy.tenant_session_lifetime.min(self.session_policy.lifetime),
            None => self.session_policy.lifetime,
        };
        let own_end = at + connection.settings.session_lifetime.unwrap_or(usual);
        let authentication = Authentication {
            credential_id: Some(id),
            channel,
            connection_id: Some(connection.id),
            confined_to,
            acr: assertion.acr,
            amr: [Amr::Fed].into_iter().chain((assertion.acr > Acr::Aal1).then_some(Amr::Mfa)).collect(),
            ..Authentication::by(Amr::Fed, assertion.authenticated_at.unwrap_or(at))
        };
        Ok(Identified {
            user,
            authentication,
            session_ends_at: assertion.session_not_after.map_or(own_end, |end| end.min(own_end)),
            at_provider: assertion.session,
            temporary_password: false,
        })
    }

    /// A test sign-in: it finds out which account the user would get, and makes none.
    pub(super) async fn test_sign_in(&self, connection: &Connection, proof: Proof, checks: &Checks) -> Result<()> {
        let identity = &proof.assertion().ok_or_else(|| Error::internal("a test without a provider's word"))?.identity;
        let mut tx = self.stores.db.begin().await?;
        let domain_owner = match &identity.email {
            Some(email) => tenants::domain_owner(&mut tx, email.domain()).await?,
            None => None,
        };
        // Whoever holds a set-up link must not learn who has an account, so the test knows of none.
        let address = AddressFacts { domain_owner, accounts: Vec::new() };
        let login = ProviderLogin { connection, identity, address, former_leaver: None, now: self.stores.now() };
        if credentials::external(&mut tx, connection.id, identity).await?.is_none()
            && matches!(login.place()?, Placement::NewApart)
        {
            checks.add(
                "domain",
                Verdict::Warning,
                "an address that the provider has authority over",
                identity.email.as_ref().map_or("none", |email| email.as_str()),
            );
        }
        connections::mark_tested(&mut tx, connection.id).await?;
        tx.commit().await
    }

    async fn map_roles(
        &self,
        connection: &Connection,
        user: UserId,
        identity: CredentialId,
        groups: &[String],
        origin: &RequestContext,
    ) -> Result<()> {
        let (Some(tenant), mapped) = (&connection.tenant_id, connection.settings.roles_of(groups)) else {
            return Ok(());
        };
        if roles::mapped(&mut self.stores.reader(), identity).await? == mapped {
            return Ok(());
        }
        let mut tx = self.stores.db.begin().await?;
        users::lock(&mut tx, user).await?;
        roles::set_mapped(&mut tx, user, identity, tenant, &mapped).await?;
        let event = Event::new(EventKind::RolesMapped, user, json!({"connection": connection.slug, "roles": mapped}));
        journal::record(
            &mut tx,
            &by_provider(Action::AssignRole, connection, origin).on(Party::User(user)),
            event,
            self.stores.now(),
        )
        .await?;
        tx.commit().await
    }

    async fn account_for(
        &self,
        connection: &Connection,
        identity: &ExternalIdentity,
        checks: &Checks,
        origin: &RequestContext,
    ) -> Result<StoredIdentity> {
        let Some(known) = credentials::external(&mut self.stores.reader(), connection.id, identity).await? else {
            return self.place_newcomer(connection, identity, checks, origin).await;
        };
        self.follow_provider(connection, identity, &known, checks, origin).await?;
        if known.stored.data != identity.groups {
            let mut tx = self.stores.db.begin().await?;
            credentials::set_groups(&mut tx, known.stored.id, &identity.groups).await?;
            tx.commit().await?;
        }
        Ok(known.stored)
    }

    pub(super) async fn provider_login<'a>(
        &self,
        tx: &mut Tx,
        connection: &'a Connection,
        identity: &'a ExternalIdentity,
    ) -> Result<ProviderLogin<'a>> {
        self.ensure_tenant_is_active(tx, connection).await?;
        let tenant = connection.tenant_id.as_ref();
        let address = match &identity.email {
            Some(email) => {
                self.accounts.address_facts(tx, email, Viewpoint { tenant, connection: Some(connection.id) }).await?
            }
            None => AddressFacts::default(),
        };
        let former_leaver = match tenant {
            Some(tenant) => address_history::former_leaver(tx, tenant, connection.id, identity).await?,
            None => None,
        };
        Ok(ProviderLogin { connection, identity, address, former_leaver, now: self.stores.now() })
    }

    async fn place_newcomer(
        &self,
        connection: &Connection,
        identity: &ExternalIdentity,
        checks: &Checks,
        origin: &RequestContext,
    ) -> Result<StoredIdentity> {
        let mut tx = self.stores.db.begin().await?;
        let login = self.provider_login(&mut tx, connection, identity).await?;
        // A twin of this sign-in may have held the account's row first.
        if let Some(known) = credentials::external(&mut tx, connection.id, identity).await? {
            return Ok(known.stored);
        }
        let link = match login.place()? {
            Placement::Undecided(user, refusal) => {
                self.ask_administrator(tx, &login, user, origin).await?;
                return Err(refusal.about(user));
            }
            Placement::Join(user) => {
                self.join_account(
                    &mut tx,
                    &login,
                    user,
                    &by_provider(Action::Link, connection, origin).on(Party::User(user)),
                )
                .await?
            }
            Placement::NewWithAddress | Placement::NewApart => {
                self.create_account_for(&mut tx, &login, by_provider(Action::Provision, connection, origin)).await?
            }
        };
        self.events.commit_and_send(tx).await?;
        // A directory may have made the account before the domain was proved.
        if let Some(known) = credentials::external(&mut self.stores.reader(), connection.id, identity).await? {
            self.follow_provider(connection, identity, &known, checks, origin).await?;
        }
        Ok(link)
    }

    pub(super) async fn join_account(
        &self,
        tx: &mut Tx,
        login: &ProviderLogin<'_>,
        user: UserId,
        cause: &AuditEntry,
    ) -> Result<StoredIdentity> {
        let connection = login.connection;
        let awaited = identifiers::of(tx, user).await?.into_iter().find(|own| {
            own.is_awaited() && login.identity.email.as_ref().is_some_and(|email| email.as_str() == own.value)
        });
        if let Some(awaited) = awaited.filter(|_| login.has_authority()) {
            self.accounts.hand_over_registration(tx, &awaited, &cause.origin).await?;
        }
        for replaced in credentials::identities_in(tx, connection.tenant_id.as_ref(), user).await? {
            if replaced.connection_id == connection.id {
                credentials::remove(tx, replaced.id).await?;
            }
        }
        self.accounts.announce_link(tx, user, connection, cause).await?;
        // Whoever holds the mailbox can have a public provider vouch for it.
        self.attach_identity(tx, login, user, connection.tenant_id.is_none().then_some(Channel::Email), None).await
    }

    pub(super) async fn create_account_for(
        &self,
        tx: &mut Tx,
        login: &ProviderLogin<'_>,
        cause: AuditEntry,
    ) -> Result<StoredIdentity> {
        let (&ProviderLogin { connection, identity, now, .. }, source) = (login, UserSource::SsoJit);
        let owned = identity.email.as_ref().filter(|_| matches!(login.new_account(), Placement::NewWithAddress));
        let new_user = NewUser {
            status: UserStatus::Active,
            source,
            profile: &identity.profile,
            contact_email: identity.email.as_ref().filter(|_| owned.is_none()),
            home_tenant_id: connection.tenant_id.as_ref(),
        };
        let user = users::insert(tx, new_user, now).await?;
        let cause = cause.on(Party::User(user));
        if let Some(tenant) = &connection.tenant_id {
            memberships::add_with_account(tx, tenant, user, now).await?;
        }
        if let Some(email) = owned {
            self.accounts.attach_address(tx, (user, email), &login.address, None, &cause).await?;
        }
        let event =
            Event::new(EventKind::UserRegistered, user, json!({"source": source, "connection": connection.slug}));
        journal::record(tx, &cause, event, now).await?;
        self.attach_identity(tx, login, user, None, None).await
    }

    /// Every identity that a provider has vouched for becomes an account's here.
    pub(super) async fn attach_identity(
        &self,
        tx: &mut Tx,
        ProviderLogin { connection, identity, now, .. }: &ProviderLogin<'_>,
        user_id: UserId,
        channel: Option<Channel>,
        confined_to: Option<TenantId>,
    ) -> Result<StoredIdentity> {
        if let Some(tenant) = &connection.tenant_id {
            memberships::add(tx, tenant, user_id, *now).await?;
        }
        let link = StoredIdentity {
            id: CredentialId::generate(),
            user_id,
            channel,
            confined_to,
            data: identity.groups.clone(),
        };
        credentials::link_external(tx, &link, connection.id, identity, *now).await.map(|_| link)
    }

    async fn ask_administrator(
        &self,
        mut tx: Tx,
        login: &ProviderLogin<'_>,
        user: UserId,
        origin: &RequestContext,
    ) -> Result<()> {
        let ProviderLogin { connection, identity, now, .. } = *login;
        if let Some(id) = identity_changes::add(&mut tx, connection, user, identity, now).await? {
            let event =
                Event::new(EventKind::IdentityChanged, user, json!({"changeId": id, "connection": connection.slug}));
            journal::publish(&mut tx, event.in_tenant(connection.tenant_id.clone()), origin, now).await?;
        }
        self.events.commit_and_send(tx).await
    }

    /// After a refusal at the gate.
    pub(super) async fn ask_about_leaver(
        &self,
        connection: &Connection,
        identity: &ExternalIdentity,
        user: UserId,
        origin: &RequestContext,
    ) -> Result<()> {
        let account = self.stores.account_state(&mut self.stores.reader(), user).await?;
        if account.is_none_or(|account| account.relation_to(connection.tenant_id.as_ref()) != Relation::Leaver) {
            return Ok(());
        }
        let mut tx = self.stores.db.begin().await?;
        let login = self.provider_login(&mut tx, connection, identity).await?;
        match login.doubt_about(user) {
            Some(account) => self.ask_administrator(tx, &login, account, origin).await,
            None => Ok(()),
        }
    }
}
