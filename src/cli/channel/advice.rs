//! The last part of `tollgate channel compare`: each remedy in words, with its command.

use std::borrow::Cow;

use anyhow::Result;

use crate::cli::access::Targets;
use crate::cli::output;
use crate::cli::remote::Remote;
use crate::model::amount::Amount;
use crate::model::balances::Balances;
use crate::model::spec::Role;
use crate::worker::compare::{Comparison, Gap, Remedy};

/// Prints what to do about a comparison of these two sentries, the leader's first.
pub fn print(comparison: &Comparison<'_>, sentries: [&Remote; 2], targets: &Targets) -> Result<()> {
    let channel = comparison.channels[0];
    let id = &channel.id;
    let mut key = String::new();
    if let Some(path) = targets.key_of(channel.creator.identity) {
        key = format!(" --key {}", quoted(&path.to_string_lossy()));
    }
    let flags_for = |role: Role| {
        let url = sentries[role as usize].url.to_string();
        format!("--channel {id} --url {}{key}", quoted(&url))
    };
    let remedies = comparison.remedies();
    if remedies.is_empty() {
        return output::print("\nNeither validator lacks earnings that the other has counted.");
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
            Remedy::Mend(role, gap) => (
                gap_in_words(comparison, role, &gap),
                submit_command(comparison, role, &gap, &flags_for(role)),
            ),
            Remedy::Close(role) => (
                format!("The {} has missed the close. The creator sends it again with:", role.name()),
                Some(format!("tollgate channel close {}", flags_for(role))),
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
    let mut words = format!(
        "The {own} lacks {} that the {other} has counted.",
        gap.amount
    );
    words += match role {
        Role::Leader => " The leader's books are the ones that are paid.\n",
        Role::Follower => " That costs no publisher anything.\n",
    };
    if !gap.takes_events {
        return words + "It takes no more events, so this cannot be mended.";
    }
    if gap.events.is_empty() {
        return words
            + "No events can mend this: it has not missed any, or its rules would not pay for them now.";
    }
    if !comparison.later[role as usize].has_unsealed {
        words += "Its sentry does not show its newest events, so first check that the gap is still there in five minutes.\n";
    }
    if !comparison.channels[role as usize].rules().is_empty() {
        words += "The channel has pricing rules, and these events are priced for a sender of no known country.\n";
    }
    words
        + &format!(
            "If an upload was interrupted, run that again instead. Otherwise the creator adds {} with:",
            gap.mended
        )
}

fn submit_command(
    comparison: &Comparison<'_>,
    role: Role,
    gap: &Gap,
    flags: &str,
) -> Option<String> {
    if gap.events.is_empty() {
        return None;
    }
    let mut rows = String::new();
    for missed in &gap.events {
        let row = format!(
            "{},{},{}",
            missed.event_type, missed.publisher, missed.count
        );
        rows += &format!(" {}", quoted(&row));
    }
    // With this label the same command pays once, and that for a later gap of the same size pays too.
    let logged = comparison.later[role as usize].events.values();
    let label: Amount = logged.map(Balances::total).sum();
    Some(format!(
        "printf '%s\\n' type,publisher,count{rows} | tollgate submit - --again=gap-{label} {flags}"
    ))
}

/// Text as one word of a shell command.
fn quoted(text: &str) -> Cow<'_, str> {
    let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || b"_-.,/:".contains(&byte);
    if !text.is_empty() && text.bytes().all(is_plain) {
        return text.into();
    }
    format!("'{}'", text.replace('\'', r"'\''")).into()
}

#[cfg(test)]
mod tests {
    use super::quoted;

    #[test]
    fn a_strangers_url_stays_one_word() {
        assert_eq!(quoted("http://a.example:1/b"), "http://a.example:1/b");
        assert_eq!(quoted("http://a/$(b);'c"), r"'http://a/$(b);'\''c'");
    }
}
