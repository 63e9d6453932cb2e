//! The last part of `tollgate channel compare`: each remedy in words, with its command.

use anyhow::Result;

use crate::campaign::compare::{Comparison, Gap, Remedy, SEALING_TIME};
use crate::cli::access::Targets;
use crate::cli::output;
use crate::client::SentryClient;
use crate::model::channel::ChannelId;
use crate::model::spec::Role;
use crate::model::time::UnixMs;
use crate::model::upload::UploadBatch;

/// Prints the remedy for each difference that `comparison` finds. The leader's sentry is first in `sentries`.
pub async fn print(
    comparison: &Comparison<'_>,
    sentries: [&SentryClient; 2],
    targets: &Targets,
) -> Result<()> {
    let channel = comparison.channels[0];
    let id = &channel.id;
    let mut key = String::new();
    if let Some(path) = targets.key_of(channel.creator.identity) {
        key = format!(" --key {}", output::shell_word(&path.to_string_lossy()));
    }
    let flags_for = |role: Role| {
        let url = sentries[role as usize].url().to_string();
        format!("--channel {id} --url {}{key}", output::shell_word(&url))
    };
    if channel.rules() != comparison.channels[1].rules() {
        output::print(
            "\nThe validators have different rules. The creator repeats its last `tollgate channel pause`, `resume` or `target`.",
        )?;
    }
    let remedies = comparison.remedies();
    if remedies.is_empty() {
        return output::print(
            "\nNeither validator's books give a publisher less than the other's.",
        );
    }
    for remedy in remedies {
        let (words, command) = match remedy {
            Remedy::CatchUp(role) => (
                format!(
                    "The {}'s books are behind the approved state, as after a restore. Send it no missed events \
                     yet.\nIts operator runs this, and then you compare again:",
                    role.name()
                ),
                Some(format!("tollgate worker --catch-up {id}")),
            ),
            Remedy::Mend(role, gap) if gap.events.is_empty() => (gap_in_words(comparison, role, &gap), None),
            Remedy::Mend(role, gap) => {
                let row_id = row_id(sentries[role as usize], id, comparison.now).await?;
                let command = submit_command(&gap, &row_id, &flags_for(role));
                (gap_in_words(comparison, role, &gap), Some(command))
            }
            Remedy::Wait(role) => (
                format!(
                    "The {} seems to lack events, but its sentry does not show its newest ones.\nTo tell, run this \
                     again with --wait {}.",
                    role.name(),
                    SEALING_TIME.as_secs()
                ),
                None,
            ),
            Remedy::Close(role) => (
                format!("The {} has missed the close. The creator sends it again with:", role.name()),
                Some(format!("tollgate channel close {}", flags_for(role))),
            ),
            Remedy::Accept if comparison.later[1].is_legacy => (
                "While the leader's state falls this short, nothing more is signed. Only a lower threshold at \
                 the follower\nwould change that."
                    .to_owned(),
                None,
            ),
            Remedy::Accept => (
                "While the leader lacks this much, nothing more is signed. If that cannot be mended, the \
                 follower's operator\ncan see who would lose what, and approve the leader's state all the same:"
                    .to_owned(),
                Some(format!("tollgate worker --accept {id}")),
            ),
        };
        output::print(format_args!("\n{words}"))?;
        if let Some(command) = command {
            output::print(format_args!("\n  {command}"))?;
        }
    }
    Ok(())
}

fn gap_in_words(comparison: &Comparison<'_>, role: Role, gap: &Gap) -> String {
    let [own, other] = [role, role.other()].map(Role::name);
    let amount = &gap.amount;
    let mut words = format!("The {own} lacks {amount} that the {other} has counted.");
    words += match role {
        Role::Leader => " The leader's books are the ones that are paid.\n",
        Role::Follower => " That costs no publisher anything.\n",
    };
    if !gap.takes_events {
        return words + "It takes no more events, so this cannot be mended.";
    }
    if gap.is_paused {
        return words
            + "It pays for no events while the campaign is paused: resume that, and compare again.";
    }
    if gap.events.is_empty() {
        return words
            + "No events can mend this: it has not missed any, or its rules do not pay for them.";
    }
    if !comparison.channels[role as usize].rules().is_empty() {
        words += "The channel's rules see these events as the creator's own, and may skip them or pay less.\n\
                  If they do, lift them with `tollgate channel target`, compare again, and then put them back.\n";
    }
    let view = &comparison.later[role as usize];
    words += if view.is_legacy {
        "Run this only once, and no earlier upload again: an AdEx sentry pays for all that it is sent, however often.\n"
    } else if view.has_caught_up() {
        "Do not run an earlier upload again: that sentry has forgotten rows which its catch-up has paid.\n"
    } else if comparison.later[role.other() as usize].is_legacy {
        "If an upload was interrupted or refused, run that again instead of this, with this validator's --url alone:\n\
         an AdEx sentry pays for all that it is sent, however often.\n"
    } else {
        "If an upload was interrupted or refused, run that again instead of this.\n"
    };
    words + &format!("The creator adds up to {} with:", gap.mended)
}

/// Returns the id for the rows that mend a gap. A sentry permanently remembers rows that have an id, and this id
/// changes only when the sentry takes an upload. So a gap is paid once however many of the commands printed for it are
/// run, and the next gap gets another id.
async fn row_id(sentry: &SentryClient, channel: &ChannelId, now: UnixMs) -> Result<String> {
    let mut id = "gap-0".to_owned();
    let note = |last: &UploadBatch| {
        id = format!("gap-{}-{}", hex::encode(&last.id.0[..4]), last.number);
        Ok(())
    };
    if sentry.each_upload(channel, note).await?.is_some() {
        return Ok(format!("gap-at-{}", now.seconds()));
    }
    Ok(id)
}

fn submit_command(gap: &Gap, row_id: &str, flags: &str) -> String {
    let mut rows = String::new();
    for missed in &gap.events {
        let (event_type, publisher, count) = (&missed.event_type, missed.publisher, missed.count);
        let row = format!("{row_id},{event_type},{publisher},{count}");
        rows += &format!(" {}", output::shell_word(&row));
    }
    format!("printf '%s\\n' id,type,publisher,count{rows} | tollgate submit - --mend {flags}")
}
