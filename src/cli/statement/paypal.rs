//! `tollgate statement show --format paypal`

use anyhow::{Result, bail, ensure};

use crate::billing::paypal::{MAX_ROWS, PaypalPayments};
use crate::cli::output;
use crate::model::statement::Statement;

/// The flags for `--format paypal`.
#[derive(clap::Args)]
pub struct PaypalFlags {
    /// Which of PayPal's files to print, if there are over 5,000 payments
    #[arg(long, value_name = "N")]
    part: Option<usize>,
    /// Write 70,25 for 70.25, as PayPal asks of senders whose country does so
    #[arg(long)]
    decimal_comma: bool,
}

impl PaypalFlags {
    pub fn are_given(&self) -> bool {
        self.part.is_some() || self.decimal_comma
    }

    /// Prints the file, and warns of each payment that it cannot hold.
    pub fn print(&self, statement: &Statement) -> Result<()> {
        let payments = PaypalPayments::of(statement, self.decimal_comma);
        let files = payments.files();
        let part = self.part_of(files.len().max(1), payments.lines.len())?;
        output::warn_each(&payments.warnings);
        let Some(lines) = files.get(part - 1) else {
            output::warn(format_args!(
                "statement {} has nothing to pay by PayPal, so the file is empty; --number gives an earlier one",
                statement.number
            ));
            return Ok(());
        };
        output::print_lines(*lines)
    }

    /// Returns the number of the file that is asked for, from 1.
    fn part_of(&self, parts: usize, payments: usize) -> Result<usize> {
        let part = match self.part {
            None if parts > 1 => bail!(
                "PayPal takes {MAX_ROWS} payments in a file, and this statement has {payments}: give --part 1 to --part {parts} in turn"
            ),
            part => part.unwrap_or(1),
        };
        ensure!(
            (1..=parts).contains(&part),
            "--part must be from 1 to {parts}"
        );
        Ok(part)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_of_several_files_must_be_chosen() {
        let chosen = |part| {
            PaypalFlags {
                part,
                decimal_comma: false,
            }
            .part_of(2, 5_001)
            .ok()
        };
        assert_eq!(
            [None, Some(0), Some(1), Some(2), Some(3)].map(chosen),
            [None, None, Some(1), Some(2), None]
        );
    }
}
