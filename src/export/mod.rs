//! Writes what could be read of a capture as a capture in clear.

mod comments;
mod pcapng;

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::net::IpAddr;

use comments::Comments;
use foldhash::HashSet;
use pcapng::{Marks, Writer};

use crate::capture::{FrameNumber, Timestamp};
use crate::net::{Accounting, ClearPacket, Decoder, Event, Frames, Path, Sighting};
use crate::report::Report;
use crate::report::redact::Redactor;
use crate::run::each_phone;
use crate::session::PhoneFilter;

const REDACTED: &str = "Redacted: identities, addresses, locations and unknown values are stand-ins, \
    and all but SIP is left out. Check it without keys.";
const UDP: u8 = 17;
const IKE_PORT: u16 = 500;

/// The signalling of some phones.
pub(crate) struct Selection {
    /// The last frame of each message.
    frames: HashSet<FrameNumber>,
    addresses: HashSet<IpAddr>,
}

impl Selection {
    /// `None` if no phone matches.
    pub(crate) fn of(decoder: Decoder, filter: &PhoneFilter) -> Option<Selection> {
        let reading = each_phone(decoder, Some(filter), &|_| {}, |phone, _| {
            let sip = phone.messages.iter().map(|leg| last(&leg.sighting.frames));
            let ike = phone.ike.iter().map(|(sighting, _)| last(&sighting.frames));
            let signals = phone.signalling.signals.iter().map(|signal| signal.last_frame());
            vec![(sip.chain(ike).chain(signals).collect::<Vec<_>>(), phone.addresses.clone())]
        });
        let (frames, addresses): (Vec<_>, Vec<_>) = reading.results.into_iter().unzip();
        (reading.selected > 0).then(|| Selection {
            frames: frames.into_iter().flatten().collect(),
            addresses: addresses.into_iter().flatten().collect(),
        })
    }
}

pub(crate) struct Export {
    /// Leave out all but SIP, IKE, and radio and NAS signalling.
    pub signalling_only: bool,
    pub selection: Option<Selection>,
    pub wants_keys: bool,
}

#[derive(Default)]
pub(crate) struct Exported {
    pub messages: usize,
    pub other_packets: usize,
    /// The packets, and the bodies of messages, that could not be redacted.
    pub left_out: usize,
    pub cut_bodies: usize,
    /// The lines of Wireshark's `esp_sa`, if they were asked for.
    pub esp_sa: Vec<String>,
    pub accounting: Accounting,
}

enum Item {
    Sip(Box<Sighting>),
    Ip(ClearPacket),
}

impl Item {
    fn place(&self) -> (&Frames, Option<Timestamp>) {
        match self {
            Item::Sip(sighting) => (&sighting.frames, sighting.time),
            Item::Ip(packet) => (&packet.frames, packet.time),
        }
    }
}

fn last(frames: &Frames) -> FrameNumber {
    frames.last().copied().unwrap_or(0)
}

impl Export {
    /// `report` is what judging the same input gave, and `redactor` what redacted that report.
    pub(crate) fn write(
        &self,
        mut decoder: Decoder,
        report: &Report,
        mut redactor: Option<Redactor>,
        out: &mut dyn Write,
    ) -> io::Result<Exported> {
        decoder.keep_clear_text();
        decoder.associations().keep_clear_ike();
        if self.wants_keys {
            decoder.associations().keep_keys();
        }
        let mut comments = Comments::of(report);
        comments.general.extend(redactor.is_some().then(|| REDACTED.to_owned()));
        let mut writer = Writer::new(out, &comments.general)?;
        let mut exported = Exported::default();
        let (mut ike, mut has_more) = (BTreeMap::new(), true);
        // The last packet so far waits, to take the findings that lie beyond it.
        let mut held: Option<(Item, Vec<String>)> = None;
        while has_more {
            let mut events = Vec::new();
            has_more = decoder.fill(&mut events);
            for event in &events {
                if let Event::Signal(signal) = event {
                    comments.describe(signal);
                }
            }
            for item in self.items(events, decoder.take_clear_packets(), &mut ike) {
                match item {
                    Item::Sip(_) => exported.messages += 1,
                    Item::Ip(_) if redactor.is_some() => {
                        exported.left_out += 1;
                        continue;
                    }
                    Item::Ip(_) => exported.other_packets += 1,
                }
                let mut own = comments.take(item.place().0);
                if matches!(&item, Item::Ip(packet) if packet.dissector.is_some()) {
                    own.extend(comments.take_description(last(item.place().0)));
                }
                if let Some((item, own)) = held.replace((item, own)) {
                    write_item(&mut writer, item, &own, redactor.as_mut(), &mut exported)?;
                }
            }
        }
        if let Some((item, own)) = held {
            let own = [own, comments.take_rest()].concat();
            write_item(&mut writer, item, &own, redactor.as_mut(), &mut exported)?;
        }
        let mut known = HashSet::default();
        for (source, destination, line) in decoder.associations().take_keys() {
            let is_wanted = self.selection.as_ref().is_none_or(|selection| {
                selection.addresses.contains(&source) || selection.addresses.contains(&destination)
            });
            if is_wanted && known.insert(line.clone()) {
                exported.esp_sa.push(line);
            }
        }
        Ok(Exported { accounting: decoder.finish(), ..exported })
    }

