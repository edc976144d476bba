//! Checking the signatures of other houses.

use serde_json::{Value, json};

use crate::pki::*;
use crate::support::*;

const PKL: &str = "dcp/pkl.xml";
const READERS: [&str; 6] = [
    "verify dcp",
    "verify --quick dcp",
    "inspect dcp",
    "pack dcp --out a",
    "ingest dcp --out b",
    "master dcp --out c",
];

fn signed() -> Desk {
    let desk = Desk::empty();
    House::new().delivers(&desk, &Sample::small());
    desk
}

pub fn check_of_list(run: &Run) -> &Value {
    let mut files = run.volumes().iter().flat_map(|volume| volume["files"].as_array().unwrap());
    let is_list = |file: &&Value| file["path"].as_str().unwrap().to_lowercase().contains("pkl");
    &files.find(is_list).unwrap()["checked"]
}

/// Signs the small sample's PKL, and inspects it as a loose file.
fn inspected(house: &House, style: &Style, change: impl FnOnce(String) -> String) -> Run {
    let desk = Desk::new();
    desk.write("pkl.xml", change(house.signed(&desk.read(PKL), style))).run("inspect pkl.xml")
}

#[test]
fn a_signed_pkl_counts_as_checked_and_its_signer_is_named() {
    for sample in [Sample::small(), interop(), encrypted()] {
        let desk = Desk::empty();
        House::new().delivers(&desk, &sample);
        for line in READERS.iter().filter(|line| !line.starts_with("inspect")) {
            let run = desk.ok(line);
            assert_eq!(
                (run.rules("warning"), check_of_list(&run)),
                (vec![], &json!("signature")),
                "{line}"
            );
            for (at, document) in ["packing-list", "composition"].into_iter().enumerate() {
                let summary = &run.json["signatures"][at];
                assert!(
                    summary["document"] == document && summary["state"] == "valid",
                    "{summary}"
                );
                assert_eq!(summary["signer"]["thumbprint"], House::new().thumbprint());
            }
            let (text, _) = desk.text(line);
            assert!(text.contains("Signer of 1 PKL and 1 CPL: CS.leaf (example.org).\n"), "{text}");
            assert!(text.contains("shows only that nothing changed"), "{text}");
        }
        assert_eq!(desk.assets("a"), desk.assets("dcp"));
        let (text, _) = desk.text("inspect dcp");
        assert!(
            text.matches("valid, by CS.leaf").count() == 2 && text.contains("shows only"),
            "{text}"
        );
    }
    assert_eq!(check_of_list(&Desk::new().ok("verify dcp")), "read");
}

#[test]
fn an_edit_of_a_signed_pkl_fails_every_command() {
    for sample in [Sample::small(), interop()] {
        let desk = Desk::empty();
        House::new().delivers(&desk, &sample).edit(PKL, "Sample issuer", "Sample issuEr");
        for line in READERS.into_iter().chain(["inspect dcp/pkl.xml"]) {
            let run = desk.refuses(line, 1, "signature-invalid");
            assert_eq!(run.rules("error"), ["signature-invalid"], "{line}");
        }
        let run = desk.run("verify dcp").says("signature-invalid", &[PKL, "has changed"]);
        assert_eq!((run.states(), check_of_list(&run)), (vec!["cannot-play"], &json!("failed")));
        assert_eq!(desk.ok("plan dcp").rules("warning"), ["signature-invalid"]);
        let allowed = desk.ok("pack dcp --out a --allow signature-invalid");
        assert_eq!(
            (allowed.states(), check_of_list(&allowed)),
            (vec!["cannot-play"], &json!("source"))
        );
    }
}

#[test]
fn a_cpl_that_was_edited_before_it_was_hashed_is_exposed() {
    let desk = Desk::new();
    let edited = House::new()
        .signed(&desk.read("dcp/cpl.xml"), &Style::usual())
        .replace(">test<", ">short<");
    desk.write("edited.xml", edited)
        .made_with(&Sample::small(), |desk| desk.copy("edited.xml", CPL));
    for line in READERS.into_iter().chain(["inspect edited.xml"]) {
        desk.refuses(line, 1, "signature-invalid").says("signature-invalid", &[".xml has changed"]);
    }
}

