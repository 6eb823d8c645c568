//! What the lines above a printed message say about it: who sent it, to whom, and on which SIM.

use std::net::{IpAddr, SocketAddr};

use memchr::memmem;

use super::clock::{Stamp, number};
use super::printed::contains;
use crate::capture::{Direction, LogMessage, Timestamp, Writer};

/// Marks for uplink and downlink. "Sent" and "received" are none: a server's log has them too.
const MARKS: [(&str, &str); 6] = [
    ("[-->]", "[<--]"),
    ("MS->NW", "NW->MS"),
    ("UE->NW", "NW->UE"),
    ("UE->SS", "SS->UE"),
    ("UE_TO_NETWORK", "NETWORK_TO_UE"),
    ("[UL]", "[DL]"),
];

/// How a server announces a message, and the word before its peer.
const SERVER_HEADINGS: [(&str, &str, Direction); 4] = [
    // Asterisk, with PJSIP and with chan_sip.
    ("<--- Received SIP ", " from ", Direction::Uplink),
    ("<--- SIP read", " from ", Direction::Uplink),
    ("Transmitting ", " to ", Direction::Downlink),
    ("Retransmitting #", " to ", Direction::Downlink),
];

pub(super) fn direction(text: &[u8]) -> Option<Direction> {
    MARKS.iter().find_map(|(up, down)| match (contains(text, up), contains(text, down)) {
        (true, false) => Some(Direction::Uplink),
        (false, true) => Some(Direction::Downlink),
        _ => None,
    })
}

fn after<'a>(text: &'a [u8], words: &str) -> Option<&'a [u8]> {
    Some(&text[memmem::find(text, words.as_bytes())? + words.len()..])
}

fn words(text: &[u8]) -> impl DoubleEndedIterator<Item = &[u8]> {
    text.split(u8::is_ascii_whitespace).filter(|word| !word.is_empty())
}

/// With or without brackets around the address, in either family.
fn socket(word: &[u8]) -> Option<SocketAddr> {
    let (host, port) = word.split_at(memchr::memrchr(b':', word)?);
    let host = host.strip_prefix(b"[").and_then(|host| host.strip_suffix(b"]")).unwrap_or(host);
    Some(SocketAddr::new(number::<IpAddr>(host)?, number(&port[1..])?))
}

/// `10.0.0.9:5060 -> 192.0.2.1:5060` with an arrow of any length: ngrep, sngrep, HOMER, JAIN-SIP.
fn addresses(text: &[u8]) -> Option<(SocketAddr, SocketAddr)> {
    let (before, rest) = text.split_at(memmem::find(text, b"-> ")?);
    let source = words(before).rfind(|word| word.iter().any(|byte| *byte != b'-'))?;
    socket(source).zip(socket(words(rest).nth(1)?))
}

/// One read from a socket, or one write, as FreeSWITCH announces it.
pub(super) struct Transfer {
    pub direction: Direction,
    pub length: usize,
    pub is_stream: bool,
    pub peer: SocketAddr,
}

impl Transfer {
    /// `recv 122 bytes from tcp/[10.0.0.9]:5060 at 09:00:00.072000:`
    pub(super) fn of(line: &[u8]) -> Option<Transfer> {
        let (before, rest) = line.split_at(memmem::find(line, b" bytes ")?);
        let (mut before, mut rest) = (words(before).rev(), words(rest).skip(1));
        let length = number(before.next()?)?;
        let direction = match (before.next()?, rest.next()?) {
            (b"recv", b"from") => Direction::Uplink,
            (b"sent" | b"send", b"to") => Direction::Downlink,
            _ => return None,
        };
        let end = rest.next()?;
        let (transport, peer) = end.split_at(memchr::memchr(b'/', end)?);
        let is_stream = matches!(transport, b"tcp" | b"tls");
        Some(Transfer { direction, length, is_stream, peer: socket(&peer[1..])? })
    }

    pub(super) fn known(&self) -> LogMessage<'static> {
        by_server(self.direction, Some(self.peer.ip()))
    }
}

fn by_server(direction: Direction, peer: Option<IpAddr>) -> LogMessage<'static> {
    LogMessage { direction: Some(direction), writer: Writer::Server { peer }, ..Default::default() }
}

fn server(line: &[u8]) -> Option<LogMessage<'static>> {
    // Amarisoft.
    match after(line, " [SIP] ").and_then(|rest| words(rest).next()) {
        Some(b"FROM") => return Some(by_server(Direction::Uplink, None)),
        Some(b"TO") => return Some(by_server(Direction::Downlink, None)),
        _ => {}
    }
    let asterisk = SERVER_HEADINGS.iter().find_map(|(opening, word, direction)| {
        let peer = words(after(after(line, opening)?, word)?).next()?;
        let peer = peer.strip_suffix(b":").unwrap_or(peer);
        let peer = socket(peer).or_else(|| socket(after(peer, ":")?))?;
        Some(by_server(*direction, Some(peer.ip())))
    });
    asterisk.or_else(|| Some(Transfer::of(line)?.known()))
}

fn slot(text: &[u8]) -> Option<u8> {
    text.first().filter(|digit| (b'0'..=b'3').contains(digit)).map(|digit| digit - b'0')
}

