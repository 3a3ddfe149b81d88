//! Registering, and what becomes of a registration that is never verified.

use serde::{Deserialize, Serialize};
use serde_json::json;
use utoipa::ToSchema;

use super::AuthenticationService;
use crate::{
    actors::{outbox, sessions, sessions::Leased},
    app::{accounts::identifiers::taken, sessions::client_keys::OfferedKey},
    domain::{
        accounts::{
            password::PasswordTerms,
            user::{Profile, ProfileChange, UserSource, UserStatus},
        },
        assurance::{Amr, Authentication},
        authentication::code::CodePurpose,
        error::{Code, Error, Result, Validation},
        events::{
            audit::{Action, AuditEntry},
            event::{Event, EventKind},
            message::Message,
        },
        identifier::{Identifier, IdentifierKind, TypedIdentifiers},
        ids::{CredentialId, UserId},
        requests::{context::RequestContext, rate::Rule},
        secret::Secret,
        sessions::client_key::{KeyLease, NewClientKey},
    },
    store::{Tx, credentials, identifiers, identifiers::StoredIdentifier, journal, users, users::NewUser},
};

#[derive(Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct Registration {
    #[serde(flatten)]
    pub identifiers: TypedIdentifiers,
    pub password: Secret,
    /// From a code with the purpose `registration`: the account is then active at once.
    pub verification_token: Option<Secret>,
    #[serde(flatten)]
    pub profile: ProfileChange,
    /// It works once the account is active.
    #[serde(flatten)]
    pub key: OfferedKey,
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct Registered {
    pub user_id: UserId,
    /// If the registration carried one, and it was taken.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub key: Option<KeyLease>,
}

struct Applicant {
    /// An address before a phone number before a username.
    identifiers: Vec<Identifier>,
    proved: Option<Identifier>,
    hash: Secret,
    profile: Profile,
    key: Option<NewClientKey>,
}

impl AuthenticationService {
    pub async fn register(&self, registration: Registration, origin: &RequestContext) -> Result<Registered> {
        self.events
            .audited(AuditEntry::anonymous(Action::Register, origin), async {
                self.requests.limit_address(Rule::Writes, origin, "").await?;
                if !self.account_policy.open_registration {
                    return Err(Error::new(Code::Forbidden, "Registration is closed."));
                }
                let (mut validation, mut profile) = (Validation::default(), Profile::default());
                let identifiers = registration.identifiers.all(&mut validation);
                let password =
                    validation.check("password", self.accounts.judge_password(&registration.password).await?);
                profile.apply(&registration.profile, &mut validation);
                let key = registration.key.check(&mut validation);
                let password = validation.finish_with(password)?;
                self.requests.limit_address(Rule::Register, origin, "").await?;
                let hash = self.accounts.hash(password).await?;
                let proved = match &registration.verification_token {
                    Some(token) => Some(self.redeem(token, CodePurpose::Registration, &identifiers).await?.0),
                    None => None,
                };
                let applicant = Applicant { identifiers, proved, hash, profile, key };
                match self.create_account(&applicant, origin).await {
                    // A twin may have won the race. The second try sees it, and answers as for any taken identifier.
                    Err(error) if error.code == Code::Conflict => self.create_account(&applicant, origin).await,
                    created => created,
                }
            })
            .await
    }

