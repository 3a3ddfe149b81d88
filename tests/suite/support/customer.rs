//! Setting a customer up through the API.

use super::*;

impl Browser {
    /// Gives the value of the record, which stays published.
    pub async fn prove_domain(&self, dns: &Dns, tenant: &str, domain: &str) -> String {
        let domains = format!("/admin/tenants/{tenant}/domains");
        let claimed = self.post(&domains, json!({"domain": domain})).await.expect(201).json;
        dns.publish(claimed["recordValue"].text());
        self.post(&format!("{domains}/{domain}/verify"), json!({})).await.expect(200);
        claimed["recordValue"].text().to_owned()
    }

    /// Removes the signed-in user's identities at providers.
    pub async fn unlink_all(&self) {
        let credentials = self.get("/users/me/credentials").await.expect(200).json;
        for identity in credentials["items"].as_array().unwrap().iter().filter(|own| own["connection"].is_string()) {
            self.delete(&format!("/users/me/credentials/{}", identity["id"].text())).await.expect(204);
        }
    }

    /// As a tenant's directory. The address is the user's name there too.
    pub async fn provision(&self, tenant: &str, email: &str, external_id: &str) -> Reply {
        let user = json!({"userName": email, "externalId": external_id, "emails": [{"value": email, "primary": true}]});
        self.post(&format!("/scim/v2/{tenant}/Users"), user).await
    }

    pub async fn set_active(&self, tenant: &str, user: &str, active: bool) -> Reply {
        let operations = json!({"Operations": [{"op": "replace", "path": "active", "value": active}]});
        self.patch(&format!("/scim/v2/{tenant}/Users/{user}"), operations).await
    }
}

impl Node {
    /// Through the connection `acme-saml`.
    pub async fn by_saml(&self, subject: &str, email: &str) -> Reply {
        SamlResponse::begin(self).await.with(json!({"subject": subject, "email": email})).post(self).await
    }
}
