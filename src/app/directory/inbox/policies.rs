//! What each inbound event does.

use serde_json::json;

use crate::{
    app::{directory::DirectoryService, endings::erasure::ERASE},
    domain::{
        accounts::{
            state::AccountState,
            user::{Profile, ProfileChange, UserSource, UserStatus},
        },
        directory::inbound::{InboxEntry, Request, Subject},
        error::{Code, Error, Result},
        events::{
            audit::{Action, AuditEntry, Party},
            event::{Event, EventKind},
        },
        identifier::{Email, Identifier},
        ids::{TenantId, UserId},
        requests::context::RequestContext,
        rights::scope::AccessScope,
    },
    store::{Tx, Window, identifiers, journal, memberships, tenants, users, users::NewUser},
};

fn outranks_sender(target: &AccountState, entry: &InboxEntry) -> bool {
    target.potential(&AccessScope::Platform).priority > entry.priority
}

fn above_sender() -> Error {
    Error::new(Code::Forbidden, "The user holds a role above that of whoever sent the request.")
}

/// Anybody can have an address as a contact detail, so that counts only if no account holds it, and only one has it.
async fn find_subject(tx: &mut Tx, subject: Subject) -> Result<Option<UserId>> {
    let address = match subject {
        Subject::User(user) => return Ok(Some(user)),
        Subject::Address(email) => Identifier::from(email),
    };
    if let Some(held) = identifiers::holder(tx, &address).await? {
        return Ok(Some(held.user_id));
    }
    let filter = users::Filter { identifier: Some(address), ..users::Filter::all_in(AccessScope::Platform) };
    match users::list(tx, &filter, Window { after: None, limit: 2 }).await?[..] {
        [] => Ok(None),
        [only] => Ok(Some(only)),
        _ => Err(Error::new(Code::Conflict, "Several accounts have this address as a contact detail. Send a userId.")),
    }
}

impl DirectoryService {
    pub(super) async fn carry_out(
        &self,
        tx: &mut Tx,
        request: Request,
        entry: &InboxEntry,
        origin: &RequestContext,
    ) -> Result<()> {
        match request {
            Request::Invite { email, tenant, name } => self.await_invited(tx, email, tenant, name, entry, origin).await,
            Request::Erase { subject, request_id } => {
                let user = find_subject(tx, subject).await?;
                let (user, outcome) = match user {
                    Some(user) => self.erase_on_request(tx, user, entry, origin).await?,
                    None => (None, "not_found"),
                };
                let data = json!({"requestId": request_id.as_ref().unwrap_or(&entry.event_id), "outcome": outcome});
                let acknowledgement = Event { user, ..Event::impersonal(EventKind::ErasureAcknowledged, data) };
                let handled = AuditEntry::new(Action::HandleEvent, origin, Party::System, Party::Event(entry.id));
                journal::record(tx, &handled.because(outcome), acknowledgement, self.stores.now()).await
            }
        }
    }

    async fn erase_on_request(
        &self,
        tx: &mut Tx,
        user: UserId,
        entry: &InboxEntry,
        origin: &RequestContext,
    ) -> Result<(Option<UserId>, &'static str)> {
        users::lock(tx, user).await?;
        match self.stores.account_state(tx, user).await? {
            None => Ok((None, "not_found")),
            Some(target) if target.user.status == UserStatus::Disabled => Ok((Some(user), "already_erased")),
            Some(target) if outranks_sender(&target, entry) => Err(above_sender()),
            Some(_) => {
                self.endings
                    .erase(tx, user, &AuditEntry::new(ERASE, origin, Party::Event(entry.id), Party::User(user)))
                    .await?;
                Ok((Some(user), "erased"))
            }
        }
    }

    /// The account waits for whoever proves the address. A member who was removed stays removed.
    async fn await_invited(
        &self,
        tx: &mut Tx,
        email: Email,
        tenant: Option<TenantId>,
        name: Option<String>,
        entry: &InboxEntry,
        origin: &RequestContext,
    ) -> Result<()> {
        if let Some(tenant) = &tenant
            && !tenants::exists(tx, tenant).await?
        {
            return Err(Error::new(Code::NotFound, format!("There is no tenant {tenant}.")));
        }
        let facts = self.accounts.address_facts(tx, &email, tenant.as_ref().into()).await?;
        facts.invitee(tenant.as_ref())?;
        facts.ensure_no_leaver_returns()?;
        let (address, now, source) = (Identifier::from(email), self.stores.now(), UserSource::Invite);
        let handled = |user: UserId| {
            AuditEntry::new(Action::HandleEvent, origin, Party::Event(entry.id), Party::User(user))
                .in_tenant(tenant.clone())
        };
        let user = match identifiers::holder(tx, &address).await? {
            Some(held) if !self.accounts.has_lapsed(&held) => {
                let holder = self.stores.account_state(tx, held.user_id).await?;
                if tenant.is_some() && holder.is_some_and(|holder| outranks_sender(&holder, entry)) {
                    return Err(above_sender());
                }
                users::keep_as_invited(tx, held.user_id).await.map(|_| held.user_id)?
            }
            lapsed => {
                if let Some(held) = lapsed {
                    self.accounts.drop_registration(tx, held.user_id, "lapsed", origin).await?;
                }
                let profile = &Profile::from_provider(&ProfileChange { name, ..ProfileChange::default() });
                let status = UserStatus::PendingVerification;
                let user = users::insert(
                    tx,
                    NewUser { status, source, profile, contact_email: None, home_tenant_id: tenant.as_ref() },
                    now,
                )
                .await?;
                identifiers::reserve(tx, user, &address, false, now).await?;
                journal::record(
                    tx,
                    &handled(user),
                    Event::new(EventKind::UserRegistered, user, json!({"source": source})),
                    now,
                )
                .await?;
                if let Some(tenant) = &tenant {
                    memberships::add_with_account(tx, tenant, user, now).await?;
                    journal::record(tx, &handled(user), Event::new(EventKind::MemberAdded, user, json!({})), now)
                        .await?;
                }
                user
            }
        };
        if let Some(tenant) = &tenant
            && memberships::add(tx, tenant, user, now).await? == 1
        {
            journal::record(tx, &handled(user), Event::new(EventKind::MemberAdded, user, json!({})), now).await?;
        }
        Ok(())
    }
}
