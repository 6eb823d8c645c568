//! Counts each frame once, by what became of it.

use std::collections::BTreeMap;

use super::accounting::{Accounting, Tally, Unread};
use super::packet::Packet;
use crate::capture::FrameNumber;
use crate::radio::Closed;

/// What became of a packet.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Fate {
    Sip,
    Other(Kind),
    Unread(Reason),
    /// A table has taken the packet over, and will account for its frames.
    Taken,
}

/// Understood, and no new SIP.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Media,
    Copy,
    Repeat,
    Control,
    KeepAlive,
    Junk,
    Ike,
    Icmp,
    Radio,
    Signalling,
    LoggedAgain,
    Layer2,
    Hep,
    TunnelControl,
    Tls,
    Udp,
    Tcp,
    Sctp,
    Ip,
    NotIp,
    ExportedPdu,
    NoPacket,
}

/// In the order of [`Kind`].
const KINDS: [&str; Kind::NoPacket as usize + 1] = [
    "RTP and RTCP",
    "copies from other taps",
    "TCP and SCTP segments seen before",
    "TCP and SCTP without data",
    "keep-alives",
    "other data on a SIP port",
    "IKE",
    "ICMP",
    "other radio messages of a modem",
    "radio and NAS signalling",
    "NAS logged again in another form",
    "MAC, RLC or ciphered PDCP",
    "HEP that completes no SIP",
    "tunnel management",
    "TLS on other ports",
    "other UDP",
    "other TCP",
    "other SCTP",
    "other IP",
    "not IP",
    "exported PDUs of other protocols",
    "blocks without a packet",
];

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Reason {
    LinkType(u32),
    NoInterface,
    Malformed,
    Wrapper,
    SnapLength,
    OrphanFragment,
    FragmentOverlap,
    TcpGap,
    EspGap,
    Dropped,
    /// By its place among the ledger's causes.
    Encrypted(u32),
    Tls,
    WifiEncrypted,
    Compressed,
    NotFramed,
    TooLarge,
    TooManyHeaders,
    TooDeep,
    TableFull,
    Ciphered(Closed),
    NasInRrc,
    SignallingGap,
    SignallingDamaged,
}

const LOSS_REMEDY: &str =
    "capture both directions closer to the phone, with a larger capture buffer (tcpdump -B)";
const LIMIT_REMEDY: &str = "look at the frame in Wireshark; real traffic stays far below the limit";

impl Reason {
    pub(super) fn cause_and_remedy(self) -> (&'static str, &'static str) {
        let (_, cause, remedy) = self.text();
        (cause, remedy)
    }

    /// Id, description and remedy.
    fn text(self) -> (&'static str, &'static str, &'static str) {
        match self {
            Reason::LinkType(_) => (
                "link-type",
                "unknown link type",
                "capture on an Ethernet, Linux cooked or raw IP interface, or use Wireshark's \
                 File > Export PDUs",
            ),
            Reason::NoInterface => (
                "no-interface",
                "packets of an interface that the file does not describe",
                "copy or capture the file again",
            ),
            Reason::Malformed => (
                "malformed",
                "packets with an impossible link, IP or transport header",
                "check the link type and the tap in Wireshark",
            ),
            Reason::Wrapper => (
                "unknown-wrapper",
                "SIP inside a protocol that imstrace does not know",
                "if Wireshark shows the SIP (try Decode As), use its File > Export PDUs at layer 7; \
                 otherwise capture outside that protocol",
            ),
            Reason::SnapLength => (
                "snap-length",
                "packets cut by the snap length",
                "capture whole packets (tcpdump -s 0)",
            ),
            Reason::OrphanFragment => (
                "orphan-fragment",
                "IP datagrams that lack fragments",
                "capture without a port filter (`port 5060` keeps first fragments only); if there \
                 was none, with a larger capture buffer (tcpdump -B)",
            ),
            Reason::FragmentOverlap => (
                "fragment-overlap",
                "IP fragments that contradict earlier ones with the same identification",
                "look at the frame in Wireshark; the later fragment began a new datagram",
            ),
            Reason::TcpGap => {
                ("tcp-gap", "gaps in TCP or SCTP streams that may carry SIP", LOSS_REMEDY)
            }
            Reason::EspGap => ("esp-gap", "gaps in ESP sequence numbers", LOSS_REMEDY),
            Reason::Dropped => (
                "dropped",
                "packets that the capturing program says it dropped",
                "capture with a larger buffer (tcpdump -B), or with a filter on hosts",
            ),
            Reason::Encrypted(_) => ("encrypted-sa", "", ""),
            Reason::Tls => (
                "tls",
                "SIP over TLS",
                "open it in Wireshark with the TLS keys, then use File > Export PDUs at layer 7 \
                 (tshark -r IN -o tls.keylog_file:KEYS -U \"OSI layer 7\" -w OUT.pcapng)",
            ),
            Reason::WifiEncrypted => (
                "wifi-encrypted",
                "encrypted 802.11 frames",
                "decrypt them with airdecap-ng, or capture on the wired side of the access point",
            ),
            Reason::Compressed => (
                "compressed",
                "SigComp, IPComp, or WebSocket compression whose beginning is missing",
                "turn compression off, or capture from the start of the connection",
            ),
            Reason::NotFramed => (
                "not-framed",
                "bytes on a SIP connection or port that belong to no readable message",
                "look for a gap, a wrong Content-Length or a broken start line at this frame",
            ),
            Reason::TooLarge => ("limit-message-size", "SIP messages above 1 MiB", LIMIT_REMEDY),
            Reason::TooManyHeaders => {
                ("limit-headers", "SIP messages with too many header lines", LIMIT_REMEDY)
            }
            Reason::TooDeep => ("limit-nesting", "packets in too many tunnels", LIMIT_REMEDY),
            Reason::Ciphered(closed) => {
                let (cause, remedy) = closed.cause_and_remedy();
                ("signalling-ciphered", cause, remedy)
            }
            Reason::NasInRrc => (
                "signalling-in-rrc",
                "RRC messages that may hold NAS behind fields that imstrace does not decode",
                "log NAS in clear too: QCSuper needs --decrypt-nas, SCAT the nas layer",
            ),
            Reason::SignallingGap => {
                ("signalling-gap", "gaps in the SCTP of S1AP or NGAP", LOSS_REMEDY)
            }
            Reason::SignallingDamaged => (
                "signalling-damaged",
                "radio or NAS messages that are cut off or malformed",
                "look at the frame in Wireshark; capture whole packets (tcpdump -s 0)",
            ),
            Reason::TableFull => (
                "limit-table",
                "datagrams, streams or messages given up early because too many were waiting",
                "filter the capture down to the phones under test",
            ),
        }
    }
}

