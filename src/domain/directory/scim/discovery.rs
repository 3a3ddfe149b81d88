//! What the discovery endpoints say of us.

use serde_json::{Value, json};

use super::{
    MOST_RESULTS,
    schema::{Attribute, ENTERPRISE, ENTERPRISE_URN, Kind, Resource},
};

fn described(kind: &str, location: String, mut body: Value) -> Value {
    body["schemas"] = json!([format!("urn:ietf:params:scim:schemas:core:2.0:{kind}")]);
    body["meta"] = json!({"resourceType": kind, "location": location});
    body
}

pub fn service_provider_config(base: &str) -> Value {
    let (yes, no) = (json!({"supported": true}), json!({"supported": false}));
    let config = json!({
        "patch": yes, "changePassword": no, "sort": no, "etag": no,
        "bulk": {"supported": false, "maxOperations": 0, "maxPayloadSize": 0},
        "filter": {"supported": true, "maxResults": MOST_RESULTS},
        "authenticationSchemes": [
            {"type": "oauthbearertoken", "name": "Bearer token", "description": "An API key with the scope scim"},
        ],
    });
    described("ServiceProviderConfig", format!("{base}/ServiceProviderConfig"), config)
}

pub fn resource_types(base: &str) -> Vec<Value> {
    let describe = |resource: Resource| {
        let name = resource.name();
        let mut body = json!({"id": name, "name": name, "endpoint": format!("/{name}s"), "schema": resource.urn()});
        if resource == Resource::User {
            body["schemaExtensions"] = json!([{"schema": ENTERPRISE_URN, "required": false}]);
        }
        described("ResourceType", format!("{base}/ResourceTypes/{name}"), body)
    };
    Resource::ALL.map(describe).into()
}

pub fn schemas(base: &str) -> Vec<Value> {
    let core = Resource::ALL.map(|resource| (resource.urn(), resource.name(), resource.attributes()));
    let describe = |(urn, name, attributes): (String, &str, &[Attribute])| {
        let body =
            json!({"id": urn, "name": name, "attributes": attributes.iter().map(definition).collect::<Vec<_>>()});
        described("Schema", format!("{base}/Schemas/{urn}"), body)
    };
    core.into_iter().chain([(ENTERPRISE_URN.to_owned(), "EnterpriseUser", ENTERPRISE.parts())]).map(describe).collect()
}

fn definition(attribute: &Attribute) -> Value {
    let mut definition = json!({
        "name": attribute.name, "multiValued": attribute.many, "required": attribute.required, "caseExact": attribute.case_exact,
        "mutability": if attribute.read_only { "readOnly" } else { "readWrite" }, "returned": "default",
        "uniqueness": if attribute.required { "server" } else { "none" },
    });
    definition["type"] = json!(match attribute.kind {
        Kind::Text => "string",
        Kind::Boolean => "boolean",
        Kind::Reference(target) => {
            definition["referenceTypes"] = json!([target]);
            "reference"
        }
        Kind::Complex(parts) => {
            definition["subAttributes"] = parts.iter().map(self::definition).collect();
            "complex"
        }
    });
    if !attribute.usual_values.is_empty() {
        definition["canonicalValues"] = json!(attribute.usual_values);
    }
    definition
}
