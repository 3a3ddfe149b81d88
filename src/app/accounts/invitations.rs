//! Inviting somebody into a tenant. The link goes to their mailbox alone, so using it proves the address.

use serde::Deserialize;
use serde_json::json;
use utoipa::ToSchema;

use super::AccountService;
use crate::{
    actors::outbox,
    app::{
        events::admin_actions::{ActionKind, AdminAction, missing},
        rights::assignments::grantable,
    },
    domain::{
        accounts::{
            password::PasswordTerms,
            user::{Profile, ProfileChange, UserSource, UserStatus},
        },
        error::{Code, Error, Result, Validation},
        events::{
            audit::{AuditEntry, Party},
            event::{Event, EventKind},
            message::Message,
        },
        identifier::{Email, Identifier, IdentifierKind},
        ids::{InvitationId, TenantId, UserId},
        requests::{context::RequestContext, rate::Rule},
        rights::{
            authority::{Authority, need::ManageTenant},
            effective::EffectiveRights,
            role::{MANAGE_ROLES, MANAGE_TENANT},
        },
        secret::Secret,
    },
    store::{
        Conn, Tx, Window, credentials, identifiers, invitations, invitations::Invitation, journal, memberships, roles,
        roles::StoredRole, tenants, users, users::NewUser,
    },
};

const INVITE: ActionKind = ActionKind("invitation.create", "identity.invitation.created.v1");
const WITHDRAW: ActionKind = ActionKind("invitation.withdraw", "identity.invitation.withdrawn.v1");
const ACCEPT: ActionKind = ActionKind("invitation.accept", "identity.member.added.v1");

#[derive(Deserialize, ToSchema)]
pub struct NewInvitation {
    pub email: String,
    #[serde(default)]
    pub roles: Vec<String>,
}

/// The password and the profile count only if the address has no account yet.
#[derive(Deserialize, ToSchema)]
pub struct Acceptance {
    pub token: Secret,
    pub password: Option<Secret>,
    #[serde(flatten)]
    pub profile: ProfileChange,
}

fn unusable() -> Error {
    Error::new(Code::InvalidToken, "This invitation is unknown, expired, withdrawn or already used.")
}

async fn roles_to_give(conn: &mut Conn, inviter: &EffectiveRights, names: &[String]) -> Result<Vec<StoredRole>> {
    match [MANAGE_TENANT, MANAGE_ROLES][..if names.is_empty() { 1 } else { 2 }]
        .iter()
        .find(|needed| !inviter.permissions.contains(**needed))
    {
        Some(lacking) => Err(Error::new(Code::Forbidden, format!("This needs the permission {lacking}."))),
        None => grantable(conn, inviter, "roles", names).await,
    }
}

impl AccountService {
    pub async fn list_invitations(
        &self,
        by: &Authority<ManageTenant>,
        tenant: &TenantId,
        window: Window<InvitationId>,
    ) -> Result<Vec<Invitation>> {
        self.events.ensure_tenant_in_scope(by, tenant).await?;
        invitations::list(&mut self.stores.reader(), tenant, window, self.stores.now()).await
    }

    pub async fn invite(
        &self,
        by: &Authority<ManageTenant>,
        tenant: &TenantId,
        new: NewInvitation,
    ) -> Result<Invitation> {
        self.events
            .administer(by, INVITE, Party::Tenant(tenant.clone()), async |action| {
                let (name, lifetime) =
                    (self.tenants.tenant_view(by, tenant).await?.name, self.tenant_policy.invitation_lifetime);
                let to = IdentifierKind::Email.parse(&new.email).map_err(|cause| Error::field("email", cause))?;
                let roles = roles_to_give(&mut self.stores.reader(), by.rights_in(Some(tenant)), &new.roles).await?;
                self.requests.limit_address(Rule::SendCode, &by.origin, to.as_str()).await?;
                let invitation = Invitation {
                    id: InvitationId::generate(),
                    tenant_id: tenant.clone(),
                    email: to.as_str().to_owned(),
                    invited_by: by.user,
                    expires_at: self.stores.now() + lifetime,
                    roles: roles.into_iter().map(|stored| stored.role.identifier).collect(),
                };
                let mut tx = self.rights.begin_delegation(by).await?;
                let link = self.events.link("/invitation", &invitations::issue(&mut tx, &invitation).await?);
                outbox::queue(&mut tx, &self.stores, None, &Message::invitation(to, &name, link), lifetime).await?;
                self.events
                    .commit_action(tx, action, json!({"invitationId": invitation.id, "roles": invitation.roles}))
                    .await
                    .map(|()| invitation)
            })
            .await
    }

    pub async fn withdraw_invitation(
        &self,
        by: &Authority<ManageTenant>,
        tenant: &TenantId,
        id: InvitationId,
    ) -> Result<()> {
        self.events
            .administer(by, WITHDRAW, Party::Tenant(tenant.clone()), async |action| {
                self.events.ensure_tenant_in_scope(by, tenant).await?;
                let mut tx = self.stores.db.begin().await?;
                if invitations::remove(&mut tx, tenant, id).await? == 0 {
                    return Err(missing("invitation"));
                }
                self.events.commit_action(tx, action, json!({"invitationId": id})).await
            })
            .await
    }

