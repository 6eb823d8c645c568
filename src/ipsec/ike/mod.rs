//! IKEv2 (RFC 7296): what it shows in clear, and the rest where its keys are given.

mod fragments;
mod message;

use std::net::IpAddr;

use foldhash::HashSet;
use fragments::Fragments;
use message::{
    DELETE, ENCRYPTED, ENCRYPTED_FRAGMENT, HEADER_BYTES, PROPOSALS, Payload, describe_proposal,
    payloads,
};
pub(crate) use message::{Exchange, IkeMessage};

use super::keyfile::IkeRow;
use super::notes::{Notes, Topic};
use super::transform::Transform;
use super::{Integrity, Keyring};
use crate::capture::FrameNumber;

const MAX_HOST_PAIRS: usize = 32_768;
/// The first so many IKE SAs are followed for the notes.
const MAX_DESCRIBED: usize = 256;

/// What the clear parts show of one IKE SA.
struct Outline {
    spi: u64,
    initiator: IpAddr,
    responder: IpAddr,
    first_frame: FrameNumber,
    is_set_up_here: bool,
    algorithms: Option<String>,
    deletion: Option<FrameNumber>,
    /// Why its first unreadable message is so.
    obstacle: Option<String>,
}

#[derive(Default)]
pub(super) struct Tunnels {
    pub keep_clear_text: bool,
    hosts: HashSet<(IpAddr, IpAddr)>,
    outlines: Vec<Outline>,
    fragments: Fragments,
}

impl Tunnels {
    /// Whether these hosts have exchanged IKE.
    pub(super) fn joins(&self, one: IpAddr, other: IpAddr) -> bool {
        self.hosts.contains(&(one.min(other), one.max(other)))
    }

    pub(super) fn read(
        &mut self,
        bytes: &[u8],
        hosts: (IpAddr, IpAddr),
        frame: FrameNumber,
        keyring: &Keyring,
    ) -> Option<IkeMessage> {
        let (mut message, first, bytes) = IkeMessage::from_header(bytes)?;
        let outer = payloads(first, &bytes[HEADER_BYTES..])?;
        message.add(&outer);
        if self.hosts.len() == MAX_HOST_PAIRS {
            self.hosts.clear();
        }
        self.hosts.insert((hosts.0.min(hosts.1), hosts.0.max(hosts.1)));
        let rows = keyring.ike((message.initiator_spi, message.responder_spi));
        match outer.last().filter(|last| matches!(last.kind, ENCRYPTED | ENCRYPTED_FRAGMENT)) {
            Some(sealed) => self.unseal(&mut message, bytes, *sealed, rows)?,
            None => message.readable = true,
        }
        self.outline(&message, &outer, rows, hosts, frame);
        Some(message)
    }

    /// `None` for a fragment that gives no message yet.
    fn unseal(
        &mut self,
        message: &mut IkeMessage,
        bytes: &[u8],
        sealed: Payload<'_>,
        rows: &[IkeRow],
    ) -> Option<()> {
        let (numbers, content) = match (sealed.kind, sealed.content) {
            (ENCRYPTED_FRAGMENT, &[a, b, c, d, ref content @ ..]) => {
                (Some((u16::from_be_bytes([a, b]), u16::from_be_bytes([c, d]))), content)
            }
            (_, content) => (None, content),
        };
        let header = bytes.len() - content.len();
        let text = rows.iter().find_map(|row| decrypt(row, message.from_initiator, bytes, header));
        let (first, text) = match (numbers, text) {
            (Some(numbers), Some(text)) => {
                let (first, text) = self.fragments.add(message, numbers, sealed.next, &text)?;
                (first, Some(text))
            }
            // Without keys, the first fragment stands for the message.
            (Some((2.., _)), None) => return None,
            (_, text) => (sealed.next, text),
        };
        message.first_hidden_payload = Some(first);
        if let Some(text) = text
            && let Some(inner) = payloads(first, &text)
        {
            message.add(&inner);
            message.readable = true;
            message.clear = self.keep_clear_text.then(|| {
                let mut clear = [&bytes[..HEADER_BYTES], &text].concat();
                let length = clear.len() as u32;
                clear[16] = first;
                clear[24..HEADER_BYTES].copy_from_slice(&length.to_be_bytes());
                clear.into()
            });
        }
        Some(())
    }

    fn outline(
        &mut self,
        message: &IkeMessage,
        outer: &[Payload<'_>],
        rows: &[IkeRow],
        (source, destination): (IpAddr, IpAddr),
        frame: FrameNumber,
    ) {
        let spi = message.initiator_spi;
        let known = self.outlines.iter().rposition(|outline| outline.spi == spi);
        if known.is_none() && self.outlines.len() < MAX_DESCRIBED {
            let (initiator, responder) =
                if message.from_initiator { (source, destination) } else { (destination, source) };
            self.outlines.push(Outline {
                spi,
                initiator,
                responder,
                first_frame: frame,
                is_set_up_here: message.exchange == Exchange::SaInit,
                algorithms: None,
                deletion: None,
                obstacle: None,
            });
        }
        let at = known.unwrap_or(self.outlines.len() - 1);
        let Some(outline) = Some(&mut self.outlines[at]).filter(|it| it.spi == spi) else { return };
        if let Some(chosen) = outer.iter().find(|it| it.kind == PROPOSALS && message.is_response) {
            outline.algorithms = describe_proposal(chosen.content);
        }
        if message.first_hidden_payload == Some(DELETE) && !message.is_response {
            outline.deletion.get_or_insert(frame);
        }
        if !message.readable && outline.obstacle.is_none() {
            outline.obstacle = Some(match rows.first() {
                None => "give its line of Wireshark's ikev2_decryption_table with --keys".into(),
                Some(IkeRow { line, keys: Err(name), .. }) => {
                    format!("{line} names {name}, which imstrace does not have")
                }
                Some(row) => format!("the keys in {} do not open frame {frame}", row.line),
            });
        }
    }

    pub(super) fn finish(&self, notes: &mut Notes) {
        for outline in &self.outlines {
            let Some(obstacle) = &outline.obstacle else { continue };
            notes.add(Topic::Tunnel, || {
                let Outline { initiator, responder, first_frame, .. } = outline;
                let start = if outline.is_set_up_here { "set up" } else { "first seen" };
                let algorithms = outline.algorithms.as_ref().map(|names| format!(" with {names}"));
                let deletion = outline.deletion.map(|frame| format!(", a Delete in frame {frame}"));
                format!(
                    "IKEv2 from {initiator} to {responder} ({start} in frame {first_frame}{}{}) \
                     stays encrypted: {obstacle}.",
                    algorithms.unwrap_or_default(),
                    deletion.unwrap_or_default()
                )
            });
        }
    }
}

/// The payloads after `header` bytes, without padding (RFC 7296 3.14, RFC 5282).
fn decrypt(row: &IkeRow, from_initiator: bool, message: &[u8], header: usize) -> Option<Vec<u8>> {
    let keys = &row.keys.as_ref().ok()?[usize::from(!from_initiator)];
    let mut scratch = Vec::new();
    let (text, integrity) = Transform::new(keys).open(message, header, false, &mut scratch)?;
    let (pad, padded) = text.of(message, &scratch).split_last()?;
    let text = &padded[..padded.len().checked_sub((*pad).into())?];
    (integrity != Integrity::Wrong).then(|| text.into())
}
