//! What the platform's administrator, a tenant's directory and DNS do.

use super::{
    model::Tenant,
    people::password_of,
    steps::{Action, Step},
    world::{Customer, MAPPED_ROLE, PLATFORM_RIGHT, World},
};
use crate::support::*;

impl World {
    pub async fn administer(&mut self, step: Step) -> Option<u16> {
        let (id, root) = (self.tenant_id(step), self.platform.root.clone());
        let (tenant, connection) = (format!("/admin/tenants/{id}"), format!("/admin/connections/{id}"));
        let state = self.model.tenant(&id);
        let (path, change, note): (_, _, fn(&mut Tenant)) = match step.action {
            Action::Suspend => (tenant, json!({"status": "suspended"}), |own| own.is_suspended = true),
            Action::RequireSso => (tenant, json!({"requireSso": true}), |own| own.requires_sso = true),
            Action::KeepToDomains => (connection, json!({"domainsOnly": true}), |own| own.keeps_to_domains = true),
            Action::SwitchMfa => (tenant, json!({"mfa": if state.is_mfa_off { "enrolled" } else { "off" }}), |own| {
                own.is_mfa_off ^= true
            }),
            Action::SwitchMapping => {
                let roles = state.is_mapping_withdrawn.then(|| json!({"it": [MAPPED_ROLE]}));
                (connection, json!({"roles": roles}), |own| own.is_mapping_withdrawn ^= true)
            }
            Action::Relax => {
                root.patch(&tenant, json!({"status": "active", "requireSso": false})).await.expect(200);
                (connection, json!({"enabled": true, "domainsOnly": false}), |own| {
                    (own.is_suspended, own.requires_sso, own.is_connection_off, own.keeps_to_domains) =
                        Default::default();
                })
            }
            Action::SwitchOff => {
                let status = root.patch(&connection, json!({"enabled": false})).await.status;
                return (status == 200).then(|| self.model.connection_switched_off(&id)).map(|()| status);
            }
            Action::MoveDomain | Action::LapseDomain => return self.move_domain(step).await,
            Action::DeleteTenant => return self.delete_tenant(step).await,
            Action::Invite => return self.invite(step).await,
            Action::Decide => return self.decide(step).await,
            Action::Promote | Action::Remove => return self.change_member(step).await,
            _ => return self.sync(step).await,
        };
        let status = root.patch(&path, change).await.status;
        if status == 200 {
            note(self.model.tenant(&id));
        }
        Some(status)
    }

    pub async fn add_customer(&mut self, part: &'static str) {
        let (platform, id) = (&self.platform, format!("{part}{}", self.model.tenants.len()));
        platform.add_customer(&id).await;
        platform.change_connection(&id, json!({"roles": {"it": [MAPPED_ROLE]}})).await;
        let key = platform.key_of(&platform.member(&format!("it@{id}.test"), "admin", &id).await, "scim").await;
        self.model.tenant(&id);
        self.customers.insert(part, Customer { id, directory: platform.bearing(&key), provisioned: [].into() });
    }

    async fn delete_tenant(&mut self, step: Step) -> Option<u16> {
        let (id, platform) = (self.tenant_id(step), &self.platform);
        platform.root.delete(&format!("/admin/tenants/{id}")).await.expect(204);
        let is_id_free = platform.root.post("/admin/tenants", json!({"id": id})).await.status != 409;
        let is_swept = async || {
            platform.controls.tick().await.unwrap();
            (platform.site.count("closures").await == 0).then_some(())
        };
        eventually("the sweeper", is_swept).await;
        self.look().await;
        self.model.require(!is_id_free, "a deleted tenant: its ID was given again");
        self.model.tenant_deleted(&id);
        self.add_customer(step.tenant).await;
        Some(204)
    }

    pub async fn prove(&mut self, part: &str, domain: &'static str) {
        let id = self.customers[part].id.clone();
        self.records.insert(domain, self.platform.prove(&id, domain).await);
        self.platform.dns.publish_all(self.records.values().cloned());
        self.model.domain_owners.insert(domain, id);
    }

    async fn move_domain(&mut self, step: Step) -> Option<u16> {
        let domain = Some(step.domain()).filter(|domain| *domain != "mail.example")?;
        let owner = self.model.domain_owners.get(domain).cloned();
        self.records.remove(domain);
        self.platform.dns.publish_all(self.records.values().cloned());
        if step.action == Action::LapseDomain {
            owner?;
            for days in [1, 14] {
                self.platform.advance(TimeDelta::days(days));
                self.platform.controls.tick().await.unwrap();
            }
            self.platform.root = self.platform.administrator("superadmin", None).await;
        } else if let Some(owner) = owner {
            self.platform.root.delete(&format!("/admin/tenants/{owner}/domains/{domain}")).await.expect(204);
        }
        self.model.domain_lost(domain);
        if step.action == Action::MoveDomain && !step.flag {
            self.prove(step.tenant, domain).await;
        }
        Some(200)
    }

