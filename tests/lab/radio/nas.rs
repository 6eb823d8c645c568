//! NAS messages in clear, from TS 24.301, TS 24.501 and TS 24.008.

use std::net::IpAddr;

use crate::lab::sim::Phone;

/// MCC 001, MNC 01.
pub const PLMN: [u8; 3] = [0x00, 0xf1, 0x10];
const SECURITY_CAPABILITY: [u8; 3] = [2, 0xf0, 0x70];

fn lv(value: &[u8]) -> Vec<u8> {
    [&[value.len() as u8], value].concat()
}

pub fn lve(value: &[u8]) -> Vec<u8> {
    [&(value.len() as u16).to_be_bytes(), value].concat()
}

fn bcd(halves: impl IntoIterator<Item = u8>) -> Vec<u8> {
    let halves = Vec::from_iter(halves);
    halves.chunks(2).map(|pair| pair.get(1).unwrap_or(&0xf) << 4 | pair[0] & 0xf).collect()
}

fn digits(kind: u8, digits: &str) -> Vec<u8> {
    bcd([kind | (digits.len() as u8 % 2) << 3].into_iter().chain(digits.bytes()))
}

fn name(element: &[u8], text: Option<&str>) -> Vec<u8> {
    let labels = |text: &str| Vec::from_iter(text.split('.').flat_map(|it| lv(it.as_bytes())));
    text.map_or(Vec::new(), |text| [element, &lv(&labels(text))].concat())
}

pub fn tmsi(phone: u32) -> [u8; 4] {
    (0xc000_0000 + phone).to_be_bytes()
}

/// What one phone and its network say in one system.
pub struct Nas {
    pub is_5gs: bool,
    pub phone: Phone,
}

/// One request for a PDN or PDU session.
pub struct Session {
    pub id: u8,
    pub address: IpAddr,
    pub request_type: u8,
    pub apn: Option<&'static str>,
    pub granted_apn: &'static str,
}

impl Nas {
    /// The message of the system in use, behind its header of mobility management.
    fn either(&self, eps: &[&[u8]], fivegs: &[&[u8]]) -> Vec<u8> {
        match self.is_5gs {
            true => [&[0x7e, 0], &fivegs.concat()[..]].concat(),
            false => [&[0x07], &eps.concat()[..]].concat(),
        }
    }

    /// A message of session management. In 5GS it goes inside a NAS transport.
    fn session(&self, is_uplink: bool, ids: (u8, u8), body: &[u8], options: &[u8]) -> Vec<u8> {
        if !self.is_5gs {
            return [&[ids.0 << 4 | 2, ids.1], body].concat();
        }
        let inner = lve(&[&[0x2e, ids.0, ids.1], body].concat());
        self.either(&[], &[&[0x68 - u8::from(is_uplink), 1], &inner, &[0x12, ids.0], options])
    }

    fn pick<T>(&self, eps: T, fivegs: T) -> T {
        if self.is_5gs { fivegs } else { eps }
    }

    fn imei(&self) -> String {
        self.phone.imei.replace('-', "")
    }

    pub fn attach_request(&self, kind: u8, sim: Option<bool>, session: &[u8]) -> Vec<u8> {
        let suci = |scheme: &[u8]| [&[1], &PLMN[..], &[0xf0, 0xff], scheme].concat();
        let identity = match (sim, self.is_5gs) {
            (None, _) => digits(3, &self.imei()),
            (Some(_), false) => digits(1, &self.phone.imsi),
            (Some(true), true) => suci(&[&[1, 1], &[0x5a; 45][..]].concat()),
            (Some(false), true) => suci(&[vec![0, 0], bcd(self.phone.imsi[5..].bytes())].concat()),
        };
        self.either(
            &[&[0x41, 0x70 | kind], &lv(&identity), &SECURITY_CAPABILITY, &lve(session)],
            &[&[0x41, 0x78 | kind], &lve(&identity), &[0x2e], &SECURITY_CAPABILITY],
        )
    }

    pub fn authentication_request(&self, rand: &[u8], autn: &[u8]) -> Vec<u8> {
        self.either(
            &[&[0x52, 0], rand, &lv(autn)],
            &[&[0x56, 0, 2, 0, 0, 0x21], rand, &[0x20], &lv(autn)],
        )
    }

    pub fn authentication_response(&self, response: &[u8]) -> Vec<u8> {
        self.either(&[&[0x53], &lv(response)], &[&[0x57, 0x2d], &lv(response)])
    }

    pub fn security_mode_command(&self, (ciphering, integrity): (u8, u8)) -> Vec<u8> {
        let start = [0x5d, ciphering << 4 | integrity, 0];
        self.either(
            &[&start, &SECURITY_CAPABILITY, &[0xc1]],
            &[&start, &SECURITY_CAPABILITY, &[0xe1]],
        )
    }

    pub fn security_mode_complete(&self) -> Vec<u8> {
        let imeisv = digits(self.pick(3, 5), &format!("{}01", &self.imei()[..14]));
        self.either(&[&[0x5e, 0x23], &lv(&imeisv)], &[&[0x5e, 0x77], &lve(&imeisv)])
    }

