//! Accounts, their status and their sessions.

use chrono::TimeDelta;
use serde::Deserialize;
use serde_json::json;
use utoipa::{IntoParams, ToSchema};

use super::AccountService;
use crate::{
    actors::mfa_challenges::factor_lock,
    app::{
        events::admin_actions::{ActionKind, missing},
        rights::{
            assignments::{grantable, is_superadmin},
            scope::as_seen,
        },
    },
    domain::{
        accounts::{
            password::PasswordTerms,
            user::{Profile, ProfileChange, User, UserSource, UserStatus},
        },
        authentication::lockout::Lockout,
        endings::account::AccountEvent,
        error::{Code, Error, Result, Validation},
        events::audit::Party,
        identifier::{Identifier, IdentifierKind, TypedIdentifiers},
        ids::{IdentifierId, TenantId, UserId},
        rights::authority::{
            AdminContext, Authority,
            need::{ReadUsers, WriteUsers},
        },
        secret::Secret,
    },
    store::{Tx, Window, credentials, identifiers, invitations, lockouts, memberships, tenants, users, users::NewUser},
};

const CREATE: ActionKind = ActionKind("user.create", "identity.user.registered.v1");
const UPDATE: ActionKind = ActionKind("user.update", "identity.user.updated.v1");
const LOCK: ActionKind = ActionKind("user.lock", "identity.user.locked.v1");
const UNLOCK: ActionKind = ActionKind("user.unlock", "identity.user.unlocked.v1");
const UNTIL_UNLOCKED: TimeDelta = TimeDelta::days(3650);

#[derive(Default, Deserialize, IntoParams)]
#[serde(rename_all = "camelCase")]
#[into_params(parameter_in = Query)]
pub struct UserFilter {
    #[param(inline)]
    pub tenant_id: Option<TenantId>,
    #[param(inline)]
    pub status: Option<UserStatus>,
    #[param(inline)]
    pub source: Option<UserSource>,
    /// A whole address, phone number or username.
    #[serde(alias = "identifier")]
    pub email: Option<String>,
}

#[derive(Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct NewAccount {
    /// They count as verified.
    #[serde(flatten)]
    pub identifiers: TypedIdentifiers,
    pub password: Option<Secret>,
    pub password_change_required: Option<bool>,
    pub tenant_id: Option<TenantId>,
    #[serde(flatten)]
    pub profile: ProfileChange,
}

#[derive(Default, Deserialize, ToSchema)]
pub struct UserChange {
    #[serde(flatten)]
    pub profile: ProfileChange,
    /// `suspended`, or `active` to lift that.
    pub status: Option<UserStatus>,
    /// Replaces the account's addresses, and counts as verified.
    pub email: Option<String>,
}

impl AccountService {
    pub async fn list_users(
        &self,
        by: &Authority<ReadUsers>,
        filter: UserFilter,
        window: Window<UserId>,
    ) -> Result<Vec<User>> {
        let identifier = filter.email.map(|typed| TypedIdentifiers::guessed(&typed).one()).transpose()?;
        let filter = users::Filter {
            scope: by.reach.narrowed_to(filter.tenant_id)?,
            status: filter.status,
            source: filter.source,
            identifier,
        };
        self.rights.users_named(by, users::list(&mut self.stores.reader(), &filter, window).await?).await
    }

    /// Also gives whether the password is locked.
    pub async fn show_user(&self, by: &Authority<ReadUsers>, id: UserId) -> Result<(User, bool)> {
        let user = self.rights.user_in_scope(&mut self.stores.reader(), by, id).await?.user;
        let lockout = lockouts::find(&mut self.stores.reader(), self.password_lock(id)).await?;
        Ok((as_seen(by, user), lockout.is_some_and(|lockout| lockout.ensure_open(self.stores.now()).is_err())))
    }

