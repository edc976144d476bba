"""Shows that two builds of dcpspan behave alike, as they must after a refactoring.

Each case is a few shell commands. Both builds run them at the same paths, once for text and
once with --json. After each command its exit code, its output, the megabytes that it wrote
and all files in the case's folder must be equal. Linux only.
"""

import argparse
import difflib
import hashlib
import os
import random
import re
import shutil
import signal
import struct
import subprocess
import sys
import tempfile
import time
import wave
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from pathlib import Path

# How to read a case:
#
#   == a name [options]   The options name MASKS, and give the size of each disk to erase.
#   3 dcpspan pack ...    A shell command, after the exit code that it must give. So a case
#                         cannot go stale unnoticed. `*` takes any code, and `kill` kills
#                         the command in the middle of its writing.
#   --                    What stands above this line is run once, by the old build. Each
#                         build then goes on from a copy of what that left.

FONT_ID = "f0f0f0f0-1111-4222-8333-000000000001"
DATE = "--issue-date 2025-01-01T00:00:00+00:00"
VARIABLES = {
    "FONT_ID": FONT_ID,
    "FIXED": f"--id 11111111-2222-4333-8444-555555555555 {DATE}",
    "OTHER_ID": f"--id 99999999-2222-4333-8444-555555555555 {DATE}",
    "DCP": "../in/dcp",
    "INTEROP": "../in/interop",
    "SHORT": "../in/short",
    "BIG": "../in/big",
    "LOOSE": "../in/loose",
    "LONG": "../in/long",
    "SIGNER": "../in/signer",
    "FILM": "--picture ../in/frames --sound ../in/mix.wav --title Film --kind short",
    "LONG_FILM": "--picture ../in/long-frames --sound ../in/long.wav"
    " --title Long --kind short",
    "TEXT": "--subtitle ../in/text.xml",
    "CHUNKS": "--profile chunked",
    # Files over 100 kB cannot be written, as on a drive that is full.
    "FULL": "prlimit --fsize=100000",
}

# These fill `in/`, beside the frames, sound and subtitles of `write_essence`. Reels of four
# frames keep them small, and get a warning.
SAMPLES = """
"$XTASK" sample $DCP --size 600kB --reels 3 --frames 4
"$XTASK" sample $INTEROP --size 300kB --title Classic --interop 2 --frames 4
cp $INTEROP/subs1/font.ttf ../in/$FONT_ID.ttf
"$XTASK" sample $SHORT --size 30kB --reels 1 --title Short --frames 4
"$XTASK" sample $BIG --size 36MB --reels 3 --title Big
cp -r $DCP $LOOSE && rm $LOOSE/pkl.xml $LOOSE/ASSETMAP.xml $LOOSE/VOLINDEX.xml
cp -r $LOOSE ../in/keyed
sed -i 's|<Hash>|<KeyId>urn:uuid:aaaaaaaa-1111-4222-8333-000000000001</KeyId>&|' ../in/keyed/cpl.xml
dcpspan master $LONG_FILM $TEXT --out $LONG $FIXED
dcpspan signer new $SIGNER --organization example.org
dcpspan signer new ../in/stranger --organization example.com
"""

# Each of these inputs goes to each of the targets below.
INPUTS = {
    "a DCP": "pack $DCP",
    "loose files": "master $LOOSE",
    "a film": "master $FILM $TEXT --reel-length 1s",
}
TARGETS = {
    "one folder": "--out out",
    "volumes": "--out out --volume 500kB",
    "chunks": "--out out --volume 180kB $CHUNKS",
    "a stand-alone drive": "--out out --standalone",
    "parts": "--out out --volume 500kB --parts",
    "signed parts": "--out out --volume 550kB --parts --sign $SIGNER",
    "drives": "--to out/a=500kB --to out/b=500kB --to out/c=500kB",
    "parts on drives": "--to out/a=500kB --to out/b=500kB --to out/c=500kB --parts",
    "a mirror": "--to out/a=2MB --to out/b=3MB --mirror",
    "an image": "--image out/cinema.img",
    "images": "--image out --volume 1700kB $CHUNKS",
    "parts on images": "--image out --volume 1700kB --parts",
}
FOR_EACH_INPUT_AND_TARGET = """
== {input} to {target}
0 {prepare}
0 dcpspan {command} $FIXED --dry-run
0 dcpspan {command} $FIXED --report report.html
0 dcpspan {command} $FIXED
0 dcpspan verify {written}

== {input} to {target}, begun by the old build
0 {prepare}
0 dcpspan {command} $FIXED
0 mv out whole && {prepare}
3 {limit} dcpspan {command} $FIXED
--
0 dcpspan {command} $FIXED
0 diff -r whole out

== {input} to {target}, begun by the old build with random ids
0 {prepare}
3 {limit} dcpspan {command}
--
0 dcpspan {command}
"""

FOR_EACH_DCP_OF_THE_CORPUS = """
== corpus: {name}
* dcpspan inspect "{path}" --deep
* dcpspan verify "{path}" --report verified.html
* dcpspan plan "{path}" --compare 300kB,1MB $FIXED
* dcpspan pack "{path}" --out set --volume 150kB $CHUNKS $FIXED
* dcpspan ingest set --out joined
* dcpspan pack "{path}" --image cinema.img --standalone $FIXED
* dcpspan pack "{path}" --out parts --volume 600kB --parts --sign $SIGNER $FIXED
* dcpspan master "{path}" --out mastered $FIXED
0 cp -r "{path}" loose && chmod -R u+w loose && grep -rl '<PackingList' loose | xargs -r -d '\\n' rm
* dcpspan master loose --out unsigned --vf $FIXED
* dcpspan master loose --out signed --vf --sign $SIGNER $FIXED
"""

FOR_THE_WHOLE_CORPUS = """
== corpus: all at once
* dcpspan verify "{path}" --quick
* dcpspan pack "{path}/whole" --out out --standalone --volume 2MB $FIXED
* dcpspan ingest "{path}/whole" --out taken
* dcpspan inspect "{path}"/documents/*
* dcpspan inspect "{path}"/track-files/*.mxf --deep
* dcpspan master "{path}"/track-files --out loose $FIXED
"""