    /// Also gives whether the address has an account. It changes nothing.
    pub async fn preview_invitation(&self, token: &Secret) -> Result<(Invitation, bool)> {
        let invitation =
            invitations::by_token(&mut self.stores.reader(), token, self.stores.now()).await?.ok_or_else(unusable)?;
        let status = tenants::status(&mut self.stores.reader(), &invitation.tenant_id).await?;
        status.ok_or_else(unusable)?.ensure_active(&invitation.tenant_id)?;
        let address = IdentifierKind::Email.parse(&invitation.email).map_err(Error::internal)?;
        Ok((
            invitation,
            identifiers::holder(&mut self.stores.reader(), &address).await?.is_some_and(|held| held.verified),
        ))
    }

    pub async fn accept_invitation(
        &self,
        acceptance: Acceptance,
        origin: &RequestContext,
    ) -> Result<(UserId, TenantId)> {
        let attempt = AuditEntry::new(ACCEPT.0, origin, Party::Anonymous, Party::Anonymous);
        self.events
            .audited(attempt, async {
                self.requests.limit_step(origin, "invitation").await?;
                let (invitation, has_account) = self.preview_invitation(&acceptance.token).await?;
                let hash = match acceptance.password.as_ref().filter(|_| !has_account) {
                    Some(typed) => Some(self.hash(self.acceptable_password("password", typed).await?).await?),
                    None => None,
                };
                let (tenant, now, mut tx) = (&invitation.tenant_id, self.stores.now(), self.stores.db.begin().await?);
                // An invitation is worth no more than its sender is now.
                let inviter = self
                    .stores
                    .account_state(&mut tx, invitation.invited_by)
                    .await?
                    .ok_or_else(unusable)?
                    .rights_in(tenant);
                let roles = roles_to_give(&mut tx, &inviter, &invitation.roles)
                    .await
                    .map_err(|error| if error.code.status() < 500 { unusable() } else { error })?;
                if invitations::remove(&mut tx, tenant, invitation.id).await? == 0 {
                    return Err(unusable());
                }
                let email: Email = invitation.email.parse().map_err(Error::internal)?;
                let invitee = self.address_facts(&mut tx, &email, Some(tenant).into()).await?.invitee(Some(tenant))?;
                let address = Identifier::from(email);
                let user = match invitee {
                    Some(user) => {
                        if let Some(awaited) =
                            identifiers::holder(&mut tx, &address).await?.filter(|held| !held.verified)
                        {
                            self.hand_over_registration(&mut tx, &awaited, origin).await?;
                            if let Some(hash) = &hash {
                                credentials::set_password(&mut tx, user, hash, &PasswordTerms::default(), now).await?;
                            }
                        }
                        user
                    }
                    None => {
                        let user = self.create_invited(&mut tx, &address, &acceptance.profile, hash, origin).await?;
                        memberships::add_with_account(&mut tx, tenant, user, now).await.map(|_| user)?
                    }
                };
                // What a deactivated member once held is not the inviter's to give back.
                if !memberships::is_current(&mut tx, tenant, user).await? {
                    memberships::strip(&mut tx, tenant, user).await?;
                }
                memberships::admit(&mut tx, tenant, user, now).await?;
                for role in &roles {
                    roles::assign(&mut tx, user, role.id, Some(tenant)).await?;
                }
                let action = AdminAction {
                    entry: AuditEntry::new(ACCEPT.0, origin, Party::User(user), Party::User(user)),
                    event: ACCEPT.1,
                };
                self.events
                    .commit_action(
                        tx,
                        action.in_tenant(Some(tenant)),
                        json!({"invitationId": invitation.id, "roles": invitation.roles}),
                    )
                    .await?;
                Ok((user, tenant.clone()))
            })
            .await
    }

    async fn create_invited(
        &self,
        tx: &mut Tx,
        address: &Identifier,
        typed: &ProfileChange,
        hash: Option<Secret>,
        origin: &RequestContext,
    ) -> Result<UserId> {
        let (mut profile, mut validation, now, source) =
            (Profile::default(), Validation::default(), self.stores.now(), UserSource::Invite);
        profile.apply(typed, &mut validation);
        validation.finish()?;
        let user = users::insert(
            tx,
            NewUser {
                status: UserStatus::Active,
                source,
                profile: &profile,
                contact_email: None,
                home_tenant_id: None,
            },
            now,
        )
        .await?;
        let id = identifiers::propose(tx, user, address, None, now).await?;
        self.take_identifier(tx, id, address, origin).await?;
        if let Some(hash) = hash {
            credentials::set_password(tx, user, &hash, &PasswordTerms::default(), now).await?;
        }
        journal::publish(tx, Event::new(EventKind::UserRegistered, user, json!({"source": source})), origin, now)
            .await
            .map(|()| user)
    }
}
