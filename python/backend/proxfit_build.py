"""The build backend (PEP 517): it compiles the shared library, and packs it with the package."""

import base64
import hashlib
import os
import platform
import re
import shutil
import subprocess
import sys
import sysconfig
import tarfile
import tempfile
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]

METADATA = """\
Metadata-Version: 2.1
Name: proxfit
Version: {version}
Summary: Fast sparse linear and logistic models with a duality gap, on all cores or under mpi4py
Requires-Python: >=3.10
Requires-Dist: numpy>=1.21
Requires-Dist: scipy>=1.8
Requires-Dist: scikit-learn>=1.2
Provides-Extra: mpi
Requires-Dist: mpi4py>=3.1; extra == "mpi"
Description-Content-Type: text/markdown

"""

Settings = dict[str, str | list[str]] | None


def _git(*arguments: str) -> str:
    """Returns "" outside a checkout."""
    if not shutil.which("git") or not (ROOT / ".git").exists():
        return ""
    return subprocess.run(["git", *arguments], cwd=ROOT, capture_output=True, text=True).stdout.strip()


def _version() -> str:
    """The last tag, with the commit unless that is tagged itself, as PEP 440 spells them."""
    if (ROOT / "PKG-INFO").exists():
        return str(re.findall(r"^Version: (.*)", (ROOT / "PKG-INFO").read_text("utf-8"), re.MULTILINE)[0])
    described = _git("describe", "--tags", "--always", "--dirty", "--match", "v[0-9]*")
    tagged = re.fullmatch(r"v(\d+(?:\.\d+)*)(.*)", described)
    release, rest = tagged.groups() if tagged else ("0.0", described and "g" + described)
    local = ".".join(re.findall(r"[a-z0-9]+", rest.lower()))
    return f"{release}+{local}" if local else release


def _metadata(version: str) -> str:
    return METADATA.format(version=version) + (ROOT / "docs" / "python.md").read_text("utf-8")


def _platform() -> str:
    name = sysconfig.get_platform()
    if sys.platform == "darwin":  # Python may be a universal binary, but the library is not
        name = f"macosx-{platform.mac_ver()[0].split('.')[0]}.0-{platform.machine()}"
    return re.sub(r"[-.]", "_", name)


def _compile(library: Path, version: str) -> None:
    if not shutil.which("go"):
        sys.exit("Go is missing: proxfit's library is built with the version that go.mod names, and a C compiler.")
    flags = ["-buildmode=c-shared", "-tags=borrowedmpi", "-trimpath", "-buildvcs=false"]
    command = ["go", "build", *flags, f"-ldflags=-s -w -X main.version={version}", "-o", str(library)]
    # An MPI's compiler wrapper and flags would tie the library to that MPI.
    environment = {name: value for name, value in os.environ.items() if not name.startswith("CGO_")}
    if "mpi" in Path(environment.get("CC", "")).name:
        del environment["CC"]
    if subprocess.run([*command, "./internal/capi"], cwd=ROOT, env=environment | {"CGO_ENABLED": "1"}).returncode:
        sys.exit("The library could not be built: see the compiler's message above.")
    library.with_suffix(".h").unlink()


def _pack(stage: Path, record: Path, wheel: Path) -> None:
    lines = [f"{record.relative_to(stage)},,\n"]
    with zipfile.ZipFile(wheel, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as archive:
        for file in sorted(filter(Path.is_file, stage.rglob("*"))):
            digest = base64.urlsafe_b64encode(hashlib.sha256(file.read_bytes()).digest()).rstrip(b"=").decode()
            lines.append(f"{file.relative_to(stage)},sha256={digest},{file.stat().st_size}\n")
            archive.write(file, file.relative_to(stage))
        record.write_text("".join(lines))
        archive.write(record, record.relative_to(stage))


def build_wheel(wheel_directory: str, config_settings: Settings = None, metadata_directory: str | None = None) -> str:
    version, tag = _version(), f"py3-none-{_platform()}"
    name = f"proxfit-{version}-{tag}.whl"
    with tempfile.TemporaryDirectory() as folder:
        stage = Path(folder, "stage")
        info, library = stage / f"proxfit-{version}.dist-info", stage / "proxfit" / "libproxfit.so"
        shutil.copytree(ROOT / "python" / "proxfit", library.parent, ignore=shutil.ignore_patterns("__pycache__"))
        _compile(library, version)
        subprocess.run(["bash", "scripts/licenses", library, info / "licenses"], cwd=ROOT, check=True)
        (library.parent / "VERSION").write_text(version)
        (info / "METADATA").write_text(_metadata(version), "utf-8")
        (info / "WHEEL").write_text(f"Wheel-Version: 1.0\nGenerator: proxfit\nRoot-Is-Purelib: false\nTag: {tag}\n")
        _pack(stage, info / "RECORD", Path(folder, name))
        shutil.move(Path(folder, name), Path(wheel_directory, name))
    return name


def build_sdist(sdist_directory: str, config_settings: Settings = None) -> str:
    version, files = _version(), _git("ls-files").splitlines()
    if not files:
        sys.exit("A source archive is made from a git checkout.")
    top = f"proxfit-{version}"
    with tarfile.open(Path(sdist_directory, top + ".tar.gz"), "w:gz") as archive, tempfile.TemporaryDirectory() as tmp:
        for file in files:
            archive.add(ROOT / file, f"{top}/{file}")
        Path(tmp, "PKG-INFO").write_text(_metadata(version), "utf-8")
        archive.add(Path(tmp, "PKG-INFO"), f"{top}/PKG-INFO")
    return top + ".tar.gz"
