//! What users have allowed third-party applications.

use super::ApplicationService;
use crate::{
    actors::sessions,
    domain::{
        applications::{client::Client, token::TokenTerms},
        error::{Code, Error, Result},
        events::audit::{Action, Party},
        ids::UserId,
        sessions::{caller::Caller, scope::Scope},
    },
    store::{clients, journal},
};

impl ApplicationService {
    pub(super) async fn ensure_consent_stands(&self, terms: &TokenTerms, user: UserId) -> Result<()> {
        match clients::has_consent(&mut self.stores.reader(), user, &terms.client, &terms.scope).await? {
            true => Ok(()),
            false => Err(Error::new(Code::InvalidGrant, "The user has withdrawn their consent.")),
        }
    }

    pub(super) async fn give_consent(&self, caller: &Caller, client: &Client, scope: &Scope) -> Result<()> {
        let mut tx = self.stores.db.begin().await?;
        let earlier = clients::consent(&mut tx, caller.id(), &client.id).await?.unwrap_or_default();
        clients::give_consent(&mut tx, caller.id(), &client.id, &earlier.names().chain(scope.names()).collect())
            .await?;
        journal::audit(
            &mut tx,
            &caller.entry(Action::GiveConsent).on(Party::Client(client.id.clone())),
            self.stores.now(),
        )
        .await?;
        tx.commit().await
    }

    pub async fn consents_of(&self, caller: &Caller) -> Result<Vec<Client>> {
        clients::consented_by(&mut self.stores.reader(), caller.id()).await
    }

    /// The application's tokens end with it.
    pub async fn withdraw_consent(&self, caller: &Caller, client: &str) -> Result<()> {
        self.events
            .own_command(caller, Action::WithdrawConsent, async {
                caller.admitted.ensure_may_change_account()?;
                let mut tx = self.stores.db.begin().await?;
                if clients::withdraw_consent(&mut tx, caller.id(), client).await? == 0 {
                    return Err(Error::new(Code::NotFound, "You have not allowed this application anything."));
                }
                sessions::revoke_families_of_client(&mut tx, &self.stores, caller.id(), client, &caller.origin).await?;
                journal::audit(
                    &mut tx,
                    &caller.entry(Action::WithdrawConsent).on(Party::Client(client.to_owned())),
                    self.stores.now(),
                )
                .await?;
                tx.commit().await
            })
            .await
    }
}
