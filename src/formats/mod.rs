//! Reading users' files as people really save them, and writing the text that they paste or open.

pub mod bulk;
pub mod cid;
mod delimited;
pub mod escape;
mod extended_json;
pub mod image;
pub mod json_stream;
pub mod mongo_export;
pub mod records;
pub mod scratch;
pub mod slot_tag;
pub mod spreadsheet;
pub mod statement;
pub mod text_file;
