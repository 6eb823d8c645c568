//! What the store keeps of a sighting beside the bytes of its message.

use std::borrow::Cow;

use serde::{Deserialize, Serialize};

use crate::capture::{Cell, FrameNumber, Omission, Position, Timestamp};
use crate::ipsec::Challenge;
use crate::net::{Arrival, Carriage, Frames, Path, Sighting};
use crate::sip::Message;

#[derive(Serialize, Deserialize)]
struct Record<'a> {
    whole: bool,
    has_challenge: bool,
    first_frame: Option<FrameNumber>,
    time: Option<Timestamp>,
    path: Path,
    carriage: Carriage,
    rarities: Option<Box<Rarities<'a>>>,
}

/// What a message in one packet of a capture does not have.
#[derive(Default, PartialEq, Serialize, Deserialize)]
struct Rarities<'a> {
    later_frames: Cow<'a, [FrameNumber]>,
    reprinted: bool,
    omission: Omission,
    position: Option<Position>,
    cell: Option<Cell>,
}

/// Appends all but the bytes and the challenge, which holds keys.
pub(super) fn pack(arrival: &Arrival, to: &mut Vec<u8>) {
    let Sighting { time, path, carriage, reprinted, omission, position, cell, .. } = *arrival;
    let later_frames = arrival.frames.get(1..).unwrap_or_default().into();
    let rarities = Rarities { later_frames, reprinted, omission, position, cell };
    let record = Record {
        whole: arrival.message.whole,
        has_challenge: arrival.challenge.is_some(),
        first_frame: arrival.frames.first().copied(),
        time,
        path,
        carriage,
        rarities: (rarities != Rarities::default()).then(|| Box::new(rarities)),
    };
    super::scratch::pack(&record, to);
}

#[inline(always)]
pub(super) fn unpack(
    record: &[u8],
    bytes: &[u8],
    challenge: impl FnOnce() -> Option<Box<Challenge>>,
) -> Option<Sighting> {
    let record: Record<'_> = postcard::from_bytes(record).ok()?;
    let Rarities { later_frames, reprinted, omission, position, cell } =
        record.rarities.map_or_else(Rarities::default, |rarities| *rarities);
    let mut frames = Frames::new();
    record.first_frame.iter().chain(&*later_frames).for_each(|frame| frames.push(*frame));
    Some(Sighting {
        message: Message::parse(bytes, record.whole).ok()?,
        frames,
        time: record.time,
        path: record.path,
        carriage: record.carriage,
        reprinted,
        omission,
        position,
        cell,
        challenge: record.has_challenge.then(challenge).flatten(),
        raw: None,
    })
}
