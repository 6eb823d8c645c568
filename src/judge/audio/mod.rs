//! Was there audio? The RTP streams that a call's SDP names, summed up for each direction.

mod plan;

use std::net::SocketAddr;

use plan::Plan;

use super::scene::Scene;
use super::{Audio, AudioFlow, Finding, Rule, Severity};
use crate::capture::{Direction, FrameNumber, Timestamp};
use crate::net::{Media, Stream, TroubleKind};
use crate::session::Call;

/// A shorter conversation may be over before its first packet.
const LEAST_TALK_SECONDS: f64 = 2.0;
/// No codec is silent for so long, and phones give a call up at about this time.
pub(super) const SILENCE_SECONDS: f64 = 10.0;
/// In a short call, silence for this share of it counts too.
const MOST: f64 = 0.9;
/// The most streams at one port that count for one call.
const MAX_STREAMS: usize = 4096;

/// What the RTP of a call amounts to.
#[derive(Default)]
pub(super) struct Hearing {
    /// `None` if the input holds none.
    pub audio: Option<Box<Audio>>,
    /// Both sides were to talk, and the input shows whether they did.
    pub is_judged: bool,
    pub lack: Option<Lack>,
    /// The last packet in either direction.
    pub last: Option<(Timestamp, FrameNumber)>,
}

/// Audio that was agreed on, and did not flow.
pub(super) struct Lack {
    /// `None` for both.
    pub direction: Option<Direction>,
    words: String,
    frames: Vec<u64>,
}

impl Lack {
    pub(super) fn finding(&self, rule: Rule) -> Finding {
        let expected = "RTP in both directions, as the SDP agrees".to_owned();
        let finding = rule.finding(Severity::Warning, expected, self.words.clone(), "RFC 3264 6.1");
        Finding { frames: self.frames.clone(), ..finding }
    }
}

impl Scene<'_, '_> {
    pub(super) fn hearing(&self, call: &Call) -> Hearing {
        let media = self.timeline.phone.backdrop.as_ref().map(|backdrop| &backdrop.media);
        let media = media.filter(|media| !media.is_empty() && media.uncounted_from().is_none());
        let Some((media, plan)) = media.and_then(|media| Some((media, Plan::of(self, call)?)))
        else {
            return Hearing::default();
        };
        let ways = [Direction::Uplink, Direction::Downlink];
        let streams = ways.map(|way| plan.streams(media, way));
        let ends =
            streams.each_ref().map(|all| all.iter().map(|it| (it.last, it.last_frame)).max());
        let last = ends[0].max(ends[1]);
        // Without a BYE, only the other direction shows that the call goes on.
        let end = plan.end.or(last.map(|(time, _)| time)).or(self.timeline.phone.horizon.time);
        let talk_after = |from: Timestamp| plan.talk_seconds(from, end.unwrap_or(from));
        let is_visible = |at: usize| ends[at].is_some() || !self.hides(&plan, media, ways[at]);
        let shows_rtp = last.is_some() || plan.own.iter().any(|own| media.has_rtp(own.ip()));
        let is_judged = talk_after(plan.span.0) >= LEAST_TALK_SECONDS
            && shows_rtp
            && is_visible(0)
            && is_visible(1);
        // Early media alone is no conversation.
        let answer = plan.answer.map(|answer| &self.timeline.entries[answer]);
        let spoke = ends.map(|end| end.filter(|end| Some(end.0) > answer.and_then(|it| it.time())));
        let (talk, start) = (talk_after(plan.span.0), answer.map_or(0, |it| it.last_frame()));
        // For how long a direction is silent, and after which frame.
        let silence = |at: usize| {
            let Some((time, frame)) = spoke[at] else { return Some((talk, start)) };
            let is_announced = streams[at].last()?.ends_in_comfort_noise();
            let before = plan.talk_seconds(plan.span.0, streams[at].first()?.first);
            let after = if is_announced { 0.0 } else { talk_after(time) };
            let is_silent = before.max(after) >= SILENCE_SECONDS || before + after > MOST * talk;
            is_silent.then_some(if before > after { (before, start) } else { (after, frame) })
        };
        let silent = match (silence(0), silence(1)) {
            (None, None) => None,
            (Some(own), None) => Some((Some(Direction::Uplink), "from the phone", own)),
            (None, Some(far)) => Some((Some(Direction::Downlink), "to the phone", far)),
            (Some(own), Some(far)) => {
                Some((None, "in either direction", if own.0 < far.0 { own } else { far }))
            }
        };
        let lack = silent.filter(|_| is_judged).map(|(direction, way, (seconds, frame))| {
            let words = format!("no RTP {way} in the {seconds:.0} s of talk after frame {frame}");
            Lack { direction, words, frames: vec![frame] }
        });
        let audio = last.map(|_| {
            let [uplink, downlink] = streams.each_ref().map(|streams| plan.flow(streams));
            let one_way = lack.as_ref().is_some_and(|lack| lack.direction.is_some());
            Box::new(Audio { uplink, downlink, one_way })
        });
        Hearing { audio, is_judged, lack, last }
    }

