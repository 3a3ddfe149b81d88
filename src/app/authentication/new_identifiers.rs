//! Adding an address, a phone number or a username to one's own account.

use serde::Deserialize;
use serde_json::json;
use utoipa::ToSchema;

use super::AuthenticationService;
use crate::{
    app::accounts::identifiers::{OwnIdentifier, taken},
    domain::{
        authentication::code::CodePurpose,
        error::{Code, Error, Result},
        events::{
            audit::Action,
            event::{Event, EventKind},
        },
        identifier::{Identifier, IdentifierKind, TypedIdentifiers},
        secret::Secret,
        sessions::caller::Caller,
    },
    store::{Tx, identifiers, identifiers::StoredIdentifier, journal, users},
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

impl AuthenticationService {
    pub async fn add_identifier(&self, caller: &Caller, new: NewIdentifier) -> Result<OwnIdentifier> {
        self.events
            .own_command(caller, Action::AddIdentifier, async {
                self.accounts.ensure_may_change_access(&caller.admitted)?;
                let (identifier, user) = (new.identifier.one()?, caller.id());
                let verified = identifier.kind() == IdentifierKind::Username || new.verification_token.is_some();
                match &new.verification_token {
                    Some(token) => {
                        drop(self.redeem(token, CodePurpose::Registration, std::slice::from_ref(&identifier)).await?)
                    }
                    None if verified => {}
                    None => self.requests.limit_sending(&caller.origin, &identifier).await?,
                }
                let mut tx = self.stores.db.begin().await?;
                users::lock(&mut tx, user).await?;
                self.make_room_for(&mut tx, caller, &identifier).await?;
                let confined_to = caller.admitted.authentication.confined_to.as_ref();
                let id = identifiers::propose(&mut tx, user, &identifier, confined_to, self.stores.now()).await?;
                let event = Event::new(
                    EventKind::IdentifierAdded,
                    user,
                    json!({"identifierId": id, "kind": identifier.kind()}),
                );
                journal::record(&mut tx, &caller.entry(Action::AddIdentifier), event, self.stores.now()).await?;
                let what_happened = format!("{} was added to your account.", identifier.as_str());
                self.events.notify(&mut tx, user, "An identifier was added", &what_happened).await?;
                match verified {
                    true => self.accounts.take_identifier(&mut tx, id, &identifier, &caller.origin).await?,
                    false => self.send_link(&mut tx, user, id, identifier.clone()).await?,
                }
                self.events.commit_and_send(tx).await?;
                Ok(OwnIdentifier { id, kind: identifier.kind(), value: identifier.as_str().to_owned(), verified })
            })
            .await
    }

    async fn make_room_for(&self, tx: &mut Tx, caller: &Caller, identifier: &Identifier) -> Result<()> {
        let (same, others): (Vec<StoredIdentifier>, Vec<StoredIdentifier>) =
            identifiers::of(tx, caller.id()).await?.into_iter().partition(|held| held.is(identifier));
        let is_taken = identifiers::holder(tx, identifier)
            .await?
            .is_some_and(|held| held.verified && !self.accounts.has_lapsed(&held));
        if same.iter().any(|held| held.verified) || (is_taken && !self.account_policy.conceal_existence) {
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
}
