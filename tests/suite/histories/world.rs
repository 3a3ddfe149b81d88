//! The server, the people's secrets and the model, kept in step.

use std::collections::BTreeMap;

use super::{
    model::{Entry, Model, Pass, PassKind, Word},
    snapshot::Snapshot,
    steps::{ADDRESSES, Action, PEOPLE, Step, TENANTS},
};
use crate::support::*;

pub const PLATFORM_RIGHT: &str = "platform:look";
pub const MAPPED_ROLE: &str = "mapped";
/// So that a step's probes stay few.
const LATEST_PASSES: usize = 16;

#[derive(Clone)]
pub struct Session {
    pub pair: Pair,
    pub entry: Entry,
}

#[derive(Default)]
pub struct Person {
    pub session: Option<Session>,
    pub authenticators: Vec<Totp>,
}

/// A deleted tenant's part is played on by a new one.
pub struct Customer {
    pub id: String,
    pub directory: Browser,
    /// By person: the account that the directory last had for them.
    pub provisioned: BTreeMap<&'static str, String>,
}

pub struct World {
    pub platform: Platform,
    pub model: Model,
    pub people: BTreeMap<&'static str, Person>,
    pub customers: BTreeMap<&'static str, Customer>,
    pub mailboxes: BTreeMap<&'static str, &'static str>,
    pub records: BTreeMap<&'static str, String>,
    /// By connection and subject: the last word that was refused.
    pub refused: BTreeMap<(String, &'static str), Word>,
    /// Accounts that removed their last factor in this step.
    pub unprotected: Vec<String>,
}

impl World {
    pub async fn start() -> Self {
        let settings = client("service", "grant_types = ['token_exchange']") + "[mfa]\nrecent_sign_in = '1h'\n";
        let mut world = Self {
            platform: Platform::without_customers(&settings).await,
            model: Model::default(),
            people: PEOPLE.map(|name| (name, Person::default())).into(),
            customers: BTreeMap::new(),
            mailboxes: ADDRESSES.map(|address| (address, PEOPLE[0])).into(),
            records: BTreeMap::new(),
            refused: BTreeMap::new(),
            unprotected: Vec::new(),
        };
        let root = &world.platform.root;
        root.post("/admin/permissions", json!({"identifier": PLATFORM_RIGHT})).await.expect(201);
        root.post("/admin/roles", json!({"identifier": MAPPED_ROLE, "priority": 5})).await.expect(201);
        for tenant in TENANTS {
            world.add_customer(tenant).await;
        }
        world.prove(TENANTS[0], "a.example").await;
        world.look().await;
        world.model.close_step();
        world
    }

    pub fn tenant_id(&self, step: Step) -> String {
        self.customers[step.tenant].id.clone()
    }

    pub fn session(&self, step: Step) -> Option<Session> {
        self.people[step.person].session.clone()
    }

    /// Call once the step's requests are made, and before the model hears of them.
    pub async fn look(&mut self) {
        self.model.after = Snapshot::of(&self.platform.site).await;
    }

    /// Gives the status of the step's deciding answer, or `None` if there was nothing to try.
    pub async fn take(&mut self, step: Step) -> Option<u16> {
        let status =
            if step.action < Action::Invite { self.act_as_person(step).await } else { self.administer(step).await }?;
        self.model.require(status < 500, "the server failed");
        Some(status)
    }

    pub async fn opens(&self, pass: &Pass) -> bool {
        let (node, secret) = (&self.platform, &pass.secret);
        let reply = match pass.kind {
            PassKind::Session => node.bearing(secret).get("/users/me").await,
            PassKind::Key => node.with("x-api-key", secret).get("/admin/users?limit=1").await,
            PassKind::DirectoryKey => {
                node.bearing(secret)
                    .get(&format!("/scim/v2/{}/Users?count=1", pass.source.tenant.as_ref().unwrap()))
                    .await
            }
            PassKind::Link | PassKind::Invitation => node.get(secret).await,
        };
        reply.status == 200
    }

    /// It must open now, or its refusals later would show nothing.
    pub async fn hold(&mut self, kind: PassKind, secret: &str, source: &Entry) {
        let pass = Pass { kind, secret: secret.to_owned(), source: source.clone(), has_ended: false };
        let opens = self.opens(&pass).await;
        self.model.require(opens, &format!("a new {kind:?} opens nothing"));
        self.model.passes.push(pass);
    }

    /// Gives the rule that the last step broke.
    pub async fn judge(&mut self) -> Option<String> {
        self.look().await;
        let old_holders = self.model.before.holders.clone();
        self.unprotected.extend(self.model.close_step());
        for account in std::mem::take(&mut self.unprotected) {
            let addresses: Vec<&String> =
                old_holders.iter().filter(|(_, own)| **own == account).map(|(address, _)| address).collect();
            let mut is_told = addresses.is_empty() || self.model.factors.iter().any(|own| own.account == account);
            for address in addresses {
                is_told |= self
                    .platform
                    .site
                    .all_mail(address)
                    .await
                    .iter()
                    .any(|mail| mail.text.contains("last second factor"));
            }
            self.model.require(is_told, "rule 8: the last factor ended in silence");
        }
        let judged = self.model.passes.iter().rev().filter_map(|pass| Some((pass, self.model.must_open(pass)?)));
        for (pass, must_open) in judged.take(LATEST_PASSES) {
            if self.opens(pass).await != must_open {
                let wrong = if must_open { "was shut" } else { "still opens" };
                return Some(format!("rule 10 or the table of endings: a {:?} {wrong}", pass.kind));
            }
        }
        self.model.broken.take()
    }
}
