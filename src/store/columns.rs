//! How domain types go into columns and come out of rows.

use serde::{Serialize, de::DeserializeOwned};
use sqlx::{Database, Decode, Type, error::BoxDynError};
use uuid::Uuid;

use super::sql::{Argument, Bind};
use crate::domain::{
    accounts::{
        credential::CredentialKind,
        factor::FactorKind,
        user::{UserSource, UserStatus},
    },
    assurance::Acr,
    clock::Time,
    directory::{inbound::InboxState, scim::schema::Resource},
    events::delivery::DeliveryState,
    federation::connection::ConnectionKind,
    identifier::{Channel, IdentifierKind},
    ids::{
        ApiKeyId, ConnectionId, CredentialId, DeviceId, FactorId, GroupId, IdentifierId, IdentityChangeId,
        InvitationId, ReceiverId, RoleId, SessionId, TenantId, UserId,
    },
    mfa_policy::MfaPolicy,
    secret::{Digest, Secret},
    sessions::scope::Scope,
    tenants::{brand::Color, tenant::TenantStatus},
};

impl<T: Bind + ?Sized> Bind for &T {
    fn argument(value: Option<&Self>) -> Argument {
        T::argument(value.copied())
    }
}

impl<T: Bind> Bind for Option<T> {
    fn argument(value: Option<&Self>) -> Argument {
        T::argument(value.and_then(Option::as_ref))
    }
}

macro_rules! bind {
    ($variant:ident, |$value:ident| $convert:expr, $($type:ty),+) => {$(
        impl Bind for $type {
            fn argument(value: Option<&Self>) -> Argument {
                Argument::$variant(value.map(|$value| $convert))
            }
        }
    )+};
}

macro_rules! decode {
    ($stored:ty, |$value:ident| $convert:expr, $($type:ty),+) => {$(
        impl<DB: Database> Type<DB> for $type where $stored: Type<DB> {
            fn type_info() -> DB::TypeInfo {
                <$stored>::type_info()
            }

            fn compatible(other: &DB::TypeInfo) -> bool {
                <$stored>::compatible(other)
            }
        }

        impl<'r, DB: Database> Decode<'r, DB> for $type where $stored: Decode<'r, DB> {
            fn decode(value: DB::ValueRef<'r>) -> Result<Self, BoxDynError> {
                let $value = <$stored as Decode<'r, DB>>::decode(value)?;
                Ok($convert)
            }
        }
    )+};
}

macro_rules! id_columns {
    ($($type:ty),+) => {
        bind!(Uuid, |id| id.0, $($type),+);
        decode!(Uuid, |id| Self(id), $($type),+);
    };
}

macro_rules! enum_columns {
    ($($type:ty),+) => {
        bind!(Text, |variant| <&str>::from(variant).to_owned(), $($type),+);
        decode!(String, |name| name.parse()?, $($type),+);
    };
}

bind!(Text, |text| text.to_string(), str, String, TenantId, Scope, Color);
decode!(String, |text| text.as_str().into(), Scope);
bind!(Integer, |number| *number, i64);
bind!(Boolean, |flag| *flag, bool);
bind!(Uuid, |id| *id, Uuid);
bind!(Time, |time| *time, Time);
bind!(Bytes, |bytes| bytes.to_vec(), [u8], Vec<u8>);
bind!(Bytes, |digest| digest.0.to_vec(), Digest);
decode!(Vec<u8>, |bytes| Self(bytes.as_slice().try_into()?), Digest);
decode!(String, |slug| slug.parse()?, TenantId, Color);
decode!(String, |text| text.into(), Secret);
id_columns!(
    UserId,
    FactorId,
    IdentifierId,
    CredentialId,
    SessionId,
    RoleId,
    ConnectionId,
    GroupId,
    InvitationId,
    DeviceId,
    ApiKeyId,
    ReceiverId,
    IdentityChangeId
);
enum_columns!(
    Acr,
    CredentialKind,
    Channel,
    FactorKind,
    MfaPolicy,
    ConnectionKind,
    IdentifierKind,
    TenantStatus,
    UserSource,
    UserStatus,
    DeliveryState,
    InboxState,
    Resource
);

/// A value kept as JSON in a TEXT column.
pub struct Json<T>(pub T);

impl<T: Serialize> Bind for Json<T> {
    fn argument(value: Option<&Self>) -> Argument {
        Argument::Text(value.and_then(|json| serde_json::to_string(&json.0).ok()))
    }
}

impl<T, DB: Database> Type<DB> for Json<T>
where
    String: Type<DB>,
{
    fn type_info() -> DB::TypeInfo {
        String::type_info()
    }
}

impl<'r, T: DeserializeOwned, DB: Database> Decode<'r, DB> for Json<T>
where
    String: Decode<'r, DB>,
{
    fn decode(value: DB::ValueRef<'r>) -> Result<Self, BoxDynError> {
        Ok(Self(serde_json::from_str(&<String as Decode<'r, DB>>::decode(value)?)?))
    }
}

/// Reads a struct from columns named as its fields: `plain; json: …; nested: …`.
macro_rules! from_row {
    ($type:ty { $($plain:ident),* $(; json: $($json:ident),+)? $(; nested: $($nested:ident),+)? }) => {
        impl $crate::store::db::joined::FromPart for $type {
            fn from_part(part: &$crate::store::db::joined::Part<'_>) -> sqlx::Result<Self> {
                Ok(Self {
                    $($plain: part.get(stringify!($plain))?,)*
                    $($($json: part.get::<$crate::store::columns::Json<_>>(stringify!($json))?.0,)+)?
                    $($($nested: $crate::store::db::joined::FromPart::from_part(part)?,)+)?
                })
            }
        }

        impl sqlx::FromRow<'_, sqlx::postgres::PgRow> for $type {
            fn from_row(row: &sqlx::postgres::PgRow) -> sqlx::Result<Self> {
                $crate::store::db::joined::FromPart::from_part(&$crate::store::db::joined::Part::whole(row))
            }
        }

        impl sqlx::FromRow<'_, sqlx::sqlite::SqliteRow> for $type {
            fn from_row(row: &sqlx::sqlite::SqliteRow) -> sqlx::Result<Self> {
                Ok(Self {
                    $($plain: sqlx::Row::try_get(row, stringify!($plain))?,)*
                    $($($json: sqlx::Row::try_get::<$crate::store::columns::Json<_>, _>(row, stringify!($json))?.0,)+)?
                    $($($nested: sqlx::FromRow::from_row(row)?,)+)?
                })
            }
        }
    };
}

pub(super) use from_row;
