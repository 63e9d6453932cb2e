//! Calls to validators. Each server has its own limit on concurrent calls, so a slow server delays only its own
//! campaigns.

use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result};
use reqwest::Client;

use quick_cache::sync::Cache;
use tokio::sync::Semaphore;

use url::Origin;

use crate::client::{Credential, Dialer, Error, Http, Request, SentryClient};
use crate::config::{MarketSettings, Tls};
use crate::model::message::MAX_MESSAGE_REPLY_BYTES;
use crate::model::url::HttpUrl;
use crate::net::call_queue::CallQueue;
use crate::net::dns::Dns;
use crate::net::outbound::{self};
use crate::net::public_only::PublicOnlyClient;
use crate::runtime::health::Health;

const REMEMBERED_UNLISTED: usize = 4_096;
/// The size limit of a small answer, which is enough for the balances of over ten thousand earners.
const MAX_SMALL_BYTES: usize = 1 << 20;
/// Few large calls run at once, because a sentry limits the memory that one client's replies may hold, and refuses
/// calls beyond that.
const LARGE_CALLS_PER_SERVER: usize = 2;
/// The limits on concurrent calls for the campaigns that one configured validator lists, counted over all servers that
/// are not in the settings.
const SMALL_UNLISTED_CALLS_PER_SOURCE: usize = 128;
const LARGE_UNLISTED_CALLS_PER_SOURCE: usize = 8;
/// The size limit of a page of a validator's list, which holds 512 channels of up to 70 kB each.
const MAX_PAGE_BYTES: usize = 48 << 20;
/// The timeout for a page of the list or for a large answer is this many times `market.fetch_timeout`.
const TIMEOUTS_PER_LARGE_ANSWER: u32 = 6;

/// The clients for validators, whether the settings list them or only a campaign names them.
pub struct Validators {
    pub sources: Vec<Arc<ListSource>>,
    /// A closed network's own sentry, which is asked about every campaign, whatever URLs its spec names.
    pub own: Option<Arc<ListSource>>,
    unlisted_dialer: Dialer,
    unlisted_servers: Cache<Origin, Arc<BySize<CallQueue>>>,
    timeouts: BySize<Duration>,
}

/// A validator that is named in the settings, and whose list of channels the market reads.
pub struct ListSource {
    pub name: String,
    pub health: Health,
    url: HttpUrl,
    dialer: Dialer,
    credential: Credential,
    queues: BySize<CallQueue>,
    unlisted_permits: BySize<Semaphore>,
}

/// The way from a closed network's market to the sentry in the same process.
pub struct OwnValidator {
    /// The network's public URL, which the market never calls.
    pub public_url: HttpUrl,
    pub address: SocketAddr,
    pub tls: Option<Tls>,
    pub token: String,
}

/// The size class of a call's answer. Large calls have a queue of their own, where few run at once, so that they
/// neither fill the memory nor delay small calls.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum CallSize {
    Small,
    Large,
}

struct BySize<T> {
    small: T,
    large: T,
}

/// A request to one of a campaign's validators.
pub struct ValidatorCall<'a> {
    /// The name of the source that lists the campaign.
    pub listed_by: &'a str,
    /// The validator's URL, from the campaign's spec. Unless it is in the settings, it must lead to a public address.
    pub validator: &'a str,
    pub request: Request,
    /// The expected size of the answer. If the answer is too long for a small call, it is fetched again in a large one.
    pub expected: CallSize,
}

impl CallSize {
    /// Returns the size of call that is needed to fetch a state with this many earners.
    pub fn for_earners(earners: usize) -> Self {
        const USUAL_BALANCE_BYTES: usize = 64;
        if earners < MAX_SMALL_BYTES / USUAL_BALANCE_BYTES {
            Self::Small
        } else {
            Self::Large
        }
    }

    fn max_bytes(self) -> usize {
        match self {
            Self::Small => MAX_SMALL_BYTES,
            Self::Large => MAX_MESSAGE_REPLY_BYTES,
        }
    }
}

impl<T> BySize<T> {
    fn of(&self, size: CallSize) -> &T {
        match size {
            CallSize::Small => &self.small,
            CallSize::Large => &self.large,
        }
    }
}

fn new_queues() -> BySize<CallQueue> {
    BySize {
        small: CallQueue::new(),
        large: CallQueue::with_calls_at_once(LARGE_CALLS_PER_SERVER),
    }
}

/// Returns the normalized form of a validator's URL, without any password. It is empty if the URL is invalid.
pub fn canonical(url: &str) -> String {
    url.parse::<HttpUrl>()
        .map(|url| url.to_string())
        .unwrap_or_default()
}

fn timeouts(settings: &MarketSettings) -> BySize<Duration> {
    BySize {
        small: settings.fetch_timeout,
        large: settings.fetch_timeout * TIMEOUTS_PER_LARGE_ANSWER,
    }
}