#[test]
fn a_signature_is_checked_on_a_lone_volume_and_in_an_archive() {
    let desk = signed();
    desk.zipped(xtask::zip::DEFLATE).ok(&format!("pack film.zip --out set {CHUNKED}"));
    let list = desk.names("set").into_iter().find(|name| name.ends_with("pkl.xml")).unwrap();
    let line = format!("verify --partial set/{}", &list[..5]);
    assert_eq!(check_of_list(&desk.ok(&line)), "signature");
    desk.remove(&["set/*/SHA1SUMS"]).edit(&format!("set/{list}"), "issuer", "Issuer");
    desk.run(&line).exits(1).has("signature-invalid");
    desk.refuses("ingest set --out joined", 1, "signature-invalid");
}

#[test]
fn what_leaves_the_meaning_alone_leaves_the_signature_valid() {
    let desk = signed();
    let text = desk.read(PKL);
    let wide = format!("\u{feff}{}", text.replace("UTF-8", "UTF-16"));
    let house = House::new();
    let [leaf, root] = [0, 2].map(|position| house.certificate_element(position));
    for bytes in [
        text.replace('\n', "\r\n").into_bytes(),
        format!("\u{feff}{text}<!-- made by -->").into(),
        wide.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        text.replace("<AssetList>", "<AssetList ><!-- all -->").replace('"', "'").into(),
        text.replace("Sample issuer", "<![CDATA[Sample]]>&#32;issuer").into(),
        text.replace("\"></Transform>", "\"/>")
            .replace("<SignatureValue>", "<SignatureValue>\n ")
            .into(),
        text.replace(&leaf, "").replace(&root, &format!("{root}{leaf}")).into(),
    ] {
        let run = desk.write("pkl.xml", bytes).ok("inspect pkl.xml");
        assert_eq!(run.json["documents"][0]["signature"]["state"], "valid");
        let rules = run.all_rules();
        assert!(
            rules.iter().all(|it| ["certificate-unusual", "xml-encoding"].contains(it)),
            "{rules:?}"
        );
    }
}

#[test]
fn only_the_shape_that_dcps_use_is_accepted() {
    let (desk, house) = (signed(), House::new());
    let text = desk.read(PKL);
    let between = |start: &str, end: &str| {
        let from = text.find(start).unwrap();
        &text[from..from + text[from..].find(end).unwrap() + end.len()]
    };
    let (signature, reference) =
        (between("<Signature ", "</Signature>"), between("<Reference", "</Reference>"));
    let leaf = house.certificate_element(0);
    let huge = House::with(|chain| chain[2].extensions.push(extension(99, false, &[0; 17_000])));
    for (old, new, words) in [
        ("URI=\"\"", "URI=\"pkl.xml\"", "is not followed"),
        ("URI=\"\"", "URI=\"#part\"", "is not followed"),
        (" URI=\"\"", "", "is not followed"),
        (reference, &reference.repeat(2), "<SignedInfo> does not hold just"),
        ("enveloped-signature", "base64", "do not use the <Transform>"),
        ("</Transform>", "<XPath>1</XPath></Transform>", "<Transform> holds an element"),
        ("</Transforms>", "<Transform/></Transforms>", "<Transforms> does not hold just"),
        (
            C14N,
            "http://www.w3.org/2001/10/xml-exc-c14n#",
            "do not use the <CanonicalizationMethod>",
        ),
        ("rsa-sha256", "hmac-sha256", "do not use the <SignatureMethod>"),
        ("xmldsig#sha1", "xmldsig#md5", "do not use the <DigestMethod>"),
        ("</KeyInfo>", "</KeyInfo><Object/>", "<Signature> does not hold just"),
        (signature, &signature.repeat(2), "not the last element"),
        (signature, "<Signature/>", "not in the namespace"),
        ("</Signature>", "</Signature><GroupId/>", "not the last element"),
        (
            between("<KeyInfo>", "</KeyInfo>"),
            "<KeyInfo><RetrievalMethod URI='a.pem'/></KeyInfo>",
            "no certificate",
        ),
        (&leaf, &leaf.repeat(15), "more than 16 certificates"),
        (&house.certificate_element(2), &huge.certificate_element(2), "more than 16384 bytes"),
        ("<X509Certificate>MII", "<X509Certificate>MIJ", "a certificate cannot be read"),
        ("<SignatureValue>", "<SignatureValue>*", "not base64"),
        ("<SignatureValue>", "<SignatureValue>AAAA", "is damaged"),
        (&leaf, "", "not made with the key of its leaf"),
        ("<Reference ", "<Reference Id=\"x\" ", "is damaged"),
        ("</Signer>", "</Signer> ", "has changed"),
        ("<PackingList ", "<?note?><PackingList ", "has changed"),
    ] {
        let run = desk.write("pkl.xml", &text).edit("pkl.xml", old, new).run("inspect pkl.xml");
        run.exits(1).says("signature-invalid", &[words]);
    }
}

