//! What each rate limit counts by.

use super::RequestService;
use crate::{
    actors::rate_limiter::Hit,
    domain::{
        error::Result,
        identifier::Identifier,
        ids::UserId,
        network::{counting_key, in_ranges},
        requests::{context::RequestContext, rate::Rule},
        secret::Secret,
    },
    store::ephemeral::Key,
};

impl RequestService {
    /// Counts a hit for the caller's address, and within it for `subject`.
    pub(in crate::app) async fn limit_address(&self, rule: Rule, origin: &RequestContext, subject: &str) -> Result<()> {
        self.limit_failures(rule, origin, subject, true).await
    }

    /// Counts only failures. Once they are too many it refuses a success too, or guessing could go on.
    pub(in crate::app) async fn limit_failures(
        &self,
        rule: Rule,
        origin: &RequestContext,
        subject: &str,
        failed: bool,
    ) -> Result<()> {
        match self.counted_address(origin) {
            Some(address) => self.hit(rule, &address, subject, failed).await,
            None => Ok(()),
        }
    }

    /// The address's ceiling for one step of a sign-in.
    pub(in crate::app) async fn limit_step(&self, origin: &RequestContext, step: &str) -> Result<()> {
        self.limit_address(Rule::SignInStep, origin, step).await
    }

    pub(in crate::app) async fn limit_browser(
        &self,
        rule: Rule,
        origin: &RequestContext,
        browser: &Secret,
    ) -> Result<()> {
        match self.counted_address(origin) {
            Some(_) => self.hit(rule, browser.expose(), "", true).await,
            None => Ok(()),
        }
    }

    pub(in crate::app) async fn limit_user(&self, rule: Rule, user: UserId, subject: &str) -> Result<()> {
        self.hit(rule, &user.to_string(), subject, true).await
    }

    /// `None` for the operator, and for an exempt range.
    fn counted_address(&self, origin: &RequestContext) -> Option<String> {
        origin.ip.filter(|ip| !in_ranges(&self.rate_policy.exempt, *ip)).map(counting_key)
    }

    async fn hit(&self, rule: Rule, who: &str, subject: &str, is_counted: bool) -> Result<()> {
        if !self.rate_policy.enabled {
            return Ok(());
        }
        let id = self.stores.keyring.mac("rate limit", &[<&str>::from(rule), who, subject].map(str::as_bytes));
        let (counter, allowance) = (Key::new("rate", id), self.rate_policy.allowance(rule));
        self.rate_limiter.ask(Hit { counter, allowance, is_counted }).await
    }

    pub(in crate::app) async fn limit_sending(&self, origin: &RequestContext, to: &Identifier) -> Result<()> {
        self.limit_address(Rule::SendCode, origin, to.as_str()).await?;
        self.limit_address(Rule::Writes, origin, "").await
    }
}
