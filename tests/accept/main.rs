//! `imstrace accept`, through the binary.

#[path = "../lab/mod.rs"]
mod lab;

mod checks;
mod endings;
mod faults;
mod legs;
mod media;
mod outcomes;
mod reports;
mod run;
mod shards;
mod thresholds;
