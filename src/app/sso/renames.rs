//! A known identity that arrives with an address which its account does not have.

use serde_json::json;

use super::accounts::by_provider;
use crate::{
    app::Broker,
    domain::{
        attachment::{AddressFacts, Arrival, Relation, Rename},
        connection::{Connection, ExternalIdentity},
        error::Result,
        gate::Standing,
        identifier::{Email, IdentifierKind},
        journal::{Action, AuditEntry, Event, EventKind, Origin, Party},
        trace::{Checks, Verdict},
        user::UserStatus,
    },
    store::{
        Tx,
        credentials::{self, KnownIdentity},
        domains, identifiers, journal, tenants, users,
    },
};

impl Broker {
    /// Without a change of address, it reads and writes nothing unless the connection keeps to its domains.
    pub(super) async fn follow_provider(
        &self,
        connection: &Connection,
        identity: &ExternalIdentity,
        known: &KnownIdentity,
        checks: &Checks,
        origin: &Origin,
    ) -> Result<()> {
        // A known identity keeps working while its domain has lapsed.
        if let (true, Some(tenant), Some(email)) =
            (connection.settings.domains_only, &connection.tenant_id, &identity.email)
            && !domains::was_proved(&mut self.reader(), tenant, email.domain()).await?
        {
            return Err(connection.outside_domains().about(known.stored.user_id));
        }
        let Some(email) = identity.undoubted_email() else { return Ok(()) };
        let is_it = |stored: &Option<String>| stored.as_deref() == Some(email.as_str());
        let is_noted = is_it(&known.address) && is_it(&known.followed_address);
        if is_noted && !(is_it(&known.contact_email) && self.has_authority(connection, identity, email).await?) {
            return Ok(());
        }

        let (user, mut tx) = (known.stored.user_id, self.stores.db.begin().await?);
        let arrival = self.arrival(&mut tx, connection, identity).await?;
        users::lock(&mut tx, user).await?;
        let is_admitted = |account: &Standing| {
            account.user.status == UserStatus::Active
                && account.relation_to(connection.tenant_id.as_ref()) != Relation::Leaver
        };
        // The gate refuses anybody else.
        let Some(account) = self.standing(&mut tx, user).await?.filter(is_admitted) else { return Ok(()) };
        let mut followed = Some(email.as_str());
        // An identity from an import or an older version has no earlier address to compare with.
        if known.followed_address.is_some() || is_it(&known.contact_email) {
            let vouching = connection.tenant_id.as_ref().or(known.stored.confined_to.as_ref());
            let is_shared = vouching.map_or(account.is_platform_user(), |tenant| account.is_shared_beyond(tenant));
            match arrival.rename(user, is_shared) {
                Rename::Take => {
                    let cause = by_provider(Action::AddIdentifier, connection, origin).on(Party::User(user));
                    self.take_address(&mut tx, &arrival, known, email, &cause).await?;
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
        self.commit_and_send(tx).await
    }

    async fn has_authority(&self, connection: &Connection, identity: &ExternalIdentity, email: &Email) -> Result<bool> {
        let domain_owner = tenants::domain_owner(&mut self.reader(), email.domain()).await?;
        let address = AddressFacts { domain_owner, accounts: Vec::new() };
        Ok(Arrival { connection, identity, address, former_leaver: None, now: self.now() }.has_authority())
    }

    async fn take_address(
        &self,
        tx: &mut Tx,
        arrival: &Arrival<'_>,
        known: &KnownIdentity,
        email: &Email,
        cause: &AuditEntry,
    ) -> Result<()> {
        let (user, tenant) = (known.stored.user_id, arrival.connection.tenant_id.as_ref());
        let own = identifiers::of(tx, user).await?;
        // The address that an account came with is its owner's own. One that a tenant adds later opens that tenant alone.
        let is_first = own.is_empty() && known.contact_email.as_deref() == Some(email.as_str());
        let confined_to = tenant.or(known.stored.confined_to.as_ref()).filter(|_| !is_first);
        let new = self.attach_address(tx, (user, email), &arrival.address, confined_to, cause).await?;
        users::set_contact(tx, user, None).await?;
        if !own.iter().any(|held| held.id == new) {
            let event = Event::new(
                EventKind::IdentifierAdded,
                user,
                json!({"identifierId": new, "kind": IdentifierKind::Email}),
            );
            journal::record(tx, cause, event, self.now()).await?;
        }
        let old = own.iter().find(|held| held.id != new && Some(&held.value) == known.followed_address.as_ref());
        let Some(old) = old else { return Ok(()) };
        // A tenant's provider has no say over a private address that it once sent.
        let old_domain = old.value.rsplit('@').next().unwrap_or_default();
        if tenant.is_none() || tenants::domain_owner(tx, old_domain).await?.as_ref() == tenant {
            self.detach_address(tx, old, Some(new), cause).await?;
            let what_happened = format!("Your provider changed your address from {} to {email}.", old.value);
            self.notify(tx, user, "Your address was changed", &what_happened).await?;
        }
        Ok(())
    }
}
