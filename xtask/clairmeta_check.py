"""Has ClairMeta check a DCP, or validates documents against the XSDs that it ships.

clairmeta_check.py dcp FOLDER     its global, index, map and PKL checks
clairmeta_check.py documents FOLDER
                                  those and its CPL checks
clairmeta_check.py hashes FOLDER  its PKL checks alone, for the benchmark
clairmeta_check.py all FOLDER     all that it can check with the tools that are installed,
                                  for the benchmark; only its hash check must pass
clairmeta_check.py signed FOLDER  its signature and certificate checks; a warning fails too
clairmeta_check.py xsd FILE...    maps, indexes and PKLs
clairmeta_check.py film UNWRAPPED FOLDER [OV]
                                  all its checks; a warning fails too. UNWRAPPED has
                                  what asdcp-info and asdcp-unwrap would have given
"""

import json
import sys
from contextlib import nullcontext
from pathlib import Path

import clairmeta
from clairmeta import dcp_check_subtitle, dcp_utils
from clairmeta.logger import disable_log
from clairmeta.settings import DCP_CHECK_SETTINGS
from clairmeta.utils.probe import probe_mxf_clean
from clairmeta.utils.xml import validate_xml
from lxml import etree

# ClairMeta has no XSD for this one, as Interop gives none.
INTEROP_INDEX = "http://www.digicine.com/PROTO-ASDCP-VL-20040311#"

MODULES = {
    "dcp": ["global", "vol", "am", "pkl"],
    "documents": ["global", "vol", "am", "pkl", "cpl"],
    "hashes": ["pkl"],
    "signed": ["sign"],
}
CHECK_OF_MODULE = {
    "global": "check_dcp_foreign_files",
    "vol": "check_vol_name",
    "am": "check_am_xml",
    "pkl": "check_assets_pkl_hash",
    "cpl": "check_cpl_xml",
    "sign": "check_document_signature",
}


def check_dcp(folder: str, modules: list[str]) -> list[str]:
    # Of modules with the same description, ClairMeta runs only the last.
    DCP_CHECK_SETTINGS["modules"] = {module: module for module in modules}
    dcp = clairmeta.DCP(folder)
    dcp.parse(probe=False)
    # Else check() probes the essence, which needs asdcplib and is not what is tested here.
    dcp._probeb = True
    _, report = dcp.check()
    is_strict = "sign" in modules
    faults = [
        f"{check.name}: {error.message}"
        for check in report.checks_failed()
        for error in check.errors
        if is_strict
        or error.criticality == "ERROR"
        or check.name == "check_dcp_foreign_files"
    ]
    # Where it finds no PKL or no signature, ClairMeta checks nothing and passes.
    needed = {CHECK_OF_MODULE[module] for module in modules}
    ran = {check.name for check in report.checks}
    return faults + [f"{name} did not run" for name in needed - ran]


def check_film(unwrapped: str, folder: str, original: str | None = None) -> list[str]:
    def beside(track_file: str) -> Path:
        return Path(unwrapped, Path(track_file).stem)

    dcp_utils.probe_mxf = lambda path, stereoscopic: probe_mxf_clean(
        json.loads(beside(path).with_suffix(".json").read_text())
    )
    # Levels are only reported, and no check reads them.
    dcp_utils.stat_mxf_audio = lambda *_: {}
    dcp_check_subtitle.unwrap_mxf = lambda path, args: nullcontext(str(beside(path)))
    _, report = clairmeta.DCP(folder).check(ov_path=original)
    faults = [
        f"{check.name}: {error.message}"
        for check in report.checks_failed()
        for error in check.errors
    ]
    ran = {check.name for check in report.checks}
    needed = {"check_cpl_xml", "check_sound_cpl_blockalign", "check_dcnc_compliance"}
    return faults + [f"{name} did not run" for name in needed - ran]


def check_all(folder: str) -> list[str]:
    _, report = clairmeta.DCP(folder).check()
    hashing = CHECK_OF_MODULE["pkl"]
    checks = [check for check in report.checks if check.name == hashing]
    if checks and not any(check.errors for check in checks):
        return []
    return [f"{hashing} did not pass"]


def check_schema(file: str) -> list[str]:
    root = etree.fromstring(Path(file).read_bytes())
    namespace = etree.QName(root).namespace
    if namespace == INTEROP_INDEX:
        print(f"skipped: no XSD exists for the Interop index {file}")
        return []
    try:
        validate_xml(file, namespace)
    except (LookupError, etree.LxmlError) as error:
        return [f"{file}: {error}"]
    return []


def main(mode: str, paths: list[str]) -> int:
    disable_log()
    if mode == "xsd":
        faults = [fault for path in paths for fault in check_schema(path)]
    elif mode == "all":
        faults = check_all(*paths)
    elif mode == "film":
        faults = check_film(*paths)
    else:
        faults = [fault for path in paths for fault in check_dcp(path, MODULES[mode])]
    for fault in faults:
        print(fault)
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1], sys.argv[2:]))
