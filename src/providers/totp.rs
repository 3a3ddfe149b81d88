//! Time-based codes (RFC 6238) as authenticator apps make them: SHA-1, 6 digits, 30 s.

use base64::{Engine, engine::general_purpose::STANDARD};
use qrcodegen::{QrCode, QrCodeEcc};
use serde::Serialize;
use totp_rs::{Builder, Totp};
use utoipa::ToSchema;

use crate::domain::{
    clock::Time,
    error::{Error, Result},
    secret::Secret,
};

const MODULE_PIXELS: i32 = 5;
const QUIET_MODULES: i32 = 4;

/// All of these come with a TOTP factor, and none with another.
#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct Provisioning {
    /// Base32.
    #[schema(required = false)]
    pub secret: Secret,
    #[schema(required = false)]
    pub provisioning_uri: Secret,
    /// The URI as a PNG, in a `data:` URL.
    #[schema(required = false)]
    pub qr_code: Secret,
}

fn generator(secret: &[u8]) -> Builder {
    Builder::new().with_secret(secret.to_vec()).with_digits(6).with_step_duration(30).with_skew(1)
}

pub fn provision(secret: &[u8], issuer: &str, account: &str) -> Result<Provisioning> {
    // A colon separates the two in the URI.
    let named =
        generator(secret).with_issuer(Some(issuer.replace(':', " "))).with_account_name(account.replace(':', " "));
    let totp: Totp = named.build().map_err(Error::internal)?;
    let uri = totp.to_url().map_err(Error::internal)?;
    let qr_code = format!("data:image/png;base64,{}", STANDARD.encode(qr_png(&uri).map_err(Error::internal)?));
    Ok(Provisioning { secret: totp.secret().to_base32().into(), provisioning_uri: uri.into(), qr_code: qr_code.into() })
}

/// The time step that `code` is for, if that is now or one step either way.
pub fn matching_step(secret: &[u8], code: &Secret, now: Time) -> Result<Option<i64>> {
    let totp = generator(secret).build().map_err(Error::internal)?;
    Ok(totp.check(code.expose(), now.timestamp().unsigned_abs()).map(u64::cast_signed))
}

fn qr_png(text: &str) -> anyhow::Result<Vec<u8>> {
    let code = QrCode::encode_text(text, QrCodeEcc::Medium)?;
    let side = (code.size() + 2 * QUIET_MODULES) * MODULE_PIXELS;
    let module = |pixel: i32| pixel / MODULE_PIXELS - QUIET_MODULES;
    let pixels: Vec<u8> = (0..side * side)
        .map(|at| if code.get_module(module(at % side), module(at / side)) { 0 } else { 255 })
        .collect();
    let mut file = Vec::new();
    let mut writer = png::Encoder::new(&mut file, side.unsigned_abs(), side.unsigned_abs()).write_header()?;
    writer.write_image_data(&pixels)?;
    writer.finish()?;
    Ok(file)
}
