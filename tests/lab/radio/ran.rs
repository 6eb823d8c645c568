//! The S1AP (TS 36.413) or NGAP (TS 38.413) messages of a step.

use super::nas::{PLMN, tmsi};
use super::per::{Per, per};
use super::{Carrier, Step};
use crate::lab::message::Sender::{self, Network, Ue};

pub const BASE_STATION: [u8; 4] = [203, 0, 113, 1];
pub const GATEWAY: [u8; 4] = [203, 0, 113, 2];
const CS_FALLBACK_TRIGGERED: u8 = 23;

type Element = (u16, Per);

fn field((id, value): &Element) -> Vec<u8> {
    per(&[(16, (*id).into()), (2, 1)]).string(&value.bytes).bytes
}

fn container(elements: &[Element]) -> Vec<u8> {
    let start = per(&[(8, 0), (16, elements.len() as u64)]);
    elements.iter().fold(start, |all, element| all.octets(&field(element))).bytes
}

fn list(items: impl IntoIterator<Item = Vec<u8>>) -> Per {
    let items = Vec::from_iter(items);
    per(&[(8, items.len() as u64 - 1)]).octets(&items.concat())
}

/// One phone's connections.
pub struct Ran {
    pub is_5gs: bool,
    pub phone: u32,
    pub connections: u32,
}

impl Ran {
    /// The uplink's lasts; the downlink's is new on each connection.
    pub fn teid(&self, bearer: u8, sender: Sender) -> u32 {
        let connection = if sender == Ue { 0 } else { self.connections };
        self.phone << 16 | connection << 8 | u32::from(bearer)
    }

    fn pick<T>(&self, s1ap: T, ngap: T) -> T {
        if self.is_5gs { ngap } else { s1ap }
    }

    /// `nas` is the step's, protected. The base station's answers come with their requests.
    pub fn messages(&mut self, step: &Step, nas: &[u8]) -> Vec<(Sender, Vec<u8>)> {
        let pdu =
            || Vec::from_iter((!nas.is_empty()).then(|| (self.pick(26, 38), per(&[]).string(nas))));
        match step.carrier {
            Carrier::Open(cause) => {
                let mut elements = pdu();
                let cause = per(&[(self.pick(4, 5), cause.into())]);
                elements.extend([self.place(), (self.pick(134, 90), cause)]);
                if self.connections > 0 {
                    let node = per(&[(2, 0), self.pick((8, 1), (16, 0x40))]);
                    elements.push((self.pick(96, 26), node.octets(&tmsi(self.phone))));
                }
                self.connections += 1;
                vec![(Ue, self.message(0, self.pick(12, 15), &self.ids()[1..], elements))]
            }
            Carrier::Transport => {
                let code = if step.sender == Ue { self.pick(13, 46) } else { self.pick(11, 4) };
                vec![(step.sender, self.message(0, code, &self.ids(), pdu()))]
            }
            Carrier::Context(ref bearers) => {
                let mut request = if self.is_5gs { pdu() } else { Vec::new() };
                let mut response = Vec::new();
                if !bearers.is_empty() {
                    let own = |nth| if nth == 0 && !self.is_5gs { nas } else { &[] };
                    let items =
                        (0..).zip(bearers).map(|(nth, id)| self.wanted(52, *id, 5, own(nth)));
                    request.push((self.pick(24, 71), list(items)));
                    response.push((
                        self.pick(51, 72),
                        list(bearers.iter().map(|id| self.had(50, *id))),
                    ));
                }
                self.exchange(self.pick(9, 14), request, response)
            }
            Carrier::Voice(id) | Carrier::VoiceEnds(id) if self.is_5gs => {
                let flows = match step.carrier {
                    Carrier::Voice(_) => (135, flow(per(&[(6, 0), (4, 0b0100), (7, 2)]), 1)),
                    _ => (137, per(&[(6, 0), (2, 0), (7, 2), (3, 2), (3, 0)])),
                };
                let item =
                    per(&[(3, 0b010)]).octets(&[id]).string(nas).string(&container(&[flows]));
                let done = per(&[(2, 0)]).octets(&[id]).string(&[0]);
                self.exchange(26, vec![(64, list([item.bytes]))], vec![(65, list([done.bytes]))])
            }
            Carrier::Bearer(id) | Carrier::Voice(id) => {
                let class = if step.carrier == Carrier::Voice(id) { 1 } else { 5 };
                let request = (self.pick(16, 74), list([self.wanted(17, id, class, nas)]));
                let response = (self.pick(28, 75), list([self.had(39, id)]));
                self.exchange(self.pick(5, 29), vec![request], vec![response])
            }
            Carrier::VoiceEnds(id) => {
                let item = (35, per(&[(3, 0), (4, id.into()), (4, 2), (3, 0)]));
                let mut request = vec![(33, list([field(&item)]))];
                request.extend(pdu());
                self.exchange(7, request, Vec::new())
            }
            Carrier::Release(cause) => self.release(cause),
            Carrier::Fallback => {
                let indication = self.exchange(21, vec![(108, per(&[(1, 0)]))], Vec::new());
                [indication, self.release(CS_FALLBACK_TRIGGERED)].concat()
            }
            Carrier::UmtsOpen(_) | Carrier::Circuit => Vec::new(),
        }
    }

