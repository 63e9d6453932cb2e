//! Deciding what to send to each sentry, and then sending it.

use std::io;

use anyhow::{Context, Result, anyhow, bail, ensure};
use futures_util::future::{join, join_all};

use super::answers::Answers;
use super::batches::Batches;
use super::destination::{Destination, Memory};
use super::doubt::{BY_HAND, Cause};
use super::rulings::OtherTitles;
use super::sending::{Mode, Upload};
use crate::campaign::controls::Controls;
use crate::client::Sentries;

/// What the user has asked to be done with rows that were paid before.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Choice {
    Unsaid,
    OnlyNew,
    /// The rows go to one validator alone. If it remembers rows, it pays only the new ones.
    Mend,
    Again,
}

/// What each sentry will be sent.
pub struct Plan<'a> {
    upload: &'a Upload<'a>,
    choice: Choice,
    pub destinations: Vec<Destination<'a>>,
    pub mode: Mode,
    /// What the user should know before the plan is carried out.
    pub warnings: Vec<String>,
}

/// What came of sending a file.
pub struct Report {
    /// The sum of each destination's answers, in the order of the destinations.
    pub answers: Vec<Answers>,
    /// The result is an error unless every sentry has confirmed every event, and all have answered alike.
    pub result: Result<()>,
}

impl<'a> Plan<'a> {
    /// Asks each sentry what it remembers, and decides what to send. It fails where a row might be paid twice and the
    /// user has not asked for that.
    pub async fn new(
        upload: &'a Upload<'a>,
        sentries: &'a Sentries,
        choice: Choice,
    ) -> Result<Self> {
        let mut destinations = Vec::new();
        for sentry in sentries.iter() {
            let opened = Destination::open(sentry, upload).await;
            destinations.push(opened.context(sentry.url().to_string())?);
        }
        let mut plan = Self {
            mode: mode_for(choice, &destinations)?,
            upload,
            choice,
            destinations,
            warnings: Vec::new(),
        };
        plan.check_memories()?;
        plan.check_pauses()?;
        if matches!(choice, Choice::Unsaid | Choice::OnlyNew) {
            plan.check_doubts()?;
            plan.check_releases_agree()?;
            plan.check_falls()?;
        }
        if choice == Choice::Unsaid && plan.mode == Mode::Whole {
            plan.check_known_rows()?;
        }
        plan.check_catch_ups().await?;
        if choice != Choice::Mend && !plan.has_begun() {
            plan.check_both_validators();
        }
        Ok(plan)
    }

    fn has_begun(&self) -> bool {
        self.destinations.iter().any(|one| one.has_begun(self.mode))
    }

    /// Whether a run that stops can be finished by running it again.
    fn can_resume(&self) -> bool {
        !self.destinations.iter().any(Destination::pays_repeats)
    }

    /// Returns the advice for finishing an upload that has stopped halfway, if a validator has an AdEx sentry.
    fn way_out(&self) -> String {
        let compare =
            "`tollgate channel compare`, which prints the events that either validator still lacks";
        // The other validator has already counted the rows of a mend, though it does not remember them by their ids.
        if self.choice == Choice::Mend {
            return format!("Send these rows to no sentry again, but run {compare}");
        }
        let again = match &*self.upload.label {
            "" => String::new(),
            label => format!(" and --again={label}"),
        };
        let tollgate = self.destinations.iter().find(|one| !one.pays_repeats());
        let flags = match tollgate {
            Some(tollgate) => format!("--url {}{again}", tollgate.sentry.url()),
            None => format!("the other validator's --url{again}, if that is a Tollgate"),
        };
        format!("To finish a run that has stopped, repeat it with only {flags}. Then run {compare}")
    }

    /// Warns of a paused channel, or fails if there is an AdEx sentry, which would answer for it as if it paid.
    fn check_pauses(&mut self) -> Result<()> {
        for destination in &self.destinations {
            if Controls::of(destination.channel.rules()).pauses() {
                let url = destination.sentry.url();
                let problem =
                    format!("the channel is paused on {url}, which will pay for no event");
                ensure!(self.can_resume(), "{problem}, so nothing was sent");
                self.warnings.push(problem);
            }
        }
        Ok(())
    }

    fn check_memories(&mut self) -> Result<()> {
        for destination in &self.destinations {
            let (cause, effect) = match &destination.memory {
                Memory::Rows => continue,
                Memory::Keys(error) => (
                    error.to_string(),
                    "it knows only the very same file, for 24 hours",
                ),
                Memory::Nothing => (
                    "it is an AdEx sentry".to_owned(),
                    "it pays again for all that it is sent again",
                ),
            };
            let url = destination.sentry.url();
            let problem = format!("{url} cannot remember which rows were paid ({cause})");
            ensure!(
                !(destination.pays_repeats() && self.has_begun()),
                "{problem}, and the other validator has been sent this file before, so nothing was sent. {}",
                self.way_out()
            );
            ensure!(
                self.mode == Mode::Whole,
                "{problem}, so --only-new would pay them twice there: send a file of the new rows alone"
            );
            self.warnings.push(format!("{problem}: {effect}"));
        }
        Ok(())
    }

