//! A user's own profile.

use serde::Deserialize;
use serde_json::json;
use utoipa::ToSchema;

use super::AccountService;
use crate::{
    domain::{
        accounts::user::{ProfileChange, User, null_as_empty},
        error::{Code, Error, Result, Validation},
        events::{
            audit::Action,
            event::{Event, EventKind},
        },
        ids::TenantId,
        sessions::caller::Caller,
    },
    store::{journal, users},
};

#[derive(Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct AccountChange {
    #[serde(flatten)]
    pub profile: ProfileChange,
    /// The tenant that a sign-in opens when it asks for none.
    #[serde(default, deserialize_with = "null_as_empty")]
    pub home_tenant_id: Option<String>,
}

impl Caller {
    /// A session that a tenant vouched for is not told of other tenants.
    pub fn account(&self) -> User {
        self.visible(self.admitted.user.clone())
    }

    fn visible(&self, user: User) -> User {
        User {
            home_tenant_id: user.home_tenant_id.filter(|home| self.admitted.available_tenants.contains(home)),
            ..user
        }
    }
}

impl AccountService {
    pub async fn update_profile(&self, caller: &Caller, change: AccountChange) -> Result<User> {
        self.events
            .own_command(caller, Action::UpdateProfile, async {
                caller.admitted.ensure_may_change_account()?;
                let mut tx = self.stores.db.begin().await?;
                users::lock(&mut tx, caller.id()).await?;
                let user = users::find(&mut tx, caller.id()).await?;
                let mut user = user.ok_or_else(|| Error::new(Code::InvalidToken, "The account no longer exists."))?;

                let mut validation = Validation::default();
                user.profile.apply(&change.profile, &mut validation);
                match change.home_tenant_id.as_deref().map(str::trim) {
                    None => {}
                    Some("") => user.home_tenant_id = None,
                    Some(typed) => {
                        let own = typed
                            .parse::<TenantId>()
                            .ok()
                            .filter(|tenant| caller.admitted.available_tenants.contains(tenant));
                        user.home_tenant_id =
                            validation.check("homeTenantId", own.ok_or("must be a tenant that you are a member of"));
                    }
                }
                validation.finish()?;

                users::set_profile(&mut tx, user.id, &user.profile, user.home_tenant_id.as_ref()).await?;
                let event = Event::new(EventKind::UserUpdated, user.id, json!({}));
                journal::record(&mut tx, &caller.entry(Action::UpdateProfile), event, self.stores.now()).await?;
                tx.commit().await?;
                Ok(caller.visible(user))
            })
            .await
    }
}
