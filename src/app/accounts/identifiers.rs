//! Who holds an identifier, and a user's own list of them.

use serde::Serialize;
use serde_json::json;
use utoipa::ToSchema;

use super::AccountService;
use crate::{
    domain::{
        accounts::user::{UserSource, UserStatus},
        error::{Code, Error, Result, Validation},
        events::{
            audit::Action,
            event::{Event, EventKind},
        },
        identifier::{Identifier, IdentifierKind, TypedIdentifiers},
        ids::IdentifierId,
        requests::{context::RequestContext, rate::Rule},
        sessions::caller::Caller,
    },
    store::{Conn, Tx, address_history, factors, identifiers, identifiers::StoredIdentifier, journal, users},
};

#[derive(Serialize, ToSchema)]
pub struct OwnIdentifier {
    pub id: IdentifierId,
    pub kind: IdentifierKind,
    pub value: String,
    pub verified: bool,
}

pub(in crate::app) fn taken(identifier: &Identifier) -> Error {
    let what = match identifier.kind() {
        IdentifierKind::Email => "e-mail address",
        IdentifierKind::Phone => "phone number",
        IdentifierKind::Username => "username",
    };
    Error::new(Code::Conflict, format!("An account with this {what} already exists."))
}

impl AccountService {
    pub async fn exists(&self, typed: &TypedIdentifiers, origin: &RequestContext) -> Result<bool> {
        if self.account_policy.conceal_existence {
            return Err(Error::new(Code::NotFound, "This server does not tell who has an account."));
        }
        self.requests.limit_address(Rule::Exists, origin, "").await?;
        let mut validation = Validation::default();
        let identifiers = typed.all(&mut validation);
        validation.finish()?;
        for identifier in &identifiers {
            if self.account_of(&mut self.stores.reader(), identifier).await?.is_some() {
                return Ok(true);
            }
        }
        Ok(false)
    }

    pub async fn identifiers_of(&self, caller: &Caller) -> Result<Vec<OwnIdentifier>> {
        let own = |StoredIdentifier { id, kind, value, verified, .. }| OwnIdentifier { id, kind, value, verified };
        Ok(identifiers::of(&mut self.stores.reader(), caller.id()).await?.into_iter().map(own).collect())
    }

    pub async fn remove_identifier(&self, caller: &Caller, id: IdentifierId) -> Result<()> {
        self.events
            .own_command(caller, Action::RemoveIdentifier, async {
                self.ensure_may_change_access(&caller.admitted)?;
                let mut tx = self.stores.db.begin().await?;
                users::lock(&mut tx, caller.id()).await?;
                let own = identifiers::of(&mut tx, caller.id()).await?;
                let held = own
                    .iter()
                    .find(|held| held.id == id)
                    .ok_or_else(|| Error::new(Code::NotFound, "You have no such identifier."))?;
                if factors::verified(&mut tx, caller.id()).await?.iter().any(|factor| factor.identifier_id == Some(id))
                {
                    return Err(Error::new(
                        Code::Conflict,
                        "Your second factor's codes go there. Remove that factor first.",
                    ));
                }
                // Before the removal, so that the address itself is told.
                self.events
                    .notify(
                        &mut tx,
                        caller.id(),
                        "An identifier was removed",
                        &format!("{} was removed from your account.", held.value),
                    )
                    .await?;
                identifiers::remove(&mut tx, id).await?;
                if held.verified && held.kind == IdentifierKind::Email {
                    address_history::remember(&mut tx, &self.stores.keyring, caller.id(), &held.value).await?;
                }
                if held.verified
                    && !own.iter().any(|other| other.id != id && other.verified && other.kind.channel().is_some())
                {
                    self.ensure_a_credential_remains(&mut tx, caller.id()).await?;
                }
                let event = Event::new(
                    EventKind::IdentifierRemoved,
                    caller.id(),
                    json!({"identifierId": id, "kind": held.kind}),
                );
                journal::record(&mut tx, &caller.entry(Action::RemoveIdentifier), event, self.stores.now()).await?;
                self.events.commit_and_send(tx).await
            })
            .await
    }

    /// The account that an identifier names: one that has verified it, or a registration that has not lapsed.
    pub(in crate::app) async fn account_of(
        &self,
        conn: &mut Conn,
        identifier: &Identifier,
    ) -> Result<Option<StoredIdentifier>> {
        Ok(identifiers::holder(conn, identifier).await?.filter(|held| !self.has_lapsed(held)))
    }

    pub(in crate::app) fn has_lapsed(&self, held: &StoredIdentifier) -> bool {
        held.status == UserStatus::PendingVerification
            && held.source == UserSource::SelfService
            && held.registered_at + self.account_policy.registration_lifetime <= self.stores.now()
    }

    /// Makes a proved identifier its account's alone. Somebody else's pending registration for it gives way.
    pub(in crate::app) async fn take_identifier(
        &self,
        tx: &mut Tx,
        id: IdentifierId,
        identifier: &Identifier,
        origin: &RequestContext,
    ) -> Result<()> {
        match identifiers::holder(tx, identifier).await?.filter(|other| other.id != id) {
            Some(other) if other.verified && !self.has_lapsed(&other) => return Err(taken(identifier)),
            Some(other) => self.drop_registration(tx, other.user_id, "address_proved", origin).await?,
            None => {}
        }
        identifiers::mark_verified(tx, id, self.stores.now()).await.map(drop)
    }
}