/// The SIM that a tag of Samsung's, or a category of an iPhone's, names.
pub(super) fn tagged_slot(line: &[u8]) -> Option<u8> {
    after(line, "SIPMSG[").or_else(|| after(line, "sip.dump.ims.")).and_then(slot)
}

/// `<<<==SEND:1054:UDP:192.0.2.5:5060_3_s0==`, from Android's ImsStack.
pub(super) fn ims_stack(line: &[u8]) -> Option<(Direction, u8)> {
    let sent = after(line, "==SEND:").map(|rest| (Direction::Uplink, rest));
    let (direction, rest) =
        sent.or_else(|| Some((Direction::Downlink, after(line, "==RECV:")?)))?;
    Some((direction, after(rest, "_s").and_then(slot).unwrap_or(0)))
}

/// An attribute of JAIN-SIP's `<message>` element, which has one on each line.
fn attribute<'a>(mut context: impl Iterator<Item = &'a [u8]>, name: &str) -> Option<&'a [u8]> {
    context.find_map(|line| {
        let value = line.trim_ascii().strip_prefix(name.as_bytes())?.strip_prefix(b"=\"")?;
        value.strip_suffix(b"\"")
    })
}

/// `context` is the start line up to the message, and then the lines above it, nearest first.
/// Of these, `near` may hold a mark or addresses; a vendor's own heading may be any of them.
pub(super) fn read<'a>(
    context: impl Iterator<Item = &'a [u8]> + Clone,
    near: usize,
) -> (LogMessage<'static>, Option<Stamp>) {
    let nearest = context.clone().take(near);
    if context.clone().next().is_some_and(|prefix| prefix.ends_with(b"<![CDATA[")) {
        let value = |name| attribute(context.clone(), name);
        let addresses = value("from").and_then(socket).zip(value("to").and_then(socket));
        let time = value("time").and_then(number::<i64>).and_then(|it| it.checked_mul(1_000_000));
        let known = LogMessage { addresses, writer: Writer::Unknown, ..Default::default() };
        return (known, time.map(|time| Stamp::Full(Timestamp(time))));
    }
    let stamp = context.clone().find_map(Stamp::find);
    if let Some((direction, radio)) = context.clone().find_map(ims_stack) {
        return (LogMessage { direction: Some(direction), radio, ..Default::default() }, stamp);
    }
    if let Some(known) = context.clone().take(4).find_map(server) {
        return (known, stamp);
    }
    let radio = context.clone().next().and_then(tagged_slot);
    // Other tags write in between, so a SIM's own lines are near however far up they are.
    let own = context.clone().filter(|line| radio.is_some() && tagged_slot(line) == radio);
    let nearest = own.take(2).chain(nearest);
    let labelled = context.filter(|text| text.trim_ascii_start().starts_with(b"Direction"));
    let heading = nearest.clone().find_map(|text| Some((text, addresses(text)?)));
    let known = LogMessage {
        direction: nearest.chain(labelled).find_map(direction),
        addresses: heading.map(|(_, addresses)| addresses),
        // HOMER's `proto:` is what its agent said, and many say UDP of everything.
        transport: heading.and_then(|(text, _)| match text {
            [b'U', b' ', ..] => Some("UDP"),
            [b'T', b' ', ..] => Some("TCP"),
            _ => None,
        }),
        radio: radio.unwrap_or(0),
        writer: if radio.is_some() { Writer::Device } else { Writer::Unknown },
        ..LogMessage::default()
    };
    (known, stamp)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn servers_name_their_peer_in_every_spelling() {
        use Direction::{Downlink, Uplink};
        for (line, direction, peer) in [
            ("<--- Received SIP request (9 bytes) from UDP:10.0.0.9:5060 --->", Uplink, "10.0.0.9"),
            (
                "<--- Transmitting SIP response (9 bytes) to TLS:[fd00::9]:1 --->",
                Downlink,
                "fd00::9",
            ),
            ("<--- SIP read from UDP:10.0.0.9:5060 --->", Uplink, "10.0.0.9"),
            ("Reliably Transmitting (no NAT) to 10.0.0.9:5060:", Downlink, "10.0.0.9"),
            ("send 9 bytes to udp/[10.0.0.9]:5060 at 09:00:00.1:", Downlink, "10.0.0.9"),
            ("recv 9 bytes from wss/10.0.0.9:443 at 09:00:00.1:", Uplink, "10.0.0.9"),
        ] {
            let known = server(line.as_bytes()).expect(line);
            assert_eq!(known.direction, Some(direction), "{line}");
            assert_eq!(known.writer, Writer::Server { peer: peer.parse().ok() }, "{line}");
        }
    }

    #[test]
    fn arrows_of_any_length_join_two_sockets() {
        let ends = ("[fd00::9]:5060".parse().unwrap(), "[fd00::1]:6060".parse().unwrap());
        for line in
            ["[fd00::9]:5060 -> [fd00::1]:6060", "proto:UDP  fd00::9:5060 ---> fd00::1:6060"]
        {
            assert_eq!(addresses(line.as_bytes()), Some(ends), "{line}");
        }
    }
}
