//! What the server holds between two steps. The model judges how it changes.

use std::collections::{BTreeMap, BTreeSet};

use crate::support::*;

#[derive(Clone, Default)]
pub struct Snapshot {
    pub accounts: BTreeSet<String>,
    /// Each verified address, with its account.
    pub holders: BTreeMap<String, String>,
    /// Each connection and subject, with their account.
    pub identities: BTreeMap<(String, String), String>,
    /// Each tenant and account.
    pub members: BTreeSet<(String, String)>,
    /// Each verified factor, and whether it is confined to a tenant.
    pub factors: BTreeMap<String, bool>,
}

impl Snapshot {
    pub async fn of(site: &Installation) -> Self {
        let id = |column: &str| match site.database_url {
            Some(_) => format!("REPLACE(CAST({column} AS TEXT), '-', '')"),
            None => format!("HEX({column})"),
        };
        let (own, user) = (id("t.id"), id("t.user_id"));
        let select = format!(
            "SELECT 'account ' || {own} FROM users t WHERE status <> 'disabled'
             UNION ALL SELECT 'holder ' || {user} || ' ' || value FROM identifiers t WHERE kind = 'email' AND verified_at IS NOT NULL
             UNION ALL SELECT 'identity ' || {user} || ' ' || n.slug || ' ' || t.subject FROM credentials t
                       JOIN connections n ON n.id = t.connection_id
             UNION ALL SELECT 'member ' || {user} || ' ' || tenant_id FROM memberships t WHERE active
             UNION ALL SELECT 'factor ' || {own} || COALESCE(' ' || confined_to, '') FROM factors t WHERE verified_at IS NOT NULL"
        );
        let mut snapshot = Self::default();
        for row in site.sql(&select).await {
            let words: Vec<&str> = row.split(' ').collect();
            let (id, word) = (uuid::Uuid::parse_str(words[1]).unwrap().to_string(), |at: usize| words[at].to_owned());
            match words[0] {
                "account" => _ = snapshot.accounts.insert(id),
                "holder" => _ = snapshot.holders.insert(word(2), id),
                "identity" => _ = snapshot.identities.insert((word(2), word(3)), id),
                "member" => _ = snapshot.members.insert((word(2), id)),
                _ => _ = snapshot.factors.insert(id, words.len() > 2),
            }
        }
        snapshot
    }

    pub fn holds(&self, account: &str, address: &str) -> bool {
        self.holders.get(address).is_some_and(|holder| holder == account)
    }

    pub fn is_member(&self, tenant: &str, account: &str) -> bool {
        self.members.contains(&(tenant.to_owned(), account.to_owned()))
    }
}