#[test]
fn an_authoritys_key_does_not_sign_for_its_leaf() {
    let (house, spare) =
        (House::with(|chain| drop(chain.remove(0))), House::new().certificate_element(0));
    let with_leaf = |text: String| text.replace("<KeyInfo>", &format!("<KeyInfo>{spare}"));
    inspected(&house, &Style::usual(), with_leaf).exits(1).has("signature-invalid");
}

#[test]
fn a_signature_that_holds_but_departs_from_its_standard_warns() {
    let usual = Style::usual;
    let other_signer = Some("<Signer><X509Data></X509Data></Signer>".into());
    for (style, words) in [
        (Style { method: Some(RSA_SHA1), ..usual() }, "SHA-1, but SMPTE uses SHA-256"),
        (Style { digest: SHA256, ..usual() }, "digest is not SHA-1"),
        (Style { canonicalization: format!("{C14N}#WithComments"), ..usual() }, "with comments"),
        (Style { signer: Some(String::new()), ..usual() }, "no <Signer>"),
        (Style { signer: other_signer, ..usual() }, "another certificate"),
    ] {
        let run = inspected(&House::new(), &style, |text| text).exits(0);
        assert_eq!(run.rules("warning"), ["signature-departure"]);
        assert_eq!(
            run.says("signature-departure", &[words]).rules("note"),
            ["certificate-unusual"]
        );
    }
    let spare = format!("{}</KeyInfo>", House::impostor().certificate_element(2));
    let run = inspected(&House::new(), &usual(), |text| text.replace("</KeyInfo>", &spare));
    run.exits(0).says("signature-departure", &["no part of"]);
    let cut = |text: String| format!("{}</PackingList>", text.split_once("<Signature ").unwrap().0);
    inspected(&House::new(), &usual(), cut)
        .exits(0)
        .says("signature-departure", &["no <Signature>"]);
}

#[test]
fn each_departure_from_430_2_is_one_warning_for_its_chain() {
    type Change = fn(&mut Vec<Certificate>);
    #[rustfmt::skip]
    let faults: [(Change, &str); 19] = [
        (|it| it.iter_mut().for_each(|it| it.string_tag = 0x0c), "PrintableString, in the leaf, intermediate 1 and the root"),
        (|it| it[0].key = 4, "2,048 bits with the exponent 65,537, in the leaf"),
        (|it| it[2].uses_sha1 = true, "SHA-256, in the root"),
        (|it| it[0].organization = "other.org", "organization is not the issuer's, in the leaf"),
        (|it| it[1].qualifier = Some("AAAA"), "not the thumbprint of the key, in intermediate 1"),
        (|it| it[0].serial = vec![1; 9], "more than 64 bits"),
        (|it| it[1].serial = vec![0x80], "is negative"),
        (|it| it[0].common_name = "SM.leaf", "lacks the role CS"),
        (|it| it[0].common_name = "CS SM.leaf", "several roles"),
        (|it| it[1].common_name = "CS.middle", "an authority's common name has a role"),
        (|it| it[0].validity[0] = "190101", "beyond the issuer's"),
        (|it| drop(it[0].extensions.pop()), "key identifier is absent"),
        (|it| it[0].extensions.push(extension(99, true, b"\x05\x00")), "extension is critical"),
        (|it| it[0].extensions[0] = it[1].extensions[0].clone(), "that it is no authority"),
        (|it| it[0].extensions[1] = extension(USAGE, false, b"\x03\x02\x07\x80"), "not for signing and enciphering"),
        (|it| it[1].extensions[0] = it[0].extensions[0].clone(), "that it is an authority"),
        (|it| it[2].extensions[0] = extension(CONSTRAINTS, true, b"\x30\x06\x01\x01\xff\x02\x01\x00"), "path length"),
        (|it| it[2].extensions[0] = extension(CONSTRAINTS, false, b"\x30\x06\x01\x01\xff\x02\x01\x01"), "not critical"),
        (|it| it[1].extensions[1] = extension(USAGE, false, b"\x03\x02\x02\x84"), "not just for signing certificates"),
    ];
    let desk = Desk::empty();
    for (change, words) in faults {
        House::with(change).delivers(&desk, &Sample::small());
        for line in ["verify dcp", "inspect dcp dcp/pkl.xml"] {
            let run = desk.ok(line).says("certificate-departure", &[words]);
            assert_eq!(run.rules("warning"), ["certificate-departure"], "{:#?}", run.findings());
        }
    }
    let old = House::with(|chain| {
        chain[0].common_name = "leaf";
        chain.iter_mut().for_each(|it| it.uses_sha1 = true);
    });
    old.delivers(&desk, &interop()).ok("verify --strict dcp");
    let mixed = House::with(|chain| chain[1].uses_sha1 = true);
    mixed
        .delivers(&desk, &interop())
        .ok("verify dcp")
        .says("certificate-departure", &["another hash"]);
}