    pub fn attach_accept(&self, session: &[u8]) -> Vec<u8> {
        let guti = |kind: u8, node: [u8; 3]| {
            [&[kind], &PLMN[..], &node, &tmsi(self.phone.number)].concat()
        };
        let areas = lv(&[&[0], &PLMN[..], &[0, 1]].concat());
        self.either(
            &[
                &[0x42, 1, 0x49],
                &areas,
                &lve(session),
                &[0x50],
                &lv(&guti(0xf6, [0x80, 1, 1])),
                &[0x64, 1, 3],
            ],
            &[&[0x42, 1, 1, 0x77], &lve(&guti(0xf2, [1, 0, 0x40])), &[0x21, 1, 5]],
        )
    }

    pub fn attach_complete(&self, session: &[u8]) -> Vec<u8> {
        self.either(&[&[0x43], &lve(session)], &[&[0x43]])
    }

    /// That of EPS is completed when it is protected.
    pub fn service_request(&self, service_type: u8) -> Vec<u8> {
        let identity = lve(&[&[0xf4, 0, 0x40], &tmsi(self.phone.number)[..]].concat());
        self.pick(vec![0xc7], self.either(&[], &[&[0x4c, service_type << 4], &identity]))
    }

    pub fn service_accept(&self) -> Vec<u8> {
        self.pick(Vec::new(), vec![0x7e, 0, 0x4e])
    }

    pub fn session_request(&self, session: &Session) -> Vec<u8> {
        let (version, id) = (if session.address.is_ipv4() { 1 } else { 2 }, session.id);
        if self.is_5gs {
            let options = [vec![0x80 | session.request_type], name(&[0x25], session.apn)].concat();
            return self.session(
                true,
                (id, id),
                &[0xc1, 0xff, 0xff, 0x90 | version, 0xa1],
                &options,
            );
        }
        let body = [vec![0xd0, version << 4 | session.request_type], name(&[0x28], session.apn)];
        self.session(true, (0, id), &body.concat(), &[])
    }

    pub fn session_grant(&self, session: &Session) -> Vec<u8> {
        let address = match session.address {
            IpAddr::V4(address) => [&[1], &address.octets()[..]].concat(),
            IpAddr::V6(address) => [&[2], &address.octets()[8..]].concat(),
        };
        let apn = Some(session.granted_apn);
        let eps = [vec![0xc1, 1, 5], name(&[], apn), lv(&address)];
        let fivegs = [
            vec![0xc2, 0x10 | address[0]],
            lve(&[1, 0, 6, 0x31, 0x31, 1, 1, 0xff, 1]),
            lv(&[6, 0, 1, 6, 0, 1]),
            [vec![0x29], lv(&address), vec![0x79], lve(&[1, 0x20, 0x41, 1, 1, 5])].concat(),
            name(&[0x25], apn),
        ];
        self.session(
            false,
            (session.id, session.id),
            &self.pick(eps.concat(), fivegs.concat()),
            &[],
        )
    }

    /// Only EPS has it.
    pub fn session_complete(&self, id: u8) -> Vec<u8> {
        self.session(true, (id, 0), &[0xc2], &[])
    }

    /// The request and its answer. In EPS `id` is a new bearer, linked to the `default` one.
    pub fn voice(&self, id: u8, default: u8) -> [Vec<u8>; 2] {
        let eps = [0xc5, default, 5, 1, 0x40, 0x40, 0x40, 0x40, 6, 0x21, 0x31, 0, 2, 0x30, 0x11];
        let request = self.pick(&eps[..], &[0xcb, 0x79, 0, 6, 2, 0x20, 0x41, 1, 1, 1]);
        self.exchange(id, request, self.pick(0xc6, 0xcc))
    }

    pub fn voice_ends(&self, id: u8) -> [Vec<u8>; 2] {
        let request = self.pick(&[0xcd, 36][..], &[0xcb, 0x79, 0, 3, 2, 0x40, 0]);
        self.exchange(id, request, self.pick(0xce, 0xcc))
    }

    fn exchange(&self, id: u8, request: &[u8], answer: u8) -> [Vec<u8>; 2] {
        [self.session(false, (id, 0), request, &[]), self.session(true, (id, 0), &[answer], &[])]
    }

    fn temporary_identity(&self) -> Vec<u8> {
        lv(&[&[0xf4], &tmsi(self.phone.number)[..]].concat())
    }

    pub fn extended_service_request(&self, service_type: u8) -> Vec<u8> {
        [vec![0x07, 0x4c, service_type], self.temporary_identity()].concat()
    }

    pub fn cm_service_request(&self, is_emergency: bool) -> Vec<u8> {
        let start = vec![0x05, 0x24, 1 + u8::from(is_emergency), 3, 0x57, 0x58, 0xa6];
        [start, self.temporary_identity()].concat()
    }
}

/// The second message of the phone's on its connection, as the top bits of the type say.
pub fn setup(is_emergency: bool, category: Option<u8>) -> Vec<u8> {
    let rest = match is_emergency {
        true => category.map_or(Vec::new(), |category| vec![0x2e, 1, category]),
        false => [vec![0x5e], lv(&[vec![0x81], bcd("5550100".bytes())].concat())].concat(),
    };
    [vec![0x03, if is_emergency { 0x4e } else { 0x45 }, 0x04, 1, 0xa0], rest].concat()
}