CASES = r"""
== help and lists
0 dcpspan --version
0 dcpspan --help
0 dcpspan pack --help
0 dcpspan master --help
0 dcpspan rules
0 dcpspan profile list
0 dcpspan profile show chunked
2 dcpspan profile show nothing
0 dcpspan completions bash
0 dcpspan man man1

== wrong usage
2 dcpspan
2 dcpspan unpack
2 dcpspan pack $DCP
2 dcpspan pack $DCP --out a --image b
2 dcpspan pack $DCP --out a --volume huge
2 dcpspan pack $DCP --out a --recut
2 dcpspan pack $DCP --out a --only 1
2 dcpspan pack $DCP --out a --mirror
2 dcpspan pack $DCP --out a --label A
2 dcpspan pack $DCP --out a --jobs 0
2 dcpspan pack $DCP --out a --allow hash-mismatch
2 dcpspan pack $DCP --out a --profile nothing
2 dcpspan pack $DCP --image a --volume 1GB:exfat
2 dcpspan pack --out a
2 dcpspan plan --estimate
2 dcpspan ingest $DCP
2 dcpspan master --out a
2 dcpspan master $LOOSE $SHORT --in-place
2 dcpspan master --picture ../in/frames --title Film --out a
2 dcpspan master $FILM --rate 23 --out a

== plans
0 dcpspan plan $DCP $FIXED
0 dcpspan plan $DCP $SHORT --volume 500kB $FIXED --report plan.html
0 dcpspan plan $DCP --volume 1x400kB --volume 300kB:fat32 --volume 250kB $CHUNKS $FIXED
0 dcpspan plan $DCP $INTEROP $SHORT --volume 900kB --standalone $FIXED --save alone.json
0 dcpspan plan $DCP --volume 300kB --parts $FIXED --save parts.json --report parts.html
0 dcpspan plan $LONG --volume 2500kB --parts --recut $FIXED --save recut.json
0 dcpspan plan $DCP --volume 4TB:cinema --issuer House --annotation Note $FIXED
0 dcpspan plan $DCP --compare 150kB,300kB,2MB:cinema,1GB:exfat $FIXED
0 dcpspan plan $LONG --compare 2500kB,5MB --parts --recut $FIXED
0 mkdir a b
0 dcpspan plan $DCP --to a=500kB --to b=500kB $FIXED
0 dcpspan plan $DCP $FIXED --quiet

== estimates [ids]
0 dcpspan plan --estimate --runtime 2h --volume 128GB:exfat $CHUNKS $FIXED
0 dcpspan plan --estimate --runtime 95m --bitrate 125 --reels 5 --compare 32GB,64GB $FIXED

== no room
1 dcpspan plan $DCP --volume 100kB $FIXED
1 dcpspan plan $DCP --volume 2x250kB $FIXED
1 dcpspan pack $DCP --out out --volume 300kB --standalone $FIXED
1 dcpspan pack $DCP --out out --volume 150kB --parts $FIXED
1 dcpspan pack $DCP --out out --volume 150kB --parts --recut $FIXED
1 dcpspan pack $LONG --out out --volume 2500kB --parts $FIXED
1 dcpspan pack $DCP --image out --volume 1x1700kB $FIXED
1 dcpspan master $FILM --out out --volume 100kB $FIXED --report report.html
0 mkdir a b
1 dcpspan pack $DCP --to a=300kB --to b=300kB $FIXED
1 dcpspan pack $DCP --to a=300kB --to b=3MB --mirror $FIXED

== drives whose free space is measured [space]
0 mkdir a b c
0 dcpspan plan $DCP --to a --to b $FIXED
0 dcpspan pack $DCP --to a --to b $FIXED
0 dcpspan pack $DCP --to b --to c --mirror $FIXED
0 cp -r $DCP huge && rm huge/*.mxf && sed -i 's|>200000<|>200000000000000<|; s|<Length>[0-9]*</Length>||g' huge/*.xml
0 dcpspan pack huge --out out --dry-run $FIXED

== fresh ids and dates [ids]
0 dcpspan pack $DCP --out set --volume 500kB
0 dcpspan master $FILM --out film
0 dcpspan pack $DCP --image cinema.img

== several DCPs
0 dcpspan pack $DCP $INTEROP $SHORT --out alone --standalone --volume 900kB $FIXED --report r.html
0 dcpspan verify alone
0 dcpspan ingest alone --out taken
0 dcpspan ingest alone/VOL01 --out one-by-one
0 dcpspan ingest alone/VOL02 --out one-by-one
0 dcpspan pack $DCP $SHORT --out both --volume 500kB $FIXED
0 dcpspan ingest both --out short --select $(grep -om1 'urn:uuid:[^<]*' $SHORT/pkl.xml)
2 dcpspan ingest both --out none --select 99999999-2222-4333-8444-555555555555
0 dcpspan pack $DCP $SHORT $INTEROP --out mixed --volume 450kB --parts $FIXED
0 dcpspan ingest mixed --out joined
0 dcpspan pack $DCP $DCP --out twice $FIXED
1 dcpspan pack $DCP $INTEROP --out two-standards $FIXED

== Interop
0 dcpspan pack $INTEROP --out set --volume 120kB $CHUNKS $FIXED --no-readback --jobs 1
0 dcpspan inspect set --deep
0 dcpspan ingest set --out joined --no-readback
0 dcpspan pack $INTEROP --out parts --volume 250kB --parts $FIXED
0 dcpspan ingest parts --out from-parts
0 dcpspan pack $INTEROP --image cinema.img --label CLASSIC $FIXED
0 cp -r $INTEROP loose && rm loose/pkl.xml loose/ASSETMAP loose/VOLINDEX
0 dcpspan master loose --out mastered $FIXED
0 dcpspan master loose --in-place $FIXED

== archives, images and sets as sources
0 "$PYTHON" -m zipfile -c film.zip $DCP && head -c 300000 film.zip > cut.zip
0 dcpspan pack film.zip --image cinema.img $FIXED
0 dcpspan verify film.zip
0 dcpspan inspect film.zip cinema.img
0 dcpspan ingest film.zip --out from-zip
0 dcpspan ingest cinema.img --out from-image
0 dcpspan pack cinema.img --out set --volume 180kB $CHUNKS $OTHER_ID
0 dcpspan pack set --out again --volume 300kB $CHUNKS $FIXED
0 dcpspan pack $DCP/ASSETMAP.xml --out by-map $FIXED
1 dcpspan pack cut.zip --out out $FIXED
4 dcpspan pack set/VOL01 --out out $FIXED

== a recut title
0 dcpspan pack $LONG --out set --volume 2500kB --parts --recut $FIXED --report report.html
0 dcpspan verify set --strict
0 dcpspan inspect set
4 dcpspan ingest set/VOL02 --out joined
0 dcpspan ingest set/VOL01 --out joined
0 dcpspan pack $LONG --image images --volume 3700kB --parts --recut --sign $SIGNER $FIXED
0 dcpspan ingest images/* --out signed --sign $SIGNER
0 dcpspan master $LONG_FILM --out film --volume 2500kB --parts --recut $FIXED

== a recut title, begun by the old build
0 dcpspan pack $LONG --out whole --volume 2500kB --parts --recut $FIXED
3 $FULL dcpspan pack $LONG --out out --volume 2500kB --parts --recut $FIXED
3 prlimit --fsize=1500000 dcpspan pack $LONG --image images --volume 3700kB --parts --recut
--
0 dcpspan pack $LONG --out out --volume 2500kB --parts --recut $FIXED
0 diff -r whole out
0 dcpspan pack $LONG --image images --volume 3700kB --parts --recut

== a saved plan
0 dcpspan plan $DCP --volume 300kB $CHUNKS $FIXED --save plan.json
0 dcpspan pack --plan plan.json --out all --dry-run
0 dcpspan pack --plan plan.json --out all --report report.html
0 dcpspan pack --plan plan.json --only 2 --out second
0 dcpspan pack --plan plan.json --only 2 --image second.img
0 dcpspan pack --plan plan.json --image images
0 mkdir a b c d e f
0 dcpspan pack --plan plan.json --only 1 --to a --to b --mirror
0 dcpspan pack --plan plan.json --to c --to a --to d --to e
2 dcpspan pack --plan plan.json --to f
2 dcpspan pack --plan plan.json --to e --to f --mirror
2 dcpspan pack --plan plan.json --only 9 --out ninth
1 dcpspan pack --plan plan.json --only 1 --to f=100kB
3 dcpspan pack --plan plan.json --only 1 --out second
3 dcpspan pack --plan plan.json --only 1 --image second.img
2 dcpspan pack --plan plan.json --out other --parts
1 dcpspan pack $SHORT --plan plan.json --out other
0 dcpspan pack $DCP $SHORT --plan plan.json --out other
0 echo '{}' > bad.json
2 dcpspan pack --plan bad.json --out bad
2 dcpspan pack --plan absent.json --out bad

== one dock, of whose volumes the old build wrote the first
0 dcpspan plan $DCP --volume 300kB --parts --save plan.json
0 dcpspan pack --plan plan.json --out whole
0 mkdir out dock && dcpspan pack --plan plan.json --only 1 --to dock
--
3 dcpspan pack --plan plan.json --only 2 --to dock
0 mv dock out/VOL01 && mkdir dock
0 dcpspan pack --plan plan.json --only 2 --to dock
0 mv dock out/VOL02
0 dcpspan pack --plan plan.json --out out
0 diff -r whole out

== saved plans of the old build
0 dcpspan plan $LONG --volume 2500kB --parts --recut --save recut.json
0 dcpspan plan $DCP $INTEROP --volume 900kB --standalone --save alone.json
0 dcpspan plan $DCP --volume 350kB --parts --save unsigned.json
0 dcpspan plan $DCP --volume 350kB --parts --sign $SIGNER --save signed.json
0 dcpspan plan $DCP --volume 260kB --parts --save tight.json
3 $FULL dcpspan pack --plan unsigned.json --out begun --sign $SIGNER
--
0 dcpspan pack --plan recut.json --only 2 --out second
0 dcpspan pack --plan recut.json --image images
0 dcpspan pack --plan alone.json --out alone
3 dcpspan pack --plan alone.json --out begun
3 dcpspan pack --plan unsigned.json --out begun
0 dcpspan pack --plan unsigned.json --out begun --sign $SIGNER
2 dcpspan pack --plan signed.json --out signed
0 dcpspan pack --plan signed.json --out signed --sign $SIGNER
1 dcpspan pack --plan tight.json --out tight --sign $SIGNER

== a station has only its own files
0 cp -r $DCP dcp && dcpspan plan dcp --volume 300kB --parts $FIXED --save plan.json
0 rm dcp/reel[12]*.mxf
0 dcpspan pack --plan plan.json --only 3 --out last
1 dcpspan pack --plan plan.json --only 1 --out first
0 dcpspan pack dcp --out out --dry-run $FIXED

== volumes that the old build finished, of which some were lost
0 mkdir a b c p q r
0 dcpspan pack $DCP --to a=300kB --to b=300kB --to c=300kB
0 dcpspan pack $DCP --to p=300kB --to q=300kB --to r=300kB --parts
0 dcpspan master $FILM --reel-length 1s --out film --volume 500kB --parts
0 dcpspan master $FILM --reel-length 1s --image images --volume 1700kB --parts
0 dcpspan master $LOOSE --out loose --volume 300kB
0 mkdir whole && cp -r film images loose whole
0 rm -r b/* q/* film/VOL01 images/VOL02.img loose/VOL02
--
0 dcpspan pack $DCP --to c=300kB --to a=300kB --to b=300kB
0 dcpspan pack $DCP --to p=300kB --to q=300kB --to r=300kB --parts
0 dcpspan master $FILM --reel-length 1s --out film --volume 500kB --parts
0 dcpspan master $FILM --reel-length 1s --image images --volume 1700kB --parts
0 dcpspan master $LOOSE --out loose --volume 300kB
0 for name in film images loose; do diff -r whole/$name $name || exit; done

== a pack that was killed
0 dcpspan pack $BIG --out whole --volume 20MB $CHUNKS $FIXED
kill dcpspan pack $BIG --out out --volume 20MB $CHUNKS $FIXED --jobs 1
--
0 dcpspan pack $BIG --out out --volume 20MB $CHUNKS $FIXED
0 diff -r whole out

== an image that was killed
0 dcpspan pack $BIG --image whole.img $FIXED
kill dcpspan pack $BIG --image out.img $FIXED
--
1 dcpspan verify out.img
0 dcpspan pack $BIG --image out.img $FIXED
0 cmp whole.img out.img

== an ingest that was killed
0 dcpspan ingest $BIG --out whole
kill dcpspan ingest $BIG --out out --jobs 1
--
0 dcpspan ingest $BIG --out out
0 diff -r whole out

== a drive that fills up
3 $FULL dcpspan pack $DCP --out set --volume 500kB $FIXED --jobs 1 --report report.html
1 dcpspan verify set
3 $FULL dcpspan pack $DCP --out parts --volume 500kB --parts $FIXED --jobs 1
3 $FULL dcpspan master $FILM --out film $FIXED --jobs 1
3 prlimit --fsize=1200000 dcpspan pack $DCP --image cinema.img $FIXED --jobs 1
3 $FULL dcpspan ingest $DCP --out joined --jobs 1

== unfinished work is not taken up with other options or another source
0 cp -r $DCP dcp && cp -r ../in/frames frames
3 $FULL dcpspan pack dcp --out set --volume 500kB
3 $FULL dcpspan pack dcp --out parts --volume 500kB --parts
3 $FULL dcpspan master $LOOSE --out loose
3 $FULL dcpspan master --picture frames --sound ../in/mix.wav --title A --kind short --out film
3 prlimit --fsize=1200000 dcpspan pack dcp --image cinema.img
3 $FULL dcpspan ingest dcp --out joined
--
3 dcpspan pack dcp --out set --volume 400kB
3 dcpspan pack dcp --out set --volume 500kB $CHUNKS
3 dcpspan pack dcp --out set
3 dcpspan pack $SHORT --out set --volume 500kB
3 dcpspan pack dcp $SHORT --out set --volume 500kB
3 dcpspan pack dcp --out parts --volume 500kB --parts --sign $SIGNER
3 dcpspan master $LOOSE --out loose --sign $SIGNER
3 dcpspan master --picture frames --sound ../in/mix.wav --title B --kind short --out film
0 touch -d 2020-01-01 frames/film_000005.j2c
3 dcpspan master --picture frames --sound ../in/mix.wav --title A --kind short --out film
3 dcpspan pack $SHORT --image cinema.img $FIXED
3 dcpspan ingest $SHORT --out joined
3 dcpspan ingest dcp --out joined --select $(grep -om1 'urn:uuid:[^<]*' dcp/pkl.xml)
3 dcpspan ingest dcp --out loose
3 dcpspan pack dcp --out joined $FIXED
0 dcpspan pack dcp --out set --volume 500kB --dry-run

== targets that are in use
0 mkdir a b c folder.img && echo note > a/note.txt && echo x > b/cpl.xml && echo x > file
3 dcpspan pack $DCP --out a $FIXED
3 dcpspan ingest $DCP --out a
0 dcpspan pack $DCP --out a --allow-other-files $FIXED
3 dcpspan pack $DCP --out b --allow-other-files $FIXED
3 dcpspan pack $SHORT --out a $FIXED
3 dcpspan pack $DCP --out a $OTHER_ID
3 dcpspan pack $DCP --out a --volume 500kB $FIXED
3 dcpspan pack $DCP --to a=100kB $OTHER_ID
3 dcpspan ingest $SHORT --out a
0 dcpspan pack $SHORT --to c=2MB --standalone $FIXED
3 dcpspan pack $DCP --to c=2MB --standalone $FIXED
0 dcpspan pack $DCP --to c=2MB --standalone --allow-other-files $FIXED
3 dcpspan pack $DCP --out file $FIXED
3 dcpspan pack $DCP --image file $FIXED
3 dcpspan pack $DCP --image folder.img $FIXED
3 dcpspan pack $DCP --image new/ $FIXED
3 flock b dcpspan pack $DCP --out b $FIXED
0 mkdir set && ln -s ../folder.img set/VOL01
3 dcpspan pack $DCP --out set --volume 500kB $FIXED

== targets that cannot be used
0 cp -r $SHORT dcp && mkdir -p a/inner b c && echo x > file
3 dcpspan pack dcp --out dcp/copy $FIXED
3 dcpspan pack dcp --image dcp/cinema.img $FIXED
3 dcpspan ingest dcp --out dcp/copy
3 dcpspan pack dcp --to absent $FIXED
3 dcpspan pack dcp --to file $FIXED
2 dcpspan pack dcp --to b --to b $FIXED
2 dcpspan pack dcp --to a --to a/inner $FIXED
0 dcpspan pack dcp --to b=1MB --to c=1MB $FIXED
3 dcpspan pack dcp --out out --report file $FIXED
3 dcpspan pack dcp --out out --report out/report.html $FIXED
3 dcpspan plan dcp --save dcp/plan.json $FIXED
3 dcpspan pack dcp --erase file --yes $FIXED
3 dcpspan pack dcp --erase a --yes $FIXED

== the volumes of another plan
0 dcpspan pack $DCP --out one --volume 500kB $FIXED
0 dcpspan pack $DCP --out two --volume 500kB $OTHER_ID
1 dcpspan verify one/VOL01 two/VOL02
4 dcpspan ingest one/VOL01 --out joined
3 dcpspan ingest two/VOL02 --out joined
3 dcpspan pack $DCP --to one/VOL01=500kB --to two/VOL02=500kB $FIXED
0 rm -r one/VOL01 && mv one/VOL02 one/VOL01
3 dcpspan pack $DCP --out one --volume 500kB $FIXED
0 dcpspan pack $DCP --image cinema.img $FIXED
3 dcpspan pack $DCP --image cinema.img $OTHER_ID

== a damaged source
0 cp -r $DCP dcp && printf xx | dd of=dcp/reel2_picture.mxf bs=1 seek=99999 conv=notrunc status=none
1 dcpspan verify dcp --report report.html
0 dcpspan verify dcp --quick
1 dcpspan pack dcp --out set --volume 300kB $FIXED --jobs 1
1 dcpspan pack dcp --out parts --volume 300kB --parts $FIXED --jobs 1
1 dcpspan pack dcp --image cinema.img $FIXED --jobs 1
1 dcpspan ingest dcp --out joined --jobs 1
0 cp $DCP/reel2_picture.mxf dcp
0 dcpspan pack dcp --out set --volume 300kB $FIXED
0 dcpspan ingest dcp --out joined
0 truncate -s 1000 dcp/reel1_sound.mxf && rm dcp/reel3_picture.mxf
1 dcpspan verify dcp
1 dcpspan inspect dcp --deep
1 dcpspan pack dcp --out out $FIXED
0 echo '<broken' > dcp/pkl.xml
1 dcpspan pack dcp --out out $FIXED
0 mkdir empty
1 dcpspan pack empty --out out $FIXED
3 dcpspan pack absent --out out $FIXED

== a source that a transfer has changed
0 cp -r $DCP dcp && sed -i 's/$/\r/' dcp/cpl.xml && mv dcp/reel1_sound.mxf dcp/REEL1_SOUND.MXF
0 rm dcp/VOLINDEX.xml && echo x > dcp/notes.txt && echo x > dcp/.DS_Store
1 dcpspan verify dcp
0 dcpspan pack dcp --out out $FIXED
0 dcpspan ingest dcp --out joined
0 dcpspan master dcp --out mastered $FIXED

== a damaged volume
0 dcpspan pack $DCP --out set --volume 180kB $CHUNKS $FIXED
0 dcpspan verify set --report whole.html
1 dcpspan verify set --strict
4 dcpspan verify set/VOL02 --report one.html
0 dcpspan verify set/VOL02 --partial
0 dcpspan inspect set/VOL02
0 for file in set/VOL02/*.00?; do printf xx | dd of=$file bs=1 seek=999 conv=notrunc status=none; done
1 dcpspan verify set
1 dcpspan ingest set --out joined --jobs 1
1 dcpspan pack $DCP --out set --volume 180kB $CHUNKS $FIXED

== an ingest of one volume at a time
0 dcpspan pack $DCP --out set --volume 300kB $CHUNKS $FIXED
4 dcpspan ingest set/VOL03 --out joined
4 dcpspan ingest set/VOL03 --out joined
4 dcpspan ingest set/VOL01 --out joined
0 dcpspan ingest set/VOL02 --out joined
0 dcpspan ingest set --out joined
0 dcpspan pack $DCP --out parts --volume 300kB --parts $FIXED
4 dcpspan verify parts/VOL03
4 dcpspan ingest parts/VOL03 --out title
4 dcpspan ingest parts/VOL01 --out title
0 dcpspan ingest parts/VOL02 --out title --sign $SIGNER
0 dcpspan ingest parts --out title
0 dcpspan pack parts --out repacked --standalone $OTHER_ID

== ingests that the old build began
0 dcpspan pack $DCP --out set --volume 300kB $CHUNKS && dcpspan ingest set --out whole-set
0 dcpspan pack $DCP --out parts --volume 300kB --parts && dcpspan ingest parts --out whole-title
4 dcpspan ingest set/VOL02 --out waiting-set
4 dcpspan ingest parts/VOL02 --out waiting-title
3 $FULL dcpspan ingest set --out failed-set
3 $FULL dcpspan ingest parts --out failed-title
--
0 dcpspan ingest set/VOL01 set/VOL03 --out waiting-set
0 dcpspan ingest parts/VOL01 parts/VOL03 --out waiting-title
0 dcpspan ingest set --out failed-set
0 dcpspan ingest parts --out failed-title
0 diff -r whole-set waiting-set && diff -r whole-set failed-set
0 diff -r whole-title waiting-title && diff -r whole-title failed-title

== loose files
0 dcpspan inspect $LOOSE/* --deep
0 dcpspan master $LOOSE/*.mxf $LOOSE/cpl.xml --out named --issuer House --annotation Note $FIXED
0 dcpspan master $DCP --out kept $FIXED
0 dcpspan master $LOOSE $SHORT --out two --standalone $FIXED
0 dcpspan master $LOOSE/*.mxf --out no-playlist $FIXED
1 dcpspan master $LOOSE/*sound.mxf $LOOSE/cpl.xml --out lacking $FIXED
0 dcpspan master $LOOSE/*sound.mxf $LOOSE/cpl.xml --out version --vf $FIXED
0 cp -r $DCP edited && sed -i 's|>Sample<|>Edited<|' edited/cpl.xml
0 dcpspan master edited --out stale-list $FIXED

== mastering in place
0 cp -r $LOOSE dcp && cp -r $LOOSE signed && cp -r $LOOSE damaged
0 dcpspan master dcp --in-place --dry-run $FIXED
0 dcpspan master dcp --in-place $FIXED --report report.html
0 dcpspan master dcp --in-place $FIXED
0 rm dcp/VOLINDEX.xml
0 dcpspan master dcp --in-place $FIXED
0 rm dcp/ASSETMAP.xml
0 dcpspan master dcp --in-place $FIXED
0 rm dcp/reel1_sound.mxf
1 dcpspan master dcp --in-place $FIXED
3 prlimit --fsize=2000 dcpspan master signed --in-place --sign $SIGNER $FIXED
0 dcpspan master signed --in-place --sign $SIGNER $FIXED
0 printf xx | dd of=damaged/reel2_picture.mxf bs=1 seek=99999 conv=notrunc status=none
1 dcpspan master damaged --in-place $FIXED

== films
0 dcpspan master $FILM --out plain $FIXED --quiet
0 dcpspan master $FILM --right ../in/frames --out stereo $FIXED
0 dcpspan master $FILM $TEXT --out signed --sign $SIGNER --channels 8 --channel-order L,R $FIXED
0 dcpspan master $FILM --out named --isdcf-name --language de --territory DE --studio ST --facility FAC --version-number 2 $FIXED
0 dcpspan master $FILM --out rated --rating PG --rating-agency http://example.org/ratings --active-area 1920x1080 --end-credits 1s --moving-credits 00:00:01:12 $FIXED
0 dcpspan inspect signed/* --deep
1 dcpspan master $FILM --rate 25 --out out $FIXED
2 dcpspan master $FILM --end-credits 1h --out out $FIXED
0 cp -r ../in/frames frames && cp ../in/text.xml .
3 dcpspan master --picture frames --sound ../in/mix.wav --title A --kind short --out frames/dcp $FIXED
0 rm frames/film_000005.j2c && echo x > frames/film_000009.j2c
1 dcpspan master --picture frames --sound ../in/mix.wav --title A --kind short --out out $FIXED
1 dcpspan master --picture ../in/frames --sound text.xml --title A --kind short --out out $FIXED
1 dcpspan master $FILM --subtitle text.xml --out out $FIXED

== version files
0 dcpspan master $FILM --reel-length 1s --out ov $FIXED
0 dcpspan master --ov ov $TEXT --title Titled --out titled $OTHER_ID --report report.html
0 dcpspan master --ov ov --sound ../in/mix.wav --language fr --title Dubbed --image dubbed.img --sign $SIGNER $OTHER_ID
0 dcpspan verify titled
0 dcpspan verify ov titled dubbed.img
0 dcpspan pack ov titled --out both $FIXED
0 dcpspan pack ov titled --out parts --volume 550kB --parts $FIXED
2 dcpspan master --ov ov --title Same --out out $FIXED
1 dcpspan master --ov both $TEXT --title Which --out out $FIXED
1 dcpspan master --ov ov --sound ../in/long.wav --title Longer --out out $FIXED

== a version file that the old build began
3 $FULL dcpspan master --ov $LONG --sound ../in/long.wav --title Dubbed --out out
--
0 dcpspan master --ov $LONG --sound ../in/long.wav --title Dubbed --out out

== signing
0 dcpspan signer show $SIGNER
3 dcpspan signer new $SIGNER --organization example.org
2 dcpspan signer show absent
2 dcpspan master $LOOSE --out out --sign absent $FIXED
2 dcpspan ingest $DCP --out out --sign absent
0 dcpspan master $LOOSE --out signed --sign $SIGNER $FIXED
0 dcpspan verify signed --trust $SIGNER/chain.pem --report report.html
1 dcpspan verify signed --trust ../in/stranger/chain.pem
0 dcpspan inspect signed/*.xml
0 dcpspan pack $DCP --out nothing-new --sign $SIGNER $FIXED
0 dcpspan pack signed --out parts --volume 300kB --parts $FIXED
0 cp -r $SIGNER own && mkdir odd && cp $SIGNER/chain.pem ../in/stranger/key.pem odd
2 dcpspan master $LOOSE --out out --sign odd $FIXED
2 dcpspan master $LOOSE --out own --allow-other-files --sign own $FIXED
0 sed -i 's|<Issuer>|&x|' signed/PKL*
1 dcpspan verify signed

== a new signer [keys]
0 dcpspan signer new signer --organization example.org

== a composition with keys, whose errors are allowed
1 dcpspan master ../in/keyed --out dcp $FIXED
0 dcpspan master ../in/keyed --out dcp --allow cpl-track-mismatch $FIXED --report report.html
0 dcpspan verify dcp --allow cpl-track-mismatch
0 dcpspan ingest dcp --out joined --allow cpl-track-mismatch
2 dcpspan pack dcp --out parts --volume 350kB --parts --allow cpl-track-mismatch $FIXED
0 dcpspan pack dcp --out parts --volume 350kB --parts --allow cpl-track-mismatch --sign $SIGNER $FIXED
0 dcpspan ingest parts --out title --allow cpl-track-mismatch
0 sed "s|urn:uuid:CPL_ID|$(grep -om1 'urn:uuid:[^<]*' dcp/cpl.xml)|; s|[A-Z]*_KEY_ID|aaaaaaaa-1111-4222-8333-000000000001|" "$KDM_TEMPLATE" > kdm.xml
1 dcpspan inspect kdm.xml
1 dcpspan verify dcp --allow cpl-track-mismatch --kdm kdm.xml --at 2030-01-02

== erasing one disk [12MB]
0 dcpspan pack $DCP --erase $DISK1 --dry-run $FIXED
2 dcpspan pack $DCP --erase $DISK1 $FIXED
0 dcpspan pack $DCP --erase $DISK1 --yes --label FIRST $FIXED --report report.html
0 dcpspan pack $DCP --erase $DISK1 --yes --label FIRST $FIXED
0 dcpspan verify $DISK1
0 dcpspan inspect $DISK1
0 dcpspan ingest $DISK1 --out joined
3 dcpspan pack $DISK1 --erase $DISK1 --yes $FIXED
2 dcpspan pack $DCP --erase $DISK1 --erase $DISK1 --yes $FIXED
3 dcpspan pack $DCP --image $DISK1 $FIXED
1 dcpspan pack $BIG --erase $DISK1 --yes $FIXED
0 dcpspan master $FILM $TEXT --erase $DISK1 --yes $FIXED
0 dcpspan master $LOOSE --erase $DISK1 --yes $FIXED

== erasing two disks [4MB 4MB]
0 dcpspan pack $SHORT --erase $DISK1 --erase $DISK2 --yes $FIXED
0 dcpspan pack $DCP --erase $DISK1 --erase $DISK2 --mirror --yes $OTHER_ID
0 dcpspan pack $LONG --erase $DISK1 --erase $DISK2 $CHUNKS --yes $FIXED
0 dcpspan pack $LONG --erase $DISK2 --erase $DISK1 $CHUNKS --yes $FIXED
0 dcpspan pack $LONG --erase $DISK1 --erase $DISK2 --parts --recut --yes $OTHER_ID
0 dcpspan verify $DISK1 $DISK2

== erasing in one dock, where the old build wrote the first volume [4MB 4MB]
0 dcpspan plan $LONG --volume 4MB:cinema --parts --recut --save plan.json
0 dcpspan pack --plan plan.json --only 1 --erase $DISK1 --yes
--
3 dcpspan pack --plan plan.json --only 2 --erase $DISK1 --yes
2 dcpspan pack --plan plan.json --erase $DISK1 --yes
0 dcpspan pack --plan plan.json --only 2 --erase $DISK2 --yes
0 dcpspan pack --plan plan.json --erase $DISK2 --erase $DISK1 --yes

== erasing that was killed [44MB]
kill dcpspan pack $BIG --erase $DISK1 --yes
--
0 dcpspan pack $BIG --erase $DISK1 --yes
0 dcpspan verify $DISK1
"""

