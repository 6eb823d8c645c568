//! RTP: a few counts for each stream, whoever's it may be.
//!
//! Nearly every frame of a large capture ends here, at the cost of one look-up.

mod framing;
mod stream;

use std::net::{IpAddr, SocketAddr};

use foldhash::HashMap;
pub(super) use framing::is_rtp;
use framing::{Addresses, Datagram};
use stream::Header;
pub(crate) use stream::Stream;

use super::packet::{Moment, Packet};
use crate::capture::{FrameNumber, Timestamp};

/// Further streams share one time, and are not counted.
const MAX_STREAMS: usize = 1 << 19;
/// The second byte of RTCP (RFC 5761 4).
const RTCP_TYPES: std::ops::RangeInclusive<u8> = 192..=223;

const SLOT_BITS: u32 = 15;

fn slot(fingerprint: u64) -> usize {
    (fingerprint >> (u64::BITS - SLOT_BITS)) as usize
}

/// Counts while the capture is read.
#[derive(Default)]
pub(super) struct Meter {
    streams: Vec<Stream>,
    /// The place of the latest stream between two ports, by their fingerprint.
    places: HashMap<u64, u32>,
    /// The same by [`slot`], for those that had the last packet there. It spares most packets the map.
    recent: Vec<u32>,
    /// The first frame and the last time of a packet for which there was no room.
    overflow: Option<(FrameNumber, Timestamp)>,
}

impl Meter {
    /// False if the frame is not RTP or RTCP in a common framing.
    #[inline(always)]
    pub(super) fn note_frame(&mut self, link_type: u32, frame: &[u8], at: Moment) -> bool {
        let Some(datagram) = Datagram::of(link_type, frame) else { return false };
        let fingerprint = datagram.fingerprint();
        let place = self.recent.get(slot(fingerprint)).map(|place| *place as usize);
        if let Some(stream) = place.and_then(|place| self.streams.get_mut(place))
            && stream.fingerprint == fingerprint
            && let Some((header, time)) = datagram.payload.first_chunk().zip(at.time)
            && stream.add_next(Header(header), time)
        {
            stream.last_frame = at.frame;
        } else {
            self.note(datagram, at);
        }
        true
    }

    /// For a packet that was dissected in full.
    pub(super) fn note_packet(&mut self, packet: &Packet, payload: &[u8]) {
        let ports = u32::from(packet.ports.0) << 16 | u32::from(packet.ports.1);
        let mut note = |addresses: Addresses<'_>| {
            self.note(Datagram { addresses, ports, payload }, packet.moment());
        };
        match packet.hosts {
            (IpAddr::V4(from), IpAddr::V4(to)) => {
                note(Addresses::V4(&[from.octets(), to.octets()]))
            }
            (IpAddr::V6(from), IpAddr::V6(to)) => {
                note(Addresses::V6(&[from.octets(), to.octets()]))
            }
            _ => {}
        }
    }

    #[inline(never)]
    fn note(&mut self, datagram: Datagram<'_>, Moment { frame, time }: Moment) {
        let (fingerprint, Some(time)) = (datagram.fingerprint(), time) else { return };
        if self.streams.len() >= MAX_STREAMS {
            let (_, latest) = self.overflow.get_or_insert((frame, time));
            *latest = time.max(*latest);
            return;
        }
        let place = *self.places.entry(fingerprint).or_insert_with(|| {
            self.streams.push(Stream::new(fingerprint, datagram.ends(), time));
            self.streams.len() as u32 - 1
        });
        self.recent.resize(1 << SLOT_BITS, 0);
        self.recent[slot(fingerprint)] = place;
        let stream = &mut self.streams[place as usize];
        let ended = match datagram.payload.first_chunk::<12>() {
            Some(header) if !RTCP_TYPES.contains(&header[1]) => {
                let is_next = stream.add_next(Header(header), time);
                let ended = if is_next { None } else { stream.add_other(Header(header), time) };
                if stream.last == time {
                    stream.last_frame = frame;
                }
                ended
            }
            _ => stream.add_uncounted(datagram.payload, time),
        };
        self.streams.extend(ended);
    }

    pub(super) fn finish(self) -> Media {
        let Meter { mut streams, overflow, .. } = self;
        streams.sort_by_key(|stream| stream.first);
        let mut media = Media { overflow, ..Media::default() };
        for (place, stream) in (0..).zip(&streams) {
            for end in [stream.from, stream.to] {
                media.by_port.entry(end).or_default().push(place);
                let (latest, has_rtp) = media.by_host.entry(end.ip()).or_default();
                (*latest, *has_rtp) = (stream.heard().max(*latest), *has_rtp || stream.is_steady());
            }
        }
        Media { streams, ..media }
    }
}

/// The RTP of a capture that has been read.
#[derive(Debug, Default)]
pub(crate) struct Media {
    /// In the order of their first packets.
    streams: Vec<Stream>,
    by_port: HashMap<SocketAddr, smallvec::SmallVec<[u32; 2]>>,
    /// The last packet, and whether there is any steady stream.
    by_host: HashMap<IpAddr, (Timestamp, bool)>,
    overflow: Option<(FrameNumber, Timestamp)>,
}

impl Media {
    pub(crate) fn is_empty(&self) -> bool {
        self.streams.is_empty()
    }

    /// When an address last sent or received RTP or RTCP.
    pub(crate) fn latest(&self, address: IpAddr) -> Option<Timestamp> {
        let own = self.by_host.get(&address).map(|(latest, _)| *latest);
        own.max(self.overflow.map(|(_, latest)| latest))
    }

    pub(crate) fn has_rtp(&self, address: IpAddr) -> bool {
        self.by_host.get(&address).is_some_and(|(_, has_rtp)| *has_rtp)
    }

    /// From this frame on there were too many streams to count.
    pub(crate) fn uncounted_from(&self) -> Option<FrameNumber> {
        self.overflow.map(|(frame, _)| frame)
    }

    /// The streams from or to a port that begin within these times.
    pub(crate) fn at(
        &self,
        port: SocketAddr,
        (from, until): (Timestamp, Timestamp),
    ) -> impl Iterator<Item = &Stream> {
        let places = self.by_port.get(&port).map_or(&[][..], |places| places);
        let stream = |place: &u32| &self.streams[*place as usize];
        let later = &places[places.partition_point(|place| stream(place).first < from)..];
        later.iter().map(stream).take_while(move |stream| stream.first <= until)
    }
}
