//! The flags that say which sentry a command talks to, and as whom.

use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use anyhow::{Result, ensure};

use super::output;
use super::remote::{Remote, Server};
use super::settings::{Settings, sentry_key};
use super::signer::PasswordSource;
use super::token::sentry_identity;
use crate::auth::signer::Signer;
use crate::client::Credential;
use crate::model::identity::{Identity, Spelled};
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
    pub access: Access,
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

    /// The file of `--key`, if that is the key of this id.
    pub fn key_of(&self, owner: Identity) -> Option<&Path> {
        let is_its_key = self.key_owner().ok()? == Some(owner);
        self.access.key.as_deref().filter(|_| is_its_key)
    }

    /// The URLs that were given, in their order.
    pub fn urls(&self) -> &[HttpUrl] {
        &self.urls
    }

    /// Whether the caller gave tokens, which go only to the URLs that it gave too.
    pub fn has_tokens(&self) -> bool {
        !self.access.token.is_empty()
    }

    /// A validator that no `--url` names. Its token is signed for its own request alone.
    pub fn connect_to(&self, url: &HttpUrl, id: &Spelled) -> Result<Remote> {
        let credential = Credential::Key(self.access.signer()?, id.clone());
        Ok(Remote {
            credential,
            ..self.access.anonymous(Some(url))?
        })
    }

    pub async fn connect(&self) -> Result<Vec<Remote>> {
        self.connect_knowing(|_| None).await
    }

    /// The same, with the ids of sentries that may not tell their own, as an AdEx sentry does not.
    pub async fn connect_knowing(
        &self,
        id_at: impl Fn(&HttpUrl) -> Option<Spelled>,
    ) -> Result<Vec<Remote>> {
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
                let url = self.urls.get(index);
                let remote = self.access.anonymous(url)?;
                remotes.push(
                    self.access
                        .sign_in(remote, index, url.and_then(&id_at))
                        .await?,
                );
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
        self.access.sign_in(self.anonymous()?, 0, None).await
    }
}

impl Access {
    fn anonymous(&self, url: Option<&HttpUrl>) -> Result<Remote> {
        self.reach(Server::Sentry, url)
    }

    /// The market at `url`, or else where the settings have it listen.
    pub fn anonymous_market(&self, url: Option<&HttpUrl>) -> Result<Remote> {
        self.reach(Server::Market, url)
    }

    pub async fn connect_to_market(&self, url: Option<&HttpUrl>) -> Result<Remote> {
        self.sign_in(self.anonymous_market(url)?, 0, None).await
    }

    fn reach(&self, server: Server, url: Option<&HttpUrl>) -> Result<Remote> {
        let (url, client) = match url {
            Some(url) => (url.clone(), outbound::client(TIMEOUT, url)?),
            None => {
                let config = self.settings.load()?;
                let address = match server {
                    Server::Sentry => config.listen,
                    Server::Market => config.market.listen,
                };
                outbound::own_sentry(TIMEOUT, address, config.tls.as_ref())?
            }
        };
        Ok(Remote {
            client,
            server,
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

    async fn sign_in(&self, remote: Remote, index: usize, id: Option<Spelled>) -> Result<Remote> {
        let credential = match (self.token.get(index).or(self.token.first()), &self.key) {
            (Some(token), _) => Credential::Token(token.trim().to_owned()),
            (None, Some(_)) => {
                let audience = match id {
                    Some(id) => id,
                    None => remote.identity().await?.identity,
                };
                Credential::Key(self.signer()?, audience)
            }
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