    pub async fn create_user(&self, by: &Authority<WriteUsers>, new: NewAccount) -> Result<User> {
        let id = self
            .events
            .administer(by, CREATE, Party::Anonymous, async |action| {
                let (tenant, mut validation, mut profile) =
                    (by.reach.within(new.tenant_id)?, Validation::default(), Profile::default());
                let wanted = new.identifiers.all(&mut validation);
                profile.apply(&new.profile, &mut validation);
                validation.finish()?;
                if let Some(tenant) = &tenant {
                    self.events.ensure_tenant_in_scope(by, tenant).await?;
                }
                let hash = match &new.password {
                    Some(typed) => Some(self.hash(self.acceptable_password("password", typed).await?).await?),
                    None => None,
                };
                let (mut tx, now, source) = (self.stores.db.begin().await?, self.stores.now(), UserSource::Invite);
                let user = NewUser {
                    status: UserStatus::Active,
                    source,
                    profile: &profile,
                    contact_email: None,
                    home_tenant_id: tenant.as_ref(),
                };
                let user = users::insert(&mut tx, user, now).await?;
                for identifier in &wanted {
                    self.give_identifier(&mut tx, by, user, identifier, None).await?;
                }
                if let Some(hash) = hash {
                    let terms = PasswordTerms {
                        change_required: new.password_change_required == Some(true),
                        confined_to: by.reach.tenant().cloned(),
                        channel: None,
                    };
                    credentials::set_password(&mut tx, user, &hash, &terms, now).await?;
                }
                if let Some(tenant) = &tenant {
                    memberships::add_with_account(&mut tx, tenant, user, now).await?;
                }
                let action = action.in_tenant(tenant.as_ref()).on(Party::User(user));
                self.events.commit_action(tx, action, json!({"source": source})).await.map(|()| user)
            })
            .await?;
        self.rights.users_named(by, vec![id]).await?.pop().ok_or_else(|| missing("user"))
    }

    /// Only a provider or a directory knows that a leaver's address is a new person's, so this takes none.
    async fn give_identifier(
        &self,
        tx: &mut Tx,
        by: &AdminContext,
        user: UserId,
        identifier: &Identifier,
        confined_to: Option<&TenantId>,
    ) -> Result<IdentifierId> {
        self.ensure_may_give(tx, by, identifier).await?;
        let id = identifiers::propose(tx, user, identifier, confined_to, self.stores.now()).await?;
        self.take_identifier(tx, id, identifier, &by.origin).await.map(|()| id)
    }

    pub(in crate::app) async fn ensure_may_give(
        &self,
        tx: &mut Tx,
        by: &AdminContext,
        identifier: &Identifier,
    ) -> Result<()> {
        if let Some(tenant) = by.reach.tenant() {
            let owner = match identifier {
                Identifier::Email(email) => tenants::domain_owner(tx, email.domain()).await?,
                _ => None,
            };
            if owner.as_ref() != Some(tenant) {
                return Err(Error::new(
                    Code::Forbidden,
                    "You can set only addresses in your tenant's verified domains. Invite anybody else.",
                ));
            }
        }
        // An invited or imported account keeps its ID and its memberships for the address's owner.
        if identifiers::holder(tx, identifier).await?.is_some_and(|held| held.is_awaited()) {
            return Err(Error::new(Code::Conflict, "An invited or imported account waits for this address."));
        }
        // The account that holds the address gets what its invitations give.
        for invitation in invitations::to_address(tx, identifier.as_str(), self.stores.now()).await? {
            let refusal = || Error::new(Code::Forbidden, "This address is invited to a role that you cannot give.");
            grantable(tx, by.rights_in(Some(&invitation.tenant_id)), "roles", &invitation.roles)
                .await
                .map_err(|error| error.replace(Code::Forbidden, refusal))?;
        }
        Ok(())
    }

