//! What the network layer hands upwards.

use std::net::{IpAddr, SocketAddr};
use std::sync::Arc;

use super::Frames;
use super::{Carriage, Signal, SignalLoss};
use crate::capture::{Cell, Direction, FrameNumber, Omission, Position, Timestamp, Writer};
pub(crate) use crate::ipsec::{Algorithms, Integrity};
use crate::ipsec::{Challenge, IkeMessage};
use crate::sip::{Message, Unparsed};

#[derive(Debug)]
pub(crate) enum Event<Sip = Box<Sighting>> {
    Sip(Sip),
    Ike(Box<IkeSighting>),
    Trouble(Box<Trouble>),
    Signal(Arc<Signal>),
    SignalLoss(SignalLoss),
    /// The number of a message that is left to an [`Interpreter`](super::Interpreter).
    Parcel(u64),
}

/// One transmission of a SIP message. Copies of a packet from several taps make
/// one sighting; a retransmission by the sender makes another.
#[derive(Clone, Debug)]
pub(crate) struct Sighting<M = Message> {
    pub message: M,
    pub frames: Frames,
    /// Of the frame that completed the message.
    pub time: Option<Timestamp>,
    pub path: Path,
    pub carriage: Carriage,
    /// The text was rebuilt from a printed log: lengths and binary parts prove nothing.
    pub reprinted: bool,
    pub omission: Omission,
    pub position: Option<Position>,
    /// The serving cell, where a log names it beside the messages.
    pub cell: Option<Cell>,
    /// On a 401 with an AKA nonce: what the known secrets make of it.
    pub challenge: Option<Box<Challenge>>,
    /// The bytes as they were sent. Only after `Decoder::keep_clear_text`.
    pub raw: Option<Box<[u8]>>,
}

impl Sighting {
    pub(crate) fn is_in_esp(&self) -> bool {
        matches!(&self.path, Path::Wire(wire) if wire.esp.is_some())
    }
}

/// A sighting as the decoder hands it on, for another thread to index.
pub(crate) type Arrival = Sighting<Unparsed>;

impl<Sip> Event<Sip> {
    /// Its SIP, or else the event as one of any type.
    pub(crate) fn into_sip<Other>(self) -> Result<Sip, Event<Other>> {
        Err(match self {
            Event::Sip(sip) => return Ok(sip),
            Event::Ike(sighting) => Event::Ike(sighting),
            Event::Trouble(trouble) => Event::Trouble(trouble),
            Event::Signal(signal) => Event::Signal(signal),
            Event::SignalLoss(loss) => Event::SignalLoss(loss),
            Event::Parcel(number) => Event::Parcel(number),
        })
    }
}

impl Arrival {
    pub(crate) fn parse(&self) -> Option<Sighting> {
        let Sighting { time, path, carriage, reprinted, omission, position, cell, .. } = *self;
        Some(Sighting {
            message: self.message.parse()?,
            frames: self.frames.clone(),
            time,
            path,
            carriage,
            reprinted,
            omission,
            position,
            cell,
            challenge: self.challenge.clone(),
            raw: None,
        })
    }
}

/// The payload of an innermost IP packet that is not SIP, or a message of signalling.
#[derive(Clone, Debug)]
pub(crate) struct ClearPacket {
    pub frames: Frames,
    pub time: Option<Timestamp>,
    pub source: IpAddr,
    pub destination: IpAddr,
    /// The IP protocol number.
    pub protocol: u8,
    /// Wireshark's, for a message of signalling. That has no transport header.
    pub dissector: Option<&'static str>,
    /// From the transport header on.
    pub payload: Box<[u8]>,
}

#[derive(Clone, Copy, Debug, serde::Serialize, serde::Deserialize)]
pub(crate) enum Path {
    Wire(Wire),
    /// A modem or text log, SCAT's invented headers, or an exported PDU without addresses.
    Log {
        direction: Option<Direction>,
        radio: u8,
        writer: Writer,
    },
}

