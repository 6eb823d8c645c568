//! Arguments become inputs, and each is read by the reader that its content calls for.

mod archive;
mod foreign;
mod kinds;
mod merge;
mod reader;
mod walk;

pub(crate) use foreign::{DECRYPT_TLS, is_tls_key_log};
pub use kinds::Input;
pub(crate) use reader::Reader;
pub use walk::find_inputs;
