//! Bringing users in from another system, a batch to a transaction.

use std::{
    collections::{HashMap, HashSet},
    hash::{BuildHasher, RandomState},
    time::Instant,
};

use serde_json::json;

use super::TransferService;
use crate::{
    actors::mfa_challenges::seal_totp_secret,
    domain::{
        accounts::{
            factor::{Factor, FactorKind},
            identity::{ExternalIdentity, is_usable_subject},
            user::{UserSource, UserStatus},
        },
        error::{Code, Error, Result},
        events::{
            audit::{Action, AuditEntry, Party},
            event::{Event, EventKind},
        },
        federation::connection::Connection,
        identifier::Identifier,
        ids::{CredentialId, FactorId, TenantId, UserId, parse_slug},
        requests::context::RequestContext,
        transfer::import::{ImportedUser, Row, Tally},
    },
    protocols::protocol_of,
    store::{
        Db, Tx, address_history, clients, connections, credentials, credentials::StoredIdentity, factors, identifiers,
        import, import::Present, journal, memberships, tenants, users,
    },
};

const TRIES: usize = 3;

pub struct Import<'a> {
    service: &'a TransferService,
    tenant: Option<TenantId>,
    dry_run: bool,
    origin: RequestContext,
    /// Short hashes of the identifiers and IDs so far, which is all that grows with the file.
    seen: HashSet<u64>,
    hasher: RandomState,
    /// By ID: each with its issuer, or `None` if links to it cannot be made.
    connections: HashMap<String, Option<(Connection, String)>>,
    client_ids: Vec<UserId>,
    pub tally: Tally,
}

