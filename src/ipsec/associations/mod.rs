//! The security associations of one capture: the entry point for the network layer.

mod opening;
mod record;

use std::net::IpAddr;

use record::Record;

use super::agreements::Agreements;
use super::causes::Causes;
use super::ike::Tunnels;
use super::keyfile::{EspRow, EspRows, read_secrets_block};
use super::notes::{Notes, Topic};
use super::numbering::Gaps;
use super::sa_id::SaId;
use super::table::SaTable;
use super::{Challenge, Gap, IkeMessage, Keyring, Summary};
use crate::capture::{FrameNumber, Timestamp};
use crate::sip::{Message, Method};

/// `ESPS`, the type of ESP secrets in pcapng.
const ESP_SECRETS: u32 = 0x4553_5053;
const TLS_SECRETS: u32 = 0x544c_534b;
const MAX_EMBEDDED_ROWS: usize = 65_536;

pub(crate) struct Associations {
    keyring: Keyring,
    /// From the capture's own secrets blocks.
    embedded: EspRows,
    agreements: Agreements,
    table: SaTable,
    gaps: Gaps,
    tunnels: Tunnels,
    causes: Causes,
    record: Record,
    notes: Notes,
}

impl Associations {
    pub(crate) fn new(keyring: &Keyring) -> Self {
        Associations {
            keyring: keyring.clone(),
            embedded: EspRows::default(),
            agreements: Agreements::new(keyring),
            table: SaTable::default(),
            gaps: Gaps::default(),
            tunnels: Tunnels::default(),
            causes: Causes::default(),
            record: Record::default(),
            notes: Notes::default(),
        }
    }

    /// Learns SAs and keys from a SIP message, which must be shown before the
    /// next packet is opened. Copies and retransmissions do no harm. A log
    /// without addresses passes the unspecified address for both.
    ///
    /// For a 401 with an AKA nonce, returns what the known secrets make of it; for the
    /// REGISTER that answers, [`Challenge::Unproven`] if that may still be wrong.
    #[inline]
    pub(crate) fn observe(
        &mut self,
        message: &Message,
        source: IpAddr,
        destination: IpAddr,
        frame: FrameNumber,
    ) -> Option<Challenge> {
        (message.method() == Method::Register).then_some(())?;
        self.agreements.observe(message, (source, destination), frame, &mut self.notes)
    }

    /// The next gap that has waited long enough for reordered packets. Call it
    /// until it gives `None`, as often as you like: it costs one comparison
    /// when nothing waits. A gap is due 2 s of capture time after the frame
    /// that shows it, or 1,000 frames where there is no time.
    #[inline]
    pub(crate) fn due_gap(&mut self, frame: FrameNumber, time: Option<Timestamp>) -> Option<Gap> {
        self.gaps.pop_due(frame, time)
    }

    /// Reads an IKEv2 message, given without the non-ESP marker of port 4500.
    /// `None` if it is not IKEv2, or is a fragment that does not complete its message.
    pub(crate) fn read_ike(
        &mut self,
        bytes: &[u8],
        hosts: (IpAddr, IpAddr),
        frame: FrameNumber,
    ) -> Option<IkeMessage> {
        self.tunnels.read(bytes, hosts, frame, &self.keyring)
    }

    /// Takes the content of a pcapng Decryption Secrets Block. Other types
    /// than ESP's are ignored; a bad line becomes a note.
    pub(crate) fn add_secrets_block(&mut self, secrets_type: u32, data: &[u8]) {
        if secrets_type == TLS_SECRETS {
            self.notes.add(Topic::SecretsBlock, || {
                "The capture holds TLS keys. imstrace does not decrypt TLS, so convert it with \
                 `tshark -r IN -U \"OSI layer 7\" -w OUT.pcapng`."
                    .into()
            });
        }
        if secrets_type != ESP_SECRETS {
            return;
        }
        let mut is_late = false;
        for row in read_secrets_block(data) {
            match row {
                Ok(_) if self.embedded.len() == MAX_EMBEDDED_ROWS => {
                    return self.notes.add(Topic::SecretsBlock, || {
                        format!(
                            "Only the first {MAX_EMBEDDED_ROWS} SAs of the secrets blocks are used."
                        )
                    });
                }
                Ok(row) => {
                    is_late = is_late || self.record.has_unopened(&row);
                    self.embedded.add(row);
                }
                Err(mistake) => {
                    self.notes.add(Topic::SecretsBlock, || format!("Left out {mistake}."))
                }
            }
        }
        if is_late {
            self.notes.add(Topic::SecretsBlock, || {
                "A secrets block comes after packets that it would open: give its lines with --keys."
                    .into()
            });
        }
    }

    /// From now on, [`Associations::take_keys`] has every SA that was opened with keys.
    pub(crate) fn keep_keys(&mut self) {
        self.record.keys.get_or_insert_default();
    }

    /// From now on, decrypted IKE messages carry their clear text.
    pub(crate) fn keep_clear_ike(&mut self) {
        self.tunnels.keep_clear_text = true;
    }

    /// Source, destination and line in Wireshark's `esp_sa` of the SAs since the last call.
    pub(crate) fn take_keys(&mut self) -> Vec<(IpAddr, IpAddr, String)> {
        self.record.keys.as_mut().map(std::mem::take).unwrap_or_default()
    }

    /// Call once, at the end of the capture.
    pub(crate) fn finish(&mut self) -> Summary {
        self.agreements.finish(&mut self.notes);
        self.tunnels.finish(&mut self.notes);
        let mut notes = self.keyring.notes().to_vec();
        notes.extend(std::mem::take(&mut self.notes).into_sentences());
        let (associations, unlisted) = self.record.finish();
        notes.extend(unlisted);
        Summary { associations, notes, gaps: self.gaps.take_all() }
    }

    /// Grows whenever the capture gives keys.
    fn epoch(&self) -> u32 {
        self.agreements.keys_learnt.wrapping_add(self.embedded.len() as u32)
    }
}

fn rows<'a>(
    keyring: &'a Keyring,
    embedded: &'a EspRows,
    id: SaId,
) -> impl Iterator<Item = &'a EspRow> {
    [embedded, keyring.esp()].into_iter().flat_map(move |rows| rows.candidates(id))
}
