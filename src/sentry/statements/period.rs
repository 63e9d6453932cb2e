//! Which period the next statement covers.

use crate::model::shape::{ShapeError, Shaped};
use crate::model::statement::StatementSummary;
use crate::model::time::{IsoTime, UnixMs};
use crate::store::Closing;

/// The ends that a request gives for a statement. Each has a default.
#[derive(Clone, Copy, Default)]
pub struct AskedPeriod {
    pub from: Option<UnixMs>,
    pub until: Option<UnixMs>,
}

/// The period of a statement. It has no start if it goes back to the network's beginning.
#[derive(Clone, Copy)]
pub struct Period {
    pub from: Option<UnixMs>,
    pub until: UnixMs,
}

impl AskedPeriod {
    /// Settles both ends. `end_of_links` is the end that a statement has by default.
    pub fn settle(
        self,
        last: Option<&StatementSummary>,
        closing: Option<&Closing>,
        end_of_links: UnixMs,
    ) -> Shaped<Period> {
        let from = self.start(
            last,
            closing.and_then(|closing| closing.earlier_links_until),
        )?;
        let until = self.until.unwrap_or(end_of_links);
        if until > end_of_links {
            return Err(ShapeError::new(
                "until",
                format_args!("lies ahead: {} has not come yet", IsoTime(until)),
            ));
        }
        match from {
            Some(from) if until <= from => Err(ShapeError::new(
                "until",
                format_args!(
                    "must be after {}, where this statement begins",
                    IsoTime(from)
                ),
            )),
            _ => Ok(Period { from, until }),
        }
    }

    fn start(
        self,
        last: Option<&StatementSummary>,
        earlier_links_until: Option<UnixMs>,
    ) -> Shaped<Option<UnixMs>> {
        let problem = match (last, earlier_links_until, self.from) {
            (Some(last), _, None) => return Ok(Some(last.until.0)),
            (None, None, None) => return Ok(None),
            // Nothing that was earned since the network was closed can have been paid in another way.
            (None, Some(closed), Some(from)) => return Ok(Some(from.min(closed))),
            (None, Some(_), None) => {
                "is required, since there are earnings from before the network was closed: give the time up to \
                 which you have paid them"
            }
            (_, _, Some(_)) => {
                "is only for the first statement on data from before the network was closed"
            }
        };
        Err(ShapeError::new("from", problem))
    }
}