UUID = r"[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}"
DIGEST = r"[A-Za-z0-9+/]{27}=|\b[0-9a-f]{40}\b"
DAYS = [f"{datetime.now(UTC) + timedelta(days=days):%Y-%m-%d}" for days in (0, 1)]
CLOCK = rf"({'|'.join(DAYS)})[T ]\d\d:\d\d(:\d\d)?"

# What must differ from run to run. Only the clock is masked in every case.
MASKS = {
    "ids": rf"{UUID}|{DIGEST}|\b[0-9a-f]{{8}}\b",
    "keys": rf"{DIGEST}|dnQualifier=[^,\s\"]+|serial\W+\d+|\d{{4}}-\d\d-\d\d[T ][\d:]+",
    "space": r"[\d.]+ [GT]B|\d{10,}|\d+(,\d{3}){3,}",
}
# With these masks, files are compared by their names and modes alone.
RANDOM_CONTENT = {"ids", "keys"}

KILL_AFTER_BYTES = 20_000_000
PATIENCE_SECONDS = 120


@dataclass
class Step:
    expected: str
    command: str


@dataclass
class Case:
    name: str
    masks: list[str]
    disk_sizes: list[int]
    steps_of_old: list[Step] = field(default_factory=list)
    steps: list[Step] = field(default_factory=list)


