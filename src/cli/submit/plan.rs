//! Deciding what to send to each sentry, and then sending it.

use anyhow::{Context, Result, bail, ensure};
use futures_util::future::{join, join_all};

use super::answers::Answers;
use super::batches::Batches;
use super::destination::Destination;
use super::forecast::Forecast;
use super::history::Mode;
use super::upload::Upload;
use crate::cli::access::Targets;
use crate::cli::output;
use crate::client::Retries;

/// What the user has said of rows that were paid before.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Choice {
    Unsaid,
    OnlyNew,
    /// The rows are for one validator alone, and it pays only new ones if it can tell.
    Mend,
    Again,
}

/// The sentries, each with what it would be sent.
pub struct Plan<'a> {
    upload: &'a Upload<'a>,
    sentries: Vec<(Destination, Forecast)>,
}

impl<'a> Plan<'a> {
    /// Asks each sentry for the channel and for the rows that it remembers.
    pub async fn new(upload: &'a Upload<'a>, targets: &Targets) -> Result<Self> {
        let mut sentries = Vec::new();
        let retries = Retries {
            count: upload.retries,
            on_retry: Some(|error, pause| {
                output::note(format_args!("trying again in {pause:?}: {error}"))
            }),
        };
        for sentry in targets.connect_with(retries, |_| None).await?.iter() {
            let url = sentry.url().to_string();
            let destination = Destination::open(sentry.clone(), upload)
                .await
                .context(url)?;
            let spec = &destination.channel.spec;
            let unknown = upload
                .spool
                .types
                .iter()
                .filter(|(name, _)| spec.bounds_of(name).is_none());
            if let Some((name, total)) = unknown.min_by_key(|(_, total)| total.first_line) {
                bail!(
                    "line {}: {name} is not an event type of this channel",
                    total.first_line
                );
            }
            let forecast = Forecast::new(upload.spool, &destination)?;
            sentries.push((destination, forecast));
        }
        Ok(Self { upload, sentries })
    }

    /// Decides how to send, and tells the user what that would do. It fails if nothing may be sent.
    pub async fn announce(&self, choice: Choice) -> Result<Mode> {
        let mode = self.mode(choice)?;
        self.check_catch_ups(mode).await?;
        self.show(mode, choice).await;
        Ok(mode)
    }

    /// How to send. It fails if that is for the user to say.
    fn mode(&self, choice: Choice) -> Result<Mode> {
        // The very same file goes on as it began.
        let has_begun = |mode: Mode| {
            self.sentries
                .iter()
                .any(|(sentry, _)| sentry.history.progress[mode as usize].batches > 0)
        };
        let only_new = match choice {
            Choice::Unsaid => has_begun(Mode::OnlyNew),
            Choice::OnlyNew => true,
            Choice::Mend => {
                ensure!(
                    self.sentries.len() == 1,
                    "--mend takes the --url of one validator"
                );
                self.sentries[0].0.forgets.is_none()
            }
            Choice::Again => false,
        };
        for (
            Destination {
                sentry, forgets, ..
            },
            _,
        ) in &self.sentries
        {
            if let Some(cause) = forgets {
                let problem = format!(
                    "{} cannot remember which rows were paid ({cause})",
                    sentry.url()
                );
                ensure!(
                    !only_new,
                    "{problem}, so --only-new would pay them twice there: send a file of the new rows alone"
                );
                output::warn(format!(
                    "{problem}: it knows only the very same file, for 24 hours"
                ));
            }
        }
        if only_new {
            return Ok(Mode::OnlyNew);
        }
        if choice == Choice::Unsaid && !has_begun(Mode::Whole) {
            self.check_known_rows()?;
        }
        Ok(Mode::Whole)
    }

    fn check_known_rows(&self) -> Result<()> {
        for (sentry, forecast) in &self.sentries {
            let Forecast {
                known_rows,
                rows,
                events: [all, new],
                ..
            } = forecast;
            let found = format!(
                "{}: {known_rows} of the file's {rows} rows were paid before",
                sentry.sentry.url()
            );
            ensure!(
                !forecast.is_mostly_known(),
                "{found}, so nothing was sent. --only-new pays new rows and the growth of known ones \
                 ({new} events), and --again pays all ({all})"
            );
            if *known_rows > 0 {
                output::warn(format!(
                    "{found}, and are paid again; --only-new leaves such rows out"
                ));
            }
        }
        Ok(())
    }

