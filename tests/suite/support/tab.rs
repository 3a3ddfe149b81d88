//! A person on the hosted pages: follows redirects, links and forms, with no JavaScript.

use super::*;

#[derive(Clone)]
pub struct Tab {
    pub browser: Browser,
    /// Where the tab rests: one of our pages, or the first URL elsewhere.
    pub url: String,
    pub status: u16,
    pub html: String,
}

fn unescaped(text: &str) -> String {
    text.replace("&#34;", "\"").replace("&#39;", "'").replace("&#38;", "&")
}

fn attribute(tag: &str, name: &str) -> Option<String> {
    let tag = tag.split('>').next()?;
    Some(unescaped(tag.split_once(&format!(" {name}=\""))?.1.split('"').next()?))
}

fn label(element: &str) -> &str {
    element.split(['>', '<']).nth(1).unwrap_or_default().trim()
}

impl Browser {
    pub async fn open(&self, url: &str) -> Tab {
        let browser = self.with("accept", "text/html");
        Tab::settle(browser.clone(), url.to_owned(), browser.get(url).await).await
    }
}

impl Tab {
    pub async fn settle(browser: Browser, mut url: String, mut reply: Reply) -> Self {
        for _ in 0..10 {
            if reply.status == 303 {
                url = reply.header("location").to_owned();
            }
            if reply.status != 303 || !(url.starts_with('/') || url.starts_with(&browser.url)) {
                return Self { browser, url, status: reply.status, html: reply.text };
            }
            reply = browser.get(&url).await;
        }
        panic!("a loop of redirects at {url}");
    }

    pub async fn go(&self, url: &str) -> Self {
        Self::settle(self.browser.clone(), url.to_owned(), self.browser.get(url).await).await
    }

    pub async fn reload(&self) -> Self {
        self.go(&self.url).await
    }

    pub async fn follow(&self, text: &str) -> Self {
        let link = self.html.split("<a").find(|link| label(link) == text);
        self.go(&attribute(link.unwrap_or_else(|| panic!("no link {text:?} in {}", self.html)), "href").unwrap()).await
    }

    /// The action and the fields of the form that has this button.
    pub fn form(&self, button: &str) -> (String, Vec<(String, String)>) {
        let forms = self.html.split("<form").skip(1).map(|form| form.split("</form>").next().unwrap());
        let mut found = forms.filter_map(|form| Some((form, form.split("<button").find(|own| label(own) == button)?)));
        let (form, button) =
            found.next().unwrap_or_else(|| panic!("no button {button:?} at {}: {}", self.url, self.html));
        let fields = form.split("<input").skip(1).chain([button]);
        let fields = fields.filter_map(|field| attribute(field, "name").zip(attribute(field, "value")));
        (attribute(form, "action").unwrap(), fields.collect())
    }

    pub async fn press(&self, button: &str, typed: &[(&str, &str)]) -> Self {
        let (action, filled) = self.form(button);
        let mut fields: Vec<(&str, &str)> = filled.iter().map(|(name, value)| (&**name, &**value)).collect();
        fields.retain(|(name, _)| !typed.iter().any(|(other, _)| other == name));
        fields.extend(typed);
        Self::settle(self.browser.clone(), action.clone(), self.browser.submit(&action, &fields).await).await
    }

    pub async fn identify(&self, identifier: &str) -> Self {
        self.press("Continue", &[("identifier", identifier)]).await
    }

    pub async fn sign_in(&self, email: &str) -> Self {
        self.identify(email).await.press("Sign in", &[("password", PASSWORD)]).await
    }

    pub async fn answer(&self, node: &Node, totp: &Totp) -> Self {
        self.press("Verify", &[("code", totp.next(node)["code"].text())]).await
    }

    /// Passes the stand-in provider at which the tab rests.
    /// On the page that shows a new one's secret.
    pub async fn confirm_authenticator_app(&self, node: &Node) -> Self {
        let secret = self.form("Verify").1.into_iter().find(|(name, _)| name == "secret").unwrap().1;
        self.answer(node, &Totp::of(&json!({"provisioningUri": format!("otpauth://totp/a?secret={secret}")}))).await
    }

    pub async fn pass(&self, node: &Node, provider: &OidcProvider, claims: Value) -> Self {
        self.go(&provider.answer(node, &self.url, &claims)).await
    }

    #[track_caller]
    pub fn shows(self, words: &str) -> Self {
        assert!(unescaped(&self.html).contains(words), "{words:?} is not at {}: {}", self.url, self.html);
        self
    }

    /// A parameter of the answer that reached the application.
    #[track_caller]
    pub fn answered(&self, name: &str) -> String {
        assert!(self.url.starts_with(CALLBACK), "the tab rests at {}: {}", self.url, self.html);
        parameter(&self.url, name)
    }
}
