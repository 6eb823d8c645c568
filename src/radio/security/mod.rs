//! Follows one subscriber's NAS security, and opens what is ciphered. No key is used for a
//! message unless that message's MAC is right under it.

mod envelope;
mod keys;

use smallvec::SmallVec;

use super::nas::{Authentication, Plmn};
use super::{Closed, Identity, Nas, Pdu, Protection, System};
use crate::capture::Direction;
use crate::ipsec::Keyring;
use envelope::Envelope;
use keys::{Keys, Root};

const MAX_NETWORKS: usize = 4;

/// An authentication that a known secret answers, until a MAC has picked the key.
#[derive(Clone)]
struct Solved {
    challenge: Authentication,
    /// CK and IK of each secret that fits.
    secrets: Vec<Vec<u8>>,
    /// The security mode command under it, if that found no key yet.
    command: Option<Vec<u8>>,
}

#[derive(Clone)]
struct Context {
    root: Root,
    keys: Keys,
    /// The last COUNT of each direction.
    counts: [u32; 2],
}

impl Context {
    /// The COUNT under which the MAC is right. Only its last octet is sent.
    fn verify(&mut self, envelope: &Envelope<'_>, direction: Direction) -> Option<u32> {
        let last = &mut self.counts[direction as usize];
        let overflow = *last >> 8;
        let overflows = [overflow, overflow + 1, overflow.saturating_sub(1)];
        let mut counts = overflows.into_iter().map(|it| it << 8 | u32::from(envelope.sequence()));
        let fits = |count: &u32| self.keys.mac(*count, direction, envelope.covered) == envelope.mac;
        *last = counts.find(fits)? & 0xff_ffff;
        Some(*last)
    }
}

#[derive(Clone, Default)]
pub(crate) struct Security {
    imsi: Option<String>,
    /// What the serving network may be, the likeliest first.
    networks: SmallVec<[Plmn; MAX_NETWORKS]>,
    solved: Option<Box<Solved>>,
    /// The keys in use, and those before them.
    contexts: [Option<Box<Context>>; 2],
    /// Of the last security mode command.
    algorithms: Option<(u8, u8)>,
    closed: Closed,
    /// The last sequence number of each direction.
    sequences: [Option<u8>; 2],
}

impl Security {
    pub(crate) fn is_protected(system: System, pdu: &[u8]) -> bool {
        Envelope::of(system, pdu).is_some()
    }

    pub(crate) fn served_by(&mut self, network: Plmn) {
        self.networks.retain(|known| *known != network);
        self.networks.truncate(MAX_NETWORKS - 1);
        self.networks.insert(0, network);
    }

    /// What can be read of a PDU without keys. A connection's first is never ciphered as a whole.
    pub(crate) fn peek(system: System, pdu: &[u8]) -> Pdu {
        let message = match Envelope::of(system, pdu) {
            Some(envelope) if envelope.is_ciphered => &[],
            Some(envelope) => envelope.message(),
            None => pdu,
        };
        Pdu::plain(system, message, Some(Direction::Uplink))
    }

    /// Goes on after a connection that was followed apart, until it proved to be this subscriber's.
    pub(crate) fn continue_with(&mut self, newer: Security) {
        if newer.algorithms.is_some() {
            *self = Security { imsi: newer.imsi.or(self.imsi.take()), ..newer };
        } else {
            // It may have used numbers without showing them.
            self.sequences = newer.sequences;
        }
    }

    /// Reads a PDU, and leaves it in clear if it can be opened. `imsis` are those of the SIP so far.
    pub(crate) fn open(
        &mut self,
        (system, direction): (System, Option<Direction>),
        bytes: &mut [u8],
        keyring: &Keyring,
        imsis: &[String],
    ) -> Pdu {
        let mut pdu = match Envelope::of(system, bytes) {
            None => self.read_unprotected(system, direction, bytes),
            Some(envelope) => {
                let (pdu, clear) = self.read(system, direction, &envelope, imsis);
                if let Some(clear) = clear {
                    envelope::put_clear(system, bytes, &clear);
                }
                pdu
            }
        };
        self.open_container(&mut pdu, bytes);
        pdu.messages.iter().for_each(|message| self.learn(message, keyring));
        pdu
    }