    /// Fails if a sentry would be sent rows that another has paid, and its catch-up may have too.
    async fn check_catch_ups(&self, mode: Mode) -> Result<()> {
        let events = |forecast: &Forecast| forecast.events[mode as usize];
        let least = self
            .sentries
            .iter()
            .map(|(_, forecast)| events(forecast))
            .min();
        for (sentry, forecast) in &self.sentries {
            ensure!(
                Some(events(forecast)) == least || !sentry.has_caught_up().await,
                "{} does not remember rows that the other validator has paid, and its catch-up may have paid \
                 them too, so nothing was sent. Send this file to the other validator alone, and then do what \
                 `tollgate channel compare` says",
                sentry.sentry.url()
            );
        }
        Ok(())
    }

    /// Tells what each sentry would be sent, and if a validator is left out.
    async fn show(&self, mode: Mode, choice: Choice) {
        for (sentry, forecast) in &self.sentries {
            forecast.show(mode, sentry).await;
        }
        if choice != Choice::Mend
            && let [(only, _)] = &self.sentries[..]
            && let [leader, follower] = &only.channel.spec.validators
            && leader.id.identity != follower.id.identity
        {
            output::warn(format!(
                "only one of the channel's two validators is sent to, and both must count alike: \
                 give a --url for each of {} and {}",
                leader.url, follower.url
            ));
        }
    }

    /// Sends, and prints what each sentry answered.
    pub async fn send(&self, mode: Mode) -> Result<()> {
        let resume = |(sentry, forecast): &(Destination, Forecast)| {
            Answers::resuming(
                sentry.history.progress[mode as usize],
                forecast.events[mode as usize],
            )
        };
        let mut answers: Vec<Answers> = self.sentries.iter().map(resume).collect();
        let sent = self.send_in_step(mode, &mut answers).await;
        for ((sentry, _), answers) in self.sentries.iter().zip(&answers) {
            let url = &sentry.sentry.url();
            output::print(format_args!("{url}: {answers}"))?;
            if answers.skipped_earlier() > 0 {
                output::note(format_args!(
                    "{url}: {} of the skipped events are a replay of an earlier run's answer, and \
                     were not tried again; --only-new tries them",
                    answers.skipped_earlier()
                ));
            }
        }
        let differs = answers
            .windows(2)
            .any(|pair| pair[0].unpaid() != pair[1].unpaid());
        let difference = "the validators answered differently, so their counts now differ";
        if differs {
            sent.context(difference)?;
            bail!(difference);
        }
        sent
    }

    /// Sends batch by batch to all sentries, so that they reach the deposit at the same event.
    async fn send_in_step(&self, mode: Mode, answers: &mut [Answers]) -> Result<()> {
        let upload = self.upload;
        let mut queues = Vec::new();
        for (sentry, _) in &self.sentries {
            queues.push(Batches::new(sentry.history.standings(upload.spool), mode));
        }
        let progress = output::progress_bar("sending");
        progress.set_length(
            self.sentries
                .iter()
                .map(|(_, forecast)| forecast.events[mode as usize])
                .sum(),
        );
        let mut next_batches = || {
            queues
                .iter_mut()
                .map(Batches::next)
                .collect::<Result<Vec<_>>>()
        };
        let mut batches = next_batches()?;
        while batches.iter().any(Option::is_some) {
            let mut sends = Vec::new();
            for (((sentry, _), answers), batch) in
                self.sentries.iter().zip(&mut *answers).zip(batches)
            {
                if let Some(batch) = batch {
                    progress.inc(batch.count);
                    sends.push(async {
                        let sent = sentry.send(upload, mode, batch, answers).await;
                        sent.with_context(|| sentry.sentry.url().to_string())
                    });
                }
            }
            // The next are made while the sentries work on these.
            let (sent, next) = join(join_all(sends), async { next_batches() }).await;
            sent.into_iter().collect::<Result<()>>()?;
            batches = next?;
        }
        Ok(())
    }
}
