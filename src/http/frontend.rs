//! What every service needs to answer requests.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use anyhow::Result;
use ed25519_dalek::VerifyingKey;

use super::budget::Buffer;
use super::ceiling::Ceiling;
use super::proxy_watch::ProxyWatch;
use crate::accounts::Directory;
use crate::admission::geo::Geo;
use crate::auth::{Admins, Authenticator, Members};
use crate::config::{Config, Limits, Proxy};
use crate::model::identity::{Identity, Spelled};
use crate::model::party::Party;
use crate::model::url::HttpUrl;
use crate::model::user_agent::UserAgent;
use crate::model::visitor::ClientAddress;
use crate::runtime::clock::Clock;
use crate::runtime::descriptors::descriptors_for_clients;
use crate::runtime::metrics::Metrics;
use crate::runtime::panic::Panic;
use crate::runtime::scheduler::Scheduler;
use crate::runtime::shares::{Shares, StrangersPart};
use crate::runtime::supervisor::{Liveness, Supervisor};

const CEILING_SWEEP_INTERVAL: Duration = Duration::from_millis(500);

/// The state that all of a service's requests share: the service's identity, and the means to authenticate and limit
/// its clients.
pub struct Frontend {
    pub identity: Spelled,
    pub public_key: VerifyingKey,
    /// The accounts, if the network is closed.
    pub directory: Option<Arc<Directory>>,
    pub admins: Admins,
    pub members: Members,
    pub geo: Arc<Geo>,
    pub clock: Clock,
    pub metrics: Arc<Metrics>,
    pub scheduler: Arc<Scheduler>,
    pub liveness: Liveness,
    /// Whether the service has been told to stop, and is only serving until its load balancer notices.
    pub(super) is_draining: AtomicBool,
    pub(super) authenticator: Authenticator,
    pub(super) proxy: Proxy,
    pub(super) proxy_watch: ProxyWatch,
    pub(super) limits: Limits,
    pub(super) ceiling: Ceiling,
    pub(super) budget: Arc<Shares>,
    pub(super) connections: Arc<Shares>,
}

impl Frontend {
    /// Creates the frontend of the service that has this public key.
    pub fn new(
        config: &Config,
        public_key: VerifyingKey,
        clock: Clock,
        metrics: Arc<Metrics>,
        directory: Option<Arc<Directory>>,
    ) -> Result<Arc<Self>> {
        let identity = config.identity_with(&public_key);
        UserAgent::prepare();
        let members = Members::default();
        members.extend(config.auth.tokens.iter().map(|(_, uid)| *uid));
        let max_bytes = config.limits.max_bytes_in_flight;
        let max_connections = config.limits.max_connections.min(descriptors_for_clients());
        Ok(Arc::new(Self {
            authenticator: Authenticator::new(
                identity.identity,
                &config.auth,
                config.ethereum.as_ref(),
            )?,
            identity,
            public_key,
            directory,
            admins: Admins::new(config, &public_key),
            geo: Arc::new(Geo::open(&config.geo)?),
            clock,
            proxy_watch: ProxyWatch::new(
                config.proxy.ip_header.clone(),
                metrics.unreadable_proxy_headers.clone(),
            ),
            metrics,
            scheduler: Scheduler::start(config.threads)?,
            liveness: Liveness::default(),
            is_draining: AtomicBool::new(false),
            proxy: config.proxy.clone(),
            limits: config.limits.clone(),
            ceiling: Ceiling::new(config.limits.requests_per_second),
            budget: Shares::with_strangers_part(
                "limits.max_bytes_in_flight",
                max_bytes,
                StrangersPart {
                    together: max_bytes / 4 * 3,
                    each: max_bytes / 8,
                },
            ),
            connections: Shares::new("limits.max_connections", max_connections),
            members,
        }))
    }

    /// Returns the party that is charged for a request from this caller.
    pub(super) fn party_of(&self, uid: Option<Identity>, client: ClientAddress) -> Party {
        match uid {
            Some(uid) if uid == self.identity.identity || self.admins.contains(uid) => {
                Party::Operator
            }
            Some(uid) if self.members.contains(uid) || self.has_account(uid) => Party::Member(uid),
            _ => Party::Stranger(client.key),
        }
    }

    fn has_account(&self, uid: Identity) -> bool {
        self.directory
            .as_ref()
            .is_some_and(|directory| directory.account(uid).is_some())
    }

    /// Returns the public URL, if the network is closed.
    pub fn network_url(&self) -> Option<&HttpUrl> {
        Some(&self.directory.as_ref()?.settings.url)
    }

    pub(super) fn buffer(&self, party: Party) -> Buffer {
        Buffer::new(self.budget.open(party))
    }

    /// Starts the frontend's background tasks: the scheduler's, and sweeping the request ceiling.
    pub fn start(self: &Arc<Self>, supervisor: &mut Supervisor) {
        self.scheduler.supervise(supervisor);
        supervisor.every(
            "the sweep of the request ceiling",
            CEILING_SWEEP_INTERVAL,
            self,
            async |frontend| {
                let sweep = tokio::task::spawn_blocking(move || frontend.ceiling.sweep());
                sweep.await.map_err(Panic::from)
            },
        );
    }
}
