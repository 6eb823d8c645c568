//! The order of cases, which is that of their clauses in the specification.

/// Sorts 19.5.9 before 19.5.10, and annexes after clauses.
pub(crate) fn clause_order(id: &str) -> Vec<(u64, String)> {
    let piece = |piece: &str| {
        let (digits, rest) = piece.split_at(piece.bytes().take_while(u8::is_ascii_digit).count());
        (digits.parse().unwrap_or(u64::MAX), rest.to_owned())
    };
    id.split(['.', '-', '/']).map(piece).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn clauses_sort_as_the_specification_prints_them() {
        let clauses = [
            "1/8.1",
            "1/19.1.3",
            "1/19.1.3a",
            "1/19.1.3c",
            "1/19.1.4",
            "1/19.1.10",
            "1/G.19.1",
            "1/J.19.1",
            "5/10.1",
        ];
        let keys = clauses.map(|clause| clause_order(&format!("34.229-{clause}")));
        assert!(keys.is_sorted_by(|earlier, later| earlier < later));
    }
}