@dataclass
class Result:
    step: Step
    status: str
    # All that is compared.
    lines: list[str]

    def is_expected(self) -> bool:
        return self.step.expected in ("*", self.status)


def parse(text: str) -> list[Case]:
    cases = []
    for line in filter(None, text.splitlines()):
        first, _, rest = line.partition(" ")
        if first == "==":
            name, _, bracket = rest.partition(" [")
            options = bracket.rstrip("]").split()
            masks = [it for it in options if not it.endswith("MB")]
            sizes = [int(it[:-2]) << 20 for it in options if it.endswith("MB")]
            cases.append(Case(name, masks, sizes))
        elif first == "--":
            cases[-1].steps_of_old = cases[-1].steps
            cases[-1].steps = []
        else:
            cases[-1].steps.append(Step(first, rest))
    return cases


def all_cases(corpus: Path | None) -> list[Case]:
    text = CASES
    for input_name, command in INPUTS.items():
        for target_name, target in TARGETS.items():
            is_image = "--image" in target
            drives = " ".join(re.findall(r"--to (\S+)=", target))
            text += FOR_EACH_INPUT_AND_TARGET.format(
                input=input_name,
                target=target_name,
                command=f"{command} {target}",
                prepare=f"mkdir -p out {drives}",
                written="out/*.img" if is_image else "out",
                # An image must get as far as its record, which holds the ids.
                limit="prlimit --fsize=1200000" if is_image else "$FULL",
            )
    if corpus:
        text += FOR_THE_WHOLE_CORPUS.format(path=corpus)
        for dcp in sorted({it.parent for it in corpus.glob("*/*/ASSETMAP*")}):
            text += FOR_EACH_DCP_OF_THE_CORPUS.format(name=dcp.name, path=dcp)
    return parse(text)


