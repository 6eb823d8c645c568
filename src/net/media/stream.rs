//! The counts of one RTP stream, kept up packet by packet (RFC 3550 A.1, A.3 and A.8).

use std::net::SocketAddr;

use crate::capture::{FrameNumber, Timestamp};

/// Only the SDP tells a stream's clock rate, so the jitter is kept for each that speech uses.
const CLOCK_RATES: [u32; 4] = [8000, 16_000, 32_000, 48_000];
const MILLISECONDS_PER_TICK: [f32; 4] = [1.0 / 8.0, 1.0 / 16.0, 1.0 / 32.0, 1.0 / 48.0];
/// A longer step in the sequence numbers is a restart, and no loss.
const MAX_DROPOUT: i16 = 3000;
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
}

/// Where one synchronisation source stands.
#[derive(Clone, Copy, Debug, Default)]
struct Source {
    ssrc: u32,
    /// 0 if there is none yet.
    packets: u32,
    /// Of the packet with the highest number.
    sequence: u16,
    payload_type: u8,
    stamp: u32,
    /// A bit for that number and for each of those before it, set if its packet came.
    seen: u64,
}

impl Source {
    fn beginning_with(header: Header<'_>) -> Source {
        Source {
            ssrc: header.ssrc(),
            packets: 1,
            sequence: header.sequence(),
            payload_type: header.payload_type(),
            stamp: header.stamp(),
            seen: 1,
        }
    }
}

/// The packets from one port to another, up to a pause or a new source.
#[derive(Clone, Debug)]
pub(crate) struct Stream {
    pub from: SocketAddr,
    pub to: SocketAddr,
    /// The first and the last RTP packet.
    pub first: Timestamp,
    pub last: Timestamp,
    pub last_frame: FrameNumber,
    /// The last packet of any kind: also RTCP, a copy, or one that is cut off.
    pub heard: Timestamp,
    /// Copies count once.
    pub packets: u32,
    pub lost: u32,
    /// In nanoseconds. Silence that the sender announces is no gap.
    pub longest_gap: i64,
    /// The gap and the loss between the previous stream of these ports and this one.
    pub break_before: (i64, u32),
    /// Its RTCP says that its sender receives RTP.
    pub reports_reception: bool,
    /// The latest source, and the one before it.
    sources: [Source; 2],
    jitter: Jitter,
}

/// In milliseconds, by [`CLOCK_RATES`].
#[derive(Clone, Copy, Debug, Default)]
struct Jitter {
    now: [f32; 4],
    highest: [f32; 4],
    sum: [f32; 4],
    samples: u32,
}

impl Jitter {
    #[inline(always)]
    fn add(&mut self, nanoseconds: i64, ticks: i32) {
        let (elapsed, ticks) = (nanoseconds as f32 * 1e-6, ticks as f32);
        for (at, tick) in MILLISECONDS_PER_TICK.into_iter().enumerate() {
            let now = self.now[at] + ((elapsed - ticks * tick).abs() - self.now[at]) / 16.0;
            // Left to decay, it would become a subnormal number, and those are slow.
            let now = if now > 1e-6 { now } else { 1e-6 };
            self.now[at] = now;
            self.sum[at] += now;
            self.highest[at] = if now > self.highest[at] { now } else { self.highest[at] };
        }
        self.samples = self.samples.saturating_add(1);
    }
}

impl Stream {
    pub(super) fn new(from: SocketAddr, to: SocketAddr, time: Timestamp) -> Stream {
        Stream {
            from,
            to,
            first: time,
            last: time,
            last_frame: 0,
            heard: time,
            packets: 0,
            lost: 0,
            longest_gap: 0,
            break_before: (0, 0),
            reports_reception: false,
            sources: Default::default(),
            jitter: Jitter::default(),
        }
    }

    /// Whether it is surely RTP, and not something else that begins like it.
    pub(crate) fn is_steady(&self) -> bool {
        self.sources[0].packets >= STEADY
    }

    pub(crate) fn payload_type(&self) -> u8 {
        self.sources[0].payload_type
    }

    /// The mean and the highest jitter in milliseconds, and the number of samples.
    pub(crate) fn jitter(&self, clock_rate: u32) -> Option<(f64, f64, u32)> {
        let at = CLOCK_RATES.iter().position(|rate| *rate == clock_rate)?;
        let Jitter { highest, sum, samples, .. } = self.jitter;
        let mean = f64::from(sum[at]) / f64::from(samples);
        (samples > 0).then_some((mean, highest[at].into(), samples))
    }

