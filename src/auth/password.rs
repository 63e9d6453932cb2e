//! A keystore's password, which is never passed as a flag or written to a log.

use std::io::{self, IsTerminal};
use std::path::Path;

use anyhow::{Context, Result, ensure};
use unicode_normalization::UnicodeNormalization;

use crate::formats::text_file;

const MAX_FILE_BYTES: usize = 4 << 10;

/// A password. The type implements neither `Debug` nor `Display`, so that it cannot be printed by accident.
#[derive(PartialEq, Eq)]
pub struct Password(String);

impl From<String> for Password {
    fn from(text: String) -> Self {
        Self(text)
    }
}

impl Password {
    /// Reads the password from `file`, without its line ending. If no file is given, reads the first of these
    /// environment variables that is set, or returns `None`.
    pub fn find(file: Option<&Path>, variables: &[&str]) -> Result<Option<Self>> {
        if let Some(path) = file {
            let text = text_file::read(path, MAX_FILE_BYTES)?;
            return Ok(Some(Self(text.trim_end_matches(['\r', '\n']).to_owned())));
        }
        Ok(variables
            .iter()
            .find_map(|name| std::env::var(name).ok())
            .map(Self))
    }

    /// Prompts for the password on the terminal, without echo.
    pub fn ask(prompt: &str) -> Result<Self> {
        let hint = "a keystore needs its password: give --password-file, or set TOLLGATE_PASSWORD";
        ensure!(io::stderr().is_terminal(), hint);
        rpassword::prompt_password(prompt).map(Self).context(hint)
    }

    /// Returns the password in Unicode's NFKC form, as ethers uses it, unless that is the same.
    pub fn normalised(&self) -> Option<Self> {
        Some(Self(self.0.nfkc().collect())).filter(|normalised| normalised != self)
    }

    pub fn as_bytes(&self) -> &[u8] {
        self.0.as_bytes()
    }
}
