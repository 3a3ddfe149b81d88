//! A user's own addresses, phone numbers and username.

use serde::{Deserialize, Serialize};
use serde_json::json;
use utoipa::ToSchema;

use super::{Broker, Caller, registration::taken};
use crate::{
    domain::{
        authentication::code::CodePurpose,
        error::{Code, Error, Result, Validation},
        events::{
            audit::Action,
            event::{Event, EventKind},
        },
        identifier::{Identifier, IdentifierKind, TypedIdentifiers},
        ids::IdentifierId,
        requests::{context::RequestContext, rate::Rule},
        secret::Secret,
    },
    store::{Tx, address_history, factors, identifiers, identifiers::StoredIdentifier, journal, users},
};

const MOST_IDENTIFIERS: usize = 10;

#[derive(Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct NewIdentifier {
    #[serde(flatten)]
    pub identifier: TypedIdentifiers,
    /// From a code with the purpose `registration`. Without it, a link is sent.
    pub verification_token: Option<Secret>,
}

#[derive(Serialize, ToSchema)]
pub struct OwnIdentifier {
    pub id: IdentifierId,
    pub kind: IdentifierKind,
    pub value: String,
    pub verified: bool,
}

impl Broker {
    pub async fn exists(&self, typed: &TypedIdentifiers, origin: &RequestContext) -> Result<bool> {
        if self.policy.accounts.conceal_existence {
            return Err(Error::new(Code::NotFound, "This server does not tell who has an account."));
        }
        self.limit_address(Rule::Exists, origin, "").await?;
        let mut validation = Validation::default();
        let identifiers = typed.all(&mut validation);
        validation.finish()?;
        for identifier in &identifiers {
            if self.account_of(&mut self.reader(), identifier).await?.is_some() {
                return Ok(true);
            }
        }
        Ok(false)
    }

    pub async fn identifiers_of(&self, caller: &Caller) -> Result<Vec<OwnIdentifier>> {
        let own = |StoredIdentifier { id, kind, value, verified, .. }| OwnIdentifier { id, kind, value, verified };
        Ok(identifiers::of(&mut self.reader(), caller.id()).await?.into_iter().map(own).collect())
    }

    pub async fn add_identifier(&self, caller: &Caller, new: NewIdentifier) -> Result<OwnIdentifier> {
        self.own_command(caller, Action::AddIdentifier, async {
            self.ensure_may_change_access(&caller.admitted)?;
            let (identifier, user) = (new.identifier.one()?, caller.id());
            let verified = identifier.kind() == IdentifierKind::Username || new.verification_token.is_some();
            match &new.verification_token {
                Some(token) => {
                    drop(self.redeem(token, CodePurpose::Registration, std::slice::from_ref(&identifier)).await?)
                }
                None if verified => {}
                None => self.limit_sending(&caller.origin, &identifier).await?,
            }
            let mut tx = self.stores.db.begin().await?;
            users::lock(&mut tx, user).await?;
            self.make_room_for(&mut tx, caller, &identifier).await?;
            let confined_to = caller.admitted.authentication.confined_to.as_ref();
            let id = identifiers::propose(&mut tx, user, &identifier, confined_to, self.now()).await?;
            let event =
                Event::new(EventKind::IdentifierAdded, user, json!({"identifierId": id, "kind": identifier.kind()}));
            journal::record(&mut tx, &caller.entry(Action::AddIdentifier), event, self.now()).await?;
            let what_happened = format!("{} was added to your account.", identifier.as_str());
            self.notify(&mut tx, user, "An identifier was added", &what_happened).await?;
            match verified {
                true => self.take_identifier(&mut tx, id, &identifier, &caller.origin).await?,
                false => self.send_link(&mut tx, user, id, identifier.clone()).await?,
            }
            self.commit_and_send(tx).await?;
            Ok(OwnIdentifier { id, kind: identifier.kind(), value: identifier.as_str().to_owned(), verified })
        })
        .await
    }

    async fn make_room_for(&self, tx: &mut Tx, caller: &Caller, identifier: &Identifier) -> Result<()> {
        let (same, others): (Vec<StoredIdentifier>, Vec<StoredIdentifier>) =
            identifiers::of(tx, caller.id()).await?.into_iter().partition(|held| held.is(identifier));
        let is_taken =
            identifiers::holder(tx, identifier).await?.is_some_and(|held| held.verified && !self.has_lapsed(&held));
        if same.iter().any(|held| held.verified) || (is_taken && !self.policy.accounts.conceal_existence) {
            return Err(taken(identifier));
        }
        if others.len() >= MOST_IDENTIFIERS {
            return Err(Error::new(
                Code::Conflict,
                format!("An account has at most {MOST_IDENTIFIERS} identifiers. Remove one first."),
            ));
        }
        // Adding an unverified one again is how its link is sent again.
        for earlier in same {
            identifiers::remove(tx, earlier.id).await?;
        }
        Ok(())
    }

    pub async fn remove_identifier(&self, caller: &Caller, id: IdentifierId) -> Result<()> {
        self.own_command(caller, Action::RemoveIdentifier, async {
            self.ensure_may_change_access(&caller.admitted)?;
            let mut tx = self.stores.db.begin().await?;
            users::lock(&mut tx, caller.id()).await?;
            let own = identifiers::of(&mut tx, caller.id()).await?;
            let held = own
                .iter()
                .find(|held| held.id == id)
                .ok_or_else(|| Error::new(Code::NotFound, "You have no such identifier."))?;
            if factors::verified(&mut tx, caller.id()).await?.iter().any(|factor| factor.identifier_id == Some(id)) {
                return Err(Error::new(
                    Code::Conflict,
                    "Your second factor's codes go there. Remove that factor first.",
                ));
            }
            // Before the removal, so that the address itself is told.
            self.notify(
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
            let event =
                Event::new(EventKind::IdentifierRemoved, caller.id(), json!({"identifierId": id, "kind": held.kind}));
            journal::record(&mut tx, &caller.entry(Action::RemoveIdentifier), event, self.now()).await?;
            self.commit_and_send(tx).await
        })
        .await
    }
}
