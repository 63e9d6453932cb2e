//! Doing one thing on each of a channel's validators.

use anyhow::{Result, anyhow, ensure};

use crate::cli::access::Targets;
use crate::cli::remote::Remote;
use crate::cli::{catalog, output};
use crate::model::channel::{Channel, ChannelId};
use crate::model::identity::Identity;
use crate::model::spec::Validator;
use crate::model::url::HttpUrl;

/// The flags of a command about one channel, on all its validators.
#[derive(clap::Args)]
pub struct OneChannel {
    /// The channel's id
    #[arg(long, value_name = "ID", env = "TOLLGATE_CHANNEL")]
    pub channel: ChannelId,
    #[command(flatten)]
    pub targets: Targets,
}

impl OneChannel {
    /// The channel as the first sentry that answers has it, and the sentries to act on: those that
    /// were given and, with a key, the other validator that the spec names.
    pub async fn open(&self) -> Result<(Channel, Vec<Remote>)> {
        let channel = self.read().await?;
        let validators = &channel.spec.validators;
        let id_at = |url: &HttpUrl| {
            validators
                .iter()
                .find(|validator| is_at(validator, url))
                .map(|validator| validator.id.clone())
        };
        let mut remotes = self.targets.connect_knowing(id_at).await?;

        let mut reached = Vec::new();
        for remote in &remotes {
            reached.extend(identity_of(remote, &channel).await);
        }
        for Validator { id, url, .. } in validators {
            if reached.contains(&id.identity) || remotes.len() > 1 {
                continue;
            }
            reached.push(id.identity);
            if self.targets.has_tokens() {
                output::warn_of([format!(
                    "the other validator, {url}, is left out: give its --url too, or use --key"
                )]);
            } else {
                let url = url.parse().map_err(anyhow::Error::msg)?;
                remotes.push(self.targets.connect_to(&url, id)?);
            }
        }
        Ok((channel, remotes))
    }

    async fn read(&self) -> Result<Channel> {
        let mut found = Err(anyhow!("no sentry is given"));
        for remote in self.targets.anonymous()? {
            found = catalog::channel(&remote, &self.channel).await;
            if found.is_ok() {
                break;
            }
        }
        found
    }
}

/// Whose sentry this is: by its URL in the spec, or else by its own word, which AdEx's does not give.
pub async fn identity_of(remote: &Remote, channel: &Channel) -> Option<Identity> {
    for validator in &channel.spec.validators {
        if is_at(validator, &remote.url) {
            return Some(validator.id.identity);
        }
    }
    Some(remote.identity().await.ok()?.identity.identity)
}

fn is_at(validator: &Validator, url: &HttpUrl) -> bool {
    validator
        .url
        .parse::<HttpUrl>()
        .is_ok_and(|own| own.to_string() == url.to_string())
}

/// Runs `act` on each sentry, and prints what it says that it did. Fails unless all followed.
pub async fn on_each(
    remotes: &[Remote],
    act: impl AsyncFn(&Remote) -> Result<String>,
) -> Result<()> {
    let mut failures = 0;
    for remote in remotes {
        match act(remote).await {
            Ok(done) => output::print(format_args!("{}: {done}", remote.url))?,
            Err(error) => {
                output::note(format_args!("{} did not follow: {error:#}", remote.url));
                failures += 1;
            }
        }
    }
    ensure!(failures < remotes.len(), "nothing was changed");
    ensure!(
        failures == 0,
        "only some validators followed, so they now count differently: run this again"
    );
    Ok(())
}
