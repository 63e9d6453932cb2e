//! Reading users' files as people really save them.

pub mod bulk;
pub mod cid;
mod delimited;
mod extended_json;
pub mod image;
pub mod json_stream;
pub mod mongo_export;
pub mod records;
pub mod scratch;
pub mod spreadsheet;
pub mod statement;
pub mod text_file;
