use proptest::collection::vec;
use proptest::option;
use proptest::prelude::*;

use super::*;
use crate::format::certificate::{Chain, NewSigner, pem};
use crate::test_support::seeded;
use crate::value::{AssetId, Digest, Standard, Timestamp, UserText, VolumeIndex};

fn text() -> impl Strategy<Value = UserText> {
    let characters = "[a-zé<>&\"'\\]\r\n\t \u{85}€🎬]{0,12}";
    (characters, option::of("[a-z]{2}(-[A-Z]{2})?"))
        .prop_map(|(text, language)| UserText::cleaned(&format!("{text}x]]>"), language.as_deref()))
}

fn id() -> impl Strategy<Value = AssetId> {
    any::<[u8; 16]>().prop_map(AssetId::from_bytes)
}

fn standard() -> impl Strategy<Value = Standard> {
    prop_oneof![Just(Standard::Smpte), Just(Standard::Interop)]
}

fn encoding() -> impl Strategy<Value = Encoding> {
    prop_oneof![Just(Encoding::Utf8), Just(Encoding::Utf16), Just(Encoding::Latin1)]
}

fn volume() -> impl Strategy<Value = VolumeIndex> {
    (0..999_usize).prop_map(VolumeIndex::at)
}

fn date() -> impl Strategy<Value = Option<Timestamp>> {
    (0..4_000_000_000_i64).prop_map(Timestamp::from_unix_seconds)
}

prop_compose! {
    fn chunk()(path in "[a-z&/]{1,9}", volume in volume(), offset in option::of(0..1_u64 << 44), length in option::of(1..1_u64 << 44)) -> MapChunk {
        MapChunk { path, volume, offset, length }
    }
}

prop_compose! {
    fn mapped()(id in id(), annotation in option::of(text()), packing_list: bool, chunks in vec(chunk(), 1..4)) -> MapAsset {
        MapAsset { id, annotation, packing_list, chunks }
    }
}

prop_compose! {
    fn listed()(id in id(), annotation in option::of(text()), content: Option<u8>, size in 0..1_u64 << 44, original_file_name in option::of("[a-z<]{1,9}")) -> ListedAsset {
        let hash = content.map(|byte| Digest::of(&[byte]));
        ListedAsset { id, annotation, hash, size, media_type: "text/xml".into(), original_file_name }
    }
}

fn signer() -> Signer {
    static SIGNER: std::sync::OnceLock<Signer> = std::sync::OnceLock::new();
    let make = || {
        let NewSigner { chain, key } =
            NewSigner::make(&"a+b".parse().unwrap(), &Timestamp::now()).unwrap();
        let mut file = pem::parse((chain + &key).into()).unwrap();
        Signer::new(&Chain::all_among(&file.certificates)[0], &file.keys.remove(0).into()).unwrap()
    };
    SIGNER.get_or_init(make).clone()
}

fn read_cleanly(bytes: Vec<u8>, encoding: Encoding) -> Document {
    let parsed = parse(bytes, encoding);
    assert_eq!(parsed.findings, []);
    parsed.document.unwrap()
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn a_map_reads_back_as_written(
        standard in standard(), id in id(), annotation in option::of(text()), creator in text(), issuer in text(),
        volume_count in volume(), issue_date in date(), assets in vec(mapped(), 1..4), encoding in encoding(),
    ) {
        let map = AssetMap { standard, id, annotation, creator, volume_count, issue_date, issuer, assets };
        let Document::Map(read) = read_cleanly(map.to_bytes(encoding), encoding) else { panic!("no map") };
        prop_assert_eq!(read, map);
    }

    #[test]
    fn an_index_reads_back_as_written(standard in standard(), index in volume(), text in option::of(text()), encoding in encoding()) {
        let written = IndexDocument { standard, index, annotation: text.filter(|_| standard == Standard::Interop) };
        let Document::Index(read) = read_cleanly(written.to_bytes(encoding), encoding) else { panic!("no index") };
        prop_assert_eq!(read, written);
    }

    #[test]
    fn a_packing_list_reads_back_as_written(
        standard in standard(), id in id(), annotation in option::of(text()), creator in text(), issuer in text(),
        issue_date in date(), assets in vec(listed(), 1..4),
    ) {
        let list = PackingList { standard, is_imf: false, id, annotation, issue_date, issuer, creator, assets, signature: Signature::Absent };
        let draft = DraftList { list: list.clone(), signer: None };
        let Document::PackingList(read) = read_cleanly(draft.to_bytes().unwrap(), Encoding::Utf8) else { panic!("no list") };
        prop_assert_eq!(&read, &list);

        let signed = DraftList { list: list.clone(), signer: Some(signer()) };
        let bytes = signed.to_bytes().unwrap();
        let hashed = list.assets.iter().map(|it| ListedAsset { hash: it.hash.or(Some(Default::default())), ..it.clone() });
        let finished = DraftList { list: PackingList { assets: hashed.collect(), ..list.clone() }, ..signed.clone() };
        prop_assert_eq!(finished.to_bytes().unwrap().len() as u64, signed.length());
        let Document::PackingList(read) = read_cleanly(bytes, Encoding::Utf8) else { panic!("no list") };
        prop_assert_eq!(read, PackingList { signature: signer().signature_to_be(list.issue_date.clone()), ..list });
    }
}

