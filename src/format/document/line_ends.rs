//! Undoes what a transfer in text mode does to line ends.

/// From the line end that arrived to the one that may have been sent. `\r\r\n`, which some
/// servers make of `\r\n`, is undone by the first.
const REVERSALS: [(&[u8], &[u8]); 6] = [
    (b"\r\n", b"\n"),
    (b"\n", b"\r\n"),
    (b"\r", b"\n"),
    (b"\r", b"\r\n"),
    (b"\r\r\n", b"\n"),
    (b"\n\n", b"\r\n"),
];

/// The bytes with other line ends, if `is_original` accepts one way of changing them.
pub fn restore(bytes: &[u8], is_original: impl Fn(&[u8]) -> bool) -> Option<Vec<u8>> {
    REVERSALS
        .iter()
        .map(|(arrived, sent)| replace(bytes, arrived, sent))
        .find(|restored| restored != bytes && is_original(restored))
}

fn replace(mut rest: &[u8], old: &[u8], new: &[u8]) -> Vec<u8> {
    let mut replaced = Vec::with_capacity(rest.len());
    while let Some((&first, after_first)) = rest.split_first() {
        if first == old[0] && rest.starts_with(old) {
            replaced.extend_from_slice(new);
            rest = &rest[old.len()..];
        } else {
            replaced.push(first);
            rest = after_first;
        }
    }
    replaced
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_conversion_is_undone_and_no_other_change_is() {
        for (sent, arrived) in [
            ("a\nb\n", "a\r\nb\r\n"),
            ("a\r\nb\r\n", "a\nb\n"),
            ("a\r\nb\n", "a\r\r\nb\r\n"),
            ("a\nb\n", "a\r\r\nb\r\r\n"),
            ("a\nb\n", "a\rb\r"),
            ("a\r\nb\r\n", "a\rb\r"),
            ("a\r\nb\r\n", "a\n\nb\n\n"),
        ] {
            let restored = restore(arrived.as_bytes(), |bytes| bytes == sent.as_bytes());
            assert_eq!(restored.as_deref(), Some(sent.as_bytes()), "{arrived:?}");
        }
        assert_eq!(restore(b"a\r\nc\r\n", |bytes| bytes == b"a\nb\n"), None);
        assert_eq!(restore(b"a", |_| true), None);
    }
}
