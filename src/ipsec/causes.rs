//! Why ESP stays encrypted, and what to do about it.

use super::Locked;
use super::agreement::{Agreement, Proof};
use super::agreements::MAX_AGREEMENTS;
use super::aka::Version;
use super::keyfile::EspRow;

/// So many different causes name a frame or a line. Later ones are counted together.
const MAX_SPECIFIC: usize = 8;

const GIVE_SECRET: &str = "give the SIM's secret with --k (and --op or --opc for Milenage), or \
                           the SAs with --keys";
const CHECK_SECRET: &str = "check --k and --op or --opc against the SIM";
const CHECK_KEYS: &str = "take the keys from the same run as the capture: they change with every \
                          registration and tunnel";

/// What is known about an SA that nothing opens.
pub(super) struct Circumstances<'a> {
    /// A line of a key file that is meant for it.
    pub row: Option<&'a EspRow>,
    pub agreement: Option<&'a Agreement>,
    pub has_secrets: bool,
    /// Its hosts have exchanged IKE.
    pub is_tunnel: bool,
    pub has_forgotten: bool,
    pub is_cut: bool,
}

#[derive(Default)]
pub(super) struct Causes {
    specific: usize,
    /// So that thousands of SAs share a few texts.
    known: Vec<Locked>,
}

impl Causes {
    fn general(&mut self, cause: &str, remedy: &str) -> Locked {
        self.find(cause, remedy).unwrap_or_else(|| {
            let locked = Locked { cause: cause.into(), remedy: remedy.into() };
            self.known.push(locked.clone());
            locked
        })
    }

    fn find(&self, cause: &str, remedy: &str) -> Option<Locked> {
        self.known.iter().find(|known| (&*known.cause, &*known.remedy) == (cause, remedy)).cloned()
    }

    fn specific(&mut self, cause: &str, otherwise: &str, remedy: &str) -> Locked {
        self.find(cause, remedy).unwrap_or_else(|| {
            self.specific += 1;
            self.general(if self.specific <= MAX_SPECIFIC { cause } else { otherwise }, remedy)
        })
    }

    /// For a packet of an SA whose other packets can be read.
    pub(super) fn odd_packet(&mut self, is_cut: bool) -> Locked {
        match is_cut {
            true => self.general(
                "too little of the ESP packet was captured to open it",
                "capture whole packets (tcpdump -s 0), with a filter on hosts and not on ports",
            ),
            false => self.general(
                "an ESP packet is damaged, or has other keys than the rest of its SA",
                "capture again, from before the registration",
            ),
        }
    }

    pub(super) fn explain(&mut self, known: &Circumstances<'_>) -> Locked {
        let has_keys = known.agreement.is_some_and(|agreement| !agreement.solutions.is_empty());
        match (known.row, known.agreement) {
            (Some(EspRow { keys: Err(algorithm), line, .. }), _) => self.specific(
                &format!("{line} names {algorithm}, which imstrace does not have"),
                "a key file names an algorithm that imstrace does not have",
                "open it in Wireshark, then use File > Export PDUs at layer 7",
            ),
            (row, _) if known.is_cut && (has_keys || row.is_some()) => self.odd_packet(true),
            (Some(row), _) => self.specific(
                &format!("the keys in {} do not open this ESP", row.line),
                "the keys given do not open this ESP",
                CHECK_KEYS,
            ),
            (None, Some(agreement)) => self.explain_agreement(agreement, known.has_secrets),
            (None, None) if known.is_tunnel => self.general(
                "the keys of an IKEv2 tunnel follow neither from the SIM's secret nor from the IKE keys",
                "give the tunnel's ESP keys from the ePDG or the UE with --keys, or capture behind the ePDG",
            ),
            (None, None) if known.has_forgotten => self.general(
                &format!("the registration was not captured, or is not among the last {MAX_AGREEMENTS}"),
                "filter the capture down to the phones under test",
            ),
            (None, None) => self.general(
                "ESP is encrypted, and the registration that set it up was not captured",
                "toggle airplane mode while logging, or give the SAs with --keys",
            ),
        }
    }

    fn explain_agreement(&mut self, agreement: &Agreement, has_secrets: bool) -> Locked {
        let frame = agreement.frame;
        if agreement.version == Version::NotAka {
            self.specific(
                &format!("the 401 in frame {frame} holds no AKA challenge that could give keys"),
                "the 401 holds no AKA challenge that could give keys",
                "check its algorithm and nonce, or give the SAs with --keys",
            )
        } else if agreement.version == Version::Second && agreement.proof != Proof::Doubtful {
            self.specific(
                &format!("no keys of the AKAv2 challenge in frame {frame} open this ESP"),
                "no keys of the AKAv2 challenge open this ESP",
                "set the network to AKAv1-MD5, or give the SAs with --keys",
            )
        } else if agreement.proof == Proof::Proven {
            self.specific(
                &format!("the keys of the challenge in frame {frame} do not open this ESP"),
                "the keys of the last challenge do not open this ESP",
                "check that the capture has every 401, or give the SAs with --keys",
            )
        } else if has_secrets {
            self.specific(
                &format!("this key does not match the challenge in frame {frame}"),
                "this key does not match the challenge",
                match agreement.fits_swapped {
                    true => "the value given as OP is OPc, or the other way round",
                    false => CHECK_SECRET,
                },
            )
        } else {
            self.general(
                "ESP is encrypted, and the SIM does not have a default test key",
                GIVE_SECRET,
            )
        }
    }
}
