//! What tells one security association from another.

use std::net::IpAddr;

/// Phones choose their SPIs independently, and simulators give all phones the same.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct SaId {
    pub spi: u32,
    pub source: IpAddr,
    pub destination: IpAddr,
}