    /// Fails if it is not known whether a row was paid, and warns of what was taken for granted.
    fn check_doubts(&mut self) -> Result<()> {
        for destination in &self.destinations {
            let url = destination.sentry.url();
            let inquiry = &destination.history.inquiry;
            self.warnings.extend(
                inquiry
                    .warnings
                    .iter()
                    .map(|warning| format!("{url}: {warning}")),
            );
            let Some(doubt) = &inquiry.doubt else {
                continue;
            };
            if destination.events_to_send(self.mode) == 0 {
                continue;
            }
            // Any file lacks some old rows, so they stop only a sender who expects exports to overlap.
            let (Mode::Whole, Cause::OldRows(headers)) = (self.mode, &doubt.cause) else {
                bail!("{url}: {doubt}");
            };
            self.warnings.push(format!(
                "{url}: a row that an earlier release has paid is paid again if its cells under {headers:?} have changed"
            ));
        }
        Ok(())
    }

    /// Fails if the validators would pay differently because less is known of the rows that an earlier release has paid.
    fn check_releases_agree(&self) -> Result<()> {
        let all = || self.destinations.iter();
        let rulings = &self.upload.rulings;
        let is_ruled = rulings.other_titles.is_some() || rulings.are_old_rows_unchanged;
        let is_mixed = all().any(|one| one.history.has_memos)
            && all().any(|one| one.history.lacks_memos && !one.history.has_memos);
        let rules_on_old_rows = is_ruled && all().any(|one| one.history.lacks_memos);
        if !is_mixed && !rules_on_old_rows {
            return Ok(());
        }
        // Without a memo, a file that differs only in its title seems to have begun.
        let resumes =
            all().any(|one| one.has_begun(self.mode) && (one.history.has_memos || !is_mixed));
        let events = Vec::from_iter(all().map(|one| one.events_to_send(self.mode)));
        ensure!(
            resumes || events.windows(2).all(|pair| pair[0] == pair[1]),
            "the validators would be sent {events:?} events, and an earlier release has kept too little of the paid rows to \
             tell which is right, so nothing was sent. Work out how many events are new, and {BY_HAND}"
        );
        Ok(())
    }

    /// Warns of counts that have fallen. It fails if they have fallen so far that the file cannot be a running total.
    fn check_falls(&mut self) -> Result<()> {
        let is_running_total = self.upload.rulings.other_titles == Some(OtherTitles::Included);
        for destination in &self.destinations {
            let Some(fall) = &destination.forecast.fall else {
                continue;
            };
            let url = destination.sentry.url();
            ensure!(
                !is_running_total
                    || destination.has_begun(self.mode)
                    || fall.events <= destination.events_to_send(Mode::OnlyNew),
                "{url}: this file has {} fewer events than the paid ones that it is said to include, so nothing was sent. \
                 If its count has begun anew, export it with a column of dates, or with its first and last day in its title",
                fall.events
            );
            self.warnings.push(format!("{url}: {fall}"));
        }
        Ok(())
    }

    /// Fails if a row with a date or an id was paid before. Rows without one can be alike by chance, so they stop only
    /// a new upload of which they are the greater part.
    fn check_known_rows(&mut self) -> Result<()> {
        let is_new = !self.has_begun();
        for destination in &self.destinations {
            let url = destination.sentry.url();
            let forecast = &destination.forecast;
            let (known, rows) = (forecast.known_rows, forecast.rows);
            if known == 0 {
                continue;
            }
            let found = format!("{url}: {known} of the file's {rows} rows were paid before");
            let is_repeat = self.upload.spool.is_lasting || (is_new && 2 * known >= rows);
            ensure!(
                !is_repeat,
                "{found}, so nothing was sent. --only-new pays new rows and the growth of known ones \
                 ({} events), and --again pays all ({})",
                forecast.to_send.only_new.events,
                self.upload.spool.count()
            );
            self.warnings.push(format!(
                "{found}, and are paid again; --only-new leaves such rows out"
            ));
        }
        Ok(())
    }

    /// Fails if a sentry would be sent rows that another has paid, and that its own catch-up may have paid too.
    async fn check_catch_ups(&self) -> Result<()> {
        let events = |destination: &Destination<'_>| destination.events_to_send(self.mode);
        let least = self.destinations.iter().map(events).min();
        for destination in &self.destinations {
            ensure!(
                Some(events(destination)) == least || !destination.has_caught_up().await,
                "{} does not remember rows that the other validator has paid, and its catch-up may have paid \
                 them too, so nothing was sent. Send this file to the other validator alone, and then do what \
                 `tollgate channel compare` says",
                destination.sentry.url()
            );
        }
        Ok(())
    }

