//! Seeded properties of the planner, some against brute force.

use std::cell::Cell;

use proptest::collection::vec;
use proptest::prelude::*;

use super::*;
use crate::catalog::{AssetKind, Item};
use crate::format::document::Composition;
use crate::test_support::{can_fit, seeded};
use crate::value::{RelPath, Standard};

const GB: u64 = 1_000_000_000;
/// More than the documents of any plan here take.
const ROOM_FOR_XML: u64 = 100_000;

fn dcp(title: &str, sizes: &[u64]) -> Dcp {
    let item = |name: String, kind, size| {
        Item::new(AssetId::NIL.derive(&name), kind, RelPath::named(&name), size)
    };
    let list = item(format!("{title}.xml"), AssetKind::PackingList, 1_000);
    let track =
        |(at, &size): (usize, &u64)| item(format!("{title}{at}.mxf"), AssetKind::TrackFile, size);
    let tracks: Vec<Item> = sizes.iter().enumerate().map(track).collect();
    let reels = tracks.chunks(2).map(|reel| reel.iter().map(|it| it.id).collect());
    Dcp {
        id: list.id,
        title: title.into(),
        folder: title.into(),
        standard: Standard::Smpte,
        issuer: None,
        annotation: None,
        compositions: Vec::from_iter(Composition::sketch(AssetId::NIL, title, reels.collect(), 24)),
        items: [list].into_iter().chain(tracks).collect(),
        draft: None,
        playlists: Vec::new(),
    }
}

fn plan_with(dcps: &[Dcp], profile: Profile, drives: &[Drive]) -> Option<Plan> {
    let header = Header::new(AssetId::NIL, "2024-01-01".parse().unwrap());
    let layout = Layout { profile, ..Layout::default() };
    let mut findings = Vec::new();
    let plan = PlanRequest::new(dcps, &layout, &header, drives).plan(&mut findings);
    let is_about_room = |it: &Finding| matches!(it.rule, Rule::NoRoom | Rule::AssetTooLarge);
    assert_eq!(plan.is_none(), findings.iter().any(is_about_room), "{findings:?}");
    plan
}

fn plan_by_name(dcps: &[Dcp], profile: &str, drives: &[Drive]) -> Option<Plan> {
    plan_with(dcps, Profile::built_in(profile).unwrap(), drives)
}

fn drives(gigabytes: u64, count: usize) -> Drive {
    Drive { count, ..Drive::bare(gigabytes * GB + ROOM_FOR_XML) }
}

fn in_gigabytes(sizes: &[u64]) -> Vec<u64> {
    sizes.iter().map(|size| size * GB).collect()
}

fn volumes_of(plan: &Plan, names: &[&str]) -> Vec<u32> {
    let chunks = || plan.assets().flat_map(|asset| &asset.chunks);
    let volume = |name: &&str| chunks().find(|it| it.path.as_str() == *name).unwrap().volume.get();
    names.iter().map(volume).collect()
}

fn chunk_lengths(plan: &Plan) -> Vec<Vec<u64>> {
    let split = plan.assets().filter(|asset| asset.chunks.len() > 1);
    split.map(|asset| asset.chunks.iter().map(|chunk| chunk.length).collect()).collect()
}

