//! Making administrators, and letting one back in.

use serde_json::json;

use super::AccountService;
use crate::{
    domain::{
        access::api_key::ApiKey,
        accounts::{
            password::{Password, PasswordTerms},
            user::{Profile, UserSource, UserStatus},
        },
        endings::account::AccountEvent,
        error::{Code, Error, Result, Validation},
        events::{
            audit::{Action, AuditEntry, Party},
            event::{Event, EventKind},
        },
        identifier::{Email, Identifier},
        ids::{TenantId, UserId},
        requests::{context::RequestContext, rate::Rule},
        rights::role::SUPERADMIN,
        secret::Secret,
        text,
    },
    store::{
        Tx, api_keys, credentials, identifiers, installation, journal, links, links::Purpose, memberships, roles,
        tenants, users, users::NewUser,
    },
};

pub struct Administrator {
    pub email: Email,
    pub password: Password,
    pub role: String,
    pub change_required: bool,
}

fn unusable_link() -> Error {
    Error::new(
        Code::InvalidToken,
        "This link is expired or used. While there is no administrator, each start prints a new one.",
    )
}

fn by_operator(action: Action, origin: &RequestContext, user: UserId) -> AuditEntry {
    AuditEntry::new(action, origin, Party::System, Party::User(user))
}

impl AccountService {
    /// Once per address: an administrator who is later removed does not come back at the next start.
    pub(in crate::app) async fn declare_administrator(&self, administrator: &Administrator) -> Result<()> {
        let email = &administrator.email;
        let marker = format!(
            "administrator {}",
            self.stores.keyring.mac("administrator", &[email.as_str().as_bytes()]).encode()
        );
        if installation::get(&mut self.stores.reader(), &marker).await?.is_some() {
            return Ok(());
        }
        let hash = self.hash(administrator.password.clone()).await?;
        let mut tx = self.stores.db.begin_alone().await?;
        if !installation::set_once(&mut tx, &marker, &[]).await? {
            return Ok(());
        }
        match self.insert_administrator(&mut tx, administrator, &hash, &RequestContext::operator()).await {
            Err(error) if error.code == Code::Conflict => {
                tracing::warn!(%email, "not made an administrator: the address has an account; see `vestibule admin grant`");
                Ok(())
            }
            Err(error) => Err(error),
            Ok(_) => tx.commit().await,
        }
    }

    pub async fn create_administrator(&self, administrator: &Administrator) -> Result<UserId> {
        let hash = self.hash(administrator.password.clone()).await?;
        let mut tx = self.stores.db.begin_alone().await?;
        let user = self.insert_administrator(&mut tx, administrator, &hash, &RequestContext::operator()).await?;
        tx.commit().await.map(|()| user)
    }

    async fn insert_administrator(
        &self,
        tx: &mut Tx,
        administrator: &Administrator,
        hash: &Secret,
        origin: &RequestContext,
    ) -> Result<UserId> {
        let (now, address) = (self.stores.now(), Identifier::from(administrator.email.clone()));
        match identifiers::holder(tx, &address).await? {
            Some(held) if !held.verified => self.drop_registration(tx, held.user_id, "address_proved", origin).await?,
            Some(_) => return Err(Error::new(Code::Conflict, "An account with this e-mail address already exists.")),
            None => {}
        }
        let (status, source, profile) = (UserStatus::Active, UserSource::Invite, &Profile::default());
        let user =
            users::insert(tx, NewUser { status, source, profile, contact_email: None, home_tenant_id: None }, now)
                .await?;
        identifiers::reserve(tx, user, &address, true, now).await?;
        let terms = PasswordTerms { change_required: administrator.change_required, ..PasswordTerms::default() };
        credentials::set_password(tx, user, hash, &terms, now).await?;
        let event = Event::new(EventKind::UserRegistered, user, json!({"source": source}));
        journal::record(tx, &by_operator(Action::CreateAdministrator, origin, user), event, now).await?;
        self.assign_role(tx, user, &administrator.role, None, origin).await.map(|()| user)
    }

    async fn assign_role(
        &self,
        tx: &mut Tx,
        user: UserId,
        role: &str,
        tenant: Option<&TenantId>,
        origin: &RequestContext,
    ) -> Result<()> {
        let unknown = || Error::new(Code::NotFound, format!("There is no role {}.", text::quote(role)));
        let id = roles::find(tx, &role.trim().to_ascii_lowercase()).await?.ok_or_else(unknown)?;
        roles::assign(tx, user, id, tenant).await?;
        let entry = by_operator(Action::AssignRole, origin, user).in_tenant(tenant.cloned());
        journal::record(tx, &entry, Event::new(EventKind::RoleAssigned, user, json!({"roleId": id})), self.stores.now())
            .await
    }

