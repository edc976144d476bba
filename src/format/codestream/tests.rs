use xtask::sample::essence::Frames;

use super::tile_parts::first_marker;
use super::*;

fn fault_of(frame: &[u8]) -> Finding {
    follow(frame).map_or_else(|damage| damage, |frame| frame.departure.unwrap())
}

fn places(frame: &[u8], marker: u8) -> Vec<usize> {
    (0..frame.len()).filter(|&at| frame[at..].starts_with(&[0xff, marker])).collect()
}

#[test]
fn a_marker_is_found_at_every_offset_and_nothing_else_is() {
    for at in 0..799_usize {
        let mut data = [0xff, 0x8f].repeat(400);
        assert_eq!(first_marker(&data), None);
        data[at.saturating_sub(1)] = 0;
        data[at..at + 2].copy_from_slice(&[0xff, 0x90]);
        assert_eq!(first_marker(&data), Some(at));
    }
    assert_eq!(first_marker(&[]), None);
}

#[test]
fn a_whole_frame_passes_with_any_padding_and_no_shorter_one_does() {
    for frames in [Frames::FLAT, Frames::FLAT_4K] {
        let whole = frames.frame(0);
        assert!(follow(&[&whole[..], &[0xff; 9]].concat()).unwrap().departure.is_none());
        for length in 0..whole.len() {
            assert_eq!(fault_of(&whole[..length]).rule, Rule::FrameDamaged);
        }
    }
}

#[test]
fn damage_after_the_main_header_is_named() {
    let whole = Frames::FLAT.frame(0);
    let parts = places(&whole, 0x90);
    let data = whole.len() - 100;
    for (at, new, words) in [
        (data, &[0xff, 0x91][..], format!("stray marker FF91 at byte {data}")),
        (parts[1], &[0, 0], format!("followed at byte {}", parts[1])),
        (parts[1] + 12, &[0, 0], format!("followed at byte {}", parts[1] + 12)),
        (parts[0] + 6, &[0, 0, 0, 1], "followed".into()),
        (parts[2], &END, "has 2 of its 3 tile parts".into()),
    ] {
        let mut frame = whole.clone();
        frame[at..at + new.len()].copy_from_slice(new);
        let fault = fault_of(&frame);
        assert_eq!(fault.rule, Rule::FrameDamaged);
        assert!(fault.message().contains(&words), "{fault}");
    }
}

#[test]
fn announced_markers_and_an_open_last_part_are_no_damage() {
    let mut frame = Frames::FLAT.frame(0);
    let style = places(&frame, 0x52)[0] + 4;
    let last = places(&frame, 0x90)[2];
    frame[style] |= 6;
    frame[last + 6..][..4].fill(0);
    frame[last + 20..][..8].copy_from_slice(&[0xff, 0x91, 0, 4, 0xff, 0xff, 0xff, 0x92]);
    assert!(follow(&frame).unwrap().departure.is_none());
}

#[test]
fn the_progression_and_the_tlm_segment_must_be_the_profile_s() {
    let whole = Frames::FLAT_4K.frame(0);
    let poc = places(&whole, 0x5f)[0];
    let tlm = places(&whole, 0x55)[0];
    for (at, words) in [(poc + 8, "2K picture first"), (tlm + 10, "TLM")] {
        let mut frame = whole.clone();
        frame[at] ^= 1;
        assert!(fault_of(&frame).message().contains(words));
    }
    let mut frame = whole.clone();
    let data = places(&frame, 0x93)[0];
    frame[data..][..6].copy_from_slice(&[0xff, 0x5f, 0, 2, 0xff, 0x93]);
    assert!(fault_of(&frame).message().contains("outside its main header"));
}