proptest! {
    #![proptest_config(seeded(400))]

    #[test]
    fn fewest_drives_then_least_capacity_as_brute_force_finds(sizes in vec(5..60_u64, 1..9), shelf in vec(30..100_u64, 1..7)) {
        let chosen = |mask: usize| Vec::from_iter((0..shelf.len()).filter(|at| mask >> at & 1 == 1).map(|at| shelf[at]));
        let fitting = (1..1 << shelf.len()).map(chosen).filter(|rooms| can_fit(&vec![&sizes[..]; rooms.len()], 0, &mut rooms.clone()));
        let best = fitting.map(|rooms| (rooms.len(), rooms.iter().sum::<u64>())).min();
        let planned = plan_by_name(&[dcp("a", &in_gigabytes(&sizes))], "annex-a", &Vec::from_iter(shelf.iter().map(|&size| drives(size, 1))));
        prop_assert!(planned.iter().all(Plan::is_optimal));
        prop_assert_eq!(planned.map(|it| (it.volumes.len(), it.volumes.iter().map(|volume| volume.capacity / GB).sum())), best);
    }

    #[test]
    fn every_byte_is_placed_once_and_within_capacity(
        sizes in vec(0..3_000_000_u64, 1..14),
        shelf in vec((200_000..2_000_000_u64, 1..40_usize), 1..4),
        split in "never|when-needed|to-fill",
        alignment in prop_oneof![Just(1_u64), Just(4096)],
        largest in prop_oneof![Just(GB), 100_000..900_000_u64],
    ) {
        let profile = format!("version = 1\n[chunks]\nsplit = '{split}'\nalignment = {alignment}\nmax_file_size = {largest}");
        let shelf = Vec::from_iter(shelf.iter().map(|&(size, count)| Drive { count, ..Drive::bare(size) }));
        let Some(plan) = plan_with(&[dcp("a", &sizes)], profile.parse().unwrap(), &shelf) else {
            let room: u64 = shelf.iter().map(|drive| drive.count as u64 * (drive.capacity() * 4 / 5 - 50_000)).sum();
            prop_assert!(split == "never" || room < sizes.iter().sum(), "there was room to spare");
            return Ok(());
        };
        for (asset, size) in plan.assets().skip(1).zip(&sizes) {
            let mut end = 0;
            for chunk in &asset.chunks {
                prop_assert_eq!((chunk.offset, end % alignment), (end, 0));
                prop_assert!(chunk.length <= largest && (chunk.length > 0 || *size == 0));
                end += chunk.length;
            }
            prop_assert_eq!(end, *size);
            prop_assert!(split != "never" || asset.chunks.len() == 1);
        }
        for (volume, contents) in plan.volumes.iter().zip(plan.contents()) {
            let length: u64 = contents.sizes().iter().map(|(_, size)| size).sum();
            prop_assert!(length == volume.used && length <= shelf[volume.slot].capacity());
            prop_assert!(plan.volumes.iter().filter(|it| it.slot == volume.slot).count() <= shelf[volume.slot].count);
            let names: usize = contents.sizes().iter().map(|(path, _)| path.as_str().len() + 16).sum();
            let stored = StoredPlan::serialize(&plan, serde_json::value::Serializer).unwrap().to_string();
            prop_assert!(stored.len() + names + 1_000 < contents.journal_bound as usize);
        }
        prop_assert_eq!(volumes_of(&plan, &["a.xml"]), [1]);
        prop_assert!(plan.lower_bound <= plan.volumes.len());
    }

    #[test]
    fn filling_takes_the_fewest_volumes_and_at_most_one_cut_between_two(sizes in vec(1..150_u64, 1..12)) {
        let plan = plan_by_name(&[dcp("a", &in_gigabytes(&sizes))], "chunked-fill", &[drives(64, 99)]).unwrap();
        let count = sizes.iter().sum::<u64>().div_ceil(64) as usize;
        prop_assert_eq!((plan.volumes.len(), plan.is_optimal()), (count, true));
        let lengths = chunk_lengths(&plan);
        prop_assert!(lengths.iter().map(|chunks| chunks.len() - 1).sum::<usize>() < count);
        prop_assert!(lengths.concat().iter().all(|&length| length >= GB / 100), "{:?}", lengths);
    }
}

#[test]
fn each_profile_cuts_only_what_it_may() {
    let film = [dcp("a", &in_gigabytes(&[60, 60, 60]))];
    let shape = |profile, count| {
        plan_by_name(&film, profile, &[drives(100, count)])
            .map(|it| (it.volumes.len(), chunk_lengths(&it).len()))
    };
    assert_eq!(shape("annex-a", 9), Some((3, 0)));
    assert_eq!(shape("annex-a", 2), None);
    assert_eq!(shape("basic-v2", 9), None);
    assert_eq!(shape("chunked", 9), Some((3, 0)));
    assert_eq!(shape("chunked", 2), Some((2, 1)));
    assert_eq!(shape("chunked-fill", 9), Some((2, 1)));
}

