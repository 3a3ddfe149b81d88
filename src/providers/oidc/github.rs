//! GitHub has no ID token: its API says who the user is.

use serde_json::{Value, json};

use super::{RelyingParty, claims, exchange::Tokens};
use crate::{
    domain::{
        clock::Time,
        error::{Code, Error, Result},
    },
    providers::{
        assertion::{Assertion, AssertionUse},
        proof::Proof,
    },
};

const PAGE: usize = 100;
const MOST_PAGES: usize = 10;

impl RelyingParty<'_> {
    pub async fn prove_by_github(&self, tokens: &Tokens, fresh_since: Option<Time>) -> Result<Proof> {
        let token = tokens.access_token.secret();
        let user = self.ask_github("/user", token).await?;
        let emails = self.list("/user/emails", token).await?;
        let email = emails.iter().find(|entry| entry["primary"] == true && entry["verified"] == true);
        let mut groups = Vec::new();
        if self.settings.scopes.iter().any(|scope| scope == "read:org") {
            let organisations = self.list("/user/orgs", token).await?;
            let names: Vec<&str> =
                organisations.iter().filter_map(|organisation| organisation["login"].as_str()).collect();
            self.check_organisation(&names)?;
            let name =
                |team: &Value| Some(format!("{}/{}", team["organization"]["login"].as_str()?, team["slug"].as_str()?));
            groups = self.list("/user/teams", token).await?.iter().filter_map(name).collect();
        }
        let said = json!({
            // A login can be renamed, and then taken by somebody else.
            "sub": user["id"].as_u64().map(|id| id.to_string()),
            "email": email.map_or(&user["email"], |entry| &entry["email"]),
            "email_verified": email.is_some(),
            "name": user["name"].as_str().or(user["login"].as_str()),
            "picture": user["avatar_url"],
            "groups": groups,
        });
        let mut identity = claims::identity(
            &said.as_object().cloned().unwrap_or_default(),
            &self.settings.issuer,
            &self.connection.settings.mapping,
        )?;
        identity.email_doubted = !identity.email_verified;
        let assertion = Assertion {
            identity,
            groups_withheld: false,
            methods: Vec::new(),
            authenticated_at: None,
            session: None,
            session_not_after: None,
        };
        assertion.prove(self.connection, AssertionUse::Browser(fresh_since), self.checks, self.now)
    }

    async fn ask_github(&self, path: &str, token: &str) -> Result<Value> {
        let refused = || {
            Error::new(
                Code::ProviderRefused,
                format!("GitHub refused {path}: the application lacks a scope or a permission."),
            )
        };
        let answer = self.http.call(&self.api(path), token, None).await.and_then(|answer| answer.ok_or_else(refused));
        self.checks.step("API", format!("an answer from {path}"), answer)
    }

    async fn list(&self, path: &str, token: &str) -> Result<Vec<Value>> {
        let mut all = Vec::new();
        for page in 1..=MOST_PAGES {
            let answer = self.ask_github(&format!("{path}?per_page={PAGE}&page={page}"), token).await?;
            all.extend(answer.as_array().cloned().unwrap_or_default());
            if all.len() < page * PAGE {
                break;
            }
        }
        Ok(all)
    }
}
