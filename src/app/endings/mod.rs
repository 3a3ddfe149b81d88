//! Carries out what `domain::ending` decides.

mod cleanups;
mod sweeper;

pub(super) use self::sweeper::Sweeper;
use super::Broker;
use crate::{
    actors::{device_authority, device_authority::Selection, sessions, sessions::Revocation},
    domain::{
        endings::{
            account::{AccountEvent, Ending, Sessions},
            cleanup::SessionFilter,
        },
        error::Result,
        events::audit::AuditEntry,
        ids::{TenantId, UserId},
    },
    store::{Tx, api_keys, invitations, memberships, setup_links},
};

impl Broker {
    /// In the transaction of the change that `cause` records. The caller holds the user's row.
    pub(super) async fn end(
        &self,
        tx: &mut Tx,
        user: UserId,
        event: AccountEvent<'_>,
        cause: &AuditEntry,
    ) -> Result<()> {
        let Ending { reason, sessions: ended, delegations } = event.ending();
        let all_but = |except| Revocation {
            user,
            only: None,
            except,
            reason,
            actor: cause.actor.clone(),
            origin: cause.origin.clone(),
        };
        let mut within = None;
        match ended {
            Sessions::All => {
                self.withdraw_all_trust(tx, user).await?;
                sessions::revoke(tx, &self.stores, &all_but(None)).await?;
            }
            Sessions::AllBut(own) => sessions::revoke(tx, &self.stores, &all_but(Some(own))).await?,
            Sessions::InTenant(tenant) => {
                let all = (SessionFilter::Membership(user, tenant), i64::MAX);
                sessions::revoke_matching(tx, &self.stores, all, reason, cause).await?;
                device_authority::revoke(tx, user, Selection::InTenant(tenant), self.now()).await?;
                within = Some(tenant);
            }
        }
        if delegations {
            for key in api_keys::remove_personal(tx, user, within).await? {
                self.record_key_revocation(tx, &key, cause).await?;
            }
            setup_links::expire_made_by(tx, user, within).await?;
            invitations::remove_sent_by(tx, user, within).await?;
        }
        Ok(())
    }

    /// Ends a membership with all that rests on it. The caller holds the user's row.
    pub(super) async fn remove_membership(
        &self,
        tx: &mut Tx,
        tenant: &TenantId,
        user: UserId,
        cause: &AuditEntry,
    ) -> Result<()> {
        memberships::strip(tx, tenant, user).await?;
        self.block_member(tx, tenant, user, cause).await
    }

    /// The same, but roles and groups wait for their return.
    pub(super) async fn block_member(
        &self,
        tx: &mut Tx,
        tenant: &TenantId,
        user: UserId,
        cause: &AuditEntry,
    ) -> Result<()> {
        memberships::block(tx, tenant, user).await?;
        self.end(tx, user, AccountEvent::Left(tenant), cause).await
    }
}