/// What a batch adds.
#[derive(Default)]
struct Plan<'a> {
    users: Vec<(UserId, &'a ImportedUser)>,
    identifiers: Vec<(UserId, Identifier, bool)>,
    passwords: Vec<(UserId, &'a ImportedUser)>,
    /// With the position of the row.
    warnings: Vec<(usize, String)>,
}

fn left_out(identifier: &Identifier) -> String {
    format!("the {} is left out: another user has it", <&str>::from(identifier.kind()))
}

impl Import<'_> {
    /// Adds to each row what became of it.
    pub async fn take(&mut self, rows: &mut [Row]) -> Result<()> {
        for row in rows.iter_mut() {
            self.screen(row).await?;
        }
        self.refuse_leavers(rows).await?;
        let (mut tries, started) = (1, Instant::now());
        let (imported, warnings) = loop {
            match self.store(rows).await {
                // Somebody took an address while the batch was under way.
                Err(error) if error.code == Code::Conflict && tries < TRIES => tries += 1,
                outcome => break outcome?,
            }
        };
        for (position, warning) in warnings {
            rows[position].warnings.push(warning);
        }
        let refused = rows.iter().filter(|row| row.user.is_err()).count();
        self.tally.imported += imported as u64;
        self.tally.refused += refused as u64;
        self.tally.present += (rows.len() - imported - refused) as u64;
        // SQLite has one writer, and a running server must get its turn.
        if matches!(self.service.stores.db, Db::Sqlite { .. }) {
            tokio::time::sleep(started.elapsed() / 3).await;
        }
        Ok(())
    }

    /// A leaver who has since removed their address or identity must not come back as a new account.
    async fn refuse_leavers(&self, rows: &mut [Row]) -> Result<()> {
        let Some(tenant) = &self.tenant else { return Ok(()) };
        let (reader, keyring) = (&mut self.service.stores.reader(), &self.service.stores.keyring);
        let addresses: Vec<&str> =
            rows.iter().filter_map(|row| Some(row.user.as_ref().ok()?.email.as_ref()?.as_str())).collect();
        let of_leavers = address_history::of_leavers(reader, keyring, tenant, &addresses).await?;
        for row in rows {
            let Ok(user) = &row.user else { continue };
            let mut has_left =
                user.email.as_ref().is_some_and(|own| of_leavers.iter().any(|left| left == own.as_str()));
            for (connection, identity) in self.identities_of(user) {
                has_left |= address_history::former_leaver(reader, tenant, connection.id, &identity).await?.is_some();
            }
            if has_left {
                row.user = Err("its address or identity is that of somebody who has left the tenant".to_owned());
            }
        }
        Ok(())
    }

    fn identities_of(&self, user: &ImportedUser) -> Vec<(&Connection, ExternalIdentity)> {
        let identity = |(slug, subject): &(String, String)| {
            let (connection, issuer) = self.connections.get(slug)?.as_ref()?;
            Some((
                connection,
                ExternalIdentity { issuer: issuer.clone(), subject: subject.clone(), ..Default::default() },
            ))
        };
        user.links.iter().filter_map(identity).collect()
    }

    fn is_first(&mut self, kind: &str, value: &str) -> bool {
        self.seen.insert(self.hasher.hash_one((kind, value)))
    }

    /// Against the rows before it, and the connections.
    async fn screen(&mut self, row: &mut Row) -> Result<()> {
        let Ok(user) = &mut row.user else { return Ok(()) };
        for (connection, subject) in std::mem::take(&mut user.links) {
            let connection = parse_slug(&connection).unwrap_or_default();
            match self.is_linkable(&connection).await? && is_usable_subject(&subject) {
                true => user.links.push((connection, subject)),
                false => row.warnings.push(format!(
                    "the link to \"{connection}\" is left out: no connection of that ID, shared or of --tenant, names its issuer"
                )),
            }
        }
        if user.id.is_some_and(|id| self.client_ids.contains(&id)) {
            row.user = Err("its ID is a client's, and both would be the sub of a token".to_owned());
            return Ok(());
        }
        let identifiers = user.identifiers();
        let is_new_id = user.id.is_none_or(|id| self.is_first("id", &id.to_string()));
        let is_new = identifiers.first().map(|(main, _)| self.is_first(main.kind().into(), main.as_str()));
        if is_new.is_none() && user.id.is_none() {
            row.user =
                Err("it has neither an ID nor a verified identifier, so a second run would not know it".to_owned());
        } else if !is_new_id || is_new == Some(false) {
            row.user = Err("it repeats the user of an earlier row".to_owned());
        } else {
            for (other, _) in
                identifiers.iter().skip(1).filter(|(other, _)| !self.is_first(other.kind().into(), other.as_str()))
            {
                row.warnings.push(left_out(other));
                user.others.retain(|own| own != other);
            }
        }
        Ok(())
    }

    async fn is_linkable(&mut self, slug: &str) -> Result<bool> {
        if !self.connections.contains_key(slug) {
            let found =
                connections::find(&mut self.service.stores.reader(), &self.service.stores.keyring, slug).await?;
            // Any tenant can name a connection "google".
            let found = found.filter(|found| found.tenant_id.is_none() || found.tenant_id == self.tenant);
            self.connections.insert(
                slug.to_owned(),
                found.and_then(|found| protocol_of(found.kind).issuer(&found).map(|issuer| (found, issuer))),
            );
        }
        Ok(self.connections[slug].is_some())
    }

    /// Gives how many are new. A dry run does all the same, and rolls back.
    async fn store(&self, rows: &[Row]) -> Result<(usize, Vec<(usize, String)>)> {
        // The tables grow far faster than their statistics.
        let (mut tx, now) = (self.service.stores.db.begin_keyed().await?, self.service.stores.now());
        let plan = self.plan(&mut tx, rows).await?;
        import::add_users(&mut tx, &plan.users, self.tenant.as_ref(), now).await?;
        import::add_identifiers(&mut tx, &plan.identifiers, now).await?;
        import::add_passwords(&mut tx, &plan.passwords, now).await?;
        for (id, user) in &plan.users {
            self.add_totp(&mut tx, *id, user).await?;
            self.add_links(&mut tx, *id, user).await?;
        }
        let event = |id| {
            Event::new(EventKind::UserRegistered, id, json!({"source": UserSource::BulkImport}))
                .in_tenant(self.tenant.clone())
        };
        journal::publish_all(
            &mut tx,
            plan.users.iter().map(|(id, _)| (event(*id), &*self.origin.trace_id)).collect(),
            now,
        )
        .await?;
        let entry = AuditEntry::new(Action::ImportUsers, &self.origin, Party::System, Party::System)
            .in_tenant(self.tenant.clone());
        journal::audit(&mut tx, &entry.because(&format!("{} new of {}", plan.users.len(), rows.len())), now).await?;
        if !self.dry_run {
            tx.commit().await?;
        }
        Ok((plan.users.len(), plan.warnings))
    }

    async fn plan<'r>(&self, tx: &mut Tx, rows: &'r [Row]) -> Result<Plan<'r>> {
        let users = || rows.iter().enumerate().filter_map(|(position, row)| Some((position, row.user.as_ref().ok()?)));
        let wanted: Vec<Identifier> =
            users().flat_map(|(_, user)| user.identifiers()).map(|(identifier, _)| identifier).collect();
        let holders = import::holders(tx, &wanted).await?;
        let holders: HashMap<_, _> =
            holders.iter().map(|holder| ((<&str>::from(holder.kind), &*holder.value), holder)).collect();
        let present = import::present(tx, &users().filter_map(|(_, user)| user.id).collect::<Vec<_>>()).await?;
        let mut plan = Plan::default();
        for (position, user) in users() {
            let (earlier, id) =
                (present.iter().find(|present| Some(present.id) == user.id), user.id.unwrap_or_else(UserId::generate));
            let mut identifiers = Vec::new();
            for (identifier, is_verified) in user.identifiers() {
                let holder = holders.get(&(identifier.kind().into(), identifier.as_str())).copied();
                let squatter = holder.filter(|holder| holder.is_squatted && is_verified && earlier.is_none());
                if let Some(squatter) = squatter {
                    self.service
                        .accounts
                        .drop_registration(tx, squatter.user_id, "address_proved", &self.origin)
                        .await?;
                }
                identifiers.push((
                    holder.filter(|_| squatter.is_none()).map(|holder| holder.user_id),
                    identifier,
                    is_verified,
                ));
            }
            match earlier {
                Some(earlier) if earlier.is_untouched => self.complete(tx, earlier, user).await?,
                None if identifiers.first().is_none_or(|(holder, ..)| holder.is_none()) => plan.users.push((id, user)),
                None if user.id.is_some() || user.password_hash.is_some() => {
                    let is_own = |(_, main, _): &(_, Identifier, _)| {
                        holders.get(&(main.kind().into(), main.as_str())).is_some_and(|holder| holder.is_imported)
                    };
                    if user.id.is_some() || !identifiers.first().is_some_and(is_own) {
                        plan.warnings.push((
                            position,
                            "it is skipped, with its password: another account has its identifier".to_owned(),
                        ));
                    }
                    continue;
                }
                _ => continue,
            }
            plan.passwords.extend(earlier.is_none_or(|earlier| !earlier.has_password).then_some((id, user)));
            for (holder, identifier, is_verified) in identifiers {
                match holder {
                    // An address comes with the account or not at all: another file may hold an older one.
                    None if earlier.is_some() && matches!(identifier, Identifier::Email(_)) => {}
                    None => plan.identifiers.push((id, identifier, is_verified)),
                    Some(holder) if holder != id => plan.warnings.push((position, left_out(&identifier))),
                    Some(_) => {}
                }
            }
        }
        Ok(plan)
    }

    /// For an export in two files, or a run after a connection was added: what the account lacks is filled in.
    async fn complete(&self, tx: &mut Tx, earlier: &Present, user: &ImportedUser) -> Result<()> {
        if !earlier.has_name && user.profile.name.is_some() {
            let home = users::find(tx, earlier.id).await?.and_then(|found| found.home_tenant_id);
            users::set_profile(tx, earlier.id, &user.profile, home.as_ref()).await?;
        }
        let mut status = earlier.status;
        if let (UserStatus::PendingVerification, Some(email), Some(true)) = (status, &user.email, user.email_verified)
            && let Some(held) =
                identifiers::holder(tx, &email.clone().into()).await?.filter(|held| held.user_id == earlier.id)
        {
            identifiers::mark_verified(tx, held.id, self.service.stores.now()).await?;
            status = UserStatus::Active;
        }
        if user.suspended && status == UserStatus::Active {
            status = UserStatus::Suspended;
        }
        if status != earlier.status {
            users::change_status(tx, earlier.id, earlier.status, status).await?;
        }
        if !user.totp_secrets.is_empty() && factors::verified(tx, earlier.id).await?.is_empty() {
            self.add_totp(tx, earlier.id, user).await?;
        }
        self.add_links(tx, earlier.id, user).await
    }

    async fn add_totp(&self, tx: &mut Tx, user_id: UserId, user: &ImportedUser) -> Result<()> {
        for secret in &user.totp_secrets {
            let (id, now) = (FactorId::generate(), self.service.stores.now());
            let factor = Factor {
                id,
                kind: FactorKind::Totp,
                name: None,
                verified: true,
                remaining: None,
                created_at: now,
                last_used_at: None,
                user_id,
                identifier_id: None,
                confined_to: None,
            };
            factors::add(tx, &factor, Some(seal_totp_secret(&self.service.stores.keyring, id, secret)?)).await?;
            factors::mark_verified(tx, id, now).await?;
        }
        Ok(())
    }

    async fn add_links(&self, tx: &mut Tx, user_id: UserId, user: &ImportedUser) -> Result<()> {
        for (connection, identity) in self.identities_of(user) {
            if credentials::external(tx, connection.id, &identity).await?.is_some() {
                continue;
            }
            let link = StoredIdentity {
                id: CredentialId::generate(),
                user_id,
                channel: None,
                confined_to: None,
                data: Vec::new(),
            };
            credentials::link_external(tx, &link, connection.id, &identity, self.service.stores.now()).await?;
            if let Some(tenant) = &connection.tenant_id {
                memberships::add(tx, tenant, user_id, self.service.stores.now()).await?;
            }
        }
        Ok(())
    }
}

impl TransferService {
    pub(crate) async fn begin_import(&self, tenant: Option<TenantId>, dry_run: bool) -> Result<Import<'_>> {
        if let Some(tenant) = &tenant
            && !tenants::exists(&mut self.stores.reader(), tenant).await?
        {
            return Err(Error::new(
                Code::NotFound,
                format!("There is no tenant {tenant}. Those in the settings are made by `serve`."),
            ));
        }
        let (origin, seen, hasher, connections) =
            (RequestContext::operator(), HashSet::new(), RandomState::new(), HashMap::new());
        let client_ids = clients::user_like_ids(&mut self.stores.reader()).await?;
        Ok(Import {
            service: self,
            tenant,
            dry_run,
            origin,
            seen,
            hasher,
            connections,
            client_ids,
            tally: Tally::default(),
        })
    }
}
