//! The counts of one RTP stream, kept up packet by packet (RFC 3550 A.1, A.3 and A.8).

use std::net::SocketAddr;

use wide::f32x4;

use crate::capture::{FrameNumber, Timestamp};

/// Only the SDP tells a stream's clock rate, so the jitter is kept for each that speech uses.
const CLOCK_RATES: [u32; 4] = [8000, 16_000, 32_000, 48_000];
const NANOSECONDS_PER_TICK: [f32; 4] = [1e6 / 8.0, 1e6 / 16.0, 1e6 / 32.0, 1e6 / 48.0];
/// A longer step in the sequence numbers is a restart, unless the pause had room for its packets.
const MAX_DROPOUT: i16 = 3000;
/// In nanoseconds.
const SHORTEST_PACKET: i64 = 10_000_000;
/// After so many nanoseconds without a packet, the ports may serve another call.
const PAUSE: i64 = 1_000_000_000;
/// So many packets of one source are no accident.
const STEADY: u32 = 10;
const COMFORT_NOISE: u8 = 13;

/// The fixed header of an RTP packet.
#[derive(Clone, Copy)]
pub(super) struct Header<'a>(pub &'a [u8; 12]);

impl Header<'_> {
    fn payload_type(self) -> u8 {
        self.0[1] & 0x7f
    }

    fn sequence(self) -> u16 {
        u16::from_be_bytes([self.0[2], self.0[3]])
    }

    fn word(self, at: usize) -> u32 {
        u32::from_be_bytes(self.0.as_chunks().0[at])
    }

    fn stamp(self) -> u32 {
        self.word(1)
    }

    fn ssrc(self) -> u32 {
        self.word(2)
    }

    /// The sequence number, the marker, the payload type and the SSRC, to be compared at once.
    #[inline(always)]
    fn identity(self) -> u64 {
        u64::from(self.sequence()) << 48 | u64::from(self.0[1]) << 32 | u64::from(self.ssrc())
    }

    /// The identity of the packet that follows in the same talk spurt.
    #[inline(always)]
    fn successor(self) -> u64 {
        self.identity().wrapping_add(1 << 48)
    }
}

/// Where one synchronisation source stands.
#[derive(Clone, Copy, Debug)]
struct Source {
    /// The identity of the packet that is due.
    next: u64,
    /// A bit for the highest number and for each of those before it, set if its packet came.
    seen: u64,
    /// Of the packet with the highest number.
    stamp: u32,
    payload_type: u8,
}

/// Set in an identity that no packet is to match.
const UNMATCHED: u64 = 1 << 40;
const MARKER: u64 = 0x80 << 32;

impl Default for Source {
    fn default() -> Source {
        Source { next: UNMATCHED, seen: 0, stamp: 0, payload_type: 0 }
    }
}

impl Source {
    /// `earlier` has the bits of the packets before this one.
    fn after(header: Header<'_>, earlier: u64) -> Source {
        let payload_type = header.payload_type();
        let next = header.successor() & !MARKER
            | if payload_type == COMFORT_NOISE { UNMATCHED } else { 0 };
        Source { next, seen: earlier | 1, stamp: header.stamp(), payload_type }
    }

    fn has_sent(self, header: Header<'_>) -> bool {
        self.seen != 0 && self.next as u32 == header.ssrc()
    }

    fn sequence(self) -> u16 {
        ((self.next >> 48) as u16).wrapping_sub(1)
    }
}

/// The packets from one port to another, up to a pause or a new source.
///
/// What each packet touches comes first, and fills two cache lines.
#[derive(Clone, Debug)]
#[repr(C, align(64))]
pub(crate) struct Stream {
    jitter: Jitter,
    /// Of the addresses and ports.
    pub(super) fingerprint: u64,
    /// The last RTP packet.
    pub last: Timestamp,
    pub last_frame: FrameNumber,
    /// In nanoseconds. Silence that the sender announces is no gap.
    pub longest_gap: i64,
    /// Copies count once.
    pub packets: u64,
    source: Source,
    /// The source before the latest.
    former: Source,
    pub lost: u64,
    /// The packets that gave no sample of the jitter.
    untimed: u64,
    pub from: SocketAddr,
    pub to: SocketAddr,
    pub first: Timestamp,
    /// The last packet that did not count: RTCP, a copy, or one that is cut off.
    last_other: Timestamp,
    /// The gap and the loss between the previous stream of these ports and this one.
    pub break_before: (i64, u32),
    /// The SSRC in its last RTCP report.
    reporter: Option<u32>,
    /// Its RTCP says that its sender receives RTP.
    pub reports_reception: bool,
}

