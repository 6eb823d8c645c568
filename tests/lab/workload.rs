//! The benchmark's captures: phones that run the five founding cases in turn, over IPv6.

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::time::Duration;

use super::catalogue::{FOUNDING, case};
use super::message::Sender;
use super::script::{Script, Speech};
use super::setup::{Cipher, Setup};
use super::wire::{Frame, PCAP_HEADER, Packet, Wire, ethernet};

/// Twenty phones start each second.
const START_INTERVAL: Duration = Duration::from_millis(50);
const PACKET_TIME: Duration = Duration::from_millis(20);
const MEDIA_SECONDS: u32 = 60;
/// One frame of AMR-WB at 23.85 kbit/s, octet-aligned.
const SPEECH_BYTES: usize = 62;

type Frames = Box<dyn Iterator<Item = Frame>>;

#[derive(Clone, Copy)]
pub struct Workload {
    pub phones: u32,
    /// Without a cipher the capture is taken behind IPsec.
    pub esp: Option<Cipher>,
    /// Each call carries a minute of RTP: 6,000 packets.
    pub media: bool,
}

impl Workload {
    /// Writes one pcap, holding only the phones that are active.
    pub fn write(&self, out: &mut impl Write) -> io::Result<()> {
        out.write_all(&PCAP_HEADER)?;
        // The next frame of each source, by its time and the source's number.
        let mut pending: BTreeMap<(Duration, usize), (Frame, Frames)> = BTreeMap::new();
        let mut sources = 0;
        for phone in 1..=self.phones {
            let start = START_INTERVAL * (phone - 1);
            for source in self.sources(phone) {
                let mut frames: Frames =
                    Box::new(source.map(move |f| Frame { time: f.time + start, ..f }));
                sources += 1;
                pending.extend(frames.next().map(|first| ((first.time, sources), (first, frames))));
            }
            let until = if phone < self.phones { start + START_INTERVAL } else { Duration::MAX };
            while let Some(due) = pending.first_entry().filter(|entry| entry.key().0 < until) {
                let ((_, source), (frame, mut frames)) = due.remove_entry();
                frame.write_pcap(out)?;
                pending.extend(frames.next().map(|next| ((next.time, source), (next, frames))));
            }
        }
        out.flush()
    }

    /// One phone's signalling as a pcap of its own.
    pub fn single(&self, phone: u32) -> Vec<u8> {
        self.script(phone).capture(&self.wire(phone)).pcap()
    }

    fn script(&self, phone: u32) -> Script {
        let mut setup = Setup {
            phone,
            ipv6: true,
            cipher: self.esp.unwrap_or(Cipher::Null),
            gruu: phone.is_multiple_of(8),
            location: phone.is_multiple_of(2),
            ..Setup::default()
        };
        if self.media {
            setup.talk_seconds = MEDIA_SECONDS.into();
        }
        case(FOUNDING[(phone as usize - 1) % FOUNDING.len()]).script(&setup)
    }

    fn wire(&self, phone: u32) -> Wire {
        Wire { seed: phone.into(), esp_removed: self.esp.is_none(), ..Wire::default() }
    }

    fn sources(&self, phone: u32) -> Vec<Frames> {
        let script = self.script(phone);
        let mut sources: Vec<Frames> =
            vec![Box::new(script.capture(&self.wire(phone)).frames.into_iter())];
        for &speech in script.speech.iter().filter(|_| self.media) {
            sources.extend([Sender::Ue, Sender::Network].map(|sender| rtp(speech, sender, phone)));
        }
        sources
    }
}

fn rtp(speech: Speech, sender: Sender, phone: u32) -> Frames {
    let ssrc = phone << 1 | sender as u32;
    let mut rng = fastrand::Rng::with_seed(ssrc.into());
    Box::new((0..MEDIA_SECONDS * 50).map(move |nth| {
        let mut data = [0; 12 + SPEECH_BYTES];
        rng.fill(&mut data);
        let first = 0x8000_0000 | u32::from(speech.payload_type) << 16 | nth;
        data[..12].copy_from_slice([first, nth * 320, ssrc].map(u32::to_be_bytes).as_flattened());
        data[12..14].copy_from_slice(&[0xf0, 0x44]);
        let ip = Packet::udp(sender, speech.ue, speech.network, &data).bytes(0);
        Frame::new(speech.start + PACKET_TIME * nth, "", ethernet(sender, &[], &ip))
    }))
}
