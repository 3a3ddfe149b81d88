//! Making a key, a link or an invitation while its maker may be revoked.

use super::RightsService;
use crate::{
    actors::sessions,
    domain::{
        error::{Code, Error, Result},
        ids::{SessionId, TenantId, UserId},
        rights::authority::{AdminContext, Source},
    },
    store::{Tx, api_keys as stored_keys, memberships, setup_links, users as stored_users},
};

impl RightsService {
    /// For making a key, a link or an invitation. It is then wholly before or after whatever would have ended it.
    pub(in crate::app) async fn begin_delegation(&self, by: &AdminContext) -> Result<Tx> {
        let mut tx = self.stores.db.begin().await?;
        stored_users::lock(&mut tx, by.user).await?;
        let stands = match &by.source {
            Source::Session(session) => {
                self.ensure_still_admitted(&mut tx, session.id, by.user, by.tenant.as_ref()).await.map(|()| true)?
            }
            Source::ApiKey(id) => stored_keys::find(&mut tx, *id).await?.is_some(),
            Source::SetupLink(token) => setup_links::by_token(&mut tx, *token, self.stores.now()).await?.is_some(),
        };
        stands.then_some(tx).ok_or_else(|| Error::new(Code::InvalidToken, "Your key or link was revoked just now."))
    }

    /// For what outlives the session: it must be wholly before or after a revocation. The caller holds the user's row.
    pub(in crate::app) async fn ensure_still_admitted(
        &self,
        tx: &mut Tx,
        session: SessionId,
        user: UserId,
        tenant: Option<&TenantId>,
    ) -> Result<()> {
        sessions::ensure_still_live(tx, session, self.stores.now()).await?;
        match tenant {
            Some(tenant) if !memberships::is_current(tx, tenant, user).await? => {
                Err(Error::new(Code::Forbidden, format!("You are no longer a member of the tenant {tenant}.")))
            }
            _ => Ok(()),
        }
    }
}
