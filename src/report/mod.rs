//! One result model becomes each format.

mod model;

pub use model::{Capture, Report};