    fn numbers(&self) -> [(usize, u32); 2] {
        // S1AP gives the base station 24 bits.
        let number = (self.phone << 8 | self.connections) & 0xff_ffff;
        [(self.pick(2, 3), number + 0x10_0000), (2, number)]
    }

    /// The core's, then the base station's.
    fn ids(&self) -> [Vec<u8>; 2] {
        let (ids, numbers) = (self.pick([0, 8], [10, 85]), self.numbers());
        [0, 1].map(|at| field(&(ids[at], per(&[]).integer(numbers[at].0, numbers[at].1))))
    }

    fn message(&self, outcome: u8, code: u8, ids: &[Vec<u8>], elements: Vec<Element>) -> Vec<u8> {
        let fields = Vec::from_iter(ids.iter().cloned().chain(elements.iter().map(field)));
        let value = per(&[(8, 0), (16, fields.len() as u64)]).octets(&fields.concat());
        per(&[]).octets(&[outcome << 5, code, 0x40]).string(&value.bytes).bytes
    }

    fn exchange(
        &self,
        code: u8,
        request: Vec<Element>,
        response: Vec<Element>,
    ) -> Vec<(Sender, Vec<u8>)> {
        let ids = self.ids();
        vec![
            (Network, self.message(0, code, &ids, request)),
            (Ue, self.message(1, code, &ids, response)),
        ]
    }

    fn release(&self, cause: u8) -> Vec<(Sender, Vec<u8>)> {
        let cause = || (self.pick(2, 15), per(&[(self.pick(5, 4), 0), (6, cause.into())]));
        let pair =
            self.numbers().into_iter().fold(per(&[(4, 0)]), |all, it| all.integer(it.0, it.1));
        let code = self.pick(23, 41);
        vec![
            (Ue, self.message(0, self.pick(18, 42), &self.ids(), vec![cause()])),
            (Network, self.message(0, code, &[], vec![(self.pick(99, 114), pair), cause()])),
            (Ue, self.message(1, code, &self.ids(), Vec::new())),
        ]
    }

    fn place(&self) -> Element {
        let cell = per(&[(2, 1), (5, 0)]).octets(&PLMN).bits(&[(36, 0x1a2b01), (2, 0)]);
        self.pick(
            (67, per(&[(2, 0)]).octets(&PLMN).octets(&[0, 1])),
            (121, cell.octets(&PLMN).octets(&[0, 0, 1])),
        )
    }

    fn tunnel(&self, start: Per, bearer: u8, sender: Sender) -> Per {
        let address = if sender == Ue { GATEWAY } else { BASE_STATION };
        start
            .bits(&[(1, 0), (8, 31)])
            .octets(&address)
            .octets(&self.teid(bearer, sender).to_be_bytes())
    }

    /// An item that asks for a bearer or session. `kind` is its element in S1AP.
    fn wanted(&self, kind: u16, id: u8, class: u8, nas: &[u8]) -> Vec<u8> {
        let with_nas = |item: Per| if nas.is_empty() { item } else { item.string(nas) };
        let options = (3, u64::from(!nas.is_empty()) << 1);
        if self.is_5gs {
            let tunnel = (139, self.tunnel(per(&[(3, 0)]), id, Ue));
            let flows = (136, flow(per(&[(6, 0), (3, 0), (7, 1)]), class));
            let item = with_nas(per(&[options]).octets(&[id])).bits(&[(3, 0), (8, 1)]);
            return item.string(&container(&[tunnel, flows])).bytes;
        }
        let start = per(&[if kind == 52 { options } else { (2, 0) }, (5, id.into())]);
        let has_rates = u64::from(class == 1);
        let mut item =
            start.bits(&[(3, has_rates << 1)]).octets(&[class]).bits(&[(2, 0), (4, 2), (2, 0)]);
        if class == 1 {
            item = (0..4).fold(item.bits(&[(2, 0)]), |item, _| item.integer(3, 64_000));
        }
        field(&(kind, with_nas(self.tunnel(item, id, Ue))))
    }

    /// The base station's answer to [`Ran::wanted`].
    fn had(&self, kind: u16, id: u8) -> Vec<u8> {
        if !self.is_5gs {
            return field(&(kind, self.tunnel(per(&[(2, 0), (5, id.into())]), id, Network)));
        }
        let transfer = self.tunnel(per(&[(5, 0), (2, 0), (3, 0)]), id, Network);
        per(&[(2, 0)]).octets(&[id]).string(&transfer.bits(&[(6, 0), (3, 0), (7, 1)]).bytes).bytes
    }
}

/// The QoS parameters of a flow in NGAP. Voice has guaranteed bit rates.
fn flow(start: Per, class: u8) -> Per {
    let has_rates = u64::from(class == 1);
    let flow = start.bits(&[(5, has_rates << 3), (2, 0), (6, 0)]).octets(&[class]);
    let flow = flow.bits(&[(2, 0), (4, 1), (4, 0)]);
    match class {
        1 => (0..4).fold(flow.bits(&[(5, 0)]), |flow, _| flow.bits(&[(1, 0)]).integer(3, 64_000)),
        _ => flow,
    }
}