impl Validators {
    /// Returns the clients of an open network's market, which watches the validators of its settings.
    pub fn listed_in(settings: &MarketSettings) -> Result<Self> {
        let mut sources: Vec<Arc<ListSource>> = Vec::new();
        for url in &settings.validators {
            if sources.iter().all(|source| source.name != url.to_string()) {
                let client = outbound::client(timeouts(settings).large, url)?;
                sources.push(ListSource::new(url, url.clone(), client, Credential::None));
            }
        }
        Self::new(sources, None, settings)
    }

    /// Returns the client of a closed network's market, which watches its own sentry alone.
    pub fn only(sentry: OwnValidator, settings: &MarketSettings) -> Result<Self> {
        let (url, client) = outbound::own_sentry(
            timeouts(settings).large,
            sentry.address,
            sentry.tls.as_ref(),
        )?;
        let own = ListSource::new(
            &sentry.public_url,
            url,
            client,
            Credential::Token(sentry.token),
        );
        Self::new(vec![Arc::clone(&own)], Some(own), settings)
    }

    fn new(
        sources: Vec<Arc<ListSource>>,
        own: Option<Arc<ListSource>>,
        settings: &MarketSettings,
    ) -> Result<Self> {
        let timeouts = timeouts(settings);
        let dns = Dns::new(&settings.dns_servers, timeouts.small)?;
        let public_only = PublicOnlyClient::for_market(settings, timeouts.large, dns)?;
        Ok(Self {
            sources,
            own,
            unlisted_dialer: Dialer::PublicReads(public_only.into()),
            unlisted_servers: Cache::new(REMEMBERED_UNLISTED),
            timeouts,
        })
    }

    pub fn source(&self, name: &str) -> Option<&Arc<ListSource>> {
        self.sources.iter().find(|source| source.name == name)
    }

    /// Fetches an answer, and returns what `digest` makes of its body. The call keeps its place in the server's queue
    /// until `digest` has finished, which bounds the number of bodies in memory.
    pub async fn get<T, Digested: Future<Output = T>>(
        &self,
        question: &ValidatorCall<'_>,
        digest: impl FnOnce(Vec<u8>) -> Digested,
    ) -> Result<T> {
        let url: HttpUrl = question.validator.parse().map_err(anyhow::Error::msg)?;
        let unlisted_queues;
        let source = self.own.as_ref().or(self.source(&url.to_string()));
        let credential = source.map_or(&Credential::None, |source| &source.credential);
        let (url, dialer, queues, shared_permits) = match source {
            Some(source) => (&source.url, &source.dialer, &source.queues, None),
            None => {
                let lister = self.source(question.listed_by).context(
                    "the validator that listed this campaign is no longer in market.validators",
                )?;
                let origin = url.0.origin();
                unlisted_queues = self
                    .unlisted_servers
                    .get_or_insert_with(&origin, || anyhow::Ok(Arc::new(new_queues())))?;
                let permits = Some(&lister.unlisted_permits);
                (&url, &self.unlisted_dialer, &*unlisted_queues, permits)
            }
        };
        let call = |size: CallSize| {
            let fetch = fetch(
                url,
                dialer,
                credential,
                question.request.clone(),
                size.max_bytes(),
            );
            let permits = shared_permits.map(|permits| permits.of(size));
            queues
                .of(size)
                .call(permits, *self.timeouts.of(size), fetch)
        };
        let mut answer = call(question.expected).await;
        let is_too_long = |error: &anyhow::Error| {
            error
                .downcast_ref()
                .is_some_and(|error: &Error| error.is_reply_too_long)
        };
        if question.expected == CallSize::Small && answer.as_ref().is_err_and(is_too_long) {
            answer = call(CallSize::Large).await;
        }
        let (body, _permit) = answer?;
        Ok(digest(body).await)
    }
}

impl ListSource {
    fn new(name: &HttpUrl, url: HttpUrl, client: Client, credential: Credential) -> Arc<Self> {
        Arc::new(Self {
            name: name.to_string(),
            health: Health::new(format!("the validator {name}")),
            dialer: Dialer::Trusted(client),
            url,
            credential,
            queues: new_queues(),
            unlisted_permits: BySize {
                small: Semaphore::new(SMALL_UNLISTED_CALLS_PER_SOURCE),
                large: Semaphore::new(LARGE_UNLISTED_CALLS_PER_SOURCE),
            },
        })
    }

    pub async fn list_page(&self, number: usize) -> Result<Vec<u8>> {
        self.get(Request::for_channel_page(number)).await
    }

    /// Fetches an answer that is about all of the validator's channels, or about one that the market does not know yet.
    pub async fn get(&self, request: Request) -> Result<Vec<u8>> {
        fetch(
            &self.url,
            &self.dialer,
            &self.credential,
            request,
            MAX_PAGE_BYTES,
        )
        .await
    }
}

async fn fetch(
    url: &HttpUrl,
    dialer: &Dialer,
    credential: &Credential,
    request: Request,
    max_reply_bytes: usize,
) -> Result<Vec<u8>> {
    let http = Http {
        url: url.clone(),
        dialer: dialer.clone(),
        max_reply_bytes,
    };
    let mut sentry = SentryClient::over(url.clone(), http);
    sentry.connection.credential = credential.clone();
    Ok(sentry.fetch(request).await?)
}
