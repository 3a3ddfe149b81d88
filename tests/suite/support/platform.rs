//! A platform whose customers were made through the API, so that they can be changed and removed.

use std::ops::Deref;

use super::*;

pub struct Platform {
    pub node: Node,
    pub root: Browser,
    pub provider: OidcProvider,
    pub dns: Dns,
}

impl Deref for Platform {
    type Target = Node;

    fn deref(&self) -> &Node {
        &self.node
    }
}

impl Platform {
    /// With the tenant `acme`, which has proved `acme.example` and has the connections `acme` and `acme-saml`.
    pub async fn start(settings: &str) -> Self {
        let platform = Self::without_customers(settings).await;
        platform.add_customer("acme").await;
        let saml = json!({"id": "acme-saml", "tenantId": "acme", "kind": "saml", "metadata": saml_metadata(&[0])});
        platform.root.post("/admin/connections", saml).await.expect(201);
        platform.prove("acme", "acme.example").await;
        platform
    }

    /// With the connection `public`, which is offered to everybody.
    pub async fn without_customers(settings: &str) -> Self {
        let (provider, dns) = (OidcProvider::start(), Dns::start().await);
        // Tests move the clock by weeks, and the platform's administrator stays signed in.
        let usual = "[outbound]\nallowed_ranges = ['127.0.0.1']\n[tokens]\nlifetime = '29d'\nkey_rotation = '1y'\n";
        let node = start(&format!("{settings}\n{usual}{}{}", dns.settings, provider.connection("public", ""))).await;
        Self { root: node.administrator("superadmin", None).await, node, provider, dns }
    }

    /// With an OIDC connection of the same ID.
    pub async fn add_customer(&self, tenant: &str) {
        self.root.post("/admin/tenants", json!({"id": tenant})).await.expect(201);
        self.connect(tenant, json!({"tenantId": tenant})).await;
    }

    pub async fn connect(&self, id: &str, more: Value) {
        let issuer = &self.provider.server.url;
        let usual = json!({"id": id, "kind": "oidc", "issuer": issuer, "clientId": "broker", "clientSecret": "s3cret"});
        self.root.post("/admin/connections", patched(usual, &more)).await.expect(201);
    }

    pub async fn prove(&self, tenant: &str, domain: &str) -> String {
        self.root.prove_domain(&self.dns, tenant, domain).await
    }

    pub async fn by_oidc(&self, connection: &str, subject: &str, email: &str) -> Reply {
        self.provider.sign_in(self, connection, json!({"sub": subject, "email": email})).await
    }

    pub async fn link(&self, pair: &Pair, connection: &str, subject: &str, email: &str) -> Reply {
        self.provider.link(self, pair, connection, json!({"sub": subject, "email": email})).await
    }

    /// Decides the one identity change that waits.
    pub async fn decide(&self, administrator: &Browser, decision: &str) -> Reply {
        let waiting = self.root.get("/admin/identity-changes").await.expect(200).json["items"].take();
        assert_eq!(waiting.as_array().unwrap().len(), 1, "{waiting}");
        let path = format!("/admin/identity-changes/{}", waiting[0]["id"].text());
        administrator.post(&path, json!({"decision": decision})).await
    }

    pub async fn login_to(&self, tenant: &str, email: &str) -> Reply {
        self.post("/auth/login", json!({"email": email, "password": PASSWORD, "tenantId": tenant})).await
    }

    /// Registers with a password, is given a role in the tenant, and signs in there.
    pub async fn member(&self, email: &str, role: &str, tenant: &str) -> Pair {
        let id = self.user(email).await.id().to_owned();
        self.add_member(tenant, &id).await;
        self.give_role(&id, role, Some(tenant)).await;
        self.login_to(tenant, email).await.pair()
    }

    pub async fn add_member(&self, tenant: &str, user: &str) {
        self.root.post(&format!("/admin/tenants/{tenant}/members"), json!({"userId": user})).await.expect(204);
    }

    pub async fn remove_member(&self, tenant: &str, user: &str) {
        self.root.delete(&format!("/admin/tenants/{tenant}/members/{user}")).await.expect(204);
    }

    pub async fn give_role(&self, user: &str, role: &str, tenant: Option<&str>) {
        let given = json!({"role": role, "tenantId": tenant});
        self.root.post(&format!("/admin/users/{user}/roles"), given).await.expect(204);
    }

    pub async fn change_tenant(&self, tenant: &str, change: Value) {
        self.root.patch(&format!("/admin/tenants/{tenant}"), change).await.expect(200);
    }

    pub async fn change_connection(&self, id: &str, change: Value) {
        self.root.patch(&format!("/admin/connections/{id}"), change).await.expect(200);
    }

    /// Gives the raw key.
    pub async fn key_of(&self, maker: &Pair, scope: &str) -> String {
        let issued = self.signed_in(maker).post("/api-keys", json!({"name": scope, "scopes": [scope]})).await;
        issued.expect(201).json["rawKey"].text().to_owned()
    }

    /// Gives the token of its link.
    pub async fn invite(&self, sender: &Browser, tenant: &str, email: &str, roles: &[&str]) -> String {
        let invitation = json!({"email": email, "roles": roles});
        sender.post(&format!("/admin/tenants/{tenant}/invitations"), invitation).await.expect(201);
        self.site.last_mail(email).await.token()
    }

    pub async fn accept(&self, invitation: &str) -> Reply {
        self.post("/auth/invitations/accept", json!({"token": invitation, "password": PASSWORD})).await
    }

    pub async fn setup_link(&self, maker: &Browser, tenant: &str) -> String {
        let issued = maker.post(&format!("/admin/tenants/{tenant}/setup-link"), json!({})).await.expect(201);
        issued.json["url"].text().to_owned()
    }
}
