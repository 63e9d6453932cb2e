//! Tests and edits on the parameters of the referrer.

use std::cmp::Ordering;

use super::macro_pattern::MacroPattern;
use super::origin::Origin;
use super::params::Edit;
use super::pattern::{MAX_AUTOMATON_BYTES, Pattern, PatternSize};
use super::template::{Context, Template};
use crate::model::shape::{Field, Shaped};

const MAX_RULES: usize = 100;
/// The most memory that the compiled patterns of one document's URL rules may use together.
const MAX_MEMORY_BYTES: usize = 32 << 20;
/// The most patterns with macros in one document. They are limited because they are slower to match.
const MAX_PATTERNS_WITH_MACROS: usize = 4;

/// A test or an edit of one parameter.
pub struct UrlRule {
    param: String,
    operation: Operation,
    value: Option<Template>,
    ignore_case: bool,
    matcher: Option<Matcher>,
}

enum Matcher {
    Plain(Pattern),
    WithMacros(MacroPattern),
    /// A pattern that is compiled again for each match. This is used only for a stored pattern that [`MacroPattern`]
    /// cannot compile.
    CompiledEachTime,
}

#[derive(Clone, Copy)]
enum Operation {
    Exists(bool),
    Matches(bool),
    Differs,
    Compares(fn(Ordering) -> bool),
    Edit(Edit),
}

const OPERATIONS: [(&str, Operation); 16] = [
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
    ("add", Operation::Edit(Edit::Add)),
    ("rename", Operation::Edit(Edit::Rename)),
    ("replace", Operation::Edit(Edit::Replace)),
    ("delete", Operation::Edit(Edit::Delete)),
];

pub fn parse_all(rules: &Field<'_>, origin: Origin) -> Shaped<Vec<UrlRule>> {
    if rules.items()?.len() > MAX_RULES {
        return Err(rules.error(format_args!("must hold at most {MAX_RULES} rules")));
    }
    let mut memory_bytes = 0;
    let all = rules.list(|rule| {
        let rule = UrlRule::parse(rule, origin)?;
        memory_bytes += rule.size().memory_bytes;
        if origin == Origin::Given && memory_bytes > MAX_MEMORY_BYTES {
            return Err(rules.error(format_args!(
                "has patterns that take over {MAX_MEMORY_BYTES} bytes compiled"
            )));
        }
        Ok(rule)
    })?;
    let has_open_pattern =
        |rule: &&UrlRule| !matches!(rule.matcher, None | Some(Matcher::Plain(_)));
    if all.iter().filter(has_open_pattern).count() > MAX_PATTERNS_WITH_MACROS {
        return Err(rules.error(format_args!(
            "must hold at most {MAX_PATTERNS_WITH_MACROS} patterns with macros"
        )));
    }
    Ok(all)
}

impl UrlRule {
    fn parse(rule: &Field<'_>, origin: Origin) -> Shaped<Self> {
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
        let mut matcher = None;
        if let (Operation::Matches(_), Some(template)) = (operation, &value) {
            let compiled = Matcher::compile(template, ignore_case, origin).map_err(|problem| {
                let text = template.text_with(|_| "a".to_owned());
                field.error(format_args!("is \"{text:.80}\", which {problem}"))
            })?;
            matcher = Some(compiled);
        }
        Ok(Self {
            param,
            operation,
            value,
            ignore_case,
            matcher,
        })
    }

    pub fn size(&self) -> PatternSize {
        match &self.matcher {
            None => PatternSize::default(),
            Some(Matcher::Plain(pattern)) => pattern.size,
            Some(Matcher::WithMacros(pattern)) => pattern.size(),
            // Compiling for each match is slow, so it is counted as larger than any list of patterns.
            Some(Matcher::CompiledEachTime) => PatternSize {
                automaton_bytes: 16 * MAX_AUTOMATON_BYTES,
                memory_bytes: 0,
            },
        }
    }

    /// Runs the rule, and returns false if it is a test that fails. Every value of the parameter must pass the test. If
    /// the parameter is missing, only `absent`, `notMatches` and `neq` pass.
    pub fn run(&self, context: &mut Context<'_>) -> bool {
        let text = |context: &Context<'_>| match &self.value {
            Some(value) => value.expand(context),
            None => String::new(),
        };
        let exists = context.params.values(&self.param).next().is_some();
        let all = |passes: &dyn Fn(&str) -> bool| context.params.values(&self.param).all(passes);
        match self.operation {
            Operation::Exists(wanted) => exists == wanted,
            Operation::Matches(wanted) => {
                (exists || !wanted) && all(&|value| self.is_match(value, context) == wanted)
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

    fn is_match(&self, text: &str, context: &Context<'_>) -> bool {
        let (Some(matcher), Some(template)) = (&self.matcher, &self.value) else {
            return false;
        };
        match matcher {
            Matcher::Plain(pattern) => pattern.is_match(text),
            Matcher::WithMacros(pattern) => pattern.is_match(text, &template.fills(context)),
            Matcher::CompiledEachTime => {
                let filled = template.expand_with(context, |fill| {
                    format!("(?:{})", regex::escape(&fill)).into()
                });
                Pattern::new(&filled, self.ignore_case).is_ok_and(|pattern| pattern.is_match(text))
            }
        }
    }

    fn compare(&self, left: &str, right: &str) -> Ordering {
        // Integers are tried first, because two different long ids could round to the same float.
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

impl Matcher {
    fn compile(template: &Template, ignore_case: bool, origin: Origin) -> Result<Self, String> {
        let text = template.text_with(MacroPattern::placeholder);
        let macros = template.macro_count();
        if macros == 0 {
            return Pattern::new(&text, ignore_case).map(Self::Plain);
        }
        match MacroPattern::new(&text, macros, ignore_case) {
            Err(_) if origin == Origin::Stored => Ok(Self::CompiledEachTime),
            compiled => compiled.map(Self::WithMacros),
        }
    }
}
