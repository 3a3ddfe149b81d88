//! The users and connections that an administrator can see.

use super::RightsService;
use crate::{
    app::events::admin_actions::missing,
    domain::{
        accounts::{state::AccountState, user::User},
        error::Result,
        ids::{UserId, parse_slug},
        rights::authority::AdminContext,
    },
    store::{
        Conn, Tx,
        connections::{self, Managed},
        users, users as stored_users,
    },
};

pub(in crate::app) fn as_seen(by: &AdminContext, user: User) -> User {
    User { home_tenant_id: user.home_tenant_id.filter(|home| by.reach.covers(Some(home))), ..user }
}

impl RightsService {
    /// To a tenant's administrator, nobody outside the tenant exists.
    pub(in crate::app) async fn user_in_scope(
        &self,
        conn: &mut Conn,
        by: &AdminContext,
        user: UserId,
    ) -> Result<AccountState> {
        let found = self.stores.account_state(conn, user).await?;
        found
            .filter(|account_state| by.reach.tenant().is_none_or(|tenant| account_state.is_member(tenant)))
            .ok_or_else(|| missing("user"))
    }

    /// Holds the user's row, so that their rights do not change between the check and the change.
    pub(in crate::app) async fn lock_user_in_scope(
        &self,
        tx: &mut Tx,
        by: &AdminContext,
        user: UserId,
    ) -> Result<AccountState> {
        stored_users::lock(tx, user).await?;
        self.user_in_scope(tx, by, user).await
    }

    pub(in crate::app) async fn users_named(&self, by: &AdminContext, ids: Vec<UserId>) -> Result<Vec<User>> {
        let mut found = Vec::new();
        for id in ids {
            found.extend(users::find(&mut self.stores.reader(), id).await?.map(|user| as_seen(by, user)));
        }
        Ok(found)
    }

    pub(in crate::app) async fn connection_in_scope(&self, by: &AdminContext, slug: &str) -> Result<Managed> {
        let found = connections::managed(
            &mut self.stores.reader(),
            &self.stores.keyring,
            &parse_slug(slug).unwrap_or_default(),
        )
        .await?;
        found
            .filter(|managed| by.reach.covers(managed.connection.tenant_id.as_ref()))
            .ok_or_else(|| missing("connection"))
    }
}