def grey_frame(seed: int) -> bytes:
    """A 2K codestream with empty packets, as `Frames` in src/sample/essence.rs makes it."""

    def segment(marker: int, body: bytes) -> bytes:
        return struct.pack(">BBH", 0xFF, marker, len(body) + 2) + body

    packets = bytes(1 + 1 + 1 + 4 + 12 + 40)
    # No byte of the noise may start a marker.
    noise = bytes(it & 0xFE for it in random.Random(seed).randbytes(3_000))
    parts = [packets, packets, packets + noise]
    sides = struct.pack(">4I", 1998, 1080, 0, 0)
    lengths = b"".join(struct.pack(">BI", 0, len(part) + 14) for part in parts)
    frame = b"\xff\x4f"
    frame += segment(0x51, b"\0\x03" + sides * 2 + b"\0\x03" + bytes([11, 1, 1]) * 3)
    frame += segment(0x52, bytes([1, 4, 0, 1, 1, 5, 3, 3, 0, 0, 0x77] + [0x88] * 5))
    frame += segment(0x5C, b"\x22" + b"\x77\x20" * 16)
    frame += segment(0x55, b"\0\x50" + lengths)
    for index, part in enumerate(parts):
        frame += segment(0x90, struct.pack(">HIBB", 0, len(part) + 14, index, 3))
        frame += b"\xff\x93" + part
    return frame + b"\xff\xd9"


