//! Enrolling and answering factors, and proving an address by code.

use super::*;

/// Who calls an MFA route: the bearer of a token, or an unfinished sign-in.
pub struct Claimant {
    browser: Browser,
    context: Value,
    pub factors: Value,
}

pub struct Totp {
    pub id: Value,
    generator: totp_rs::Totp,
}

impl Totp {
    pub fn of(enrolled: &Value) -> Self {
        let generator = totp_rs::Totp::from_url(enrolled["provisioningUri"].text()).unwrap();
        Self { id: enrolled["factorId"].clone(), generator }
    }

    pub fn code_at(&self, node: &Node, steps_ahead: i64) -> Value {
        let time = node.site.clock.now().timestamp() + 30 * steps_ahead;
        json!({"factorId": self.id, "code": self.generator.generate(time.unsigned_abs()).to_string()})
    }

    /// Moves time on to an unused step.
    pub fn next(&self, node: &Node) -> Value {
        node.advance(TimeDelta::seconds(30));
        self.code_at(node, 0)
    }

    pub fn wrong(&self, node: &Node) -> Value {
        self.code_at(node, 1000)
    }
}

impl Browser {
    pub fn holding(&self, pair: &Pair) -> Claimant {
        Claimant { browser: self.signed_in(pair), context: json!({}), factors: Value::Null }
    }

    #[track_caller]
    pub fn challenged(&self, reply: Reply) -> Claimant {
        let problem = reply.refused(401, "auth.mfa_required").json;
        assert_eq!(problem.get("accessToken"), None);
        Claimant {
            browser: self.clone(),
            context: json!({"sessionContext": problem["sessionContext"]}),
            factors: problem["factors"].clone(),
        }
    }
}

impl Claimant {
    async fn call(&self, path: &str, body: Value) -> Reply {
        self.browser.post(&format!("/users/me/mfa/{path}"), patched(body, &self.context)).await
    }

    pub async fn enroll(&self, kind: &str) -> Reply {
        self.call("enroll", json!({"kind": kind})).await
    }

    pub async fn start(&self, factor: &Value) -> Reply {
        self.call(&format!("{}/start", factor.text()), json!({})).await
    }

    pub async fn answer(&self, answer: Value) -> Reply {
        self.call("challenge", answer).await
    }

    pub async fn new_totp(&self) -> Totp {
        Totp::of(&self.enroll("totp").await.expect(200).json)
    }

    pub async fn add_totp(&self, node: &Node) -> (Totp, Pair) {
        let totp = self.new_totp().await;
        let pair = self.answer(totp.next(node)).await.pair();
        (totp, pair)
    }

    /// Adds an `email` or `sms` factor, whose codes go to `to`.
    pub async fn add_sent_codes(&self, node: &Node, kind: &str, to: &str) -> (Value, Pair) {
        let id = self.enroll(kind).await.expect(200).json["factorId"].clone();
        let pair = self.answer(json!({"factorId": id, "code": node.site.last_mail(to).await.code()})).await.pair();
        (id, pair)
    }

    pub fn kinds(&self) -> Vec<&str> {
        self.factors.as_array().unwrap().iter().map(|factor| factor["kind"].text()).collect()
    }
}

impl Node {
    pub async fn send_code(&self, target: &str, purpose: &str) -> Reply {
        self.post("/auth/codes", json!({"target": target, "targetType": if target.contains('@') { "email" } else { "phone" }, "purpose": purpose})).await
    }

    pub async fn verify_code(&self, target: &str, purpose: &str, code: &str) -> Reply {
        self.post("/auth/codes/verify", json!({"target": target, "purpose": purpose, "code": code})).await
    }

    pub async fn verification_token(&self, target: &str, purpose: &str) -> Value {
        self.send_code(target, purpose).await.expect(200);
        self.verify_code(target, purpose, self.site.last_mail(target).await.code()).await.expect(200).json["verificationToken"].clone()
    }

    pub async fn login_by_code(&self, target: &str) -> Reply {
        let field = if target.contains('@') { "email" } else { "phone" };
        self.post(
            "/auth/login",
            json!({field: target, "verificationToken": self.verification_token(target, "login").await}),
        )
        .await
    }

    pub async fn reset_token(&self, email: &str) -> Value {
        self.post("/auth/password/reset/request", json!({"email": email})).await.expect(200);
        json!(self.site.last_mail(email).await.token())
    }

    pub async fn complete_reset(&self, token: &Value, password: &str) -> Reply {
        self.post("/auth/password/reset/complete", json!({"token": token, "newPassword": password})).await
    }
}
