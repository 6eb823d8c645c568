//! SIP over WebSocket (RFC 7118, RFC 6455), also with permessage-deflate (RFC 7692).

use smallvec::SmallVec;

use super::Context;
use super::partial::Partial;
use crate::net::ledger::{Fate, Kind, Reason};
use crate::net::packet::{Packet, be16};
use crate::net::{Transport, TroubleKind};
use crate::sip::{MAX_MESSAGE_BYTES, Probe, probe};

/// Whether a segment is the handshake for SIP, or starts with a frame that holds SIP.
pub(super) fn begins(bytes: &[u8]) -> bool {
    if is_http(bytes) {
        return bytes.split(|byte| *byte == b'\n').take(64).any(|line| {
            line.split_at_checked(23).is_some_and(|(name, value)| {
                name.eq_ignore_ascii_case(b"Sec-WebSocket-Protocol:")
                    && value.windows(3).any(|word| word.eq_ignore_ascii_case(b"sip"))
            })
        });
    }
    let Some((header, length)) = Header::parse(bytes).filter(|it| it.0.first & 0x7f <= 2) else {
        return false;
    };
    let mut text = bytes[length..].iter().zip(header.mask.iter().cycle()).map(|(a, b)| a ^ b);
    let word: SmallVec<[u8; 12]> = text.clone().take(12).collect();
    probe(&word) != Probe::NotSip
        && probe(&text.by_ref().take(512).collect::<Vec<_>>()) == Probe::Sip
}

fn is_http(bytes: &[u8]) -> bool {
    bytes.starts_with(b"GET ") || bytes.starts_with(b"HTTP/1.")
}

#[derive(Clone, Copy, Default)]
struct Header {
    /// FIN, the reserved bits and the opcode.
    first: u8,
    /// Turned so that it starts at the next byte of the payload.
    mask: [u8; 4],
    remaining: u64,
}

impl Header {
    /// Also its length.
    fn parse(bytes: &[u8]) -> Option<(Header, usize)> {
        let [first, second] = *bytes.first_chunk()?;
        let (remaining, at) = match second & 0x7f {
            126 => (be16(bytes, 2)?.into(), 4),
            127 => (u64::from_be_bytes(*bytes[2..].first_chunk()?), 10),
            length => (length.into(), 2),
        };
        let (mask, at) = match second & 0x80 {
            0 => ([0; 4], at),
            _ => (*bytes[at..].first_chunk()?, at + 4),
        };
        Some((Header { first, mask, remaining }, at))
    }

    fn is_valid(self) -> bool {
        matches!(self.first & 0x3f, 0..=2 | 8..=10)
    }

    fn is_control(self) -> bool {
        self.first & 0x08 != 0
    }
}

#[derive(Default)]
enum State {
    #[default]
    Between,
    /// With the last bytes seen, to find the empty line.
    Handshake(u32),
    Header(SmallVec<[u8; 14]>),
    Payload(Header),
    /// Until a segment starts with a frame that holds SIP.
    Lost,
}

#[derive(Default)]
pub(super) struct WebSocket {
    state: State,
    is_compressed: bool,
    /// The current message has been handed over cut.
    is_discarding: bool,
}

impl WebSocket {
    pub(super) fn is_idle(&self) -> bool {
        matches!(self.state, State::Between) && !self.is_discarding
    }

