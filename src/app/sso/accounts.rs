//! Finding, joining or creating the account of an external identity.

use serde_json::json;

use crate::{
    app::{Broker, sign_in::Identified},
    domain::{
        assurance::{Acr, Amr, Authentication},
        clock::Time,
        connection::{Connection, ConnectionKind, ExternalIdentity},
        error::{Code, Error, Result},
        identifier::{Channel, Email, Identifier},
        ids::{CredentialId, TenantId, UserId},
        journal::{Action, AuditEntry, Event, EventKind, Origin, Party},
        linking::{self, Holder, Placement},
        power::Override,
        rights::HeldRole,
        trace::{Checks, Verdict},
        user::{User, UserSource, UserStatus},
    },
    providers::proof::{Proof, ProviderWord},
    store::{
        Tx, connections,
        credentials::{self, KnownIdentity, StoredIdentity},
        identifiers::{self, Held},
        journal, memberships, overrides, roles, tenants,
        users::{self, NewUser},
    },
};

impl Broker {
    pub(in crate::app) async fn identify_external(
        &self,
        word: ProviderWord,
        at: Time,
        origin: &Origin,
    ) -> Result<Identified> {
        let connection = connections::enabled_by_id(&mut self.reader(), &self.stores.keyring, word.connection).await?;
        let connection = connection.ok_or_else(|| Error::new(Code::NotFound, "The connection was switched off."))?;
        let StoredIdentity { id, user_id: user, channel, confined_to, .. } = match self
            .account_for(&connection, &word.identity, origin)
            .await
        {
            // Two first sign-ins raced, and the other one has made the account.
            Err(error) if error.code == Code::Conflict => self.account_for(&connection, &word.identity, origin).await?,
            found => found?,
        };
        self.map_roles(&connection, user, id, &word.identity.groups, origin).await?;
        let confined_to = connection.tenant_id.or(confined_to);
        let usual = match confined_to {
            Some(_) => self.policy.sso.tenant_session_lifetime.min(self.policy.sessions.lifetime),
            None => self.policy.sessions.lifetime,
        };
        let own_end = at + connection.settings.session_lifetime.unwrap_or(usual);
        let authentication = Authentication {
            credential_id: Some(id),
            channel,
            connection_id: Some(connection.id),
            confined_to,
            acr: word.acr,
            amr: [Amr::Fed].into_iter().chain((word.acr > Acr::Aal1).then_some(Amr::Mfa)).collect(),
            ..Authentication::by(Amr::Fed, word.authenticated_at.unwrap_or(at))
        };
        Ok(Identified {
            user,
            authentication,
            session_ends_at: word.session_not_after.map_or(own_end, |end| end.min(own_end)),
            at_provider: word.session,
        })
    }

    /// A test sign-in: it finds out which account the user would get, and makes none.
    pub(super) async fn rehearse(&self, connection: &Connection, proof: Proof, checks: &Checks) -> Result<()> {
        let identity = &proof.word().ok_or_else(|| Error::internal("a test without a provider's word"))?.identity;
        let mut tx = self.stores.db.begin().await?;
        let owner = match &identity.email {
            Some(email) => tenants::domain_owner(&mut tx, email.domain()).await?,
            None => None,
        };
        if credentials::external(&mut tx, connection.id, identity).await?.is_none()
            && linking::place(connection, identity, owner.as_ref(), None)? == Placement::NewApart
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
        origin: &Origin,
    ) -> Result<()> {
        let (Some(tenant), mapped) = (&connection.tenant_id, connection.settings.roles_of(groups)) else {
            return Ok(());
        };
        if roles::mapped(&mut self.reader(), identity).await? == mapped {
            return Ok(());
        }
        let mut tx = self.stores.db.begin().await?;
        users::lock(&mut tx, user).await?;
        roles::set_mapped(&mut tx, user, identity, tenant, &mapped).await?;
        let entry =
            AuditEntry::new(Action::AssignRole, origin, Party::Connection(connection.slug.clone()), Party::User(user));
        let event = Event::new(EventKind::RolesMapped, user, json!({"connection": connection.slug, "roles": mapped}));
        journal::record(&mut tx, &entry.in_tenant(Some(tenant.clone())), event, self.now()).await?;
        tx.commit().await
    }

