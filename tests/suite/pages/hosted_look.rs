//! Brands and translations.

use crate::support::*;

const LOGO: &str = "<svg xmlns='http://www.w3.org/2000/svg'/>";

#[tokio::test]
async fn a_tenant_has_its_own_logo_and_a_legible_colour() {
    let site = Installation::new().await;
    site.write("logo.svg", LOGO);
    let settings =
        format!("[pages]\ncolor = '#123'\n{ACME}color = '#FFEE00'\nlogo_file = 'logo.svg'\n{}", client("shop", ""));
    let node = Node::start(site, &settings, None).await;
    let shop = node.application("shop");
    shop.visit(&node, json!({})).await.shows("/brand/theme/112233");
    shop.visit(&node, json!({"tenant": "acme"})).await.shows("/brand/theme/ffee00").shows("/brand/logo?tenant=acme");
    shop.visit(&node, json!({})).await.identify("ada@acme.example").await.shows("/brand/theme/ffee00");
    node.get("/brand/theme/ffee00").await.says("--on-accent: #000000");
    node.get("/brand/theme/112233").await.says("--on-accent: #ffffff");
    let logo = node.get("/brand/logo?tenant=acme").await.says(LOGO);
    assert!(logo.header("content-security-policy").starts_with("sandbox"));
}

#[tokio::test]
async fn a_translation_is_chosen_by_the_application_or_the_browser_and_may_be_partial() {
    let site = Installation::new().await;
    std::fs::create_dir(site.path("words")).unwrap();
    site.write("words/de.toml", "\u{feff}[sign_in]\r\ntitle = 'Anmelden'\r\n");
    let node = Node::start(site, &format!("[pages]\ntranslations = 'words'\n{}", client("shop", "")), None).await;
    let (shop, german) = (node.application("shop"), node.with("accept-language", "fr, de-CH;q=0.8, en;q=0.5"));
    shop.visit(&german, json!({})).await.shows("Anmelden").shows("lang=\"de\"").shows("Continue");
    shop.visit(&german, json!({"ui_locales": "en-GB"})).await.shows("lang=\"en\"");
    shop.visit(&node, json!({"ui_locales": "DE"})).await.shows("Anmelden");

    node.site.write("words/de.toml", "[sign_in]\ntitel = 'Anmelden'\n");
    node.site.run(&["config", "check", "--config", "vestibule.toml"], "").await.failed("sign_in.titel is not a key");
}
