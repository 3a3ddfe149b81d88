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
mod providers;
mod specs;
mod store;
#[cfg(test)]
mod test_support;

#[cfg(test)]
use test_support::samples;
#[cfg(test)]
use test_support::seeded_cases;

pub use crate::{
    actors::token_minter::KeyView,
    app::{
        Accepted, AccountChange, Administrator, Bearer, Broker, Caller, Challenge, CodeTarget, Enrolled, Enrolment,
        Holder, KeyToken, Login, MfaCaller as Claimant, NewDevice, NewIdentifier, OfferedKey, OfflineCertificate,
        OwnIdentifier, Presented, PresentedToken, Principal, Prompt, Registered, Registrant, Registration,
        SignInOptions as Wishes, SignedInUser, TokenPair, admin, oauth, sso,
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
        ids,
        requests::context::RequestContext as Origin,
        secret::Secret,
        sessions::{access_token::AccessClaims, client_key::KeyLease, device::Device, session::Session},
    },
    http::{Body, HostRoutes},
    providers::custom::{SignInMethod, Vouched},
};

/// What the test suite needs to steer a server in its own process.
#[cfg(feature = "test-hooks")]
pub mod test_hooks {
    pub use crate::{cli::server::Controls, config::keys_read_in};

    pub mod fuzz {
        pub use crate::fuzz::{import, saml, scim};
    }
}
