//! Tests and edits on the parameters of the referrer.

use std::borrow::Cow;
use std::cmp::Ordering;

use regex::Regex;

use super::lists::compile;
use super::params::Edit;
use super::template::{Context, Template};
use crate::model::shape::{Field, Shaped};

const MAX_RULES: usize = 100;
/// Such a pattern is compiled for every event.
const MAX_PATTERNS_WITH_MACROS: usize = 4;

/// A test or an edit of one parameter.
pub struct UrlRule {
    param: String,
    operation: Operation,
    value: Option<Template>,
    ignore_case: bool,
    /// Compiled once, unless it has macros.
    pattern: Option<Regex>,
}

#[derive(Clone, Copy)]
enum Operation {
    Exists(bool),
    Matches(bool),
    Differs,
    Compares(fn(Ordering) -> bool),
    Edit(Edit),
}

const OPERATIONS: [(&str, Operation); 15] = [
    ("exists", Operation::Exists(true)),
    ("absent", Operation::Exists(false)),
    ("matches", Operation::Matches(true)),
    ("notMatches", Operation::Matches(false)),
    ("eq", Operation::Compares(Ordering::is_eq)),
    ("neq", Operation::Differs),
    ("lt", Operation::Compares(Ordering::is_lt)),
    ("lte", Operation::Compares(Ordering::is_le)),
    ("gt", Operation::Compares(Ordering::is_gt)),
    ("gte", Operation::Compares(Ordering::is_ge)),
    ("assign", Operation::Edit(Edit::Assign)),
    ("append", Operation::Edit(Edit::Append)),
    ("rename", Operation::Edit(Edit::Rename)),
    ("replace", Operation::Edit(Edit::Replace)),
    ("delete", Operation::Edit(Edit::Delete)),
];

pub fn parse_all(rules: &Field<'_>) -> Shaped<Vec<UrlRule>> {
    if rules.items()?.len() > MAX_RULES {
        return Err(rules.error(format_args!("must hold at most {MAX_RULES} rules")));
    }
    let all = rules.list(UrlRule::parse)?;
    let has_open_pattern =
        |rule: &&UrlRule| matches!(rule.operation, Operation::Matches(_)) && rule.pattern.is_none();
    if all.iter().filter(has_open_pattern).count() > MAX_PATTERNS_WITH_MACROS {
        return Err(rules.error(format_args!(
            "must hold at most {MAX_PATTERNS_WITH_MACROS} patterns with macros"
        )));
    }
    Ok(all)
}

impl UrlRule {
    fn parse(rule: &Field<'_>) -> Shaped<Self> {
        rule.only_keys(&["param", "op", "value", "ignoreCase"])?;
        let param = rule.get("param").text()?.to_owned();
        let operation = rule.get("op").choice(&OPERATIONS)?;
        let ignore_case = rule
            .get("ignoreCase")
            .optional(Field::boolean)?
            .unwrap_or(false);
        let field = rule.get("value");
        let value = match operation {
            Operation::Exists(_) | Operation::Edit(Edit::Delete) => None,
            _ => Some(Template::parse(&field)?),
        };
        let mut pattern = None;
        if let (Operation::Matches(_), Some(template)) = (operation, &value) {
            let text = template.text_with("a");
            let compiled = compile(&text, ignore_case).map_err(|problem| {
                field.error(format_args!("is \"{text:.80}\", which {problem}"))
            })?;
            if !template.has_macros() {
                pattern = Some(compiled);
            }
        }
        Ok(Self {
            param,
            operation,
            value,
            ignore_case,
            pattern,
        })
    }

    /// Runs the rule, and returns false if it is a test that fails. Every value must pass, and a
    /// positive test needs one.
    pub fn run(&self, context: &mut Context<'_>) -> bool {
        let text = |context: &Context<'_>| {
            self.value
                .as_ref()
                .map(|value| value.expand(context))
                .unwrap_or_default()
        };
        let exists = context.params.values(&self.param).next().is_some();
        let all = |passes: &dyn Fn(&str) -> bool| context.params.values(&self.param).all(passes);
        match self.operation {
            Operation::Exists(wanted) => exists == wanted,
            Operation::Matches(wanted) => {
                let pattern = self.pattern(context);
                (exists || !wanted)
                    && all(&|value| {
                        pattern
                            .as_ref()
                            .is_some_and(|pattern| pattern.is_match(value))
                            == wanted
                    })
            }
            Operation::Differs => {
                let text = text(context);
                all(&|value| self.compare(value, &text).is_ne())
            }
            Operation::Compares(holds) => {
                let text = text(context);
                exists && all(&|value| holds(self.compare(value, &text)))
            }
            Operation::Edit(edit) => {
                let text = text(context);
                context.params.edit(&self.param, edit, &text);
                true
            }
        }
    }

    fn pattern(&self, context: &Context<'_>) -> Option<Cow<'_, Regex>> {
        let expanded = || {
            let pattern = self.value.as_ref()?.expand_with(context, |text| {
                format!("(?:{})", regex::escape(&text)).into()
            });
            compile(&pattern, self.ignore_case).ok().map(Cow::Owned)
        };
        self.pattern.as_ref().map(Cow::Borrowed).or_else(expanded)
    }

    fn compare(&self, left: &str, right: &str) -> Ordering {
        // Whole numbers first, since long ids that differ would be the same float.
        let whole = || Some(left.parse::<i128>().ok()?.cmp(&right.parse().ok()?));
        let finite = |text: &str| text.parse::<f64>().ok().filter(|number| number.is_finite());
        whole()
            .or_else(|| finite(left)?.partial_cmp(&finite(right)?))
            .unwrap_or_else(|| {
                if self.ignore_case {
                    left.to_lowercase().cmp(&right.to_lowercase())
                } else {
                    left.cmp(right)
                }
            })
    }
}