    /// Whether RTP may have flowed in this direction although the tap shows none.
    fn hides(&self, plan: &Plan, media: &Media, way: Direction) -> bool {
        let phone = self.timeline.phone;
        let (senders, receivers) = match way {
            Direction::Uplink => (&plan.own, &plan.far),
            Direction::Downlink => (&plan.far, &plan.own),
        };
        let is_encrypted = phone.troubles.iter().any(|(trouble, direction)| {
            *direction == way && matches!(trouble.kind, TroubleKind::Encrypted { .. })
        });
        let with_rtcp =
            |port: &SocketAddr| [*port, SocketAddr::new(port.ip(), port.port().wrapping_add(1))];
        let is_confirmed = receivers.iter().flat_map(with_rtcp).any(|port| {
            let mut streams = media.at(port, (Timestamp(i64::MIN), plan.span.1)).take(MAX_STREAMS);
            streams.any(|it| it.from == port && it.reports_reception && it.heard() > plan.span.0)
        });
        // A tap that has no SDP from one side does not see that side.
        senders.is_empty() || is_encrypted || is_confirmed
    }
}

impl Plan {
    /// Those between both ports of the SDP; or else those at the phone's port, as a gateway may
    /// send from any; or else those at the far port, as a NAT changes the phone's.
    fn streams<'m>(&self, media: &'m Media, way: Direction) -> Vec<&'m Stream> {
        let ends = |stream: &Stream| match way {
            Direction::Uplink => (stream.from, stream.to),
            Direction::Downlink => (stream.to, stream.from),
        };
        let at = |ports: &[SocketAddr], fits: &dyn Fn(SocketAddr, SocketAddr) -> bool| {
            let all = ports.iter().flat_map(|port| media.at(*port, self.span).take(MAX_STREAMS));
            let own = all.filter(|it| it.packets > 0 && fits(ends(it).0, ends(it).1));
            let mut found: Vec<_> = own.collect();
            found.sort_by_key(|stream| stream.first);
            (!found.is_empty()).then_some(found)
        };
        let is_far = |far: SocketAddr| self.far.iter().any(|known| known.ip() == far.ip());
        at(&self.own, &|own, far| self.own.contains(&own) && is_far(far))
            .or_else(|| at(&self.own, &|own, _| self.own.contains(&own)))
            .or_else(|| {
                at(&self.far, &|own, far| self.far.contains(&far) && self.hosts.contains(&own.ip()))
            })
            .unwrap_or_default()
    }

    fn flow(&self, streams: &[&Stream]) -> AudioFlow {
        let mut flow = AudioFlow::default();
        let (mut gap, mut sum, mut highest, mut samples) = (0f64, 0.0, 0f64, 0.0);
        for (nth, stream) in streams.iter().enumerate() {
            flow.packets += stream.packets;
            flow.lost += stream.lost;
            gap = gap.max(stream.longest_gap as f64 / 1e9);
            if nth > 0 {
                let (pause, lost) = stream.break_before;
                let began = Timestamp(stream.first.0.saturating_sub(pause));
                gap = gap.max(self.seconds_off_hold(began, stream.first));
                flow.lost += u64::from(lost);
            }
            if let Some((mean, peak, count)) = stream.jitter(self.clock_rate(stream.payload_type()))
            {
                (sum, samples) = (sum + mean * count as f64, samples + count as f64);
                highest = highest.max(peak);
            }
        }
        let rounded = |milliseconds: f64| (milliseconds * 1e3).round() / 1e3;
        flow.longest_gap_ms = (flow.packets > 1).then(|| rounded(gap * 1e3));
        flow.jitter_ms = (samples > 0.0).then(|| rounded(sum / samples));
        flow.max_jitter_ms = (samples > 0.0).then(|| rounded(highest));
        flow
    }
}
