//! What people do, each with only the secrets that they hold.

use super::{
    model::{Entry, Factor, PUBLIC, PassKind, Word},
    steps::{Action, Step},
    world::{MAPPED_ROLE, PLATFORM_RIGHT, Session, World},
};
use crate::support::*;

pub fn password_of(person: &str) -> String {
    format!("the password of the {person}")
}

fn is_challenge(reply: &Reply) -> bool {
    reply.json["code"] == "auth.mfa_required"
}

fn items(reply: Reply) -> Vec<Value> {
    reply.json["items"].as_array().cloned().unwrap_or_default()
}

impl World {
    pub async fn act_as_person(&mut self, step: Step) -> Option<u16> {
        match step.action {
            Action::Register => self.register(step).await,
            Action::Verify => self.verify(step).await,
            Action::ByPassword => self.by_credential(step, json!({"password": password_of(step.person)})).await,
            Action::ByCode => self.by_code(step).await,
            Action::ByProvider => self.by_provider(step, self.tenant_id(step)).await,
            Action::ByPublicProvider => self.by_provider(step, PUBLIC.to_owned()).await,
            Action::Reset => self.reset(step).await,
            Action::TakeMailbox => self.mailboxes.insert(step.address, step.person).map(|_| 200),
            _ => self.act_in_session(step, self.session(step)?).await,
        }
    }

    async fn act_in_session(&mut self, step: Step, session: Session) -> Option<u16> {
        match step.action {
            Action::Link => self.link(step, &session).await,
            Action::Unlink => self.remove_own(&session, "credentials", |own| own["connection"].is_string()).await,
            Action::DropAddress => {
                let username = json!({"username": format!("u{}", unique())});
                self.platform.signed_in(&session.pair).post("/users/me/identifiers", username).await;
                self.remove_own(&session, "identifiers", |own| own["value"] == step.address).await
            }
            Action::AddFactor => self.add_factor(step, session).await,
            Action::RemoveFactor => self.remove_factor(step, &session).await,
            Action::StepUp => self.step_up(step, session).await,
            Action::Refresh => {
                let reply = self.platform.refresh(&session.pair.refresh).await;
                self.keep(step, reply, session.entry).await
            }
            Action::Exchange => self.exchange(&session).await,
            Action::Delegate => self.delegate(step, &session).await,
            other => unreachable!("{other:?}"),
        }
    }

    /// The newest mail of its kind, if the person has the mailbox.
    async fn read_mail(&self, step: Step, containing: &str) -> Option<Mail> {
        (self.mailboxes[step.address] == step.person).then_some(())?;
        self.platform.site.all_mail(step.address).await.into_iter().rfind(|mail| mail.text.contains(containing))
    }

    async fn register(&mut self, step: Step) -> Option<u16> {
        let registration = json!({"email": step.address, "password": password_of(step.person)});
        let status = self.platform.post("/auth/register", registration).await.status;
        Some(if step.flag { status } else { self.verify(step).await.unwrap_or(status) })
    }

    async fn verify(&mut self, step: Step) -> Option<u16> {
        let token = self.read_mail(step, "/verify-email").await?.token();
        Some(self.platform.post("/auth/verify-email", json!({"token": token})).await.status)
    }

    async fn by_credential(&mut self, step: Step, credential: Value) -> Option<u16> {
        let wishes = json!({"email": step.address, "tenantId": (!step.flag).then(|| self.tenant_id(step))});
        let reply = self.platform.post("/auth/login", patched(credential, &wishes)).await;
        self.finish_sign_in(step, reply, None).await
    }

    async fn by_code(&mut self, step: Step) -> Option<u16> {
        self.read_mail(step, "").await;
        self.platform.send_code(step.address, "login").await;
        let mail = self.read_mail(step, "code").await?;
        let proved = self.platform.verify_code(step.address, "login", mail.code()).await;
        self.by_credential(step, json!({"verificationToken": proved.json.get("verificationToken")?})).await
    }

    /// Gives the callback's answer, or the start's refusal.
    async fn ask_provider(&self, word: &Word, started: Reply) -> Reply {
        let Some(request) = started.json["redirectUrl"].as_str() else { return started };
        let claims =
            json!({"sub": word.subject, "email": word.address, "email_verified": !word.is_denied, "groups": ["it"]});
        self.platform.get(&self.platform.provider.answer(&self.platform, request, &claims)).await
    }

