//! What a customer's administrator is told to do at each vendor, in that vendor's own words.

use super::connection::{
    ConnectionKind,
    ConnectionKind::{Auth0, Cognito, Firebase, Github, Google, Keycloak, Microsoft, Oidc, Okta, Saml},
};

pub const VENDORS: &[Vendor] = &[
    Vendor {
        id: "entra-saml",
        name: "Microsoft Entra ID (SAML)",
        kind: Saml,
        steps: "Under Enterprise applications, create your own application, choose SAML for single sign-on, and \
                assign your users. Its App Federation Metadata Url goes in the next step.",
        labels: &[
            ("Identifier (Entity ID)", "metadata"),
            ("Reply URL (Assertion Consumer Service URL)", "callback"),
            ("Logout Url", "logout"),
        ],
    },
    Vendor {
        id: "okta-saml",
        name: "Okta (SAML)",
        kind: Saml,
        steps: "Create a SAML 2.0 app integration, add the attribute statements email, firstName and lastName, \
                and assign your users. The Sign On tab has its Metadata URL.",
        labels: &[("Single sign-on URL", "callback"), ("Audience URI (SP Entity ID)", "metadata")],
    },
    Vendor {
        id: "google-saml",
        name: "Google Workspace (SAML)",
        kind: Saml,
        steps: "Under Web and mobile apps, add a custom SAML app and download its metadata. Map Primary email \
                to email, and turn the app on for your users.",
        labels: &[("ACS URL", "callback"), ("Entity ID", "metadata")],
    },
    Vendor {
        id: "keycloak-saml",
        name: "Keycloak (SAML)",
        kind: Saml,
        steps: "Import our metadata as a client, or create a SAML client with Client signature required off. \
                Choose the persistent name ID format, and add a user property mapper for email. Realm settings \
                links to the realm's SAML metadata.",
        labels: &[
            ("Client ID", "metadata"),
            ("Valid redirect URIs", "callback"),
            ("Logout Service Redirect Binding URL", "logout"),
        ],
    },
    Vendor {
        id: "adfs-saml",
        name: "AD FS (SAML)",
        kind: Saml,
        steps: "Add a relying party trust from our metadata, with claim rules that send a Name ID and the \
                E-Mail Address. Your metadata is at /FederationMetadata/2007-06/FederationMetadata.xml.",
        labels: &[("Federation metadata address", "metadata"), ("Relying party SAML 2.0 SSO service URL", "callback")],
    },
    Vendor {
        id: "onelogin-saml",
        name: "OneLogin (SAML)",
        kind: Saml,
        steps: "Add a SAML Custom Connector, set its signature algorithm to SHA-256, and assign your users. Its \
                Issuer URL is the metadata.",
        labels: &[
            ("Audience (EntityID)", "metadata"),
            ("ACS (Consumer) URL", "callback"),
            ("Recipient", "callback"),
            ("Single Logout URL", "logout"),
        ],
    },
    Vendor {
        id: "other-saml",
        name: "Another SAML provider",
        kind: Saml,
        steps: "Create a SAML 2.0 application that signs with SHA-256, and sends a persistent NameID and the \
                user's address.",
        labels: &[
            ("Entity ID, and our metadata", "metadata"),
            ("ACS URL", "callback"),
            ("Single logout URL", "logout"),
        ],
    },
    Vendor {
        id: "entra-oidc",
        name: "Microsoft Entra ID (OIDC)",
        kind: Microsoft,
        steps: "Under App registrations, register a web application and create a client secret. Add the \
                optional claims email and sid.",
        labels: &[("Redirect URI", "callback"), ("Front-channel logout URL", "frontchannel-logout")],
    },
    Vendor {
        id: "okta-oidc",
        name: "Okta (OIDC)",
        kind: Okta,
        steps: "Create an OIDC web application, and assign your users.",
        labels: &[("Sign-in redirect URIs", "callback"), ("Sign-out redirect URIs", "callback")],
    },
    Vendor {
        id: "google-oidc",
        name: "Google Workspace (OIDC)",
        kind: Google,
        steps: "In the Google Cloud console, create an OAuth client of the type web application.",
        labels: &[("Authorized redirect URIs", "callback")],
    },
    Vendor {
        id: "keycloak-oidc",
        name: "Keycloak (OIDC)",
        kind: Keycloak,
        steps: "Create an OpenID Connect client with client authentication on.",
        labels: &[("Valid redirect URIs", "callback"), ("Backchannel logout URL", "backchannel-logout")],
    },
    Vendor {
        id: "auth0-oidc",
        name: "Auth0 (OIDC)",
        kind: Auth0,
        steps: "Create a regular web application.",
        labels: &[
            ("Allowed Callback URLs", "callback"),
            ("Allowed Logout URLs", "callback"),
            ("Allowed Logout URLs, as well", "logout"),
        ],
    },
    Vendor {
        id: "other-oidc",
        name: "Another OpenID provider",
        kind: Oidc,
        steps: "Create a confidential client with the authorization code flow.",
        labels: &[("Redirect URI", "callback"), ("Back-channel logout URI", "backchannel-logout")],
    },
];

pub struct Vendor {
    pub id: &'static str,
    pub name: &'static str,
    pub kind: ConnectionKind,
    pub steps: &'static str,
    /// The vendor's name for a field, and the last segment of our URL that goes there.
    pub labels: &'static [(&'static str, &'static str)],
}

/// The key and the label of each value that a kind of connection needs from its provider, besides a client's ID and secret.
pub fn values_of(kind: ConnectionKind) -> &'static [(&'static str, &'static str)] {
    match kind {
        Saml => &[("metadataUrl", "Metadata URL")],
        Oidc => &[("issuer", "Issuer URL")],
        Keycloak => &[("url", "Keycloak URL"), ("realm", "Realm")],
        Google => &[("hd", "Google Workspace domain")],
        Microsoft => &[("directoryId", "Directory (tenant) ID")],
        Okta | Auth0 => &[("domain", "Domain of your organisation there")],
        Cognito => &[("userPoolId", "User pool ID")],
        Firebase => &[("projectId", "Project ID")],
        Github => &[("organizations", "Organisation")],
    }
}