#[test]
fn a_chain_that_is_cut_short_or_forged_warns_and_is_never_trusted() {
    let house = House::new();
    let [middle, root] = [1, 2].map(|position| house.certificate_element(position));
    let mut forged = house.der(1);
    *forged.last_mut().unwrap() ^= 1;
    let forged = middle.replace(&base64(&house.der(1)), &base64(&forged));
    for (old, new, code) in [(&middle, "", 1), (&middle, &forged, 1), (&root, "", 0)] {
        let desk = signed();
        rewrite_list(&desk, |list| list.replace(old, new)).write("root.pem", house.pem(&[2]));
        let run = desk.ok("verify dcp").says("certificate-departure", &["reaches no root"]);
        assert_eq!(run.rules("warning").len(), 1);
        desk.run("verify dcp --trust root.pem").exits(code);
    }
}

#[test]
fn a_chain_is_judged_at_the_issue_date() {
    // The sample was issued on 2 January 2024, at 03:04:05.
    for (validity, rule, severity) in [
        (["240103", "491231"], "certificate-date", "warning"),
        (["200101", "240102"], "certificate-date", "warning"),
        (["240102", "240103"], "certificate-expired", "note"),
    ] {
        let desk = Desk::empty();
        let run = House::valid(validity).delivers(&desk, &Sample::small()).ok("inspect dcp");
        assert_eq!(run.rules_beyond_the_sample(), [rule, "certificate-unusual"]);
        assert_eq!(run.rules(severity).iter().filter(|it| **it == rule).count(), 1);
        desk.run("verify --strict dcp").exits((severity == "warning").into());
    }
}

#[test]
fn trust_accepts_only_what_a_given_root_vouches_for() {
    let (desk, house) = (signed(), House::new());
    desk.write("root.pem", house.pem(&[2])).write("other.pem", House::impostor().pem(&[2]));
    desk.write("root.cer", house.der(2)).write("chain.pem", house.pem(&[0, 1, 2]));
    for roots in ["root.pem", "root.cer", "chain.pem", "other.pem --trust root.pem"] {
        let (text, _) = desk.text(&format!("verify --strict dcp --trust {roots}"));
        assert!(text.contains("), trusted.") && !text.contains("shows only"), "{text}");
        assert!(text.ends_with("Verified.\n"), "{text}");
    }
    let run = desk.run("verify dcp --trust other.pem").exits(1);
    assert_eq!((run.rules("error"), run.states()), (vec!["signer-untrusted"; 2], vec!["complete"]));
    assert!(
        run.json["signatures"][0]["trusted"] == false && run.volumes()[0]["state"] == "examined"
    );

    // The owner of a trusted house's leaf issues a certificate of their own.
    let minted = House::with(|chain| chain.insert(0, Certificate { key: 3, ..chain[0].clone() }));
    minted
        .delivers(&desk, &Sample::small())
        .run("verify dcp --trust root.pem")
        .exits(1)
        .has("signer-untrusted");

    desk.remade(&Sample::small())
        .run("verify dcp --trust root.pem")
        .says("signer-untrusted", &["pkl.xml is unsigned"]);
    rewrite_list(&desk, |list| house.signed(list, &Style::usual()))
        .ok("verify --strict dcp --trust root.pem");

    desk.write("key.pem", key_pem(0)).run("verify dcp --allow signer-untrusted").exits(2);
    for file in ["key.pem", "absent.pem", "dcp"] {
        desk.run(&format!("verify dcp --trust {file}")).exits(2).says("usage", &[file]);
    }
}