#[derive(Clone, Copy, Debug, serde::Serialize, serde::Deserialize)]
pub(crate) struct Wire {
    /// The innermost addresses. Ports are 0 where the input has none.
    #[serde(with = "super::socket_bytes")]
    pub source: SocketAddr,
    #[serde(with = "super::socket_bytes")]
    pub destination: SocketAddr,
    pub transport: Transport,
    /// The ESP of the IMS access: transport mode, or tunnel mode under an SPI
    /// that sec-agree announced (TS 33.203 annex M).
    pub esp: Option<Esp>,
    /// Outer source and destination of any other ESP tunnel, such as that to an ePDG.
    pub tunnel: Option<(IpAddr, IpAddr)>,
    /// Those of the IP header around the innermost, whatever the tunnel.
    pub carrier: Option<(IpAddr, IpAddr)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub(crate) enum Transport {
    Udp,
    Tcp,
    Sctp,
    WebSocket,
    /// An export or a server log that does not say, or that saw behind TLS.
    Unknown,
}

#[derive(Clone, Copy, Debug, serde::Serialize, serde::Deserialize)]
pub(crate) struct Esp {
    pub spi: u32,
    pub integrity: Integrity,
    /// What the packet really used, which need not be what was agreed.
    pub algorithms: Algorithms,
}

/// One IKEv2 message. Retransmissions and tap copies are left out.
#[derive(Clone, Debug)]
pub(crate) struct IkeSighting {
    pub message: IkeMessage,
    pub frames: Frames,
    pub time: Option<Timestamp>,
    pub source: IpAddr,
    pub destination: IpAddr,
}

/// A sign that something from `source` to `destination` is missing from the
/// capture, cannot be read, or did not get through.
#[derive(Clone, Debug)]
pub(crate) struct Trouble {
    pub kind: TroubleKind,
    pub source: IpAddr,
    pub destination: IpAddr,
    /// What is missing lies within these frames, both included. For a gap they
    /// are the last good frame of the flow (0 if none) and the one that shows it.
    pub first_frame: FrameNumber,
    pub last_frame: FrameNumber,
    pub time: Option<Timestamp>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum TroubleKind {
    /// ESP sequence numbers were skipped, also at the start of an SA that sec-agree set up in this capture.
    EspGap { spi: u32, missing: u32 },
    /// Bytes of a stream that may carry SIP were never seen.
    TcpGap,
    /// A datagram that may be SIP lacks fragments.
    FragmentsMissing,
    /// The snap length cut a packet that may be SIP.
    SnapLength,
    /// ESP that could not be opened. Reported for each of an SA's first packets, then once a second,
    /// for all frames since. SIP over TLS has SPI 0.
    Encrypted { spi: u32, cause: Arc<str>, remedy: Arc<str> },
    /// A record of a log that cannot be read. The addresses are unspecified unless the log has them.
    LogRecord { direction: Option<Direction> },
    /// A message that one of the documented limits refused.
    Refused,
    /// Malformed, compressed or in an unknown wrapper; or one of several merged inputs is damaged.
    Unreadable,
    /// The headers of a SIP message came without a start line that could be read.
    NotFramed,
    /// The capture file says so itself. The addresses are unspecified: it concerns everybody.
    Dropped { packets: u64 },
    /// A log that had been writing steadily wrote nothing for this long. The addresses are unspecified.
    Stalled { seconds: u32 },
    /// Not a loss: an ICMP error said that SIP or ESP from `source` did not arrive.
    Unreachable { port: Option<u16> },
    /// Not a loss: a TCP SYN to a SIP or protected port got a reset or no answer.
    ConnectionFailed { port: u16, reset: bool },
}

/// How far the capture has been read.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Horizon {
    pub frame: FrameNumber,
    /// The latest time of any frame.
    pub time: Option<Timestamp>,
}