SUBTITLES = f"""<?xml version="1.0" encoding="UTF-8"?>
<SubtitleReel xmlns="http://www.smpte-ra.org/schemas/428-7/2010/DCST">
<Id>urn:uuid:cccccccc-1111-4222-8333-000000000001</Id>
<ContentTitleText>Film</ContentTitleText>
<IssueDate>2025-01-01T00:00:00+00:00</IssueDate>
<Language>de</Language>
<EditRate>24 1</EditRate>
<TimeCodeRate>24</TimeCodeRate>
<StartTime>00:00:00:00</StartTime>
<LoadFont ID="main">urn:uuid:{FONT_ID}</LoadFont>
<SubtitleList><Font ID="main" Size="42">
<Subtitle SpotNumber="1" TimeIn="00:00:00:12" TimeOut="00:00:01:12"><Text>Hallo</Text></Subtitle>
</Font></SubtitleList>
</SubtitleReel>
"""


def write_essence(folder: Path) -> None:
    """A film of two seconds, and one of eleven, which is long enough for --recut."""
    for frames, sound, count in [("frames", "mix", 48), ("long-frames", "long", 264)]:
        (folder / frames).mkdir()
        for number in range(1, count + 1):
            (folder / frames / f"film_{number:06}.j2c").write_bytes(grey_frame(number))
        with wave.open(str(folder / f"{sound}.wav"), "wb") as file:
            file.setnchannels(2)
            file.setsampwidth(3)
            file.setframerate(48_000)
            file.writeframes(random.Random(count).randbytes(count * 2_000 * 6))
    (folder / "text.xml").write_text(SUBTITLES)