    async fn account_for(
        &self,
        connection: &Connection,
        identity: &ExternalIdentity,
        origin: &Origin,
    ) -> Result<StoredIdentity> {
        let Some(KnownIdentity { stored: known, has_contact }) =
            credentials::external(&mut self.reader(), connection.id, identity).await?
        else {
            return self.place_newcomer(connection, identity, origin).await;
        };
        if identity.email_verified && has_contact {
            self.adopt_address(connection, identity, known.user_id).await?;
        }
        if known.data != identity.groups {
            let mut tx = self.stores.db.begin().await?;
            credentials::set_groups(&mut tx, known.id, &identity.groups).await?;
            tx.commit().await?;
        }
        Ok(known)
    }

    /// For a provider that verifies an address only after its user's first sign-in here.
    async fn adopt_address(&self, connection: &Connection, identity: &ExternalIdentity, user: UserId) -> Result<()> {
        let Some(email) = &identity.email else { return Ok(()) };
        if !users::has_contact(&mut self.reader(), user, email).await? {
            return Ok(());
        }
        let (address, mut tx) = (Identifier::from(email.clone()), self.stores.db.begin().await?);
        let placement =
            linking::place(connection, identity, tenants::domain_owner(&mut tx, email.domain()).await?.as_ref(), None);
        if placement.ok() == Some(Placement::NewWithAddress)
            && identifiers::holder(&mut tx, &address).await?.is_none()
            && identifiers::of(&mut tx, user).await?.is_empty()
        {
            identifiers::reserve(&mut tx, user, &address, true, self.now()).await?;
            users::set_contact(&mut tx, user, None).await?;
        }
        tx.commit().await
    }

    async fn place_newcomer(
        &self,
        connection: &Connection,
        identity: &ExternalIdentity,
        origin: &Origin,
    ) -> Result<StoredIdentity> {
        let (now, address) = (self.now(), identity.email.clone().map(Identifier::from));
        let mut tx = self.stores.db.begin().await?;
        self.ensure_tenant_is_active(&mut tx, connection).await?;
        let (domain_owner, held) = match identity.email.as_ref().zip(address.as_ref()) {
            Some((email, address)) => {
                (tenants::domain_owner(&mut tx, email.domain()).await?, identifiers::holder(&mut tx, address).await?)
            }
            None => (None, None),
        };
        let holder = verified_holder(&mut tx, held.as_ref(), connection, now).await?;
        let guest = match (&connection.tenant_id, &identity.email) {
            (Some(tenant), Some(email))
                if connection.kind == ConnectionKind::Saml && domain_owner.as_ref() != Some(tenant) =>
            {
                self.directorys_guest(&mut tx, tenant, email).await?
            }
            _ => None,
        };
        let placement = match guest {
            Some(user) => Placement::Join(user),
            None => linking::place(connection, identity, domain_owner.as_ref(), holder)?,
        };
        let entry = |action: Action, user: UserId| {
            let provider = Party::Connection(connection.slug.clone());
            AuditEntry::new(action, origin, provider, Party::User(user)).in_tenant(connection.tenant_id.clone())
        };
        let user = if let Placement::Join(user) = placement {
            held.iter()
                .filter(|held| held.user_id == user)
                .try_for_each(|held| held.status.ensure_active())
                .map_err(|error| error.about(user))?;
            self.announce_link(&mut tx, user, connection, &entry(Action::Link, user)).await?;
            user
        } else if let Some(awaited) =
            held.as_ref().filter(|held| placement == Placement::NewWithAddress && held.is_awaited())
        {
            self.hand_over_registration(&mut tx, awaited, origin).await.map(|()| awaited.user_id)?
        } else {
            let owned_address = address.filter(|_| placement == Placement::NewWithAddress);
            let new_user = NewUser {
                status: UserStatus::Active,
                source: UserSource::SsoJit,
                profile: &identity.profile,
                contact_email: identity.email.as_ref().filter(|_| owned_address.is_none()),
                home_tenant_id: connection.tenant_id.as_ref(),
            };
            let user = users::insert(&mut tx, new_user, now).await?;
            if let Some(tenant) = &connection.tenant_id {
                memberships::add_with_account(&mut tx, tenant, user, now).await?;
            }
            if let Some(address) = owned_address {
                if let Some(pending) = held {
                    self.drop_registration(&mut tx, pending.user_id, "address_proved", origin).await?;
                }
                identifiers::reserve(&mut tx, user, &address, true, now).await?;
            }
            let event = Event::new(
                EventKind::UserRegistered,
                user,
                json!({"source": UserSource::SsoJit, "connection": connection.slug}),
            );
            journal::record(&mut tx, &entry(Action::Provision, user), event, now).await?;
            user
        };
        if let Some(tenant) = &connection.tenant_id {
            memberships::add(&mut tx, tenant, user, now).await?;
        }
        // Whoever holds the mailbox can have a public provider vouch for it.
        let channel =
            (matches!(placement, Placement::Join(_)) && connection.tenant_id.is_none()).then_some(Channel::Email);
        let link = StoredIdentity {
            id: CredentialId::generate(),
            user_id: user,
            channel,
            confined_to: None,
            data: identity.groups.clone(),
        };
        credentials::link_external(&mut tx, &link, connection.id, identity, now).await?;
        self.commit_and_send(tx).await.map(|()| link)
    }

