//! A directory's user and the provider's user are one account.

use crate::support::*;

const RICH: &str = "rich@later.example";

#[derive(Clone, Copy, Debug)]
enum Step {
    SignIn,
    Provision,
    Prove,
}

#[tokio::test]
async fn whichever_of_sign_in_directory_and_proof_came_first() {
    use Step::*;
    let platform = Platform::start("").await;
    let directory = platform.directory("acme").await;
    let orders = [
        [SignIn, Provision, Prove],
        [SignIn, Prove, Provision],
        [Provision, SignIn, Prove],
        [Provision, Prove, SignIn],
        [Prove, SignIn, Provision],
        [Prove, Provision, SignIn],
    ];
    for (number, order) in orders.into_iter().enumerate() {
        let (domain, subject) = (format!("later{number}.example"), format!("rich{number}"));
        let (email, mut accounts) = (format!("rich@{domain}"), Vec::new());
        for step in order {
            match step {
                SignIn => accounts.push(json!(platform.by_saml(&subject, &email).await.pair().id())),
                Provision => {
                    accounts.push(directory.provision("acme", &email, &subject).await.expect(201).json["id"].take())
                }
                Prove => drop(platform.prove("acme", &domain).await),
            }
        }
        assert_eq!(accounts[0], accounts[1], "{order:?}");
        directory.set_active("acme", accounts[0].text(), false).await.expect(200);
        platform.by_saml(&subject, &email).await.refused(403, "auth.forbidden");
    }
}

#[tokio::test]
async fn the_providers_user_is_the_one_even_if_a_stranger_has_registered_the_address() {
    let platform = Platform::start("").await;
    let rich = platform.by_saml("rich", RICH).await.pair();
    platform.user(RICH).await;
    platform.prove("acme", "later.example").await;
    assert_eq!(platform.directory("acme").await.provision("acme", RICH, "1").await.expect(201).json["id"], rich.id());
}

#[tokio::test]
async fn an_address_that_the_directory_lists_leads_to_no_other_account() {
    let platform = Platform::start("").await;
    let (directory, stranger) = (platform.directory("acme").await, platform.user(RICH).await);
    let rich = directory.provision("acme", "rich@acme.example", "1").await.expect(201).json["id"].take();
    platform.add_customer("globex").await;
    platform.add_member("globex", rich.text()).await;
    let renamed = json!({"userName": RICH, "externalId": "1", "emails": [{"value": RICH}]});
    directory.put(&format!("/scim/v2/acme/Users/{}", rich.text()), renamed).await.expect(200);
    platform.prove("acme", "later.example").await;
    platform.by_oidc("acme", "rich", RICH).await.refused(403, "sso.identity_changed");
    platform.link(&stranger, "acme", "rich", RICH).await.refused(409, "sso.identity_taken");
}

#[tokio::test]
async fn also_with_platform_rights() {
    let platform = Platform::start("").await;
    let ada = platform.member(ADA, "user", "acme").await;
    platform.directory("acme").await.provision("acme", ADA, "1").await.expect(201);
    platform.give_role(ada.id(), "admin", None).await;
    platform.by_oidc("acme", "ada", ADA).await.refused(403, "sso.identity_changed");
    platform.link(&ada, "acme", "ada", ADA).await.expect(200);
    assert_eq!(platform.by_oidc("acme", "ada", ADA).await.pair().id(), ada.id());
}

#[tokio::test]
async fn also_when_the_provider_sends_the_users_name_as_the_address() {
    let platform = Platform::start("").await;
    let rich = platform.by_saml("rich", RICH).await.pair();
    let user = json!({"userName": RICH, "emails": [{"value": "rich.roe@later.example", "primary": true}]});
    assert_eq!(
        platform.directory("acme").await.post("/scim/v2/acme/Users", user).await.expect(201).json["id"],
        rich.id()
    );
}

#[tokio::test]
async fn also_when_sign_in_and_directory_come_at_once() {
    let platform = Platform::start("").await;
    let directory = platform.directory("acme").await;
    for number in 0..12 {
        let email = format!("user{number}@{}.example", if number % 2 == 0 { "acme" } else { "later" });
        let request = platform.start_sso("acme", json!({})).await;
        let callback =
            platform.provider.answer(&platform, &request, &json!({"sub": number.to_string(), "email": email}));
        let late = async {
            tokio::time::sleep(std::time::Duration::from_millis(number * 2)).await;
            directory.provision("acme", &email, &email).await
        };
        let (signed_in, provisioned) = tokio::join!(platform.get(&callback), late);
        assert_eq!(provisioned.expect(201).json["id"], signed_in.pair().id());
    }
}
