//! Ends what `domain::endings::account` says, in the transaction of the change.

use serde_json::json;

use super::AccountService;
use crate::{
    actors::{device_authority, device_authority::Selection, sessions, sessions::Revocation},
    app::events::admin_actions::ActionKind,
    domain::{
        access::api_key::ApiKey,
        endings::{
            account::{AccountEvent, Ending, Sessions},
            cleanup::SessionFilter,
        },
        error::Result,
        events::{
            audit::{AuditEntry, Party},
            event::Event,
        },
        ids::UserId,
        rights::scope::AccessScope,
    },
    store::{Tx, api_keys, devices, familiar, invitations, journal, setup_links},
};

pub(in crate::app) const REVOKE: ActionKind = ActionKind("api_key.revoke", "identity.api_key.revoked.v1");

impl AccountService {
    /// In the transaction of the change that `cause` records. The caller holds the user's row.
    pub(in crate::app) async fn end(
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
        let mut scope = AccessScope::Platform;
        match ended {
            Sessions::All => {
                self.withdraw_all_trust(tx, user).await?;
                sessions::revoke(tx, &self.stores, &all_but(None)).await?;
            }
            Sessions::AllBut(own) => sessions::revoke(tx, &self.stores, &all_but(Some(own))).await?,
            Sessions::InTenant(tenant) => {
                let all = (SessionFilter::Membership(user, tenant), i64::MAX);
                sessions::revoke_matching(tx, &self.stores, all, reason, cause).await?;
                device_authority::revoke(tx, user, Selection::InTenant(tenant), self.stores.now()).await?;
                scope = AccessScope::Tenant(tenant.clone());
            }
        }
        if delegations {
            for key in api_keys::remove_personal(tx, user, &scope).await? {
                self.record_key_revocation(tx, &key, cause).await?;
            }
            setup_links::expire_made_by(tx, user, &scope).await?;
            invitations::remove_sent_by(tx, user, &scope).await?;
        }
        Ok(())
    }

    pub(in crate::app) async fn record_key_revocation(
        &self,
        tx: &mut Tx,
        key: &ApiKey,
        cause: &AuditEntry,
    ) -> Result<()> {
        let entry = AuditEntry::new(REVOKE.0, &cause.origin, cause.actor.clone(), Party::ApiKey(key.id));
        let event = Event::impersonal(REVOKE.1, json!({"keyId": key.id, "ownerId": key.owner_id}));
        journal::record(
            tx,
            &entry.in_tenant(Some(key.tenant_id.clone())).because(cause.action),
            event,
            self.stores.now(),
        )
        .await
    }

    /// For an account that may have been in other hands, or is barred.
    async fn withdraw_all_trust(&self, tx: &mut Tx, user: UserId) -> Result<()> {
        familiar::forget(tx, user).await?;
        devices::distrust_all(tx, user).await?;
        device_authority::revoke(tx, user, Selection::All, self.stores.now()).await.map(drop)
    }
}
