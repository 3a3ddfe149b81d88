//! The schemas of the bodies that `specs` reads.

use serde_json::{Value, json};
use strum::VariantNames;

use crate::{
    domain::{clock::Time, federation::connection::ConnectionKind},
    protocols, specs,
    specs::schema::Fields,
};

/// Adds them to the document's `components.schemas`.
pub fn describe(schemas: &mut Value) {
    let (text, flag) = (json!({"type": "string"}), json!({"type": "boolean"}));

    let tenant = Fields::read_by(&[json!({})], specs::tenants::read);
    schemas["NewTenant"] = tenant.schema();
    let status = json!({"status": {"type": "string", "enum": ["active", "suspended"]}});
    schemas["TenantChange"] = tenant.without(&["id"]).with(status).optional_schema();

    let connection = connection_fields();
    schemas["NewConnection"] = connection.clone().with(json!({"tenantId": text, "enabled": flag})).schema();
    let changeable = connection.without(&["id", "kind"]);
    schemas["ConnectionChange"] = changeable.clone().with(json!({"enabled": flag})).optional_schema();
    let shown = changeable.without(&["name", "clientSecret"]).optional_schema();
    schemas["ConnectionView"] = json!({"allOf": [schemas["ConnectionView"], shown]});

    schemas["Page_ConnectionView"]["properties"]["items"]["items"] =
        json!({"$ref": "#/components/schemas/ConnectionView"});

    let client = client_fields();
    schemas["NewClient"] = client.clone().with(json!({"tenantId": text, "public": flag})).schema();
    schemas["ClientChange"] = client.clone().without(&["id"]).optional_schema();
    let secret = json!({"type": "string", "description": "When it is made, and never again."});
    let always = json!({"id": text, "declared": flag, "public": flag, "secret": secret});
    schemas["ClientView"] = json!({"allOf": [
        {"type": "object", "properties": always, "required": ["id", "declared", "public"]},
        client.without(&["id"]).with(json!({"tenantId": text})).optional_schema(),
    ]});
    schemas["ClientPage"] = json!({"type": "object", "required": ["items"], "properties": {
        "items": {"type": "array", "items": {"$ref": "#/components/schemas/ClientView"}},
        "nextCursor": {"type": ["string", "null"]},
    }});

    let webhook = Fields::read_by(&[json!({})], |section| specs::webhooks::read(&section, |_| Ok(())));
    schemas["NewWebhook"] = webhook.clone().with(json!({"tenantId": text})).schema();
    schemas["WebhookChange"] = webhook.optional_schema();

    let role = Fields::read_by(&[json!({})], |section| specs::roles::read(&section, &[]));
    schemas["NewRole"] = role.schema();
    schemas["RoleChange"] = role.without(&["identifier"]).optional_schema();
    schemas["NewPermission"] = Fields::read_by(&[json!({})], specs::roles::read_permission).schema();
}

/// The keys of every kind. The manual says which kind takes which.
fn connection_fields() -> Fields {
    let mut samples: Vec<Value> = ConnectionKind::VARIANTS.iter().map(|kind| json!({"kind": kind})).collect();
    // These keys are read only when they are there.
    for key in ["metadata", "metadataUrl", "ssoUrl", "signRequests", "sessionLifetime"] {
        samples.push(json!({"kind": "saml", key: "-"}));
    }
    samples.push(json!({"kind": "oidc", "clientSecret": "-", "roles": {"group": "-"}}));
    Fields::read_by(&samples, |section| protocols::connection::read(section, None, &[], Time::UNIX_EPOCH))
}

fn client_fields() -> Fields {
    let samples = [json!({}), json!({"grantTypes": [], "claims": {"claim": "-"}})];
    Fields::read_by(&samples, specs::clients::read).with(json!({"jwks": {"type": ["object", "string"]}}))
}
