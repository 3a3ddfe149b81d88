use super::{Conn, PURGE_BATCH, Tx, columns::from_row, sql::sql};
use crate::domain::{
    accounts::factor::{ENROLMENT_LIFETIME, Factor, FactorKind},
    clock::Time,
    error::Result,
    ids::{FactorId, IdentifierId, TenantId, UserId},
    secret::Digest,
};

from_row!(Factor {
    id,
    kind,
    name,
    verified,
    remaining,
    created_at,
    last_used_at,
    user_id,
    identifier_id,
    confined_to
});

macro_rules! select_factors {
    ($condition:literal) => {
        sql(concat!(
            "SELECT f.*, f.verified_at IS NOT NULL AS verified,
                    CASE WHEN f.kind = 'recovery_codes'
                         THEN (SELECT COUNT(*) FROM recovery_codes c WHERE c.factor_id = f.id AND NOT c.used) END AS remaining
             FROM factors f WHERE f.user_id = $1 AND ",
            $condition,
            " ORDER BY f.id"
        ))
    };
}

/// Without a used-up set of recovery codes, which could only lock its owner out.
pub async fn verified(conn: &mut Conn, user: UserId) -> Result<Vec<Factor>> {
    let all: Vec<Factor> = select_factors!("f.verified_at IS NOT NULL").bind(user).by_key().all(conn).await?;
    Ok(all.into_iter().filter(|factor| factor.remaining != Some(0)).collect())
}

/// With those that still wait for their first answer.
pub async fn of(conn: &mut Conn, user: UserId, now: Time) -> Result<Vec<Factor>> {
    select_factors!("(f.verified_at IS NOT NULL OR f.created_at > $2)")
        .bind(user)
        .bind(now - ENROLMENT_LIFETIME)
        .all(conn)
        .await
}

/// It replaces an unfinished enrolment of its kind.
pub async fn add(tx: &mut Tx, factor: &Factor, sealed_secret: Option<Vec<u8>>) -> Result<u64> {
    let unfinished = sql("DELETE FROM factors WHERE user_id = $1 AND kind = $2 AND verified_at IS NULL");
    unfinished.bind(factor.user_id).bind(factor.kind).run(tx).await?;
    sql("INSERT INTO factors (id, user_id, kind, name, identifier_id, sealed_secret, confined_to, created_at)
         VALUES ($1, $2, $3, $4, $5, $6, $7, $8)")
    .bind(factor.id)
    .bind(factor.user_id)
    .bind(factor.kind)
    .bind(&factor.name)
    .bind(factor.identifier_id)
    .bind(sealed_secret)
    .bind(&factor.confined_to)
    .bind(factor.created_at)
    .run(tx)
    .await
}

pub async fn mark_verified(tx: &mut Tx, id: FactorId, now: Time) -> Result<bool> {
    Ok(sql("UPDATE factors SET verified_at = $2 WHERE id = $1 AND verified_at IS NULL")
        .bind(id)
        .bind(now)
        .run(tx)
        .await?
        == 1)
}

/// Gives `false` if the factor is gone.
pub async fn note_use(tx: &mut Tx, id: FactorId, now: Time) -> Result<bool> {
    Ok(sql("UPDATE factors SET last_used_at = $2 WHERE id = $1").bind(id).bind(now).run(tx).await? == 1)
}

pub async fn lift_confinement(tx: &mut Tx, id: FactorId) -> Result<u64> {
    sql("UPDATE credentials SET confined_to = NULL WHERE id = $1").bind(id).run(tx).await?;
    sql("UPDATE factors SET confined_to = NULL WHERE id = $1").bind(id).run(tx).await
}

/// Its codes go to another address from now on, which may open only one tenant.
pub async fn redirect(tx: &mut Tx, id: FactorId, to: IdentifierId, confined_to: Option<&TenantId>) -> Result<u64> {
    let update = sql("UPDATE factors SET identifier_id = $2, confined_to = COALESCE(confined_to, $3) WHERE id = $1");
    update.bind(id).bind(to).bind(confined_to).run(tx).await
}

pub async fn sealed_secret(conn: &mut Conn, id: FactorId) -> Result<Option<Vec<u8>>> {
    sql("SELECT sealed_secret FROM factors WHERE id = $1").bind(id).value(conn).await
}

/// Gives `true` once for a time step, and never after a later one.
pub async fn spend_step(tx: &mut Tx, id: FactorId, step: i64) -> Result<bool> {
    Ok(sql("UPDATE factors SET last_step = $2 WHERE id = $1 AND last_step < $2").bind(id).bind(step).run(tx).await?
        == 1)
}

pub async fn add_recovery_code(tx: &mut Tx, id: FactorId, hash: Digest) -> Result<u64> {
    sql("INSERT INTO recovery_codes (factor_id, hash) VALUES ($1, $2)").bind(id).bind(hash).run(tx).await
}

/// `None` for a code that was never issued, `Some(false)` for a used one.
pub async fn spend_recovery_code(tx: &mut Tx, id: FactorId, hash: Digest) -> Result<Option<bool>> {
    let spend = sql("UPDATE recovery_codes SET used = TRUE WHERE factor_id = $1 AND hash = $2 AND NOT used");
    if spend.bind(id).bind(hash).run(tx).await? == 1 {
        return Ok(Some(true));
    }
    sql("SELECT FALSE FROM recovery_codes WHERE factor_id = $1 AND hash = $2").bind(id).bind(hash).value(tx).await
}

pub async fn remove(tx: &mut Tx, factor: &Factor) -> Result<u64> {
    if factor.kind == FactorKind::Webauthn {
        sql("DELETE FROM credentials WHERE id = $1").bind(factor.id).run(tx).await?;
    }
    sql("DELETE FROM factors WHERE id = $1").bind(factor.id).run(tx).await
}

pub async fn purge_unverified(tx: &mut Tx, made_before: Time) -> Result<u64> {
    sql("DELETE FROM factors WHERE id IN (SELECT id FROM factors WHERE verified_at IS NULL AND created_at < $1 LIMIT $2)")
        .bind(made_before)
        .bind(PURGE_BATCH)
        .run(tx)
        .await
}