/// In nanoseconds, by [`CLOCK_RATES`].
#[derive(Clone, Copy, Debug, Default)]
struct Jitter {
    now: f32x4,
    highest: f32x4,
    sum: f32x4,
}

impl Jitter {
    #[inline(always)]
    fn add(&mut self, nanoseconds: i64, ticks: i32) {
        let due = f32x4::splat(ticks as f32) * f32x4::from_array(NANOSECONDS_PER_TICK);
        let off = (f32x4::splat(nanoseconds as f32) - due).abs();
        // The nanosecond keeps it from decaying into a subnormal number, and those are slow.
        self.now += (off + f32x4::ONE - self.now) * f32x4::splat(1.0 / 16.0);
        self.sum += self.now;
        self.highest = self.highest.fast_max(self.now);
    }
}

impl Stream {
    pub(super) fn new(
        fingerprint: u64,
        (from, to): (SocketAddr, SocketAddr),
        time: Timestamp,
    ) -> Stream {
        Stream {
            jitter: Jitter::default(),
            fingerprint,
            last: time,
            last_frame: 0,
            longest_gap: 0,
            packets: 0,
            source: Source::default(),
            former: Source::default(),
            lost: 0,
            untimed: 0,
            from,
            to,
            first: time,
            last_other: time,
            break_before: (0, 0),
            reporter: None,
            reports_reception: false,
        }
    }

    /// Returns the stream that has ended, and begins the next in its place.
    fn renew(&mut self, time: Timestamp) -> Stream {
        std::mem::replace(self, Stream::new(self.fingerprint, (self.from, self.to), time))
    }

    /// The last packet of any kind.
    pub(crate) fn heard(&self) -> Timestamp {
        self.last.max(self.last_other)
    }

    /// Whether it is surely RTP, and not something else that begins like it.
    pub(crate) fn is_steady(&self) -> bool {
        self.source.seen.count_ones() >= STEADY
    }

    /// Its sender has announced silence, and need send no more (RFC 3389 5).
    pub(crate) fn ends_in_comfort_noise(&self) -> bool {
        self.payload_type() == COMFORT_NOISE
    }

    pub(crate) fn payload_type(&self) -> u8 {
        self.source.payload_type
    }

    /// The mean and the highest jitter in milliseconds, and the number of samples.
    pub(crate) fn jitter(&self, clock_rate: u32) -> Option<(f64, f64, u64)> {
        let at = CLOCK_RATES.iter().position(|rate| *rate == clock_rate)?;
        let [sum, highest] =
            [self.jitter.sum, self.jitter.highest].map(|it| f64::from(it.to_array()[at]) / 1e6);
        let samples = self.packets - self.untimed;
        (samples > 0).then(|| (sum / samples as f64, highest, samples))
    }

    /// Counts the packet if it simply is the next one, as nearly all are.
    #[inline(always)]
    pub(super) fn add_next(&mut self, header: Header<'_>, time: Timestamp) -> bool {
        let (source, elapsed) = (&mut self.source, time.0.wrapping_sub(self.last.0));
        let ticks = header.stamp().wrapping_sub(source.stamp) as i32;
        let is_next =
            source.next == header.identity() && (0..PAUSE).contains(&elapsed) && ticks != 0;
        if is_next {
            (source.next, source.stamp) = (header.successor(), header.stamp());
            source.seen = source.seen << 1 | 1;
            self.jitter.add(elapsed, ticks);
            self.longest_gap = self.longest_gap.max(elapsed);
            (self.packets, self.last) = (self.packets + 1, time);
        }
        is_next
    }