    fn check_both_validators(&mut self) {
        if let [only] = &self.destinations[..]
            && let [leader, follower] = &only.channel.spec.validators
            && leader.id.identity != follower.id.identity
        {
            self.warnings.push(format!(
                "only one of the channel's two validators is sent to, and both must count alike: \
                 give a --url for each of {} and {}",
                leader.url, follower.url
            ));
        }
    }

    /// Returns the number of events that are left to send, summed over the sentries.
    pub fn events(&self) -> u64 {
        let events = |destination: &Destination<'_>| destination.events_to_send(self.mode);
        self.destinations.iter().map(events).sum()
    }

    /// Sends the file, and calls `on_sending` with the number of events in each batch that goes out.
    pub async fn send(&self, on_sending: impl Fn(u64)) -> Report {
        let mut answers = Vec::new();
        for destination in &self.destinations {
            let earlier = *destination.history.progress.get(self.mode);
            let left = destination.events_to_send(self.mode);
            answers.push(Answers::resuming(
                earlier,
                left,
                destination.unstated_skip_reason,
            ));
        }
        let mut result = self.send_in_step(&mut answers, on_sending).await;
        if let Err(cause) = &result
            && !self.can_resume()
        {
            let warning = "The upload has stopped, and an AdEx sentry would pay twice for what it has taken of this file";
            result = Err(anyhow!("{cause:#}\n{warning}. {}", self.way_out()));
        } else if answers.windows(2).any(|pair| !pair[0].agree_with(&pair[1])) {
            let difference = "the validators answered differently, so their counts now differ";
            // A bare --again takes a new label, and so would pay everything once more.
            let command = match &*self.upload.label {
                "" => "the same command again".to_owned(),
                label => format!("the command with --again={label}"),
            };
            result = match result {
                Ok(()) => Err(anyhow!(difference)),
                failure => failure.context(format!(
                    "{difference}. Once the cause is mended, run {command}"
                )),
            };
        }
        Report { answers, result }
    }

    /// Sends batch by batch to all sentries, so that they reach the deposit at the same event.
    async fn send_in_step(&self, answers: &mut [Answers], on_sending: impl Fn(u64)) -> Result<()> {
        let mut queues = Vec::new();
        let has_memos = self
            .destinations
            .iter()
            .any(|one| matches!(one.memory, Memory::Rows));
        for destination in &self.destinations {
            let rows = destination.history.rows(self.upload.spool);
            queues.push(Batches::new(
                rows,
                self.mode,
                has_memos,
                self.upload.spool.is_lasting,
            ));
        }
        let mut next_batches =
            || io::Result::<Vec<_>>::from_iter(queues.iter_mut().map(Batches::next));
        let mut batches = next_batches()?;
        let has_only_keys = |one: &Destination<'_>| matches!(one.memory, Memory::Keys(_));
        let mut is_only_run = false;
        while batches.iter().any(Option::is_some) {
            let mut sends = Vec::new();
            let mut later_sends = Vec::new();
            let destinations = self.destinations.iter().zip(&mut *answers);
            for ((destination, answers), batch) in destinations.zip(batches) {
                let Some(batch) = batch else { continue };
                on_sending(batch.count());
                let send = async {
                    let sending = destination.send(self.upload, self.mode, batch, answers);
                    let url = destination.sentry.url();
                    sending.await.with_context(|| url.to_string())
                };
                // An AdEx sentry gets a batch only once the other has it. The other's memory of the file can then stop
                // a second run from paying it twice.
                if destination.pays_repeats() {
                    later_sends.push(send);
                } else {
                    sends.push(send);
                }
            }
            // The next batches are made while the sentries work on these.
            let (sent, next) = join(join_all(sends), async { next_batches() }).await;
            let replays = sent.into_iter().collect::<Result<Vec<bool>>>()?;
            ensure!(
                later_sends.is_empty() || is_only_run || !replays.contains(&true),
                "the other validator already had these events, from another run or from an attempt whose answer was \
                 lost, so they were not sent to the AdEx sentry"
            );
            // A sentry that remembers rows now stops every other run at its first batch. So a later replay is this run's
            // own, whose first answer was lost.
            is_only_run = !self.destinations.iter().any(has_only_keys);
            for send in later_sends {
                send.await?;
            }
            batches = next?;
        }
        Ok(())
    }
}

fn mode_for(choice: Choice, destinations: &[Destination<'_>]) -> Result<Mode> {
    if choice == Choice::Mend && destinations.len() != 1 {
        bail!("--mend takes the --url of one validator");
    }
    let began_only_new = destinations.iter().any(|one| one.has_begun(Mode::OnlyNew));
    Ok(match choice {
        // A file that was sent before is resumed in the mode in which it began.
        Choice::Unsaid if began_only_new => Mode::OnlyNew,
        Choice::OnlyNew => Mode::OnlyNew,
        Choice::Mend if matches!(destinations[0].memory, Memory::Rows) => Mode::OnlyNew,
        Choice::Unsaid | Choice::Mend | Choice::Again => Mode::Whole,
    })
}
