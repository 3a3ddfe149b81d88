//! `[mfa]`, `[webauthn]`, `[sms]` and the breach list.

use chrono::TimeDelta;
use strum::IntoEnumIterator;

use crate::{
    actors::mfa_challenges::ChallengePolicy,
    app::policy::MfaSettings,
    domain::{
        access::risk::{RiskPolicy, Signal},
        authentication::lockout::LockoutPolicy,
        identifier::parse_domain,
        mfa_policy::MfaPolicy,
        public_url::parse_web_url,
    },
    providers::{breaches::Breaches, classifier::Classifier, sms::SmsGateway, webauthn::WebauthnSettings, webhook},
    specs::{
        files,
        section::{Section, any_text},
    },
};

const LARGEST_BREACH_FILE_MIB: u64 = 256;

pub fn read_mfa(mut mfa: Section<'_>, codes: &Section<'_>) -> MfaSettings {
    let adaptive = mfa.section("adaptive");
    let weigh = |signal: Signal| (signal, adaptive.number(signal.into(), 0..=1000, signal.default_weight()));
    let (token, timeout) =
        (adaptive.plain_secret("classifier_token"), adaptive.duration("classifier_timeout", TimeDelta::seconds(2)));
    let timeout = timeout.to_std().unwrap_or_default();
    MfaSettings {
        default_policy: mfa.choice("policy").unwrap_or(MfaPolicy::Enrolled),
        recent_sign_in: mfa.duration("recent_sign_in", TimeDelta::minutes(10)),
        challenges: ChallengePolicy {
            lifetime: mfa.duration("challenge_lifetime", TimeDelta::minutes(10)),
            code_lifetime: codes.duration("lifetime", TimeDelta::minutes(10)),
            code_tries: codes.number("tries", 1..=100, 5),
            lockout: read_lockout(&mfa.section("lockout")),
        },
        remember_for: adaptive.duration("remember_for", TimeDelta::days(30)),
        risk: RiskPolicy {
            threshold: adaptive.number("threshold", 1..=1000, 50),
            weights: Signal::iter().map(weigh).collect(),
        },
        classifier: adaptive.optional("classifier_url", parse_web_url).map(|url| Classifier { url, token, timeout }),
    }
}

pub fn read_webauthn(section: &Section<'_>) -> WebauthnSettings {
    WebauthnSettings { rp_id: section.optional("rp_id", parse_domain), origins: section.list("origins", parse_web_url) }
}

pub fn read_sms(mut sms: Section<'_>) -> Option<SmsGateway> {
    let (uses_twilio, uses_webhook) = (sms.has("twilio"), sms.has("webhook"));
    if uses_twilio && uses_webhook {
        sms.refuse("webhook", "cannot be set together with sms.twilio");
    }
    let twilio = uses_twilio.then(|| read_twilio(&sms.section("twilio"))).flatten();
    let webhook = uses_webhook.then(|| sms.section("webhook")).and_then(|section| {
        let (url, key) =
            (section.required("url", parse_web_url), section.required_secret("secret", |secret| webhook::key(&secret)));
        Some(SmsGateway::Webhook { url: url?, key: key? })
    });
    twilio.or(webhook)
}

fn read_twilio(section: &Section<'_>) -> Option<SmsGateway> {
    let (account_sid, from) = (section.required("account_sid", any_text), section.required("from", any_text));
    let auth_token = section.required_secret("auth_token", Ok::<_, &str>);
    let base = section.optional("url", parse_web_url).map_or_else(|| "https://api.twilio.com".to_owned(), String::from);
    let account_sid = account_sid?;
    let url = format!("{}/2010-04-01/Accounts/{account_sid}/Messages.json", base.trim_end_matches('/'));
    Some(SmsGateway::Twilio {
        url: section.check("url", parse_web_url(&url))?,
        account_sid,
        auth_token: auth_token?,
        from: from?,
    })
}

pub fn read_breaches(passwords: &Section<'_>) -> Breaches {
    let file = passwords.path("breach_file").and_then(|path| {
        let read = files::read_up_to(&path, LARGEST_BREACH_FILE_MIB)
            .and_then(|file| if file.is_empty() { Err("it is empty".to_owned()) } else { Ok(file) });
        passwords.check(
            "breach_file",
            read.map_err(|cause| format!("names {}, which cannot be used: {cause}", path.display())),
        )
    });
    Breaches::new(&file.unwrap_or_default(), passwords.optional("breach_range_url", parse_web_url))
}

pub fn read_lockout(section: &Section<'_>) -> LockoutPolicy {
    LockoutPolicy {
        failures: section.number("failures", 1..=1_000_000, 5),
        first_lock: section.duration("first_lock", TimeDelta::minutes(1)),
        longest_lock: section.duration("longest_lock", TimeDelta::hours(1)),
    }
}
