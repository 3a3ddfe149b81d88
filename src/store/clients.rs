use super::{
    Conn, Switched, Tx, Window,
    columns::{Json, from_row},
    memo::{self, Key},
    sql::sql,
};
use crate::domain::{
    applications::client::{Client, DeclaredClient},
    error::{Code, Error, Result},
    ids::UserId,
    keys::keyring::Keyring,
    public_url::parse_web_url,
    rights::scope::AccessScope,
    secret::Digest,
    sessions::scope::Scope,
};

from_row!(Client { id, secret_hash, tenant_id, declared; json: settings });

pub fn secret_hash(keyring: &Keyring, secret: &str) -> Digest {
    keyring.mac("client secret", &[secret.as_bytes()])
}

/// A client that has left the settings is switched off.
pub async fn declare(tx: &mut Tx, keyring: &Keyring, clients: &[DeclaredClient]) -> Result<Switched<String>> {
    let mut switched = Switched { off: Vec::new(), on_again: Vec::new() };
    for (id, was_enabled) in
        sql("SELECT id, enabled FROM clients WHERE declared OR NOT enabled").all::<(String, bool)>(tx).await?
    {
        match (was_enabled, clients.iter().any(|client| client.id == id)) {
            (true, false) => switched.off.push(id),
            (false, true) => switched.on_again.push(id),
            _ => {}
        }
    }
    sql("UPDATE clients SET enabled = FALSE WHERE declared").run(tx).await?;
    for client in clients {
        if sql("SELECT TRUE FROM clients WHERE id = $1 AND (tenant_id IS NOT NULL OR (enabled AND NOT declared))")
            .bind(&client.id)
            .value::<bool>(tx)
            .await?
            .is_some()
        {
            return Err(Error::new(
                Code::Conflict,
                format!("The client {} was made through the API, so the settings cannot declare it.", client.id),
            ));
        }

        sql("INSERT INTO clients (id, secret_hash, settings, enabled, declared) VALUES ($1, $2, $3, TRUE, TRUE)
             ON CONFLICT (id) DO UPDATE SET secret_hash = $2, settings = $3, enabled = TRUE, declared = TRUE")
        .bind(&client.id)
        .bind(client.secret.as_ref().map(|secret| secret_hash(keyring, secret.expose())))
        .bind(Json(&client.settings))
        .run(tx)
        .await?;
    }
    Ok(switched)
}

pub async fn enabled(conn: &mut Conn, id: &str) -> Result<Option<Client>> {
    sql("SELECT * FROM clients WHERE id = $1 AND enabled").bind(id).optional(conn).await
}

pub(super) const USABLE: &str = "SELECT * FROM clients c WHERE id = $1 AND enabled
         AND NOT EXISTS (SELECT 1 FROM tenants t WHERE t.id = c.tenant_id AND t.status <> 'active')";

/// Enabled, and of no tenant or an active one.
pub async fn usable(conn: &mut Conn, id: &str) -> Result<Option<Client>> {
    if let Some(known) = memo::recall(conn, &Key::Client(id.to_owned())) {
        return Ok(known);
    }
    // PostgreSQL refuses a NUL in a parameter.
    if id.contains(char::is_control) {
        return Ok(None);
    }
    let select = sql(USABLE);
    select.bind(id).by_key().optional(conn).await
}

pub async fn consent(conn: &mut Conn, user: UserId, client: &str) -> Result<Option<Scope>> {
    sql("SELECT scope FROM consents WHERE user_id = $1 AND client_id = $2")
        .bind(user)
        .bind(client)
        .by_key()
        .value(conn)
        .await
}

/// The operator's own applications need none.
pub async fn has_consent(conn: &mut Conn, user: UserId, client: &Client, scope: &Scope) -> Result<bool> {
    Ok(!client.settings.third_party || consent(conn, user, &client.id).await?.is_some_and(|given| given.covers(scope)))
}

pub async fn give_consent(tx: &mut Tx, user: UserId, client: &str, scope: &Scope) -> Result<u64> {
    sql("INSERT INTO consents (user_id, client_id, scope) VALUES ($1, $2, $3) ON CONFLICT (user_id, client_id) DO UPDATE SET scope = $3")
        .bind(user)
        .bind(client)
        .bind(scope)
        .run(tx)
        .await
}

pub async fn withdraw_consent(tx: &mut Tx, user: UserId, client: &str) -> Result<u64> {
    sql("DELETE FROM consents WHERE user_id = $1 AND client_id = $2").bind(user).bind(client).run(tx).await
}

pub async fn consented_by(conn: &mut Conn, user: UserId) -> Result<Vec<Client>> {
    sql("SELECT c.* FROM consents g JOIN clients c ON c.id = g.client_id WHERE g.user_id = $1 ORDER BY c.id")
        .bind(user)
        .all(conn)
        .await
}

pub async fn list(conn: &mut Conn, scope: &AccessScope, window: Window<String>) -> Result<Vec<Client>> {
    sql("SELECT * FROM clients WHERE enabled")
        .within("tenant_id = $", scope)
        .page("id > $", "id", window)
        .all(conn)
        .await
}

/// Gives `false` if the ID is taken. A deleted client's is free only to the same owner.
pub async fn add(tx: &mut Tx, client: &Client) -> Result<bool> {
    let insert =
        sql("INSERT INTO clients (id, settings, tenant_id, enabled, declared) VALUES ($1, $2, $3, TRUE, FALSE)
         ON CONFLICT (id) DO UPDATE SET enabled = TRUE, declared = FALSE
         WHERE NOT clients.enabled AND clients.tenant_id IS NOT DISTINCT FROM $3");
    Ok(insert.bind(&client.id).bind(Json(&client.settings)).bind(&client.tenant_id).run(tx).await? == 1)
}

/// The secret is written only when it is new, so that a change made at the same time cannot bring an old one back.
pub async fn update(tx: &mut Tx, client: &Client, has_new_secret: bool) -> Result<()> {
    sql("UPDATE clients SET secret_hash = CASE WHEN $4 THEN $2 ELSE secret_hash END, settings = $3 WHERE id = $1")
        .bind(&client.id)
        .bind(client.secret_hash)
        .bind(Json(&client.settings))
        .bind(has_new_secret)
        .run(tx)
        .await?;
    sql("DELETE FROM client_origins WHERE client_id = $1").bind(&client.id).run(tx).await?;
    for url in client.settings.redirect_uris.iter().filter_map(|uri| parse_web_url(uri).ok()) {
        let insert = sql("INSERT INTO client_origins (client_id, origin) VALUES ($1, $2) ON CONFLICT DO NOTHING");
        insert.bind(&client.id).bind(url.origin().ascii_serialization()).run(tx).await?;
    }
    Ok(())
}

pub async fn remove(tx: &mut Tx, id: &str) -> Result<()> {
    for change in [
        "UPDATE clients SET enabled = FALSE WHERE id = $1",
        "DELETE FROM client_origins WHERE client_id = $1",
        "DELETE FROM consents WHERE client_id = $1",
    ] {
        sql(change).bind(id).run(tx).await?;
    }
    Ok(())
}

pub async fn has_origin(conn: &mut Conn, origin: &str) -> Result<bool> {
    Ok(sql("SELECT TRUE FROM client_origins WHERE origin = $1 LIMIT 1")
        .bind(origin)
        .by_key()
        .value::<bool>(conn)
        .await?
        .is_some())
}

/// Those of clients' IDs that a user could have.
pub async fn user_like_ids(conn: &mut Conn) -> Result<Vec<UserId>> {
    let long: Vec<String> = sql("SELECT id FROM clients WHERE LENGTH(id) >= 32").column(conn).await?;
    Ok(long.iter().filter_map(|id| id.parse().ok()).collect())
}
