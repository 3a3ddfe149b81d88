//! An HTTP client with a cookie jar of its own.

use base64::{Engine, engine::general_purpose::URL_SAFE_NO_PAD};
use reqwest::{Client, Method, RequestBuilder, header::HeaderMap, redirect::Policy};

use super::*;

#[derive(Clone)]
pub struct Browser {
    client: Client,
    pub url: String,
    headers: Vec<(&'static str, String)>,
}

#[derive(Debug)]
pub struct Reply {
    pub status: u16,
    pub headers: HeaderMap,
    pub text: String,
    pub json: Value,
}

#[derive(Clone, Debug)]
pub struct Pair {
    pub access: String,
    pub refresh: String,
    pub user: Value,
    pub claims: Value,
}

impl Browser {
    pub fn new(url: &str) -> Self {
        let builder =
            Client::builder().no_proxy().tls_built_in_root_certs(false).cookie_store(true).redirect(Policy::none());
        // The server closes a connection after 5 idle seconds, and a request must not cross that.
        let builder = builder.pool_idle_timeout(std::time::Duration::from_secs(2));
        Self { client: builder.build().unwrap(), url: url.to_owned(), headers: Vec::new() }
    }

    pub fn stranger(&self) -> Self {
        Self::new(&self.url)
    }

    pub fn at(&self, other: &Browser) -> Self {
        Self { url: other.url.clone(), ..self.clone() }
    }

    pub fn with(&self, name: &'static str, value: &str) -> Self {
        let mut browser = self.clone();
        browser.headers.push((name, value.to_owned()));
        browser
    }

    pub fn bearing(&self, token: &str) -> Self {
        self.with("authorization", &format!("Bearer {token}"))
    }

    pub fn signed_in(&self, pair: &Pair) -> Self {
        self.bearing(&pair.access)
    }

    /// `target` is a path, with `/api/v1` left out, or a URL of the broker's, which goes to this browser's node.
    pub fn request(&self, method: Method, target: &str) -> RequestBuilder {
        let path = target
            .split_once("://")
            .filter(|_| target.starts_with("http"))
            .map_or(target, |(_, rest)| &rest[rest.find('/').unwrap()..]);
        let is_console = path.starts_with("/admin/") && self.headers.contains(&("accept", "text/html".to_owned()));
        let is_api =
            !is_console && ["/auth/", "/users/", "/admin/", "/api-keys"].iter().any(|api| path.starts_with(api));
        let prefix = if is_api { "/api/v1" } else { "" };
        let request = self.client.request(method, format!("{}{prefix}{path}", self.url));
        self.headers.iter().fold(request, |request, (name, value)| request.header(*name, value))
    }

    pub async fn get(&self, target: &str) -> Reply {
        send(self.request(Method::GET, target)).await
    }

    pub async fn delete(&self, target: &str) -> Reply {
        send(self.request(Method::DELETE, target)).await
    }

    pub async fn post(&self, target: &str, body: Value) -> Reply {
        send(self.request(Method::POST, target).json(&body)).await
    }

    pub async fn patch(&self, target: &str, body: Value) -> Reply {
        send(self.request(Method::PATCH, target).json(&body)).await
    }

    pub async fn put(&self, target: &str, body: Value) -> Reply {
        send(self.request(Method::PUT, target).json(&body)).await
    }

    pub async fn submit(&self, target: &str, fields: &[(&str, &str)]) -> Reply {
        send(self.request(Method::POST, target).form(fields)).await
    }

    pub async fn register(&self, email: &str) -> Reply {
        self.post("/auth/register", json!({"email": email, "password": PASSWORD})).await
    }

    pub async fn login(&self, email: &str, password: &str) -> Reply {
        self.post("/auth/login", json!({"email": email, "password": password})).await
    }

    pub async fn refresh(&self, token: &str) -> Reply {
        self.post("/auth/refresh", json!({"refreshToken": token})).await
    }

    pub async fn me(&self, pair: &Pair) -> Reply {
        self.signed_in(pair).get("/users/me").await
    }

    /// Gives the URL at the provider.
    pub async fn start_sso(&self, connection: &str, body: Value) -> String {
        self.post(&format!("/auth/sso/{connection}/start"), body).await.expect(200).json["redirectUrl"]
            .text()
            .to_owned()
    }
}

pub async fn send(request: RequestBuilder) -> Reply {
    let response = request.send().await.unwrap();
    let (status, headers) = (response.status().as_u16(), response.headers().clone());
    let text = response.text().await.unwrap();
    Reply { status, headers, json: serde_json::from_str(&text).unwrap_or_default(), text }
}

pub fn jwt_part(token: &str, index: usize) -> Value {
    serde_json::from_slice(&URL_SAFE_NO_PAD.decode(token.split('.').nth(index).unwrap()).unwrap()).unwrap()
}

impl Reply {
    #[track_caller]
    pub fn expect(self, status: u16) -> Self {
        assert_eq!(self.status, status, "{}", self.text);
        self
    }

    #[track_caller]
    pub fn refused(self, status: u16, code: &str) -> Self {
        assert_eq!((self.status, self.json["code"].as_str()), (status, Some(code)), "{}", self.text);
        assert_eq!(self.header("content-type"), "application/problem+json");
        assert_eq!(self.json["traceId"].text().len(), 32);
        self
    }

    #[track_caller]
    pub fn invalid(self, fields: &[&str]) -> Self {
        let reply = self.refused(422, "validation.field_invalid");
        let named: Vec<&str> =
            reply.json["fields"].as_array().unwrap().iter().map(|field| field["field"].text()).collect();
        assert_eq!(named, fields);
        reply
    }

    #[track_caller]
    pub fn says(self, words: &str) -> Self {
        assert!(
            self.json["detail"].as_str().unwrap_or(&self.text).contains(words),
            "{words:?} is not in {}",
            self.text
        );
        self
    }

    #[track_caller]
    pub fn pair(self) -> Pair {
        let json = self.expect(200).json;
        let access = json["accessToken"].text().to_owned();
        Pair {
            claims: jwt_part(&access, 1),
            access,
            refresh: json["refreshToken"].text().to_owned(),
            user: json["user"].clone(),
        }
    }

    pub fn header(&self, name: &str) -> &str {
        self.headers.get(name).map_or("", |value| value.to_str().unwrap())
    }

    #[track_caller]
    pub fn location(self) -> String {
        self.expect(303).header("location").to_owned()
    }
}

impl Pair {
    pub fn id(&self) -> &str {
        self.user["id"].text()
    }

    pub fn roles(&self) -> Vec<&str> {
        self.claims["roles"].as_array().unwrap().iter().map(|role| role["identifier"].text()).collect()
    }
}

pub fn count_status(replies: &[Reply], status: u16) -> usize {
    replies.iter().filter(|reply| reply.status == status).count()
}
