//! Opens one ESP packet, and keeps its SA up to date.

use super::{Associations, rows};
use crate::ipsec::agreement::Proof;
use crate::ipsec::causes::Circumstances;
use crate::ipsec::esp::{Likeness, NullLayout, Reading};
use crate::ipsec::notes::Topic;
use crate::ipsec::numbering::{Arrival, Numbering, Print};
use crate::ipsec::sa_id::SaId;
use crate::ipsec::search::{Found, Origin, Search, announcement, between_hosts};
use crate::ipsec::table::{Binding, Place, Sa};
use crate::ipsec::{Algorithms, Clear, EspPacket, Gap, Integrity, Locked, Opened};

/// So many packets start a search for an SA that no keys are known for, until some are.
const MAX_SEARCHES: u8 = 8;
/// After that, the packets whose number is a multiple of this.
const SEARCH_INTERVAL: u32 = 256;

fn proves(reading: Option<Reading>) -> bool {
    reading.is_some_and(|it| it.integrity == Integrity::Verified && it.likeness > Likeness::None)
}

impl Associations {
    /// Opens one ESP packet; `None` if it is too short for an ESP header. The
    /// payload borrows from the packet or from `scratch`, so nested ESP needs
    /// one buffer for each level.
    pub(crate) fn open<'a>(
        &mut self,
        packet: EspPacket<'a>,
        scratch: &'a mut Vec<u8>,
    ) -> Option<Opened<'a>> {
        let (spi, rest) = packet.bytes.split_first_chunk()?;
        let (spi, sequence) = (u32::from_be_bytes(*spi), u32::from_be_bytes(*rest.first_chunk()?));
        let id = SaId { spi, source: packet.source, destination: packet.destination };
        let print = Print::of(sequence, &packet);
        let (place, is_new) = self.table.find(id);
        let mut reading = self.table.read(place, &packet, scratch);
        let arrival = self.table.at(place).numbering.classify(print);
        if is_new || self.is_replaced(place, id, sequence, arrival, proves(reading)) {
            self.begin(place, id, &packet);
            reading = None;
        }
        let should_search = match proves(reading) {
            // Keys that were taken on trial: their agreement has yet to learn that they are right.
            true => !self.table.at(place).has_verified,
            false => self.should_search(place, reading, sequence, packet.cut),
        };
        if should_search {
            reading = self.search(place, id, &packet, reading, scratch);
        }
        let duplicate = self.count(place, id, print, &packet);
        let content = self.content(place, reading, &packet, scratch);
        let sa = self.table.at(place);
        self.record.count(sa.listed, &content);
        if !duplicate && content.as_ref().is_ok_and(|clear| clear.integrity == Integrity::Wrong) {
            self.notes.add(Topic::WrongIcv, || {
                format!("The ICV of the ESP packet in frame {} is wrong.", packet.frame)
            });
        }
        Some(Opened { spi, duplicate, announced: sa.agreement.is_some(), content })
    }

    /// Whether a packet belongs to a new SA with the same SPI. That may even have the same keys:
    /// a simulator can send one challenge in every test.
    #[inline]
    fn is_replaced(
        &mut self,
        place: Place,
        id: SaId,
        sequence: u32,
        arrival: Arrival,
        is_proven: bool,
    ) -> bool {
        match arrival {
            Arrival::Ahead => false,
            Arrival::Reused => true,
            _ if sequence > 1 && (is_proven || arrival == Arrival::Duplicate) => false,
            _ => {
                let latest = between_hosts(&self.agreements, id).find(|(_, it)| it.names(id.spi));
                latest.map(|(latest, _)| latest) > self.table.at(place).agreement
            }
        }
    }

    fn begin(&mut self, place: Place, id: SaId, packet: &EspPacket<'_>) {
        let mut sa = Sa {
            agreement: announcement(&self.agreements, id),
            listed: self.record.list(id, packet.frame),
            ..Sa::default()
        };
        if let Some(agreement) = sa.agreement.and_then(|id| self.agreements.get_mut(id))
            && agreement.joins(id.source, id.destination)
            && agreement.begin(id.spi, id.source)
        {
            sa.numbering = Numbering::since(agreement.frame);
            sa.began_with_agreement = true;
        }
        *self.table.at(place) = sa;
    }

    fn should_search(
        &mut self,
        place: Place,
        reading: Option<Reading>,
        sequence: u32,
        cut: bool,
    ) -> bool {
        let epoch = self.epoch();
        let sa = self.table.at(place);
        let is_read = reading
            .is_some_and(|it| it.likeness > Likeness::None && it.integrity != Integrity::Wrong);
        if is_read && (cut || matches!(sa.binding, Binding::Keyed { .. })) {
            return false;
        }
        if std::mem::replace(&mut sa.epoch, epoch) != epoch {
            sa.searches = [0; 2];
        }
        let agreement = sa.agreement.and_then(|id| self.agreements.get(id));
        let expects_keys = agreement.is_some_and(|agreement| !agreement.solutions.is_empty());
        let searches = &mut sa.searches[usize::from(cut)];
        let is_due = match is_read {
            // It lacks only a key for its ICV.
            true => *searches < 2 && (epoch > 0 || self.keyring.esp().len() > 0),
            false if expects_keys => true,
            false => *searches < MAX_SEARCHES || sequence % SEARCH_INTERVAL == SEARCH_INTERVAL - 1,
        };
        *searches = searches.saturating_add(is_due.into());
        is_due
    }

    /// Binds the SA to the best way of reading this packet, and reads it so.
    fn search(
        &mut self,
        place: Place,
        id: SaId,
        packet: &EspPacket<'_>,
        so_far: Option<Reading>,
        scratch: &mut Vec<u8>,
    ) -> Option<Reading> {
        let sa = self.table.at(place);
        let fresh = sa.agreement.filter(|_| sa.began_with_agreement);
        let is_first = matches!(sa.binding, Binding::Unknown) && sa.locked.is_none();
        let is_read = so_far.is_some_and(|reading| reading.likeness > Likeness::None);
        let is_settled = match sa.binding {
            Binding::Keyed { trusted, .. } => is_read && (trusted || !packet.cut),
            _ => is_read,
        };
        let search = Search { id, packet, scratch, fresh, fallback: None };
        match search.run(&self.agreements, rows(&self.keyring, &self.embedded, id)) {
            Some(found) if found.reading.integrity == Integrity::Verified => {
                let reading = found.reading;
                self.bind(place, id, found, packet);
                return Some(reading);
            }
            Some(found) if !is_settled => self.bind(place, id, found, packet),
            _ if is_settled || sa.has_verified => {}
            _ => match NullLayout::recognise(packet) {
                Some(layout) => {
                    sa.binding = Binding::Null(layout);
                    self.record.describe_null(sa.listed);
                    // Keys were to be expected to work, so it is not the phone's fault.
                    if let Some(agreement) = fresh.and_then(|id| self.agreements.get_mut(id))
                        && agreement.proof == Proof::Presumed
                        && !packet.cut
                    {
                        agreement.proof = Proof::Doubtful;
                    }
                }
                None if matches!(sa.binding, Binding::Unknown) && (is_first || !packet.cut) => {
                    let locked = self.explain(place, id, packet.cut);
                    self.table.at(place).locked = Some(locked);
                }
                None => {}
            },
        }
        self.table.read(place, packet, scratch)
    }

    fn bind(&mut self, place: Place, id: SaId, found: Found, packet: &EspPacket<'_>) {
        let Found { keys, transform, origin, reading, trusted } = found;
        let is_verified = reading.integrity == Integrity::Verified;
        // Other keys than those that were right before: the SPI has been given out again.
        if is_verified && self.table.at(place).has_verified {
            self.begin(place, id, packet);
        }
        match &origin {
            Origin::Agreement(agreement, solution, choice) if is_verified => {
                self.agreements.prove(
                    *agreement,
                    *solution,
                    *choice,
                    packet.frame,
                    &mut self.notes,
                );
                self.table.at(place).agreement.get_or_insert(*agreement);
            }
            Origin::Row(line) if reading.integrity == Integrity::Wrong => {
                self.notes.add(Topic::WrongKey, || {
                    format!(
                        "The integrity key in {line} does not fit frame {}, which is read unchecked.",
                        packet.frame
                    )
                });
            }
            _ => {}
        }
        let sa = self.table.at(place);
        self.record.describe(sa.listed, id, &keys, || match &origin {
            Origin::Row(line) => line.to_string(),
            Origin::Agreement(_, solution, _) => self.keyring.describe(solution.sim).into(),
        });
        sa.binding = Binding::Keyed { keys, trusted, transform: Some(transform) };
        sa.locked = None;
        self.table.keep_warm(place);
    }

    fn explain(&mut self, place: Place, id: SaId, is_cut: bool) -> Locked {
        let is_tunnel = self.tunnels.joins(id.source, id.destination);
        let named = self.table.at(place).agreement.and_then(|id| self.agreements.get(id));
        let agreement = (named.filter(|it| it.ue == id.source || it.ue == id.destination))
            .or_else(|| Some(between_hosts(&self.agreements, id).next()?.1).filter(|_| !is_tunnel))
            .or(named);
        let mut rows = rows(&self.keyring, &self.embedded, id);
        self.causes.explain(&Circumstances {
            row: rows.find(|row| row.selects(id.source, id.destination)),
            agreement,
            has_secrets: self.keyring.has_secrets(),
            is_tunnel,
            has_forgotten: self.agreements.has_forgotten(),
            is_cut,
        })
    }

    /// Follows the sequence numbers. True for a copy of an earlier packet.
    #[inline]
    fn count(&mut self, place: Place, id: SaId, print: Print, packet: &EspPacket<'_>) -> bool {
        let numbering = &mut self.table.at(place).numbering;
        let arrival = numbering.classify(print);
        match arrival {
            Arrival::Duplicate => return true,
            Arrival::Late => self.gaps.fill(id.spi, print.sequence, packet),
            _ => {}
        }
        if let Some((numbers, first_frame)) = numbering.record(print, arrival, packet.frame) {
            let SaId { spi, source, destination } = id;
            let (missing, last_frame, time) =
                ((numbers.end - numbers.start) as u32, packet.frame, packet.time);
            let gap = Gap { source, destination, spi, missing, first_frame, last_frame, time };
            self.gaps.open(gap, numbers);
        }
        false
    }

    #[inline]
    fn content<'a>(
        &mut self,
        place: Place,
        reading: Option<Reading>,
        packet: &EspPacket<'a>,
        scratch: &'a [u8],
    ) -> Result<Clear<'a>, Locked> {
        let sa = self.table.at(place);
        let clear = reading.and_then(|reading| {
            let is_verified = reading.integrity == Integrity::Verified;
            let next_header = match reading.next_header {
                _ if packet.cut => reading.next_header.or(sa.last_next_header)?,
                // An ICV says nothing about the cipher's key, but earlier packets have.
                next => next.filter(|_| is_verified || reading.likeness > Likeness::None)?,
            };
            sa.last_next_header = Some(next_header);
            sa.has_verified |= is_verified;
            let is_refuted = || {
                let agreement = sa.agreement.and_then(|id| self.agreements.get(id));
                agreement.is_some_and(|agreement| agreement.proof == Proof::Doubtful)
            };
            let is_trusted = sa.has_verified
                || matches!(sa.binding, Binding::Keyed { trusted: true, .. }) && !is_refuted();
            let suite = match &sa.binding {
                Binding::Unknown => return None,
                Binding::Null(layout) => layout.suite(),
                Binding::Keyed { keys, .. } => keys.suite,
            };
            let shows_trailer = !packet.cut && reading.likeness == Likeness::Convincing;
            Some(Clear {
                algorithms: Algorithms::proved(suite, reading.integrity, shows_trailer),
                payload: reading.payload.of(packet.bytes, scratch),
                next_header,
                integrity: if is_trusted { reading.integrity } else { Integrity::Unchecked },
            })
        });
        clear.ok_or_else(|| match (&sa.binding, &sa.locked) {
            (Binding::Unknown, Some(locked)) => locked.clone(),
            _ => self.causes.odd_packet(packet.cut),
        })
    }
}
