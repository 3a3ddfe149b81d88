//! One test's stores, settings and clock, which any number of nodes can share.

use std::{
    env,
    path::PathBuf,
    sync::{
        Arc,
        atomic::{AtomicI64, Ordering},
    },
};

use chrono::{DateTime, TimeDelta, Utc};
use sqlx::{AssertSqlSafe, Connection, PgConnection, SqliteConnection};
use tempfile::TempDir;
use tokio::sync::OnceCell;
use vestibule::Clock;

use super::{base64, unique};

#[derive(Clone, Default)]
pub struct TestClock(Arc<AtomicI64>);

impl TestClock {
    pub fn now(&self) -> DateTime<Utc> {
        Clock::system().now() + TimeDelta::milliseconds(self.0.load(Ordering::SeqCst))
    }

    pub fn advance(&self, by: TimeDelta) {
        self.0.fetch_add(by.num_milliseconds(), Ordering::SeqCst);
    }
}

pub struct Installation {
    pub folder: TempDir,
    pub clock: TestClock,
    pub database_url: Option<String>,
    redis_key_prefix: String,
}

pub fn on_shared_stores() -> bool {
    env::var("TEST_DATABASE_URL").is_ok()
}

/// Each by its own URL, also if they are a Cluster.
fn redis_servers() -> Vec<String> {
    let urls = env::var("TEST_REDIS_URL").unwrap_or_default().replace("+cluster", "");
    urls.replace("?node=", " redis://").replace("&node=", " redis://").split_whitespace().map(str::to_owned).collect()
}

/// Gives its URL.
async fn create_database(server: &str, name: &str, template: &str) -> String {
    let mut connection = PgConnection::connect(server).await.unwrap();
    let create = format!("CREATE DATABASE {name} TEMPLATE {template}");
    sqlx::raw_sql(AssertSqlSafe(create)).execute(&mut connection).await.unwrap();
    let mut url = url::Url::parse(server).unwrap();
    url.set_path(name);
    url.into()
}

/// Copying a database takes far less time than migrating one.
async fn migrated_template(server: &str) -> &'static str {
    static NAME: OnceCell<String> = OnceCell::const_new();
    let make = async || {
        let name = format!("template_{}", unique());
        let mut connection = PgConnection::connect(&create_database(server, &name, "template0").await).await.unwrap();
        sqlx::migrate!().run(&mut connection).await.unwrap();
        connection.close().await.unwrap();
        name
    };
    NAME.get_or_init(make).await
}

impl Installation {
    pub async fn new() -> Arc<Self> {
        Self::create(true).await
    }

    /// Without even a schema.
    pub async fn empty() -> Arc<Self> {
        Self::create(false).await
    }

    async fn create(is_migrated: bool) -> Arc<Self> {
        let name = format!("test_{}", unique());
        let mut database_url = None;
        if let Ok(server) = env::var("TEST_DATABASE_URL") {
            let template = if is_migrated { migrated_template(&server).await } else { "template0" };
            database_url = Some(create_database(&server, &name, template).await);
        }
        Arc::new(Self {
            folder: TempDir::new().unwrap(),
            clock: TestClock::default(),
            database_url,
            redis_key_prefix: name,
        })
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) -> PathBuf {
        std::fs::write(self.path(name), content).unwrap();
        self.path(name)
    }

    /// The stores, and settings that keep tests quick unless `settings` speaks of them.
    pub fn variables(&self, settings: &str) -> Vec<(String, String)> {
        let mut variables = vec![("DATA_DIR", self.path("data").display().to_string()), ("WORKERS", "2".to_owned())];
        if !settings.contains("[rate_limits") {
            variables.push(("RATE_LIMITS__ENABLED", "false".to_owned()));
        }
        if !settings.contains("[passwords.argon2]") {
            variables.push(("PASSWORDS__ARGON2__MEMORY_KIB", "64".to_owned()));
        }
        if !settings.contains("[dns]") {
            // Nothing listens there, so the daily check of a stored domain asks no real resolver.
            variables.push(("DNS__RESOLVER", "127.0.0.1:9".to_owned()));
        }
        if let Some(url) = &self.database_url {
            variables.extend([
                ("DATABASE_URL", url.clone()),
                ("MASTER_KEY", base64([7; 32])),
                ("REDIS_URL", env::var("TEST_REDIS_URL").unwrap()),
                ("REDIS_KEY_PREFIX", self.redis_key_prefix.clone()),
            ]);
        }
        variables.into_iter().map(|(name, value)| (format!("VESTIBULE_{name}"), value)).collect()
    }

    /// The first column of each row, which must be text.
    pub async fn sql(&self, query: &str) -> Vec<String> {
        let query = AssertSqlSafe(query);
        match &self.database_url {
            Some(url) => sqlx::query_scalar(query).fetch_all(&mut PgConnection::connect(url).await.unwrap()).await,
            None => {
                let mut connection =
                    SqliteConnection::connect(self.path("data/vestibule.db").to_str().unwrap()).await.unwrap();
                sqlx::query_scalar(query).fetch_all(&mut connection).await
            }
        }
        .unwrap()
    }

    /// Every value in the database and in Redis, in lower case, with binary ones as they are.
    pub async fn dump(&self) -> String {
        let mut bytes = Vec::new();
        let columns = match &self.database_url {
            Some(_) => "SELECT table_name || ' ' || CASE data_type WHEN 'bytea' THEN 'encode(' || column_name || ', ''escape'')'
                 ELSE '\"' || column_name || '\"::text' END FROM information_schema.columns WHERE table_schema = 'public'",
            None => "SELECT t.name || ' hex(\"' || c.name || '\")' FROM sqlite_master t, pragma_table_info(t.name) c WHERE t.type = 'table'",
        };
        let select = |column: &String| {
            column.split_once(' ').map(|(table, value)| format!("SELECT COALESCE({value}, '') FROM {table}"))
        };
        let selects: Vec<String> = self.sql(columns).await.iter().filter_map(select).collect();
        for value in self.sql(&selects.join(" UNION ALL ")).await {
            bytes.extend(if self.database_url.is_some() { value.into_bytes() } else { hex::decode(value).unwrap() });
        }
        for url in redis_servers() {
            let redis = &mut redis::Client::open(url).unwrap().get_connection().unwrap();
            for key in
                redis::cmd("KEYS").arg(format!("{}*", self.redis_key_prefix)).query::<Vec<String>>(redis).unwrap()
            {
                bytes.extend(
                    redis::cmd("GET")
                        .arg(&key)
                        .query::<Vec<u8>>(redis)
                        .unwrap_or_default()
                        .into_iter()
                        .chain(key.bytes()),
                );
            }
        }
        String::from_utf8_lossy(&bytes).to_lowercase()
    }

    pub async fn count(&self, rows: &str) -> usize {
        self.sql(&format!("SELECT 'row' FROM {rows}")).await.len()
    }
}
