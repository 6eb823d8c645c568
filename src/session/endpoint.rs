//! What one entry of a sec-agree header offers.

use crate::sip::{Mechanism, Message, Name};

/// One side's SPIs and ports.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Endpoint {
    pub spi_c: Option<u32>,
    pub spi_s: Option<u32>,
    pub port_c: Option<u16>,
    pub port_s: Option<u16>,
}

impl Endpoint {
    /// One for each IPsec entry of a sec-agree header.
    pub(crate) fn all(message: &Message, name: Name) -> impl Iterator<Item = Endpoint> {
        let entries = message.values(name).map(Mechanism::parse).filter(Mechanism::is_ipsec);
        entries.map(|entry| Endpoint {
            spi_c: entry.spi_c,
            spi_s: entry.spi_s,
            port_c: entry.port_c,
            port_s: entry.port_s,
        })
    }
}
