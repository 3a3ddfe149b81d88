//! Used by the `Sessions` actor's module alone.

use uuid::Uuid;

use super::{
    Conn, Tx,
    sql::{row, sql},
};
use crate::domain::{
    error::Result,
    federation::connection::{ProviderLogout, ProviderSession},
    ids::{ConnectionId, SessionId},
    keys::keyring::Keyring,
    secret::Digest,
    sessions::session::Session,
};

const PURPOSE: &str = "provider session";

fn hash(keyring: &Keyring, connection: ConnectionId, value: &str) -> Digest {
    keyring.mac(PURPOSE, &[connection.0.as_bytes(), value.as_bytes()])
}

pub async fn add(tx: &mut Tx, keyring: &Keyring, sessions: &[(SessionId, &ProviderSession)]) -> Result<u64> {
    let row = |(session, theirs): &(SessionId, &ProviderSession)| {
        let hashed = |value: &String| hash(keyring, theirs.connection, value);
        Ok(row![
            Uuid::now_v7(),
            session,
            hashed(&theirs.subject),
            theirs.id.as_ref().map(hashed),
            keyring.seal(PURPOSE, theirs)?
        ])
    };
    let rows: Vec<_> = sessions.iter().map(row).collect::<Result<_>>()?;
    sql("INSERT INTO provider_sessions (id, session_id, subject_hash, id_hash, sealed) ").values(tx, rows).run(tx).await
}

pub async fn latest(conn: &mut Conn, keyring: &Keyring, session: SessionId) -> Result<Option<ProviderSession>> {
    let select = sql("SELECT sealed FROM provider_sessions WHERE session_id = $1 ORDER BY id DESC LIMIT 1");
    select.bind(session).value::<Vec<u8>>(conn).await?.map(|sealed| keyring.open(PURPOSE, &sealed)).transpose()
}

/// A sign-in that came without an ID belongs to every logout of its subject.
pub async fn ended_by(
    conn: &mut Conn,
    keyring: &Keyring,
    connection: ConnectionId,
    logout: &ProviderLogout,
) -> Result<Vec<Session>> {
    let hashed = |value: &String| hash(keyring, connection, value);
    let mut ids: Vec<Option<Digest>> = logout.ids.iter().map(|id| Some(hashed(id))).collect();
    if ids.is_empty() && logout.subject.is_some() {
        ids.push(None);
    }
    let mut sessions = Vec::new();
    for id in ids {
        let select = sql(
            "SELECT s.* FROM provider_sessions p JOIN sessions s ON s.id = p.session_id WHERE s.revoked_at IS NULL",
        )
        .and("p.subject_hash = $", logout.subject.as_ref().map(hashed))
        .and(if logout.subject.is_some() { "(p.id_hash = $ OR p.id_hash IS NULL)" } else { "p.id_hash = $" }, id);
        sessions.extend(select.all(conn).await?);
    }
    Ok(sessions)
}
