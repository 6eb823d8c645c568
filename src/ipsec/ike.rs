//! IKEv2 (RFC 7296).

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Exchange {
    SaInit,
    Auth,
    CreateChildSa,
    Informational,
    Other,
}

#[derive(Clone, Debug)]
pub(crate) struct IkeMessage {
    pub initiator_spi: u64,
    pub responder_spi: u64,
    pub exchange: Exchange,
    pub message_id: u32,
    /// Sent by the side that began the IKE SA.
    pub from_initiator: bool,
    pub is_response: bool,
    /// The type of the first payload inside the encrypted one, which is sent in clear.
    pub first_hidden_payload: Option<u8>,
    /// False while the encrypted payloads stay hidden.
    pub readable: bool,
    /// ID type and identification data of an IDr payload.
    pub responder_id: Option<(u8, String)>,
    /// Holds a Delete payload for the IKE SA itself.
    pub deletes_ike_sa: bool,
    /// Holds a Delete payload for ESP SAs.
    pub deletes_child_sa: bool,
    pub notify_types: Vec<u16>,
}