    pub async fn update_user(&self, by: &Authority<WriteUsers>, id: UserId, change: UserChange) -> Result<User> {
        self.events
            .administer(by, UPDATE, Party::User(id), async |mut action| {
                let mut tx = self.stores.db.begin_alone().await?;
                let target = self.rights.lock_user_in_scope(&mut tx, by, id).await?;
                by.ensure_may_change(&target)?;
                let (mut profile, mut validation) = (target.user.profile.clone(), Validation::default());
                profile.apply(&change.profile, &mut validation);
                let address =
                    change.email.and_then(|typed| validation.check("email", IdentifierKind::Email.parse(&typed)));
                validation.finish()?;
                users::set_profile(&mut tx, id, &profile, target.user.home_tenant_id.as_ref()).await?;
                if let Some(address) = address
                    .filter(|new| Some(new.as_str()) != target.user.email.as_deref() || !target.user.email_verified)
                {
                    self.ensure_may_change_ways_in(by, &target, &[]).await?;
                    self.events
                        .notify(
                            &mut tx,
                            id,
                            "Your address was changed",
                            &format!("An administrator changed your address to {}.", address.as_str()),
                        )
                        .await?;
                    let (mut old, mut new) = (identifiers::of(&mut tx, id).await?, None);
                    old.retain(|held| held.kind == IdentifierKind::Email);
                    if let Some(same) = old.extract_if(.., |held| held.is(&address)).next() {
                        match same.verified {
                            true => new = Some(same.id),
                            false => drop(identifiers::remove(&mut tx, same.id).await?),
                        }
                    }
                    let new = match new {
                        Some(new) => new,
                        None => self.give_identifier(&mut tx, by, id, &address, by.reach.tenant()).await?,
                    };
                    for held in &old {
                        self.detach_address(&mut tx, held, Some(new), &action.entry).await?;
                    }
                }
                if let Some(status) = change.status.filter(|status| *status != target.user.status) {
                    match (target.user.status, status) {
                        (UserStatus::Active | UserStatus::Inactive, UserStatus::Suspended) => {
                            self.rights.ensure_not_last_superadmin(&mut tx, id).await?;
                            self.end(&mut tx, id, AccountEvent::Suspended, &action.entry).await?;
                        }
                        (UserStatus::Suspended, UserStatus::Active) => {}
                        _ => {
                            return Err(Error::field(
                                "status",
                                "can only be set to suspended, and from that to active",
                            ));
                        }
                    }
                    users::change_status(&mut tx, id, target.user.status, status).await?;
                    action = action.about(status.into());
                }
                self.events
                    .commit_action(tx, action, json!({"status": change.status.unwrap_or(target.user.status)}))
                    .await
            })
            .await?;
        self.rights.users_named(by, vec![id]).await?.pop().ok_or_else(|| missing("user"))
    }

    /// A lock is on the password, and ends the sessions. Unlocking also clears the lock on factors.
    pub async fn set_locked(&self, by: &Authority<WriteUsers>, id: UserId, locked: bool) -> Result<()> {
        self.events
            .administer(by, if locked { LOCK } else { UNLOCK }, Party::User(id), async |action| {
                let (mut tx, lock) = (self.stores.db.begin_alone().await?, self.password_lock(id));
                by.ensure_may_change(&self.rights.lock_user_in_scope(&mut tx, by, id).await?)?;
                if locked {
                    if is_superadmin(&mut tx, id).await? {
                        return Err(Error::new(
                            Code::Conflict,
                            "A lock could shut the last superadmin out. Suspend a superadmin instead.",
                        ));
                    }
                    let lockout = lockouts::lock(&mut tx, lock, self.stores.now()).await?;
                    lockouts::save(
                        &mut tx,
                        lock,
                        Lockout { locked_until: self.stores.now() + UNTIL_UNLOCKED, ..lockout },
                    )
                    .await?;
                    self.end(&mut tx, id, AccountEvent::Locked, &action.entry).await?;
                } else {
                    for lock in [lock, factor_lock(&self.stores.keyring, id)] {
                        lockouts::clear(&mut tx, lock).await?;
                    }
                }
                self.events.commit_action(tx, action, json!({})).await
            })
            .await
    }
}
