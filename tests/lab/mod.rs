//! The capture generator: a simulated phone and system simulator, written from the specification
//! and sharing no code with the product that it is a witness for.
//!
//! A [`Case`] and a [`Setup`] give a [`Script`] of messages, which a test may edit. A [`Wire`]
//! turns that into a [`Capture`], which a test may damage. The same input gives the same bytes.
//!
//! ```ignore
//! let mut script = lab::case("19.4.1").script(&Setup::default());
//! script.at("sos INVITE").remove("P-Access-Network-Info");
//! let capture = script.capture(&Wire { mtu: 600, ..Wire::default() });
//! let (bytes, blamed) = (capture.pcap(), capture.frames_of("sos INVITE"));
//! ```
//!
//! A message's label is its leg, the status if it is a response, and its method: `sos INVITE`,
//! `sos 200 INVITE`. A label that recurs is counted: `sos-reg REGISTER#2`. The legs are `reg`
//! (normal registration), `sub` (its subscription), `sos-reg` (emergency registration), `call`
//! (a dialled number) and `sos` (emergency call). `generate show CASE` prints them.

// Each program that includes this module uses another part of it.
#![allow(dead_code, unused_imports)]

pub mod calls;
pub mod catalogue;
pub mod detours;
pub mod drive_test;
pub mod edits;
pub mod fault;
mod flows;
pub mod judged;
pub mod logs;
pub mod message;
pub mod radio;
pub mod registration;
pub mod results;
pub mod samples;
pub mod script;
pub mod seeds;
pub mod setup;
pub mod sim;
pub mod wire;
pub mod workload;

pub use calls::CALL_CASES;
pub use catalogue::{CASES, Case, FOUNDING, all_cases, case};
pub use fault::Fault;
pub use message::{ContentLength, Message, Route, Sender};
pub use registration::REGISTRATION_CASES;
pub use script::Script;
pub use setup::{Access, Cipher, Edition, Integrity, Secret, Setup, Transport};
pub use wire::{Capture, Encapsulation, Frame, Spelling, Wire};