#[test]
fn no_flipped_bit_in_a_signed_packing_list_goes_unnoticed() {
    let text = UserText::cleaned("x", None);
    let (id, media_type) = (AssetId::NIL, "text/xml".into());
    let list = PackingList {
        standard: Standard::Smpte,
        is_imf: false,
        id,
        annotation: None,
        issue_date: Some(Timestamp::now()),
        issuer: text.clone(),
        creator: text,
        assets: vec![ListedAsset {
            id,
            annotation: None,
            hash: None,
            size: 1,
            media_type,
            original_file_name: None,
        }],
        signature: Signature::Absent,
    };
    let bytes = DraftList { list, signer: Some(signer()) }.to_bytes().unwrap();
    let passes = |bytes: Vec<u8>| {
        let Parsed { document: Some(Document::PackingList(read)), findings } =
            parse(bytes, Encoding::Utf8)
        else {
            return false;
        };
        let signature = read.signature.valid();
        findings.is_empty()
            && signature.is_some_and(|it| it.departures.is_empty() && it.chain.is_complete())
    };
    assert!(passes(bytes.clone()));
    let mut unnoticed = Vec::new();
    for at in 0..bytes.len() {
        let mut flipped = bytes.clone();
        flipped[at] ^= 2;
        if passes(flipped.clone()) {
            unnoticed
                .push(String::from_utf8_lossy(&flipped[at.saturating_sub(20)..=at]).into_owned());
        }
    }
    // XML 1.0 takes any such version for its own.
    assert_eq!(unnoticed, ["<?xml version=\"1.2"]);
}

#[test]
fn legacy_encodings_give_the_right_text() {
    let index = |declared: &str, text: &[u8]| {
        let head = format!(
            "<?xml version='1.0' encoding='{declared}'?><VolumeIndex xmlns='{}'><Index>1</Index><AnnotationText>",
            asset_map::INTEROP_NAMESPACE
        );
        [head.as_bytes(), text, b"</AnnotationText></VolumeIndex>"].concat()
    };
    for (declared, bytes, text) in [
        ("ISO-8859-1", &b"Am\xe9lie"[..], "Amélie"),
        ("windows-1252", b"5 \x80", "5 €"),
        ("windows-1251", b"\xc4\xe0", "Да"),
        ("UTF-8", b"Am\xe9lie", "Amélie"),
        ("ISO-8859-1", "Amélie".as_bytes(), "Amélie"),
        ("UTF-16", "Amélie".as_bytes(), "Amélie"),
    ] {
        let parsed = parse(index(declared, bytes), Encoding::Utf8);
        let Some(Document::Index(read)) = parsed.document else { panic!("{declared}") };
        assert_eq!(read.annotation.unwrap().text(), text, "{declared}");
        assert_eq!(
            parsed.findings.iter().map(|it| it.rule).collect::<Vec<_>>(),
            [Rule::XmlEncoding]
        );
    }
}

#[test]
fn one_stray_byte_does_not_garble_the_other_accents() {
    let head = format!("<VolumeIndex xmlns='{}'><Index>1</Index>", asset_map::INTEROP_NAMESPACE);
    let rest = "<AnnotationText>Amélie</AnnotationText></VolumeIndex>";
    let parsed = parse([head.as_bytes(), b"<!--\xe9-->", rest.as_bytes()].concat(), Encoding::Utf8);
    let Some(Document::Index(read)) = parsed.document else { panic!("no index") };
    assert_eq!(read.annotation.unwrap().text(), "Amélie");
    assert_eq!(parsed.findings.iter().map(|it| it.rule).collect::<Vec<_>>(), [Rule::XmlRepaired]);
}

#[test]
fn a_fault_is_placed_by_line_and_column_of_the_file() {
    let parsed =
        parse(b"\n<?xml version=\"1.0\"?>\n<AssetMap>\n  <Id></Ud>".to_vec(), Encoding::Utf8);
    assert!(
        parsed.findings[0].message().starts_with("line 4, column 11:"),
        "{:?}",
        parsed.findings
    );
}
