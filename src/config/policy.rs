//! The durations, counts and switches that the use cases follow, with their defaults.

use std::{collections::HashMap, net::SocketAddr};

use chrono::TimeDelta;
use strum::IntoEnumIterator;

use super::factors;
use crate::{
    actors::janitor::Retention,
    app::policy::{AccountPolicy, OauthPolicy, Policy, SsoPolicy, TenantPolicy},
    domain::{
        accounts::password::{Argon2Cost, LONGEST_PASSWORD, PasswordPolicy},
        events::audit::RoutineGrants,
        keys::key_schedule::{SigningAlgorithm, TokenPolicy},
        network::parse_range,
        requests::rate::{Allowance, RatePolicy, Rule},
        sessions::{device::DevicePolicy, session::SessionPolicy},
        tenants::domain_proof::RecheckPolicy,
    },
    providers::password,
    specs::{
        parse_redirect_target,
        section::{Section, any_text},
    },
};

pub fn read(
    root: &mut Section<'_>,
    passwords: &mut Section<'_>,
    tokens: &Section<'_>,
    sso: &Section<'_>,
    devices: &Section<'_>,
    events: &Section<'_>,
) -> Policy {
    let (accounts, sessions) = (root.section("accounts"), root.section("sessions"));
    let (codes, oauth) = (root.section("codes"), root.section("oauth"));
    let registration_lifetime = accounts.duration("registration_lifetime", TimeDelta::days(7));
    let dns = root.section("dns");
    let audit = root.section("audit");
    Policy {
        routine_grants: audit.choice("routine_grants").unwrap_or(RoutineGrants::Each),
        display_name: root.optional("display_name", any_text).unwrap_or_else(|| "Vestibule".to_owned()),
        breaches: factors::read_breaches(passwords),
        mfa: factors::read_mfa(root.section("mfa"), &codes),
        devices: DevicePolicy {
            most_per_user: devices.number("most_per_user", 1..=100, 5),
            certificate_lifetime: devices.duration("certificate_lifetime", TimeDelta::days(90)),
            revocation_list_lifetime: devices.duration("revocation_list_lifetime", TimeDelta::days(7)),
        },
        return_urls: root.list("return_urls", parse_redirect_target),
        accounts: AccountPolicy {
            open_registration: accounts.flag("open_registration", true),
            conceal_existence: accounts.flag("conceal_existence", false),
            code_sign_in: accounts.flag("code_sign_in", true),
            verification_token_lifetime: codes.duration("token_lifetime", TimeDelta::minutes(15)),
            registration_lifetime,
            link_lifetime: accounts.duration("link_lifetime", TimeDelta::hours(24)),
            reset_lifetime: passwords.duration("reset_lifetime", TimeDelta::hours(1)),
        },
        passwords: read_password_rules(passwords),
        argon2: read_argon2(&passwords.section("argon2")),
        lockout: factors::read_lockout(&passwords.section("lockout")),
        sessions: SessionPolicy {
            refresh_lifetime: sessions.duration("refresh_lifetime", TimeDelta::days(30)),
            lifetime: sessions.duration("lifetime", TimeDelta::days(90)),
            client_key_lifetime: sessions.duration("client_key_lifetime", TimeDelta::days(90)),
            reuse_grace: sessions.duration_or_zero("reuse_grace", TimeDelta::zero()),
            oauth_reuse_grace: oauth.duration_or_zero("reuse_grace", TimeDelta::seconds(30)),
        },
        tokens: read_tokens(tokens),
        sso: SsoPolicy {
            flow_lifetime: sso.duration("flow_lifetime", TimeDelta::minutes(5)),
            code_lifetime: sso.duration("code_lifetime", TimeDelta::minutes(2)),
            tenant_session_lifetime: sso.duration("tenant_session_lifetime", TimeDelta::hours(24)),
        },
        oauth: OauthPolicy {
            code_lifetime: oauth.duration("code_lifetime", TimeDelta::minutes(1)),
            device_lifetime: oauth.duration("device_lifetime", TimeDelta::minutes(10)),
            device_interval: oauth.duration("device_interval", TimeDelta::seconds(5)),
        },
        tenants: TenantPolicy {
            dns_resolver: dns.optional("resolver", |text| {
                text.parse()
                    .or_else(|_| text.parse().map(|ip| SocketAddr::new(ip, 53)))
                    .map_err(|_| "must be an IP address, with or without a port")
            }),
            domain_checks: RecheckPolicy {
                every: dns.duration("recheck_every", TimeDelta::days(1)),
                lapse_after: dns.duration("lapse_after", TimeDelta::days(14)),
            },
            most_api_keys: root.section("api_keys").number("most_per_tenant", 1..=10_000, 20),
            invitation_lifetime: accounts.duration("invitation_lifetime", TimeDelta::days(7)),
            setup_link_lifetime: sso.duration("setup_link_lifetime", TimeDelta::days(7)),
        },
        events_given_up_after: events.duration("give_up_after", TimeDelta::days(3)),
        rates: read_rates(root.section("rate_limits")),
        retention: Retention {
            pending_registration: registration_lifetime,
            traces: sso.duration("trace_retention", TimeDelta::days(7)),
            audit: audit.duration("retention", TimeDelta::days(365)),
            events: events.duration("retention", TimeDelta::days(7)),
        },
    }
}

fn read_password_rules(section: &Section<'_>) -> PasswordPolicy {
    let min_length = section.number("min_length", 1..=LONGEST_PASSWORD, 8);
    PasswordPolicy {
        min_length,
        max_length: section.number("max_length", min_length..=LONGEST_PASSWORD, min_length.max(128)),
        required_classes: section.choices("required_classes"),
    }
}

fn read_argon2(section: &Section<'_>) -> Argon2Cost {
    let cost = Argon2Cost {
        memory_kib: section.number("memory_kib", 8..=4 << 20, 19456),
        iterations: section.number("iterations", 1..=100, 2),
        parallelism: section.number("parallelism", 1..=16, 1),
    };
    section.check("memory_kib", password::parameters(cost).map_err(|_| "must be at least 8 times parallelism"));
    cost
}

fn read_tokens(section: &Section<'_>) -> TokenPolicy {
    TokenPolicy {
        algorithm: section.choice("algorithm").unwrap_or(SigningAlgorithm::ES256),
        lifetime: section.duration("lifetime", TimeDelta::minutes(15)),
        key_rotation: section.duration("key_rotation", TimeDelta::days(90)),
        // A verifier may use its copy of the key set for an hour, and a stale one for a day more.
        key_lead: section.duration("key_lead", TimeDelta::hours(25)),
    }
}

fn read_rates(mut section: Section<'_>) -> RatePolicy {
    let sections: HashMap<Rule, Section<'_>> = Rule::iter().map(|rule| (rule, section.section(rule.into()))).collect();
    let read = |rule: Rule, default: Allowance| Allowance {
        limit: sections[&rule].number("limit", 1..=u32::MAX, default.limit),
        window: sections[&rule].duration("window", default.window),
    };
    let mut allowances: HashMap<Rule, Allowance> = HashMap::new();
    let (split, whole): (Vec<Rule>, Vec<Rule>) = Rule::iter().partition(|rule| rule.split_from().is_some());
    for rule in whole.into_iter().chain(split) {
        let inherited = rule.split_from().filter(|older| sections[older].has("limit")).map(|older| allowances[&older]);
        allowances.insert(rule, read(rule, inherited.unwrap_or_else(|| rule.default_allowance())));
    }
    RatePolicy { enabled: section.flag("enabled", true), exempt: section.list("exempt", parse_range), allowances }
}
