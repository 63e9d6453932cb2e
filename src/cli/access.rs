//! The flags that say which sentry a command talks to, and as whom.

use std::net::SocketAddr;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use anyhow::{Context, Result, ensure};

use super::output;
use super::settings::{Settings, sentry_key};
use super::signer::PasswordSource;
use super::token::sentry_identity;
use crate::auth::signer::Signer;
use crate::client::{
    Connection, Credential, Http, MarketClient, Retries, Sentries, SentryClient, TIMEOUT,
};
use crate::config::Config;
use crate::model::channel::{Channel, ChannelId};
use crate::model::identity::{Identity, Spelled};
use crate::model::reply::{NetworkTerms, PublicLimits};
use crate::model::spec::Validator;
use crate::model::url::{HttpUrl, MARKET_PATH};
use crate::net::outbound;

/// The flags of a command that talks to one sentry.
#[derive(clap::Args)]
pub struct Target {
    /// The sentry [default: the address that the settings listen on]
    #[arg(long, env = "TOLLGATE_URL")]
    url: Option<HttpUrl>,
    #[command(flatten)]
    pub access: Access,
}

/// The flags of a command that talks to one sentry or several.
#[derive(clap::Args)]
pub struct Targets {
    /// A sentry; repeat it for the other validator's [default: the address that the settings listen
    /// on]
    #[arg(
        long = "url",
        value_name = "URL",
        env = "TOLLGATE_URL",
        value_delimiter = ','
    )]
    urls: Vec<HttpUrl>,
    #[command(flatten)]
    pub access: Access,
}

/// The flags of a command about one channel, on all its validators.
#[derive(clap::Args)]
pub struct OneChannel {
    /// The channel's id
    #[arg(long, value_name = "ID", env = "TOLLGATE_CHANNEL")]
    pub channel: ChannelId,
    #[command(flatten)]
    pub targets: Targets,
}

/// The flags that say who the caller is.
#[derive(clap::Args)]
pub struct Access {
    /// A bearer token; with several URLs, one for all or one for each [default: one signed with
    /// --key, or else with the sentry's own key]
    #[arg(long, env = "TOLLGATE_TOKEN", hide_env_values = true)]
    token: Vec<String>,
    /// A key file or an Ethereum keystore to sign tokens with
    #[arg(long, value_name = "FILE", env = "TOLLGATE_KEY")]
    key: Option<PathBuf>,
    #[command(flatten)]
    password: PasswordSource,
    /// The opened key. It is kept so that its password is asked for only once.
    #[arg(skip)]
    signer: OnceLock<Arc<Signer>>,
    #[command(flatten)]
    pub settings: Settings,
}

impl Target {
    /// Returns the sentry, for routes that need no token.
    pub fn anonymous(&self) -> Result<SentryClient> {
        self.access.sentry(self.url.as_ref())
    }

    pub async fn connect(&self) -> Result<SentryClient> {
        self.access.connect_to_sentry(self.url.as_ref()).await
    }

    /// Returns the sentry with its credential, and the terms of its network, which must be a closed one.
    pub async fn connect_to_network(&self) -> Result<(SentryClient, NetworkTerms)> {
        let sentry = self.connect().await?;
        let terms = sentry.limits().await?.network.with_context(|| {
            format!("{} is an open network, whose settings have no [network]; `tollgate init` makes a closed one", sentry.url())
        })?;
        Ok((sentry, terms))
    }
}

impl Targets {
    /// Returns the sentries, for routes that need no token.
    pub fn anonymous(&self) -> Result<Sentries> {
        let first = self.access.sentry(self.urls.first())?;
        let mut others = Vec::new();
        for (index, url) in self.urls.iter().enumerate().skip(1) {
            if !self.urls[..index].contains(url) {
                others.push(self.access.sentry(Some(url))?);
            }
        }
        Ok(Sentries { first, others })
    }

    pub async fn connect(&self) -> Result<Sentries> {
        self.connect_with(Retries::default(), |_| None).await
    }

