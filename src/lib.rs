//! Judges IMS emergency-call and eCall test cases from packet captures.
#![allow(dead_code, unused_imports)]

mod body;
mod capture;
mod ipsec;
mod judge;
mod net;
mod profile;
mod report;
mod session;
mod sip;
