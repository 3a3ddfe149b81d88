//! `bare-handler PORT DATABASE_URL`. `POST /{reads}/{writes}/{signatures}` does that much and nothing else.
//!
//! A read is one row by its key. A write is a session's row, a token's and an audit entry, without any further index.
//! Concurrent ones share a statement, as in the server.

use std::{env, time::Duration};

use actix_web::{App, HttpServer, error::ErrorInternalServerError, rt, web};
use anyhow::Context;
use aws_lc_rs::{
    rand::SystemRandom,
    signature::{ECDSA_P256_SHA256_FIXED_SIGNING, EcdsaKeyPair},
};
use sqlx::{Connection, PgConnection};
use tokio::{
    sync::{mpsc, oneshot},
    time::{Instant, timeout_at},
};
use uuid::Uuid;

const SCHEMA: &str = "CREATE TABLE IF NOT EXISTS sessions (id UUID PRIMARY KEY, body TEXT);
    CREATE TABLE IF NOT EXISTS tokens (hash BYTEA PRIMARY KEY, session UUID);
    CREATE TABLE IF NOT EXISTS audit (id UUID PRIMARY KEY, body TEXT);
    SET enable_seqscan = off; SET plan_cache_mode = force_generic_plan";
const READ: &str = "SELECT (SELECT body FROM sessions WHERE id >= key ORDER BY id LIMIT 1) FROM unnest($1::uuid[]) key";
const WRITE: &str = "WITH batch AS (SELECT unnest($1::uuid[]) AS id),
    session AS (INSERT INTO sessions SELECT id, repeat('s', 200) FROM batch),
    token AS (INSERT INTO tokens SELECT sha256(uuid_send(id)), id FROM batch)
    INSERT INTO audit SELECT id, repeat('a', 200) FROM batch";
const FULL_BATCH: usize = 24;
const CLAIMS: [u8; 600] = [b'c'; 600];

type Queue = mpsc::Sender<(Uuid, oneshot::Sender<()>)>;

struct State {
    reads: Queue,
    writes: Queue,
    key: EcdsaKeyPair,
}

async fn start_batches(url: &str, statement: &'static str, interval: Duration) -> anyhow::Result<Queue> {
    let (mut connection, (queue, mut queued)) = (PgConnection::connect(url).await?, mpsc::channel(1024));
    sqlx::raw_sql(SCHEMA).execute(&mut connection).await?;
    rt::spawn(async move {
        let mut batch = Vec::new();
        let mut next = Instant::now();
        while queued.recv_many(&mut batch, 1024).await > 0 {
            while batch.len() < FULL_BATCH && timeout_at(next, queued.recv_many(&mut batch, 1024)).await.is_ok() {}
            next = Instant::now() + interval;
            let (keys, answers): (Vec<Uuid>, Vec<oneshot::Sender<()>>) = batch.drain(..).unzip();
            if sqlx::query(statement).bind(keys).fetch_all(&mut connection).await.is_ok() {
                answers.into_iter().for_each(|answer| answer.send(()).unwrap_or(()));
            }
        }
    });
    Ok(queue)
}

async fn ask(queue: &Queue, key: Uuid) -> actix_web::Result<()> {
    let (answer, answered) = oneshot::channel();
    queue.send((key, answer)).await.map_err(ErrorInternalServerError)?;
    answered.await.map_err(ErrorInternalServerError)
}

async fn step(state: web::Data<State>, work: web::Path<(u8, u8, u8)>, _body: web::Bytes) -> actix_web::Result<Vec<u8>> {
    let ((reads, writes, signatures), mut answer) = (work.into_inner(), Vec::new());
    for _ in 0..reads {
        ask(&state.reads, Uuid::nil()).await?;
    }
    for _ in 0..signatures {
        let signature = state.key.sign(&SystemRandom::new(), &CLAIMS).map_err(ErrorInternalServerError)?;
        answer.extend(CLAIMS.iter().chain(signature.as_ref()));
    }
    for _ in 0..writes {
        ask(&state.writes, Uuid::now_v7()).await?;
    }
    Ok(answer)
}

fn main() -> anyhow::Result<()> {
    let (port, url) = env::args().nth(1).zip(env::args().nth(2)).context("usage: bare-handler PORT DATABASE_URL")?;
    rt::System::new().block_on(async {
        let state = web::Data::new(State {
            reads: start_batches(&url, READ, Duration::from_millis(4)).await?,
            writes: start_batches(&url, WRITE, Duration::from_millis(12)).await?,
            key: EcdsaKeyPair::generate(&ECDSA_P256_SHA256_FIXED_SIGNING)?,
        });
        let app = move || App::new().app_data(state.clone()).route("/{reads}/{writes}/{signatures}", web::to(step));
        Ok(HttpServer::new(app).bind(("127.0.0.1", port.parse()?))?.run().await?)
    })
}
