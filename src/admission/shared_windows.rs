//! The windows that a cluster's nodes share, in Redis. PostgreSQL has them too, and Redis is filled from there.

use std::collections::BTreeMap;
use std::sync::LazyLock;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::time::Duration;

use anyhow::{Context, Result, anyhow, bail};
use futures_util::future::try_join_all;
use parking_lot::RwLock;
use redis::aio::MultiplexedConnection;
use redis::cluster::ClusterClient;
use redis::cluster_async::ClusterConnection;
use redis::{AsyncConnectionConfig, FromRedisValue, Script, ScriptInvocation};

use super::wanted::{Purpose, Wanted, WindowSet};
use crate::config::Cluster;
use crate::model::time::UnixMs;
use crate::model::window::{Window, WindowKey};
use crate::runtime::health::Health;

/// The first key marks its group as filled: without it Redis has lost its data, and every window would look free.
/// Returns the time left of each window that is in use and 0 for the others, which are taken unless one that is
/// required is in use. Times are relative, so the nodes' clocks need not agree.
static TAKE: LazyLock<Script> = LazyLock::new(|| {
    Script::new(
        "if redis.call('EXISTS', KEYS[1]) == 0 then return false end
         local left, refused = {}, false
         for i = 2, #KEYS do
           left[i - 1] = math.max(redis.call('PTTL', KEYS[i]), 0)
           refused = refused or (left[i - 1] > 0 and ARGV[2 * i - 1] == '1')
         end
         for i = 2, #KEYS do
           if not refused and left[i - 1] == 0 then redis.call('SET', KEYS[i], ARGV[1], 'PX', ARGV[2 * i - 2]) end
         end
         return left",
    )
});
static GIVE_BACK: LazyLock<Script> = LazyLock::new(|| {
    Script::new(
        "for _, key in ipairs(KEYS) do if redis.call('GET', key) == ARGV[1] then redis.call('DEL', key) end end",
    )
});
static FILL: LazyLock<Script> = LazyLock::new(|| {
    Script::new("for i, key in ipairs(KEYS) do redis.call('SET', key, '', 'PX', ARGV[i], 'NX') end")
});
static MARK: LazyLock<Script> = LazyLock::new(|| Script::new("redis.call('SET', KEYS[1], '')"));
static IS_MARKED: LazyLock<Script> =
    LazyLock::new(|| Script::new("return redis.call('EXISTS', KEYS[1])"));

enum Client {
    Single(redis::Client),
    Cluster(Box<ClusterClient>),
}

#[derive(Clone)]
enum Link {
    Single(MultiplexedConnection),
    Cluster(ClusterConnection),
}

pub struct SharedWindows {
    client: Client,
    link: RwLock<Option<Link>>,
    timeout: Duration,
    /// Tells this validator's keys from those of another on the same Redis.
    prefix: String,
    /// Tells this node's windows from those that another took in the same millisecond.
    node: u64,
    /// Redis may lack windows that the ledger has.
    needs_filling: AtomicBool,
    health: Health,
}

impl SharedWindows {
    pub fn new(cluster: &Cluster, url: &str, public_key: &[u8; 32]) -> Result<Self> {
        let client = if cluster.redis_cluster {
            ClusterClient::builder(url.split(',').map(str::trim))
                .connection_timeout(cluster.redis_timeout)
                .build()
                .map(|client| Client::Cluster(client.into()))
        } else {
            redis::Client::open(url).map(Client::Single)
        };
        Ok(Self {
            client: client.context("cluster.redis_url")?,
            link: RwLock::new(None),
            timeout: cluster.redis_timeout,
            prefix: format!("tg:{}", hex::encode(&public_key[..4])),
            node: getrandom::u64()?,
            needs_filling: AtomicBool::new(false),
            health: Health::new("Redis"),
        })
    }

    /// The braces put a group, and so all of a request's keys, in one slot of a Redis Cluster.
    fn key(&self, key: WindowKey) -> String {
        format!(
            "{}:{{{:02x}}}{}",
            self.prefix,
            key.group(),
            hex::encode(key.hash())
        )
    }

    fn marker(&self, group: u8) -> String {
        format!("{}:{{{group:02x}}}filled", self.prefix)
    }

    fn owner(&self, taken_at: UnixMs) -> u64 {
        self.node ^ taken_at.0.unsigned_abs()
    }