/// Link types and causes come from the input, so their number needs a bound.
const MAX_REASONS: usize = 256;

#[derive(Default)]
pub(super) struct Ledger {
    pub sip_messages: u64,
    /// The input has GSMTAP.
    pub is_radio_log: bool,
    sip_frames: u64,
    other: [u64; KINDS.len()],
    unread: BTreeMap<Reason, Unread>,
    /// Why ESP stayed closed, and the remedy.
    causes: Vec<(String, String)>,
}

impl Ledger {
    #[inline]
    pub(super) fn add(&mut self, kind: Kind, frames: u64) {
        self.other[kind as usize] += frames;
    }

    #[inline]
    pub(super) fn settle(&mut self, fate: Fate, packet: &Packet) {
        match fate {
            Fate::Sip => self.sip_frames += packet.unsettled,
            Fate::Other(kind) => self.add(kind, packet.unsettled),
            Fate::Unread(reason) => {
                self.count(reason, packet.first_frame()).frames += packet.unsettled;
            }
            Fate::Taken => {}
        }
    }

    /// Records that something happened, without giving any frame to it.
    pub(super) fn count(&mut self, mut reason: Reason, frame: FrameNumber) -> &mut Unread {
        if matches!(reason, Reason::LinkType(_))
            && self.unread.len() >= MAX_REASONS
            && !self.unread.contains_key(&reason)
        {
            reason = Reason::Malformed;
        }
        let entry = self.unread.entry(reason).or_default();
        entry.first_frame = if entry.count == 0 { frame } else { entry.first_frame.min(frame) };
        entry.count = entry.count.saturating_add(1);
        entry
    }

    /// Takes over what another has only counted.
    pub(super) fn absorb(&mut self, other: Ledger) {
        for (reason, Unread { count, first_frame, .. }) in other.unread {
            self.count(reason, first_frame).count += count - 1;
        }
    }

    pub(super) fn encrypted(&mut self, cause: &str, remedy: &str) -> Reason {
        let (cause, remedy) = match self.causes.len() < MAX_REASONS {
            true => (cause, remedy),
            false => ("further encrypted ESP", "see the remedies above"),
        };
        let known = self.causes.iter().rposition(|known| known.0 == cause && known.1 == remedy);
        Reason::Encrypted(known.unwrap_or_else(|| {
            self.causes.push((cause.into(), remedy.into()));
            self.causes.len() - 1
        }) as u32)
    }

    pub(super) fn close(self) -> Accounting {
        let other = KINDS.iter().zip(self.other).filter(|(_, frames)| *frames > 0);
        let unread = self.unread.into_iter().map(|(reason, counts)| {
            let (id, description, remedy) = reason.text();
            let (description, remedy) = match reason {
                Reason::LinkType(number) => (format!("{description} {number}"), remedy.into()),
                Reason::Encrypted(cause) => self.causes[cause as usize].clone(),
                _ => (description.into(), remedy.into()),
            };
            Unread { reason: id.into(), description, remedy, ..counts }
        });
        let mut accounting = Accounting {
            sip_frames: self.sip_frames,
            sip_messages: self.sip_messages,
            other: other.map(|(kind, frames)| Tally { kind: (*kind).into(), frames }).collect(),
            unread: unread.collect(),
            ..Accounting::default()
        };
        if self.sip_messages == 0 && self.is_radio_log {
            accounting.notes.push(
                "This is a radio log (GSMTAP) without SIP. Log IMS messages or IP traffic too: \
                 QCSuper needs --include-ip-traffic, SCAT the ip layer."
                    .into(),
            );
        }
        if self.sip_messages == 0 && self.other[Kind::Layer2 as usize] > 0 {
            accounting.notes.push(
                "This is a capture of the radio's MAC, RLC or PDCP layer, where SIP is in pieces \
                 and mostly ciphered. Capture above it: GTP-U on S1-U or N3, which srsRAN can \
                 write too, or at the core."
                    .into(),
            );
        }
        accounting
    }
}