    async fn create_account(&self, applicant: &Applicant, origin: &RequestContext) -> Result<Registered> {
        let (now, source) = (self.stores.now(), UserSource::SelfService);
        let is_verified = |identifier: &Identifier| {
            identifier.kind() == IdentifierKind::Username || Some(identifier) == applicant.proved.as_ref()
        };
        let to_verify = applicant.identifiers.first().filter(|first| applicant.proved.is_none() && !is_verified(first));
        let mut tx = self.stores.db.begin().await?;
        let concealed = to_verify.filter(|_| self.account_policy.conceal_existence);
        if let Some(username) = applicant.identifiers.last().filter(|last| last.kind() == IdentifierKind::Username)
            && self.accounts.account_of(&mut tx, username).await?.is_some()
        {
            return Err(taken(username));
        }
        if let Some(address) = concealed
            && let Some(held) = self.accounts.account_of(&mut tx, address).await?
        {
            return Ok(Registered { user_id: self.simulate_registration(tx, &held, origin).await?, key: None });
        }
        let status = if to_verify.is_some() { UserStatus::PendingVerification } else { UserStatus::Active };
        let new_user =
            NewUser { status, source, profile: &applicant.profile, contact_email: None, home_tenant_id: None };
        let user = users::insert(&mut tx, new_user, now).await?;
        for identifier in &applicant.identifiers {
            let tells_nothing = self.account_policy.conceal_existence && !is_verified(identifier);
            match identifiers::holder(&mut tx, identifier).await? {
                Some(held) if self.accounts.has_lapsed(&held) => {
                    self.accounts.drop_registration(&mut tx, held.user_id, "lapsed", origin).await?
                }
                Some(held) if held.verified && !tells_nothing || Some(identifier) == to_verify => {
                    return Err(taken(identifier));
                }
                _ => {}
            }
            if Some(identifier) == to_verify {
                let id = identifiers::reserve(&mut tx, user, identifier, false, now).await?;
                self.send_link(&mut tx, user, id, identifier.clone()).await?;
                continue;
            }
            let id = identifiers::propose(&mut tx, user, identifier, None, now).await?;
            match identifier {
                // Reserved now, it would show that the registration was real. Verification takes it.
                Identifier::Username(_) if concealed.is_some() => {}
                _ if is_verified(identifier) => self.accounts.take_identifier(&mut tx, id, identifier, origin).await?,
                Identifier::Email(_) => self.send_link(&mut tx, user, id, identifier.clone()).await?,
                _ => {}
            }
        }
        let password =
            credentials::set_password(&mut tx, user, &applicant.hash, &PasswordTerms::default(), now).await?;
        // Taken now, the key would show that the registration was real.
        let key = match applicant.key.clone().filter(|_| concealed.is_none()) {
            Some(key) => Some(self.open_first_session(&mut tx, user, password, key, origin).await?),
            None => None,
        };
        let event = Event::new(EventKind::UserRegistered, user, json!({"source": source}));
        journal::record(&mut tx, &AuditEntry::own(Action::Register, origin, user), event, now).await?;
        self.events.commit_and_send(tx).await.map(|()| Registered { user_id: user, key })
    }

    async fn open_first_session(
        &self,
        tx: &mut Tx,
        user: UserId,
        password: CredentialId,
        key: NewClientKey,
        origin: &RequestContext,
    ) -> Result<KeyLease> {
        let (now, policy) = (self.stores.now(), &self.session_policy);
        let authentication = Authentication { credential_id: Some(password), ..Authentication::by(Amr::Pwd, now) };
        let session = self.sessions.new_session(user, authentication, now + policy.lifetime, origin);
        let key = Leased::new(key, &session, policy, now);
        sessions::open_for_key(tx, &session, &key).await.map(|()| key.lease)
    }

    /// Tells the address's owner, and gives the caller an ID that names nobody.
    async fn simulate_registration(
        &self,
        mut tx: Tx,
        held: &StoredIdentifier,
        origin: &RequestContext,
    ) -> Result<UserId> {
        let message = Message::already_registered(held.identifier()?);
        outbox::queue(&mut tx, &self.stores, Some(held.user_id), &message, self.account_policy.link_lifetime).await?;
        let entry = AuditEntry::anonymous(Action::Register, origin).about(Some(held.user_id)).failed(Code::Conflict);
        journal::audit(&mut tx, &entry, self.stores.now()).await?;
        self.events.commit_and_send(tx).await.map(|()| UserId::generate())
    }
}
