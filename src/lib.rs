//! Vestibule, a federated single sign-on broker. `docs/architecture.md` describes the layers.
//!
//! [`Broker`] has the use cases, and [`run_with`] serves a program's own routes beside ours. `docs/embedding.md` shows how.

mod actors;
mod app;
mod cli;
mod config;
mod domain;
#[cfg(feature = "test-hooks")]
mod fuzz;
mod http;
mod per_worker;
mod protocols;
mod providers;
mod released;
mod specs;
mod store;
#[cfg(test)]
mod test_support;

#[cfg(test)]
use test_support::samples;
#[cfg(test)]
use test_support::seeded_cases;

#[doc(hidden)]
pub use crate::released::{Claimant, Origin, Wishes};
pub use crate::{
    actors::token_minter::KeyView,
    app::{
        Broker,
        accounts::{administrators::Administrator, identifiers::OwnIdentifier, profile::AccountChange},
        authentication::{
            challenges::{Challenge, Prompt},
            codes::CodeTarget,
            enrolment::{Enrolled, Enrolment},
            mfa_caller::MfaCaller,
            new_identifiers::NewIdentifier,
            registration::{Registered, Registration},
            sign_in::{Login, SignInOptions},
            verification::Registrant,
        },
        directory::inbox::entries::Accepted,
        sessions::{
            access_tokens::PresentedToken,
            api_keys::KeyToken,
            bearers::{Bearer, Presented, Principal},
            client_keys::OfferedKey,
            devices::{NewDevice, OfflineCertificate},
            issuing::{SignedInUser, TokenPair},
        },
    },
    cli::{
        run, run_with,
        server::{Server, run_system},
    },
    config::{Report, Settings, load as load_settings},
    domain::{
        access::api_key::ApiKey,
        accounts::{
            credential::{Credential, CredentialKind},
            factor::{Factor, FactorKind},
            password::Password,
            user::{Profile, ProfileChange, User, UserSource, UserStatus},
        },
        assurance::{Acr, Amr},
        authentication::code::CodePurpose,
        clock::{Clock, Time},
        directory::inbound::{InboundEvent, InboxEntry, InboxState},
        error::{Code, Error, Result},
        events::delivery::{Delivery, DeliveryState, Receiver},
        identifier::{Channel, Email, Identifier, IdentifierKind, TypedIdentifiers},
        requests::context::RequestContext,
        secret::Secret,
        sessions::{
            access_token::AccessClaims,
            caller::{Caller, Holder},
            client_key::KeyLease,
            device::Device,
            session::Session,
        },
    },
    http::{HostRoutes, OpenBody as Body},
    providers::custom::{SignInMethod, Vouched},
};

/// What administrative use cases take and give.
pub mod admin {
    pub use crate::{
        app::{
            accounts::{
                credentials_admin::NewCredential,
                invitations::{Acceptance, NewInvitation},
                users::{NewAccount, UserChange, UserFilter},
            },
            events::{
                audit_log::{AuditFilter, AuditView},
                webhooks::WebhookView,
            },
            federation::{
                connections::ConnectionView,
                setup_links::{Progress, SetupLinkView},
                trace_search::TraceFilter,
            },
            rights::assignments::{NewOverride, Rights},
            sessions::api_keys_admin::{IssuedApiKey, NewApiKey},
            tenants::{domains::DomainView, groups::GroupChange, settings::TenantView},
        },
        domain::{
            rights::authority::{Authority, Need, need},
            tenants::tenant::TenantStatus,
        },
        specs::Spec,
        store::{
            Window,
            groups::Group,
            invitations::Invitation,
            roles::{StoredPermission, StoredRole},
            sign_in_counts::DailyCount,
        },
    };
}

/// A type for each kind of ID.
pub mod ids {
    pub use crate::domain::ids::{
        ApiKeyId, ConnectionId, CredentialId, DeviceId, FactorId, GroupId, IdentifierId, InvitationId, ReceiverId,
        RoleId, SessionId, TenantId, UserId, parse_slug,
    };
}

/// What the OAuth endpoints take and give.
pub mod oauth {
    pub use crate::{
        app::applications::{
            authorize::{Approval, AuthorizationResponse, Authorized},
            client_authentication::ClientRequest,
            device_grant::DeviceAuthorization,
            grants::TokenResponse,
            logout::SignOut,
            parameters::{Parameters, oauth_error},
        },
        providers::jwe::{CONTENT_ALGORITHM, KEY_ALGORITHMS},
    };
}

/// What a sign-in through a provider takes and gives.
pub mod sso {
    #[doc(hidden)]
    pub use crate::released::sso::Departure;
    pub use crate::{
        app::federation::{
            callback::Callback,
            discovery::Offer,
            outcome::{Completion, SsoOutcome},
            start::{SsoRedirect, SsoStart},
        },
        protocols::Answer,
        providers::saml::{Incoming, Outgoing},
    };
}

/// What the test suite needs to steer a server in its own process.
#[cfg(feature = "test-hooks")]
pub mod test_hooks {
    pub use crate::{cli::server::Controls, config::keys_read_in};

    pub mod fuzz {
        pub use crate::fuzz::{import, saml, scim};
    }
}
