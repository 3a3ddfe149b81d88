use actix_web::{HttpResponse, get, http::header};
use serde_json::json;
use strum::VariantNames;
use utoipa_actix_web::service_config::ServiceConfig;

use crate::{
    domain::{applications::client::GrantType, sessions::scope::STANDARD_SCOPES},
    http::State,
    providers::jwe::{CONTENT_ALGORITHM, KEY_ALGORITHMS},
};

const CLIENT_ALGORITHMS: [&str; 9] = ["RS256", "RS384", "RS512", "PS256", "PS384", "PS512", "ES256", "ES384", "EdDSA"];
const CLAIMS: &str = "iss sub aud exp iat sid tid idp auth_time acr amr nonce email email_verified phone_number phone_number_verified \
                      preferred_username name given_name family_name picture birthdate locale groups";

pub fn routes(config: &mut ServiceConfig<'_>) {
    config.service(openid_configuration).service(server_metadata);
}

/// OpenID Connect Discovery.
#[utoipa::path(tag = "oauth", responses((status = 200, description = "The provider's metadata")))]
#[get("/.well-known/openid-configuration")]
async fn openid_configuration(state: State) -> HttpResponse {
    metadata(&state)
}

/// The same document, where RFC 8414 puts it.
#[utoipa::path(tag = "oauth", responses((status = 200, description = "The provider's metadata")))]
#[get("/.well-known/oauth-authorization-server")]
async fn server_metadata(state: State) -> HttpResponse {
    metadata(&state)
}

fn metadata(state: &State) -> HttpResponse {
    let (issuer, confidential) =
        (&state.broker.issuer, ["client_secret_basic", "client_secret_post", "private_key_jwt"]);
    let any_client = [&confidential[..], &["none"]].concat();
    let mut document = json!({
        "issuer": issuer.as_str(),
        "jwks_uri": issuer.at("/.well-known/jwks.json"),
        "scopes_supported": STANDARD_SCOPES,
        "claims_supported": CLAIMS.split_whitespace().collect::<Vec<_>>(),
        "response_types_supported": ["code"],
        "response_modes_supported": ["query", "form_post"],
        "grant_types_supported": GrantType::VARIANTS,
        "code_challenge_methods_supported": ["S256"],
        "prompt_values_supported": ["none", "login", "consent", "select_account"],
        "acr_values_supported": ["aal1", "aal2", "phr"],
        "subject_types_supported": ["public"],
        "id_token_signing_alg_values_supported": ["RS256", "ES256"],
        "id_token_encryption_alg_values_supported": KEY_ALGORITHMS,
        "id_token_encryption_enc_values_supported": [CONTENT_ALGORITHM],
        "dpop_signing_alg_values_supported": CLIENT_ALGORITHMS,
        "authorization_response_iss_parameter_supported": true,
        "backchannel_logout_supported": true,
        "backchannel_logout_session_supported": true,
        "claims_parameter_supported": false,
        "request_parameter_supported": false,
        "request_uri_parameter_supported": false,
    });
    for (name, path) in [
        ("authorization", "authorize"),
        ("userinfo", "userinfo"),
        ("end_session", "logout"),
        ("device_authorization", "device_authorization"),
    ] {
        document[format!("{name}_endpoint")] = json!(issuer.at(&format!("/oauth2/{path}")));
    }
    for (name, path, methods) in [
        ("token", "token", &any_client[..]),
        ("revocation", "revoke", &any_client),
        ("introspection", "introspect", &confidential),
    ] {
        document[format!("{name}_endpoint")] = json!(issuer.at(&format!("/oauth2/{path}")));
        document[format!("{name}_endpoint_auth_methods_supported")] = json!(methods);
        document[format!("{name}_endpoint_auth_signing_alg_values_supported")] = json!(CLIENT_ALGORITHMS);
    }
    HttpResponse::Ok()
        .insert_header((header::CACHE_CONTROL, "public, max-age=3600"))
        .insert_header((header::ACCESS_CONTROL_ALLOW_ORIGIN, "*"))
        .json(document)
}