    async fn invite(&mut self, step: Step) -> Option<u16> {
        let (id, platform) = (self.tenant_id(step), &self.platform);
        let sent =
            platform.root.post(&format!("/admin/tenants/{id}/invitations"), json!({"email": step.address})).await;
        if sent.status != 201 {
            return Some(sent.status);
        }
        let mut mails = platform.site.all_mail(step.address).await.into_iter();
        let Some(mail) = mails.rfind(|mail| mail.text.contains("/invitation")) else { return Some(404) };
        let acceptance = json!({"token": mail.token(), "password": password_of(self.mailboxes[step.address])});
        let status = platform.post("/auth/invitations/accept", acceptance).await.status;
        self.look().await;
        if status == 200 {
            self.model.invited(&id, step.address);
        }
        Some(status)
    }

    async fn decide(&mut self, step: Step) -> Option<u16> {
        let root = &self.platform.root;
        let change = root.get("/admin/identity-changes").await.expect(200).json["items"].as_array()?.last()?.clone();
        let is_it = |(connection, subject): &&(String, &str)| {
            change["connection"] == **connection && change["subject"] == *subject
        };
        let word = &self.refused[self.refused.keys().find(is_it)?];
        (change["email"] == word.address).then_some(())?;
        let decision = json!({"decision": if step.flag { "new_person" } else { "same_person" }});
        let decided = root.post(&format!("/admin/identity-changes/{}", change["id"].text()), decision).await;
        if let Some(account) = decided.json["userId"].as_str() {
            self.model.decided(word, account);
            self.model.require((change["userId"] == account) != step.flag, "rule 2: a decision gave the other account");
        }
        Some(decided.status)
    }

    async fn change_member(&mut self, step: Step) -> Option<u16> {
        let (id, account, root) = (self.tenant_id(step), self.session(step)?.entry.account, &self.platform.root);
        let user = format!("/admin/users/{account}");
        if step.action == Action::Remove {
            let status = root.delete(&format!("/admin/tenants/{id}/members/{account}")).await.status;
            (status == 204).then(|| self.model.member_left(&id, &account));
            return Some(status);
        }
        if !step.flag {
            return Some(root.post(&format!("{user}/roles"), json!({"role": "admin", "tenantId": id})).await.status);
        }
        let mut status = 0;
        for permission in [PLATFORM_RIGHT, "user:read"] {
            let grant = json!({"permission": permission, "granted": true, "reason": "A history"});
            status = root.post(&format!("{user}/overrides"), grant).await.status;
        }
        self.model.platform_users.extend((status == 204).then_some(account));
        Some(status)
    }

    /// The directory's `externalId` is the person.
    async fn sync(&mut self, step: Step) -> Option<u16> {
        let (id, directory) = (self.tenant_id(step), self.customers[step.tenant].directory.clone());
        let user = json!({"userName": step.address, "externalId": step.person, "emails": [{"value": step.address}]});
        let listed = self.model.tenant(&id).directory.get(step.person).map(|(account, _)| account.clone());
        if step.action == Action::Provision {
            listed.is_none().then_some(())?;
            let made = directory.post(&format!("/scim/v2/{id}/Users"), user).await;
            if let (201, Some(account)) = (made.status, made.json["id"].as_str()) {
                let previous = self.customers.get_mut(step.tenant)?.provisioned.insert(step.person, account.to_owned());
                self.model.provisioned(&id, step.address, account, previous.as_deref());
                self.model.tenant(&id).directory.insert(step.person, (account.to_owned(), step.address));
            }
            return Some(made.status);
        }
        let account = listed?;
        let (path, was_member) = (format!("/scim/v2/{id}/Users/{account}"), self.model.before.is_member(&id, &account));
        let reply = match (step.action, step.flag) {
            (Action::Rename, _) => directory.put(&path, patched(user, &json!({"active": was_member}))).await,
            (Action::Deprovision, true) => directory.delete(&path).await,
            (action, _) => directory.set_active(&id, &account, action == Action::Reactivate).await,
        };
        self.look().await;
        match (reply.status, step.action) {
            (200, Action::Rename) => _ = self.model.tenant(&id).directory.insert(step.person, (account, step.address)),
            (200, Action::Reactivate) if self.model.after.is_member(&id, &account) => {
                self.model.readmitted(&id, &account)
            }
            (200 | 204, Action::Deprovision) => {
                self.model.member_left(&id, &account);
                self.model.tenant(&id).directory.retain(|person, _| !(step.flag && *person == step.person));
            }
            _ => {}
        }
        Some(reply.status)
    }
}
