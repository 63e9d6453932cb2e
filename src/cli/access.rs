//! The flags that say which sentry a command talks to, and as whom.

use std::path::PathBuf;
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use anyhow::{Context, Result, ensure};

use super::output;
use super::remote::{Credential, Remote};
use super::settings::{Settings, sentry_key};
use super::signer::PasswordSource;
use super::token::sentry_identity;
use crate::auth::signer::Signer;
use crate::model::identity::Identity;
use crate::model::url::HttpUrl;
use crate::net::outbound;

const TIMEOUT: Duration = Duration::from_secs(120);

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
    access: Access,
}

impl Targets {
    /// The sentries, for routes that need no token.
    pub fn anonymous(&self) -> Result<Vec<Remote>> {
        if self.urls.is_empty() {
            return Ok(vec![self.access.anonymous(None)?]);
        }
        self.urls
            .iter()
            .map(|url| self.access.anonymous(Some(url)))
            .collect()
    }

    /// Whose `--key` was given, if one was.
    pub fn key_owner(&self) -> Result<Option<Identity>> {
        self.access
            .key
            .as_deref()
            .map(|path| self.access.password.owner_of(path))
            .transpose()
    }

    pub async fn connect(&self) -> Result<Vec<Remote>> {
        let mut remotes = Vec::new();
        let tokens = self.access.token.len();
        ensure!(
            tokens <= 1 || tokens == self.urls.len(),
            "give one --token, or one for each --url"
        );
        if tokens == 1 && self.urls.iter().any(|url| *url != self.urls[0]) {
            output::note(
                "warning: each sentry receives this --token, and could use it at the other: \
                 give one for each --url, or use --key",
            );
        }
        for index in 0..self.urls.len().max(1) {
            let is_repeat = self
                .urls
                .get(index)
                .is_some_and(|url| self.urls[..index].contains(url));
            if !is_repeat {
                remotes.push(self.access.connect(self.urls.get(index), index).await?);
            }
        }
        Ok(remotes)
    }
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
    /// The key, once it is open, so that its password is asked for once.
    #[arg(skip)]
    signer: OnceLock<Arc<Signer>>,
    #[command(flatten)]
    pub settings: Settings,
}

impl Target {
    pub fn anonymous(&self) -> Result<Remote> {
        self.access.anonymous(self.url.as_ref())
    }

    pub async fn connect(&self) -> Result<Remote> {
        self.access.connect(self.url.as_ref(), 0).await
    }
}

impl Access {
    fn anonymous(&self, url: Option<&HttpUrl>) -> Result<Remote> {
        let (url, client) = match url {
            Some(url) => (url.clone(), outbound::client(TIMEOUT, url)?),
            None => {
                let config = self.settings.load()?;
                outbound::own_sentry(TIMEOUT, config.listen, config.tls.as_ref())?
            }
        };
        Ok(Remote {
            client,
            url,
            credential: Credential::None,
        })
    }

    /// The key of `--key`, or else the sentry's own.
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

    async fn connect(&self, url: Option<&HttpUrl>, index: usize) -> Result<Remote> {
        let remote = self.anonymous(url)?;
        let credential = match (self.token.get(index).or(self.token.first()), &self.key) {
            (Some(token), _) => Credential::Token(token.trim().to_owned()),
            (None, Some(_)) => Credential::Key(self.signer()?, remote.identity().await?.identity),
            // The audience comes from the settings: a stranger's sentry must not choose whom this
            // key speaks to.
            (None, None) => {
                Credential::Key(self.signer()?, sentry_identity(&self.settings.load()?)?)
            }
        };
        Ok(Remote {
            credential,
            ..remote
        })
    }
}
