//! Sign-in by a ticket from a company's intranet: a short-lived JWT under a shared secret.

use actix_web::{
    HttpResponse,
    web::{self, Data, Json},
};
use chrono::{DateTime, TimeDelta};
use jsonwebtoken::{Algorithm, DecodingKey, Validation};
use serde::Deserialize;
use vestibule::{
    Body, Broker, Caller, Code, Error, IdentifierKind, RequestContext, Result, SignInMethod, SignInOptions, Time,
    TokenPair, Vouched,
};

const SHORTEST_SECRET: usize = 32;
const LONGEST_TICKET: TimeDelta = TimeDelta::minutes(5);

#[derive(Deserialize)]
struct SignIn {
    ticket: String,
    #[serde(flatten)]
    options: SignInOptions,
}

#[derive(Deserialize)]
struct Claims {
    email: String,
    jti: String,
    exp: i64,
}

struct Ticket<'a> {
    text: &'a str,
    key: &'a DecodingKey,
}

impl SignInMethod for Ticket<'_> {
    async fn verify(self, now: Time) -> Result<Vouched> {
        let refused =
            || Error::new(Code::InvalidCredentials, "This is not a ticket that the intranet issued just now.");
        let ticket = jsonwebtoken::decode::<Claims>(self.text, self.key, &Validation::new(Algorithm::HS256));
        let Claims { email, jti, exp } = ticket.map_err(|_| refused())?.claims;
        let end = DateTime::from_timestamp(exp, 0).filter(|end| *end - now <= LONGEST_TICKET).ok_or_else(refused)?;
        let identifier = IdentifierKind::Email.parse(&email).map_err(|_| refused())?;
        Ok(Vouched { identifier, channel: None, once: Some((jti, end)) })
    }
}

async fn sign_in(
    broker: Data<Broker>,
    key: Data<DecodingKey>,
    origin: RequestContext,
    body: Body<SignIn>,
) -> Result<Json<TokenPair>> {
    let SignIn { ticket, options } = body.0;
    broker.sign_in_with(Ticket { text: &ticket, key: &key }, &options, &origin).await.map(Json)
}

async fn badge(caller: Caller) -> HttpResponse {
    HttpResponse::Ok().json(serde_json::json!({"email": caller.account().email}))
}

pub fn routes(config: &mut web::ServiceConfig, secret: &str) {
    let Some(key) = DecodingKey::from_secret(secret.as_bytes()).ok().filter(|_| secret.len() >= SHORTEST_SECRET) else {
        return eprintln!(
            "The intranet's routes are off: INTRANET_SECRET needs at least {SHORTEST_SECRET} characters."
        );
    };
    config.app_data(Data::new(key));
    config.route("/intranet/sign-in", web::post().to(sign_in)).route("/intranet/badge", web::get().to(badge));
}
