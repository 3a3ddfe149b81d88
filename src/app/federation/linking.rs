//! Linking another identity while signed in.

use super::{
    FederationService,
    start::{SsoRedirect, SsoStart},
};
use crate::{
    domain::{
        access::gate::Admission,
        error::{Code, Error, Result},
        events::audit::Action,
        federation::{connection::Connection, flow::Purpose},
        ids::{CredentialId, SessionId, UserId},
        requests::context::RequestContext,
        rights::role::HeldRole,
        sessions::caller::Caller,
    },
    providers::proof::Proof,
    store::{credentials, identifiers, roles, users},
};

fn ensure_may_link(admitted: &Admission, connection: &Connection) -> Result<()> {
    admitted.ensure_may_change_account()?;
    let Some(tenant) = connection.tenant_id.as_ref().filter(|tenant| !admitted.available_tenants.contains(tenant))
    else {
        return Ok(());
    };
    if admitted.authentication.confined_to.is_some() || !connection.settings.jit {
        return Err(Error::new(
            Code::Forbidden,
            format!("This sign-in cannot make you a member of the tenant {tenant}."),
        ));
    }
    Ok(())
}

impl FederationService {
    pub async fn start_link(&self, caller: &Caller, provider: &str, start: SsoStart) -> Result<SsoRedirect> {
        self.events
            .own_command(caller, Action::Link, async {
                let connection = self.connection(provider).await?;
                self.accounts.ensure_may_change_access(&caller.admitted)?;
                ensure_may_link(&caller.admitted, &connection)?;
                self.begin_flow(connection, start, Purpose::Link(caller.session.id), &caller.origin).await
            })
            .await
    }

    pub(super) async fn link_identity(
        &self,
        connection: &Connection,
        proof: Proof,
        session: SessionId,
        origin: &RequestContext,
    ) -> Result<(UserId, CredentialId)> {
        let identity = &proof.assertion().ok_or_else(|| Error::internal("a link without a provider's word"))?.identity;
        let caller = self.sessions.browser_caller(&self.sessions.live_session(session).await?, None, origin).await?;
        ensure_may_link(&caller.admitted, connection)?;
        let (user, mut tx) = (caller.id(), self.stores.db.begin().await?);
        users::lock(&mut tx, user).await?;
        match credentials::external(&mut tx, connection.id, identity).await?.map(|known| known.stored) {
            Some(known) if known.user_id == user => return Ok((user, known.id)),
            // An administrator who tried the provider before linking it was given an empty account apart.
            Some(known)
                if roles::held_by(&mut tx, user).await?.iter().any(HeldRole::is_platform_role)
                    && identifiers::of(&mut tx, known.user_id).await?.is_empty() =>
            {
                credentials::remove(&mut tx, known.id).await?;
            }
            Some(_) => return Err(Error::new(Code::IdentityTaken, "This identity belongs to another account.")),
            None => {}
        }
        let login = self.provider_login(&mut tx, connection, identity).await?;
        let account = self
            .stores
            .account_state(&mut tx, user)
            .await?
            .ok_or_else(|| Error::internal("a caller without an account"))?;
        login.ensure_may_link(user, account.relation_to(connection.tenant_id.as_ref()))?;
        let confined_to = caller.admitted.authentication.confined_to.clone();
        let link = self.attach_identity(&mut tx, &login, user, None, confined_to).await?;
        self.accounts.announce_link(&mut tx, user, connection, &caller.entry(Action::Link)).await?;
        self.events.commit_and_send(tx).await.map(|()| (user, link.id))
    }
}
