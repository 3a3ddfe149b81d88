//! A proved domain is checked again, and lapses without its record.

use crate::support::*;

const IT: &str = "it@example.com";

async fn domain(platform: &Platform) -> Value {
    platform.root.get("/admin/tenants/acme/domains").await.expect(200).json["items"][0].take()
}

/// Gives the record that it took away.
async fn withdraw_record(platform: &Platform) -> String {
    platform.dns.publish("v=spf1");
    domain(platform).await["recordValue"].text().to_owned()
}

#[tokio::test]
async fn it_lapses_after_fourteen_days_and_three_warnings() {
    let platform = Platform::start("").await;
    platform.member(IT, "admin", "acme").await;
    platform.member("plain@example.com", "user", "acme").await;
    platform.pass_days(2).await;
    assert_eq!(domain(&platform).await["missingSince"], Value::Null);
    platform.site.all_mail(IT).await;
    platform.site.all_mail("plain@example.com").await;

    let (record, mut mails) = (withdraw_record(&platform).await, Vec::new());
    for day in 0..17 {
        platform.pass_days(1).await;
        assert_eq!(domain(&platform).await["verified"], day < 14, "day {day}");
        for mail in platform.site.all_mail(IT).await {
            assert!(mail.text.contains(&record));
            mails.push((day, mail.subject.contains("lapsed")));
        }
    }
    assert_eq!(mails, [(0, false), (7, false), (13, false), (14, true)]);
    assert!(platform.site.all_mail("plain@example.com").await.is_empty());
    assert_eq!(platform.site.count("audit_log WHERE action = 'domain.lapse' AND tenant_id = 'acme'").await, 1);
}

#[tokio::test]
async fn known_identities_keep_working_and_nobody_new_is_joined_or_vouched_for() {
    let platform = Platform::start("").await;
    platform.change_connection("acme-saml", json!({"domainsOnly": true})).await;
    let (ada, bob) = (platform.by_saml("ada", ADA).await.pair(), platform.user("bob@acme.example").await);
    withdraw_record(&platform).await;
    platform.pass_days(15).await;

    assert_eq!(platform.by_saml("ada", ADA).await.pair().id(), ada.id());
    platform.post("/auth/sso/discover", json!({"email": ADA})).await.expect(200).says("acme-saml");
    platform.by_saml("eve", "eve@acme.example").await.refused(403, "sso.foreign_user");
    assert_ne!(platform.by_oidc("acme", "bob", "bob@acme.example").await.pair().id(), bob.id());
    assert_eq!(platform.by_oidc("acme", "eve", "eve@acme.example").await.pair().claims["email_verified"], false);
}

#[tokio::test]
async fn a_resolvers_failure_is_not_absence() {
    let platform = Platform::start("").await;
    platform.dns.fail();
    platform.pass_days(16).await;
    let after = domain(&platform).await;
    assert_eq!(json!([after["verified"], after["missingSince"]]), json!([true, null]));
}

#[tokio::test]
async fn a_record_that_comes_back_ends_the_warning_or_restores_the_domain() {
    let platform = Platform::start("").await;
    let ada = platform.by_saml("ada", ADA).await.pair();
    let record = withdraw_record(&platform).await;
    platform.pass_days(2).await;
    platform.dns.publish(&record);
    let checked = platform.root.post("/admin/tenants/acme/domains/acme.example/verify", json!({})).await.expect(200);
    assert_eq!(checked.json["lapsesAt"], Value::Null);

    withdraw_record(&platform).await;
    platform.pass_days(14).await;
    assert_eq!(domain(&platform).await["verified"], true);
    platform.pass_days(1).await;
    assert_eq!(domain(&platform).await["verified"], false);
    platform.dns.publish(&record);
    platform.pass_days(1).await;
    assert_eq!(platform.by_oidc("acme", "ada", ADA).await.pair().id(), ada.id());
}

#[tokio::test]
async fn a_lapsed_domain_passes_to_whoever_proves_it_and_stays_there() {
    let platform = Platform::start("").await;
    let ada = platform.by_saml("ada", ADA).await.pair();
    let old = withdraw_record(&platform).await;
    platform.pass_days(15).await;
    platform.add_customer("newco").await;
    let new = platform.prove("newco", "acme.example").await;
    platform.dns.publish_all([old, new]);
    platform.pass_days(1).await;
    assert_eq!(domain(&platform).await["verified"], false);
    assert_ne!(platform.by_oidc("newco", "ada", ADA).await.pair().id(), ada.id());
    assert!(!platform.post("/auth/sso/discover", json!({"email": ADA})).await.text.contains("acme-saml"));
}

#[tokio::test]
async fn a_declared_domain_is_not_checked() {
    let platform = Platform::without_customers(ACME).await;
    platform.pass_days(16).await;
    let after = domain(&platform).await;
    assert_eq!(json!([after["verified"], after["missingSince"]]), json!([true, null]));
}
