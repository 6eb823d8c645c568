//! Judges the IMS emergency-call and eCall test cases of 3GPP TS 34.229 from packet captures.
//!
//! ```no_run
//! let checker = imstrace::Checker::new(&imstrace::Options::default())?;
//! let report = checker.check(&["lab.pcap"]);
//! for attempt in &report.results {
//!     println!("{}: {:?}", attempt.case, attempt.verdict);
//!     for finding in &attempt.findings {
//!         println!("  frames {:?}: {} [{}]", finding.frames, finding.expected, finding.reference);
//!     }
//! }
//! # Ok::<(), imstrace::Error>(())
//! ```

#[cfg(doctest)]
#[doc = include_str!("../docs/architecture.md")]
struct ManualExample;

mod ascii;
mod body;
mod capture;
mod cli;
mod explain;
mod export;
mod flow;
#[cfg(feature = "fuzzing")]
#[doc(hidden)]
pub mod fuzzing;
mod input;
mod ipsec;
mod judge;
mod logs;
mod net;
mod profile;
mod radio;
mod report;
mod run;
mod session;
mod sip;
mod wide;

#[doc(hidden)]
pub use cli::main;
pub use judge::{
    Attempt, Audio, AudioFlow, Decoded, Evidence, Finding, PhoneSummary, Purpose, Sender, Severity,
    Step, StepStatus, Verdict,
};
pub use net::{Accounting, AssociationSummary, Tally, Unread};
pub use report::{CampaignCase, Capture, MissingAttempt, Report, Summary, Waiver};
pub use run::{Checker, Error, Options};
