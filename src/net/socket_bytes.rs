//! Serialises an address and a port as one string of bytes. Serde's own way goes byte by byte.

use std::net::{IpAddr, SocketAddr};

use serde::de::Error;
use serde::{Deserialize, Deserializer, Serializer};

pub(super) fn serialize<S: Serializer>(socket: &SocketAddr, to: S) -> Result<S::Ok, S::Error> {
    let mut bytes = [0; 18];
    bytes[..2].copy_from_slice(&socket.port().to_be_bytes());
    match socket.ip() {
        IpAddr::V4(address) => bytes[2..6].copy_from_slice(&address.octets()),
        IpAddr::V6(address) => bytes[2..].copy_from_slice(&address.octets()),
    }
    to.serialize_bytes(&bytes[..if socket.is_ipv4() { 6 } else { 18 }])
}

pub(super) fn deserialize<'de, D: Deserializer<'de>>(from: D) -> Result<SocketAddr, D::Error> {
    let read = |bytes: &[u8]| {
        let (port, address) = bytes.split_first_chunk()?;
        let v6 = <[u8; 16]>::try_from(address).map(IpAddr::from);
        let address = v6.or_else(|_| <[u8; 4]>::try_from(address).map(IpAddr::from)).ok()?;
        Some(SocketAddr::new(address, u16::from_be_bytes(*port)))
    };
    read(Deserialize::deserialize(from)?).ok_or_else(|| Error::custom("no address"))
}
