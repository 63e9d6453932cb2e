//! The flags that set a campaign's plan, and the plan in words.

use crate::cli::list::List;
use crate::cli::output::{self, line};
use crate::model::asset::Asset;
use crate::model::plan::{DailyCap, Pace, PlanChange, Versions};
use crate::model::reply::{Delivery, PlanReply};
use crate::model::word::Word;

/// The flags that say how a campaign is delivered.
#[derive(clap::Args)]
pub struct PlanFlags {
    /// Spend the budget evenly over the campaign's days, or as fast as visitors come [default for a new campaign with a
    /// market: even]
    #[arg(long, ignore_case = true)]
    pace: Option<Pace>,
    /// The most to spend in a day, or `none`
    #[arg(long, value_name = "AMOUNT")]
    daily_cap: Option<DailyCap>,
    /// Run only on pages whose tag has one of these in its data-keywords; "" for all pages
    #[arg(long, alias = "keyword", value_name = "LIST")]
    keywords: Vec<List<Word>>,
    /// What the ads are, as IAB codes or any words, by which publishers can block them
    #[arg(long, alias = "categories", value_name = "LIST")]
    category: Vec<List<Word>>,
}

impl PlanFlags {
    pub fn change(&self) -> PlanChange {
        PlanChange {
            pace: self.pace,
            daily_cap: self.daily_cap.clone(),
            keywords: List::join(&self.keywords),
            categories: List::join(&self.category),
        }
    }
}

/// Returns how a campaign is delivered, one fact to a line.
pub fn plan_lines(PlanReply { plan, .. }: &PlanReply, asset: &Asset) -> Vec<String> {
    let mut lines = vec![line("pace", plan.pace.name())];
    lines.extend(
        plan.daily_cap
            .iter()
            .map(|cap| line("daily cap", asset.show(cap))),
    );
    if !plan.keywords.is_empty() {
        lines.push(line("keywords", Word::join(&plan.keywords)));
    }
    let Versions { running, latest } = &plan.categories;
    if plan.categories.is_waiting() {
        let [running, latest] = [running.as_deref().unwrap_or_default(), latest].map(in_words);
        lines.push(line(
            "category",
            format_args!("{latest}, once that is approved, and {running} meanwhile"),
        ));
    } else if !latest.is_empty() {
        lines.push(category_line(latest));
    }
    lines
}

/// Returns how a campaign's delivery is going, one fact to a line.
pub fn delivery_lines(delivery: &Delivery, asset: &Asset) -> Vec<String> {
    let why = delivery
        .why
        .as_ref()
        .map(|why| format!(": {why}"))
        .unwrap_or_default();
    let mut lines = vec![line(
        "delivery",
        format_args!("{}{why}", delivery.state.in_words()),
    )];
    lines.extend(
        delivery
            .spent_today
            .iter()
            .map(|spent| line("today", format_args!("{} spent", asset.show(spent)))),
    );
    lines
}

pub fn category_line(categories: &[Word]) -> String {
    line("category", in_words(categories))
}

fn in_words(categories: &[Word]) -> String {
    if categories.is_empty() {
        return "none".to_owned();
    }
    Word::join(categories)
}

/// Prints the warnings of a change, and says if it is not in force yet.
pub fn report_change(reply: &PlanReply) {
    output::warn_each(&reply.warnings);
    let plan = &reply.plan;
    let ads = plan.ads.iter().filter(|ad| ad.content.is_waiting());
    let mut waiting = Vec::from_iter(ads.map(|ad| format!("the ad {}", ad.id)));
    if plan.categories.is_waiting() {
        waiting.push("the category".to_owned());
    }
    if !waiting.is_empty() {
        output::note(format_args!(
            "The operator has yet to approve {}. What was approved runs meanwhile.",
            waiting.join(", ")
        ));
    }
}
