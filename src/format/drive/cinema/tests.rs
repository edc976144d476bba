//! The layout's arithmetic, held against counting and against the reader.

use proptest::prelude::*;

use super::file_shape::position_of;
use super::*;
use crate::format::drive::ext::{BlockMap, ExtFileSystem};
use crate::format::drive::{Content, DriveBytes, Survey};
use crate::test_support::seeded;
use crate::value::RelPath;

/// A drive of any size that has only its structure, and makes that as it is asked for.
struct Hollow<'a>(&'a CinemaLayout, NodeId, Vec<PlacedBytes>);

impl DriveBytes for Hollow<'_> {
    fn read(&mut self, offset: u64, length: usize) -> std::io::Result<Vec<u8>> {
        let Self(layout, file, fixed) = self;
        let lead = layout.lead(*file, layout.bytes_before(*file, offset));
        let mut bytes = vec![0; length];
        for stretch in fixed.iter().chain(&lead) {
            for (at, byte) in (offset..).zip(&mut bytes) {
                let own =
                    at.checked_sub(stretch.offset).and_then(|it| stretch.bytes.get(it as usize));
                *byte = own.copied().unwrap_or(*byte);
            }
        }
        Ok(bytes)
    }
}

fn stamp(time: i64) -> Stamp {
    Stamp { id: [7; 16], label: DriveLabel::of_title("Test", ""), time }
}

#[test]
fn the_reader_finds_each_level_of_a_large_file_where_the_layout_put_it() {
    let (name, length, size) = (RelPath::named("large"), 9_000_000_001, 500_000_000_000);
    let layout =
        CinemaLayout::new(Geometry::of_drive(size), &[(&name, length)], stamp(i64::MAX)).unwrap();
    let file = layout.node(&name).unwrap();
    let fixed = layout.seal(size, 512).into_iter().chain(layout.group_headers(0).take(1)).collect();
    let drive = &mut Hollow(&layout, file, fixed);
    let partition = Survey::read(drive, size, None).unwrap().partitions.remove(0);
    let Content::Ext(superblock) = partition.content else { panic!("{partition:?}") };
    let system = ExtFileSystem::open(drive, superblock, &partition.bytes).unwrap();
    let inode = system.inode(drive, 12).unwrap();
    assert_eq!((inode.length, inode.permissions, inode.modified), (length, 0o644, i32::MAX as u64));
    let triple = 12 + 1024 + 1024 * 1024;
    for block in
        [0, 11, 12, 1035, 1036, 32_700, triple - 1, triple, triple + (1 << 20), length / 4096]
    {
        let run = BlockMap::default().run_at(&system, &inode, drive, block * 4096).unwrap();
        assert_eq!(run.offset, Some(layout.place_of(file, block * 4096).0), "block {block}");
    }
}

#[test]
fn indirect_blocks_come_right_before_their_data() {
    let positions = [11, 12, 1035, 1036, 2060, 12 + 1024 + (1 << 20)].map(position_of);
    assert_eq!(positions, [11, 13, 1036, 1039, 2064, 12 + 1024 + (1 << 20) + 1026 + 3]);
}

#[test]
fn what_ext2_cannot_hold_is_refused() {
    let (geometry, long) = (Geometry::of_drive(1 << 30), RelPath::named(&"n".repeat(256)));
    let fault = |files: &[(&RelPath, u64)]| CinemaLayout::new(geometry, files, stamp(0)).err();
    let (file, inside): (RelPath, RelPath) = ("a".parse().unwrap(), "a/b".parse().unwrap());
    assert!(fault(&[(&file, 1)]).is_none());
    for files in [&[(&long, 1)][..], &[(&file, 1), (&inside, 1)], &[(&file, 1 << 30)]] {
        assert!(fault(files).is_some(), "{files:?}");
    }
}

proptest! {
    #![proptest_config(seeded(64))]

    #[test]
    fn usable_blocks_are_all_that_lie_outside_the_headers(size in 2_000_000..(1_u64 << 42)) {
        let geometry = Geometry::of_drive((size >> (size % 20)).max(2_000_000));
        let mut usable = 0;
        for group in 0..geometry.groups() {
            prop_assert_eq!(geometry.block_of(usable), geometry.header(group).end);
            usable += geometry.end_of(group) - geometry.header(group).end;
            prop_assert_eq!(geometry.block_of(usable - 1), geometry.end_of(group) - 1);
        }
        prop_assert_eq!(usable, geometry.usable_blocks());
        prop_assert!(geometry.drive_bytes() <= size.min(MBR_LIMIT));
    }

    #[test]
    fn an_image_has_the_room_that_was_asked_and_little_more(blocks in 1..400_000_u64, inodes in 0..300_u64) {
        let geometry = Geometry::with_free(blocks, inodes);
        prop_assert!(geometry.free_inodes() >= inodes);
        prop_assert!((blocks..=blocks + END_BYTES / BLOCK_BYTES).contains(&geometry.free_blocks()));
    }
}
