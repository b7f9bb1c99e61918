//! Files of text and of rows: their encodings, and tables read and written in flat memory.
//!
//! This crate knows no model. Its caller says which names it looks for and what each unit means.

pub mod encoding;
#[cfg(not(feature = "parquet"))]
mod no_parquet;
pub mod read;
pub mod write;

use gcl_error::Error;
use gcl_runtime::time::Clock;