    /// A talk spurt begins with a marker, and comfort noise comes at any pace (RFC 3551 4.1).
    fn gap(&self, header: Header<'_>, time: Timestamp, step: u32) -> i64 {
        let was_silent = header.0[1] & 0x80 != 0
            || header.payload_type() == COMFORT_NOISE
            || self.payload_type() == COMFORT_NOISE;
        if was_silent && step <= 1 { 0 } else { time.0.saturating_sub(self.last.0) }
    }

    /// Counts any other RTP packet. If it begins a new stream, returns the one that has ended.
    pub(super) fn add_other(&mut self, header: Header<'_>, time: Timestamp) -> Option<Stream> {
        let has_paused = time.0.saturating_sub(self.heard().0) >= PAUSE;
        self.last_other = self.last_other.max(time);
        if !self.source.has_sent(header) && self.former.has_sent(header) {
            std::mem::swap(&mut self.source, &mut self.former);
        }
        let (source, is_known) = (self.source, self.source.has_sent(header));
        let step = header.sequence().wrapping_sub(source.sequence()) as i16;
        let ticks = header.stamp().wrapping_sub(source.stamp) as i32;
        let elapsed = time.0.saturating_sub(self.last.0);
        // Another tap's packets may also lie behind the first tap's in the file.
        if is_known && (!has_paused && step <= 0 && ticks <= 0 || elapsed < -PAUSE && ticks <= 0) {
            self.add_late(step.min(0).unsigned_abs().into());
            return None;
        }
        let is_outage = ticks > 0 && i64::from(step) * SHORTEST_PACKET <= elapsed;
        let goes_on = is_known && step > 0 && (step < MAX_DROPOUT || is_outage);
        let step = goes_on.then_some(step as u32);
        let (gap, lost) =
            (self.gap(header, time, step.unwrap_or(1)), step.map_or(0, |step| step - 1));
        let ends = match step {
            Some(_) => elapsed >= PAUSE && self.packets >= STEADY.into(),
            None => self.is_steady() || elapsed >= PAUSE && source.seen > 1,
        };
        let former = if is_known { self.former } else { source };
        let ended = ends.then(|| self.renew(time));
        match step {
            _ if ends => self.break_before = (gap, lost),
            _ if self.packets == 0 => self.first = time,
            Some(_) => {
                (self.longest_gap, self.lost) =
                    (self.longest_gap.max(gap), self.lost + u64::from(lost))
            }
            None => {}
        }
        // The packets of a key press have another type, and all the same stamp.
        if step.is_some() && !ends && header.payload_type() == source.payload_type && ticks != 0 {
            self.jitter.add(elapsed, ticks);
        } else {
            self.untimed += 1;
        }
        let earlier = step.and_then(|step| source.seen.checked_shl(step)).unwrap_or(0);
        (self.source, self.former) = (Source::after(header, earlier), former);
        (self.packets, self.last) = (self.packets + 1, time);
        ended
    }

    /// A copy, or a packet that others have overtaken.
    fn add_late(&mut self, behind: u32) {
        let source = &mut self.source;
        if let Some(bit) = 1u64.checked_shl(behind).filter(|bit| source.seen & bit == 0) {
            // One from before the first packet was not counted as lost.
            let was_missed = source.seen >> behind != 0 || self.packets > u64::BITS.into();
            source.seen |= bit;
            (self.packets, self.untimed) = (self.packets + 1, self.untimed + 1);
            self.lost = self.lost.saturating_sub(was_missed.into());
        }
    }

    /// Takes RTCP, or a packet that is cut off. A new reporter on ports without RTP begins a new stream.
    pub(super) fn add_uncounted(&mut self, payload: &[u8], time: Timestamp) -> Option<Stream> {
        let mut ended = None;
        if let [first, 200 | 201, _, _, a, b, c, d, ..] = *payload {
            let reporter = u32::from_be_bytes([a, b, c, d]);
            let has_paused = time.0.saturating_sub(self.heard().0) >= PAUSE;
            let is_new = self.packets == 0 && self.reporter.is_some_and(|known| known != reporter);
            ended = (is_new && has_paused).then(|| self.renew(time));
            self.reporter = Some(reporter);
            self.reports_reception |= first & 0x1f > 0;
        }
        self.last_other = self.last_other.max(time);
        ended
    }
}
