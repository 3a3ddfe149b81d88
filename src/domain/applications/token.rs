//! What an application's access token may say.

use super::{client::Client, identity_claims, identity_claims::MOST_GROUPS_IN_ID_TOKEN};
use crate::domain::{
    access::gate::Grant,
    sessions::{
        access_token::{AccessClaims, Actor, Confirmation, LISTS},
        scope::Scope,
    },
};

/// On what terms an application gets a user's token.
#[derive(Clone, Debug)]
pub struct TokenTerms {
    pub client: Client,
    pub scope: Scope,
    /// The thumbprint of the DPoP key that the token is bound to.
    pub dpop_key: Option<String>,
    pub exchange: Option<Exchange>,
}

#[derive(Clone, Debug)]
pub struct Exchange {
    pub audience: String,
    /// The exchanged token.
    pub subject: Box<AccessClaims>,
    /// A third party held it, so the user has agreed to no more than its scope.
    pub is_of_third_party: bool,
}

impl TokenTerms {
    /// A token for another audience must be readable there.
    pub fn encryption_key(&self) -> Option<&[u8]> {
        let is_own = self.exchange.as_ref().is_none_or(|exchange| exchange.audience == self.client.audience());
        self.client.settings.encryption_key.as_deref().filter(|_| is_own)
    }
}

impl AccessClaims {
    /// A third party learns only what its scope says.
    pub fn for_application(
        mut self,
        grant: &Grant,
        TokenTerms { mut client, scope, dpop_key, exchange }: TokenTerms,
    ) -> Self {
        if client.settings.third_party {
            (self.roles, self.permissions) = (Vec::new(), Vec::new());
            self.email = self.email.filter(|_| scope.has("email"));
            self.groups.retain(|_| scope.has("groups"));
        }
        self.aud = client.audience().to_owned();
        if let Some(exchange) = exchange {
            self.narrow_to(&exchange.subject);
            client.settings.third_party |= exchange.is_of_third_party;
            (self.aud, self.exp, self.act) =
                (exchange.audience, self.exp.min(exchange.subject.exp), Some(Actor { sub: client.id.clone() }));
        }
        let (mapped, cnf) = (
            identity_claims::mapped(grant, &client, &scope, MOST_GROUPS_IN_ID_TOKEN),
            dpop_key.map(|jkt| Confirmation { jkt }),
        );
        Self { client_id: client.id, scope, cnf, mapped, ..self }
    }

    /// Nothing that the exchanged token lacked. What was cut from it for size is cut here too, and marked so.
    fn narrow_to(&mut self, subject: &Self) {
        self.roles.retain(|role| subject.roles.contains(role));
        self.permissions.retain(|permission| subject.permissions.contains(permission));
        self.groups.retain(|group| subject.groups.contains(group));
        self.email = self.email.take().filter(|email| subject.email.as_ref() == Some(email));
        self.email_verified &= subject.email_verified;
        self.truncated.extend(subject.truncated.iter().filter(|list| LISTS.contains(&list.as_str())).cloned());
    }
}