    pub(super) fn feed(
        &mut self,
        partial: &mut Partial,
        mut bytes: &[u8],
        packet: &Packet,
        context: &mut Context<'_>,
    ) {
        // Its frames are settled below, and only listed in the messages.
        let listed = Packet { unsettled: 0, transport: Transport::WebSocket, ..packet.clone() };
        let mut fate = Fate::Other(Kind::KeepAlive);
        if matches!(self.state, State::Lost) && begins(bytes) {
            *self = WebSocket::default();
        }
        while let Some((&byte, rest)) = bytes.split_first() {
            match &mut self.state {
                State::Lost => {
                    fate = if fate == Fate::Sip { fate } else { Fate::Unread(Reason::NotFramed) };
                    context.outbox.trouble(TroubleKind::Unreadable, packet);
                    break;
                }
                State::Between if is_http(bytes) => self.state = State::Handshake(0),
                State::Between => self.state = State::Header(SmallVec::new()),
                State::Handshake(last) => {
                    (*last, bytes, fate) =
                        (*last << 8 | u32::from(byte), rest, Fate::Other(Kind::Tcp));
                    if last.to_be_bytes() == *b"\r\n\r\n" {
                        self.state = State::Between;
                    }
                }
                State::Header(seen) => {
                    seen.push(byte);
                    bytes = rest;
                    match Header::parse(seen) {
                        Some((header, _)) if !header.is_valid() => self.lose(partial, context),
                        Some((header, _)) => {
                            if matches!(header.first & 0x0f, 1 | 2) {
                                self.flush(partial, context);
                                self.is_compressed = header.first & 0x40 != 0;
                                self.is_discarding = false;
                            }
                            self.advance(header, 0, partial, context);
                        }
                        None => {}
                    }
                }
                State::Payload(header) => {
                    let header = *header;
                    let length = header.remaining.min(bytes.len() as u64) as usize;
                    let (payload, rest) = bytes.split_at(length);
                    bytes = rest;
                    if !header.is_control() && !self.is_discarding {
                        if partial.bytes.len() <= MAX_MESSAGE_BYTES {
                            let masks = header.mask.iter().cycle();
                            partial.bytes.extend(payload.iter().zip(masks).map(|(a, b)| a ^ b));
                        }
                        partial.note(&listed);
                    }
                    // A CRLF keep-alive is at most four bytes.
                    if !header.is_control() && (self.is_discarding || partial.bytes.len() > 4) {
                        fate = Fate::Sip;
                    }
                    self.advance(header, length, partial, context);
                }
            }
        }
        context.outbox.ledger.settle(fate, packet);
    }

    /// Moves past `length` bytes of a frame's payload.
    fn advance(
        &mut self,
        mut header: Header,
        length: usize,
        partial: &mut Partial,
        context: &mut Context<'_>,
    ) {
        header.remaining -= length as u64;
        header.mask.rotate_left(length % 4);
        self.state = if header.remaining > 0 { State::Payload(header) } else { State::Between };
        if header.remaining == 0 && header.first & 0x80 != 0 && !header.is_control() {
            self.hand_over(partial, true, context);
            self.is_discarding = false;
        }
    }

    fn hand_over(&mut self, partial: &mut Partial, whole: bool, context: &mut Context<'_>) -> bool {
        let Some((mut bytes, origin)) = partial.take() else { return false };
        if self.is_compressed {
            let Some(inflated) = context.inflaters.inflate(context.key, bytes, whole) else {
                context.outbox.ledger.count(Reason::Compressed, origin.first_frame());
                context.outbox.trouble(TroubleKind::Unreadable, &origin);
                return true;
            };
            bytes = inflated;
        }
        if !bytes.trim_ascii_start().is_empty() {
            context.outbox.message(bytes.trim_ascii_start(), whole, &origin);
        }
        true
    }

    /// Hands over what there is of an unfinished message. False if there is none.
    pub(super) fn flush(&mut self, partial: &mut Partial, context: &mut Context<'_>) -> bool {
        let had_message = self.hand_over(partial, false, context);
        self.is_discarding |= had_message;
        had_message
    }

    fn lose(&mut self, partial: &mut Partial, context: &mut Context<'_>) {
        self.flush(partial, context);
        self.state = State::Lost;
    }

    /// This many bytes will never come. Any message has been flushed.
    pub(super) fn skip(&mut self, length: usize, context: &mut Context<'_>) {
        context.inflaters.forget(context.key);
        self.is_discarding = true;
        match self.state {
            State::Payload(header) if header.remaining >= length as u64 => {
                self.advance(header, length, &mut Partial::default(), context);
            }
            _ => self.state = State::Lost,
        }
    }
}