    fn read_unprotected(&mut self, system: System, way: Option<Direction>, bytes: &[u8]) -> Pdu {
        // The short SERVICE REQUEST uses up a COUNT, and shows five bits of it.
        if let (System::Eps, [0xc7, bits, ..]) = (system, bytes) {
            let ahead = |last: u8| bits.wrapping_sub(last) & 0x1f;
            let sequence = &mut self.sequences[Direction::Uplink as usize];
            *sequence = sequence.map(|last| last.wrapping_add(ahead(last)));
            if let Some(context) = &mut self.contexts[0] {
                let count = &mut context.counts[Direction::Uplink as usize];
                *count += u32::from(ahead(*count as u8));
            }
        }
        Pdu::plain(system, bytes, way)
    }

    /// Also the message in clear, if it was ciphered and is known to be right.
    fn read(
        &mut self,
        system: System,
        direction: Option<Direction>,
        envelope: &Envelope<'_>,
        imsis: &[String],
    ) -> (Pdu, Option<Vec<u8>>) {
        let as_sent = Pdu::plain(system, envelope.message(), direction);
        let skipped = direction.map_or(0, |direction| self.count_skipped(envelope, direction));
        if !envelope.is_ciphered {
            if let Some(algorithms) = as_sent.messages.first().and_then(|first| first.algorithms) {
                self.begin(system, algorithms, envelope, imsis);
            } else if let Some((context, direction)) = self.contexts[0].as_mut().zip(direction) {
                context.verify(envelope, direction);
            }
            return (Pdu { skipped, ..as_sent }, None);
        }
        let is_null = self.algorithms.is_some_and(|(ciphering, _)| ciphering == 0);
        if is_null && !as_sent.messages.is_empty() {
            return (Pdu { skipped, ..as_sent }, Some(envelope.message().into()));
        }
        self.find_root(system, imsis);
        if let Some(clear) = self.decipher(envelope, direction) {
            let mut pdu = Pdu { skipped, ..Pdu::plain(system, &clear, direction) };
            if pdu.protection == Protection::Clear {
                pdu.protection = Protection::Deciphered;
            }
            return (pdu, Some(clear));
        }
        let pdu = match self.algorithms.is_none() && as_sent.is_exact(direction) {
            true => Pdu { protection: Protection::Guessed, ..as_sent },
            false if is_null => as_sent,
            false => Pdu::unread(system, Protection::Closed(self.closed)),
        };
        (Pdu { skipped, ..pdu }, None)
    }

    fn count_skipped(&mut self, envelope: &Envelope<'_>, direction: Direction) -> u8 {
        let sequence = envelope.sequence();
        let last = self.sequences[direction as usize].replace(sequence);
        let ahead = last.filter(|_| !envelope.is_new_context).map(|it| sequence.wrapping_sub(it));
        // A step back is a repetition or another order, and no loss.
        ahead.filter(|ahead| (1..128).contains(ahead)).map_or(0, |ahead| ahead - 1)
    }

    fn decipher(&mut self, envelope: &Envelope<'_>, known: Option<Direction>) -> Option<Vec<u8>> {
        let directions = [Direction::Uplink, Direction::Downlink];
        let directions = directions.into_iter().filter(|it| known.is_none_or(|known| known == *it));
        for direction in directions {
            for context in self.contexts.iter_mut().flatten() {
                if let Some(count) = context.verify(envelope, direction) {
                    let mut clear = envelope.message().to_vec();
                    context.keys.decipher(count, direction, &mut clear);
                    return Some(clear);
                }
            }
        }
        None
    }

    /// A security mode command takes a new root into use, or changes the algorithms under the old.
    fn begin(
        &mut self,
        system: System,
        chosen: (u8, u8),
        command: &Envelope<'_>,
        imsis: &[String],
    ) {
        self.algorithms = Some(chosen);
        let old = self.contexts[0].as_ref().map(|context| (context.root, context.counts));
        if old.is_some_and(|(root, counts)| self.adopt(system, root, counts, command)) {
            return;
        }
        if let Some(solved) = &mut self.solved {
            solved.command = Some([&command.mac.to_be_bytes(), command.covered].concat());
            self.find_root(system, imsis);
        }
    }

