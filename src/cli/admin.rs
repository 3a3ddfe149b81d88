//! `vestibule admin`. It works on the database directly, whether or not a server is running.

use std::io::{IsTerminal, stdin};

use anyhow::{Result, anyhow};
use clap::{Args, Subcommand};

use super::{SettingsFile, wiring};
use crate::{
    app::{Broker, accounts::administrators::Administrator},
    domain::{
        accounts::password::Password, identifier::Email, ids::TenantId, rights::role::SUPERADMIN, secret::Secret, text,
    },
};

#[derive(Args)]
pub struct Admin {
    #[command(subcommand)]
    task: Task,
    #[command(flatten)]
    file: SettingsFile,
}

#[derive(Subcommand)]
enum Task {
    /// Create a verified account with a platform role; the password is asked for, or read from standard input
    Create {
        #[arg(long)]
        email: Email,
        #[arg(long, default_value = SUPERADMIN)]
        role: String,
    },
    /// Give an existing account a role
    Grant {
        #[arg(long)]
        email: Email,
        #[arg(long)]
        role: String,
        /// Make the user a member of this tenant, and the role count only there
        #[arg(long)]
        tenant: Option<TenantId>,
    },
    /// Set an account's password, unlock it, and end its sessions, keys, links and invitations
    Recover {
        #[arg(long)]
        email: Email,
    },
    /// Remove an account's factors and passkeys, and end its sessions
    ResetMfa {
        #[arg(long)]
        email: Email,
    },
}

impl Admin {
    pub async fn run(self) -> Result<()> {
        let broker = wiring::for_command(self.file.load()?).await?;
        match self.task {
            Task::Create { email, role } => {
                let (password, change_required) = read_password(&broker).await?;
                let administrator = Administrator { email, password, role, change_required };
                broker.accounts.create_administrator(&administrator).await?;
                println!("Created {} with the role {}.", administrator.email, administrator.role);
                show_if_temporary(&administrator.password, change_required);
            }
            Task::Grant { email, role, tenant } => {
                broker.accounts.grant_role(&email, &role, tenant.as_ref()).await?;
                println!(
                    "{email} has the role {role}{}.",
                    tenant.map(|tenant| format!(" in {tenant}")).unwrap_or_default()
                );
            }
            Task::ResetMfa { email } => {
                println!("Removed {} factors of {email}.", broker.accounts.reset_factors(&email).await?)
            }
            Task::Recover { email } => {
                let (password, temporary) = read_password(&broker).await?;
                broker.accounts.recover_access(&email, password.clone(), temporary).await?;
                println!("{email} has a new password. Its sessions, API keys, links and invitations are ended.");
                for key in broker.accounts.directory_keys_made_by(&email).await? {
                    println!(
                        "Still in use, since it belongs to the tenant {}: the directory key {} ({}, begins with {}), which this account made on {}.",
                        key.tenant_id,
                        text::quote(&key.name),
                        key.id,
                        key.prefix,
                        key.created_at.date_naive()
                    );
                }
                show_if_temporary(&password, temporary);
            }
        }
        Ok(())
    }
}

/// With none given, a temporary one is made. A password is never an argument, which other users could see.
async fn read_password(broker: &Broker) -> Result<(Password, bool)> {
    let read = || match stdin().is_terminal() {
        true => rpassword::prompt_password("Password (empty for a temporary one): "),
        false => stdin().lines().next().unwrap_or(Ok(String::new())),
    };
    let typed = tokio::task::spawn_blocking(read).await??;
    if typed.is_empty() {
        return Ok((Password::new(&Secret::random()), true));
    }
    let password = broker.accounts.judge_password(&typed.trim_start_matches('\u{feff}').into()).await?;
    Ok((password.map_err(|cause| anyhow!("the password {cause}"))?, false))
}

fn show_if_temporary(password: &Password, temporary: bool) {
    if temporary {
        println!("Temporary password, to be changed at the first sign-in: {}", password.expose());
    }
}
