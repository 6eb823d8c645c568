//! What the phone's modem logs: SCAT's GSMTAP, Qualcomm's records, and Nemo's lines.

use std::net::SocketAddr;
use std::time::Duration;

use super::nas::tmsi;
use super::per::{Per, per};
use super::security::Protector;
use super::{Carrier, Radio, Step};
use crate::lab::logs;
use crate::lab::message::Sender;
use crate::lab::wire::{Capture, EPOCH, Frame, Packet, Wire, ethernet};

#[derive(Clone, Copy, PartialEq)]
enum Layer {
    Plain,
    Protected,
    Common,
    Dedicated,
    UmtsCommon,
    Circuit,
}

struct Entry<'a> {
    step: &'a Step,
    layer: Layer,
    /// Nemo's, for the RRC that it is given.
    name: &'static str,
    bytes: Vec<u8>,
}

impl Entry<'_> {
    fn by_sender<T>(&self, uplink: T, downlink: T) -> T {
        if self.step.sender == Sender::Ue { uplink } else { downlink }
    }
}

impl Radio {
    /// NAS in its three forms, in the order in which it passes the layers.
    fn entries(&self) -> Vec<Entry<'_>> {
        let mut protector = Protector::new(&self.setup, self.is_5gs);
        let mut all = Vec::new();
        for step in &self.steps {
            let entry = |layer, name, bytes| Entry { step, layer, name, bytes };
            let protected = protector.protect(step);
            let mut forms = Vec::new();
            if step.carrier == Carrier::Circuit {
                forms.push(entry(Layer::Circuit, "", protected.clone()));
            } else if !step.nas.is_empty() {
                let plain = if step.nas == [0xc7] { &protected } else { &step.nas };
                forms.push(entry(Layer::Plain, "", plain.clone()));
                forms.extend(
                    (protected != *plain).then(|| entry(Layer::Protected, "", protected.clone())),
                );
            }
            let rrc = self.rrc(step, &protected).into_iter();
            forms.extend(rrc.map(|(layer, name, message)| entry(layer, name, message.bytes)));
            if step.sender == Sender::Network {
                forms.reverse();
            }
            all.extend(forms);
        }
        all
    }

    /// TS 36.331, TS 38.331 and TS 25.331.
    fn rrc(&self, step: &Step, nas: &[u8]) -> Vec<(Layer, &'static str, Per)> {
        let pick = |lte: &[(usize, u64)], nr| per(if self.is_5gs { nr } else { lte });
        let dedicated = |name, message| vec![(Layer::Dedicated, name, message)];
        let identity = u32::from_be_bytes(tmsi(self.setup.phone)).into();
        match step.carrier {
            Carrier::Open(cause) => {
                let start = per(&[(4, if self.is_5gs { 1 } else { 5 })]);
                let width = if self.is_5gs { (39, 4) } else { (40, 3) };
                let request = start.bits(&[(width.0, identity), (width.1, cause.into()), (1, 0)]);
                let complete = pick(&[(5, 4), (10, 0)], &[(5, 2), (13, 0)]).unaligned_string(nas);
                vec![
                    (Layer::Common, "RRCConnectionRequest", request),
                    (Layer::Dedicated, "", complete),
                ]
            }
            Carrier::Release(_) => dedicated(
                "RRCConnectionRelease",
                pick(&[(5, 5), (8, 0), (2, 1)], &[(5, 2), (9, 0)]),
            ),
            Carrier::Fallback => {
                let release = per(&[(5, 5), (5, 0), (3, 4), (2, 1), (4, 2), (14, 10_700)]);
                dedicated("RRCConnectionRelease", release)
            }
            Carrier::UmtsOpen(cause) => {
                let area = [(12, 0x001), (1, 0), (8, 0x01), (16, 1)];
                let request = per(&[(5, 4), (3, 1), (32, identity)]).bits(&area);
                vec![(
                    Layer::UmtsCommon,
                    "RRC_CONNECTION_REQUEST",
                    request.bits(&[(5, cause.into()), (1, 0)]),
                )]
            }
            _ if step.carrier == Carrier::Circuit || nas.is_empty() => Vec::new(),
            _ if step.sender == Sender::Ue => {
                dedicated("", pick(&[(5, 9), (6, 0)], &[(5, 7), (4, 4)]).unaligned_string(nas))
            }
            _ => dedicated("", pick(&[(5, 1), (8, 0)], &[(5, 5), (6, 4)]).unaligned_string(nas)),
        }
    }

    /// SCAT's pcap of the SIM in this slot, from 0. 5GS takes version 3 of GSMTAP, which Wireshark
    /// 4.0 does not dissect. A step's label goes to its NAS in clear, and with ` RRC` appended to
    /// its request for a connection.
    pub fn on_scat(&self, wire: &Wire, slot: u8) -> Capture {
        let datagram = |port, data: &[u8]| {
            let ends = [(1, 13337), (1 + slot, port)]
                .map(|(host, port)| SocketAddr::from(([127, 0, 0, host], port)));
            ethernet(Sender::Ue, &[], &Packet::udp(Sender::Ue, ends[0], ends[1], data).bytes(0))
        };
        let mut capture = self.script.capture(wire);
        for frame in &mut capture.frames {
            *frame = Frame::new(frame.time, &frame.label, datagram(47290, &frame.bytes[14..]));
        }
        for entry in self.entries() {
            let (kind, lte, nr) = match entry.layer {
                Layer::Plain => (0x12, 0, Some([4, 0])),
                Layer::Protected => (0x12, 1, Some([4, 1])),
                Layer::Common => (0x0d, 2, Some([3, 7])),
                Layer::Dedicated => (0x0d, entry.by_sender(3, 1), Some([3, entry.by_sender(9, 4)])),
                Layer::UmtsCommon => (0x0c, 3, None),
                Layer::Circuit => (0x02, 0, None),
            };
            let header = match nr.filter(|_| self.is_5gs) {
                Some([kind, subtype]) => {
                    vec![3, 0, 0, 5, 5, kind, 0, subtype, 0, 2, 0, 4, 0, 0, 0, 0, 0xff, 0xfe]
                }
                None => vec![2, 4, kind, 0, 0, 0, 0, 0, 0, 0, 0, 0, lte, 0, 0, 0],
            };
            let label = match entry.layer {
                Layer::Common => format!("{} RRC", entry.step.label),
                Layer::Protected | Layer::Dedicated if !entry.step.nas.is_empty() => String::new(),
                _ => entry.step.label.clone(),
            };
            let bytes = datagram(4729, &[header, entry.bytes].concat());
            capture.frames.push(Frame::new(entry.step.time, &label, bytes));
        }
        capture.frames.sort_by_key(|frame| frame.time);
        capture
    }

    /// The SIP's records and those of the signalling, by time.
    fn interleave(
        &self,
        sip: Vec<Vec<u8>>,
        own: impl Fn(&Entry) -> Option<Vec<u8>>,
    ) -> Vec<Vec<u8>> {
        let times = self.script.messages.iter().map(|message| message.time);
        let mut all: Vec<(Duration, Vec<u8>)> = times.zip(sip).collect();
        all.extend(self.entries().iter().filter_map(|it| Some((it.step.time, own(it)?))));
        all.sort_by_key(|(time, _)| *time);
        all.into_iter().map(|(_, record)| record).collect()
    }

    /// With the log codes of NAS in clear.
    pub fn qmdl(&self) -> Vec<u8> {
        // Every other record is of another kind.
        let sip = logs::records(&self.script).into_iter().step_by(2).collect();
        let records = self.interleave(sip, |entry| {
            let (uplink, length) = (entry.by_sender(1, 0), entry.bytes.len() as u8);
            let (code, start) = match entry.layer {
                Layer::Circuit => (0x713a, vec![uplink as u8, length, 0, 0, 0]),
                Layer::Plain if self.is_5gs => (0xb80a + uplink, vec![1, 0, 0, 0, 15, 4, 0]),
                Layer::Plain if entry.bytes[0] & 0xf == 2 => (0xb0e2 + uplink, vec![1, 9, 5, 0]),
                Layer::Plain => (0xb0ec + uplink, vec![1, 9, 5, 0]),
                _ => return None,
            };
            Some(logs::record(code, entry.step.time, &[&start[..], &entry.bytes].concat()))
        });
        records.iter().flat_map(|record| logs::frame(&logs::response(record))).collect()
    }

    /// Of LTE and UMTS.
    pub fn nemo(&self) -> Vec<u8> {
        let sip = logs::nemo(&self.script);
        let mut head = Vec::from_iter(sip.split_inclusive(|byte| *byte == b'\n').map(Vec::from));
        let lines = self.interleave(head.split_off(2), |entry| {
            let (tag, system, name, link, padding) = match entry.layer {
                Layer::Plain => ("L3SM", 7, "NAS", "", "0000"),
                Layer::Protected => ("L3SM", 7, "SECURITY_PROTECTED_NAS_MESSAGE", "", ""),
                Layer::Circuit => ("L3SM", 5, "NAS", "\"DCCH\"", ""),
                Layer::Common => ("RRCSM", 7, entry.name, "\"CCCH\"", ""),
                Layer::Dedicated => ("RRCSM", 7, entry.name, "\"DCCH\"", ""),
                Layer::UmtsCommon => ("RRCSM", 5, entry.name, "\"CCCH\"", ""),
            };
            let time = (jiff::Timestamp::UNIX_EPOCH + (EPOCH + entry.step.time)).strftime("%T%.3f");
            let (way, text) = (entry.by_sender(1, 2), hex::encode_upper(&entry.bytes));
            Some(
                format!("{tag},{time},,{system},{way},\"{name}\",{link},,,\"{text}{padding}\"\r\n")
                    .into(),
            )
        });
        [head, lines].concat().concat()
    }
}
