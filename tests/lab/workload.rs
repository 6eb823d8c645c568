//! The benchmark's captures: phones that run the five founding cases in turn over IPv6, and a soak test.

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::time::Duration;

use super::catalogue::{FOUNDING, case};
use super::message::Sender;
use super::radio::{Carrier, Plan, Radio, Sctp, Step};
use super::script::{Script, Speech};
use super::setup::{Access, Cipher, Setup};
use super::sim::{FULL_EXPIRY, Simulator, Target};
use super::wire::{Capture, Frame, PCAP_HEADER, Packet, Wire, ethernet};

/// Twenty phones start each second.
const START_INTERVAL: Duration = Duration::from_millis(50);
const PACKET_TIME: Duration = Duration::from_millis(20);
const MEDIA_SECONDS: u32 = 60;
/// One frame of AMR-WB at 23.85 kbit/s, octet-aligned.
const SPEECH_BYTES: usize = 62;
/// The radio network's cause for releasing an idle phone.
const INACTIVITY: u8 = 20;

type Frames = Box<dyn Iterator<Item = Frame>>;

#[derive(Clone, Copy)]
pub struct Workload {
    pub phones: u32,
    /// Without a cipher the capture is taken behind IPsec.
    pub esp: Option<Cipher>,
    pub traffic: Traffic,
}

/// What the tap records of each phone.
#[derive(Clone, Copy, PartialEq)]
pub enum Traffic {
    Sip,
    /// Each call also carries a minute of RTP: 6,000 packets.
    Media,
    /// S1AP or NGAP from attach to release, and the SIP in GTP-U. So that the SIP stays the same,
    /// that goes for the phones on WLAN too.
    Core,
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
        self.run(phone).0.pcap()
    }

    fn setup(&self, phone: u32) -> Setup {
        let mut setup = Setup {
            phone,
            ipv6: true,
            cipher: self.esp.unwrap_or(Cipher::Null),
            gruu: phone.is_multiple_of(8),
            location: phone.is_multiple_of(2),
            ..Setup::default()
        };
        if self.traffic == Traffic::Media {
            setup.talk_seconds = MEDIA_SECONDS.into();
        }
        setup
    }

    fn run(&self, phone: u32) -> (Capture, Vec<Speech>) {
        let (setup, wire) = (self.setup(phone), self.wire(phone));
        let script = case(FOUNDING[(phone as usize - 1) % FOUNDING.len()]).script(&setup);
        match self.traffic {
            Traffic::Sip => (script.capture(&wire), Vec::new()),
            Traffic::Media => (script.capture(&wire), script.speech),
            Traffic::Core => {
                let mut radio = Radio::new(&script, &setup, &Plan::default());
                let last = radio.script.messages.last().unwrap().label.clone();
                let release = Step::new("end", Sender::Network, Carrier::Release(INACTIVITY), &[]);
                radio.insert_after(&last, 10.0, release);
                (radio.on_core(&wire, &Sctp::default()), Vec::new())
            }
        }
    }

    fn wire(&self, phone: u32) -> Wire {
        Wire { seed: phone.into(), esp_removed: self.esp.is_none(), ..Wire::default() }
    }

    fn sources(&self, phone: u32) -> Vec<Frames> {
        let (capture, calls) = self.run(phone);
        let mut sources: Vec<Frames> = vec![Box::new(capture.frames.into_iter())];
        for speech in calls {
            sources.extend([Sender::Ue, Sender::Network].map(|sender| rtp(speech, sender, phone)));
        }
        sources
    }
}

/// One phone that stays registered and makes ordinary and emergency calls in turn. It refreshes its
/// registration after each ordinary call, and registers on a new PDN for each emergency.
pub fn soak(calls: u32) -> Script {
    let mut sim = Simulator::new(&Setup { ipv6: true, ..Setup::default() }, Access::Lte);
    let mut normal = sim.register().binding;
    let mut messages = Vec::new();
    for nth in 0..calls {
        let is_emergency = nth % 2 == 1;
        let mut call = if is_emergency {
            let emergency = sim.register_for_emergency(FULL_EXPIRY);
            sim.emergency_call(&emergency, "urn:service:sos")
        } else {
            let mut call = sim.invite(&normal, Target::Number("+999200000042"), true);
            sim.set_up_with_preconditions(&mut call, false);
            call
        };
        sim.talk();
        sim.ue_releases(&mut call);
        sim.wait(10.0);
        if !is_emergency {
            let request = sim.refresh(&mut normal);
            sim.grant(&mut normal, &request, FULL_EXPIRY);
            sim.wait(10.0);
        }
        // The simulator numbers a label by searching all that it still holds.
        messages.append(&mut sim.script.messages);
    }
    Script { messages, ..sim.script }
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
