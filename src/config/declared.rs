//! The tenants, clients, roles and administrators that the settings declare.

use std::collections::HashSet;

use crate::{
    app::{accounts::administrators::Administrator, transfer::declarations::Declarations},
    domain::{
        accounts::password::{Password, PasswordPolicy},
        applications::client::DeclaredClient,
        clock::Clock,
        federation::connection::DeclaredConnection,
        identifier::parse_domain,
        ids::{TenantId, parse_slug},
        rights::role::{Catalogue, Permission, Role, SUPERADMIN, built_in_priority, is_built_in_permission},
        tenants::tenant::Tenant,
    },
    protocols::connection,
    specs::{
        among, clients, parse_permission, read_brand,
        section::{Section, any_text},
    },
};

/// Names that may be declared once.
#[derive(Default)]
pub struct Names(HashSet<String>);

impl Names {
    /// Whoever reads the rest of the section reports a malformed ID.
    fn claim_id(&mut self, section: &Section<'_>, normalise: fn(&str) -> String) {
        if let Some(id) = section.peek("id") {
            self.claim(section, "id", &normalise(id.trim()));
        }
    }

    pub fn claim(&mut self, section: &Section<'_>, key: &str, name: &str) {
        if !self.0.insert(name.to_owned()) {
            section.refuse(key, format!("repeats \"{name}\", which is declared above"));
        }
    }
}

pub fn read(root: &mut Section<'_>, passwords: &PasswordPolicy) -> Declarations {
    let tenants = read_tenants(root.sections("tenants"));
    let catalogue = read_catalogue(root.sections("roles"), root.sections("permissions"));
    Declarations {
        has_nats: false,
        connections: read_connections(root.sections("connections"), &tenants, &catalogue),
        clients: read_clients(root.sections("clients")),
        administrators: read_administrators(root.sections("admins"), &catalogue, passwords),
        tenants,
        catalogue,
    }
}

fn read_connections(sections: Vec<Section<'_>>, tenants: &[Tenant], catalogue: &Catalogue) -> Vec<DeclaredConnection> {
    let (mut slugs, roles) =
        (Names::default(), catalogue.roles.iter().map(|role| role.identifier.clone()).collect::<Vec<_>>());
    let read = |section: Section<'_>| {
        slugs.claim_id(&section, str::to_ascii_lowercase);
        let id =
            section.optional("tenant", |name| among(name, "tenant", tenants.iter().map(|tenant| tenant.id.as_str())));
        let tenant = tenants.iter().find(|known| Some(known.id.as_str()) == id.as_deref());
        connection::read(section, tenant.map(|tenant| (&tenant.id, &*tenant.domains)), &roles, Clock::system().now())
    };
    sections.into_iter().filter_map(read).collect()
}

fn read_clients(sections: Vec<Section<'_>>) -> Vec<DeclaredClient> {
    let mut ids = Names::default();
    sections.into_iter().inspect(|section| ids.claim_id(section, str::to_owned)).filter_map(clients::read).collect()
}

fn read_tenants(sections: Vec<Section<'_>>) -> Vec<Tenant> {
    let (mut ids, mut owned_domains) = (Names::default(), Names::default());
    let read = |section: Section<'_>| {
        let (id, name) = (section.required("id", str::parse::<TenantId>), section.optional("name", any_text));
        let domains = section.list("domains", |domain| parse_domain(domain.trim_start_matches('@')));
        domains.iter().for_each(|domain| owned_domains.claim(&section, "domains", domain));
        let (require_sso, break_glass) = (section.flag("require_sso", false), section.list("break_glass", str::parse));
        let mfa = section.choice("mfa");
        let brand = read_brand(&section);
        let id = id?;
        ids.claim(&section, "id", id.as_str());
        Some(Tenant { name: name.unwrap_or_else(|| id.to_string()), id, domains, require_sso, break_glass, brand, mfa })
    };
    sections.into_iter().filter_map(read).collect()
}

/// `identifier` is what the API calls it, and `id` what every other list does.
fn identifier_key(section: &Section<'_>) -> &'static str {
    if section.has("identifier") { "identifier" } else { "id" }
}

fn read_catalogue(roles: Vec<Section<'_>>, permissions: Vec<Section<'_>>) -> Catalogue {
    let mut names = Names::default();
    let read_permission = |section: Section<'_>| {
        let (key, description) =
            (identifier_key(&section), section.optional("description", any_text).unwrap_or_default());
        let identifier = section.required(key, parse_permission)?;
        names.claim(&section, key, &identifier);
        (!is_built_in_permission(&identifier)).then_some(Permission { identifier, description })
    };
    let permissions: Vec<Permission> = permissions.into_iter().filter_map(read_permission).collect();
    let known = Catalogue::new(Vec::new(), permissions.clone()).permissions;

    let mut names = Names::default();
    let read_role = |section: Section<'_>| {
        let key = identifier_key(&section);
        let identifier = section.required(key, parse_slug);
        let permissions =
            section.list("permissions", |name| among(name, "permission", known.iter().map(|known| &*known.identifier)));
        let built_in = identifier.as_deref().and_then(built_in_priority);
        let priority =
            section.number("priority", built_in.map_or(0..=99, |fixed| fixed..=fixed), built_in.unwrap_or(0));
        let mfa = section.choice("mfa");
        let identifier = identifier?;
        names.claim(&section, key, &identifier);
        Some(Role { identifier, priority, permissions, mfa })
    };
    Catalogue::new(roles.into_iter().filter_map(read_role).collect(), permissions)
}

fn read_administrators(
    sections: Vec<Section<'_>>,
    catalogue: &Catalogue,
    rules: &PasswordPolicy,
) -> Vec<Administrator> {
    let read = |section: Section<'_>| {
        let email = section.required("email", str::parse);
        let password = section.required_secret("password", |typed| {
            let password = Password::new(&typed);
            rules.check(&password).map(|()| password)
        });
        let role =
            section.optional("role", |name| among(name, "role", catalogue.roles.iter().map(|role| &*role.identifier)));
        let change_required = section.flag("password_change_required", true);
        Some(Administrator {
            email: email?,
            password: password?,
            role: role.unwrap_or_else(|| SUPERADMIN.to_owned()),
            change_required,
        })
    };
    sections.into_iter().filter_map(read).collect()
}
