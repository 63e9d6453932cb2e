//! Compiled regular expressions, and the memory that they use.

use regex_automata::meta;
use regex_automata::nfa::thompson::{self, NFA, WhichCaptures};
use regex_automata::util::syntax;

const MAX_PATTERN_BYTES: usize = 1_000;
/// The largest automaton that one list of patterns may compile to. Matching takes time in proportion to the length of
/// the text times the size of the automaton, so this limit bounds the time per byte.
pub const MAX_AUTOMATON_BYTES: usize = 4 << 20;
/// The size of a search's cache of visited states, as a multiple of the automaton's size.
const CACHE_FACTOR: usize = 8;
const MIN_CACHE_BYTES: usize = 16 << 10;
const MAX_CACHE_BYTES: usize = 2 << 20;

/// A set of one or more regular expressions, which matches if any of them does.
pub struct Pattern {
    regex: meta::Regex,
    pub size: PatternSize,
}

/// The size of one or more compiled patterns.
#[derive(Clone, Copy, Default)]
pub struct PatternSize {
    /// The size of the automata. For each byte of its text, a search can take time in proportion to this.
    pub automaton_bytes: usize,
    pub memory_bytes: usize,
}

impl Pattern {
    /// Compiles one pattern. The error has the same form as that of [`automaton`].
    pub fn new(pattern: &str, ignore_case: bool) -> Result<Self, String> {
        let bytes = automaton(pattern, ignore_case)?.memory_usage();
        Self::any_of(&[pattern], ignore_case, bytes).ok_or_else(|| "is too complex".to_owned())
    }

    /// Compiles several patterns into one. `automaton_bytes` is the total size of their separate automata. Returns
    /// `None` if they are too large together.
    pub fn any_of(
        patterns: &[impl AsRef<str>],
        ignore_case: bool,
        automaton_bytes: usize,
    ) -> Option<Self> {
        let cache_bytes = (CACHE_FACTOR * automaton_bytes).clamp(MIN_CACHE_BYTES, MAX_CACHE_BYTES);
        let config = meta::Config::new()
            .which_captures(WhichCaptures::None)
            .nfa_size_limit(Some(MAX_AUTOMATON_BYTES))
            .hybrid_cache_capacity(cache_bytes)
            .onepass(false)
            .backtrack(false);
        let regex = meta::Builder::new()
            .configure(config)
            .syntax(syntax::Config::new().case_insensitive(ignore_case))
            .build_many(patterns)
            .ok()?;
        let size = PatternSize {
            automaton_bytes,
            memory_bytes: regex.memory_usage() + cache_bytes,
        };
        Some(Self { regex, size })
    }

    pub fn is_match(&self, text: &str) -> bool {
        self.regex.is_match(text)
    }
}

/// Compiles one pattern to an NFA. The error is a phrase that the caller puts after "which", and it names any syntax
/// that is not supported.
pub fn automaton(pattern: &str, ignore_case: bool) -> Result<NFA, String> {
    if pattern.is_empty() || pattern.len() > MAX_PATTERN_BYTES {
        return Err(format!("must be 1 to {MAX_PATTERN_BYTES} bytes long"));
    }
    let unusable = |cause: &str| format!("is not a usable pattern: {cause}");
    let config = syntax::Config::new().case_insensitive(ignore_case);
    let parsed = syntax::parse_with(pattern, &config).map_err(|error| {
        if pattern.contains("(?>") {
            return unusable("atomic groups are not supported");
        }
        let report = error.to_string();
        let cause = report.lines().last().unwrap_or_default();
        unusable(cause.trim_start_matches("error: "))
    })?;
    let limit = MAX_AUTOMATON_BYTES / 4;
    NFA::compiler()
        .configure(thompson::Config::new().nfa_size_limit(Some(limit)))
        .build_from_hir(&parsed)
        .map_err(|_| {
            unusable(&format!(
                "compiled, it exceeds the size limit of {limit} bytes"
            ))
        })
}
