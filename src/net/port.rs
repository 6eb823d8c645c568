//! UDP ports that say what a payload is, provided that its header agrees.

pub(super) const IKE: u16 = 500;
pub(super) const L2TP: u16 = 1701;
pub(super) const GTP_U: u16 = 2152;
pub(super) const NAT_TRAVERSAL: u16 = 4500;
pub(super) const GSMTAP: u16 = 4729;
pub(super) const GRE: u16 = 4754;
/// The assigned port, and the default of Linux.
pub(super) const VXLAN: [u16; 2] = [4789, 8472];
pub(super) const VXLAN_GPE: u16 = 4790;
pub(super) const CAPWAP: u16 = 5247;
pub(super) const GENEVE: u16 = 6081;
pub(super) const MPLS: u16 = 6635;
pub(super) const TZSP: u16 = 37008;
pub(super) const SCAT: u16 = 47290;
