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
use test_support::{samples, seeded_cases};

pub use self::{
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
        access_token::AccessClaims,
        api_key::ApiKey,
        assurance::{Acr, Amr},
        client_key::KeyLease,
        clock::{Clock, Time},
        code::CodePurpose,
        credential::{Credential, CredentialKind},
        delivery::{Delivery, DeliveryState, Receiver},
        device::Device,
        error::{Code, Error, Result},
        factor::{Factor, FactorKind},
        identifier::{Channel, Email, Identifier, IdentifierKind, TypedIdentifiers},
        ids,
        inbound::{InboundEvent, InboxEntry, InboxState},
        journal::RequestContext as Origin,
        password::Password,
        secret::Secret,
        session::Session,
        user::{Profile, ProfileChange, User, UserSource, UserStatus},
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
