//! The SCTP under S1AP and NGAP: joins fragments, and notices gaps.
//!
//! Its streams are independent, so a whole message never waits for an earlier one.

use std::borrow::Cow;
use std::hash::BuildHasher;

use foldhash::fast::FixedState;

use super::{SignalLoss, Source};
use crate::capture::FrameNumber;
use crate::net::packet::{Hosts, Packet};
use crate::net::table::{Deadline, Table, Waits};
use crate::radio::Interface;

const FLOW_GENERATION: usize = 8192;
/// Of one direction of one association.
const MAX_PIECES: usize = 512;
const MAX_HOLES: usize = 64;
const MAX_HELD_BYTES: usize = 8 << 20;
/// A greater step in the numbering is a new beginning, and no gap.
const MAX_GAP: u32 = 65_536;
/// How far ahead a chunk on another path of the same association may be.
const MAX_STEP_BETWEEN_PATHS: u32 = 64;

/// Addresses and ports, the sender's first.
pub(super) type Ends = (Hosts, (u16, u16));

pub(in crate::net) struct Chunk<'a> {
    pub interface: Interface,
    /// The packet's verification tag.
    pub tag: u32,
    pub sequence: u32,
    pub opens: bool,
    pub closes: bool,
    pub bytes: &'a [u8],
}

impl Chunk<'_> {
    /// By the payload protocol. Some stacks leave it 0 or swap its bytes; then the port decides.
    pub(in crate::net) fn interface(protocol: u32, packet: &Packet) -> Option<Interface> {
        let known = [(18, 36412, Interface::S1ap), (60, 38412, Interface::Ngap)];
        let fits = |(own, port, _): &(u32, u16, Interface)| {
            protocol == *own
                || protocol.swap_bytes() == *own
                || protocol == 0 && packet.has_port(*port)
        };
        known.into_iter().find(fits).map(|(_, _, interface)| interface)
    }
}

/// The same for both directions. Files without addresses are told apart by their input.
pub(super) fn link((hosts, ports): Ends, input: u16) -> u64 {
    let (from, to) = ((hosts.0, ports.0), (hosts.1, ports.1));
    let input = if hosts == Packet::NO_HOSTS { input } else { 0 };
    FixedState::default().hash_one((from.min(to), from.max(to), input))
}

struct Piece {
    sequence: u32,
    opens: bool,
    closes: bool,
    bytes: Vec<u8>,
    packet: Packet,
}

impl Piece {
    fn footprint(&self) -> usize {
        size_of::<Piece>() + self.bytes.len()
    }
}

/// `count` chunks from `first` on were not seen between these frames.
#[derive(Clone, Copy)]
struct Hole {
    first: u32,
    count: u32,
    frames: (FrameNumber, FrameNumber),
}

#[derive(Default)]
struct Flow {
    tag: u32,
    /// The turns of the table of paths when that last heard of the tag.
    noted: u32,
    /// The highest sequence number so far, and the frame that showed it.
    highest: Option<(u32, FrameNumber)>,
    holes: Vec<Hole>,
    pieces: Vec<Piece>,
}

impl Flow {
    /// Notes that all before `next` was sent. True if that shows a gap.
    fn reach(&mut self, next: u32, frame: FrameNumber) -> bool {
        let Some((highest, since)) = self.highest else { return false };
        let first = highest.wrapping_add(1);
        let hole = Hole { first, count: next.wrapping_sub(first), frames: (since, frame) };
        if !(1..MAX_GAP).contains(&hole.count) {
            return false;
        }
        self.highest = Some((next.wrapping_sub(1), frame));
        match self.holes.get_mut(MAX_HOLES - 1) {
            // It can no longer be filled.
            Some(last) => (last.count, last.frames.1) = (0, frame),
            None => self.holes.push(hole),
        }
        true
    }

    fn see(&mut self, sequence: u32, frame: FrameNumber) {
        if self.highest.is_none_or(|(highest, _)| highest.wrapping_sub(sequence) >= MAX_GAP) {
            self.highest = Some((sequence, frame));
        }
        let holds = |hole: &Hole| sequence.wrapping_sub(hole.first) < hole.count;
        if let Some(at) = self.holes.iter().position(holds) {
            let hole = self.holes[at];
            let before = Hole { count: sequence.wrapping_sub(hole.first), ..hole };
            let count = hole.count - before.count - 1;
            let after = Hole { first: sequence.wrapping_add(1), count, ..hole };
            let room = if self.holes.len() < MAX_HOLES { 2 } else { 1 };
            let rest = [before, after].into_iter().filter(|hole| hole.count > 0).take(room);
            self.holes.splice(at..=at, rest);
        }
    }

    /// The pieces of the message that `piece` completes.
    fn complete(&mut self, piece: Piece) -> Vec<Piece> {
        let is_earlier = |other: &Piece| (other.sequence.wrapping_sub(piece.sequence) as i32) < 0;
        let at = self.pieces.partition_point(is_earlier);
        self.pieces.insert(at, piece);
        let joins = |pair: &&[Piece]| {
            pair[0].sequence.wrapping_add(1) == pair[1].sequence
                && !pair[0].closes
                && !pair[1].opens
        };
        let first = at - self.pieces[..=at].windows(2).rev().take_while(joins).count();
        let last = at + self.pieces[at..].windows(2).take_while(joins).count();
        match self.pieces[first].opens && self.pieces[last].closes {
            true => self.pieces.drain(first..=last).collect(),
            false => Vec::new(),
        }
    }

