//! What is told about the SAs afterwards.

use std::net::IpAddr;

use crate::capture::FrameNumber;
use crate::ipsec::algorithm::Keys;
use crate::ipsec::keyfile::{EspRow, esp_sa_line};
use crate::ipsec::sa_id::SaId;
use crate::ipsec::{Clear, Integrity, Locked, SaSummary};

const MAX_LISTED: usize = 256;

#[derive(Default)]
pub(super) struct Record {
    listed: Vec<SaSummary>,
    unlisted: u64,
    /// Their packets: all, the opened ones and the verified ones.
    unlisted_packets: [u64; 3],
    /// Only if the user has asked for them.
    pub keys: Option<Vec<(IpAddr, IpAddr, String)>>,
}

impl Record {
    /// The new SA's place in the list, if there is room.
    pub(super) fn list(&mut self, id: SaId, first_frame: FrameNumber) -> Option<u16> {
        if self.listed.len() == MAX_LISTED {
            self.unlisted += 1;
            return None;
        }
        self.listed.push(SaSummary {
            spi: id.spi,
            source: id.source,
            destination: id.destination,
            encryption: "unknown",
            integrity: "unknown",
            key_source: "none".into(),
            first_frame,
            packets: 0,
            opened: 0,
            verified: 0,
            wrong_icv: 0,
        });
        Some(self.listed.len() as u16 - 1)
    }

    #[inline]
    fn at(&mut self, listed: Option<u16>) -> Option<&mut SaSummary> {
        self.listed.get_mut(usize::from(listed?))
    }

    pub(super) fn describe_null(&mut self, listed: Option<u16>) {
        if let Some(sa) = self.at(listed) {
            (sa.encryption, sa.integrity, sa.key_source) = ("null", "unknown", "none".into());
        }
    }

    pub(super) fn describe(
        &mut self,
        listed: Option<u16>,
        id: SaId,
        keys: &Keys,
        source: impl FnOnce() -> String,
    ) {
        if let Some(sa) = self.at(listed) {
            sa.encryption = keys.suite.cipher.name();
            sa.integrity = keys.suite.integrity_name();
            sa.key_source = source();
        }
        if let Some(lines) = &mut self.keys {
            lines.push((id.source, id.destination, esp_sa_line(id, keys)));
        }
    }

    #[inline]
    pub(super) fn count(&mut self, listed: Option<u16>, content: &Result<Clear<'_>, Locked>) {
        let integrity = content.as_ref().ok().map(|clear| clear.integrity);
        let [packets, opened, verified] = match self.at(listed) {
            Some(sa) => {
                sa.wrong_icv += u64::from(integrity == Some(Integrity::Wrong));
                [&mut sa.packets, &mut sa.opened, &mut sa.verified]
            }
            None => self.unlisted_packets.each_mut(),
        };
        *packets += 1;
        *opened += u64::from(integrity.is_some());
        *verified += u64::from(integrity == Some(Integrity::Verified));
    }

    /// Whether packets of an SA that the row is meant for have stayed encrypted.
    pub(super) fn has_unopened(&self, row: &EspRow) -> bool {
        self.listed.iter().any(|sa| {
            sa.opened == 0 && row.spi == Some(sa.spi) && row.selects(sa.source, sa.destination)
        })
    }

    /// The list, and a note if it is not complete.
    pub(super) fn finish(&mut self) -> (Vec<SaSummary>, Option<String>) {
        let (more, [packets, opened, verified]) = (self.unlisted, self.unlisted_packets);
        let note = (more > 0).then(|| {
            format!(
                "Only the first {MAX_LISTED} SAs are listed. Of {more} more, {opened} of {packets} \
                 packets were read and {verified} ICVs verified."
            )
        });
        (std::mem::take(&mut self.listed), note)
    }
}
