//! Messages and troubles in words.

use super::doubt::Doubt;
use super::{Decoded, Evidence, Sender};
use crate::body::{describe, printable_body};
use crate::capture::Timestamp;
use crate::net::{Path, Sighting, Transport, Trouble, TroubleKind};
use crate::session::Entry;
use crate::sip::Message;

pub(super) const RECAPTURE: &str = "capture again on a tap that loses nothing";
const WHOLE_PACKETS: &str =
    "capture whole packets (tcpdump -s 0), with a filter on hosts and not on ports";

pub(super) fn explain(trouble: &Trouble) -> Doubt {
    let (first, last, source) = (trouble.first_frame, trouble.last_frame, trouble.source);
    let source =
        if source.is_unspecified() { "an unknown host".into() } else { source.to_string() };
    let frames = if first == last || first == 0 {
        format!("frame {last}")
    } else {
        format!("frames {first} to {last}")
    };
    let (cause, remedy) = match &trouble.kind {
        TroubleKind::EspGap { spi, missing } => (
            format!(
                "the capture lacks {missing} ESP packet(s) of SPI 0x{spi:08x} from {source} ({frames})"
            ),
            RECAPTURE,
        ),
        TroubleKind::TcpGap => {
            (format!("the capture lacks TCP data from {source} ({frames})"), RECAPTURE)
        }
        TroubleKind::FragmentsMissing => {
            (format!("the capture lacks IP fragments from {source} ({frames})"), WHOLE_PACKETS)
        }
        TroubleKind::SnapLength => {
            (format!("the snap length cut a packet from {source} ({frames})"), WHOLE_PACKETS)
        }
        TroubleKind::Encrypted { spi, cause, remedy } => (
            format!("ESP stays encrypted (SPI 0x{spi:08x} from {source}, {frames}): {cause}"),
            &**remedy,
        ),
        TroubleKind::LogRecord { .. } => (
            format!("the log has a record that cannot be read and may have held SIP ({frames})"),
            "see the log's accounting",
        ),
        TroubleKind::Refused => (
            format!("a message from {source} is beyond imstrace's limits ({frames})"),
            "see the capture's accounting",
        ),
        TroubleKind::Unreadable => (
            format!("what {source} sent cannot all be read ({frames})"),
            "see the capture's accounting",
        ),
        TroubleKind::NotFramed => (
            format!("{source} sent SIP headers without a valid start line before them ({frames})"),
            "look at the start line there, and at the Content-Length of the message before it",
        ),
        TroubleKind::Dropped { packets } => (
            format!("the capturing program dropped {packets} packet(s) ({frames})"),
            "capture again with a larger buffer (tcpdump -B), or with a filter on hosts",
        ),
        TroubleKind::Stalled { seconds } => (
            format!("the log itself stood still for {seconds} s after {frames}"),
            "log again, with fewer items or on a faster computer",
        ),
        TroubleKind::Unreachable { port } => {
            let port = port.map_or(String::new(), |port| format!(" port {port}"));
            (
                format!("ICMP says that {}{port} is unreachable ({frames})", trouble.destination),
                "check the route, and that the peer listens there",
            )
        }
        TroubleKind::ConnectionFailed { port, reset } => {
            let fate = if *reset { "was reset" } else { "got no answer" };
            (
                format!("the TCP SYN to {} port {port} {fate} ({frames})", trouble.destination),
                "check that the peer listens there, and that both sides set up the same SAs",
            )
        }
    };
    Doubt { cause, remedy: remedy.to_owned() }
}

/// What went wrong, without the remedy.
pub(crate) fn trouble_text(trouble: &Trouble) -> String {
    explain(trouble).cause
}

pub(super) fn cut(entry: &Entry<'_>) -> Doubt {
    let remedy = if entry.wire().is_some() {
        WHOLE_PACKETS
    } else {
        "log whole messages, or capture the packets"
    };
    Doubt {
        cause: format!(
            "the capture has only the beginning of the {} in frame {}",
            label(entry.message()),
            entry.first_frame()
        ),
        remedy: remedy.to_owned(),
    }
}

/// Such as `INVITE` or `200 OK (INVITE)`.
pub(crate) fn label(message: &Message) -> String {
    match message.status().zip(message.reason()) {
        Some((status, reason)) => {
            let reason = &reason[..reason.floor_char_boundary(60)];
            match message.method_text() {
                "" => format!("{status} {reason}"),
                method => format!("{status} {reason} ({method})"),
            }
        }
        None => message.method_text().to_owned(),
    }
}

/// Such as `ESP/UDP`; `None` in a log.
pub(crate) fn transport(sighting: &Sighting) -> Option<String> {
    let Path::Wire(wire) = &sighting.path else { return None };
    let name = match wire.transport {
        Transport::Udp => "UDP",
        Transport::Tcp => "TCP",
        Transport::Sctp => "SCTP",
        Transport::WebSocket => "WS",
        Transport::Unknown => return None,
    };
    Some(format!(
        "{}{}{name}",
        if wire.tunnel.is_some() { "tunnel/" } else { "" },
        if wire.esp.is_some() { "ESP/" } else { "" }
    ))
}

/// The whole message, with binary parts in hexadecimal. `ck` and `ik` are masked unless asked for.
pub(crate) fn message_text(message: &Message, show_keys: bool) -> String {
    let mut head = message.head().to_owned();
    for key in message.session_keys().filter(|key| !show_keys && !key.is_empty()) {
        let at = key.as_ptr() as usize - message.head().as_ptr() as usize;
        head.replace_range(at..at + key.len(), &"*".repeat(key.len()));
    }
    head + "\r\n" + &printable_body(message)
}

impl Evidence {
    pub(crate) fn of(entry: &Entry<'_>, start: Option<Timestamp>, step: Option<&str>) -> Evidence {
        let message = entry.message();
        Evidence {
            frames: entry.sighting.frames.to_vec(),
            repeats: entry
                .repeats
                .iter()
                .filter_map(|repeat| repeat.frames.first().copied())
                .collect(),
            time: entry.time().zip(start).map(|(time, start)| time.seconds_since(start)),
            sender: if entry.is_uplink() { Sender::Ue } else { Sender::Network },
            step: step.map(str::to_owned),
            label: label(message),
            call_id: message.call_id().to_owned(),
            source: entry.wire().map(|wire| wire.source.to_string()),
            destination: entry.wire().map(|wire| wire.destination.to_string()),
            transport: transport(entry.sighting),
            text: message_text(message, false),
            decoded: describe(message)
                .into_iter()
                .map(|(title, fields)| Decoded { title: title.to_owned(), fields })
                .collect(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn session_keys_are_masked_unless_asked_for() {
        let message = Message::parse(
            b"SIP/2.0 401 x\r\nWWW-Authenticate: Digest nonce=\"ab\", CK=\"ab12\",ik=cd34\r\n\r\n",
            true,
        )
        .unwrap();
        assert!(message_text(&message, false).contains("nonce=\"ab\", CK=\"****\",ik=****\r\n"));
        assert!(message_text(&message, true).contains("ab12"));
    }
}
