//! A cell's identity in its parts (TS 24.229 7.2A.4.3).

use crate::judge::acceptance::Origin;

/// PLMN, area, node and cell. What has no such parts stands whole in the last place.
pub(super) fn parts(access: &str, id: &str) -> [String; 4] {
    split(access, id)
        .unwrap_or_else(|| [String::new(), String::new(), String::new(), id.to_owned()])
}

pub(super) fn of(origin: &Origin) -> [String; 4] {
    parts(origin.access.as_deref().unwrap_or(""), origin.cell.as_deref().unwrap_or(""))
}

fn split(access: &str, id: &str) -> Option<[String; 4]> {
    // The digits of the area and of the identity, and the bits of that which number the cell.
    let (area, identity, cell_bits) = match (access.get(..10).unwrap_or(access), id.len()) {
        ("3GPP-E-UTR", 16 | 17) => (4, 7, Some(8)),
        ("3GPP-E-UTR", 18 | 19) => (6, 7, Some(8)),
        ("3GPP-UTRAN", 16 | 17) => (4, 7, Some(16)),
        // How many bits name the gNB is the operator's choice.
        (access, 20 | 21) if access.starts_with("3GPP-NR") => (6, 9, None),
        _ => return None,
    };
    let (network, rest) = id.split_at_checked(id.len() - area - identity)?;
    let (area, identity) = rest.split_at_checked(area)?;
    let [area, identity] = [area, identity].map(|digits| u64::from_str_radix(digits, 16).ok());
    let (country, operator) = network.split_at_checked(3)?;
    let (node, cell) = match (identity?, cell_bits) {
        (whole, Some(bits)) => ((whole >> bits).to_string(), whole & ((1 << bits) - 1)),
        (whole, None) => (String::new(), whole),
    };
    Some([format!("{country}-{operator}"), area?.to_string(), node, cell.to_string()])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn cell_is_split_by_its_access_type() {
        for (access, id, split) in [
            ("3GPP-E-UTRAN-FDD", "00101000101A2B01", "001-01|1|6699|1"),
            ("3GPP-E-UTRAN-TDD", "31026000FF01A2B10", "310-260|255|6699|16"),
            ("3GPP-NR-TDD", "001010000020000000FF", "001-01|2||255"),
            ("IEEE-802.11", "0200000000AB", "|||0200000000AB"),
            ("3GPP-E-UTRAN-FDD", "cell-1", "|||cell-1"),
        ] {
            assert_eq!(parts(access, id).join("|"), split);
        }
    }
}