#[test]
fn an_asset_just_over_the_limit_is_cut_evenly() {
    let over_a_volume =
        plan_by_name(&[dcp("a", &[100 * GB + ROOM_FOR_XML])], "chunked", &[drives(100, 9)])
            .unwrap();
    assert_eq!(chunk_lengths(&over_a_volume), [[50 * GB + ROOM_FOR_XML / 2; 2]]);
    let over_fat32 = plan_by_name(&[dcp("a", &[1 << 32, (1 << 32) - 1])], "fat32", &[]).unwrap();
    assert_eq!(chunk_lengths(&over_fat32), [[1 << 31; 2]]);
}

#[test]
fn a_file_goes_to_the_file_system_that_can_hold_it() {
    let shelf =
        ["64GB:fat32", "16GB:exfat"].map(|spec| spec.parse::<VolumeSpec>().unwrap().drive());
    let plan = plan_by_name(&[dcp("a", &in_gigabytes(&[10, 4, 4, 4, 4, 4, 4]))], "annex-a", &shelf)
        .unwrap();
    let holder = &plan.volumes[volumes_of(&plan, &["a0.mxf"])[0] as usize - 1];
    assert_eq!((holder.drive.as_str(), plan.volumes.len()), ("16 GB exfat", 2));
}

#[test]
fn dcps_and_reels_stay_together_where_it_costs_no_drive() {
    let two = [dcp("a", &in_gigabytes(&[50, 30])), dcp("b", &in_gigabytes(&[45, 35]))];
    let volumes = volumes_of(
        &plan_by_name(&two, "annex-a", &[drives(100, 9)]).unwrap(),
        &["a0.mxf", "a1.mxf", "b0.mxf", "b1.mxf"],
    );
    assert!(volumes[0] == volumes[1] && volumes[2] == volumes[3], "{volumes:?}");
    let reels = [dcp("a", &in_gigabytes(&[80, 5, 70, 8, 60, 9]))];
    let names = ["a0.mxf", "a1.mxf", "a2.mxf", "a3.mxf", "a4.mxf", "a5.mxf"];
    let volumes = volumes_of(&plan_by_name(&reels, "annex-a", &[drives(100, 9)]).unwrap(), &names);
    assert!(volumes.chunks(2).all(|reel| reel[0] == reel[1]), "{volumes:?}");
}

#[test]
fn a_bare_size_is_exact_to_the_byte() {
    let film = [dcp("a", &[500_000, 400_000])];
    let needed = plan_by_name(&film, "annex-a", &[]).unwrap().volumes[0].used;
    let on = |size, count| plan_by_name(&film, "annex-a", &[Drive { count, ..Drive::bare(size) }]);
    assert_eq!(on(needed, 1).map(|it| it.volumes.len()), Some(1));
    assert!(on(needed - 1, 1).is_none());
    assert_eq!(on(needed - 1, 2).map(|it| (it.volumes.len(), it.lower_bound)), Some((2, 2)));
}

#[test]
fn a_cancelled_request_soon_gives_no_plan_and_no_finding() {
    // Few drives take three of these, so the count needs a search.
    let sizes = Vec::from_iter((0..40).map(|at| 25 * GB + at * 7_919 % 240 * GB / 10));
    let film = [dcp("a", &sizes)];
    let header = Header::new(AssetId::NIL, "2024-01-01".parse().unwrap());
    let layout = Layout { profile: Profile::built_in("annex-a").unwrap(), ..Layout::default() };
    for (count, has_plan) in [(99, true), (9, false)] {
        let shelf = [drives(100, count)];
        let polls = Cell::new(0_u64);
        let cancelled_after = |allowed: u64| {
            polls.set(0);
            let is_cancelled = || polls.replace(polls.get() + 1) >= allowed;
            let request = PlanRequest::new(&film, &layout, &header, &shelf);
            let mut findings = Vec::new();
            let plan = PlanRequest { is_cancelled: &is_cancelled, ..request }.plan(&mut findings);
            (plan.is_some(), !findings.is_empty())
        };
        assert_eq!(cancelled_after(u64::MAX), (has_plan, true));
        let all = polls.get();
        for allowed in [0, 1, 3, all / 8, all / 2, all - 1] {
            assert_eq!(cancelled_after(allowed), (false, false), "{allowed} of {all}");
            assert!(polls.get() < allowed + 100, "{} after {allowed}", polls.get());
        }
    }
}