    /// The tenant's provider and its directory mean one person by one address, so deactivation reaches a guest too.
    async fn directorys_guest(&self, tx: &mut Tx, tenant: &TenantId, email: &Email) -> Result<Option<UserId>> {
        let found = self.unshared_guest(tx, tenant, email).await?;
        Ok(found.filter(|guest| guest.source == UserSource::Scim).map(|guest| guest.id))
    }

    pub(in crate::app) async fn unshared_guest(
        &self,
        tx: &mut Tx,
        tenant: &TenantId,
        email: &Email,
    ) -> Result<Option<User>> {
        let Some(user) = users::guest_of(tx, tenant, email).await? else { return Ok(None) };
        users::lock(tx, user).await?;
        Ok(self.standing(tx, user).await?.filter(|guest| !guest.is_shared_beyond(tenant)).map(|guest| guest.user))
    }

    pub(in crate::app) async fn announce_link(
        &self,
        tx: &mut Tx,
        user: UserId,
        connection: &Connection,
        entry: &AuditEntry,
    ) -> Result<()> {
        let event = Event::new(EventKind::CredentialLinked, user, json!({"connection": connection.slug}));
        journal::record(tx, entry, event, self.now()).await?;
        let what_happened = format!("Your account can now be opened by signing in through \"{}\".", connection.slug);
        self.notify(tx, user, "A new way to sign in was added", &what_happened).await
    }
}

async fn verified_holder(
    tx: &mut Tx,
    held: Option<&Held>,
    connection: &Connection,
    now: Time,
) -> Result<Option<Holder>> {
    let Some(held) = held.filter(|held| held.verified) else { return Ok(None) };
    users::lock(tx, held.user_id).await?;
    Ok(Some(Holder {
        user: held.user_id,
        has_platform_role: roles::held_by(tx, held.user_id).await?.iter().any(HeldRole::is_platform_role)
            || overrides::of(tx, held.user_id, now).await?.iter().any(Override::is_platform_grant),
        planted: held.confined_to.is_some() && held.confined_to != connection.tenant_id,
    }))
}
