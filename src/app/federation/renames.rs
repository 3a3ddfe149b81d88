//! A known identity that arrives with an address which its account does not have.

use serde_json::json;

use super::{FederationService, accounts::by_provider};
use crate::{
    domain::{
        accounts::{
            attachment::{
                AddressFacts, Relation,
                provider::{Rename, outside_domains},
            },
            identity::ExternalIdentity,
            state::AccountState,
            user::UserStatus,
        },
        error::Result,
        events::{
            audit::{Action, AuditEntry, Party},
            event::{Event, EventKind},
        },
        federation::{
            connection::{Connection, ProviderLogin},
            trace::{Checks, Verdict},
        },
        identifier::{Email, IdentifierKind},
        ids::TenantId,
        requests::context::RequestContext,
    },
    store::{
        Tx, credentials, credentials::KnownIdentity, domains, identifiers, identifiers::StoredIdentifier, journal,
        tenants, users,
    },
};

/// The one that the identity last followed or, if that is not known, the account's only one in the tenant's domains.
async fn replaced_address<'a>(
    tx: &mut Tx,
    own: &'a [StoredIdentifier],
    known: &KnownIdentity,
    tenant: Option<&TenantId>,
) -> Result<Option<&'a StoredIdentifier>> {
    let is_followed = |held: &&StoredIdentifier| Some(&held.value) == known.followed_address.as_ref();
    let Some(tenant) = tenant else { return Ok(own.iter().find(is_followed)) };
    // A tenant's provider has no say over a private address that it once sent.
    let domains = domains::verified(tx, tenant).await?;
    let is_tenants = |held: &&StoredIdentifier| {
        held.value.rsplit_once('@').is_some_and(|(_, domain)| domains.iter().any(|own| own == domain))
    };
    let candidates: Vec<&StoredIdentifier> = own.iter().filter(|held| held.verified).filter(is_tenants).collect();
    Ok(match (&known.followed_address, &candidates[..]) {
        (None, [only]) => Some(only),
        _ => candidates.into_iter().find(is_followed),
    })
}

impl FederationService {
    /// Without a change of address, it reads and writes nothing unless the connection keeps to its domains.
    pub(super) async fn follow_provider(
        &self,
        connection: &Connection,
        identity: &ExternalIdentity,
        known: &KnownIdentity,
        checks: &Checks,
        origin: &RequestContext,
    ) -> Result<()> {
        // A known identity keeps working while its domain has lapsed.
        if let (true, Some(tenant), Some(email)) =
            (connection.settings.domains_only, &connection.tenant_id, &identity.email)
            && !domains::was_proved(&mut self.stores.reader(), tenant, email.domain()).await?
        {
            return Err(outside_domains().about(known.stored.user_id));
        }
        let Some(email) = identity.undoubted_email() else { return Ok(()) };
        let is_it = |stored: &Option<String>| stored.as_deref() == Some(email.as_str());
        let is_noted = is_it(&known.address) && is_it(&known.followed_address);
        if is_noted && !(is_it(&known.contact_email) && self.has_authority(connection, identity, email).await?) {
            return Ok(());
        }

        let (user, mut tx) = (known.stored.user_id, self.stores.db.begin().await?);
        let login = self.provider_login(&mut tx, connection, identity).await?;
        users::lock(&mut tx, user).await?;
        let is_admitted = |account: &AccountState| {
            account.user.status == UserStatus::Active
                && account.relation_to(connection.tenant_id.as_ref()) != Relation::Leaver
        };
        // The gate refuses anybody else.
        let Some(account) = self.stores.account_state(&mut tx, user).await?.filter(is_admitted) else { return Ok(()) };
        let mut followed = Some(email.as_str());
        // A public identity from an import or an older version has no earlier address to compare with.
        if known.followed_address.is_some() || is_it(&known.contact_email) || connection.tenant_id.is_some() {
            let is_held =
                login.address.holder().is_some_and(|holder| holder.id == user) && known.followed_address.is_none();
            match login.rename(&account) {
                Rename::Stay(_) if is_held => {}
                Rename::Take => {
                    let cause = by_provider(Action::AddIdentifier, connection, origin).on(Party::User(user));
                    self.take_address(&mut tx, &login, known, email, &cause).await?;
                }
                Rename::Stay(reason) => {
                    checks.add(
                        "address",
                        Verdict::Warning,
                        "an address that the account can take",
                        format!("{email}, but {reason}"),
                    );
                    followed = known.followed_address.as_deref();
                }
            }
        }
        credentials::set_addresses(&mut tx, known.stored.id, email, followed).await?;
        self.events.commit_and_send(tx).await
    }

    pub(super) async fn has_authority(
        &self,
        connection: &Connection,
        identity: &ExternalIdentity,
        email: &Email,
    ) -> Result<bool> {
        let domain_owner = tenants::domain_owner(&mut self.stores.reader(), email.domain()).await?;
        let address = AddressFacts { domain_owner, accounts: Vec::new() };
        Ok(ProviderLogin { connection, identity, address, former_leaver: None, now: self.stores.now() }.has_authority())
    }

    async fn take_address(
        &self,
        tx: &mut Tx,
        login: &ProviderLogin<'_>,
        known: &KnownIdentity,
        email: &Email,
        cause: &AuditEntry,
    ) -> Result<()> {
        let (user, tenant) = (known.stored.user_id, login.connection.tenant_id.as_ref());
        let own = identifiers::of(tx, user).await?;
        let old = replaced_address(tx, &own, known, tenant).await?.filter(|old| old.value != email.as_str());
        // The address that an account came with is its owner's own, and so is the one that replaces it. One that a tenant adds
        // beside it opens that tenant alone.
        let is_first = own.is_empty() && known.contact_email.as_deref() == Some(email.as_str());
        let confined_to = match old.filter(|_| tenant.is_some()) {
            Some(old) => old.confined_to.as_ref(),
            None => tenant.or(known.stored.confined_to.as_ref()).filter(|_| !is_first),
        };
        let new = self.accounts.attach_address(tx, (user, email), &login.address, confined_to, cause).await?;
        users::set_contact(tx, user, None).await?;
        if own.iter().any(|held| held.id == new) && known.followed_address.is_none() {
            return Ok(());
        }
        if !own.iter().any(|held| held.id == new) {
            let event = Event::new(
                EventKind::IdentifierAdded,
                user,
                json!({"identifierId": new, "kind": IdentifierKind::Email}),
            );
            journal::record(tx, cause, event, self.stores.now()).await?;
        }
        let Some(old) = old else { return Ok(()) };
        // Before the removal, so that the old address is told too.
        let what_happened = format!("Your provider changed your address from {} to {email}.", old.value);
        self.events.notify(tx, user, "Your address was changed", &what_happened).await?;
        self.accounts.detach_address(tx, old, Some(new), cause).await
    }
}