@contextmanager
def loop_device(file: Path) -> Iterator[str]:
    """The only way in which a case gets a device."""
    attach = ["losetup", "--find", "--show", str(file)]
    node = subprocess.check_output(attach, text=True).strip()
    try:
        yield node
    finally:
        subprocess.run(["losetup", "--detach", node], check=True)


def without_random_id(disk: bytes) -> bytes:
    """An erased disk gets a random id: in its MBR, its record and its superblocks."""
    partition_start = 1 << 20
    uuid = disk[partition_start + 1024 + 104 :][:16]
    partition_table = disk[446:512]
    return partition_table + disk[partition_start:].replace(uuid, bytes(16))


def in_fixed_order(text: str) -> str:
    """One note lists drives in the order in which threads happened to reach them."""
    return re.sub(
        r"(?<=sure to read ).*?(?= past its caches)",
        lambda drives: ", ".join(sorted(re.split(", | and ", drives[0]))),
        text,
    )


def bytes_written(pid: int) -> int:
    figures = Path(f"/proc/{pid}/io").read_text().split()
    return int(figures[figures.index("wchar:") + 1])


@dataclass
class Finished:
    status: str
    stdout: str
    stderr: str
    bytes_written: int


def execute(step: Step, folder: Path, variables: dict[str, str]) -> Finished:
    must_kill = step.expected == "kill"
    command = f"exec {step.command}" if must_kill else step.command
    # A limit on the size of files would cut the output short too, so it goes to pipes.
    with (
        subprocess.Popen(
            ["sh", "-c", command],
            cwd=folder,
            env=variables,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            errors="backslashreplace",
            start_new_session=True,
        ) as process,
    ):
        # The figures of a child that has been waited for are added to ours.
        written_before = bytes_written(os.getpid())
        try:
            while must_kill and process.poll() is None:
                if bytes_written(process.pid) > KILL_AFTER_BYTES:
                    process.kill()
                time.sleep(0.0002)
            stdout, stderr = process.communicate(timeout=PATIENCE_SECONDS)
        except subprocess.TimeoutExpired:
            return Finished("never", "", "", 0)
        finally:
            if process.poll() is None:
                os.killpg(process.pid, signal.SIGKILL)
    was_killed = process.returncode == -signal.SIGKILL
    status = "kill" if was_killed else str(process.returncode)
    return Finished(status, stdout, stderr, bytes_written(os.getpid()) - written_before)


class Listing:
    """Describes the files below a folder, and says which are as the last look found them."""

    def __init__(self, folder: Path, masks: list[str]) -> None:
        self.folder = folder
        self.reads_content = RANDOM_CONTENT.isdisjoint(masks)
        self.stamps: dict[Path, tuple[int, int, int]] = {}

    def changes(self) -> list[str]:
        """So a file that is written again, where it should have been kept, shows up."""
        before = self.stamps
        self.stamps = {}
        lines = []
        for path in sorted(self.folder.rglob("*")):
            facts = path.lstat()
            stamp = (facts.st_ino, facts.st_mtime_ns, facts.st_size)
            self.stamps[path] = stamp if path.is_file() else (0, 0, 0)
            if before.get(path) != self.stamps[path] or path.suffix == ".disk":
                name = path.relative_to(self.folder)
                lines.append(f"file {name}: mode {facts.st_mode:o}")
                if self.reads_content and path.is_file():
                    lines.extend(f"file {name}: {it}" for it in self.content(path))
        gone = sorted(before.keys() - self.stamps.keys())
        return lines + [f"removed {it.relative_to(self.folder)}" for it in gone]

    @staticmethod
    def content(path: Path) -> list[str]:
        data = path.read_bytes()
        if path.suffix == ".disk":
            data = without_random_id(data)
        # As text, the clock can be masked and a difference can be read.
        if path.suffix in (".html", ".json", ".xml") or path.name == "journal":
            return data.decode(errors="backslashreplace").split("\n")
        return [f"{len(data)} bytes, SHA-1 {hashlib.sha1(data).hexdigest()}"]