    async fn call<T: FromRedisValue>(&self, script: &ScriptInvocation<'_>) -> Result<T> {
        let mut link = self.link.read().clone().context("it is not connected")?;
        let answer = tokio::time::timeout(self.timeout, async {
            match &mut link {
                Link::Single(link) => script.invoke_async(link).await,
                Link::Cluster(link) => script.invoke_async(link).await,
            }
        });
        let answer = answer
            .await
            .map_err(|_| anyhow!("it did not answer in time"))
            .and_then(|answer| Ok(answer?));
        if answer.is_err() {
            // It may come back from an old snapshot, and windows may be taken without it meanwhile.
            *self.link.write() = None;
            self.needs_filling.store(true, SeqCst);
            self.health.note(&answer);
        }
        answer
    }

    /// One atomic operation. Returns those that are in use.
    pub async fn take(&self, wanted: &[Wanted], now: UnixMs) -> Result<WindowSet> {
        let mut script =
            TAKE.key(self.marker(wanted.first().map_or(0, |first| first.window.key.group())));
        script.arg(self.owner(now));
        for Wanted { window, purpose } in wanted {
            script
                .key(self.key(window.key))
                .arg(life_millis(window, now))
                .arg(*purpose != Purpose::Observation);
        }
        let Some(left) = self.call::<Option<Vec<u64>>>(&script).await? else {
            self.needs_filling.store(true, SeqCst);
            bail!("it has lost its data");
        };
        let in_use = wanted.iter().zip(left).filter(|(_, left)| *left > 0);
        Ok(in_use
            .map(|(wanted, left)| Window {
                expires: now + Duration::from_millis(left),
                ..wanted.window
            })
            .collect())
    }

    /// If this fails, the windows stay taken until they expire.
    pub async fn give_back(&self, taken: &[Window], taken_at: UnixMs) {
        if !taken.is_empty() {
            let keys: Vec<String> = taken.iter().map(|window| self.key(window.key)).collect();
            let _ = self
                .call::<()>(GIVE_BACK.key(keys).arg(self.owner(taken_at)))
                .await;
        }
    }

    /// Connects if need be, and says whether Redis must be filled. It then counts as filled unless that fails.
    pub async fn check(&self) -> Result<bool> {
        if self.link.read().is_none() {
            let connect = async {
                match &self.client {
                    Client::Single(client) => {
                        // The crate's own timeouts would overrule `cluster.redis_timeout_ms`.
                        let config = AsyncConnectionConfig::new()
                            .set_connection_timeout(None)
                            .set_response_timeout(None);
                        client
                            .get_multiplexed_async_connection_with_config(&config)
                            .await
                            .map(Link::Single)
                    }
                    Client::Cluster(client) => {
                        client.get_async_connection().await.map(Link::Cluster)
                    }
                }
            };
            let link = tokio::time::timeout(self.timeout, connect)
                .await
                .context("it did not answer")
                .and_then(|link| Ok(link?));
            self.health.note(&link);
            *self.link.write() = Some(link?);
        }
        let is_marked: bool = self.call(&IS_MARKED.key(self.marker(0))).await?;
        Ok(self.needs_filling.swap(false, SeqCst) || !is_marked)
    }

    pub fn filling_failed(&self) {
        self.needs_filling.store(true, SeqCst);
    }

    pub async fn fill(&self, windows: &[Window], now: UnixMs) -> Result<()> {
        let mut groups: BTreeMap<u8, Vec<&Window>> = BTreeMap::new();
        windows
            .iter()
            .filter(|window| window.expires > now)
            .for_each(|window| groups.entry(window.key.group()).or_default().push(window));
        for batch in groups.values().flat_map(|group| group.chunks(1_000)) {
            let mut script = FILL.prepare_invoke();
            batch.iter().for_each(|window| {
                _ = script
                    .key(self.key(window.key))
                    .arg(life_millis(window, now))
            });
            self.call::<()>(&script).await?;
        }
        Ok(())
    }

    pub async fn mark_filled(&self) -> Result<()> {
        // The first loads the script for the rest.
        self.call::<()>(&MARK.key(self.marker(u8::MAX))).await?;
        try_join_all(
            (0..u8::MAX).map(async |group| self.call::<()>(&MARK.key(self.marker(group))).await),
        )
        .await
        .map(drop)
    }
}

fn life_millis(window: &Window, now: UnixMs) -> u64 {
    now.until(window.expires).as_millis().clamp(1, 1 << 48) as u64
}