    async fn by_provider(&mut self, step: Step, connection: String) -> Option<u16> {
        let started = self.platform.post(&format!("/auth/sso/{connection}/start"), json!({})).await;
        let word =
            Word { connection: connection.clone(), subject: step.person, address: step.address, is_denied: step.flag };
        let reply = self.ask_provider(&word, started).await;
        self.look().await;
        let is_admitted = reply.status == 200 || is_challenge(&reply);
        self.model.provider_spoke(&word, false, is_admitted);
        let is_off = self.model.tenants.get(&connection).is_some_and(|own| own.is_connection_off);
        self.model.require(!(is_admitted && is_off), "a connection that is off: it signed somebody in");
        if !is_admitted {
            self.refused.insert((connection.clone(), step.person), word);
        }
        self.finish_sign_in(step, reply, Some(connection)).await
    }

    async fn link(&mut self, step: Step, session: &Session) -> Option<u16> {
        let connection = if step.flag { PUBLIC.to_owned() } else { self.tenant_id(step) };
        let own = self.platform.signed_in(&session.pair);
        let started = own.post("/users/me/credentials/link", json!({"connection": connection})).await;
        let word = Word { connection, subject: step.person, address: step.address, is_denied: false };
        let status = self.ask_provider(&word, started).await.status;
        self.look().await;
        self.model.provider_spoke(&word, true, status == 200);
        if status == 200 {
            self.model.access_changed(&session.entry);
        }
        Some(status)
    }

    fn answer_among(&self, step: Step, factors: &[Value]) -> Option<Value> {
        let mut own = self.people[step.person].authenticators.iter();
        own.rfind(|totp| factors.iter().any(|factor| factor["id"] == totp.id)).map(|totp| totp.next(&self.platform))
    }

    async fn finish_sign_in(&mut self, step: Step, mut reply: Reply, connection: Option<String>) -> Option<u16> {
        let mut answered = Vec::new();
        if is_challenge(&reply) {
            let challenge = self.platform.challenged(reply);
            let Some(answer) = self.answer_among(step, challenge.factors.as_array().unwrap()) else { return Some(401) };
            answered.push(answer["factorId"].text().to_owned());
            reply = challenge.answer(answer).await;
        }
        self.keep(step, reply, Entry { account: String::new(), tenant: None, connection, answered }).await
    }

    /// Judges a new token pair, which becomes the person's session.
    async fn keep(&mut self, step: Step, reply: Reply, entry: Entry) -> Option<u16> {
        if reply.status != 200 {
            return Some(reply.status);
        }
        let pair = reply.pair();
        let tenant = pair.claims["tid"].as_str().map(str::to_owned);
        let entry = Entry { account: pair.id().to_owned(), tenant, ..entry };
        self.look().await;
        let has_platform_rights = pair.claims["permissions"].as_array().unwrap().contains(&json!(PLATFORM_RIGHT));
        self.model.minted(&entry, has_platform_rights, pair.roles().contains(&MAPPED_ROLE));
        self.hold(PassKind::Session, &pair.access, &entry).await;
        self.people.get_mut(step.person)?.session = Some(Session { pair, entry });
        Some(200)
    }

    async fn remove_own(&mut self, session: &Session, list: &str, is_meant: impl Fn(&Value) -> bool) -> Option<u16> {
        let own = self.platform.signed_in(&session.pair);
        let item = items(own.get(&format!("/users/me/{list}")).await).into_iter().find(is_meant)?;
        let status = own.delete(&format!("/users/me/{list}/{}", item["id"].text())).await.status;
        if status == 204 {
            self.model.access_changed(&session.entry);
        }
        Some(status)
    }

    async fn add_factor(&mut self, step: Step, Session { pair, mut entry }: Session) -> Option<u16> {
        let claimant = self.platform.holding(&pair);
        let enrolled = claimant.enroll(if step.flag { "email" } else { "totp" }).await;
        let Some(id) = enrolled.json["factorId"].as_str() else { return Some(enrolled.status) };
        self.model.access_changed(&entry);
        let answer = match step.flag {
            true => json!({"factorId": id, "code": self.read_mail(step, "confirm it is you").await?.code()}),
            false => Totp::of(&enrolled.json).next(&self.platform),
        };
        let reply = claimant.answer(answer).await;
        if reply.status == 200 {
            let (account, tenant) = (entry.account.clone(), entry.tenant.clone());
            self.model.factors.push(Factor { id: id.to_owned(), account, tenant, is_mailed: step.flag });
            self.people.get_mut(step.person)?.authenticators.extend((!step.flag).then(|| Totp::of(&enrolled.json)));
            entry.answered.push(id.to_owned());
        }
        self.keep(step, reply, entry).await
    }

