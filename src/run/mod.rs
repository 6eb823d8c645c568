//! Runs inputs through all the layers: the library's entry points, and the config.

mod accept;
mod checker;
mod config;
pub(crate) mod explain;
pub(crate) mod export;
pub(crate) mod flow;
mod keys;
mod selection;
mod stream;

pub use checker::{Checker, Error, Options};
pub(crate) use config::Config;
pub(crate) use keys::SimSecret;
pub(crate) use stream::{Progress, Reading, each_phone};