class Bench:
    """A scratch folder with the samples in `in/`, and the running case in `case/`."""

    def __init__(self, scratch: Path, old: Path, new: Path) -> None:
        self.scratch = scratch
        self.folder = scratch / "case"
        # Both are called dcpspan, as messages may have the program's name.
        for build, program in [("old", old), ("new", new)]:
            (scratch / build).mkdir()
            (scratch / build / "dcpspan").symlink_to(program)

    def variables(self, build: str) -> dict[str, str]:
        return VARIABLES | {
            "PATH": f"{self.scratch / build}:{os.environ['PATH']}",
            "XDG_STATE_HOME": str(self.folder / ".state"),
            "PYTHON": sys.executable,
            "KDM_TEMPLATE": str(
                Path(__file__).resolve().parent / "src/tasks/kdm_template.xml"
            ),
        }

    def make_samples(self, xtask: Path) -> None:
        inputs = self.scratch / "in"
        inputs.mkdir()
        write_essence(inputs)
        variables = self.variables("old") | {"XTASK": str(xtask)}
        for command in SAMPLES.strip().splitlines():
            finished = execute(Step("0", command), inputs, variables)
            if finished.status != "0":
                sys.exit(f"{command}\n{finished.stderr}")

    def run(self, case: Case, steps: list[Step], build: str, flag: str) -> list[Result]:
        variables = self.variables(build)
        masks = [CLOCK] + [MASKS[it] for it in case.masks]
        results = []
        with ExitStack() as devices:
            for number in range(1, len(case.disk_sizes) + 1):
                device = loop_device(self.folder / f"{number}.disk")
                variables[f"DISK{number}"] = devices.enter_context(device)
            listing = Listing(self.folder, case.masks)
            listing.changes()
            for step in steps:
                if "dcpspan" in step.command:
                    step = Step(step.expected, step.command + flag)
                finished = execute(step, self.folder, variables)
                lines = [f"exit {finished.status}"]
                lines += [f"stdout: {it}" for it in finished.stdout.split("\n")]
                lines += [f"stderr: {it}" for it in finished.stderr.split("\n")]
                # It shows a run that starts again where it should have gone on.
                lines.append(f"wrote {finished.bytes_written // 1_000_000} MB")
                text = "\n".join(lines + listing.changes())
                for number in range(1, len(case.disk_sizes) + 1):
                    node = Path(variables[f"DISK{number}"]).name
                    text = re.sub(rf"{node}(?!\d)", f"DISK{number}", text)
                text = re.sub("|".join(masks), "*", text)
                lines = in_fixed_order(text).split("\n")
                if "ids" in case.masks:
                    # Files are sorted by names that have ids in them.
                    lines.sort()
                results.append(Result(step, finished.status, lines))
        return results

    def begin(self, case: Case) -> list[Result]:
        """Leaves in `start/` what both builds start from."""
        shutil.rmtree(self.scratch / "start", ignore_errors=True)
        shutil.rmtree(self.folder, ignore_errors=True)
        self.folder.mkdir()
        for number, size in enumerate(case.disk_sizes, 1):
            # A used disk is not empty.
            (self.folder / f"{number}.disk").write_bytes(b"used" * (size // 4))
        results = self.run(case, case.steps_of_old, "old", "")
        self.folder.rename(self.scratch / "start")
        return results

    def go_on(self, case: Case, build: str, flag: str) -> list[Result]:
        shutil.rmtree(self.folder, ignore_errors=True)
        shutil.copytree(self.scratch / "start", self.folder, symlinks=True)
        return self.run(case, case.steps, build, flag)

    def compare(self, case: Case, is_verbose: bool) -> list[str]:
        """What is wrong with a case, if anything."""
        faults = unexpected(self.begin(case))
        # On a busy machine a command may finish before it can be killed.
        for _ in range(5):
            if faults and any(step.expected == "kill" for step in case.steps_of_old):
                faults = unexpected(self.begin(case))
        for flag in ("", " --json"):
            if faults:
                break
            old = self.go_on(case, "old", flag)
            new = self.go_on(case, "new", flag)
            if is_verbose:
                for result in old:
                    print(f"$ {result.step.command}", *result.lines, sep="\n  ")
            faults = unexpected(old) or first_difference(old, new)
        return faults


def unexpected(results: list[Result]) -> list[str]:
    lines = []
    for result in results:
        if not result.is_expected():
            step = result.step
            lines.append(f"the old build should give {step.expected}: {step.command}")
            lines.extend(result.lines[:1])
            lines.extend([it for it in result.lines if it.startswith("stderr")][:3])
    return lines


def first_difference(old: list[Result], new: list[Result]) -> list[str]:
    for before, after in zip(old, new, strict=True):
        if before.lines != after.lines:
            diff = difflib.unified_diff(before.lines, after.lines, n=0, lineterm="")
            changes = [it for it in diff if not it.startswith(("---", "+++", "@@"))]
            return [f"$ {before.step.command}", *changes[:10]]
    return []


def arguments() -> argparse.Namespace:
    def existing(text: str) -> Path:
        if not Path(text).exists():
            raise argparse.ArgumentTypeError(f"{text} does not exist")
        return Path(text).resolve()

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("old", metavar="OLD_PROGRAM", type=existing)
    parser.add_argument("new", metavar="NEW_PROGRAM", type=existing)
    parser.add_argument(
        "--corpus",
        metavar="DIR",
        type=existing,
        help="other makers' DCPs, as for `cargo xtask conformance`",
    )
    parser.add_argument(
        "--only", metavar="TEXT", default="", help="the cases with this in their names"
    )
    parser.add_argument(
        "--xtask",
        metavar="PROGRAM",
        type=existing,
        default=str(Path(__file__).parent.parent / "target/quick/xtask"),
        help="the sample generator; by default the one that `cargo xtask` has built",
    )
    parser.add_argument(
        "--verbose", action="store_true", help="print all that is compared"
    )
    return parser.parse_args()


def main() -> int:
    options = arguments()
    # So that loop devices are detached and the scratch folder is removed.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(130))
    cases = [it for it in all_cases(options.corpus) if options.only in it.name]
    if not options.corpus:
        print("skipped: the corpus, as --corpus was not given")
    if os.geteuid() != 0 or not Path("/dev/loop-control").exists():
        print("skipped: --erase, which needs root and loop devices")
        cases = [it for it in cases if not it.disk_sizes]
    if not cases:
        sys.exit(f"no case to run has {options.only!r} in its name")

    # Each pack syncs its file system, which on a disk would take most of the time.
    parent = os.environ.get("TMPDIR", "/dev/shm")
    with tempfile.TemporaryDirectory(prefix="same-results-", dir=parent) as scratch:
        bench = Bench(Path(scratch), options.old, options.new)
        bench.make_samples(options.xtask)
        samples = Listing(Path(scratch) / "in", [])
        samples.changes()
        differing = 0
        for case in cases:
            faults = bench.compare(case, options.verbose)
            faults += [f"a source was changed: {it}" for it in samples.changes()[:3]]
            if faults:
                differing += 1
                shortened = (line[:240] for line in faults)
                print(f"differs: {case.name}", *shortened, sep="\n    ", flush=True)
    print(f"{differing} of {len(cases)} cases differ")
    return 1 if differing else 0


if __name__ == "__main__":
    sys.exit(main())
