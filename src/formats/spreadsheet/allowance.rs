//! Limits on what a compressed file may expand to.

use anyhow::{Result, bail};

/// A byte limit that grows with a file's size, so that a large report fits but a small file cannot
/// expand without bound.
pub struct Allowance {
    /// A description of what is counted, which begins the error message.
    subject: &'static str,
    limit: u64,
    used: u64,
}

impl Allowance {
    /// Returns the limit on the total text of a workbook's cells.
    pub fn for_cells(file_bytes: u64) -> Self {
        let for_its_size = file_bytes.saturating_mul(100);
        Self::new("the text of its cells", 192 << 20, for_its_size)
    }

    /// Returns the limit on the unpacked size of the files in a workbook's zip archive.
    pub fn for_parts(file_bytes: u64) -> Self {
        let for_its_size = file_bytes.saturating_mul(100);
        Self::new("its unpacked size", 512 << 20, for_its_size)
    }

    /// Returns the limit on the temporary file of checked events. An uncompressed input never comes near it.
    pub fn for_spool(file_bytes: u64) -> Self {
        let for_its_size = file_bytes.saturating_mul(1_000);
        Self::new("the temporary file of its events", 1 << 30, for_its_size)
    }

    fn new(subject: &'static str, for_any_file: u64, for_its_size: u64) -> Self {
        Self {
            subject,
            limit: for_any_file.saturating_add(for_its_size),
            used: 0,
        }
    }

    pub fn take(&mut self, bytes: u64) -> Result<()> {
        self.used = self.used.saturating_add(bytes);
        if self.used > self.limit {
            bail!(
                "{} is over the limit of {} MiB for a file of its size; save it as plain CSV",
                self.subject,
                self.limit >> 20
            );
        }
        Ok(())
    }
}