    fn factors_of(&self, account: &str) -> Vec<String> {
        self.model.factors.iter().filter(|own| own.account == account).map(|own| own.id.clone()).collect()
    }

    async fn remove_factor(&mut self, step: Step, Session { pair, entry }: &Session) -> Option<u16> {
        let mut removed = self.factors_of(&entry.account);
        let own_route = format!("/users/me/mfa/{}", removed.first()?);
        let path = if step.flag { format!("/admin/users/{}/mfa", entry.account) } else { own_route };
        removed.truncate(if step.flag { usize::MAX } else { 1 });
        let status = self.platform.signed_in(pair).delete(&path).await.status;
        if status == 204 {
            removed.iter().for_each(|id| self.model.factor_removed(entry, id));
            self.unprotected.push(entry.account.clone());
        }
        Some(status)
    }

    async fn step_up(&mut self, step: Step, Session { pair, mut entry }: Session) -> Option<u16> {
        let factors: Vec<Value> = self.factors_of(&entry.account).iter().map(|id| json!({"id": id})).collect();
        let (answer, old) = (self.answer_among(step, &factors)?, self.platform.signed_in(&pair));
        entry.answered.push(answer["factorId"].text().to_owned());
        let was_refused = old.get("/admin/users?limit=1").await.status != 200;
        let reply = self.platform.holding(&pair).answer(answer).await;
        let has_gained = was_refused && old.get("/admin/users?limit=1").await.status == 200;
        self.model.require(!has_gained, "rule 9: a token gained by a later step-up");
        self.keep(step, reply, entry).await
    }

    async fn exchange(&mut self, Session { pair, .. }: &Session) -> Option<u16> {
        let fields = json!({
            "grant_type": "urn:ietf:params:oauth:grant-type:token-exchange", "subject_token": pair.access,
            "subject_token_type": "urn:ietf:params:oauth:token-type:access_token",
        });
        let reply = self.platform.application("service").call("token", fields).await;
        let Some(token) = reply.json["access_token"].as_str() else { return Some(reply.status) };
        let (old, new) = (&pair.claims, jwt_part(token, 1));
        let is_within =
            |list: &&str| new[list].as_array().unwrap().iter().all(|item| old[list].as_array().unwrap().contains(item));
        let is_narrower = ["roles", "permissions", "groups"].iter().all(is_within) && new["acr"] == old["acr"];
        self.model.require(is_narrower, "rule 9: an exchange widened a token");
        Some(200)
    }

    async fn reset(&mut self, step: Step) -> Option<u16> {
        let account = self.model.before.holders.get(step.address)?.clone();
        self.platform.post("/auth/password/reset/request", json!({"email": step.address})).await;
        let token = json!(self.read_mail(step, "/reset-password").await?.token());
        let status = self.platform.complete_reset(&token, &password_of(step.person)).await.status;
        if status == 200 {
            self.model.password_was_reset(&account);
            let tried = self.platform.login(step.address, &password_of(step.person)).await;
            let has_provider = self.model.before.identities.values().any(|own| *own == account);
            self.model.require(has_provider || tried.json["factors"] != json!([]), "rule 8: a reset left no way in");
        }
        Some(status)
    }

    async fn delegate(&mut self, step: Step, Session { pair, entry }: &Session) -> Option<u16> {
        let (own, tenant) = (self.platform.signed_in(pair), format!("/admin/tenants/{}", entry.tenant.as_ref()?));
        let role = json!({"role": "admin", "tenantId": entry.tenant});
        self.platform.root.post(&format!("/admin/users/{}/roles", entry.account), role).await;
        let mut status = 0;
        for (kind, scope) in [(PassKind::DirectoryKey, "scim"), (PassKind::Key, "user:read")] {
            let made = own.post("/api-keys", json!({"name": step.person, "scopes": [scope]})).await;
            status = made.status;
            if let Some(key) = made.json["rawKey"].as_str().filter(|_| kind == PassKind::Key || step.flag) {
                self.hold(kind, key, entry).await;
            }
        }
        if let Some(url) = own.post(&format!("{tenant}/setup-link"), json!({})).await.json["url"].as_str() {
            self.hold(PassKind::Link, url, entry).await;
        }
        let guest = format!("{}@guest.example", unique());
        if own.post(&format!("{tenant}/invitations"), json!({"email": guest})).await.status == 201 {
            let mail = self.platform.site.last_mail(&guest).await;
            self.hold(PassKind::Invitation, mail.link(), entry).await;
        }
        Some(status)
    }
}
