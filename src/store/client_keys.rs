//! Used by the `Sessions` actor's module alone.

use super::{Conn, Tx, columns::from_row, sql::sql};
use crate::domain::{
    clock::Time,
    error::Result,
    sessions::{
        client_key::{ClientKey, NewClientKey},
        session::Session,
    },
};

from_row!(ClientKey { key_id, session_id, public_key, expires_at });

pub async fn find(conn: &mut Conn, key_id: &str) -> Result<Option<ClientKey>> {
    sql("SELECT * FROM client_keys WHERE key_id = $1").bind(key_id).optional(conn).await
}

/// Gives `false` if the ID is that of a key which the session may not end. The session then lasts at least as long as the key.
pub async fn add(tx: &mut Tx, session: &Session, key: &NewClientKey, expires_at: Time) -> Result<bool> {
    let extend = sql("UPDATE sessions SET expires_at = $2 WHERE id = $1 AND expires_at < $2");
    extend.bind(session.id).bind(expires_at).run(tx).await?;
    let insert = sql("INSERT INTO client_keys (key_id, session_id, user_id, public_key, expires_at)
         VALUES ($1, $2, $3, $4, $5)
         ON CONFLICT (key_id) DO UPDATE SET session_id = $2, public_key = $4, expires_at = $5
         WHERE client_keys.user_id = $3 AND ($6 IS NULL OR EXISTS
           (SELECT 1 FROM sessions s WHERE s.id = client_keys.session_id AND s.confined_to = $6))");
    let insert = insert.bind(&key.key_id).bind(session.id).bind(session.user_id).bind(&key.public_key);
    Ok(insert.bind(expires_at).bind(&session.authentication.confined_to).run(tx).await? == 1)
}

/// One of the user's. A session that a tenant vouched for ends only keys of that tenant's sessions.
pub async fn remove(tx: &mut Tx, by: &Session, key_id: &str) -> Result<u64> {
    let delete = sql("DELETE FROM client_keys WHERE user_id = $1 AND key_id = $2").bind(by.user_id).bind(key_id);
    let is_within = "EXISTS (SELECT 1 FROM sessions s WHERE s.id = client_keys.session_id AND s.confined_to = $)";
    delete.and(is_within, by.authentication.confined_to.as_ref()).run(tx).await
}

/// Of any number of concurrent calls for one key, one gets `true`.
pub async fn take(tx: &mut Tx, key: &ClientKey) -> Result<bool> {
    let delete = sql("DELETE FROM client_keys WHERE key_id = $1 AND session_id = $2 AND public_key = $3");
    Ok(delete.bind(&key.key_id).bind(key.session_id).bind(&key.public_key).run(tx).await? == 1)
}