    /// Tries each secret, network and IMSI against the MAC of the command that waits for its key.
    fn find_root(&mut self, system: System, imsis: &[String]) {
        let Some(solved) = self.solved.take_if(|solved| solved.command.is_some()) else { return };
        let Some((mac, covered)) = solved.command.as_ref().and_then(|it| it.split_first_chunk())
        else {
            return;
        };
        let mac = u32::from_be_bytes(*mac);
        let command = Envelope { is_ciphered: false, is_new_context: true, mac, covered };
        let imsis = self.imsi.as_ref().map_or(imsis, std::slice::from_ref);
        let mut roots = Vec::new();
        for secret in &solved.secrets {
            for &network in &self.networks {
                let of =
                    |imsi: &String| keys::fivegs_root(secret, &solved.challenge, network, imsi);
                match system {
                    System::Eps => roots.push(keys::eps_root(secret, &solved.challenge, network)),
                    _ => roots.extend(imsis.iter().map(of)),
                }
            }
        }
        let is_found = roots.into_iter().any(|root| self.adopt(system, root, [0, 0], &command));
        let lacks_imsi = !is_found && system == System::FiveGs && self.imsi.is_none();
        self.closed = if lacks_imsi { Closed::NoImsi } else { Closed::WrongMac };
        self.solved = lacks_imsi.then_some(solved);
    }

    fn adopt(&mut self, system: System, root: Root, counts: [u32; 2], by: &Envelope<'_>) -> bool {
        let keys = self.algorithms.and_then(|algorithms| Keys::derive(system, &root, algorithms));
        let Some(mut context) = keys.map(|keys| Context { root, keys, counts }) else {
            return false;
        };
        let fits = context.verify(by, Direction::Downlink).is_some();
        if fits {
            self.contexts = [Some(context.into()), self.contexts[0].take()];
        }
        fits
    }

    /// A 5GS first message is in clear, and holds itself in full, ciphered under the same COUNT.
    fn open_container(&mut self, pdu: &mut Pdu, bytes: &mut [u8]) {
        let Some(outer) = pdu.messages.first() else { return };
        let Some(mut container) = outer.container.clone() else { return };
        let (kind, uplink) = (outer.kind, Direction::Uplink);
        let read = |bytes: &[u8]| {
            let inner = Pdu::plain(System::FiveGs, bytes, Some(uplink));
            inner.messages.into_iter().next().filter(|inner| inner.kind == kind && inner.is_whole)
        };
        let mut inner = read(&container);
        if inner.is_none()
            && let Some(envelope) = Envelope::of(pdu.system, bytes)
            && let Some(context) = &mut self.contexts[0]
            && let Some(count) = context.verify(&envelope, uplink)
            && let Some(at) = memchr::memmem::rfind(bytes, &container)
        {
            context.keys.decipher(count, uplink, &mut container);
            bytes[at..at + container.len()].copy_from_slice(&container);
            inner = read(&container);
        }
        if let Some(inner) = inner {
            pdu.messages[0].container = None;
            pdu.messages.push(inner);
        }
    }

    fn learn(&mut self, message: &Nas, keyring: &Keyring) {
        // Without S1AP or NGAP, only the identities hint at the serving network.
        let hints = match &message.identity {
            Some(Identity::Imsi(imsi)) => {
                self.imsi = Some(imsi.clone());
                Plmn::either_of(imsi).into_iter().flatten().collect()
            }
            Some(Identity::Temporary(_, network)) => Vec::from_iter(*network),
            _ => Vec::new(),
        };
        for network in hints {
            if self.networks.len() < MAX_NETWORKS && !self.networks.contains(&network) {
                self.networks.push(network);
            }
        }
        if let Some(challenge) = message.authentication.as_deref() {
            let secrets = keyring.session_keys(challenge.rand, challenge.autn);
            self.closed = if secrets.is_empty() { Closed::NoSecret } else { Closed::WrongMac };
            self.solved = (!secrets.is_empty())
                .then(|| Solved { challenge: challenge.clone(), secrets, command: None }.into());
        }
    }
}
