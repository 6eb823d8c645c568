//! Runs inputs through all the layers: the library's entry points, and the config.

mod accept;
mod checker;
mod config;
mod gather;
mod keys;
mod options;
mod selection;
mod stream;

pub use checker::{Checker, Error};
pub(crate) use config::Config;
pub(crate) use gather::{Progress, gather};
pub(crate) use keys::SimSecret;
pub use options::Options;
pub(crate) use stream::{Reading, behind_proxy, each_phone};