    fn is_busy(&self) -> bool {
        !self.holes.is_empty() || !self.pieces.is_empty()
    }
}

pub(super) struct Associations {
    flows: Table<Ends, Flow>,
    /// The first path of each tag. A multihomed association has several.
    paths: Table<((u16, u16), u32), Ends>,
    waits: Waits<Ends>,
    held_bytes: usize,
}

impl Associations {
    pub(super) fn new() -> Associations {
        Associations {
            flows: Table::new(FLOW_GENERATION),
            paths: Table::new(FLOW_GENERATION),
            waits: Waits::default(),
            held_bytes: 0,
        }
    }

    /// The message that the chunk completes, with its association's first path and all its frames.
    pub(super) fn add<'a>(
        &mut self,
        chunk: &Chunk<'a>,
        packet: &'a Packet,
    ) -> Option<(Ends, Cow<'a, [u8]>, Cow<'a, Packet>)> {
        let (ends, now) = (self.path(chunk, packet), packet.moment());
        self.flows.age(Flow::is_busy);
        let flow = self.flows.entry(ends, Flow::default);
        flow.noted = self.paths.turns();
        if std::mem::replace(&mut flow.tag, chunk.tag) != chunk.tag {
            flow.highest = None;
        }
        if flow.reach(chunk.sequence, now.frame) {
            self.waits.push(now, ends);
        }
        flow.see(chunk.sequence, now.frame);
        if chunk.opens && chunk.closes {
            return Some((ends, chunk.bytes.into(), Cow::Borrowed(packet)));
        }
        self.waits.push(now, ends);
        // Without it the message stays unfinished, and is reported as lost.
        if flow.pieces.len() >= MAX_PIECES {
            return None;
        }
        let piece = Piece {
            sequence: chunk.sequence,
            opens: chunk.opens,
            // Nothing can be joined to a piece that the snap length cut.
            closes: chunk.closes || packet.missing > 0,
            bytes: chunk.bytes.into(),
            packet: packet.clone(),
        };
        self.held_bytes += piece.footprint();
        let pieces = flow.complete(piece);
        let (mut bytes, mut origin) = (Vec::new(), pieces.first()?.packet.clone());
        for piece in &pieces {
            self.held_bytes -= piece.footprint();
            bytes.extend(&piece.bytes);
            origin.absorb(&piece.packet);
        }
        origin.sort_frames();
        Some((ends, bytes.into(), Cow::Owned(origin)))
    }

    fn path(&mut self, chunk: &Chunk<'_>, packet: &Packet) -> Ends {
        let own = (packet.hosts, packet.ports);
        self.paths.age(|_| false);
        let turns = self.paths.turns();
        if self.flows.get(&own).is_some_and(|flow| (flow.tag, flow.noted) == (chunk.tag, turns)) {
            return own;
        }
        let first = *self.paths.entry((packet.ports, chunk.tag), || own);
        let is_new = first != own && self.flows.get(&own).is_none();
        let continues = |flow: &mut Flow| {
            let step = flow.highest.map_or(0, |(highest, _)| chunk.sequence.wrapping_sub(highest));
            (1..=MAX_STEP_BETWEEN_PATHS).contains(&step)
                || flow.holes.iter().any(|it| chunk.sequence.wrapping_sub(it.first) < it.count)
        };
        let is_reverse = first.0 == (own.0.1, own.0.0);
        if is_new && !is_reverse && self.flows.get(&first).is_some_and(continues) {
            first
        } else {
            own
        }
    }

    /// The receiver has all up to `last`, whether or not the capture does.
    pub(super) fn acknowledge(&mut self, last: u32, packet: &Packet) {
        let ends = ((packet.hosts.1, packet.hosts.0), (packet.ports.1, packet.ports.0));
        let (next, now) = (last.wrapping_add(1), packet.moment());
        if self.flows.get(&ends).is_some_and(|flow| flow.reach(next, now.frame)) {
            self.waits.push(now, ends);
        }
    }

    /// Gives up the gaps and fragments that have been waited for long enough.
    #[inline]
    pub(super) fn pop_loss(&mut self, deadline: Deadline) -> Option<SignalLoss> {
        loop {
            let deadline = if self.held_bytes > MAX_HELD_BYTES { Deadline::Now } else { deadline };
            let (since, ends, _) = self.waits.pop_due(deadline)?;
            if let Some(loss) = self.give_up(ends, since.frame) {
                return Some(loss);
            }
        }
    }

    fn give_up(&mut self, ends: Ends, until: FrameNumber) -> Option<SignalLoss> {
        let flow = self.flows.get(&ends)?;
        let holes = flow.holes.extract_if(.., |hole| hole.frames.1 <= until);
        let mut first_frame = holes.map(|hole| hole.frames.0).min();
        for piece in flow.pieces.extract_if(.., |piece| piece.packet.moment().frame <= until) {
            self.held_bytes -= piece.footprint();
            first_frame = Some(piece.packet.first_frame().min(first_frame.unwrap_or(until)));
        }
        let source = Some(Source::Network(link(ends, 0)));
        Some(SignalLoss { source, first_frame: first_frame?, last_frame: until })
    }
}