    /// Returns the sentries with their credentials. `id_at` gives the id of the sentry at a URL, if the caller knows
    /// it. An AdEx sentry needs that, because it does not tell its own id.
    pub async fn connect_with(
        &self,
        retries: Retries,
        id_at: impl Fn(&HttpUrl) -> Option<Spelled>,
    ) -> Result<Sentries> {
        let tokens = self.access.token.len();
        ensure!(
            tokens <= 1 || tokens == self.urls.len(),
            "give one --token, or one for each --url"
        );
        let mut sentries = self.anonymous()?;
        if tokens == 1 && !sentries.others.is_empty() {
            output::warn(
                "each sentry receives this --token, and could use it at the other: give one for each --url, or use --key",
            );
        }
        let Sentries { first, others } = &mut sentries;
        for sentry in std::iter::once(first).chain(others) {
            let index = self.index_of(sentry.url());
            let id = index.and_then(|_| id_at(sentry.url()));
            let (connection, index) = (&mut sentry.connection, index.unwrap_or(0));
            connection.retries = retries;
            self.access.sign_in(connection, index, id).await?;
        }
        Ok(sentries)
    }

    /// Fetches a channel from the first sentry that answers, and returns it with the sentries that the flags name.
    pub async fn connect_for(
        &self,
        id: &ChannelId,
        retries: Retries,
    ) -> Result<(Channel, Sentries)> {
        let read = async |sentry: &SentryClient| {
            let mut sentry = sentry.clone();
            sentry.connection.retries = retries;
            sentry.channel(id).await
        };
        let channel = match self.anonymous()?.first_answer(&read).await {
            Err(error) if error.needs_token() => {
                let sentries = self.connect_with(retries, |_| None).await?;
                return Ok((sentries.first_answer(read).await?, sentries));
            }
            answer => answer?,
        };
        let id_at = |url: &HttpUrl| Some(channel.spec.validator_at(url)?.id.clone());
        let sentries = self.connect_with(retries, id_at).await?;
        Ok((channel, sentries))
    }

    /// Adds the channel's other validator to `sentries`, if no `--url` names it. It only warns if there is a `--token`,
    /// which must go only to URLs that the user gave, or if `is_good_elsewhere` says that the other validator would not
    /// accept the caller's key.
    pub async fn add_other_validator(
        &self,
        channel: &Channel,
        sentries: &mut Sentries,
        is_good_elsewhere: bool,
    ) -> Result<()> {
        let Some(Validator { id, url, .. }) = sentries.left_out(channel).await else {
            return Ok(());
        };
        if !self.access.token.is_empty() || !is_good_elsewhere {
            output::warn(format_args!(
                "the other validator, {url}, is left out: give its --url too, or the creator's --key"
            ));
            return Ok(());
        }
        let url = url.parse().map_err(anyhow::Error::msg)?;
        let mut other = self.access.sentry(Some(&url))?;
        other.connection.credential = Credential::Key(self.access.signer()?, id.clone());
        sentries.others.push(other);
        Ok(())
    }

    /// Whether no `--url` was given, so that the sentry is the one of the settings.
    pub fn is_default(&self) -> bool {
        self.urls.is_empty()
    }

    /// Returns the position of `url` among the `--url` flags.
    pub fn index_of(&self, url: &HttpUrl) -> Option<usize> {
        self.urls.iter().position(|given| given == url)
    }

    /// Returns the owner of `--key`, if that was given.
    pub fn key_owner(&self) -> Result<Option<Identity>> {
        let path = self.access.key.as_deref();
        path.map(|path| self.access.password.owner_of(path))
            .transpose()
    }

    /// Returns the path that `--key` gives, if that key belongs to `owner`.
    pub fn key_of(&self, owner: Identity) -> Option<&Path> {
        let is_its_key = self.key_owner().ok()? == Some(owner);
        self.access.key.as_deref().filter(|_| is_its_key)
    }
}

impl OneChannel {
    /// Returns the channel, and the sentries to act on: those that were given and, with a key, its other validator.
    pub async fn open(&self) -> Result<(Channel, Sentries)> {
        let Self { channel, targets } = self;
        let (channel, mut sentries) = targets.connect_for(channel, Retries::default()).await?;
        targets
            .add_other_validator(&channel, &mut sentries, true)
            .await?;
        Ok((channel, sentries))
    }
}

