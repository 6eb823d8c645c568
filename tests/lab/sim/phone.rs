//! The phone's identities and whereabouts. All are from ranges set aside for tests.

use crate::lab::setup::{Access, Setup};

pub const DOMAIN: &str = "ims.mnc001.mcc001.3gppnetwork.org";
pub const USER_AGENT: &str = "imstrace-lab/1.0 (simulated phone)";
pub const MMTEL_TAG: &str = r#"+g.3gpp.icsi-ref="urn%3Aurn-7%3A3gpp-service.ims.icsi.mmtel""#;

pub struct Phone {
    pub number: u32,
    pub access: Access,
    pub imsi: String,
    pub imei: String,
    pub msisdn: String,
    pub cell: u32,
    /// Latitude and longitude in degrees.
    pub position: (f64, f64),
    pub offers_evs: bool,
}

impl Phone {
    pub fn new(setup: &Setup, access: Access) -> Self {
        let number = setup.phone;
        Self {
            number,
            access,
            imsi: format!("00101{number:010}"),
            imei: format!("00101000-{number:06}-0"),
            msisdn: format!("+99910{number:07}"),
            cell: 0x1a2b01,
            position: (43.6163, 7.0553),
            offers_evs: access == Access::Nr,
        }
    }

    pub fn private_identity(&self) -> String {
        format!("{}@{DOMAIN}", self.imsi)
    }

    pub fn temporary_identity(&self) -> String {
        format!("sip:{}@{DOMAIN}", self.imsi)
    }

    /// The three identities of the ISIM, the default one first, and then the tel URI.
    pub fn public_identities(&self) -> [String; 4] {
        [
            format!("sip:{}@{DOMAIN}", self.msisdn),
            format!("sip:user{}@{DOMAIN}", self.number),
            format!("sip:work{}@{DOMAIN}", self.number),
            format!("tel:{}", self.msisdn),
        ]
    }

    pub fn default_identity(&self) -> String {
        format!("sip:{}@{DOMAIN}", self.msisdn)
    }

    pub fn instance(&self) -> String {
        format!("+sip.instance=\"<urn:gsma:imei:{}>\"", self.imei)
    }

    pub fn gruu(&self, identity: &str) -> String {
        format!("{identity};gr=urn:uuid:6ba7b810-9dad-31d1-80b4-{:012x}", self.number)
    }

    pub fn access_info(&self) -> String {
        let cell = self.cell;
        match self.access {
            Access::Lte => format!("3GPP-E-UTRAN-FDD;utran-cell-id-3gpp=001010001{cell:07X}"),
            Access::Nr => format!("3GPP-NR-TDD;utran-cell-id-3gpp=00101000001{cell:09X}"),
            Access::Wlan => "IEEE-802.11n;i-wlan-node-id=00005E005301".into(),
        }
    }
}
