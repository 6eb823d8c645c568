//! The kinds of log, and what there is to say of each.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Format {
    Nemo,
    Qcat,
    Sipdump,
    Sofia,
    Text,
    Qmdl,
    Dlf,
    Hdf,
    Sdm,
    SdmRaw,
}

impl Format {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Format::Nemo => "Nemo log",
            Format::Qcat => "QXDM/QCAT text",
            Format::Sipdump => "Kamailio sipdump",
            Format::Sofia => "FreeSWITCH trace dump",
            Format::Text => "text log",
            Format::Qmdl => "Qualcomm QMDL",
            Format::Dlf => "Qualcomm DLF",
            Format::Hdf => "Qualcomm HDF",
            Format::Sdm => "Samsung SDM",
            Format::SdmRaw => "Samsung raw SDM",
        }
    }

    /// What a frame number counts in this format.
    pub(crate) fn unit(self) -> &'static str {
        match self {
            Format::Nemo | Format::Qcat | Format::Sipdump | Format::Sofia | Format::Text => "line",
            Format::Qmdl | Format::Dlf | Format::Hdf | Format::Sdm | Format::SdmRaw => "record",
        }
    }

    /// What to switch on, if a modem's log has no SIP.
    pub(super) fn lacking(self) -> Option<&'static str> {
        match self {
            Format::Nemo => Some("SIP messages (SIPSM records)"),
            Format::Qcat => Some("log code 0x156E (IMS SIP Message), and export it in full"),
            Format::Qmdl | Format::Dlf | Format::Hdf => {
                Some("log code 0x156E (IMS SIP Message) or 0x11EB (IP packets)")
            }
            Format::Sdm | Format::SdmRaw => Some("the signalling items of the common group"),
            Format::Sipdump | Format::Sofia | Format::Text => None,
        }
    }
}
