//! The campaigns that validators list, and how each is doing.

mod board;
mod campaign;
mod check;
mod list;
mod page;
mod report;
mod state;
mod status;
mod terms;
mod units;
mod validators;
mod watch;

pub use self::board::Board;
pub use self::campaign::{Campaign, CampaignView};
pub use self::list::{AllowedCampaigns, CampaignQuery, ValidatorView, known_validators};
pub use self::state::Balances;
pub use self::status::Status;
pub use self::terms::Terms;
pub use self::units::{Creative, OfferedPlan, OfferedUnit};
pub use self::validators::{ListSource, OwnValidator, Validators};
pub use self::watch::{KEEP_EXPIRED, Watcher};
