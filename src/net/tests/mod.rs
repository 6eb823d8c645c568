//! Captures built byte by byte, read by the [`Decoder`](super::Decoder).

mod build;
mod containers;
mod copies;
mod esp;
mod fragments;
mod limits;
mod links;
mod records;
mod start_lines;
mod streams;

use std::io::Cursor;
use std::net::IpAddr;

use super::{Accounting, Decoder, Event, Path, Sighting, Trouble, TroubleKind, Wire};
use crate::ipsec::Keyring;

struct Outcome {
    sip: Vec<Sighting>,
    troubles: Vec<Trouble>,
    accounting: Accounting,
}

/// Also checks that every frame is accounted for exactly once.
fn read(file: Vec<u8>) -> Outcome {
    drain(Decoder::from_stream(Cursor::new(file), &Keyring::default()).unwrap())
}

fn drain(mut decoder: Decoder) -> Outcome {
    let (mut events, mut sip, mut troubles) = (Vec::new(), Vec::new(), Vec::new());
    while decoder.fill(&mut events) {}
    for event in events {
        match event {
            Event::Sip(sighting) => sip.push((*sighting).clone()),
            Event::Trouble(trouble) => troubles.push(*trouble),
            Event::Signal(_) | Event::SignalLoss(_) | Event::Parcel(_) => {}
            Event::Ike(_) => {}
        }
    }
    let accounting = decoder.finish();
    let other: u64 = accounting.other.iter().map(|tally| tally.frames).sum();
    let unread: u64 = accounting.unread.iter().map(|unread| unread.frames).sum();
    assert_eq!(accounting.sip_frames + other + unread, accounting.frames, "{accounting:#?}");
    assert_eq!(accounting.sip_messages, sip.len() as u64);
    Outcome { sip, troubles, accounting }
}

impl Outcome {
    fn numbers(&self) -> Vec<u32> {
        self.sip.iter().map(|sighting| sighting.message.cseq().unwrap_or(0)).collect()
    }

    fn frames(&self) -> Vec<&[u64]> {
        self.sip.iter().map(|sighting| &sighting.frames[..]).collect()
    }

    /// Kind, source, first and last frame.
    fn troubles(&self) -> Vec<(TroubleKind, IpAddr, u64, u64)> {
        let brief = |it: &Trouble| (it.kind.clone(), it.source, it.first_frame, it.last_frame);
        self.troubles.iter().map(brief).collect()
    }

    fn reasons(&self) -> Vec<&str> {
        self.accounting.unread.iter().map(|unread| unread.reason.as_str()).collect()
    }

    fn wire(&self, index: usize) -> Wire {
        match self.sip[index].path {
            Path::Wire(wire) => wire,
            Path::Log { .. } => panic!("message {index} has no addresses"),
        }
    }
}