#[test]
fn a_broken_signature_on_a_pkl_that_master_leaves_out_only_warns() {
    let desk = signed();
    desk.edit(PKL, "<Size>", "<Size>1");
    assert_eq!(
        desk.ok("master dcp --out new").rules("warning"),
        ["pkl-stale", "signature-invalid"]
    );
}

#[test]
fn a_pkl_with_thousands_of_subtitle_images_is_checked() {
    let desk = Desk::empty();
    let mut package = Package::new(&desk.path("dcp"), "Images", true).unwrap();
    for image in 0..12_000 {
        package.add(&format!("{image}.png"), "Image", 1, base64(&[0; 20]));
    }
    package.finish().unwrap();
    let run = rewrite_list(&desk, |list| House::new().signed(list, &Style::usual()))
        .ok("inspect dcp/pkl.xml");
    assert_eq!(run.json["documents"][0]["signature"]["state"], "valid");
    desk.edit(PKL, "11999.png", "11998.png").run("inspect dcp/pkl.xml").exits(1);
}

#[test]
fn trust_does_not_pass_an_unsigned_cpl_that_is_in_no_pkl() {
    let (desk, house) = (Desk::new(), House::new());
    rewrite_list(&desk, |list| {
        let rest = list.split_inclusive('\n').filter(|line| !line.contains("cpl.xml"));
        house.signed(&String::from_iter(rest), &Style::usual())
    });
    desk.write("root.pem", house.pem(&[2]));
    let run = desk.run("verify dcp --trust root.pem --allow asset-unlisted").exits(1);
    assert_eq!(run.rules("error"), ["signer-untrusted"]);
    run.says("signer-untrusted", &["cpl.xml is unsigned"]);
}

#[test]
fn trust_refuses_a_restriction_that_it_cannot_read_or_enforce() {
    const NAME_CONSTRAINTS: u8 = 30;
    let desk = Desk::empty();
    let verify = |house: House| {
        house.delivers(&desk, &Sample::small()).write("root.pem", house.pem(&[2]));
        desk.run("verify dcp --trust root.pem")
    };
    for (position, name) in ["CS.leaf", ".middle", ".root"].into_iter().enumerate() {
        let with = |slot: usize, extension: Vec<u8>| {
            House::with(|chain| chain[position].extensions[slot] = extension)
        };
        let usage = House::new().0[position].extensions[1].clone();
        for (house, words) in [
            (with(1, extension(USAGE, false, b"\x04\x01\x00")), "keyUsage that cannot be read"),
            (with(2, usage), "keyUsage that cannot be read"),
            (with(2, extension(NAME_CONSTRAINTS, true, b"\x30\x00")), "critical extension"),
            (with(2, extension(14, true, b"\x04\x01\x01")), "critical extension"),
            (with(1, extension(USAGE, true, b"\x03\x02\x05\x20")), "in whose chain"),
        ] {
            let run = verify(house).exits(1).says("signer-untrusted", &[name, words]);
            assert_eq!(run.json["signatures"][0]["trusted"], false);
        }
        verify(with(2, extension(NAME_CONSTRAINTS, false, b"\x30\x00"))).exits(0);
    }
}

#[test]
fn a_signature_covers_the_text_in_its_declared_encoding() {
    let desk = Desk::new();
    // The last would pass for UTF-8.
    for (label, signed, stored, state) in [
        ("ISO-8859-1", "\u{80}\u{85}\u{9f}é", &b"\x80\x85\x9f\xe9"[..], "valid"),
        ("ISO-8859-9", "\u{80}ğ", b"\x80\xf0", "valid"),
        ("windows-1252", "€é", b"\x80\xe9", "valid"),
        ("ISO-8859-1", "€é", b"\x80\xe9", "invalid"),
        ("ISO-8859-1", "Ã\u{9c}", b"\xc3\x9c", "valid"),
    ] {
        let list = desk.read(PKL).replace("UTF-8", label).replace("Sample issuer", signed);
        let list = House::new().signed(&list, &Style::usual());
        let (before, after) = list.split_once(signed).unwrap();
        desk.write("pkl.xml", [before.as_bytes(), stored, after.as_bytes()].concat());
        let run = desk.run("inspect pkl.xml");
        assert_eq!(run.json["documents"][0]["signature"]["state"], state, "{label} {signed}");
    }
}