    /// Locks the row of the account that has verified an address.
    async fn owner_of(&self, tx: &mut Tx, email: &Email) -> Result<UserId> {
        let held = identifiers::holder(tx, &email.clone().into()).await?.filter(|held| held.verified);
        let held =
            held.ok_or_else(|| Error::new(Code::NotFound, format!("No account has verified the address {email}.")))?;
        users::lock(tx, held.user_id).await.map(|()| held.user_id)
    }

    /// With a tenant, the user also becomes its member.
    pub async fn grant_role(&self, email: &Email, role: &str, tenant: Option<&TenantId>) -> Result<()> {
        let mut tx = self.stores.db.begin_alone().await?;
        let user = self.owner_of(&mut tx, email).await?;
        if let Some(tenant) = tenant {
            if !tenants::exists(&mut tx, tenant).await? {
                return Err(Error::new(Code::NotFound, format!("There is no tenant {tenant}.")));
            }
            memberships::admit(&mut tx, tenant, user, self.stores.now()).await?;
        }
        self.assign_role(&mut tx, user, role, tenant, &RequestContext::operator()).await?;
        tx.commit().await
    }

    /// Sets a password, lifts any lock or suspension, and ends the account's sessions, personal API keys, links and invitations.
    pub async fn recover_access(&self, email: &Email, password: Password, temporary: bool) -> Result<()> {
        let hash = self.hash(password).await?;
        let mut tx = self.stores.db.begin().await?;
        let user = self.owner_of(&mut tx, email).await?;
        for barred in [UserStatus::Inactive, UserStatus::Suspended] {
            users::change_status(&mut tx, user, barred, UserStatus::Active).await?;
        }
        let entry = by_operator(Action::RecoverAccess, &RequestContext::operator(), user);
        self.end(&mut tx, user, AccountEvent::PasswordReset, &entry).await?;
        let terms = PasswordTerms { change_required: temporary, ..PasswordTerms::default() };
        self.store_password(&mut tx, user, &hash, &terms, &entry).await?;
        tx.commit().await
    }

    /// These belong to their tenants, and outlast a recovery.
    pub(crate) async fn directory_keys_made_by(&self, email: &Email) -> Result<Vec<ApiKey>> {
        let mut tx = self.stores.db.begin().await?;
        let user = self.owner_of(&mut tx, email).await?;
        api_keys::directory_keys_made_by(&mut tx, user).await
    }

    /// Removes every factor, passkeys too, and ends the account's sessions.
    pub async fn reset_factors(&self, email: &Email) -> Result<usize> {
        let mut tx = self.stores.db.begin().await?;
        let user = self.owner_of(&mut tx, email).await?;
        let lost = self
            .drop_factors(&mut tx, user, &by_operator(Action::ResetFactors, &RequestContext::operator(), user))
            .await?;
        tx.commit().await.map(|()| lost)
    }

    /// Withdraws earlier links, and gives a new one while there is no administrator.
    pub async fn first_administrator_link(&self) -> Result<Option<Secret>> {
        let mut tx = self.stores.db.begin_alone().await?;
        links::withdraw(&mut tx, Purpose::FirstAdministrator, None).await?;
        let mut link = None;
        if !roles::administrator_exists(&mut tx).await? {
            let token = links::issue(
                &mut tx,
                Purpose::FirstAdministrator,
                None,
                self.stores.now() + self.account_policy.link_lifetime,
            )
            .await?;
            link = Some(self.events.link("/setup", &token));
        }
        tx.commit().await.map(|()| link)
    }

    pub async fn check_setup_link(&self, token: &Secret) -> Result<()> {
        let live = links::peek(&mut self.stores.reader(), Purpose::FirstAdministrator, token, self.stores.now())
            .await?
            .is_some();
        if live && !roles::administrator_exists(&mut self.stores.reader()).await? {
            Ok(())
        } else {
            Err(unusable_link())
        }
    }

    pub async fn create_first_administrator(
        &self,
        token: &Secret,
        email: &str,
        password: &Secret,
        origin: &RequestContext,
    ) -> Result<()> {
        self.events
            .audited(AuditEntry::anonymous(Action::CreateAdministrator, origin), async {
                self.requests.limit_address(Rule::Writes, origin, "").await?;
                self.check_setup_link(token).await?;
                let mut validation = Validation::default();
                let (email, password) = (
                    validation.check("email", email.parse()),
                    validation.check("password", self.judge_password(password).await?),
                );
                let (email, password): (Email, Password) = validation.finish_with(email.zip(password))?;
                let hash = self.hash(password.clone()).await?;

                let mut tx = self.stores.db.begin_alone().await?;
                let taken = links::take(&mut tx, Purpose::FirstAdministrator, token, self.stores.now()).await?;
                if taken.is_none() || roles::administrator_exists(&mut tx).await? {
                    return Err(unusable_link());
                }
                let administrator =
                    Administrator { email, password, role: SUPERADMIN.to_owned(), change_required: false };
                self.insert_administrator(&mut tx, &administrator, &hash, origin).await?;
                tx.commit().await
            })
            .await
    }
}