impl Access {
    /// Returns a client for the market's routes that need no token. `url` may also be that of a closed network. Without
    /// it, the market is the one of the settings.
    pub async fn anonymous_market(&self, url: Option<&HttpUrl>) -> Result<MarketClient> {
        let listens_on = |config: &Config| match config.network {
            Some(_) => config.listen,
            None => config.market.listen,
        };
        let http = self.transport(url, listens_on)?;
        let connection = Connection::new("market", http.url.clone(), http);
        if connection.url.to_string().ends_with(MARKET_PATH) {
            return Ok(MarketClient(connection));
        }
        let is_closed = connection.network_url().await?.is_some();
        Ok(MarketClient(if is_closed {
            connection.to_market()
        } else {
            connection
        }))
    }

    pub async fn connect_to_market(&self, url: Option<&HttpUrl>) -> Result<MarketClient> {
        let mut market = self.anonymous_market(url).await?;
        self.sign_in(&mut market.0, 0, None).await?;
        Ok(market)
    }

    /// Returns the market of a campaign on this sentry: the one at `url`, or else a closed network's own, or else the one
    /// of the settings.
    pub async fn market_beside(
        &self,
        sentry: &SentryClient,
        limits: &PublicLimits,
        url: Option<&HttpUrl>,
    ) -> Result<MarketClient> {
        if url.is_none() && limits.network.is_some() {
            return Ok(MarketClient(sentry.connection.to_market()));
        }
        self.connect_to_market(url).await
    }

    pub async fn connect_to_sentry(&self, url: Option<&HttpUrl>) -> Result<SentryClient> {
        let mut sentry = self.sentry(url)?;
        self.sign_in(&mut sentry.connection, 0, None).await?;
        Ok(sentry)
    }

    fn sentry(&self, url: Option<&HttpUrl>) -> Result<SentryClient> {
        let http = self.transport(url, |config| config.listen)?;
        Ok(SentryClient::over(http.url.clone(), http))
    }

    /// Returns the transport to `url`, or else to the address that `listens_on` picks from the settings.
    fn transport(
        &self,
        url: Option<&HttpUrl>,
        listens_on: fn(&Config) -> SocketAddr,
    ) -> Result<Http> {
        if let Some(url) = url {
            return Http::to(url);
        }
        let config = self.settings.load()?;
        let (url, client) =
            outbound::own_sentry(TIMEOUT, listens_on(&config), config.tls.as_ref())?;
        Ok(Http::trusted(url, client))
    }

    /// Returns the key of `--key`, or else the sentry's own.
    fn signer(&self) -> Result<Arc<Signer>> {
        if let Some(signer) = self.signer.get() {
            return Ok(Arc::clone(signer));
        }
        let signer = match &self.key {
            Some(path) => self.password.open(path)?,
            None => Signer::Ed25519(sentry_key(&self.settings.load()?)?.into()),
        };
        Ok(Arc::clone(self.signer.get_or_init(|| signer.into())))
    }

    /// Gives a connection its credential. `index` is the position of its URL among the `--url` flags, and `id` is its
    /// server's id if that is known.
    async fn sign_in(
        &self,
        connection: &mut Connection,
        index: usize,
        id: Option<Spelled>,
    ) -> Result<()> {
        if let Some(token) = self.token.get(index).or(self.token.first()) {
            connection.credential = Credential::Token(token.trim().to_owned());
            return Ok(());
        }
        let audience = match (&self.key, id) {
            // The audience comes from the settings. Otherwise a stranger's sentry could name any audience, and receive
            // a token for it that is signed with our sentry's own key.
            (None, _) => sentry_identity(&self.settings.load()?)?,
            (Some(_), Some(id)) => id,
            (Some(_), None) => {
                let url = &connection.url;
                let unknown = format!(
                    "{url} does not tell its id, so --key cannot sign a token for it. Give a --token. \
                     `submit` and `channel` can also find the id, if the URL is spelled as in the channel, and \
                     `channel new` takes it as --validator"
                );
                connection.identity().await?.context(unknown)?.identity
            }
        };
        connection.credential = Credential::Key(self.signer()?, audience);
        Ok(())
    }
}