    /// Counts the packet if it simply is the next one, as nearly all are.
    #[inline(always)]
    pub(super) fn add_next(&mut self, header: Header<'_>, time: Timestamp) -> bool {
        let source = &self.sources[0];
        let is_next = source.ssrc == header.ssrc()
            && source.sequence.wrapping_add(1) == header.sequence()
            && source.packets > 0
            && time.0.saturating_sub(self.last.0) < PAUSE;
        if is_next {
            self.advance(header, time, 1);
        }
        is_next
    }

    #[inline(always)]
    fn advance(&mut self, header: Header<'_>, time: Timestamp, step: u32) {
        let (gap, elapsed) = (self.gap(header, time, step), time.0.saturating_sub(self.last.0));
        let source = &mut self.sources[0];
        let ticks = header.stamp().wrapping_sub(source.stamp) as i32;
        // The packets of a key press have another type, and all the same stamp.
        if header.payload_type() == source.payload_type && ticks != 0 {
            self.jitter.add(elapsed, ticks);
        }
        *source = Source {
            packets: source.packets.saturating_add(1),
            seen: source.seen.checked_shl(step).unwrap_or(0) | 1,
            ..Source::beginning_with(header)
        };
        self.longest_gap = self.longest_gap.max(gap);
        self.lost = self.lost.saturating_add(step - 1);
        self.count(time);
    }

    /// A talk spurt begins with a marker, and comfort noise comes at any pace (RFC 3551 4.1).
    #[inline(always)]
    fn gap(&self, header: Header<'_>, time: Timestamp, step: u32) -> i64 {
        let was_silent = header.0[1] & 0x80 != 0
            || header.payload_type() == COMFORT_NOISE
            || self.payload_type() == COMFORT_NOISE;
        if was_silent && step <= 1 { 0 } else { time.0.saturating_sub(self.last.0) }
    }

    #[inline(always)]
    fn count(&mut self, time: Timestamp) {
        self.packets = self.packets.saturating_add(1);
        (self.last, self.heard) = (time, self.heard.max(time));
    }

    /// Counts any other packet. If it begins a new stream, returns the one that has ended.
    pub(super) fn add_other(&mut self, header: Header<'_>, time: Timestamp) -> Option<Stream> {
        let has_paused = time.0.saturating_sub(self.heard.0) >= PAUSE;
        let is_of = |source: &Source| source.packets > 0 && source.ssrc == header.ssrc();
        self.heard = self.heard.max(time);
        if !is_of(&self.sources[0]) && is_of(&self.sources[1]) {
            self.sources.swap(0, 1);
        }
        let source = self.sources[0];
        let step = header.sequence().wrapping_sub(source.sequence) as i16;
        let is_past = header.stamp().wrapping_sub(source.stamp) as i32 <= 0;
        if is_of(&source) && !has_paused && (step <= 0 && is_past || time < self.first) {
            self.add_late(step.min(0).unsigned_abs().into());
            return None;
        }
        // Another tap's packets, behind the first tap's in the file.
        if is_of(&source) && time.0.saturating_add(PAUSE) < self.last.0 && is_past {
            return None;
        }
        let step = (is_of(&source) && (1..MAX_DROPOUT).contains(&step)).then_some(step as u32);
        let is_long_after = time.0.saturating_sub(self.last.0) >= PAUSE;
        let ends = match step {
            Some(_) => is_long_after && self.packets >= STEADY,
            None => self.is_steady() || is_long_after && source.packets > 1,
        };
        let ended = ends.then(|| self.clone());
        match step {
            Some(step) if !ends => self.advance(header, time, step),
            _ => self.begin_source(header, time, step, ends),
        }
        ended
    }

    /// A copy, or a packet that others have overtaken.
    fn add_late(&mut self, behind: u32) {
        let source = &mut self.sources[0];
        if let Some(bit) = 1u64.checked_shl(behind).filter(|bit| source.seen & bit == 0) {
            // One from before the first packet was not counted as lost.
            let was_missed = source.seen >> behind != 0 || source.packets > u64::BITS;
            source.seen |= bit;
            self.packets = self.packets.saturating_add(1);
            self.lost = self.lost.saturating_sub(was_missed.into());
        }
    }

    /// `step` is by how much the numbers go on, if they do.
    fn begin_source(&mut self, header: Header<'_>, time: Timestamp, step: Option<u32>, ends: bool) {
        let [latest, former] = self.sources;
        if ends {
            let step = step.unwrap_or(1);
            let break_before = (self.gap(header, time, step), step - 1);
            *self = Stream { break_before, ..Stream::new(self.from, self.to, time) };
        } else if self.packets == 0 {
            self.first = time;
        }
        let former = if latest.ssrc == header.ssrc() { former } else { latest };
        self.sources = [Source::beginning_with(header), former];
        if step.is_some() {
            self.sources[0].packets = latest.packets.saturating_add(1);
        }
        self.count(time);
    }
}
