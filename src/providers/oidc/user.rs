//! Gathering what a provider says of the user of a verified token.

use serde_json::Value;

use super::{
    RelyingParty, Verified, claims,
    claims::{string, strings},
    exchange::Tokens,
    vendors,
};
use crate::{
    domain::{
        accounts::identity::clean_groups,
        clock::Time,
        error::{Code, Error, Result},
        federation::{
            connection::{ConnectionKind, ProviderSession},
            trace::Verdict,
        },
        secret::Secret,
    },
    providers::{
        assertion::{Assertion, AssertionUse},
        jwk::{Claims, Jws, KeySet},
        proof::Proof,
    },
};

impl RelyingParty<'_> {
    pub async fn prove(
        &self,
        mut token: Verified,
        tokens: &Tokens,
        keys: &KeySet,
        fresh_since: Option<Time>,
    ) -> Result<Proof> {
        let (claims, access_token) = (&mut token.claims, tokens.access_token.secret());
        let mut testified = self.testimony_of_session(claims, tokens.id_token.clone());
        self.translate(claims);
        self.fill_from_userinfo(claims, access_token).await?;
        if self.connection.kind == ConnectionKind::Microsoft
            && vendors::withholds_groups(claims)
            && let Some(groups) = self.groups_from_graph(access_token).await
        {
            claims.insert("groups".to_owned(), groups);
        }
        // Keycloak puts roles in the access token alone.
        let of_same_user = |other: &Claims| ["iss", "sub"].iter().all(|name| other.get(*name) == claims.get(*name));
        let signed = Jws::parse(access_token)
            .filter(|_| self.connection.kind == ConnectionKind::Keycloak)
            .and_then(|token| keys.verify(&token).ok());
        testified.roles = signed.filter(of_same_user).as_ref().map(vendors::keycloak_roles).unwrap_or_default();
        self.testify(&token, testified)?.prove(
            self.connection,
            AssertionUse::Browser(fresh_since),
            self.checks,
            self.now,
        )
    }

    pub fn prove_exchanged(&self, mut token: Verified) -> Result<Proof> {
        self.translate(&mut token.claims);
        let mut testified = self.testimony_of_session(&token.claims, None);
        testified.authenticated_at = testified.authenticated_at.or(claims::time(&token.claims, "iat"));
        self.testify(&token, testified)?.prove(self.connection, AssertionUse::TokenExchange, self.checks, self.now)
    }

    /// Read before userinfo is merged in, which says nothing of this sign-in.
    fn testimony_of_session(&self, claims: &Claims, id_token: Option<Secret>) -> OfSession {
        let session = string(claims, "sub").map(|subject| ProviderSession {
            connection: self.connection.id,
            subject: subject.to_owned(),
            id: string(claims, "sid").map(str::to_owned),
            id_token,
            qualifiers: Vec::new(),
        });
        let methods = ["amr", "acr"].iter().flat_map(|name| strings(claims.get(*name))).map(str::to_owned).collect();
        OfSession { session, methods, authenticated_at: claims::time(claims, "auth_time"), roles: Vec::new() }
    }

    fn testify(&self, Verified { claims, issuer, .. }: &Verified, of_session: OfSession) -> Result<Assertion> {
        let OfSession { session, methods, authenticated_at, mut roles } = of_session;
        self.checks.add("claims", Verdict::Ok, "", claims.keys().cloned().collect::<Vec<_>>().join(", "));
        let identity = claims::identity(claims, issuer, &self.connection.settings.mapping);
        let mut identity = self.checks.step("subject", "a lasting identifier", identity)?;
        identity.email_doubted = self.doubts_address(claims, &identity);
        if self.connection.kind == ConnectionKind::Keycloak {
            roles.extend(vendors::keycloak_roles(claims));
        }
        let groups_withheld = vendors::withholds_groups(claims)
            && !claims.contains_key("groups")
            && self.connection.settings.mapping.groups.as_deref().is_none_or(|name| name == "groups");
        identity.groups = clean_groups(identity.groups.iter().chain(&roles).map(String::as_str));
        Ok(Assertion { identity, groups_withheld, methods, authenticated_at, session, session_not_after: None })
    }

    async fn fill_from_userinfo(&self, claims: &mut Claims, access_token: &str) -> Result<()> {
        let settings = &self.connection.settings;
        let asks_for_groups = self.settings.scopes.iter().any(|scope| scope == "groups");
        let maps_groups = !settings.roles.is_empty() && self.connection.kind != ConnectionKind::Microsoft;
        let lacks_groups = (asks_for_groups || maps_groups) && !claims.contains_key("groups");
        let Some(endpoint) = self
            .discovery
            .userinfo_endpoint
            .as_ref()
            .filter(|_| lacks_groups || claims::is_thin(claims, &settings.mapping))
        else {
            return Ok(());
        };
        match self.http.call(endpoint.as_str(), access_token, None).await {
            Ok(Some(Value::Object(userinfo))) => {
                self.checks.step("userinfo", "the same subject", claims::fill(claims, userinfo))
            }
            // Going on would take away the roles that the groups gave.
            answer if lacks_groups && maps_groups && (asks_for_groups || answer.is_err()) => {
                let refusal =
                    Error::new(Code::GroupsUnavailable, "The provider's userinfo did not give the user's groups.");
                self.checks.step("userinfo", "the user's groups", Err(answer.err().unwrap_or(refusal)))
            }
            // It has nothing to tell this client, as with ADFS.
            Ok(_) => {
                self.checks.add("userinfo", Verdict::Warning, "an answer", "a refusal");
                Ok(())
            }
            // Going on without the address or its status would put a known user into a new account for good.
            Err(error) if !claims::has_email(claims, &settings.mapping) || !claims.contains_key("email_verified") => {
                self.checks.step("userinfo", "an answer", Err(error))
            }
            Err(error) => {
                self.checks.add("userinfo", Verdict::Warning, "an answer", &error.detail);
                Ok(())
            }
        }
    }
}

struct OfSession {
    session: Option<ProviderSession>,
    methods: Vec<String>,
    authenticated_at: Option<Time>,
    roles: Vec<String>,
}