    /// What is wanted of one batch, in order. `ike` holds IKE messages until their packets come.
    fn items(
        &self,
        events: Vec<Event>,
        packets: Vec<ClearPacket>,
        ike: &mut BTreeMap<FrameNumber, Option<Box<[u8]>>>,
    ) -> Vec<Item> {
        let mut items = Vec::new();
        for event in events {
            match event {
                Event::Sip(sighting) => items.push(Item::Sip(sighting)),
                Event::Ike(sighting) => {
                    drop(ike.insert(last(&sighting.frames), sighting.message.clear))
                }
                _ => {}
            }
        }
        for mut packet in packets {
            match ike.remove(&last(&packet.frames)) {
                Some(Some(clear)) => {
                    (packet.protocol, packet.payload) = (UDP, ike_datagram(&clear))
                }
                None if self.signalling_only && packet.dissector.is_none() => continue,
                _ => {}
            }
            items.push(Item::Ip(packet));
        }
        if let Some(selection) = &self.selection {
            items.retain(|item| selection.frames.contains(&last(item.place().0)));
        }
        items.sort_by_key(|item| last(item.place().0));
        items
    }
}

/// On the port that needs no marker before the message, and without a checksum.
fn ike_datagram(message: &[u8]) -> Box<[u8]> {
    let length = u16::try_from(8 + message.len()).unwrap_or(u16::MAX);
    let header = [IKE_PORT, IKE_PORT, length, 0].map(u16::to_be_bytes);
    [header.as_flattened(), message].concat().into()
}

fn write_item(
    writer: &mut Writer<'_>,
    item: Item,
    comments: &[String],
    redactor: Option<&mut Redactor>,
    exported: &mut Exported,
) -> io::Result<()> {
    let (frames, time) = item.place();
    let marks = Marks { frame: last(frames), time, comments };
    match item {
        Item::Ip(packet) => writer.ip(&packet, &marks),
        Item::Sip(sighting) => {
            let mut bytes = sighting.raw.clone().unwrap_or_default();
            mask_session_keys(&sighting, &mut bytes);
            let (mut path, mut kept) = (sighting.path, bytes.len());
            if let Some(redactor) = redactor {
                kept = redactor.sip(&mut bytes).unwrap_or(kept);
                exported.cut_bodies += usize::from(kept < bytes.len());
                if let Path::Wire(wire) = &mut path {
                    for end in [&mut wire.source, &mut wire.destination] {
                        end.set_ip(redactor.address(end.ip()));
                    }
                }
            }
            writer.sip(&bytes[..kept], bytes.len() - kept, path, &marks)
        }
    }
}

/// A 401 from the core side holds CK and IK.
fn mask_session_keys(sighting: &Sighting, bytes: &mut [u8]) {
    for key in sighting.message.session_keys().filter(|key| key.len() >= 16) {
        let places: Vec<_> = memchr::memmem::find_iter(bytes, key).collect();
        places.into_iter().for_each(|at| bytes[at..at + key.len()].fill(b'*'));
    }
}
